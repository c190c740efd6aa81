"""Read the three tables of the paper's fund model (section 2.1): screens, holdings and quality."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from gasrp_pymoo.errors import blamed_on
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows, read_keyed, value_column
from gasrp_pymoo.io.assets.names import near_miss_hint
from gasrp_pymoo.io.assets.scores import Scores, check_intervals
from gasrp_pymoo.io.assets.totals import total_columns
from gasrp_pymoo.io.assets.values import fraction_remedy
from gasrp_pymoo.io.cells.columns import numeric_columns, read_numbers
from gasrp_pymoo.io.cells.headings import distinct_headings, first_column_headed
from gasrp_pymoo.io.cells.rows import Row, Table, also_in, also_repeated
from gasrp_pymoo.io.cells.text import check_legible, tidy, word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.goal.intervals import Interval
from gasrp_pymoo.model.goal.responsibility import fund_responsibility
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import first_true, name_key, positions

_FIRMS = ("firm", "company", "holding", "stock", "issuer", "security", "ticker", "symbol", "name")
_SCREENS = ("screen", "criterion")
_END = re.compile(
    r"(?P<stem>.*?)[\W_]*(?:(?P<low>low|lower|min|(?<![a-z])l)|high|upper|max|(?<![a-z])[uh])\W*", re.IGNORECASE
)

Nested = dict[str, dict[str, float]]


def read_fund_scores(screens: Source, holdings: Source, quality: Source, funds: Sequence[str]) -> Scores:
    """The expected responsibility of those of ``funds`` that have holdings."""
    firms = _screens(screens)
    shares = read_keyed(holdings, funds, holdings.options.value_headings)
    held = _holdings(shares, funds, list(firms))
    if not held:
        raise holdings.error("No fund of the market has any holdings; give their shares.")
    keyed = read_keyed(quality, list(held))
    pairs = _interval_columns(keyed.table, {keyed.name_column})
    if len(pairs) != 1:
        raise quality.error(f"Expected the columns fund, low and high, not {listed(filter(None, keyed.table.header))}.")
    rows = joined_rows(keyed, list(held))
    weights = dict(zip(rows, _intervals(keyed, list(rows.values()), *pairs.values()), strict=True))
    with blamed_on(f"{screens.label}, {holdings.label} and {quality.label}"):
        expected = fund_responsibility(firms, held, weights)["expected"]
    text = f"Rated {counted(len(held), 'fund')} by their holdings among {counted(len(firms), 'firm')} (section 2.1)."
    holdings.note("read", text)
    absent = [fund for fund in funds if fund not in held]
    written = [*shares.table.header, *(tidy(row.cell(shares.name_column)) for row in shares.table.rows)]
    return Scores(expected.to_dict(), hint=near_miss_hint(holdings, written, absent, funds) if absent else "")


def _interval_columns(table: Table, keys: set[int]) -> dict[str, list[int]]:
    """Each screen's columns: a low and a high one, or one alone for an interval of no width."""
    source = table.source
    numeric, texts = numeric_columns(table)
    ends: dict[str, dict[str, int]] = {}
    for j, heading in enumerate(table.header):
        found = _END.fullmatch(heading)
        if j in keys or not heading or (j not in numeric and not found):
            if j in texts and j not in keys:
                source.note("warning" if re.search(r"\d", texts[j]) else "dropped", f"Skipped the text in {heading!r}.")
            continue
        stem, end = (found["stem"], "low" if found["low"] else "high") if found else (heading, "both")
        if ends.setdefault(word_key(stem), {}).setdefault(end, j) != j:
            raise source.error("Two columns have this heading; remove one.", column=heading)
    for columns in ends.values():
        if set(columns) not in ({"low", "high"}, {"both"}):
            text = "An interval needs a low and a high column and no other, as in climate_low and climate_high."
            raise source.error(text, column=table.header[next(iter(columns.values()))])
    if not ends:
        raise source.error("No column holds numbers; give each interval a low and a high column.")
    return {stem: [columns[end] for end in ("low", "high", "both") if end in columns] for stem, columns in ends.items()}


