"""The entries of a case file that give a value for each asset, in the file itself or in a table."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets.keyed import Keyed, read_keyed
from gasrp_pymoo.io.assets.labels import read_labels
from gasrp_pymoo.io.assets.members import read_member_lists, read_weights
from gasrp_pymoo.io.assets.scores import read_exposures
from gasrp_pymoo.io.assets.values import Column, read_column
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, by_asset, checked_keys, names_file
from gasrp_pymoo.io.cells.no_header import check_a_row_for_each
from gasrp_pymoo.io.holdings.read import read_holdings
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.dated.members import MemberList
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset
from gasrp_pymoo.model.values import name_key


class Kind(NamedTuple):
    """One kind of value: how a table of it is read, the options that it takes, and words for messages."""

    read: Callable[[Keyed, Sequence[str]], Column]
    options: Collection[str]
    noun: str = "value"
    remedy: str = ""


FRACTIONS = Kind(partial(read_column, weights=True), case_keys.COLUMN)
NUMBERS = Kind(read_column, case_keys.COLUMN)
MEMBERS = Kind(read_weights, case_keys.COLUMN)
EXPOSURES = Kind(read_exposures, case_keys.SCORES, remedy=' To hold none of them, set unscored = "exclude".')
LABELS = Kind(read_labels, case_keys.LABELS, "label")


class PerAssetReader(NamedTuple):
    """Reads entries for the assets ``names``, of which the ``exempt`` need no value.

    Values within the case file may be those of any of ``all_names``.
    """

    files: Files
    names: Sequence[str]
    all_names: Sequence[str]
    exempt: Collection[str] = ()

    def read(self, entry: Any, where: str, kind: Kind) -> tuple[PerAsset, str | None]:
        """An entry as Python takes it, and the heading of its column if it names a table."""
        if not names_file(entry):
            with blamed_on(self.files.case):
                value = inline_value(entry, where)
                AssetValues.parse(value, where).check_names(self.all_names)
            return value, None
        keyed = self._opened(entry, where, kind)
        column = kind.read(keyed, self.names)
        return self._completed(column, keyed.table.source, kind), column.heading

    def holdings(self, entry: Any, where: str, excluded: Collection[str]) -> Account | PerAsset:
        """An account, if the entry names a table in shares or money; and else weights."""
        if not names_file(entry):
            return self.read(entry, where, FRACTIONS)[0]
        source = self._file(entry, where, case_keys.HOLDINGS)
        found = read_holdings(source, self.names, self.all_names, {*self.exempt, *excluded})
        return found if isinstance(found, Account) else self._completed(found, source, FRACTIONS)

    def member_lists(self, entry: Any) -> list[MemberList]:
        """The lists of members by date, if that is what a benchmark's weights are. A default fills each."""
        if not names_file(entry):
            return []
        keyed = self._opened(entry, "benchmark.weights", MEMBERS)
        default = keyed.table.source.default
        if not (lists := read_member_lists(keyed, self.names)):
            self.files.opened.pop()  # it is read again for each date
        rest = {} if default is None else dict.fromkeys(self.names, default)
        return [each._replace(weights=rest | each.weights) for each in lists]

    def also_exempting(self, names: Collection[str]) -> "PerAssetReader":
        """A reader for which further assets need no value."""
        return self._replace(exempt=[*self.exempt, *names])

    def _file(self, entry: Any, where: str, options: Collection[str]) -> Source:
        entry = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
        default = entry.pop("default", None)
        source = self.files.one(entry, where, (*options, "default"))
        source.default = default
        return source

    def _opened(self, entry: Any, where: str, kind: Kind) -> Keyed:
        """The table that an entry names."""
        options = (source := self._file(entry, where, kind.options)).options
        keyed = read_keyed(source, self.names, [each for each in (options.column, options.low, options.high) if each])
        check_a_row_for_each(source, self.all_names)
        return keyed

    def _completed(self, column: Column, source: Source, kind: Kind) -> PerAsset:
        noun, default = kind.noun, source.default
        missing, exempt = [name for name in self.names if name not in column.values], set(map(name_key, self.exempt))
        if default is None and (wanting := [name for name in missing if name_key(name) not in exempt]):
            raise source.error(
                f"There is no {noun} for {_which(wanting)}{column.hint} Add the {noun}s, name those assets in [market] "
                f"drop, or set default beside the file's name to the {noun} that they should have.{kind.remedy}",
                column=column.heading,
            )
        if missing and column.hint:
            source.note("warning", f"Some assets may have a {noun} under another name.{column.hint}")
        if default is None or not missing:
            return column.values
        source.note("assumed", f"Gave the default {column.heading}, {default}, to {_which(missing)}")
        if set(column.values) <= set(self.names):
            return AssetValues(noun, "default", default, dict(column.values)).plain()
        return dict.fromkeys(missing, default) | column.values


def _which(names: Sequence[str]) -> str:
    return f"{counted(len(names), 'asset')}: {listed(names, 50)}."


def inline_value(entry: Any, where: str) -> Any:
    """A per-asset value that the case file itself holds: a number, or ``{ default, assets }``."""
    if isinstance(entry, list):
        raise InputError(
            f"{where} is a list, but values join by name; write {{ default = ..., assets = {{ A = ... }} }}."
        )
    if not isinstance(entry, dict):
        return entry
    table = checked_keys(entry, ("default", "assets", "file", "column"), where)
    assets = by_asset(table.get("assets", {}), f"{where}.assets")
    return AssetValues(where, "default" if "default" in table else "named", table.get("default"), assets).plain()
