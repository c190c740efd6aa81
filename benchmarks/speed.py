"""Time against the mixed-integer peers, against cvxcla, and against the paper's settings."""

import shutil
import tempfile
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from loky import ProcessPoolExecutor

import gasrp_pymoo as gp
from benchmarks.certificate import prove
from benchmarks.common import PORTS, SEEDS, case, frontier_seconds, run, table, timed, times, typical_seconds
from benchmarks.peers import fastest
from gasrp_pymoo.frontier.qp.tracers import trace_compiled, trace_cvxopt, trace_rows
from gasrp_pymoo.model.model import universe_of

MANDATES = ("port2_classes", "sp90_mandate", "sp90_rebalance")
FURTHER = (*(f"{name}_exactly10" for name in PORTS), "port3_ridge", "indtrack1")

NO_CHECK = """
@jit
def true_corners(universe, held, corners, table): return len(corners)
@jit
def is_optimal(universe, held, table, witnesses): return True
@jit
def is_infeasible(universe, held, witness): return True
@kernel
def is_feasible(universe, held, x): return True
"""


def against_peers() -> str:
    """The fastest peer's time for 100 returns over ours for all: with each tracer, and with a proof besides."""
    rows, ratios = [], {}
    for name in (*PORTS, *MANDATES, *FURTHER):
        default, compiled = frontier_seconds(name), frontier_seconds(name, tracer="compiled")
        peer = fastest(name)
        proof, frontier = prove(name, peer.seconds_for_all)
        assert frontier.certificate.proved, name
        ratios[name] = [peer.seconds_for_all / ours for ours in (default, compiled, default + proof)]
        theirs = (peer.peer, peer.seconds_for_all, f"{peer.proved} of {len(peer.gaps)}")
        rows.append((name, *theirs, proof, frontier.certificate.nodes, *map(times, ratios[name])))
    for title, names in {"port2 to port5": PORTS[1:], "the three mandates": MANDATES}.items():
        means = map(geometric_mean, zip(*map(ratios.get, names), strict=True))
        rows.append((f"{title}, geometric mean", *[""] * 5, *map(times, means)))
    header = ("case", "fastest peer", "its s", "returns it proved", "our proof, s", "nodes")
    return table((*header, "ratio", "with the compiled tracer", "with our proof"), rows)


def cost_of_the_check() -> str:
    """STEP 1 and the proof, against a copy of the package in which the check passes everything unseen.

    The two take turns, and each run counts with the least of its times, since the difference is below the noise.
    """
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(gp.__file__).parent, Path(folder, "gasrp_pymoo"))
        with open(Path(folder, "gasrp_pymoo", "frontier", "optimality.py"), "a", encoding="utf-8") as file:
            file.write(NO_CHECK)
        start = f"import sys; sys.path.insert(0, {folder!r}); import gasrp_pymoo as g; assert {folder!r} in g.__file__"
        with (
            ProcessPoolExecutor(1) as checked,
            ProcessPoolExecutor(1, initializer=exec, initargs=(start, {})) as unchecked,
        ):
            rows = []
            for name in (*PORTS[1:], *MANDATES):
                turns = [[pool.submit(_seconds, name).result() for pool in (checked, unchecked)] for _ in range(5)]
                ours, bare = np.min(turns, axis=0)
                rows.append((name, ours[:-1].sum() / bare[:-1].sum(), ours[-1] / bare[-1]))
    means = ("geometric mean", *(geometric_mean(column) for column in list(zip(*rows, strict=True))[1:]))
    return table(("case", "STEP 1, checked over unchecked", "the proof"), [*rows, means])


def _seconds(name: str) -> list[float]:
    """Of STEP 1 with each of three seeds, and then of the first nodes of a proof."""
    model = case(name).model
    runs = [timed(partial(gp.efficient_frontier, replace(model), seed=seed)) for seed in SEEDS[:3]]
    return [*(seconds for seconds, _ in runs), timed(lambda: gp.certify(model, runs[0][1], node_limit=2000))[0]]


def against_cvxcla() -> str:
    """Random compositions of 10 of port4's assets; the curves are seen to agree before they are timed."""
    from cvxcla import CLA

    u, rng = universe_of(case("port4").model), np.random.default_rng(1)
    rows = np.sort([rng.choice(len(u.mean), 10, replace=False) for _ in range(200)], axis=1)
    budget = {"a": np.ones((1, 10)), "b": np.ones(1)}
    inputs = [
        {
            "mean": u.mean[held],
            "covariance": u.covariance[np.ix_(held, held)],
            "lower_bounds": u.lower[held],
            "upper_bounds": u.upper[held],
        }
        for held in rows
    ]
    for held, data in zip(rows, inputs, strict=True):
        theirs = CLA(**data, **budget).turning_points[-1].weights
        np.testing.assert_allclose(trace_compiled(u, held).corners[0], theirs, atol=1e-6)
    ways: dict[str, Callable[[], object]] = {
        "cvxcla": lambda: [CLA(**data, **budget) for data in inputs],
        "cvxopt tracer": lambda: [trace_cvxopt(u, held) for held in rows],
        "compiled tracer, a Python call each": lambda: [trace_compiled(u, held) for held in rows],
        "compiled tracer, in a batch": lambda: trace_rows(u, rows),
    }
    each = {way: min(timeit.repeat(work, number=1, repeat=5)) / len(rows) for way, work in ways.items()}
    return table(("", "µs a curve", "ratio"), [(way, 1e6 * s, times(each["cvxcla"] / s)) for way, s in each.items()])


def against_paper() -> str:
    hybrid = typical_seconds("ten_funds")
    runs = [run("ten_funds", seed, algorithm="paper") for seed in SEEDS[:3]]
    paper = float(np.median([each.seconds for each in runs]))
    least = min(each.result.portfolios[0].membership for each in runs)
    header = ("paper s", "its least best membership", "over the time of hybrid")
    return table(header, [(paper, f"{least:.4f}", times(paper / hybrid))])
