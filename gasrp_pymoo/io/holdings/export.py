"""Read an account from a table in shares or money, as brokers export it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.assets.totals import MOST_ROUNDING
from gasrp_pymoo.io.cells.columns import read_numbers
from gasrp_pymoo.io.cells.headings import is_account_heading
from gasrp_pymoo.io.cells.numerals import is_number, loose_numbers
from gasrp_pymoo.io.cells.rows import Row, note_skipped
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.holdings import rows as holding_rows
from gasrp_pymoo.io.holdings.cash import are_cash, balances, restatements
from gasrp_pymoo.io.holdings.columns import Columns, listed_share, sides
from gasrp_pymoo.io.holdings.dates import days_of_rows, stated_day
from gasrp_pymoo.io.holdings.lots import accounts_of, check_lots, without_summarised_lots
from gasrp_pymoo.io.holdings.money import PRODUCT_ROUNDING, currencies_of, mixed_currencies
from gasrp_pymoo.io.holdings.rows import MOST_NAMED, check_positions, names_with_verb
from gasrp_pymoo.model.account import SHARE_DECIMALS, Account
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_THOUSANDS = re.compile(r"(?<!\d)000|thousand|million|\bmn\b", re.IGNORECASE)
_AMOUNT = re.compile(r"\d|^#")
_PENCE = re.compile(r"\(p\)|pence|GBX|GBp")


def read_export(keyed: Keyed, columns: Columns, names: Sequence[str], others: Sequence[Row]) -> Account:
    """The account, with the market's spelling of each name. ``others`` are the file's rows outside the table."""
    source, titles = keyed.table.source, holding_rows.title_lines(keyed)
    _check_units(keyed, columns)
    keyed = without_summarised_lots(keyed, columns.amounts[-1])
    all_rows, keyed = (
        keyed.table.rows,
        holding_rows.without_titles_and_totals(keyed, columns.amounts, names, columns.price),
    )
    totals = sorted(set(all_rows) - set(keyed.table.rows))  # "Total cash" may be all that there is of it
    keyed = _with_cash_in_place(keyed, columns, names, sorted({*others, *totals}))
    keyed = _with_amounts(keyed.keeping(~holding_rows.are_ignored(keyed)), columns, names)
    is_cash = are_cash(keyed, columns, names)
    shares, prices, values = _numbers(keyed, columns)
    _check_rows(keyed, columns, names, is_cash, shares, values)
    prices = _prices(keyed, columns, shares, prices, values)
    check_lots(keyed, names, in_money=True, titles=titles, prices=np.where(is_cash, 1.0, prices))
    cash = np.where(np.isnan(values), np.nan_to_num(shares), values)
    cash[restatements(keyed, is_cash, cash)] = 0
    _describe(keyed, columns, is_cash, cash, values)
    if (funds := is_cash & (np.abs(prices - 1) > 0.01)).any():
        text = f"{names_with_verb(keyed, funds)} counted as cash, but must be sold before that can be spent"
        source.note("warning", f"{text}. The orders leave that to you; to keep a fund, list it in ignore.")
    if len(accounts := set(accounts_of(keyed.table, titles))) > 1:
        source.note("assumed", f"Took the {len(accounts)} accounts as one, so orders do not say in which to trade.")
    market, held = {name_key(name): name for name in names}, ~is_cash & (np.fmax(shares, values) > 0)
    assets = np.array([market.get(name_key(label), "") for label in keyed.labels], object) * held
    account = _added_up(assets, shares, prices, values)
    return replace(account, cash=float(cash[is_cash].sum()), date=_date(keyed, columns, others))


def _date(keyed: Keyed, columns: Columns, others: Sequence[Row]) -> str | None:
    """The day of the prices. Rows of several days are more likely a list of purchases."""
    source, header, days = keyed.table.source, keyed.table.header, set(filter(None, days_of_rows(keyed)))
    if len(days) > 1 and columns.price is not None and columns.value is None:
        text = f"The rows are of {len(days)} days, but {header[columns.price]!r} was taken for today's prices"
        source.note("warning", f"{text}. If it is what was paid, head it Cost.")
    return days.pop() if len(days) == 1 else stated_day(others, source.path.name)


def _check_units(keyed: Keyed, columns: Columns) -> None:
    source, header = keyed.table.source, keyed.table.header
    if columns.value is not None and _THOUSANDS.search(header[columns.value]):
        if columns.quantity is not None:
            text = "The values are in thousands or millions, so they give no prices; give them in whole money."
            raise source.error(text, column=header[columns.value])
        text = f"Took {header[columns.value]!r} as it is. The weights are right, but orders need values in whole money."
        source.note("warning", text)
    if columns.value is None and columns.price is not None and _PENCE.search(header[columns.price]):
        text = f"Took {header[columns.price]!r} as it is, so the cash, the deposit and all prices must be in pence too."
        source.note("warning", text)


def _with_cash_in_place(keyed: Keyed, columns: Columns, names: Sequence[str], others: Sequence[Row]) -> Keyed:
    """The table with all cash among its values, where some stands in another column or another table."""
    table, width, place = keyed.table, len(keyed.table.header), columns.amounts[0]
    is_cash, rows, labels = are_cash(keyed, columns, names), list(table.rows), list(keyed.labels)
    figures = [j for j, heading in enumerate(table.header) if not is_account_heading(heading) and j != columns.price]
    for i in np.flatnonzero(is_cash).tolist():
        cells = rows[i].cells(width)
        numbers = {cells[j] for j in figures if is_number(cells[j]) and "%" not in cells[j]}
        if not numbers or any(is_number(cells[j]) for j in columns.amounts):
            continue
        if len(numbers) > 1:
            text = f"It is not clear how much {labels[i]!r} is; put its amount under {table.header[place]!r}."
            raise table.source.error(text, rows[i].line)
        cells = ["" if cell in numbers else cell for cell in cells]
        cells[place] = numbers.pop()
        rows[i] = Row.of(rows[i].line, cells)
    is_fund = [columns.price is not None and is_number(row.cell(columns.price)) for row in table.rows]
    elsewhere = [] if (is_cash & ~np.array(is_fund)).any() else balances(others)
    for row, amount, currency in elsewhere:
        cells = [""] * width
        cells[keyed.name_column], cells[place] = f"{currency} Cash".strip(), amount
        rows.append(Row.of(row.line, cells))
        labels.append(cells[keyed.name_column])
        text = f"Took the cash from {table.source.axes[0]} {row.line} ({row.quoted(40)})"
        if is_cash.any() or sum(each.currency == currency for each in elsewhere) > 1:
            table.source.note("warning", f"{text}, and added it to other rows. If one repeats another, delete it.")
        else:
            table.source.note("read", f"{text}.")
    return keyed._replace(table=table._replace(rows=rows), labels=labels)


def _with_amounts(keyed: Keyed, columns: Columns, names: Sequence[str]) -> Keyed:
    """The table less the rows of text.

    A row stays, to be refused, if it is of an asset of the market or has a spreadsheet's error for its amount.
    """
    market, rows = set(map(name_key, names)), keyed.table.rows
    kept = [
        name_key(label) in market or any(_AMOUNT.search(row.cell(j)) for j in columns.amounts)
        for label, row in zip(keyed.labels, rows, strict=True)
    ]
    note_skipped(keyed.table.source, list(compress(rows, np.logical_not(kept))), "rows without an amount")
    if not any(kept):
        raise keyed.table.source.error("No row is left that names a holding; for a new portfolio, set holdings = 0.")
    return keyed.keeping(kept)


def _numbers(keyed: Keyed, columns: Columns) -> tuple[Floats, Floats, Floats]:
    """Each row's shares, listed price and value, with NaN for a gap. A value that is lacking is shares times price."""
    places = [j for j in (*columns[:3], *columns.set_aside) if j is not None]
    read = dict(zip(places, read_numbers(keyed.table, places, tiny_is_zero=True).T, strict=True))
    shares, prices, values = (np.full(len(keyed.labels), np.nan) if j is None else read[j] for j in columns[:3])
    if (aside := sum((np.nan_to_num(read[j]) for j in columns.set_aside), np.zeros(len(shares)))).any():
        text = (
            f"Counted the shares of {listed(compress(keyed.labels, aside), MOST_NAMED)} that are pledged or unsettled"
        )
        keyed.table.source.note("warning", f"{text}. They may have to be freed before they can be sold.")
    shares, prices = shares + aside, np.where(prices > 0, prices, np.nan)
    shares[(shares == 0) & (values > 0)] = np.nan
    return shares, prices, np.where(np.isnan(values), shares * prices, values)


