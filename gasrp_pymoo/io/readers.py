"""The table reader of case files, for use from Python."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.assets.scores import read_score_table
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.history.file_names import files_of
from gasrp_pymoo.io.history.series import read_history
from gasrp_pymoo.io.holdings import read as holdings
from gasrp_pymoo.io.renaming import with_renaming
from gasrp_pymoo.io.source import Options, Source, notes_of
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.notes import listed, raise_warnings
from gasrp_pymoo.model.values import distinct_names, suggestion

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def read_prices(path: PathLike | Iterable[PathLike], **options: Any) -> "pd.DataFrame":
    """Read prices as they were downloaded or saved, ready for ``Market.from_prices``.

    docs/data-files.md lists the layouts that are read. An ordinary file needs no options; where one is ambiguous, the
    error names the option that settles it.

    Args:
        path: a text file or a workbook, a folder of them, or a list of either. Several are joined by date.
        **options: as beside a file's name in a case file. An unknown one is an error.

            column: the heading of the field to take. The default is the adjusted close, or else the close.
            name: the name of the one asset in a file.
            table: one of several tables in a file, chosen as a sheet is.
            encoding: the code page of a file without a byte-order mark, such as "cp1251".
            sheet: a workbook's sheet: its title, a part of it, or its number from 1.
            header: False for a table without a row of names. Assets that it does not name are "1" to "n".
            decimal: "." or ",".
            name_column: the heading of the assets' names.
            rename: names in the file and what they stand for: a mapping, a file of two columns, or a regular
                expression whose one group holds the name.
            missing: a list of further numbers or words that mean a gap.
            date_column: the heading of the dates.
            date_order: "dmy", "mdy" or "ymd".

    Returns:
        A DataFrame of shape (dates, assets), oldest first, in the file's own currency, with NaN for a gap. Zeros that
        end an asset's prices stay, as a total loss, with a warning. ``attrs["notes"]`` says what was read, dropped and
        assumed.

    Raises:
        InputError: with the file, the place, the cause and the remedy.

    Example:
        >>> import pathlib, tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "prices.csv")
        ...     _ = path.write_text("Date;A.O;B\\n31.01.2024;10,5;0\\n29.02.2024;11,0;20,25")
        ...     prices = gp.read_prices(path, missing=[0], rename={"A.O": "A"})
        >>> prices.to_dict("list")
        {'A': [10.5, 11.0], 'B': [nan, 20.25]}
    """
    frame, sources = _frame(path, "prices", options, case_keys.PRICES)
    raise_warnings(notes_of(sources))
    return frame


def read_returns(path: PathLike | Iterable[PathLike], **options: Any) -> "pd.DataFrame":
    """Read simple returns as they were downloaded or saved, ready for ``Market.from_returns``.

    Args:
        path: a text file or a workbook, a folder of them, or a list of either. Several are joined by date.
        **options: those of :func:`read_prices`, and one more.

            percent: True divides numbers without a percent sign by 100, and False never does. By default they are
                divided if a title, a heading or a row of units says percent.

    Returns:
        A DataFrame of shape (dates, assets), oldest first, of fractions (0.01 is 1%), with NaN for a gap.
        ``attrs["notes"]`` says what was read, dropped and assumed.

    Raises:
        InputError: with the file, the place, the cause and the remedy.

    Example:
        >>> import pathlib, tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "returns.csv")
        ...     _ = path.write_text("Month,A\\n2024-01,1.5\\n2024-02,-2.5")
        ...     returns = gp.read_returns(path, percent=True)
        >>> returns["A"].tolist()
        [0.015, -0.025]
    """
    frame, sources = _frame(path, "returns", options, case_keys.RETURNS)
    raise_warnings(notes_of(sources))
    return frame


def read_scores(path: PathLike, **options: Any) -> "pd.Series":
    """Read a score for each asset, ready for ``Goal``.

    Args:
        path: a text file or a workbook with a row for each asset, or for each asset and year.
        **options: as beside a file's name in a case file. An unknown one is an error.

            column: the heading of the scores, if several columns could hold them.
            low, high: the headings of an interval's ends, in place of ``column``.
            scale: ratings in words, from the lowest, which then count as 1, 2, 3 and so on.
            year: the year to take, of a table with several. The default is each asset's latest.
            percent: True divides numbers without a percent sign by 100.
            encoding: the code page of a file without a byte-order mark, such as "cp1251".
            sheet: a workbook's sheet: its title, a part of it, or its number from 1.
            header: False for a table without a row of names. Assets that it does not name are "1" to "n".
            decimal: "." or ",".
            name_column: the heading of the assets' names.
            rename: names in the file and what they stand for: a mapping, a file of two columns, or a regular
                expression whose one group holds the name.
            missing: a list of further numbers or words that mean a gap.
            date_column: the heading of the dates.
            date_order: "dmy", "mdy" or "ymd".

    Returns:
        A Series of numbers by asset, in the file's own units. Grades and ratings become their ranks, intervals their
        midpoints, and gaps NaN. ``attrs["notes"]`` says what was read, dropped and assumed.

    Raises:
        InputError: with the file, the place, the cause and the remedy.

    Example:
        >>> import pathlib, tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "esg.csv")
        ...     _ = path.write_text("Ticker,Year,Rating\\nA,2022,Poor\\nA,2023,Good\\nB,2023,Fair")
        ...     scores = gp.read_scores(path, scale=["Poor", "Fair", "Good"])
        >>> scores.to_dict()
        {'A': 3.0, 'B': 2.0}
    """
    import pandas as pd

    source = _source(path, "scores", options, case_keys.SCORES)
    scores = pd.Series(read_score_table(source).values, name=source.options.column or "score", dtype=float)
    scores.attrs["notes"] = tuple(note.text for note in notes_of([source]))
    raise_warnings(notes_of([source]))
    return scores


def read_holdings(path: PathLike, names: Sequence[str], **options: Any) -> "Account | pd.Series":
    """Read what is held from a broker's export, or from a table of weights, ready for ``Rebalance``.

    Args:
        path: a text file or a workbook with a row for each position.
        names: the market's assets, as ``market.names`` gives them. They tell positions from cash and from totals.
        **options: as beside a file's name in a case file. An unknown one is an error.

            column: the heading of the values, the quantities or the weights, if several columns could hold them.
            ignore: a list of the positions that are no part of the portfolio.
            percent: True takes the numbers for weights in percent.
            encoding, sheet, header, decimal, name_column, rename, missing: as for :func:`read_scores`.

    Returns:
        An ``Account`` if the table is in shares or money, and its ``notes`` say what was read, dropped and assumed.
        Otherwise a Series of the weights of all ``names``, with those in ``attrs["notes"]``.

    Raises:
        InputError: with the file, the cause and the remedy. One message names all the positions that are short, in
            another currency, or outside the market.

    Example:
        >>> import pathlib, tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "positions.csv")
        ...     _ = path.write_text('Symbol,Quantity,Value\\nA,20,"$1,500.00"\\nCash,,$500.00')
        ...     account = gp.read_holdings(path, ["A", "B"])
        >>> account.shares, account.prices, account.cash
        ({'A': 20.0}, {'A': 75.0}, 500.0)
    """
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"names is a {type(names).__name__}; give the market's assets, as in market.names.")
    source, names = _source(path, "holdings", options, case_keys.HOLDINGS), distinct_names(names, "names")
    found, notes = holdings.read_holdings(source, names, names), notes_of([source])
    raise_warnings(notes)
    if isinstance(found, Account):
        return replace(found, notes=tuple(note.text for note in notes))
    import pandas as pd

    weights = pd.Series(found.values, name="weight", dtype=float).reindex(list(names))
    weights.attrs["notes"] = tuple(note.text for note in notes)
    return weights


def _source(path: Any, what: str, options: dict[str, Any], allowed: Sequence[str]) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_{what} takes the path of a file, not a {type(path).__name__}.")
    if not os.fspath(path):
        raise InputError(f"read_{what} was given an empty path; name a file.")
    if unknown := [key for key in options if key not in allowed]:
        key = unknown[0]
        raise InputError(f"read_{what} has no option {key!r}. {suggestion(key, allowed, f'It has {listed(allowed)}.')}")
    source = Source(Path(os.path.expanduser(path)), os.fspath(path), Options(**options), in_case=False)
    return with_renaming(source, Path())


def _frame(
    path: Any, what: str, options: dict[str, Any], allowed: Sequence[str]
) -> tuple["pd.DataFrame", list[Source]]:
    import pandas as pd

    is_one = isinstance(path, str | bytes | pd.DataFrame) or hasattr(path, "read") or not isinstance(path, Iterable)
    paths = [path] if is_one else list(path)
    if not paths:
        raise InputError(f"read_{what} was given no files; name one at least.")
    sources = [source for each in paths for source in files_of(_source(each, what, options, allowed))]
    history = read_history(sources, what)
    frame = pd.DataFrame(history.values, index=pd.Index(history.dates, name="date"), columns=list(history.names))
    frame.attrs["notes"] = tuple(note.text for note in notes_of(sources))
    return frame, sources
