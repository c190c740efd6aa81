"""Small random mandates, and their answers by enumeration, linear programs and Clarabel's QP solver.

A ``Mandate`` is written out here from the meaning of each key, and shares no code with the package.
"""

import itertools
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property

import clarabel
import highspy
import numpy as np
from hypothesis import strategies as st
from scipy import sparse

import gasrp_pymoo as gp
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.model.model import universe_of
from tests import oracle

STYLES = ["sectors", "equalities", "redundant", "exposures", "tight", "tracking", "costs", "turnover", "everything"]
BOUNDS = ["loose", "own", "tight", "no_buy_in", "some_fixed", "groups"]
SIMPLEX = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
}


@dataclass
class Mandate:
    market: gp.Market
    constraints: gp.Constraints
    benchmark: gp.Benchmark
    rebalance: gp.Rebalance | None
    rows: list  # of (coefficients, least, most)
    mean: np.ndarray
    covariance: np.ndarray
    holdings: np.ndarray
    cost: np.ndarray
    max_turnover: float
    counts: gp.Constraints  # the constraints without the limits on weights
    _inequalities: dict = field(default_factory=dict, init=False)

    @cached_property
    def model(self):
        with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
            return gp.Model(self.market, self.constraints, benchmark=self.benchmark, rebalance=self.rebalance)

    @cached_property
    def compositions(self):
        candidates = oracle.feasible_compositions(self.market, self.counts)
        return [held for held in candidates if self.greatest(held) is not None]

    @cached_property
    def scale(self):
        return np.abs(self.market.mean).max() + self.cost.max() or 1.0

    def net_return(self, x):
        return x @ self.mean - np.abs(x - self.holdings) @ self.cost

    def inequalities(self, held):
        """G and h of G z <= h, for z = (weights, purchases), and the net return as a vector and a constant."""
        if (key := tuple(held)) not in self._inequalities:
            self._inequalities[key] = self._write_out(held)
        return self._inequalities[key]

    def _write_out(self, held):
        k = len(held)
        lower, upper = (bound[held] for bound in oracle.bounds_of(self.market, self.counts))
        G = [np.kron([[-1, 0], [1, 0], [0, -1], [1, -1]], np.eye(k)), np.arange(2 * k) >= k]
        h = [-lower, upper, np.zeros(k), self.holdings[held], self.max_turnover]
        for row, least, most in self.rows:
            for sign, bound in ((-1, least), (1, most)):
                if np.isfinite(bound):
                    size = np.abs(row).max() or 1.0
                    G.append(np.append(sign * row[held] / size, np.zeros(k)))
                    h.append(sign * bound / size)
        gain = np.append(self.mean[held] + self.cost[held], -2 * self.cost[held])
        return np.vstack(G), np.hstack(h), gain, -self.cost @ self.holdings

    def best_portfolio(self, held, values=None):
        """The weights of all assets at a composition's greatest net return, or ``values @ x``; None if infeasible."""
        G, h, gain, _ = self.inequalities(held)
        k, size = len(held), len(gain)
        gain = gain if values is None else np.append(values[held], np.zeros(k))
        solver = highspy.Highs()
        for option in SIMPLEX.items():
            solver.setOptionValue(*option)
        solver.addVars(size, np.full(size, -np.inf), np.full(size, np.inf))
        solver.changeColsCost(size, np.arange(size, dtype=np.int32), -gain / (np.abs(gain).max() or 1.0))
        A = np.vstack([np.arange(size) < k, G])
        rows, columns = np.nonzero(A)
        starts = np.searchsorted(rows, np.arange(len(A)))
        solver.addRows(len(A), np.append(1, h - np.inf), np.append(1, h), len(rows), starts, columns, A[rows, columns])
        solver.run()
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self._over_all_assets(held, solver.getSolution().col_value) if solved else None

    def greatest(self, held, values=None):
        """The greatest net return of a composition, or ``values @ x``; None if it is infeasible."""
        x = self.best_portfolio(held, values)
        return None if x is None else self.net_return(x) if values is None else values @ x

    def least_risky(self, held, returns, values=None, floors=None):
        """A row of weights of all assets for each least return, and least ``values @ x``, which must be in reach."""
        G, h, gain, constant = self.inequalities(held)
        k, unit = len(held), self.covariance.diagonal().max() or 1.0
        values, floors = (np.zeros(len(self.mean)), -np.ones(len(returns))) if values is None else (values, floors)
        P = np.zeros((2 * k, 2 * k))
        P[:k, :k] = np.triu(self.covariance[np.ix_(held, held)]) / unit
        # What all means have in common is taken off, or the return's row could be nearly that of the budget.
        common = gain[:k].mean()
        gain, constant = gain - common * (np.arange(2 * k) < k), constant + common
        size = max(np.abs(gain).max(), 1e-6 * self.scale)
        A = np.vstack([np.arange(2 * k) < k, G, -gain / size, np.append(-values[held], np.zeros(k))])
        P, A, settings = sparse.csc_matrix(P), sparse.csc_matrix(A), clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        cones, found = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(h) + 2)], []
        for r, floor in zip(returns, floors, strict=True):
            b = np.concatenate([[1], h + 1e-11, [min((constant - r) / size, 10), -floor]])
            for step in (0.99, 0.8, 0.5):  # shorter steps, where it gets stuck
                settings.max_step_fraction = step
                answer = clarabel.DefaultSolver(P, np.zeros(2 * k), A, b, cones, settings).solve()
                if answer.status == clarabel.SolverStatus.Solved or abs(answer.obj_val - answer.obj_val_dual) < 1e-10:
                    break
            found.append(self._over_all_assets(held, answer.x))
        return np.reshape(found, (-1, len(self.mean)))

    def least_variances(self, held, returns):
        variances, reached = np.full(len(returns), np.inf), returns <= self.greatest(held)
        variances[reached] = self.variances(self.least_risky(held, returns[reached]))
        return variances

    def variances(self, X):
        return np.maximum(((X @ self.covariance) * X).sum(axis=-1), 0)

    def _over_all_assets(self, held, variables):
        x = np.zeros(len(self.mean))
        x[held] = variables[: len(held)]
        return x

    def probe_returns(self, count=9):
        low, high = (self.mean - 2 * self.cost.max()).min(), self.mean.max()
        span = high - low if high - low > 1e-9 * self.scale else self.scale
        return low + span * (np.linspace(-0.02, 0.95, count) + np.pi * 1e-4)

    def assert_same_variances(self, found, expected):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8 * self.covariance.diagonal().max())

    def full(self, assets, weights):
        """The weights over all assets, once they are seen to meet every constraint."""
        held = [self.market.names.index(name) for name in assets]
        x = np.zeros(len(self.mean))
        x[held] = weights
        G, h, _, _ = self.inequalities(held)
        assert oracle.is_feasible(self.market, self.counts, held)
        assert abs(x.sum() - 1) < 1e-9
        assert (G @ np.r_[x[held], np.maximum(x - self.holdings, 0)[held]] <= h + 1e-8).all()
        return x

    def assert_sound(self, frontier):
        """Every arc is feasible and is what its weights say, and none is dominated."""
        slack, last = 1e-12 * self.covariance.diagonal().max(), 0.0
        for arc in frontier.arcs:
            start, end = self.full(arc.assets, arc.weights_at_r_min), self.full(arc.assets, arc.weights_at_r_max)
            for t in (0, 0.3, 1):
                x, d = start + t * (end - start), t * (arc.r_max - arc.r_min)
                variance = x @ self.covariance @ x
                assert abs(self.net_return(x) - arc.r_min - d) <= 1e-9 * self.scale
                assert (
                    abs(arc.variance_at_r_min + (arc.slope_at_r_min + arc.a * d) * d - variance)
                    <= 1e-8 * variance + slack
                )
                assert variance >= last * (1 - 1e-8) - slack
                last = variance


