import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms.search import neighbourhood
from gasrp_pymoo.algorithms.search.descent import Effort, descend
from gasrp_pymoo.algorithms.search.moves import Probes, neighbours, shake
from gasrp_pymoo.algorithms.search.seen import Seen
from gasrp_pymoo.frontier.compositions import to_rows
from gasrp_pymoo.model.model import universe_of
from tests import mandates, oracle


def adjacent(first, second):
    return max(len(set(first) - set(second)), len(set(second) - set(first))) == 1


@settings(max_examples=200)
@given(model=oracle.models((5, 8)), pick=st.integers(0, 999), place=st.integers(0, 22))
def test_the_screen_passes_every_better_neighbour_and_none_that_is_infeasible(model, pick, place):
    curves, n = oracle.all_curves(model), len(model.names)
    parent, r = curves[pick % len(curves)], oracle.probe_returns(model)[[place]]
    values = {curve.key: curve.variances_at(r)[0] for curve in curves if adjacent(curve.key, parent.key)}
    threshold = min(parent.variances_at(r)[0], model.market.covariance.max())
    probes = Probes(np.array([0, 1]), r, np.array([threshold]))
    found, promise = neighbours(universe_of(model), to_rows([parent.held], n), probes, Seen(n), n * n)
    passed = {tuple(row[row >= 0].tolist()) for row in found[np.isfinite(promise)]}
    assert (
        {key for key, value in values.items() if value < threshold - 1e-5 * model.market.covariance.max()}
        <= passed
        <= set(values)
    )


@settings(max_examples=150)
@given(mandate=mandates.mandates((5, 7)), pick=st.integers(0, 999))
def test_the_screen_passes_every_better_neighbour_under_limits_and_costs(mandate, pick):
    curves, n = mandates.all_curves(mandate), len(mandate.mean)
    parent, returns = curves[pick % len(curves)], mandate.probe_returns()[::-1][pick % 3 :: 3].copy()
    thresholds = np.minimum(parent.variances_at(returns), mandate.covariance.max()) * (1 + pick % 2 / 4)
    probes = Probes(np.array([0, 3]), returns, thresholds)
    found, bounds = neighbours(universe_of(mandate.model), to_rows([parent.held], n), probes, Seen(n), n * n)
    passed = [tuple(row[row >= 0].tolist()) for row in found[np.isfinite(bounds)]]
    slack = 1e-5 * mandate.covariance.max()
    for curve in (curve for curve in curves if adjacent(curve.key, parent.key)):
        # An asset that is added and then gets no weight is no move, however good the parent is.
        to_beat = (
            np.minimum(thresholds, parent.variances_at(returns)) if len(curve.key) > len(parent.key) else thresholds
        )
        assert curve.key in passed or not (curve.variances_at(returns) < to_beat - slack).any()
    assert len(set(passed)) == len(passed)


def test_a_descent_ends_in_a_local_optimum():
    model, rng = gp.random_case(14, max_assets=4).model, np.random.default_rng(1)
    curves, r = oracle.all_curves(model), np.array([model.market.mean.mean()])
    starts = shake(universe_of(model), to_rows([np.arange(4)] * 10, 4), rng)
    ends, variances, _ = descend(universe_of(model), starts, r.repeat(10), np.zeros(10, bool), Effort(10**6))
    for end, variance in zip(ends, variances, strict=True):
        near = [
            curve.variances_at(r)[0]
            for curve in curves
            if len(set(curve.key) ^ set(end[end >= 0])) <= 2 and len(set(curve.key) - set(end)) <= 1
        ]
        assert variance == pytest.approx(min(near))


@settings(max_examples=50)
@given(oracle.models((5, 9)))
def test_a_shake_keeps_rows_feasible_and_sorted(model):
    rows = to_rows(oracle.feasible_compositions(model.market, model.constraints), len(model.names))
    for row in shake(universe_of(model), rows, np.random.default_rng(0)):
        held = row[: (row >= 0).sum()]
        assert (np.diff(held, prepend=-1) > 0).all()
        assert oracle.is_feasible(model.market, model.constraints, held)


def test_seen_tells_new_rows_from_old_as_it_grows():
    seen, known, rng = Seen(12), set(), np.random.default_rng(0)
    for _ in range(20):
        rows = to_rows([np.flatnonzero(y) for y in rng.random((200, 12)) < 0.5 if y.any()], 12)
        for row, new in zip(map(tuple, rows), seen.add(rows), strict=True):
            assert new == (row not in known)
            known.add(row)


@pytest.mark.parametrize("algorithm", ["hybrid", "moead+search"])
@pytest.mark.parametrize("budget", [7, 150, 3000])
def test_every_trace_counts_and_none_goes_beyond_the_budget(monkeypatch, algorithm, budget):
    traced = []

    def watch(name, count):
        work = getattr(neighbourhood, name)

        def counting(*args):
            out = work(*args)
            traced.append(count(args[1], out))
            return out

        monkeypatch.setattr(neighbourhood, name, counting)

    watch("trace_rows", lambda rows, _: len(rows))
    watch("neighbours", lambda rows, _: len(rows))
    watch("descend", lambda _, out: out[2])
    frontier = gp.efficient_frontier(
        gp.random_case(40).model, algorithm=algorithm, tracer="compiled", evaluations=budget
    )
    assert frontier.run.evaluations == budget
    assert sum(traced) <= max(budget - 20, 0)
    assert len(frontier.compositions) + len(frontier.subefficient) <= budget