def _fractions(keyed: Keyed, rows: list[Row], columns: list[int]) -> np.ndarray:
    table, source = keyed.table, keyed.table.source
    percent = keyed.in_percent(columns)
    values = read_numbers(table, columns, rows=rows, percent=percent, tiny_is_zero=True)
    wrong = (values < 0) | (values > 1)
    if fault := first_true(wrong):
        i, j = fault
        text = f"{values[i, j]:g} is not from 0 to 1; {fraction_remedy(source, values, columns[j] in percent)}."
        text += also_in(source, [rows[k] for k in np.nonzero(wrong)[0].tolist()])
        raise source.error(text, rows[i].line, table.header[columns[j]])
    return values


def _intervals(keyed: Keyed, rows: list[Row], columns: list[int]) -> list[Interval]:
    ends = _fractions(keyed, rows, columns)
    check_intervals(keyed.table, rows, columns, ends)
    _check_filled(keyed.table, rows, columns[0], ends[:, 0])
    return [Interval(pair[0], pair[-1]) for pair in ends.tolist()]


def _check_filled(table: Table, rows: list[Row], column: int, values: np.ndarray) -> None:
    if empty := list(compress(rows, np.isnan(values))):
        text = f"The value is missing; give one.{also_in(table.source, empty)}"
        raise table.source.error(text, empty[0].line, table.header[column])


def _pairs(keyed: Keyed, names: Sequence[str], inner: int) -> dict[tuple[str, str], Row]:
    """The rows of a long table by two names: one of ``names``, and that in the column ``inner``."""
    source, spelling = keyed.table.source, {name_key(name): name for name in reversed(names)}
    rows: dict[tuple[str, str], Row] = {}
    seen: dict[tuple[str, str], int] = {}
    repeats: dict[str, tuple[int, int]] = {}
    for label, row in zip(keyed.labels, keyed.table.rows, strict=True):
        second = source.renamed(tidy(row.cell(inner)))
        if name_key(label) not in spelling:
            continue
        check_legible(source, second, row.line)
        if not second:
            raise source.error("The name is missing; give it, or delete the row.", row.line, keyed.table.header[inner])
        if (line := seen.setdefault((name_key(label), name_key(second)), row.line)) != row.line:
            repeats.setdefault(f"{label} and {second}", (line, row.line))
        rows[spelling[name_key(label)], second] = row
    if repeats:
        pair, (earlier, later) = next(iter(repeats.items()))
        text = f"{pair} are repeated, from {source.axes[0]} {earlier}; keep one."
        raise source.error(text + also_repeated(source, repeats), later)
    bare = {word_key(name): name for name, _ in rows}
    if misspelt := {
        label: None for label in keyed.labels if word_key(label) in bare and name_key(label) not in spelling
    }:
        pairs = listed(f"{label!r} (not {bare[word_key(label)]!r})" for label in misspelt)
        source.note("warning", f"Skipped the rows of {pairs}. If only the spelling differs, correct it.")
    return rows


