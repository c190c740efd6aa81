"""A result as the commands print it."""

from collections.abc import Iterator
from dataclasses import replace

from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.ordering.of_result import best_orders
from gasrp_pymoo.ordering.order_list import OrderList
from gasrp_pymoo.report.text import factor_tables, mandate_tables, order_tables, sentences, tables
from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.report.text.numbers import Scales
from gasrp_pymoo.report.text.suggested_preferences import preferences_block
from gasrp_pymoo.result import Result

_MOST_ARCS = 24


def result_text(result: Result, *, width: int, encoding: str = "utf-8", arcs: bool = False) -> str:
    """What a command prints. Without portfolios it shows the arcs, and ends with preferences to start from."""
    layout, orders, result = Layout(width, encoding), best_orders(result), _in_fractions(result)
    notes = {f"{note.kind}: {note.text}": None for note in result.notes if note.kind != "warning"}
    sections = ["\n".join(map(layout.paragraph, notes))]
    if arcs or not (result.portfolios or result.surface):
        sections.append(layout.table(tables.arcs(result, _MOST_ARCS)))
    sections.append("\n".join(map(layout.paragraph, _overview(result))))
    if result.portfolios:
        sections.extend(_portfolios(result, layout))
    columns = mandate_tables.ranked(result)
    sections.extend(map(layout.table, factor_tables.of_factors(result, columns, factor_tables.BRIEF)))
    sections.extend(map(layout.table, mandate_tables.of_mandate(result, columns)))
    sections.append(layout.paragraph(sentences.named_assets(result.frontier), indent=""))
    if result.alternatives:
        sections.append(
            layout.table(replace(tables.alternatives(result), caption=f"Alternatives. {sentences.ALTERNATIVES}"))
        )
    if result.surface:
        sections.append(layout.table(replace(tables.surface(result), caption=sentences.surface(result))))
    if result.esg_frontier:
        sections.append(layout.table(replace(tables.ladder(result), caption=sentences.ladder(result))))
    if result.portfolios:
        sections.append(layout.paragraph(f"{sentences.best(result)} {sentences.given_up(result)}", indent=""))
    if isinstance(orders, OrderList):
        sections.append(orders_text(result, orders, "#1", layout))
    sections.extend(caveats(result, layout))
    if not (result.portfolios or result.surface):
        sections.extend(_next_step(result, layout))
    return "\n\n".join(filter(None, sections))


def caveats(result: Result, layout: Layout) -> Iterator[str]:
    """A paragraph if the search was cut short, and one if it covered only a stretch of returns."""
    if result.cut_short:
        yield layout.paragraph(sentences.cut_short(result), indent="")
    if stretch := sentences.stretch(result):
        yield layout.paragraph(stretch, indent="")


def orders_text(result: Result, orders: OrderList, whose: str, layout: Layout, *, shortened: bool = True) -> str:
    """Orders with their cash, their figures and their notes. A warning is repeated here, as it may name the prices."""
    sections = [
        layout.table(order_tables.orders(orders, whose, shortened=shortened)),
        layout.paragraph(order_tables.cash(orders), indent=""),
        layout.table(order_tables.figures(_in_fractions(result), orders)),
        "\n".join(layout.paragraph(f"{note.kind}: {note.text}") for note in orders.notes),
    ]
    return "\n\n".join(sections)


def _in_fractions(result: Result) -> Result:
    """The result, set to show yearly figures as fractions too, so that they can be typed into the case file."""
    mandate = result.frontier.mandate and replace(result.frontier.mandate, yearly=False)
    return replace(result, frontier=replace(result.frontier, mandate=mandate))


def _overview(result: Result) -> list[str]:
    frontier, write = result.frontier, Scales.of(result)
    mandate = frontier.mandate or Mandate()
    risk = "tracking error" if mandate.relative else "standard deviation"
    kinds = ["in excess of the benchmark"] * mandate.relative + ["net of costs"] * mandate.net_of_costs
    lines = [
        f"Frontier: {sentences.size(frontier)}",
        f"Search:   {sentences.search(frontier)}",
        f"Quality:  {sentences.proof(frontier)}",
        f"Return:   {', '.join([write.returns.span(frontier.return_range), *kinds])}",
        f"Risk:     {write.risk.span(frontier.risk_range)} ({risk})",
    ]
    if mandate.benchmark_return is not None and mandate.benchmark_risk is not None:
        lines.append(
            f"Benchmark: return {write.returns(mandate.benchmark_return)}, risk {write.risk(mandate.benchmark_risk)}"
        )
    return lines


def _portfolios(result: Result, layout: Layout) -> Iterator[str]:
    if preferences := tables.preferences(result):
        yield layout.table(preferences)
    yield layout.table(tables.ranking(result))
    yield layout.table(tables.weights(result))


def _next_step(result: Result, layout: Layout) -> Iterator[str]:
    advice = "`gasrp solve` ranks by a [goal], near your preferences. These are a start:"
    if result.preferences:
        advice = "These preferences can be met. To start from them, put them in place of the case file's:"
    yield layout.paragraph(advice, indent="")
    yield preferences_block(result.frontier)
