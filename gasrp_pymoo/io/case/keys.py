"""The keys of a case file, and the entries in it that name files."""

import difflib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.io.history.file_names import files_of
from gasrp_pymoo.io.renaming import file_of_names, with_renaming, without_nesting
from gasrp_pymoo.io.source import Options, Source
from gasrp_pymoo.model.constraints import Constraints, Exposure, Group
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.orders import Orders

SOURCES = ("prices", "returns", "mean", "orlib")
RISK_MODELS = ("covariance", "factor_model")
OF_HISTORY = ("min_history", "start", "end", "estimator", "components")
FACTOR_MODEL = ("loadings", "covariance", "specific_risk")
SECTIONS = {
    "market": (*SOURCES, *RISK_MODELS, "periods_per_year", *OF_HISTORY, "drop"),
    "constraints": tuple(each.name for each in fields(Constraints)),
    "benchmark": ("weights", "index", "prices", "returns", "relative"),
    "rebalance": ("holdings", "max_turnover", "cost"),
    "orders": tuple(each.name for each in fields(Orders)),
    "goal": ("scores", "funds", "lower_is_better", "weight", "unscored"),
    "preferences": tuple(each.name for each in fields(Preferences)),
    "backtest": tuple(each.name for each in fields(Schedule)),
}
GROUP = tuple(each.name for each in fields(Group))
EXPOSURE = tuple(each.name for each in fields(Exposure))
FUNDS = ("screens", "holdings", "quality")

# The options that may stand beside a file's name, for each kind of table.
MATRIX = ("sheet", "header", "encoding", "decimal", "name_column", "rename")
LOADINGS = (*MATRIX, "percent")
FUND_TABLE = (*MATRIX, "percent", "missing")
FUND_HOLDINGS = (*FUND_TABLE, "column")
HOLDINGS = (*FUND_HOLDINGS, "ignore")
COLUMN = (*FUND_TABLE, "column", "year", "date_column", "date_order")
LABELS = tuple(key for key in COLUMN if key not in ("decimal", "percent"))
SCORES = (*COLUMN, "low", "high", "scale")
QUOTES = tuple(key for key in COLUMN if key not in ("percent", "header"))
PRICES = (*MATRIX, "column", "date_column", "date_order", "table", "name", "missing")
RETURNS = (*PRICES, "percent")

_ESCAPES = str.maketrans({"\t": "/t", "\n": "/n", "\r": "/r", "\b": "/b", "\f": "/f", "\\": "/"})
"""In double quotes, TOML reads the ``\\n`` of ``data\\new.csv`` as a line break."""


def checked_keys(table: Any, allowed: Collection[str], where: str, required: Collection[str] = ()) -> dict[str, Any]:
    """``table``, once it is seen to have every ``required`` key and none that is unknown."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} is {table!r}; give a table with the keys {', '.join(allowed)}.")
    for key in table:
        if key not in allowed:
            raise InputError(f"Unknown key {key!r} in {where}. {_where_it_belongs(key, allowed)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where} has no {key}; add it.")
    return dict(table)


def _where_it_belongs(key: str, allowed: Collection[str]) -> str:
    is_option = key in (*RETURNS, *SCORES, *HOLDINGS)
    if "file" in allowed and "assets" not in allowed and is_option:
        return f"That option does not apply to this file; remove it. The keys are {', '.join(allowed)}."
    homes = [f"[{section}]" for section, keys in SECTIONS.items() if key in keys]
    homes += ["[market.factor_model]"] * (key in FACTOR_MODEL)
    if homes:
        return f"It belongs in {homes[0]}."
    if "file" not in allowed and is_option and key != "name":
        return f'It belongs beside a file\'s name, as in {{ file = "table.csv", {key} = ... }}.'
    near = difflib.get_close_matches(key.lower(), allowed, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"The keys are {', '.join(allowed)}."


def names_file(entry: Any) -> bool:
    """Whether a per-asset value is to be read from a file."""
    if isinstance(entry, str):
        return Path(entry).suffix[1:2].isalpha()
    return isinstance(entry, Mapping) and ("file" in entry or "column" in entry)


def by_asset(table: Any, where: str) -> Any:
    """A table of values by asset, each of which may be an interval."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} is {table!r}; give values by asset, as in {{ NVDA = 0.1 }}.")
    return without_nesting(table, lambda inner: set(inner) == {"low", "high"})


@dataclass
class Files:
    """The files that one case names, as they are opened.

    Attributes:
        case: the case file, for messages.
        folder: what its paths are relative to.
        known_on: the date of a backtest's choice. Rows that are dated later are not read.
        opened: the files in the order in which they were opened, which carry the notes on them.
        paths: every file that has been read for the case, on any date.
    """

    case: str
    folder: Path
    known_on: np.datetime64 | None = None
    opened: list[Source] = field(default_factory=list)
    paths: set[Path] = field(default_factory=set)

    def on(self, day: np.datetime64 | None) -> "Files":
        """A fresh record, for reading the tables as they were known on a day."""
        return replace(self, known_on=day, opened=[])

    def one(self, entry: Any, where: str, options: Collection[str]) -> Source:
        """The file of a path, or of ``{ file = path, ... }`` with some of ``options``."""
        self.opened.append(self._source(self._entry(entry, where, options), where))
        return self.opened[-1]

    def several(self, entry: Any, where: str, options: Collection[str]) -> list[Source]:
        """The same for an entry that may be a folder or a list, whose options hold for each of its files."""
        outer = self._entry({"file": entry} if isinstance(entry, list) else entry, where, options)
        items = outer["file"] if isinstance(outer["file"], list) else [outer["file"]]
        if not items:
            raise InputError(f"{self.case}: {where} is an empty list; name a file.")
        named = [self._source(outer | self._entry(item, where, options), where) for item in items]
        sources = [source for each in named for source in files_of(each)]
        self.opened += sources
        self.paths.update(source.path.absolute() for source in sources)
        return sources

    def _entry(self, entry: Any, where: str, options: Collection[str]) -> dict[str, Any]:
        with blamed_on(self.case):
            table = entry if isinstance(entry, Mapping) else {"file": entry}
            return checked_keys(table, ("file", *options), where, required=["file"])

    def _source(self, entry: dict[str, Any], where: str) -> Source:
        with blamed_on(f"{self.case}, {where}"):
            path = entry.pop("file")
            if not isinstance(path, str) or not path.strip() or "\0" in path:
                raise InputError(f"{path!r} is not a path; give the name of a file, in quotes.")
            if "://" in path:
                raise InputError(f"{path!r} is an address; download the file and give its path.")
            label = path if os.path.exists(self.folder / path) else path.translate(_ESCAPES).strip()
            source = Source(self.folder / os.path.expanduser(label), label, Options(**entry), known_on=self.known_on)
            names = file_of_names(source.options.rename, self.folder)
            self.paths.update(each.absolute() for each in (source.path, names) if each is not None)
            return with_renaming(source, self.folder)
