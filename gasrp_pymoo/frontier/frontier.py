"""The efficient frontier as the user sees it (section 2.2)."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gasrp_pymoo import _outputs
from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc, weights_along
from gasrp_pymoo.frontier.mandate import Mandate, has_cost_and_turnover
from gasrp_pymoo.frontier.order_inputs import OrderInputs
from gasrp_pymoo.frontier.parabolas import locate, returns_at, variances_at
from gasrp_pymoo.frontier.proof.certificate import Certificate
from gasrp_pymoo.frontier.sharpe.tangency import rate_taken, tangency
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Subefficient:
    """A composition that was evaluated and lies off the frontier.

    Attributes:
        assets: the assets that it holds.
        parabolas: a row for each arc of its own curve, by rising return: r_min, r_max, the variance and its slope at
            r_min, and a.
    """

    assets: tuple[str, ...]
    parabolas: Floats = field(repr=False)


@dataclass(frozen=True)
class Run:
    """How a frontier was found.

    Attributes:
        algorithm: the algorithm's name, or None if the frontier was put together without one.
        tracer: "cvxopt" or "compiled".
        seed: of the random numbers.
        evaluations: how many compositions were traced, those of the neighbourhood search too.
        cut_short: whether a time limit or Ctrl-C ended the run early.
        time_limit: the seconds that the search was given.
        certify: the seconds that the certificate was given.
        own_constraints: whether a subclass of a pymoo problem added constraints that the model does not have.
        returns: the least and the greatest return that were searched; None if all were.
        min_gain: the least share of variance that was searched for; 0 if every gain was.
        gap: if the run was cut short, the greatest share by which the variance lies above a bound on the least
            possible. None if no bound was found in time.
        score: the limit on the score, if the frontier is a slice of a surface.
    """

    algorithm: str | None = None
    tracer: str | None = None
    seed: int | None = None
    evaluations: int = 0
    cut_short: bool = False
    time_limit: float | None = None
    certify: float | None = None
    own_constraints: bool = False
    returns: tuple[float, float] | None = None
    min_gain: float = 0.0
    gap: float | None = None
    score: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """Efficient arcs by rising return. It may have gaps, jumps and isolated points.

    It is the best that the search found, and known to be optimal only where ``certificate`` says so. Returns and
    risks are fractions, for the market's length of time. Returns are net of any costs, and both are relative to the
    benchmark if the model is; ``mandate`` says which. ``efficient_frontier`` finds one. It shows as a table in a
    notebook.

    Attributes:
        names: all n assets of the market.
        arcs: the stretches of return on which the weights run straight, each with its parabola of variance.
        subefficient: the other compositions evaluated, nearest to the frontier first.
        certificate: the bound that ``certify`` proved, or None.
        run: how it was found, and whether that was cut short.
        mandate: the limits that it was found under, and what its returns mean. None if version 0.1.0 saved it.
        unverified: the compositions whose curves failed the check of the optimality conditions, however they were
            traced. It is normally empty. Their arcs are feasible, but no certificate covers them.
        checked: False if its arcs or its certificate come from a version before 0.3.0, which had no such check.
        algorithm: if STEP 1 was given a pymoo Algorithm, the copy of it that ran, with its ``callback`` and its
            ``history``. It is neither saved nor pickled.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["bonds", "shares"])
        >>> frontier = gp.efficient_frontier(gp.Model(market))
        >>> round(frontier.risk_at(0.06), 4)
        0.1118
        >>> frontier.max_sharpe().round(4).to_dict()
        {'bonds': 0.6667, 'shares': 0.3333}
    """

    names: tuple[str, ...]
    arcs: tuple[Arc, ...]
    subefficient: tuple[Subefficient, ...] = ()
    certificate: Certificate | None = None
    run: Run = field(default_factory=Run)
    mandate: Mandate | None = None
    unverified: tuple[tuple[str, ...], ...] = ()
    checked: bool = True
    algorithm: Any = None
    _inputs: tuple[Path, ...] = field(default=(), kw_only=True)  # the model's files, which saving must not replace
    _orders: OrderInputs | None = field(default=None, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"algorithm": None}

    @property
    def return_range(self) -> tuple[float, float]:
        """The least and the greatest efficient return."""
        return self.arcs[0].r_min, self.arcs[-1].r_max

    @property
    def risk_range(self) -> tuple[float, float]:
        """The least and the greatest efficient standard deviation."""
        return self.arcs[0].risk_min, self.arcs[-1].risk_max

    @property
    def compositions(self) -> tuple[tuple[str, ...], ...]:
        """The efficient compositions, each once, by rising return."""
        return tuple(dict.fromkeys(arc.assets for arc in self.arcs))

    def variance_at(self, r: Any) -> Any:
        """The least variance with a return of at least ``r``.

        Args:
            r: a return as a fraction, or an array of any shape.

        Returns:
            A float, or an array of that shape. It is infinite above the greatest return.
        """
        return _elementwise(variances_at, self._parabolas, r)

    def risk_at(self, r: Any) -> Any:
        """R_ef: the least standard deviation with a return of at least ``r``. It is flat across gaps, and jumps.

        Args:
            r: a return as a fraction, or an array of any shape.

        Returns:
            A float, or an array of that shape. It is infinite above the greatest return.
        """
        return self.variance_at(r) ** 0.5

    def return_at(self, risk: Any) -> Any:
        """r_ef: the greatest return with a standard deviation of at most ``risk``.

        Args:
            risk: a standard deviation as a fraction, or an array of any shape.

        Returns:
            A float, or an array of that shape. It is ``-inf`` below the least risk.
        """
        return _elementwise(returns_at, self._parabolas, np.sign(risk) * np.square(risk))

    def weights_at(self, r: float) -> "pd.Series":
        """The least risky portfolio with a return of at least ``r``.

        Args:
            r: a return, as a fraction.

        Returns:
            Its weights as fractions: a Series over all n assets, with 0 for those that it does not hold.

        Raises:
            InputError: if ``r`` is above the greatest return.
        """
        index = locate(self._parabolas, number(r, "The return"))
        if index == len(self.arcs):
            raise InputError(f"No portfolio has a return of {r:g}; ask for at most {self.return_range[1]:.6g}.")
        return self._over_all_assets(holdings_on(self.arcs[index], r))

    def max_sharpe(self, risk_free: float = 0.0) -> "pd.Series":
        """The portfolio with the greatest ratio of return, less ``risk_free``, to risk. It is exact on the arcs.

        Of several with the same ratio it is the one with most return, also where they beat the rate without any risk.
        Relative to a benchmark it is the information ratio, which takes off no rate.

        Args:
            risk_free: a return as a fraction, for the same length of time as the frontier's.

        Returns:
            Its weights, as ``weights_at`` gives them.

        Raises:
            InputError: if the rate is above every return. All ratios are then negative, and more risk improves them.

        Warns:
            InputWarning: if only a stretch of the returns was searched, since the best ratio can lie outside it.
        """
        risk_free = rate_taken(number(risk_free, "risk_free"), self.mandate is not None and self.mandate.relative)
        best = tangency(self._parabolas, risk_free)
        if best is None:
            raise InputError(
                f"risk_free is {risk_free:g}, above the greatest return of {self.return_range[1]:.6g}, so every Sharpe "
                "ratio is negative. Give a lower rate, as a fraction for the same length of time as the returns."
            )
        if only := only_searched(self):
            warnings.warn(f"{only} The best ratio can lie at any return; search them all.", InputWarning, stacklevel=2)
        return self._over_all_assets(holdings_on(self.arcs[best.arc], best.expected_return))

    def orders(self, weights: Any) -> "pd.DataFrame":
        """The orders in whole lots that come nearest to some weights, within the mandate. The model needs ``Orders``.

        Args:
            weights: a Series or mapping by asset that sums to 1, such as ``weights_at`` and ``max_sharpe`` give.

        Returns:
            The table of ``Result.orders``, whose figures then have no score and no membership.
        """
        return _outputs.order_list(self, weights).to_frame()

    def to_frame(self) -> "pd.DataFrame":
        """The arcs, like the paper's Table 3.

        Returns:
            A row for each arc: its ``assets``, the ``a``, ``b`` and ``c`` of variance = a r^2 + b r + c, its ends in
            return and in risk, and the assets that are ``at_lower`` and ``at_upper`` bounds.
        """
        import pandas as pd

        columns = ["assets", "a", "b", "c", "r_min", "r_max", "risk_min", "risk_max", "at_lower", "at_upper"]
        return pd.DataFrame([[getattr(arc, column) for column in columns] for arc in self.arcs], columns=columns)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the frontier with its gaps, the nearest subefficient curves and the certificate's band.

        Args:
            ax: matplotlib axes to draw into. The default is a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_frontier(self, ax=ax)

    def plot_holdings(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the weights along the frontier, stacked against the return.

        Args:
            ax: matplotlib axes to draw into. The default is a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_holdings(self, ax=ax)

    def _over_all_assets(self, weights: dict[str, float]) -> "pd.Series":
        import pandas as pd

        return pd.Series(weights, name="weight").reindex(self.names, fill_value=0.0)

    @cached_property
    def _parabolas(self) -> Floats:
        return np.array([(a.r_min, a.r_max, a.variance_at_r_min, a.slope_at_r_min, a.a) for a in self.arcs], float)

    def _repr_html_(self) -> str:
        return _outputs.frontier_html(self)

    def __repr__(self) -> str:
        (low, high), run = self.return_range, self.run
        note = "" if run.returns is None else f", searched from {run.returns[0]:g} to {run.returns[1]:g}"
        if run.cut_short:
            note += ", cut short" + ("" if run.gap is None else f" up to {run.gap:.1%} above a bound")
        size = f"{len(self.arcs)} arcs of {len(self.compositions)} compositions"
        return f"<Frontier: {size}, returns {low:g} to {high:g}{note}>"


def parabolas_of(frontier: Frontier) -> Floats:
    """The frontier's arcs as the table that ``parabolas.py`` describes. It is built once, and must not be changed."""
    return frontier._parabolas


