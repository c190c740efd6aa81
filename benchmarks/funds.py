"""Funds of 50 to 300 holdings. Times are also given in units of CPLEX's time for 100 returns of port5."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

import gasrp_pymoo as gp
from benchmarks.common import (
    SEEDS,
    case,
    case_path,
    excess,
    first_step,
    gain_of_two_workers,
    reference,
    run,
    table,
    timed,
)
from benchmarks.fund_cases import FUND50, FUND100, FUND200, FUNDS, OTHERS, goal_of, other
from benchmarks.peers import sweep, unit
from benchmarks.scale import measure
from gasrp_pymoo.algorithms.step1 import STAGE


def targets() -> str:
    figures = [_figures(name) for name in FUNDS]
    rows = [(title, *(each[title] for each in figures)) for title in figures[0]]
    return f"A unit is {unit():.1f} s.\n\n" + table(("", *(name.removeprefix("funds/") for name in FUNDS)), rows)


def _figures(name: str) -> dict[str, object]:
    runs = [run(name, seed) for seed in SEEDS]
    excesses, seconds = np.array([excess(name, each.result.frontier) for each in runs]), [each.seconds for each in runs]
    gain = gain_of_two_workers(name, *((SEEDS[:1], 1) if name == FUND200 else (SEEDS[:3], 3)))
    model, (low, high) = case(name).model, runs[0].result.frontier.return_range
    wish = gp.Preferences(target_return=low + (high - low) / 5)
    low_end = timed(lambda: gp.efficient_frontier(replace(model), returns=(-np.inf, low + (high - low) / 10)))[0]
    return {
        "seeds that hold": f"{sum(each.holds for each in runs)} of {len(runs)}",
        "variance over the reference, at most": f"{excesses.max():.2f}%",
        "on average, for the worst seed": f"{excesses.mean(axis=1).max():.3f}%",
        "median s": np.median(seconds),
        "slowest seed, units": max(seconds) / unit(),
        "peak MB": measure(f"gp.load_case({str(case_path(name))!r}).model")[1],
        "one worker's time over two workers'": gain,
        "both steps over STEP 1": _both_over_first(replace(model), goal_of(name), wish),
        "the lowest tenth of the returns over all": low_end / seconds[0],
    }


def _both_over_first(model: gp.Model, goal: gp.Goal, wish: gp.Preferences) -> float:
    """Both times are from one call, in which the last word of progress on STEP 1 marks its end."""
    start, heard = time.perf_counter(), dict[str, float]()
    gp.solve(model, goal, wish, progress=lambda stage, _: heard.update({stage: time.perf_counter()}))
    return (time.perf_counter() - start) / (heard[STAGE] - start)


def cut_short() -> str:
    """The worst of five seeds at the worst of the reference's returns, beside the greatest gap that they report."""
    rows = []
    for name, share in ((FUND50, 8), (FUND50, 32), (FUND100, 8), (FUND100, 32), (FUND200, 8)):
        found = [first_step(name, seed, time_limit=unit() / share)[1] for seed in SEEDS]
        gaps = [np.inf if each.run.gap is None else each.run.gap for each in found if each.run.cut_short]
        worst, reported = max(excess(name, each).max() for each in found), f"{max(gaps):.0%}" if gaps else ""
        rows.append((name.removeprefix("funds/"), f"1/{share}", unit() / share, len(gaps), f"{worst:.2f}%", reported))
    return table(("case", "limit, units", "s", "seeds cut short", "over the reference", "gap reported"), rows)


def others() -> str:
    """Each of three seeds against the best that any of them finds at each of 200 returns; then the largest fund."""
    rows = []
    for title in OTHERS:
        runs = [timed(partial(gp.efficient_frontier, replace(other(title)), seed=seed)) for seed in SEEDS[:3]]
        low, high = runs[0][1].return_range
        returns = low + (high - low) * np.linspace(0, 0.99, 200) ** 2
        variances = np.array([each.variance_at(returns) for _, each in runs])
        excesses, slowest = 100 * (variances / variances.min(axis=0) - 1), max(seconds for seconds, _ in runs)
        rows.append((title, slowest, slowest / unit(), f"{excesses.max():.2f}%", f"{excesses.mean(axis=1).max():.3f}%"))
    header = ("fund", "slowest s", "units", "over the best seed, at most", "on average")
    seconds, megabytes, arcs = measure("fund_cases.large()")
    large = table(("s", "units", "peak MB", "arcs"), [(seconds, seconds / unit(), megabytes, int(arcs))])
    return f"{table(header, rows)}\n\n300 holdings among 4,000 assets:\n\n{large}"


def proof() -> str:
    model, frontier, rows = case(FUND200).model, run(FUND200, 1).result.frontier, []
    for gap in (0.05, None):
        seconds, proved = timed(partial(gp.certify, model, frontier, 60, gap=gap))
        asked = "none" if gap is None else f"{gap:.0%}"
        rows.append((asked, seconds, proved.certificate.nodes, f"{proved.certificate.gap:.2%}"))
    return table(("gap asked for", "s", "nodes", "greatest gap"), rows)


def against_cplex() -> str:
    """At four of the reference's returns, of which CPLEX gets 15 s each."""
    rows = []
    for name in (FUND50, FUND100):
        returns = reference(name)[0][:16:5].copy()
        theirs, ours = sweep("CPLEX", name, returns, np.inf), run(name, 1).result.frontier.variance_at(returns)
        assert theirs is not None
        rows += [
            (name.removeprefix("funds/"), f"{r:.4f}", f"{own:.4e}", f"{its:.4e}", f"{its / own - 1:+.2%}", f"{gap:.1%}")
            for r, own, its, gap in zip(returns, ours, theirs.variances, theirs.gaps, strict=True)
        ]
    return table(("case", "excess return", "our variance", "CPLEX's", "over ours", "its gap"), rows)
