"""The efficient surface as the user sees it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gasrp_pymoo import _outputs
from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.assemble import extend, frontier_from, keys_of
from gasrp_pymoo.frontier.compositions import NOBODY, Key
from gasrp_pymoo.frontier.envelope import undercuts
from gasrp_pymoo.frontier.frontier import Frontier, parabolas_of, searched
from gasrp_pymoo.frontier.mandate import Mandate, with_score_limit
from gasrp_pymoo.frontier.parabolas import variances_at
from gasrp_pymoo.frontier.surface.page import Page
from gasrp_pymoo.frontier.surface.pool import Pool
from gasrp_pymoo.frontier.surface.sampling import lattice, spread_evenly
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model, benchmark_score, best_for, degrees_in, universe_of
from gasrp_pymoo.model.values import number, whole

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """The least risk at any return and any score. ``efficient_surface`` finds one.

    It is a pool of compositions. Each answer traces them under that limit on the score, so it is exact for the pool,
    and a stricter limit never has less risk. The pool is the best that the search found: ``certify`` proves a slice.
    Scores are in the user's own units, and "at least as good" means at most where lower is better. Returns and risks
    are as in a ``Frontier``. A surface shows as a table in a notebook.

    After a search of some ``returns`` only, the answers at other returns are feasible, but can be far from efficient.

    Attributes:
        frontier: the model's own, without a limit on the score. Its ``run`` says how the surface was found.
        scores: by asset. One that is excluded and has no score stands with the worst.
        lower_is_better: the direction of the scores.
        weight: the goal's w. Only ``explore`` uses it, as its start.
        preferences: where ``explore`` starts, or None. ``gasrp surface`` keeps the case's here.
        benchmark_score: the benchmark's own, over the part of it that has one; None without weights.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["wind", "coal"])
        >>> surface = gp.efficient_surface(gp.Model(market), gp.Goal({"wind": 90, "coal": 30}))
        >>> surface.weights_at(0.04, score=84).round(3).to_dict()
        {'wind': 0.9, 'coal': 0.1}
        >>> surface.risk_at([0.06, 0.07], score=60).round(4).tolist()
        [0.1118, inf]
    """

    frontier: Frontier
    scores: Mapping[str, float]
    lower_is_better: bool
    weight: float
    preferences: Preferences | None = None
    benchmark_score: float | None = None
    _pool: Pool = field(kw_only=True)
    _goal_keys: Mapping[str, Any] | None = field(default=None, kw_only=True)  # the case file's, for the page to repeat

    @property
    def score_range(self) -> tuple[float, float]:
        """The worst score along the frontier, and the best of any portfolio. Where lower is better, they fall."""
        return self._scale.unscaled(self._pool.worst), self._scale.unscaled(self._pool.best)

    @property
    def compositions(self) -> tuple[tuple[str, ...], ...]:
        """The pool. Not all of them need be efficient somewhere."""
        return tuple(tuple(self._held[i] for i in row if i != NOBODY) for row in self._pool.rows.tolist())

    def variance_at(self, r: Any, score: Any) -> Any:
        """The least variance with a return of at least ``r``, and a score at least as good as ``score``.

        Args:
            r: a return as a fraction, or an array.
            score: a score, or an array that broadcasts with ``r``. Each different score takes a slice.

        Returns:
            A float, or an array of the common shape. It is infinite where no portfolio has both.
        """
        try:
            returns, scores = np.broadcast_arrays(np.asarray(r, dtype=float), np.asarray(score, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"Give the return and the score as numbers, or as arrays of one shape: {error}") from None
        variances = np.where(np.isnan(returns) | np.isnan(scores), np.nan, np.inf).ravel()
        asked = np.flatnonzero(np.isinf(variances))
        asked = asked[np.argsort(scores.ravel()[asked], kind="stable")]
        levels, firsts = np.unique(scores.ravel()[asked], return_index=True)
        returns = returns.ravel()
        for level, places in zip(levels, np.split(asked, firsts[1:]), strict=False):
            if found := self._pool.at(self._scale.floor_for(level), returns[places]):
                variances[places] = variances_at(found.parabolas, returns[places])
        return variances.reshape(scores.shape) if scores.ndim else float(variances[0])

    def risk_at(self, r: Any, score: Any) -> Any:
        """The least standard deviation with a return of at least ``r``, and a score at least as good as ``score``.

        The arguments and the shape of the answer are as for ``variance_at``.
        """
        return self.variance_at(r, score) ** 0.5

    def weights_at(self, r: float, score: float) -> "pd.Series":
        """The least risky portfolio with a return of at least ``r``, and a score at least as good as ``score``.

        Returns:
            Its weights as fractions: a Series over all assets, with 0 for those that it does not hold.

        Raises:
            InputError: if no portfolio has both. The message says how far either can go.
        """
        frontier = self.frontier_at(score)
        if frontier.variance_at(number(r, "The return")) == np.inf:
            raise InputError(
                f"No portfolio was found with a return of {r:g} and a score of {score:g} or better. Ask for a return "
                f"of at most {frontier.return_range[1]:.6g}, or for a worse score."
            )
        return frontier.weights_at(r)

    def frontier_at(self, score: float) -> Frontier:
        """The efficient frontier of the portfolios whose score is at least as good as ``score``.

        Returns:
            A ``Frontier`` of exact arcs. Its mandate has the limit, so ``certify(model, frontier)`` proves it with the
            model that the surface was found for.

        Raises:
            InputError: if no portfolio has so good a score.
        """
        if isinstance(score, str):
            raise InputError(
                f"The score is {score!r}; give a number. The surface's scores show what each grade counts."
            )
        floor = self._scale.floor_for(score := number(score, "The score"))
        if (found := self._pool.at(floor)) is None:
            raise InputError(
                f"No portfolio was found with a score of {score:.10g} or better. The best is "
                f"{self.score_range[1]:.10g}; ask for a score in the units of the goal's, and no better than that."
            )
        own, run = self.frontier, replace(self.frontier.run, certify=None, gap=None, score=score)
        mandate = with_score_limit(
            own.mandate or Mandate(), self.scores, score, self.lower_is_better, self.benchmark_score
        )
        frontier = frontier_from(self._pool.under(floor), self._held, found.curves, run)
        if run.returns is not None:
            low, high = np.clip(self._searched, *frontier.return_range).tolist()
            run = replace(run, returns=None if (low, high) == frontier.return_range else (low, high))
        frontier = replace(frontier, names=own.names, subefficient=(), run=run, mandate=mandate)
        return replace(frontier, _inputs=own._inputs, _orders=own._orders)

    def orders(self, weights: Any) -> "pd.DataFrame":
        """The orders in whole lots that come nearest to some weights, within the mandate. The model needs ``Orders``.

        Rounding may leave the score a little worse. To hold it to a limit, use the ``orders`` of ``frontier_at``.

        Args:
            weights: a Series or mapping by asset that sums to 1, such as ``weights_at`` gives.

        Returns:
            The table of ``Result.orders``, whose figures then have no membership.
        """
        return _outputs.order_list(self.frontier, weights, self.scores).to_frame()

    def to_frame(self, points: int = 2000) -> "pd.DataFrame":
        """Efficient portfolios, spread evenly over the surface, or over the stretch of returns that was searched.

        Args:
            points: how many. A surface of a few isolated portfolios gives only those.

        Returns:
            A row for each, with its ``risk``, ``return`` and ``score``, from the worst score to the best.
            ``weights_at`` gives the weights of any.
        """
        import pandas as pd

        risk, r, scaled = spread_evenly(self._pool, whole(points, "points", 1), self._searched).T
        return pd.DataFrame({"risk": risk, "return": r, "score": self._scale.unscaled(scaled)})

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the best score that each risk and return allow, as a map behind the frontier.

        Args:
            ax: matplotlib axes to draw into. The default is a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_surface(self, ax=ax)

    def explore(self, preferences: Preferences | None = None) -> Page:
        """The page on which to choose a portfolio, which ``gasrp surface`` writes as explore.html.

        Args:
            preferences: where its controls start. The default is the surface's own, or else a moderate portfolio.

        Returns:
            The page. It shows in a notebook, and its ``html`` is the text of the file.
        """
        if not isinstance(preferences, Preferences | None):
            raise InputError(f"preferences is a {type(preferences).__name__}; give Preferences(...) or None.")
        return _outputs.surface_page(replace(self, preferences=preferences or self.preferences))

    @cached_property
    def _scale(self) -> ScoreScale:
        return ScoreScale(np.array([self.scores[name] for name in self.frontier.names]), self.lower_is_better)

    @cached_property
    def _searched(self) -> tuple[float, float]:
        """The returns that were searched. An end at the frontier's own is none, since a slice can reach lower."""
        (low, high), (least, greatest) = searched(self.frontier), self.frontier.return_range
        return low if low > least else -np.inf, high if high < greatest else np.inf

    @cached_property
    def _held(self) -> tuple[str, ...]:
        """The names of the pool's assets."""
        return tuple(self.frontier.names[i] for i in self._pool.assets)

    def _repr_html_(self) -> str:
        return _outputs.surface_html(self)

    def __repr__(self) -> str:
        (worst, best), ending = self.score_range, ", cut short" if self.frontier.run.cut_short else ""
        return f"<Surface: {len(self._pool.rows)} compositions, scores {worst:g} to {best:g}{ending}>"


