"""The assets that have returns, from which the market of any date and any selection of them is made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.model.market import plausibility
from gasrp_pymoo.model.market.estimate import Sample
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.index_returns import IndexSeries
from gasrp_pymoo.model.market.market import Market, estimated
from gasrp_pymoo.model.market.periods import closing_days

Day = np.datetime64 | None
"""The date of a choice. With None, every value counts as known."""

NEEDS_HISTORY = "The market is a mean and a covariance, but a backtest needs its history; give prices or returns."


@dataclass(frozen=True, eq=False)
class MarketData:
    """A history, or else moments that were given.

    Attributes:
        all_names: all the assets that the rest of the case may name.
        names: those that have returns.
        sample: their whole history, from which no asset has been dropped for its length.
        of_moments: without a history, gives the market of some of ``names``.
        label: the files of the history, for messages.
    """

    all_names: Sequence[str]
    names: Sequence[str]
    sample: Sample | None = None
    of_moments: Callable[[Sequence[str]], Market] | None = None
    min_history: float | None = None
    series: IndexSeries | None = None
    label: str = ""

    @property
    def dated(self) -> Sample:
        """The sample. Raises InputError if the market was given as moments, and so has no history."""
        if self.sample is None:
            raise InputError(NEEDS_HISTORY)
        return self.sample

    @property
    def history(self) -> History:
        """The prices or returns of ``names``."""
        return self.dated.history

    def day_of(self, row: int) -> Day:
        """The day on which a row's period ends, if it has a date."""
        return self.days[row] if self.history.dates.dtype.kind == "M" else None

    @cached_property
    def days(self) -> np.ndarray:
        """The day on which each row's period ends. A month that is labelled by its first day ends on its last."""
        return closing_days(self.history.dates)

    @cached_property
    def lives(self) -> tuple[Ints, Ints]:
        """For each asset, the first and the last row on which it has a value."""
        present = ~np.isnan(self.history.values)
        return present.argmax(axis=0), len(present) - 1 - present[::-1].argmax(axis=0)

    def columns_of(self, names: Sequence[str]) -> Ints:
        """Where some assets stand among ``names``."""
        places = {name: j for j, name in enumerate(self.names)}
        return np.array([places[name] for name in names], int)

    def market_of(
        self, names: Sequence[str], rows: slice | None, short: tuple[str, ...], forecasts: Mapping[str, float] | None
    ) -> Market:
        """The market of some assets, from some rows of the history or from all. See :class:`Sample` for the rest."""
        if self.of_moments is not None:
            return self.of_moments(names)
        seen = rows or slice(None)
        history = History(self.history.dates[seen], tuple(names), self.history.values[seen, self.columns_of(names)])
        sample = self.dated if rows is None else self.dated._replace(notes=[], unaligned=None)
        with blamed_on(self.label if rows is None else ""):
            return estimated(sample._replace(history=history, short=short, forecasts=forecasts))

    def check_for_holding(self) -> None:
        """Refuse a history that does not say what a holder of each asset earns. An asset may lose everything."""
        history = self._given()
        with blamed_on(self.label):
            if self.dated.what == "prices":
                plausibility.check_prices(history, losses=True)
            elif found := plausibility.losses_beyond_all(history):
                raise InputError(f"{found} Give simple returns as fractions, or set percent = true for their file.")

    def for_estimates(self) -> "MarketData":
        """A copy with no more than :meth:`market_of` needs for some rows, to send to a worker."""
        return replace(self, sample=self.dated._replace(unaligned=None))

    @cached_property
    def levels(self) -> Floats:
        """The worth of a holding of each asset on each row, in any unit.

        It stands still before the first value, after the last and through a gap. Every value counts, also a last one
        in mid-period that is no row of the history.
        """
        given = self._given()
        values = given.values
        if self.dated.what == "returns":
            levels: Floats = np.cumprod(1 + np.nan_to_num(values), axis=0, dtype=float)
        else:
            present = ~np.isnan(values)
            rows = np.where(present, np.arange(len(values))[:, None], present.argmax(axis=0))
            levels = np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)
        if given is self.history:
            return levels
        return levels[given.dates.searchsorted(self.history.dates, side="right") - 1]

    def _given(self) -> History:
        """The history of ``names`` before it was put on common periods."""
        given = self.dated.unaligned
        return self.history if given is None else given.assets(np.isin(given.names, self.names))

    def growth(self, start: int, rows: int | slice) -> Floats:
        """The value on ``rows`` of 1 invested in each asset on row ``start``; 0 if the asset was worthless already."""
        first = self.levels[start]
        return self.levels[rows] / np.where(first > 0, first, np.inf)