def searched(frontier: Frontier) -> tuple[float, float]:
    """The least and the greatest of a frontier's returns that were searched."""
    low, high = np.clip(frontier.run.returns or frontier.return_range, *frontier.return_range).tolist()
    return low, high


def only_searched(frontier: Frontier, needed: tuple[float, float] = (-np.inf, np.inf)) -> str:
    """A sentence that names the stretch searched, if the ``needed`` returns reach beyond it; and else nothing."""
    (low, high), (least, most) = searched(frontier), np.clip(needed, *frontier.return_range)
    return f"Only the returns from {low:.4g} to {high:.4g} were searched." if least < low or most > high else ""


def holdings_on(arc: Arc, r: float) -> dict[str, float]:
    """The weights of an arc's assets at its return nearest to ``r``."""
    weights = weights_along(arc.weights_at_r_min, arc.weights_at_r_max, arc.r_min, arc.r_max, r)
    return dict(zip(arc.assets, weights.tolist(), strict=True))


def may_be_wrong(frontier: Frontier) -> bool:
    """Whether it is from before the check, and of the kind of model on which a wrong line was then taken for right."""
    return not frontier.checked and has_cost_and_turnover(frontier.mandate)


RUN_AGAIN = (
    "This was computed by gasrp-pymoo 0.2.0 for a model with both a cost and a limit on turnover. On such a model that "
    "version could give a frontier with too much risk, and even call it proved optimal. Run it again."
)


def unverified_text(frontier: Frontier) -> str:
    """What to tell the user of the compositions that failed the check."""
    return (
        f"The optimality conditions could not be verified for {counted(len(frontier.unverified), 'composition')}, such "
        f"as {listed(frontier.unverified[0])}. Every portfolio shown is feasible, but better ones may be missing, and "
        "no proof is claimed where that could matter. Assets that are almost the same, or limits that almost "
        "coincide, can cause this; remove one of such a pair."
    )


def checked_frontier(frontier: object) -> Frontier:
    """``frontier``, once it is seen to be one."""
    if not isinstance(frontier, Frontier):
        raise InputError(
            f"Expected a Frontier, not {type(frontier).__name__}. Pass result.frontier, or efficient_frontier(model)."
        )
    return frontier


def _elementwise(lookup: Any, parabolas: Floats, points: Any) -> Any:
    given = np.array(points, dtype=float, order="C")
    found = np.where(np.isnan(given), np.nan, lookup(parabolas, given.ravel()).reshape(given.shape))
    return found if found.ndim else float(found)