def surface_from(
    model: Model, goal: Goal, frontier: Frontier, compositions: Iterable[Key], best: Key | None = None
) -> Surface:
    """The surface of some compositions and of a frontier's. Any that is better than that frontier joins it.

    ``best`` is the composition that reaches the best score, if that is known.
    """
    scale, universe = ScoreScale.of(model, goal), universe_of(model)
    pool = Pool.of(universe, scale.assets, [*keys_of(model, frontier.compositions), *compositions], best)
    curves = (replace(curve, held=pool.assets[curve.held]) for curve in pool.whole.curves)
    if better := [curve for curve in curves if undercuts(curve.parabolas, parabolas_of(frontier))]:
        frontier = extend(model, frontier, better)
    return Surface(
        frontier,
        dict(zip(model.names, scale.scores.tolist(), strict=True)),
        goal.lower_is_better,
        goal.weight,
        benchmark_score=benchmark_score(model, goal),
        _pool=pool,
    )


def best_for_score(model: Model, goal: Goal) -> Key:
    """The composition that reaches the best score, or the best found in time. STEP 2 shares the answer."""
    return tuple(np.flatnonzero(best_for(model, degrees_in(model, goal))[0]).tolist())


def pool_of(surface: Surface) -> Pool:
    """The compositions of a surface, with what it takes to trace them."""
    return surface._pool


def scale_of(surface: Surface) -> ScoreScale:
    """The scale of the scores of its pool."""
    return surface._scale


def dense_points(surface: Surface) -> Floats:
    """Rows of risk, return and degree of responsibility, as indicators see a surface."""
    risk, r, scaled = lattice(surface._pool).T
    return np.column_stack([risk, r, surface._scale.degree(scaled)])
