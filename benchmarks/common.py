"""The cases, the independent checker, timing, and Markdown tables."""

import json
import os
import runpy
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gasrp_pymoo as gp
from gasrp_pymoo._types import Floats
from gasrp_pymoo.io.result_file import result_json

SEEDS = (1, 2, 3, 4, 5)
PORTS = ("port1", "port2", "port3", "port4", "port5")


class Timed(NamedTuple):
    """A run, and the checker's verdict on it."""

    seconds: float
    result: gp.Result
    holds: bool


def data_folder() -> Path:
    if "GASRP_DATA" not in os.environ:
        sys.exit("The benchmarks need third-party data: set GASRP_DATA to the folder that holds cases/ and data/.")
    return Path(os.environ["GASRP_DATA"]).resolve()


def case_path(name: str) -> Path:
    return data_folder() / "cases" / f"{name}.toml"


@cache
def case(name: str) -> gp.Case:
    """A case of the folder; or one of those with exactly ten assets, or with Ledoit and Wolf's covariance."""
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        if case_path(name).exists():
            return gp.load_case(case_path(name))
        if name.endswith("_exactly10"):
            base = case(name.removesuffix("_exactly10"))
            constraints = replace(base.model.constraints, min_assets=10)
            return replace(base, model=replace(base.model, constraints=constraints))
        assert name == "sp500_esg_ledoit_wolf"
        base, prices = case("sp500_esg"), gp.read_prices(data_folder() / "data" / "sp500_esg" / "prices.csv")
        market = gp.Market.from_prices(prices, periods_per_year=252, estimator="ledoit_wolf")
        return replace(base, model=replace(base.model, market=market))


def reference(name: str) -> tuple[Floats, Floats]:
    """The returns and the variances that a case's frontier has to reach."""
    returns, variances = np.array(json.loads(case_path(name).with_suffix(".reference.json").read_text())["frontier"]).T
    return returns, variances


def excess(name: str, frontier: gp.Frontier) -> Floats:
    """The frontier's variance over the reference at each of its returns, in percent."""
    returns, variances = reference(name)
    return 100 * np.maximum(frontier.variance_at(returns - 1e-9 * np.abs(returns).max()) / variances - 1, 0)


def holds(name: str, result: gp.Result) -> bool:
    """Whether check_result.py, which shares no code with the package, accepts the result."""
    checker = runpy.run_path(str(data_folder() / "check_result.py"))
    try:
        checker["check"](case_path(name), json.loads(result_json(result)))
    except checker["Wrong"]:
        return False
    return True


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


@cache
def run(name: str, seed: int, **settings: Any) -> Timed:
    """Both steps if the case has a goal, else the first. The model is new, so nothing carries over between runs."""
    known = case(name)
    if known.goal is None or known.preferences is None:
        seconds, frontier = first_step(name, seed, **settings)
        result = gp.Result(frontier)
    else:
        goal, preferences = known.goal, known.preferences
        seconds, result = timed(lambda: gp.solve(replace(known.model), goal, preferences, seed=seed, **settings))
    return Timed(seconds, result, holds(name, result))


@cache
def first_step(name: str, seed: int, **settings: Any) -> tuple[float, gp.Frontier]:
    """The seconds and the frontier of STEP 1 alone, which include making the model and seeing that it is feasible.

    Each run is made once, so that all sections quote the same time for it.
    """
    return timed(lambda: gp.efficient_frontier(replace(case(name).model), seed=seed, **settings))


def gain_of_two_workers(name: str, seeds: Sequence[int], turns: int) -> float:
    """STEP 1's time on one worker over that on two. They take turns, and each counts with the least of its times."""

    def turn(seed: int) -> tuple[float, float]:
        (one, first), (two, second) = (first_step.__wrapped__(name, seed, workers=workers) for workers in (1, 2))
        assert first.arcs == second.arcs
        return one, two

    one, two = np.mean([np.min([turn(seed) for _ in range(turns)], axis=0) for seed in seeds], axis=0)
    return float(one / two)


def frontier_seconds(name: str, **settings: Any) -> float:
    """STEP 1's median over the seeds. If the case has a reference, all of them must reach it."""
    runs = [first_step(name, seed, **settings) for seed in SEEDS]
    if (path := case_path(name).with_suffix(".reference.json")).exists():
        tolerance = json.loads(path.read_text())["tolerance"]
        assert all(excess(name, frontier).max() <= 100 * tolerance for _, frontier in runs), name
    return float(np.median([seconds for seconds, _ in runs]))


def times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x"


def typical_seconds(name: str, **settings: Any) -> float:
    """The median over the seeds whose result holds."""
    runs = [run(name, seed, **settings) for seed in SEEDS]
    return float(np.median([each.seconds for each in runs if each.holds] or [np.inf]))


def in_fresh_process(code: str, **environment: str) -> str:
    """The last line that some code prints in a new interpreter."""
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return done.stdout.splitlines()[-1]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with floats to three digits."""

    def cell(value: object) -> str:
        return (f"{value:,.0f}" if value >= 100 else f"{value:.3g}") if isinstance(value, float) else str(value)

    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def warm_up() -> None:
    """Compile or load all that the benchmarks time."""
    data_folder()
    demo = gp.demo_case()
    for tracer in ("cvxopt", "compiled"):
        gp.solve(demo.model, demo.goal, demo.preferences, tracer=tracer, certify=10)
    mandate = case("sp90_rebalance")
    gp.solve(mandate.model, mandate.goal, mandate.preferences)
