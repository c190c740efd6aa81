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

    The table may have a column or a row for each asset, or a row for each asset and date; or each asset may have a
    file of its own. docs/data-files.md lists the layouts. An ordinary file needs no options; where one is ambiguous,
    the error names the option that settles it.

    Args:
        path: a text file or an ``.xlsx`` workbook, a folder of them, or a list of either. Several files are joined by
            date.
        **options: the keyword arguments below, which a case file takes beside a file's name. They hold for every file.

    Keyword Args:
        column: the heading of the field to take, such as ``"Close"``. The default is the adjusted close, or else the
            close or the net asset value.
        name: the name of the one asset in a file. The default is the file's name, or the title of the ``sheet``.
        table: one of several tables below each other: its title, a part of the title, or its number from 1. The
            default is the first.
        encoding: the code page of a text file without a byte-order mark, such as ``"cp1251"``. The default is UTF-8,
            or else Windows-1252.
        sheet: a workbook's sheet: its title, a part of the title, or its number from 1. The default is the one visible
            sheet that could hold the table.
        header: ``False`` for a table without a row of names. Assets without names are then ``"1"`` to ``"n"``.
        decimal: the decimal mark, ``"."`` or ``","``. By default the numbers show it.
        name_column: the heading of the column that names the assets.
        rename: names in the file and the assets that they stand for: a mapping, the path of a file of two columns,
            or a regular expression whose one group holds the name. Other names stay as they are.
        missing: a list of further numbers or words that mean a gap, as in ``[0, "halted"]``.
        date_column: the heading of the dates.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``. By default the dates show it.

    Returns:
        A DataFrame of shape (dates, assets), oldest first, in the file's own currency, with NaN for a gap. Zeros that
        end an asset's prices stay, as a total loss, with a warning. ``attrs["notes"]`` is a tuple of sentences on what
        was read, dropped and assumed.

    Raises:
        InputError: if the file is missing, damaged or ambiguous, or an option is unknown. The message gives the file,
            the line, the cause and the remedy.

    Warns:
        InputWarning: for what was read but is in doubt. Each warning is also among the notes.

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

    The layouts are those of :func:`read_prices`. The codes -99.99 and -999, and CRSP's codes, are gaps.

    Args:
        path: a text file or an ``.xlsx`` workbook, a folder of them, or a list of either. Several files are joined by
            date.
        **options: the keyword arguments of :func:`read_prices`, and the one below. Of several fields, a return is
            taken by default.

    Keyword Args:
        percent: ``True`` divides numbers without a percent sign by 100, and ``False`` never does. By default they are
            divided if a title, a heading or a row of units says percent, or if the file is one of Kenneth French's.

    Returns:
        A DataFrame of shape (dates, assets), oldest first, of fractions (0.01 is 1%), with NaN for a gap.
        ``attrs["notes"]`` is a tuple of sentences on what was read, dropped and assumed.

    Raises:
        InputError: if the file is missing, damaged or ambiguous, or an option is unknown. The message gives the file,
            the line, the cause and the remedy.

    Warns:
        InputWarning: for what was read but is in doubt. Each warning is also among the notes.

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
        path: a text file or an ``.xlsx`` workbook with a row for each asset. Dated scores may have a row for each
            asset and date, a column for each year, or dates down and assets across.
        **options: the keyword arguments below; and ``encoding``, ``sheet``, ``header``, ``decimal``, ``name_column``,
            ``rename``, ``missing``, ``date_column`` and ``date_order``, as for :func:`read_prices`.

    Keyword Args:
        column: the heading of the scores, if several columns could hold them.
        low: the heading of the lower ends of intervals. Give it with ``high``, in place of ``column``.
        high: the heading of their upper ends.
        scale: ratings in words, from the lowest, which then count as 1, 2, 3 and so on.
        year: the year to take from a table with several. The default is each asset's latest score.
        percent: ``True`` divides numbers without a percent sign by 100. By default they stay as they are.

    Returns:
        A Series of numbers by asset, in the file's own units. Grades and ratings become their ranks, intervals their
        midpoints, and gaps NaN, as do -99.99 and -999. ``attrs["notes"]`` is a tuple of sentences on what was read,
        dropped and assumed.

    Raises:
        InputError: if the file is missing, damaged or ambiguous, or an option is unknown. The message gives the file,
            the line, the cause and the remedy.

    Warns:
        InputWarning: for what was read but is in doubt. Each warning is also among the notes.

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
        path: a text file or an ``.xlsx`` workbook with a row for each position. It need list only what is held.
        names: the market's assets, as ``market.names`` gives them. They tell positions from cash and from totals.
        **options: the keyword arguments below; and ``encoding``, ``sheet``, ``header``, ``decimal``, ``name_column``,
            ``rename`` and ``missing``, as for :func:`read_prices`.

    Keyword Args:
        column: the heading of the values, the quantities or the weights, if several columns could hold them.
        ignore: a list of the positions that are no part of the portfolio. They are neither sold nor counted in its
            value.
        percent: ``True`` takes the numbers for weights in percent. By default they are so if their heading says it.

    Returns:
        An :class:`Account` if the table is in shares or money; its ``notes`` say what was read, dropped and assumed.
        Otherwise a Series of weights, as fractions, with the notes in ``attrs["notes"]``. It has each of ``names``,
        with 0 for an asset that is not listed and NaN for one whose cell is empty.

    Raises:
        InputError: if the file is missing, damaged or ambiguous, or an option is unknown. One message names all the
            positions that are short, in another currency, or outside the market.

    Warns:
        InputWarning: for what was read but is in doubt. Each warning is also among the notes.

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
