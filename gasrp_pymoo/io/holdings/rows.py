"""The rows of a table of holdings that are positions or cash, and the refusal of those that a portfolio cannot have."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.io.assets.keyed import Keyed
from gasrp_pymoo.io.assets.totals import may_be_total
from gasrp_pymoo.io.cells.numerals import is_number
from gasrp_pymoo.io.cells.text import tidy
from gasrp_pymoo.io.holdings.columns import descriptions
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key

_NO_TICKER = ("", "-", "--", "n/a", "null")

MOST_NAMED = 1000
"""A message names at most this many positions."""


def named_by_description(keyed: Keyed) -> Keyed:
    """The table with a description for the name of each row that has no ticker, as cash and some funds have none."""
    columns = [j for j in descriptions(keyed.table.header) if j != keyed.name_column]
    texts = (next((text for j in columns if (text := tidy(row.cell(j)))), "") for row in keyed.table.rows)
    renamed = keyed.table.source.renamed
    return keyed._replace(
        labels=[
            renamed(text) if text and label.lower() in _NO_TICKER else label
            for label, text in zip(keyed.labels, texts, strict=True)
        ]
    )


def title_lines(keyed: Keyed) -> list[int]:
    """The lines within the table that hold only a title, as that of a further account."""
    return [row.line for row in keyed.table.rows if len(row.filled) == 1]


def without_titles_and_totals(
    keyed: Keyed, amounts: Sequence[int], names: Sequence[str], price: int | None = None
) -> Keyed:
    """The rows that are neither titles nor totals. ``amounts`` are the columns of how much is held."""
    source, keys = keyed.table.source, set(map(name_key, names))
    pairs = list(zip(keyed.labels, keyed.table.rows, strict=True))
    keyed = keyed.keeping(
        [len(row.filled) > 1 or name_key(label) in keys or is_number(row.filled[0]) for label, row in pairs]
    )
    keyed = keyed.without_totals(amounts[:1], names, shares=True)
    if price is not None:  # what is called a total, and has no price, is none of the positions
        rows = zip(keyed.labels, keyed.table.rows, strict=True)
        is_total = [
            name_key(label) not in keys
            and not is_number(row.cell(price))
            and _says_total([label] if label else row.filled)
            for label, row in rows
        ]
        for row in compress(keyed.table.rows, is_total):
            if is_number(row.cell(amounts[0])):
                text = f"Took {row.quoted(40)} for a total, although it is not the sum of the rows that were read."
                source.note("warning", f"{text} Check that none is missing.")
        keyed = keyed.keeping(np.logical_not(is_total))
    keyed.check_named(amounts)
    pairs = list(zip(keyed.labels, keyed.table.rows, strict=True))
    if nameless := [row.line for label, row in pairs if not label and any(is_number(row.cell(j)) for j in amounts)]:
        text = f"Skipped a number without a name in {source.axes[0]} {listed(nameless)}"
        source.note("warning", f"{text}. If it is a holding or cash, name it.")
    keyed = keyed.keeping([bool(label) and (len(row.filled) > 1 or name_key(label) in keys) for label, row in pairs])
    if not keyed.labels:
        raise source.error("No row names a holding; add them or, for a new portfolio, set holdings = 0.")
    return keyed


def _says_total(cells: Sequence[str]) -> bool:
    return any(map(may_be_total, cells))


def ignored_keys(source: Source) -> set[str]:
    """The keys of the names in the option ``ignore``, as they are written and as they are renamed."""
    return {name_key(spelling) for name in source.options.ignore or () for spelling in (name, source.renamed(name))}


def are_ignored(keyed: Keyed) -> Bools:
    """The rows that the option ``ignore`` names, with a note. A name that matches no row gets a warning."""
    source, keys = keyed.table.source, ignored_keys(keyed.table.source)
    ignored = np.array([name_key(label) in keys for label in keyed.labels], bool)
    if ignored.any():
        left_out = listed(dict.fromkeys(compress(keyed.labels, ignored)), MOST_NAMED)
        source.note("dropped", f"Left out {left_out}, as ignore says. The portfolio is the rest of the account.")
    held = set(map(name_key, keyed.labels))
    if absent := [n for n in source.options.ignore or () if not held & {name_key(n), name_key(source.renamed(n))}]:
        source.note("warning", f"ignore has {listed(absent, MOST_NAMED)}, which no row is named. Check the spelling.")
    return ignored


def check_positions(keyed: Keyed, names: Sequence[str], held: Bools, faults: Sequence[tuple[str, Bools]] = ()) -> None:
    """Refuse in one message what is ``held`` outside the market, and further ``faults``: texts with their rows."""
    source, market, keys = keyed.table.source, set(map(name_key, names)), list(map(name_key, keyed.labels))
    outside, hint = held & np.array([key not in market for key in keys], bool), ""
    if outside.any():
        hint = keyed.hint([name for name in names if name_key(name) not in set(keys)] or names, names)
        text = (
            f"{names_with_verb(keyed, outside)} held, but not in the market.{hint} Add each to the market, with "
            "exclude if it must be sold, or join it to its asset with rename. If a row is cash, name it Cash; if it is "
            "a total, which its number does not show, delete it."
        )
        faults = [(text, outside), *faults]
    if faults := [(text, rows) for text, rows in faults if rows.any()]:
        wrong = dict.fromkeys(label for _, rows in faults for label in compress(keyed.labels, rows))
        remedy = source.remedy("ignore", [*(source.options.ignore or ()), *wrong])
        offer = "list them in ignore" if ", as in " in hint else remedy
        raise source.error(f"{' '.join(text for text, _ in faults)} To leave such positions as they are, {offer}.")


def names_with_verb(keyed: Keyed, rows: Bools) -> str:
    """The names of some rows, with "is" or "are"."""
    labels = dict.fromkeys(compress(keyed.labels, rows))
    return f"{listed(labels, MOST_NAMED)} {'is' if len(labels) == 1 else 'are'}"
