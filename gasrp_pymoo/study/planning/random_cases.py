"""Random cases, so that studies and notebooks need no outside data."""

import math
from dataclasses import replace

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.qp.weights import top
from gasrp_pymoo.io.case import Case
from gasrp_pymoo.model.benchmark import Benchmark
from gasrp_pymoo.model.constraints import Constraints, Group
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.model import Model, top_composition, universe_of
from gasrp_pymoo.model.universe import top_without_limits
from gasrp_pymoo.model.values import one_of, whole

KINDS = ("plain", "buy_ins", "exact", "classes", "tracking")

MOST_CLASSES, CLASSES_PER_HOLDING = 6, 0.6
"""These set the default number of classes. A case is much easier if each can have the same number of holdings."""


def random_case(
    assets: int = 50,
    *,
    factors: int = 3,
    max_assets: int = 10,
    seed: int = 1,
    kind: str = "plain",
    classes: int | None = None,
) -> Case:
    """A factor-model market in annual units, with constraints, scores from 0 to 100 and a target that can be met.

    The first factor is the market, whose beta is rewarded. Scores lean against return, so the goal has a price.

    Args:
        assets: the number of assets in the market.
        factors: the number of common sources of risk.
        max_assets: how many assets a portfolio may hold. Weights lie from 2% to 25%, or wider if this count needs it.
        seed: the same seed gives the same case.
        kind: "plain", on which algorithms with the neighbourhood search soon tie at the optimum, or one of these
            harder kinds. An equal share is 1 / ``max_assets``.

            - "buy_ins": each asset has its own buy-in, of 0.75 to 1.25 equal shares, and a cap of 1.5 times that.
            - "exact": exactly ``max_assets`` are held, each with 0.9 to 1.1 equal shares.
            - "classes": classes must have equal total weights to within a quarter, and the buy-in is 0.75 equal
              shares. It is easy if the number of classes divides ``max_assets``.
            - "tracking": return and risk are relative to a benchmark that holds every asset. The assets' own risks
              are a quarter of the usual, so it is the factors that a portfolio must match.

        classes: their number, for that kind. The default is six, or fewer if ``max_assets`` is below 9.

    Returns:
        A Case with a model, a goal, and a target return halfway from the average asset's to the greatest feasible one.

    Raises:
        InputError: if an argument is out of range, or ``classes`` comes with another kind or exceeds the assets held.

    Example:
        >>> case = random_case(30, max_assets=5)
        >>> len(case.model.names), case.model.constraints.max_assets
        (30, 5)
    """
    assets, factors = whole(assets, "assets", 1), whole(factors, "factors", 1)
    check_size(assets)
    one_of(kind, "kind", KINDS)
    held = min(whole(max_assets, "max_assets", 1), assets)
    if classes is None:
        classes = min(MOST_CLASSES, math.ceil(CLASSES_PER_HOLDING * held))
    elif kind != "classes" or whole(classes, "classes", 1) > held:
        raise InputError(f'classes goes with kind = "classes", and can be at most the {held} assets held.')
    rng = np.random.default_rng(whole(seed, "seed", 0))
    beta, alpha = rng.uniform(0.5, 1.5, assets), rng.standard_normal(assets)
    loadings = np.column_stack([0.14 * beta, 0.08 * rng.standard_normal((assets, factors - 1))])
    own_risks = rng.uniform(0.12, 0.35, assets) / (4 if kind == "tracking" else 1)
    covariance = loadings @ loadings.T + np.diag(own_risks**2)
    scores = np.clip(55 - 6 * alpha + 16 * rng.standard_normal(assets), 0, 100).round(1)
    names = [f"A{i:0{len(str(assets))}}" for i in range(1, assets + 1)]
    market = Market(0.02 + 0.06 * beta + 0.03 * alpha, covariance, names=names)
    limits = Constraints(max_assets=held, min_weight=min(0.02, 0.5 / held), max_weight=min(max(0.25, 2 / held), 1.0))
    model = _model(kind, market, limits, held, classes, rng)
    universe, best = universe_of(model), top_composition(model)
    greatest = top(universe, best) if kind == "classes" else top_without_limits(universe, best)
    target = (min(universe.mean.mean(), greatest) + greatest) / 2
    return Case(model, Goal(dict(zip(names, scores.tolist(), strict=True))), Preferences(target_return=float(target)))


def _model(kind: str, market: Market, limits: Constraints, held: int, count: int, rng: np.random.Generator) -> Model:
    """The plain limits, made harder. With the default ``count`` of classes, each kind can be met at any size."""
    n = len(market.names)
    if kind == "buy_ins":
        buy_ins = np.minimum(rng.uniform(0.75, 1.25, n) / held, 1.0)
        buy_ins /= max(np.sort(buy_ins)[:held].sum(), 1.0)  # the smallest of them fit into one portfolio
        return Model(market, replace(limits, min_weight=buy_ins, max_weight=np.minimum(1.5 * buy_ins, 1.0)))
    if kind == "exact":
        return Model(market, replace(limits, min_assets=held, min_weight=0.9 / held, max_weight=min(1.1 / held, 1.0)))
    if kind == "classes":
        labels = [f"class {label + 1}" for label in rng.permutation(n) % count]
        classes = Group(by=labels, min_weight=0.75 / count, max_weight=min(1.25 / count, 1.0), name="class")
        return Model(market, replace(limits, min_weight=0.75 / held, groups=[classes]))
    if kind == "tracking":
        return Model(market, limits, benchmark=Benchmark(weights=rng.lognormal(0, 0.5, n), relative=True))
    return Model(market, limits)
