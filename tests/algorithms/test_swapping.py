import copy
import pickle
import warnings
from multiprocessing import get_context

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.age import AGEMOEA
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.util.ref_dirs import get_reference_directions

import gasrp_pymoo as gp
from gasrp_pymoo.algorithms import HybridNSGA2, PaperNSGA2
from gasrp_pymoo.algorithms.catalogue import STOCK
from gasrp_pymoo.operators import CompositionRepair, composition_operators
from gasrp_pymoo.problems import CompositionProblem
from gasrp_pymoo.problems.composition import N_OBJ
from tests import oracle

KINDS = [NSGA2, SMSEMOA, NSGA3, MOEAD, AGEMOEA, RVEA, SPEA2, PaperNSGA2, HybridNSGA2]


@pytest.fixture(scope="module")
def model():
    return gp.random_case(25, max_assets=6).model


def build(kind):
    size = (
        {"ref_dirs": get_reference_directions("das-dennis", N_OBJ, n_partitions=5)}
        if kind in (NSGA3, MOEAD, RVEA)
        else {"pop_size": 20}
    )
    return kind(**size, **composition_operators())


def run(model, algorithm, seed=1, archive=None, runner=None, **options):
    archive = archive or gp.ArcArchive()
    problem = CompositionProblem(model, tracer="compiled", elementwise_runner=runner)
    return minimize(problem, algorithm, ("n_gen", 6), evaluator=archive, seed=seed, **options), archive


def evaluated(archive):
    frontier = archive.frontier()
    return {*frontier.compositions, *(other.assets for other in frontier.subefficient)}


@pytest.mark.parametrize("kind", KINDS)
def test_runs_through_minimize_with_seeds_callbacks_and_history(model, kind):
    generations = []
    result, archive = run(model, build(kind), save_history=True, callback=lambda each: generations.append(each.n_gen))
    assert generations == [1, 2, 3, 4, 5, 6]
    assert model.is_feasible(result.X).all()
    oracle.assert_sound(model, archive.frontier())
    sizes = [len(evaluated(entry.evaluator)) for entry in result.history]
    assert sizes == sorted(set(sizes))
    assert evaluated(result.history[-1].evaluator) == evaluated(archive)
    assert evaluated(run(model, build(kind))[1]) == evaluated(archive) != evaluated(run(model, build(kind), seed=2)[1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpoint_resumes_to_the_same_end(model, kind):
    algorithm = copy.deepcopy(build(kind))
    algorithm.setup(
        CompositionProblem(model, tracer="compiled"), termination=("n_gen", 6), evaluator=gp.ArcArchive(), seed=1
    )
    while algorithm.n_gen != 3:
        algorithm.next()
    # Some of pymoo's own tournaments are closures, which only cloudpickle or dill can save.
    resumed = pickle.loads((pickle if issubclass(kind, PaperNSGA2) else cloudpickle).dumps(algorithm))
    resumed.run()
    assert evaluated(resumed.evaluator) == evaluated(run(model, build(kind))[1])


def test_a_process_pool_evaluates_to_the_same_archive(model):
    with get_context("spawn").Pool(2) as pool:
        _, archive = run(model, build(SMSEMOA), runner=StarmapParallelization(pool.starmap), save_history=True)
    assert archive.frontier().arcs == run(model, build(SMSEMOA))[1].frontier().arcs


@pytest.mark.parametrize("kind", [SMSEMOA, MOEAD, RVEA])
def test_the_search_joins_any_algorithm_and_feeds_its_population(model, kind):
    result, archive = run(model, build(kind), archive=gp.ArcArchive(search=gp.NeighbourhoodSearch()))
    frontier = archive.frontier()
    assert frontier.compositions == gp.certify(model, frontier).compositions
    assert {tuple(np.array(model.names)[y]) for y in result.pop.get("X")} & set(frontier.compositions[:-2])
    assert archive.n_eval > 1000


def test_pymoos_own_binary_operators_need_only_the_repair(model):
    algorithm = NSGA2(
        pop_size=20,
        sampling=BinaryRandomSampling(),
        crossover=UX(),
        mutation=BitflipMutation(),
        repair=CompositionRepair(),
    )
    oracle.assert_sound(model, gp.efficient_frontier(model, algorithm=algorithm, evaluations=200))


@pytest.mark.parametrize("name", STOCK)
def test_by_name_it_repeats_and_changes_no_global_state(model, name):
    def state():
        return list(warnings.filters), np.geterr(), str(np.random.get_state())  # noqa: NPY002

    def frontier():
        return gp.efficient_frontier(model, algorithm=name, tracer="compiled", evaluations=400)

    before = state()
    first, second = frontier(), frontier()
    assert state() == before
    assert first.run.evaluations == 400
    assert [other.assets for other in first.subefficient] == [other.assets for other in second.subefficient]


@pytest.mark.parametrize("name", ["smsemoa", "nsga3", "moead"])
def test_within_one_percent_of_port1_in_4000_evaluations(shared, name):
    model = gp.load_case(shared / "cases" / "port1.toml").model
    proved = gp.efficient_frontier(model, certify=60)
    returns = np.linspace(*proved.return_range, 100)
    found = gp.efficient_frontier(model, algorithm=name, tracer="compiled", evaluations=4000)
    assert (found.variance_at(returns) / proved.variance_at(returns)).mean() < 1.01


def test_an_archive_serves_one_problem(model):
    with pytest.raises(gp.InputError, match="empty"):
        gp.ArcArchive().frontier()
    _, archive = run(model, build(NSGA2))
    with pytest.raises(gp.InputError, match="another problem"):
        run(gp.demo_case().model, build(NSGA2), archive=archive)


def test_a_misspelt_operator_is_refused():
    with pytest.raises(gp.InputError, match="mutaton"):
        HybridNSGA2(mutaton=None)