def _screens(source: Source) -> dict[str, dict[str, Interval]]:
    """Wide, with a row for each firm; or long, with the columns firm, screen, low and high."""
    keyed = read_keyed(source)
    header = keyed.table.header
    if not source.options.name_column and (firm := first_column_headed(header, _FIRMS)) is not None:
        keyed = keyed.named_by(firm)
    screen = first_column_headed(header, _SCREENS)
    pairs = _interval_columns(keyed.table, {keyed.name_column} | ({screen} if screen is not None else set()))
    names = keyed.own_names([j for columns in pairs.values() for j in columns])
    firms: dict[str, dict[str, Interval]] = {}
    if screen is None:
        rows = keyed.rows_of(names)
        for stem, columns in pairs.items():
            for name, interval in zip(rows, _intervals(keyed, list(rows.values()), columns), strict=True):
                firms.setdefault(name, {})[stem] = interval
        source.note("read", f"Summed {counted(len(pairs), 'screen')}: {listed(stem or 'unnamed' for stem in pairs)}.")
        return {name: {stem or "the screen": value for stem, value in row.items()} for name, row in firms.items()}
    if len(pairs) != 1:
        raise source.error(f"Expected the columns firm, screen, low and high, not {listed(filter(None, header))}.")
    long = _pairs(keyed.keeping([word_key(row.cell(screen)) != "total" for row in keyed.table.rows]), names, screen)
    for (name, stem), interval in zip(long, _intervals(keyed, list(long.values()), *pairs.values()), strict=True):
        firms.setdefault(name, {})[stem] = interval
    return firms


def _holdings(keyed: Keyed, funds: Sequence[str], screened: Sequence[str]) -> Nested:
    """Long, with the columns fund, firm and weight; or a matrix with the funds down its side or across its top."""
    source, header, wanted = keyed.table.source, keyed.table.header, set(map(name_key, funds))
    if across := [
        j for j, heading in enumerate(header) if name_key(source.renamed(heading)) in wanted and j != keyed.name_column
    ]:
        names = [funds[i] for i in positions(_headings(keyed, across), funds, source.label)]
        keyed = keyed.without_totals(across, screened, shares=True)
        firms = keyed.rows_of(keyed.row_names(across), across)
        return _nested(names, list(firms), _fractions(keyed, list(firms.values()), across).T)
    listed_funds = [key for key in map(name_key, keyed.labels) if key in wanted]
    repeated = len(set(listed_funds)) < len(listed_funds)
    numeric, texts = numeric_columns(keyed.table)
    firm = first_column_headed(["" if j == keyed.name_column else heading for j, heading in enumerate(header)], _FIRMS)
    if firm is None and repeated:
        firm = next((j for j in texts if j != keyed.name_column), None)
    values = [j for j in numeric if j not in (keyed.name_column, firm)]
    totals = total_columns(keyed.table, values, screened)
    values = [j for j in values if j not in totals]
    if firm is not None and listed_funds and (repeated or len(values) == 1):
        return _long_holdings(keyed, funds, firm, values, screened)
    rows = joined_rows(keyed, funds)
    if not values:
        raise source.error("No column holds numbers; give the columns fund, firm and weight.")
    return _nested(list(rows), _headings(keyed, values), _fractions(keyed, list(rows.values()), values))


def _headings(keyed: Keyed, columns: list[int]) -> Sequence[str]:
    with blamed_on(keyed.table.source.label):
        return distinct_headings((keyed.table.source.renamed(keyed.table.header[j]) for j in columns), "the header")


def _long_holdings(keyed: Keyed, funds: Sequence[str], firm: int, values: list[int], screened: Sequence[str]) -> Nested:
    table = keyed.table
    column = values[0] if len(values) == 1 and not table.source.options.column else value_column(keyed)
    by_firm = keyed.named_by(firm)
    by_firm = by_firm.without_totals([column], screened, shares=True, groups=list(map(name_key, keyed.labels)))
    rows = _pairs(by_firm.named_by(keyed.name_column), funds, firm)
    shares = _fractions(keyed, list(rows.values()), [column])[:, 0]
    _check_filled(table, list(rows.values()), column, shares)
    held: Nested = {}
    for (fund, name), share in zip(rows, shares, strict=True):
        held.setdefault(fund, {})[name] = float(share)
    return held


def _nested(funds: Sequence[str], firms: Sequence[str], shares: np.ndarray) -> Nested:
    """In a matrix an empty cell is a firm that is not held, and a fund with none filled has no score."""
    rows = zip(funds, shares, strict=True)
    return {fund: dict(zip(firms, row.tolist(), strict=True)) for fund, row in rows if not np.isnan(row).all()}
