"""What a case file states beside its market. Its tables are read for one day, less the rows that are dated later."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gasrp_pymoo.io.case import per_asset
from gasrp_pymoo.io.case.goal import read_scores
from gasrp_pymoo.io.case.keys import RISK_MODELS, Files, names_file
from gasrp_pymoo.io.case.per_asset import PerAssetReader
from gasrp_pymoo.io.case.sections import read_constraints, read_orders, read_rebalance
from gasrp_pymoo.io.source import notes_of
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.dated.scores import KnownScores
from gasrp_pymoo.model.dated.statement import FORECASTS, LIMITS, SCORES, WEIGHTS, Statement, data_in
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.orders import Orders
from gasrp_pymoo.model.per_asset import PerAsset, is_table
from gasrp_pymoo.model.rebalance import Rebalance


class FileStatement(Statement):
    """``spec`` has the file's sections, ``stated`` its constraints as written, and ``all_names`` its assets."""

    def __init__(self, spec: dict[str, Any], stated: Constraints, files: Files, all_names: Sequence[str]) -> None:
        super().__init__()
        self.spec, self.stated, self.files, self.all_names = spec, stated, files, all_names

    def excluded(self) -> Sequence[str]:
        return self.stated.exclude

    def scores(self, names: Sequence[str]) -> KnownScores | None:
        if "goal" not in self.spec:
            return None
        with self._reading(SCORES, [self.spec["goal"].get("scores")]):
            self._mark(SCORES, not names_file(self.spec["goal"].get("scores")))
            return read_scores(self.spec["goal"], self.files, names, self.all_names)

    def weights(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        if (entry := self.spec.get("benchmark", {}).get("weights")) is None:
            return None
        with self._reading(WEIGHTS, [entry]):
            return self._reader(names, exempt).read(entry, "benchmark.weights", per_asset.MEMBERS)[0]

    def constraints(self, names: Sequence[str], exempt: Collection[str]) -> Constraints:
        with self._reading(LIMITS, data_in(self.stated)):
            return read_constraints(self.stated, self._reader(names, exempt))

    def forecasts(self, names: Sequence[str], exempt: Collection[str]) -> PerAsset:
        market = self.spec["market"]
        if any(key in market for key in RISK_MODELS) or (entry := market.get("mean")) is None:
            return None
        with self._reading(FORECASTS, [entry]):
            return self._reader(names, exempt).read(entry, "market.mean", per_asset.NUMBERS)[0]

    def rebalance(self, names: Sequence[str], exempt: Collection[str]) -> Rebalance | None:
        if "rebalance" not in self.spec:
            return None
        return read_rebalance(self.spec["rebalance"], self._reader(names, exempt), self.excluded())

    def orders(self, names: Sequence[str], exempt: Collection[str]) -> Orders | None:
        return read_orders(self.spec["orders"], self._reader(names, exempt)) if "orders" in self.spec else None

    def notes(self) -> list[Note]:
        return notes_of(self.files.opened)

    def _reader(self, names: Sequence[str], exempt: Collection[str]) -> PerAssetReader:
        return PerAssetReader(self.files, names, self.all_names, exempt)

    @contextmanager
    def _reading(self, kind: str, entries: Sequence[Any]) -> Iterator[None]:
        """A kind is undated if a table that is opened for it is, or if one of its ``entries`` is in the file."""
        before = len(self.files.opened)
        yield
        self._mark(kind, any(is_table(entry) and not names_file(entry) for entry in entries))
        self._mark(kind, not all(source.dated for source in self.files.opened[before:]))
