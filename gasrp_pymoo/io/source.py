"""A file to read: how the user named it, the options for it, and what reading it had to say."""

import codecs
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import Kind, Note, listed
from gasrp_pymoo.model.values import flag, name_key, one_of, suggestion, whole

MAX_BYTES = 2_000_000_000
"""Twice the size of 5,000 assets over 10,000 periods at full precision."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What settles a file that is ambiguous. None leaves the matter to the file; the public readers explain each."""

    column: str | None = None
    low: str | None = None
    high: str | None = None
    name_column: str | None = None
    date_column: str | None = None
    name: str | None = None
    sheet: str | int | None = None
    table: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    percent: bool | None = None
    header: bool | None = None
    missing: Sequence[float | str] | None = None
    rename: Any = None
    scale: Sequence[str] | None = None
    year: int | None = None
    ignore: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is None or key == "rename":
                continue
            if key in ("percent", "header"):
                object.__setattr__(self, key, flag(value, key))
            elif key == "year":
                object.__setattr__(self, key, whole(value, key, least=1))
            elif key in ("missing", "scale", "ignore"):
                object.__setattr__(self, key, {"missing": _gap_codes, "scale": _scale, "ignore": _names}[key](value))
            elif isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
                raise InputError(f"{key} is {value!r}; give text in quotes.")
            elif key not in ("sheet", "table"):
                object.__setattr__(self, key, str(value))
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal is {self.decimal!r}; give "." or ",".')
        if self.date_order is not None:
            one_of(self.date_order, "date_order", ("dmy", "mdy", "ymd"))
        if (self.low is None) != (self.high is None) or (self.low and self.column):
            raise InputError("Give either column, or both low and high.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise InputError(f'encoding is {self.encoding!r}; give a name such as "utf-8" or "cp1252".') from None

    @property
    def value_headings(self) -> list[str]:
        """The headings that ``column``, or ``low`` and ``high``, give; none if the table is left to show them."""
        return [heading for heading in (self.column, self.low, self.high) if heading]


def _as_list(given: Any) -> list[Any]:
    """A single value stands for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]


def _gap_codes(given: Any) -> tuple[float | str, ...]:
    codes = _as_list(given)
    if any(isinstance(code, bool) or not isinstance(code, Real | str) for code in codes):
        raise InputError(f'missing is {given!r}; give a list of numbers or words, as in [0, "suspended"].')
    return tuple(code if isinstance(code, str | int) else float(code) for code in codes)


def _names(given: Any) -> tuple[str, ...]:
    names = _as_list(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'ignore is {given!r}; give a list of names in quotes, as in ["XOM"].')
    return tuple(names)


def _scale(given: Any) -> tuple[str, ...]:
    ratings = [] if isinstance(given, set) else _as_list(given)  # a set has no order
    if len(ratings) < 2 or not all(isinstance(rating, str) and rating.strip() for rating in ratings):
        raise InputError(f'scale is {given!r}; give the ratings from the lowest, as in ["Low", "Average", "High"].')
    if len(set(map(name_key, ratings))) < len(ratings):
        raise InputError(f"scale is {given!r}, which repeats a rating; give each once.")
    return tuple(ratings)


@dataclass
class Source:
    """One file while it is read.

    Attributes:
        label: its name in notes and messages, as the user wrote it.
        in_case: whether a case file names it, which decides how a remedy is spelt.
        folder: the folder that the user named, if the file is one of its tables.
        renamed: gives the asset that a name in the file stands for.
        matched: the keys of the names that it has changed so far, in this file or another under the same entry.
        axes: what messages call a row and a column.
        sheet: the title of the workbook's sheet that is read.
        delimiter: what separates its cells; empty for a workbook.
        encoding_guessed: whether a legacy code page had to be assumed.
        known_on: in a backtest, the date of the choice. Rows of values that are dated later do not count.
        dated: whether its values were then found to have dates.
        undated: how many rows had to be numbered for want of dates; 0 if it has them.
        unnamed: how many rows had to be numbered for want of names; 0 if it has them.
        unsaved: a sentence on the formulas in its sheet that have no saved value, or nothing.
        default: the value that the case file gives to the assets that have none in this file.
        remarks: the notes so far.
    """

    path: Path
    label: str
    options: Options = field(default_factory=Options)
    in_case: bool = True
    folder: str = ""
    renamed: Callable[[str], str] = str
    matched: set[str] = field(default_factory=set)
    axes: tuple[str, str] = ("line", "column")
    sheet: str | None = None
    delimiter: str = ""
    encoding_guessed: bool = False
    known_on: np.datetime64 | None = None
    dated: bool = False
    undated: int = 0
    unnamed: int = 0
    unsaved: str = ""
    default: Any = None
    remarks: list[Note] = field(default_factory=list)

    def error(self, text: str, line: int | None = None, column: str | None = None) -> InputError:
        """An error that names this file and the place in it."""
        place = [self.label]
        place += [f"sheet {self.sheet!r}"] if self.sheet else []
        place += [f"{self.axes[0]} {line}"] if line else []
        place += [f"{self.axes[1]} {column!r}"] if column else []
        return InputError(f"{', '.join(place)}: {text} {self.unsaved}".rstrip())

    def note(self, kind: Kind, text: str) -> None:
        """Record something about this file."""
        self.remarks.append(Note(kind, text))

    def remedy(self, key: str, *values: object) -> str:
        """The words that tell the user to set an option to one of ``values``, keeping the options that are set."""
        if not self.in_case:
            return "pass " + " or ".join(f"{key}={value!r}" for value in values)
        given = vars(self.options) | {"default": self.default}
        kept = {name: value for name, value in given.items() if value is not None}
        entry = _toml({"file": self.folder or self.label} | kept | {key: values[0]})
        place = "the folder's name, for all its files" if self.folder else "the file's name"
        return f"set {key} = {' or '.join(map(_toml, values))} beside {place}, as in {entry}"

    def read_bytes(self, limit: int | None = None) -> bytes:
        """The content, if it is that of an ordinary file within the limit on size."""
        limit = limit or MAX_BYTES
        try:
            if self.path.is_dir():
                raise self.error("This is a folder; name a file in it.")
            if not self.path.is_file():
                raise self.error(f"There is no such file. {self._nearby()}")
            if (size := self.path.stat().st_size) > limit:
                raise self.error(f"The file has {size:,} bytes, and the limit is {limit:,}; give a smaller one.")
            return self.path.read_bytes()
        except OSError as error:
            raise self.error(f"Cannot read the file ({error.strerror}); check its name and permissions.") from None

    def _nearby(self) -> str:
        names = os.listdir(self.path.parent) if self.path.parent.is_dir() else []
        base = "Paths are relative to the case file's folder." if self.in_case else "Check the path."
        return suggestion(self.path.name, names, base)


def _toml(value: object) -> str:
    """A value as a case file spells it."""
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if key.isascii() and key.isidentifier() else _toml(key) for key in value)
    return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"


def notes_of(sources: Sequence[Source]) -> list[Note]:
    """The remarks on several files, each said once with the files that it holds for."""
    labels: dict[Note, dict[str, None]] = {}
    for source in sources:
        for remark in (*source.remarks, *_unused_renaming(source, sources)):
            labels.setdefault(remark, {})[source.label] = None
    return [Note(remark.kind, f"{listed(files, 5)}: {remark.text}") for remark, files in labels.items()]


def _unused_renaming(source: Source, sources: Sequence[Source]) -> list[Note]:
    """A note on the names that the option ``rename`` lists, and that none of the files with that option has."""
    if (given := source.options.rename) is None:
        return []
    matched = set().union(*(other.matched for other in sources if other.options.rename is given))
    if not matched:
        return [Note("warning", "rename matches no name, so nothing was renamed. Give the names as the file has them.")]
    unused = (
        [old for old, new in given.items() if isinstance(new, str) and name_key(old) not in matched]
        if hasattr(given, "items")
        else []
    )
    return [Note("read", f"rename lists {listed(unused)}, which the data do not have.")] if unused else []
