"""The "surface" of result.json: its pool of compositions, with the part of the model that it takes to trace them."""

import hashlib
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import Field

from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.compositions import to_keys, to_rows
from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.surface.pool import Pool
from gasrp_pymoo.frontier.surface.scale import ScoreScale
from gasrp_pymoo.frontier.surface.surface import Surface, pool_of
from gasrp_pymoo.io.stored import Finite, lower_triangle, symmetric
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.universe import Universe


def surface_entry(surface: Surface) -> dict[str, Any]:
    """The "surface" entry. It leaves out the surface's frontier, which is saved as the result's."""
    pool = pool_of(surface)
    universe = pool.universe
    problem: dict[str, Any] = {name: getattr(universe, name) for name in _Problem.model_fields}
    problem["covariance"] = lower_triangle(universe.covariance)
    for name in ("floors", "ceilings", "max_turnover"):
        problem[name] = np.where(np.isinf(problem[name]), None, problem[name])
    return {
        "lower_is_better": surface.lower_is_better,
        "weight": surface.weight,
        "preferences": asdict(surface.preferences) if surface.preferences else None,
        "scores": dict(surface.scores),
        "benchmark_score": surface.benchmark_score,
        "best": pool.best,
        "digest": _digest(pool),
        "assets": [surface.frontier.names[i] for i in pool.assets],
        "compositions": to_keys(pool.rows),
        "problem": problem,
    }


def _digest(pool: Pool) -> str:
    """A hash of every number that a slice depends on, since an edit could give portfolios that break the mandate."""
    universe = pool.universe._replace(covariance=np.tril(pool.universe.covariance))
    arrays: tuple[Any, ...] = (
        pool.assets,
        pool.scores,
        pool.rows,
        pool.best,
        *(getattr(universe, name) for name in _Problem.model_fields),
    )
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{np.shape(array)}".encode() + (np.asarray(array, "<f8") + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()[:32]


class _Problem(Finite):
    """The arrays of a ``Universe``. The covariance has the lower triangle, and None stands for no bound."""

    mean: list[float]
    covariance: list[list[float]]
    lower: list[float]
    upper: list[float]
    required: list[bool]
    rules: list[list[float]]
    least: list[float]
    most: list[float]
    limits: list[list[float]]
    floors: list[float | None]
    ceilings: list[float | None]
    holdings: list[float]
    costs: list[float]
    max_turnover: float | None
    trading: bool

    def universe(self) -> Universe:
        n = len(self.mean)
        plain = ("mean", "lower", "upper", "rules", "least", "most", "holdings", "costs")
        return Universe(
            **{name: np.array(getattr(self, name), dtype=float) for name in plain},
            covariance=symmetric(self.covariance, n),
            required=np.array(self.required, dtype=bool),
            allowed=np.ones(n, dtype=bool),
            limits=np.array(self.limits, dtype=float).reshape(-1, n),
            floors=_bounds(self.floors, -np.inf),
            ceilings=_bounds(self.ceilings, np.inf),
            max_turnover=np.inf if self.max_turnover is None else self.max_turnover,
            trading=self.trading,
        )


def _bounds(bounds: list[float | None], none: float) -> Floats:
    return np.array([none if bound is None else bound for bound in bounds], dtype=float)


class StoredSurface(Finite):
    """What ``surface_entry`` wrote."""

    lower_is_better: bool
    weight: float = Field(ge=0, le=1)
    preferences: Preferences | None
    scores: dict[str, float]
    benchmark_score: float | None
    best: float
    digest: str
    assets: list[str]
    compositions: list[list[int]] = Field(min_length=1)
    problem: _Problem

    def above(self, own: Frontier) -> Surface:
        """The surface, whose frontier without a limit is ``own``. Raises ValueError if it is not as it was written."""
        place = {name: i for i, name in enumerate(own.names)}
        if self.scores.keys() != place.keys() or not place.keys() >= set(self.assets):
            raise ValueError('the scores or the assets of the surface are not those of the "assets"')
        scores, assets = (
            {name: self.scores[name] for name in own.names},
            np.array([place[name] for name in self.assets]),
        )
        try:
            scaled = ScoreScale(np.array(list(scores.values())), self.lower_is_better).assets[assets]
            rows = to_rows(self.compositions, max(map(len, self.compositions)))
            pool = Pool(assets, self.problem.universe(), scaled, rows, self.best)
        except (ValueError, IndexError, OverflowError):
            pool = None
        if pool is None or _digest(pool) != self.digest:
            raise ValueError("the numbers of the surface are not those that were written")
        return Surface(
            own, scores, self.lower_is_better, self.weight, self.preferences, self.benchmark_score, _pool=pool
        )