def any_mandate(rng, n, kind, bounds, style):
    """A mandate that may be infeasible. Its numbers are round, so that limits often bind at the same corner."""
    market, counts = oracle.random_market(rng, n, kind), oracle.random_constraints(rng, n, bounds)
    caps = rng.integers(1, 5, n) * 1.0
    index, labels, groups, exposures, rows = caps / caps.sum(), rng.integers(3, size=n), [], [], []
    sectors = [(labels == label) * 1.0 for label in np.unique(labels)]

    def limit_sectors(least, most):
        groups.append(gp.Group(by=labels.tolist(), min_weight=least, max_weight=most))
        rows.extend((sector, least, most) for sector in sectors)

    def limit_average(values, least, most):
        exposures.append(gp.Exposure(values, min=least, max=most))
        rows.append((values, least, most))

    if style in ("sectors", "redundant", "everything"):
        limit_sectors(rng.choice([0, 0.1, 0.2, 0.25]), rng.choice([0.4, 0.5, 0.6, 0.75]))
    if style == "equalities":
        shares = rng.multinomial(10 - len(sectors), np.ones(len(sectors)) / len(sectors)) / 10 + 0.1
        table = {"groups": dict(zip(map(str, np.unique(labels)), shares.clip(0, 1), strict=True))}
        groups.append(gp.Group(by=labels.tolist(), min_weight=table, max_weight=table))
        rows.extend(zip(sectors, shares, shares, strict=True))
        if rng.random() < 0.5:
            limit_average(rng.integers(4, size=n) * 1.0, 1.5, 1.5)
    if style == "redundant":
        limit_sectors(*rows[0][1:])
        limit_average(3 - 2 * sectors[0], 3 - 2 * rows[0][2], 3.0)
        limit_average(np.full(n, 7.0), 7.0, 7.0)
        limit_average(market.mean, market.mean.min(), np.median(market.mean))
    if style in ("exposures", "everything"):
        limit_average(rng.normal(size=n), -0.3, 0.3)
        carbon = rng.lognormal(4, 1.5, n)
        exposures.append(gp.Exposure(carbon, max_ratio=0.8))
        rows.append((carbon, -np.inf, 0.8 * carbon @ index))
    if style == "tight":
        for values in rng.normal(size=(3, n)):
            limit_average(values, values @ index - 0.02, values @ index + 0.02)
    relative = style == "tracking" or (style == "everything" and rng.random() < 0.5)
    if style == "tracking":
        groups.append(gp.Group(by=labels.tolist(), max_deviation=0.1))
        rows.extend((sector, sector @ index - 0.1, sector @ index + 0.1) for sector in sectors)
    holdings, cost, turnover, rebalance = np.zeros(n), np.zeros(n), None, None
    if style in ("costs", "turnover", "everything"):
        holdings = rng.multinomial(rng.choice([8, 10]), rng.dirichlet(np.ones(n))) / 10
        cost = rng.choice([0, 0.05, 0.3], n) * min(np.abs(market.mean).max(), 1) * (style == "costs" or rng.integers(2))
        turnover = None if style == "costs" else rng.choice([0, 0.2, 0.3, 0.5])
        rebalance = gp.Rebalance(holdings, max_turnover=turnover, cost=cost)
    change = np.eye(n) - relative * index
    constraints = gp.Constraints(**(vars(counts) | {"groups": [*counts.groups, *groups], "exposures": exposures}))
    benchmark = gp.Benchmark(weights=caps, relative=relative)
    moments = change @ market.mean, change @ market.covariance @ change.T
    limit = 2.0 if turnover is None else turnover
    return Mandate(market, constraints, benchmark, rebalance, rows, *moments, holdings, cost, limit, counts)


