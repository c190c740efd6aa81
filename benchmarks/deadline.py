"""By how much a time limit, or Ctrl-C, is overrun: in each phase, and on the models whose single steps are longest."""

import os
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import gasrp_pymoo as gp
from benchmarks.common import case, table, timed

LIMITS = (0.2, 1.0, 4.0)


def allowed(limit: float) -> float:
    """The overrun that the package promises to stay within."""
    return limit / 5 + 0.5


@cache
def tight_mandate() -> gp.Case:
    """50 of 500 assets under 15 narrow exposures and a limit on turnover. Hardly any random composition is feasible."""
    n, rng = 500, np.random.default_rng(0)
    market = gp.Market(rng.normal(0.1, 0.05, n), np.diag(rng.uniform(0.01, 0.1, n)))
    exposures = [gp.Exposure(rng.random(n), min=0.495, max=0.505) for _ in range(15)]
    limits = gp.Constraints(max_assets=50, min_weight=0.015, max_weight=0.05, exposures=exposures)
    rebalance = gp.Rebalance(np.where(np.arange(n) < 100, 0.01, 0.0), max_turnover=0.6, cost=0.002)
    return _with_goal(gp.Model(market, limits, rebalance=rebalance))


@cache
def many_holdings() -> gp.Case:
    """Up to 200 of 1,000 assets."""
    market = gp.random_case(1000).model.market
    return _with_goal(gp.Model(market, gp.Constraints(max_assets=200, min_weight=0.002, max_weight=0.01)))


@cache
def large_mandate() -> gp.Case:
    """100 of 2,000 assets near an index's sectors, with a limit on turnover. Its integer programs are long."""
    n, rng = 2000, np.random.default_rng(0)
    sectors = gp.Group(by=rng.integers(11, size=n).tolist(), max_deviation=0.01)
    carbon = gp.Exposure(rng.lognormal(4, 1.5, n), max_ratio=0.5)
    limits = gp.Constraints(max_assets=100, min_weight=0.004, max_weight=0.03, groups=[sectors], exposures=[carbon])
    rebalance = gp.Rebalance(np.where(np.arange(n) < 200, 0.005, 0.0), max_turnover=0.6, cost=0.002)
    market, index = gp.random_case(n).model.market, gp.Benchmark(weights=rng.lognormal(size=n))
    return _with_goal(gp.Model(market, limits, benchmark=index, rebalance=rebalance))


@cache
def no_count() -> gp.Case:
    """800 unrelated assets without any limit, so that the least risky portfolio holds them all."""
    rng = np.random.default_rng(0)
    return _with_goal(gp.Model(gp.Market(rng.normal(0.1, 0.05, 800), np.diag(rng.uniform(0.01, 0.1, 800)))))


def _with_goal(model: gp.Model) -> gp.Case:
    """The box is so wide that whatever frontier there was time for reaches it."""
    scores = np.random.default_rng(1).random(len(model.names))
    wish = gp.Preferences(target_return=model.market.mean.mean(), return_tolerance=1.0, risk_tolerance=1.0)
    return gp.Case(model, gp.Goal(scores), wish)


@cache
def _rough_frontier(known: gp.Case) -> gp.Frontier:
    return gp.efficient_frontier(known.model, time_limit=3)


Run = Callable[[gp.Case, float], Any]


def _frontier(**settings: Any) -> Run:
    return lambda known, limit: gp.efficient_frontier(known.model, time_limit=limit, **settings)


def _solve(**settings: Any) -> Run:
    return lambda known, limit: gp.solve(known.model, known.goal, known.preferences, time_limit=limit, **settings)


def _surface(known: gp.Case, limit: float) -> Any:
    return gp.efficient_surface(known.model, known.goal, time_limit=limit)


def _ladder(known: gp.Case, limit: float) -> Any:
    return gp.esg_frontier(known.model, known.goal, time_limit=limit)


def _proof(start: Callable[[], gp.Case]) -> Run:
    frontier = _rough_frontier(start())
    return lambda known, limit: gp.certify(known.model, frontier, limit)


def _trials() -> dict[str, tuple[Callable[[], gp.Case], Run]]:
    def nasdaq() -> gp.Case:
        return case("nasdaq2196")

    def esg() -> gp.Case:
        return case("sp500_esg")

    return {
        "STEP 1, tight mandate": (tight_mandate, _frontier()),
        "STEP 1, tight mandate, `nsga3`": (tight_mandate, _frontier(algorithm="nsga3")),
        "STEP 1, large mandate": (large_mandate, _frontier()),
        "STEP 1, 200 holdings": (many_holdings, _frontier()),
        "STEP 1, 200 holdings, two workers": (many_holdings, _frontier(workers=2)),
        "STEP 1, 800 holdings": (no_count, _frontier()),
        "STEP 1, nasdaq2196": (nasdaq, _frontier()),
        "both steps, tight mandate": (tight_mandate, _solve()),
        "both steps, large mandate": (large_mandate, _solve()),
        "both steps, 200 holdings": (many_holdings, _solve()),
        "both steps, sp500_esg, `paper` on two workers": (esg, _solve(algorithm="paper", workers=2)),
        "the surface, tight mandate": (tight_mandate, _surface),
        "the surface, 200 holdings": (many_holdings, _surface),
        "the ESG ladder, tight mandate": (tight_mandate, _ladder),
        "the ESG ladder, 200 holdings": (many_holdings, _ladder),
        "the proof, tight mandate": (tight_mandate, _proof(tight_mandate)),
        "the proof, large mandate": (large_mandate, _proof(large_mandate)),
        "the proof, 200 holdings": (many_holdings, _proof(many_holdings)),
        "the proof, nasdaq2196": (nasdaq, _proof(nasdaq)),
    }


def overrun(known: gp.Case, run: Run, limit: float, by_ctrl_c: bool) -> float:
    """The seconds beyond the limit. The model is new, so that it has no integer program solved already."""
    known = replace(known, model=replace(known.model))
    if not by_ctrl_c:
        return timed(lambda: _until_it_ends(run, known, limit))[0] - limit
    # The signal comes from another process, as a key does: a thread of this one might have to wait for its turn.
    moment = time.time() + limit
    code = f"import os, time; time.sleep(max({moment} - time.time(), 0)); os.kill({os.getpid()}, {signal.SIGINT:d})"
    with subprocess.Popen([sys.executable, "-S", "-c", code]) as key:
        try:
            _until_it_ends(run, known, 3600.0)
        finally:
            key.kill()
        return time.time() - moment


def _until_it_ends(run: Run, known: gp.Case, limit: float) -> None:
    with suppress(gp.UnreachableTarget):
        run(known, limit)


def overruns() -> str:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        rows = [
            (name, *(f"{overrun(known(), run, limit, key):.2f}" for key in (False, True) for limit in LIMITS))
            for name, (known, run) in _trials().items()
        ]
    header = ("run", *(f"{kind} {limit:g} s" for kind in ("limit of", "Ctrl-C at") for limit in LIMITS))
    return table(header, [*rows, ("allowed", *(f"{allowed(limit):.2f}" for limit in LIMITS * 2))])
