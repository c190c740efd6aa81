"""Small random markets, and answers for them by enumeration and by solvers that are not the package's."""

import itertools
import warnings
from unittest import mock

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

import gasrp_pymoo as gp
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.model.model import universe_of

KINDS = ["plain", "tied", "all_tied", "twins", "clones", "cash", "two_cash", "few_periods", "hedge", "round", "scaled"]
BOUNDS = ["loose", "own", "tight", "equal", "no_buy_in", "some_fixed", "groups"]


def random_market(rng, n, kind):
    returns = rng.normal(size=(3 if kind == "few_periods" else 3 * n, n)) * rng.uniform(0.5, 2, n)
    returns += rng.normal(size=(len(returns), 1)) * rng.uniform(0, 1, n)
    mean = rng.uniform(-0.2, 1, n)
    if kind in ("twins", "clones"):
        returns[:, 1] = returns[:, 0]
    if kind == "twins":
        mean[1] = mean[0]
    if kind in ("tied", "round"):
        mean = np.round(mean * 3) / 3
    if kind == "all_tied":
        mean[:] = mean[0]
    if kind in ("cash", "two_cash"):
        returns[:, : 1 + (kind == "two_cash")] = 0
    if kind == "hedge":
        returns[:, 1] = -returns[:, 0]
    if kind == "scaled":
        returns *= 10.0 ** rng.uniform(-2, 0.5, n)
    covariance = np.diag(rng.integers(1, 3, n)) + 1.0 if kind == "round" else np.cov(returns.T)
    return gp.Market(mean * 10.0 ** rng.integers(-4, 2), covariance * 10.0 ** rng.integers(-7, 3))


def principal_covariance(returns, count):
    """The largest components of the correlation matrix, with each asset's own variance on the diagonal."""
    sample = np.cov(returns.T)
    risks = np.sqrt(sample.diagonal())
    scale = np.outer(risks, risks)
    values, vectors = np.linalg.eigh(sample / np.where(scale > 0, scale, 1))
    covariance = (vectors[:, -count:] * values[-count:]) @ vectors[:, -count:].T * scale
    np.fill_diagonal(covariance, sample.diagonal())
    return covariance


def random_constraints(rng, n, bounds):
    least, most = sorted(rng.integers(1, n + 1, 2).tolist())
    limits = {"min_assets": least, "max_assets": most, "min_weight": 0.05, "max_weight": 1.0}
    if bounds == "own":
        limits |= {"min_weight": rng.uniform(0.01, 0.3, n), "max_weight": rng.uniform(0.3, 0.8, n)}
    if bounds == "tight":
        limits |= {"min_weight": rng.choice([0.1, 0.2, 0.25], n), "max_weight": rng.choice([0.25, 0.3, 0.5], n)}
    if bounds == "equal":
        limits |= {"min_weight": 1 / most, "max_weight": 1 / most}
    if bounds == "no_buy_in":
        limits |= {"min_assets": 1, "min_weight": 0.0, "max_weight": rng.choice([0.5, 1.0])}
    if bounds == "some_fixed":
        limits |= {"min_weight": 0.2, "max_weight": rng.choice([0.2, 0.6], n)}
    if bounds == "groups":
        names = [str(i + 1) for i in rng.permutation(n)]
        groups = [gp.Group(names[1:4], max_assets=int(rng.integers(1, 3))), gp.Group(names[3:], min_assets=1)]
        limits |= {"require": names[: rng.integers(2)], "exclude": names[1 : rng.integers(3)], "groups": groups}
    return gp.Constraints(**limits)


def random_model(seed, kind="plain", bounds="loose", n=6):
    rng = np.random.default_rng(seed)
    market = random_market(rng, n, kind)
    while True:
        constraints = random_constraints(rng, n, bounds)
        if n > 12 or feasible_compositions(market, constraints):
            try:
                with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
                    return gp.Model(market, constraints)
            except gp.InputError:
                if n <= 12:
                    raise


def models(sizes=(4, 7)):
    seeds = st.integers(0, 2**32 - 1)
    return st.builds(random_model, seeds, st.sampled_from(KINDS), st.sampled_from(BOUNDS), st.integers(*sizes))


