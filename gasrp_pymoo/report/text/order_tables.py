"""Orders as the terminal and the page show them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.ordering.order_list import Order, OrderList
from gasrp_pymoo.ordering.refusals import money
from gasrp_pymoo.report.text import mandate_tables
from gasrp_pymoo.report.text.layout import Row, Table
from gasrp_pymoo.report.text.numbers import Scale, Scales, magnitude, percent
from gasrp_pymoo.report.text.tables import MOST_ROWS
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

_CHOSEN, _ROUNDED = "chosen", "rounded"


def orders(found: OrderList, whose: str, *, shortened: bool = True) -> Table:
    """A row for each asset, the sales first. Of many, a ``shortened`` table has the largest sales and purchases."""
    header = Row(["asset", "order", "price", "value", "held", "target", f"{_CHOSEN} weight", _ROUNDED])
    rows = {each: _row(each, found) for each in found.orders}
    whole = Table(header, list(rows.values()), caption=f"Orders for {whose}, in shares (+ buy, - sell)")
    if not shortened or len(rows) <= 2 * MOST_ROWS:
        return whole
    sales, purchases = ([each for each in rows if sign * each.order > 0] for sign in (-1, 1))
    footnote = (
        f"The largest of {counted(len(sales), 'sale')} and {counted(len(purchases), 'purchase')}; the saved orders.csv "
        "has them all."
    )
    largest = [rows[each] for each in (*sales[:MOST_ROWS], *purchases[:MOST_ROWS])]
    return replace(whole, rows=largest, footnote=footnote, whole=whole)


def _row(order: Order, found: OrderList) -> Row:
    weights = [percent(each[order.asset], 2) if order.asset in each else "-" for each in (found.chosen, found.weights)]
    trade = ("+" if order.order > 0 else "") + _number(order.order) if order.order else "-"
    value = money(abs(order.order) * order.price) if order.order else "-"
    return Row([order.asset, trade, _price(order.price), value, _number(order.held), _number(order.target), *weights])


def _price(price: float) -> str:
    """A price with two decimals, or with four where it has more. A tiny price gets as many as show three digits."""
    decimals = max(4, 2 - magnitude(price))
    return money(price) if round(price, 2) == round(price, decimals) else f"{price:,.{decimals}f}"


def _number(shares: float) -> str:
    return f"{shares:,.6f}".rstrip("0").rstrip(".")


def cash(found: OrderList) -> str:
    """Sentences on the sales, purchases, costs and cash left, and on how far rounding moved the weights."""
    sold, bought = (sum(max(sign * each.order, 0) * each.price for each in found.orders) for sign in (-1, 1))
    return (
        f"Sales bring {money(sold)}, purchases take {money(bought)}, and trading costs {money(found.costs)}. That "
        f"leaves {money(found.cash_left)} in cash, of a capital of {money(found.capital)}. The rounded weights are "
        f"those of what is invested, and differ from the chosen ones by {percent(found.distance, 2)} in all."
    )


def figures(result: Result, found: OrderList) -> Table:
    """Return, risk and any score, membership and turnover, before and after rounding to whole lots."""
    write, units = Scales.of(result), Units.of(result.frontier)
    writers: dict[str, Callable[[float], str]] = {
        "return": write.returns,
        "risk": write.risk,
        "score": Scale.of(each.get("score", 0.0) for each in (found.before, found.after)),
        "membership": "{:.4f}".format,
        "turnover": percent,
    }
    header = [{"return": units.returns, "risk": units.risk}.get(key, key) for key in found.before]
    rows = [
        Row([name, *("-" if np.isnan(value) else writers[key](value) for key, value in each.items())])
        for name, each in ((_CHOSEN, found.before), (_ROUNDED, found.after))
    ]
    return Table(Row(["portfolio", *header]), rows)


def limits(result: Result, found: OrderList) -> list[Table]:
    """The mandate's tables before and after rounding. Turnover is counted in money, so ``figures`` shows it instead."""
    mandate = result.frontier.mandate or Mandate()
    mandate = replace(mandate, holdings=None, limits=tuple(each for each in mandate.limits if each.kind != "turnover"))
    return mandate_tables.tables_of(mandate, {_CHOSEN: found.chosen, _ROUNDED: found.weights})
