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
    """The choices of a walk-forward test, and what they earned. ``backtest`` returns it.

    It compares up to four strategies:

    - ``"efficient"`` holds the frontier's portfolio at the target.
    - ``"equal"`` holds equal weights of all that may be bought for its data and its score. It pays the costs, but heeds
      no constraint.
    - ``"responsible"``, with a goal, holds the best portfolio of STEP 2 around the target.
    - ``"benchmark"``, with a benchmark, holds the index or its members, and pays no costs. An index has no rows in
      ``weights`` and ``choices``.

    Returns, risks and costs are fractions. The promised ones and those of ``summary`` are yearly if the market has
    ``periods_per_year``, and otherwise per period. None is relative to the benchmark unless its name says so.

    The columns of ``choices`` are:

    - ``status``: ``"chosen"``; ``"nearest"`` if no portfolio reached the box of the preferences, so that the target was
      moved to the nearest point of the frontier; or ``"kept"`` if nothing could be chosen, and nothing was traded.
    - ``promised_return``, ``promised_risk``: the window's own estimates for the chosen weights, before costs.
    - ``score``, ``assets``: the average score and the number of the assets held after trading.
    - ``turnover``, ``cost``: the sum of the purchases, and what the trades cost, as fractions of the account.
    - ``reason``: why the status is not ``"chosen"``.

    The columns of ``summary``, which are NaN where they do not apply, are:

    - ``promised_return``, ``promised_risk``: those of the choices, averaged over time, with risk as a variance. The
      return is less ``costs``.
    - ``return``, ``risk``: the mean and the standard deviation of the realised returns.
    - ``growth``, ``max_drawdown``: the compound rate, and the greatest fall of wealth from its highest so far.
    - ``sharpe``, ``sharpe_error``: the Sharpe ratio over ``risk_free``, and its standard error for independent returns.
    - ``excess_return``, ``tracking_error``: the mean and the standard deviation of the return less the benchmark's.
    - ``over_efficient``, ``over_efficient_error``: the mean of the return less the efficient strategy's, and its
      standard error. For ``"responsible"`` it is what responsibility gained or cost.
    - ``turnover``: the mean purchases of a choice, the first aside.
    - ``costs``: all that was paid, for each year or period.
    - ``score``, ``assets``: those of the choices, averaged over time.

    Attributes:
        returns: a DataFrame with a row for each period after the first choice, by date, and a column for each strategy.
            It holds the simple return of that period, net of costs.
        weights: a DataFrame of the weights after trading, with a row for each ``date`` of a choice and ``strategy``,
            and a column for each asset that is ever held.
        choices: a DataFrame with the same rows, which describes each choice.
        summary: a DataFrame with a row for each strategy, and a column for each measure.
        settings: a dict of the arguments of ``backtest`` from ``window`` to ``delisted``, as they applied, with
            ``seed``, ``algorithm``, ``periods_per_year`` and ``lower_is_better``.
        notes: a tuple of ``Note``, on what was read, dropped and assumed.
    """

    returns: "pd.DataFrame"
    weights: "pd.DataFrame"
    choices: "pd.DataFrame"
    summary: "pd.DataFrame"
    settings: dict[str, Any]
    notes: tuple[Note, ...]
    _inputs: tuple[Path, ...] = field(default=(), kw_only=True)  # the case's files, which saving must not replace

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each strategy's wealth, from 1 at the first choice.

        Args:
            ax: the matplotlib axes to draw on; those of a new figure by default.

        Returns:
            The axes.
        """
        return _outputs.plot_wealth(self, ax)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write returns.csv, weights.csv, choices.csv, summary.csv and report.html.

        Args:
            folder: where to write them. It is made if it does not exist.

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