def random_mandate(seed, kind="plain", bounds="loose", style="sectors", n=6):
    rng = np.random.default_rng(seed)
    for attempt in itertools.count():
        mandate = any_mandate(rng, n, kind, bounds if attempt < 30 else "loose", style)
        candidates = oracle.feasible_compositions(mandate.market, mandate.counts)
        if any(mandate.greatest(held) is not None for held in candidates[::-1][:12]):
            return mandate


def tight_mandate(rng, n, style):
    """One with at most five holdings, in which the limits on weights rule out most compositions."""
    while True:
        mandate = any_mandate(rng, n, "plain", "loose", style)
        counts = gp.Constraints(max_assets=5, min_weight=0.08, max_weight=0.4)
        limits = {key: getattr(mandate.constraints, key) for key in ("groups", "exposures")}
        mandate = replace(mandate, counts=counts, constraints=replace(counts, **limits))
        if any(mandate.greatest(np.sort(rng.choice(n, 5, replace=False))) is not None for _ in range(20)):
            return mandate


def mandates(sizes=(4, 6)):
    choices = (st.sampled_from(each) for each in (oracle.KINDS, BOUNDS, STYLES))
    return st.builds(random_mandate, st.integers(0, 2**32 - 1), *choices, st.integers(*sizes))


def all_curves(mandate):
    """By the package's tracer and its test of feasibility, which their own tests hold to the solvers above."""
    model, n = mandate.model, len(mandate.mean)
    candidates = oracle.feasible_compositions(mandate.market, mandate.counts)
    verdicts = model.is_feasible([np.isin(np.arange(n), held) for held in candidates])
    return [trace_compiled(universe_of(model), held) for held, ok in zip(candidates, verdicts, strict=True) if ok]


def whole_frontier(mandate):
    return assemble(mandate.model, all_curves(mandate), Run())