def bounds_of(market, constraints):
    for bound in (constraints.min_weight, constraints.max_weight):
        yield np.full(len(market.names), [bound[name] for name in market.names] if isinstance(bound, dict) else bound)


def is_feasible(market, constraints, held):
    lower, upper = bounds_of(market, constraints)
    names = {market.names[i] for i in held}
    return (
        constraints.min_assets <= len(held) <= (constraints.max_assets or len(held))
        and lower[list(held)].sum() <= 1 + 1e-12
        and upper[list(held)].sum() >= 1 - 1e-12
        and set(constraints.require) <= names
        and names.isdisjoint(constraints.exclude)
        and all(
            group.min_assets
            <= len(names & set(group.assets))
            <= (len(held) if group.max_assets is None else group.max_assets)
            for group in constraints.groups
        )
    )


def feasible_compositions(market, constraints):
    n = len(market.names)
    subsets = (held for count in range(1, n + 1) for held in itertools.combinations(range(n), count))
    return [np.array(held) for held in subsets if is_feasible(market, constraints, held)]


def least_variances(model, held, returns):
    """For each return r, the least variance of a composition with a return of at least r.

    The optimum of a convex QP is a stationary point of some face, so try every face: each weight free or on a bound,
    and the return binding or not.
    """
    market = model.market
    lower, upper = (bound[held] for bound in bounds_of(market, model.constraints))
    unit, scale = market.covariance.diagonal().max() or 1.0, np.abs(market.mean).max() or 1.0
    covariance, mean, returns = market.covariance[np.ix_(held, held)] / unit, market.mean[held] / scale, returns / scale
    best = np.full(len(returns), np.inf)
    for face in itertools.product(
        *[(0,) if low == high else (0, 1) if high == 1 else (0, 1, 2) for low, high in zip(lower, upper, strict=True)]
    ):
        free = np.array(face) == 1
        fixed = np.where(free, 0.0, np.where(np.array(face) == 0, lower, upper))
        if (fixed + free * lower).sum() > 1 + 1e-12 or (fixed + free * upper).sum() < 1 - 1e-12:
            continue
        for binding in (1, 2):
            rows = np.array([np.ones(len(held)), mean])[:binding]
            targets = np.array([np.ones(len(returns)), returns])[:binding] - (rows @ fixed)[:, None]
            system = np.block(
                [[covariance[np.ix_(free, free)], rows[:, free].T], [rows[:, free], np.zeros((binding, binding))]]
            )
            forces = np.tile(-(covariance @ fixed)[free, None], len(returns))
            x = np.tile(fixed, (len(returns), 1))
            x[:, free] = np.linalg.lstsq(system, np.vstack([forces, targets]), rcond=1e-14)[0][: free.sum()].T
            good = ((x >= lower - 1e-11) & (x <= upper + 1e-11)).all(axis=1)
            good &= (abs(x.sum(axis=1) - 1) < 1e-10) & (x @ mean >= returns - 1e-11)
            best[good] = np.minimum(best, np.einsum("pi,ij,pj->p", x, covariance, x))[good]
    return np.maximum(best, 0) * unit


def enumerated_variances(model, returns):
    return np.min(
        [least_variances(model, held, returns) for held in feasible_compositions(model.market, model.constraints)],
        axis=0,
    )


def probe_returns(model, count=23):
    """Returns from below the least mean to above the greatest, off the round numbers at which frontiers jump."""
    mean = model.market.mean
    span = np.ptp(mean) or np.abs(mean).max() or 1.0
    return mean.min() + span * (np.linspace(-0.05, 1.02, count) + np.pi * 1e-4)


def assert_same_variances(model, found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-12 * model.market.covariance.diagonal().max())


def assert_feasible_weights(model, assets, weights):
    held = [model.names.index(name) for name in assets]
    lower, upper = (bound[held] for bound in bounds_of(model.market, model.constraints))
    assert is_feasible(model.market, model.constraints, held)
    assert abs(sum(weights) - 1) < 1e-9
    assert (np.array(weights) >= lower - 1e-9).all()
    assert (np.array(weights) <= upper + 1e-9).all()


