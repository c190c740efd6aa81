"""A subclass's own objectives and constraints, bare and under pymoo's wrappers, are honoured or warned of."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.mixed import MixedVariableGA
from pymoo.decomposition.weighted_sum import WeightedSum
from pymoo.optimize import minimize
from pymoo.problems.multi_to_single import MultiToSingleObjective

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import PaperNSGA2, known_fronts
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems import CompositionProblem, PortfolioProblem
from tests import oracle

pytestmark = pytest.mark.filterwarnings("error::gasrp_pymoo.InputWarning")

CASE = gp.random_case(9, max_assets=5)
MODEL, BEST = CASE.model, int(np.argmax(CASE.model.market.mean))


class WithoutTheBest(CompositionProblem):
    def __init__(self):
        super().__init__(MODEL, tracer="compiled", n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["G"] = float(x[BEST])


class OwnRisk(CompositionProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["F"][0] = x @ np.arange(len(x))


def summed(problem):
    return MultiToSingleObjective(problem, WeightedSum(), {"weights": np.ones(3)})


WRAPPERS = {
    "objective": (ConstraintsAsObjective, NSGA2),
    "sum": (summed, GA),
}


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(known_fronts, "COMPROMISE_EVALUATIONS", 100)


def run(problem, kind=NSGA2, search=None):
    archive = gp.ArcArchive(search=search)
    return minimize(problem, kind(20, **composition_operators()), ("n_gen", 3), evaluator=archive, seed=1), archive


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_constraints_that_a_wrapper_hides_keep_compositions_off_the_frontier(wrapper):
    wrap, kind = WRAPPERS[wrapper]
    problem = wrap(WithoutTheBest())
    res, archive = run(problem, kind, gp.NeighbourhoodSearch())
    expected = assemble(MODEL, [curve for curve in oracle.all_curves(MODEL) if BEST not in curve.held], Run())
    assert archive.frontier().compositions == expected.compositions
    everything = np.array([np.isin(range(9), curve.held) for curve in oracle.all_curves(MODEL)])
    assert problem.frontier(everything).compositions == expected.compositions
    assert all(MODEL.names[BEST] not in assets for assets in problem.frontier(res.pop).compositions)


def test_so_do_those_that_have_become_a_penalty():
    _, archive = run(ConstraintsAsPenalty(summed(WithoutTheBest()), penalty=0.0), GA)
    with pytest.warns(gp.InputWarning, match="objectives of its own"):  # the weighted sum
        assert all(MODEL.names[BEST] not in assets for assets in archive.frontier().compositions)


def test_the_front_under_a_wrapper_is_the_feasible_one_with_no_violation():
    front = ConstraintsAsObjective(WithoutTheBest()).pareto_front()
    assert np.array_equal(front[:, 1:], WithoutTheBest().pareto_front())
    assert not front[:, 0].any()
    assert front[:, -1].min() > 1e-3  # the greatest return is out of reach


def test_what_knows_only_the_model_warns_of_such_a_frontier_even_once_it_is_saved(tmp_path):
    gp.Result(run(WithoutTheBest())[1].frontier()).save(tmp_path)
    frontier = gp.load_result(tmp_path).frontier
    for call in (
        lambda: gp.certify(MODEL, frontier),
        lambda: gp.solve(MODEL, CASE.goal, CASE.preferences, frontier=frontier, alternatives=0),
        lambda: gp.esg_frontier(MODEL, CASE.goal, frontier=frontier, levels=[0]),
    ):
        with pytest.warns(gp.InputWarning, match="own constraints"):
            call()


def test_what_goes_by_the_curves_warns_of_an_own_risk():
    problem = OwnRisk(MODEL, tracer="compiled")
    res, archive = run(problem)
    for call in (
        archive.frontier,
        lambda: problem.frontier(res),
        lambda: minimize(problem, PaperNSGA2(), ("n_gen", 1), seed=1),
        lambda: minimize(ConstraintsAsObjective(WithoutTheBest()), PaperNSGA2(), ("n_gen", 1), seed=1),
    ):
        with pytest.warns(gp.InputWarning, match="objectives of its own"):
            call()
    assert np.array_equal(problem.pareto_front()[:, 0], problem.pareto_set() @ np.arange(9))


def test_a_subclass_that_traces_nothing_is_told_so():
    class Flat(CompositionProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.zeros(3)

    with pytest.raises(gp.InputError, match="super"):
        run(Flat(MODEL))


class OnWeights(PortfolioProblem):
    def __init__(self, goal=None, risk=None, cap=None):
        super().__init__(MODEL, goal)
        self.risk, self.cap, self.n_ieq_constr = risk, cap, int(cap is not None)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        if self.risk:
            out["F"][:, 0] = self.risk(self.weights(X))
        if self.cap is not None:
            out["G"] = self.weights(X)[:, BEST] - self.cap


@pytest.mark.parametrize("goal", [None, CASE.goal])
def test_a_front_on_weights_stands_only_where_the_subclass_leaves_it_alone(goal):
    usual = PortfolioProblem(MODEL, goal).pareto_front()
    assert np.array_equal(OnWeights(goal, cap=0.5).pareto_front(), usual)
    for problem in (OnWeights(goal, risk=lambda W: W.max(axis=1)), ConstraintsAsObjective(OnWeights(goal, cap=0.1))):
        with pytest.warns(gp.InputWarning, match="no Pareto front is known"):
            assert problem.pareto_front() is None


def test_a_frontier_on_weights_meets_hidden_constraints_or_warns():
    X, capped = np.random.default_rng(1).random((60, 9)), ConstraintsAsObjective(OnWeights(cap=0.1))
    frontier = capped.frontier(X)
    assert max(frontier.weights_at(arc.r_min).iloc[BEST] for arc in frontier.arcs) <= 0.1
    with pytest.warns(gp.InputWarning, match="may break the G and H"):
        capped.frontier(X, exact=True)
    with pytest.warns(gp.InputWarning, match="objectives of its own"):
        OnWeights(risk=lambda W: W.max(axis=1)).frontier(X)


@pytest.mark.parametrize(
    "call",
    [
        lambda: gp.efficient_frontier(MODEL, algorithm=MixedVariableGA()),
        lambda: gp.compare([MODEL], ["pymoo.core.mixed:MixedVariableGA"], evaluations=10),
        lambda: minimize(CompositionProblem(MODEL), MixedVariableGA(), ("n_gen", 2)),
        lambda: gp.solve(MODEL, CASE.goal, CASE.preferences, weights_algorithm=MixedVariableGA()),
        lambda: minimize(PortfolioProblem(MODEL), MixedVariableGA(), ("n_gen", 2)),
    ],
)
def test_mixed_variables_get_a_message(call):
    with pytest.raises(gp.InputError, match="Use NSGA2"):
        call()
    assert not hasattr(PortfolioProblem(MODEL), "vars")


def test_a_penalty_that_only_the_curves_would_pay_is_warned_of():
    class Capped(PortfolioProblem):
        def _evaluate(self, X, out):
            super()._evaluate(X, out)
            out["F"] += np.maximum(self.weights(X).max(axis=1, keepdims=True) - 0.3, 0)

    problem = Capped(gp.Model(gp.random_case(8).model.market, gp.Constraints(max_assets=4)))
    X = np.array([[1, 1, 1, 1, 0, 0, 0, 0]])
    assert problem.frontier(X).arcs[0].weights_at_r_min == pytest.approx([0.25] * 4)
    with pytest.warns(gp.InputWarning, match="objectives of its own"):
        problem.frontier(X, exact=True)
