"""What a backtest gives."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasrp_pymoo import _outputs
from gasrp_pymoo.model.notes import Note, counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The choices of a walk-forward test, and what they earned. docs/backtests.md defines each column.

    The strategies are "efficient" and "equal" and, where the case has them, "responsible" and "benchmark".

    Attributes:
        returns: shape (periods, strategies), by date: simple returns, net of costs and never relative.
        weights: a row for each date of a choice and strategy, and a column for each asset that is ever held.
        choices: the same rows, with each choice's status, promised return and risk, score, turnover and cost.
        summary: a row for each strategy, and a column for each measure.
        settings: the keys of [backtest], with ``seed``, ``algorithm``, ``periods_per_year`` and ``lower_is_better``.
        notes: what was read, dropped and assumed, each with a ``kind`` and a ``text``.
    """

    returns: "pd.DataFrame"
    weights: "pd.DataFrame"
    choices: "pd.DataFrame"
    summary: "pd.DataFrame"
    settings: dict[str, Any]
    notes: tuple[Note, ...]
    _inputs: tuple[Path, ...] = field(default=(), kw_only=True)  # the case's files, which saving must not replace

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each strategy's wealth, from 1 at the first choice, on ``ax`` or a new figure. Returns the axes."""
        return _outputs.plot_wealth(self, ax)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write returns.csv, weights.csv, choices.csv, summary.csv and report.html into ``folder``.

        Raises:
            InputError: before anything is written, if a file in the way is not an earlier backtest's, or is one that
                the case was read from.
        """
        _outputs.save_backtest(self, Path(folder))

    def _repr_html_(self) -> str:
        return _outputs.backtest_html(self)

    def __repr__(self) -> str:
        choices = counted(len(self.choices.xs("efficient", level="strategy")), "choice")
        return f"<Backtest: {choices}, held for {counted(len(self.returns), 'period')}>"