def assert_sound(model, frontier):
    """Every arc is what its weights say, and no arc is dominated."""
    mean, covariance = model.market.mean, model.market.covariance
    r_slack, v_slack = 1e-10 * np.abs(mean).max(), 1e-12 * covariance.diagonal().max()
    last_return, last_variance = -np.inf, 0.0
    for arc in frontier.arcs:
        held = [model.names.index(name) for name in arc.assets]
        start, end = np.array(arc.weights_at_r_min), np.array(arc.weights_at_r_max)
        assert arc.r_min <= arc.r_max
        assert arc.r_min >= last_return - r_slack
        for t in (0, 0.01, 0.5, 1):
            x = start + t * (end - start)
            r, variance = mean[held] @ x, x @ covariance[np.ix_(held, held)] @ x
            assert_feasible_weights(model, arc.assets, x)
            assert abs(r - (arc.r_min + t * (arc.r_max - arc.r_min))) <= r_slack
            terms = np.array([arc.a * r * r, arc.b * r, arc.c])
            assert abs(terms.sum() - variance) <= 1e-8 * variance + 1e-12 * abs(terms).sum() + v_slack
            assert variance >= last_variance * (1 - 1e-8) - v_slack
            last_return, last_variance = r, variance


def assert_true_certificate(frontier, truth, return_scale, variance_scale):
    intervals = frontier.certificate.intervals
    assert (intervals[0].r_min, intervals[-1].r_max) == frontier.return_range
    assert abs(intervals[-1].r_max - truth.return_range[1]) <= 1e-11 * return_scale
    assert all(first.r_max == second.r_min for first, second in itertools.pairwise(intervals))
    ends = [r for arc in truth.arcs for r in (arc.r_min, (arc.r_min + arc.r_max) / 2, arc.r_max)]
    spread = np.linspace(truth.return_range[0] - 0.01 * return_scale, truth.return_range[1], 200)
    returns = np.concatenate([spread, ends, [interval.r_max for interval in intervals]])
    for interval in intervals:
        inside = returns[(returns <= interval.r_max) & ((returns >= interval.r_min) | (interval is intervals[0]))]
        if interval.gap is not None:
            bound = frontier.variance_at(inside) / (1 + interval.gap)
            assert (bound <= truth.variance_at(inside) + 1e-13 * variance_scale).all()


def searching_small_markets():
    """Within this block the search does not simply enumerate a small market."""
    return mock.patch("gasrp_pymoo.algorithms.search.neighbourhood.FEW_COMPOSITIONS", 0)


def all_curves(model):
    """By the package's tracer, which its own tests hold to ``least_variances``."""
    return [trace_compiled(universe_of(model), held) for held in feasible_compositions(model.market, model.constraints)]


def whole_frontier(model):
    return assemble(model, all_curves(model), Run())


def memberships(model, goal, result, weights):
    """Section 2.3 for rows of weights over all assets, given the result's frontier and tolerances."""
    wish, frontier = result.preferences, result.frontier
    scores = goal.scores_for(model.names)
    degrees = scores.max() - scores if goal.lower_is_better else scores - min(scores.min(), 0)
    r, risk = weights @ model.market.mean, np.sqrt(np.einsum("pi,ij,pj->p", weights, model.market.covariance, weights))
    acceptable = np.minimum(
        1 + (r - wish.target_return) / wish.return_tolerance, 1 + (wish.target_risk - risk) / wish.risk_tolerance
    )
    losses = (
        (frontier.return_at(risk) - r) / wish.efficiency_return_tolerance,
        (risk - frontier.risk_at(r)) / wish.efficiency_risk_tolerance,
    )
    good = goal.weight * (weights @ degrees) / greatest_by_lp(model, degrees) + (1 - goal.weight) * np.clip(
        1 - np.maximum(*losses), 0, 1
    )
    return np.clip(np.minimum(acceptable, good), 0, 1)


def greatest_by_lp(model, values):
    bounds = np.column_stack(list(bounds_of(model.market, model.constraints)))
    compositions = feasible_compositions(model.market, model.constraints)
    return max(
        -linprog(-values[held], A_eq=np.ones((1, len(held))), b_eq=[1], bounds=bounds[held]).fun
        for held in compositions
    )