def _check_rows(
    keyed: Keyed, columns: Columns, names: Sequence[str], is_cash: Bools, shares: Floats, values: Floats
) -> None:
    source, amounts = keyed.table.source, np.where(np.isnan(values), shares, values)
    marks = sides(keyed.table.header)
    is_marked = [any(word_key(row.cell(j)) in ("short", "s", "sell") for j in marks) for row in keyed.table.rows]
    short, unknown = ~is_cash & ((np.fmin(shares, values) < 0) | is_marked), np.isnan(amounts)
    money = columns.value if columns.value is not None else columns.price
    currencies = currencies_of(keyed.table, money, np.where(is_cash, keyed.labels, "").tolist())
    mixed, foreign = mixed_currencies(keyed.labels, np.where(amounts != 0, currencies, "").tolist())
    faults = [
        (f"{names_with_verb(keyed, short)} sold short, but a portfolio is long only; close each such position.", short),
        (f"{mixed} Give all values in one currency and name it in the heading, as in 'Value (USD)'.", foreign),
        (
            f"There is no value for {listed(compress(keyed.labels, unknown), MOST_NAMED)}; give one for each, or 0.",
            unknown,
        ),
    ]
    check_positions(keyed, names, ~is_cash & (amounts != 0), faults)
    market = set(map(name_key, names))
    empty = [label for label, x in zip(keyed.labels, ~is_cash & (amounts == 0), strict=True) if x]
    if worthless := [label for label in empty if name_key(label) not in market]:
        source.note("dropped", f"Skipped what is worth nothing and not in the market: {listed(worthless, MOST_NAMED)}.")


