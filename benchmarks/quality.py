"""How good the answers are: every case, the parts of the default algorithm, and the length of F."""

import numpy as np

import gasrp_pymoo as gp
from benchmarks.common import SEEDS, case, data_folder, excess, first_step, run, table
from gasrp_pymoo.algorithms.search.neighbourhood import Searcher
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.frontier.assemble import assemble
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.qp.tracers import trace_compiled
from gasrp_pymoo.model.model import universe_of


def cases() -> str:
    rows = []
    for name in sorted(path.stem for path in (data_folder() / "cases").glob("*.toml")):
        seconds, runs = [first_step(name, seed)[0] for seed in SEEDS], [run(name, seed) for seed in SEEDS]
        frontier, best = runs[0].result.frontier, [each.result.portfolios[:1] for each in runs]
        size = len(frontier.names), len(frontier.arcs), f"{sum(each.holds for each in runs)} of {len(runs)}"
        second_step: tuple[object, ...] = ("", "")
        if all(best):
            second_step = np.median([each.seconds for each in runs]), f"{min(each[0].membership for each in best):.4f}"
        rows.append((name, *size, np.median(seconds), max(seconds), *second_step))
    header = ("case", "assets", "arcs", "seeds that hold", "STEP 1, s", "slowest seed, s")
    return table((*header, "both steps, s", "least best membership"), rows)


def ablation() -> str:
    """Mean excess variance over the reference, and the seeds without a miss, as parts are taken away."""
    rows = []
    for name in ("port4", "sp476_k10", "pard200_c", "nasdaq2196"):
        model, whole = case(name).model, [run(name, seed, tracer="compiled") for seed in SEEDS]
        variants = {
            "hybrid": [each.result.frontier for each in whole],
            "GA alone": [
                Step1("paper", "compiled", seed, use_all_time=True).run(model, Clock(each.seconds), quiet)
                for seed, each in zip(SEEDS, whole, strict=True)
            ],
            "search alone": [
                _search_alone(model, seed, each.result.frontier.run.evaluations, gp.NeighbourhoodSearch())
                for seed, each in zip(SEEDS, whole, strict=True)
            ],
            "GA and search, no restarts": [
                gp.efficient_frontier(
                    model, tracer="compiled", seed=seed, search=gp.NeighbourhoodSearch(depth=1, restarts=0)
                )
                for seed in SEEDS
            ],
            "plain neighbours": [
                _search_alone(model, seed, 1, gp.NeighbourhoodSearch(depth=1, restarts=0)) for seed in SEEDS
            ],
        }
        rows.append((name, *(_verdict(name, frontiers) for frontiers in variants.values())))
    return table(("case", *variants), rows)


def _search_alone(model: gp.Model, seed: int, traces: int, settings: gp.NeighbourhoodSearch) -> gp.Frontier:
    """Whole rounds of the neighbourhood search, with no offspring, until it has traced this many compositions."""
    searcher, rng = Searcher(model, settings), np.random.default_rng(seed)
    found = []
    while searcher.traced < traces:
        for some in searcher.round(np.empty((0, len(model.names)), bool), rng, 10**12, lambda: False):
            found.extend(some)
    return assemble(model, [trace_compiled(universe_of(model), np.flatnonzero(y)) for y in found], Run())


def _verdict(name: str, frontiers: list[gp.Frontier]) -> str:
    excesses = np.array([excess(name, frontier) for frontier in frontiers])
    return f"{excesses.mean():.3f}% ({(excesses.max(axis=1) < 0.01).sum()})"


def objectives() -> str:
    """Mean excess variance after 4,000 evaluations, for each length of F."""
    lengths, rows = (2, 3, 4, 5), []
    for name in ("port1", "port2", "port4"):
        for algorithm in ("smsemoa", "nsga3", "moead"):
            means = []
            for n_obj in lengths:
                steps = (Step1(algorithm, "compiled", seed, evaluations=4000, n_obj=n_obj) for seed in SEEDS)
                means.append(np.mean([excess(name, step.run(case(name).model, Clock(), quiet)) for step in steps]))
            rows.append((name, algorithm, *(f"{mean:.2f}%" for mean in means)))
    return table(("case", "algorithm", *(f"n_obj = {n_obj}" for n_obj in lengths)), rows)