def _describe(keyed: Keyed, columns: Columns, is_cash: Bools, cash: Floats, values: Floats) -> None:
    source, header = keyed.table.source, keyed.table.header
    roles = zip(("shares", "prices", "values in money"), columns[:3], strict=True)
    taken = listed(f"the {role} from {header[j]!r}" for role, j in roles if j is not None)
    whole, in_cash = float(np.where(is_cash, cash, values).sum()), float(cash[is_cash].sum())
    source.note("read", f"Took {taken}." + f" The account is worth {whole:,.2f}." * (not np.isnan(whole)))
    if not is_cash.any():
        _note_no_cash(keyed)
        return
    amounts: dict[str, float] = {}
    for label, amount in compress(zip(keyed.labels, cash.tolist(), strict=True), is_cash):
        amounts[label] = amounts.get(label, 0.0) + amount
    each = listed(
        (f"{label!r}" + f" ({amount:,.2f})" * (len(amounts) > 1) for label, amount in amounts.items()), MOST_NAMED
    )
    share = f", or {in_cash / whole:.2%} of the account" if whole > 0 else ""
    source.note("assumed", f"Took {each} for cash to invest, {in_cash:,.2f}{share}.")
    if in_cash < 0:
        source.note("warning", f"The cash is a debt of {-in_cash:,.2f}, which every portfolio repays by selling.")


def _note_no_cash(keyed: Keyed) -> None:
    """Note that there is no cash; as a warning if the table's own weights show that something is not listed."""
    source = keyed.table.source
    text = "Found no cash in the account. Give any as the deposit of [orders], or in a row Cash."
    heading, share = listed_share(keyed.table) or ("", 1.0)
    if 0 < share < 1 - MOST_ROUNDING and not source.options.ignore:
        source.note("warning", f"{heading!r} sums to {share:.0%}, but the rows were taken for all there is. {text}")
    else:
        source.note("assumed", text)


def _prices(keyed: Keyed, columns: Columns, shares: Floats, prices: Floats, values: Floats) -> Floats:
    """What a share is worth in the account's money: its listed price, unless the position's value contradicts that."""
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = values / shares
    unit = 0.0 if columns.value is None else loose_numbers(keyed.table.column(columns.value))[1]
    missed = np.abs(shares * prices - values)
    if (other := (missed > PRODUCT_ROUNDING * values + unit) & (values > 0)).any():
        keyed.table.source.note(
            "warning",
            f"{names_with_verb(keyed, other)} not worth shares times price, as when a price is in another currency or "
            "in pence. Each price was taken as the value over the shares. Further prices must be in the values' "
            "currency too.",
        )
    prices = np.where(np.isnan(shares) | (missed <= unit), prices, implied)
    return np.where((prices > 0) & np.isfinite(prices), prices, np.nan)


def _added_up(assets: np.ndarray, shares: Floats, prices: Floats, values: Floats) -> Account:
    """The positions of some rows. ``assets`` has each one's name in the market, or "" if it is no position."""
    shares = np.where(np.isnan(shares), values / prices, shares)
    counts, quotes, worth = {}, {}, {}
    for asset in filter(None, dict.fromkeys(assets)):
        own = assets == asset
        if np.isnan(shares[own]).any():
            worth[asset] = float(values[own].sum())
            continue
        counts[asset] = round(float(shares[own].sum()), SHARE_DECIMALS)
        if (known := own & (prices > 0)).any():
            agree = np.ptp(prices[known]) == 0
            quotes[asset] = float(prices[known][0] if agree else np.average(prices[known], weights=shares[known]))
    return Account(counts, prices=quotes, worth=worth)
