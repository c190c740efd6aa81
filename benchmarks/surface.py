"""The surface: against Gurobi's references and a published front, the page against STEP 2, and a study."""

import json
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import gasrp_pymoo as gp
from benchmarks.common import SEEDS, case, case_path, data_folder, first_step, table, timed, times
from benchmarks.peers import SECONDS, formulation, gurobi
from gasrp_pymoo._types import Floats
from gasrp_pymoo.frontier.given import model_of

CASES = ("surface/eurostoxx6", "surface/sp90")

POINTS, FLOORS, RETURNS = 1000, 10, 10
"""Gurobi's time for the first is taken from a lattice of the other two, with one model for each floor."""

OTHERS = ("port4", "sp90_mandate", "sp90_rebalance", "sp500_esg", "funds/sp500_fund100")
SLICES, ALONG = 8, 200

PAGES = ("surface/eurostoxx6", "surface/sp90", "sp90_rebalance", "sp500_esg", "funds/sp500_fund100")
INVESTORS = 20

EASED = 1 - 1e-7
"""Some published points lie beyond the greatest return or score of any portfolio, by up to 5e-8 of it."""

ALGORITHMS = (
    *({"algorithm": name, "score": True} for name in ("hybrid", "nsga3+search", "paper", "nsga3", "smsemoa", "nsga2")),
    *({"algorithm": name, "score": True, "encoding": "weights"} for name in ("nsga3", "smsemoa")),
)
STUDY_SEEDS, EVALUATIONS = 9, 4000


def with_goal(name: str) -> gp.Case:
    """A case without scores gets the S&P 500's of risk if it is of that market, and else seeded random ones."""
    known = case(name)
    if known.goal is not None:
        return known
    if "sp500" in name:
        scores = pd.read_csv(data_folder() / "data" / "sp500_esg" / "scores.csv", index_col="Symbol")["totalEsg"]
        return replace(known, goal=gp.Goal(scores[list(known.model.names)], lower_is_better=True))
    return replace(known, goal=gp.Goal(np.random.default_rng(1).uniform(20, 90, len(known.model.names))))


def found(name: str, seed: int) -> tuple[float, gp.Surface]:
    known = with_goal(name)
    return timed(lambda: gp.efficient_surface(replace(known.model), known.goal, seed=seed))


def targets() -> str:
    """The excess variance over each reference on five seeds, and the time against one frontier and against Gurobi."""
    rows, _ = [], found(CASES[0], 0)
    for name in CASES:
        r, score, variance = np.array(
            json.loads(case_path(name).with_suffix(".reference.json").read_text())["surface"]
        ).T
        singles = [first_step(name, seed)[0] for seed in SEEDS]
        seconds, surfaces = zip(*(found(name, seed) for seed in SEEDS), strict=True)
        asked = (timed(partial(each.variance_at, r, score)) for each in surfaces)
        asking, variances = zip(*asked, strict=True)
        excess, typical = 100 * np.maximum(np.array(variances) / variance - 1, 0), float(np.median(seconds))
        peer = _gurobi_seconds(name, surfaces[0])
        quality = f"{excess.max():.4f}%", f"{excess.mean(axis=1).max():.5f}%"
        ratios = f"{typical / np.median(singles):.1f}", f"{max(np.divide(seconds, singles)):.1f}"
        point = f"{1000 * np.median(asking) / len(r):.1f}"
        rows.append((name.removeprefix("surface/"), *quality, typical, *ratios, point, peer, times(peer / typical)))
    header = ("case", "worst excess", "mean excess", "s", "single frontiers", "on the worst seed", "ms a point")
    return table((*header, "Gurobi for 1,000 points, s", "ratio"), rows)


def _gurobi_seconds(name: str, surface: gp.Surface) -> float:
    total = 0.0
    for share in (np.arange(FLOORS) + 0.5) / FLOORS:
        part = surface.frontier_at(np.interp(share, (0, 1), surface.score_range))
        returns = np.interp((np.arange(RETURNS)[::-1] + 0.5) / RETURNS, (0, 1), part.return_range)
        return_unit, variance_unit = np.abs(returns).max(), part.variance_at(returns).mean()
        solve = gurobi(formulation(model_of(case(name).model, part), return_unit, variance_unit), SECONDS)
        for r in returns:
            seconds, (variance, _) = timed(partial(solve, r / return_unit))
            assert abs(variance * variance_unit / part.variance_at(r) - 1) < 0.01, "both must solve one problem"
            total += seconds
    return total * POINTS / (FLOORS * RETURNS)


def others() -> str:
    """Slices at random scores against STEP 1 under that limit, with another seed."""
    rows = []
    for name in OTHERS:
        (seconds, surface), excesses = found(name, 1), []
        for share in (np.arange(SLICES) + np.random.default_rng(0).random(SLICES)) / SLICES:
            part = surface.frontier_at(np.interp(share, (0, 1), surface.score_range))
            direct = gp.efficient_frontier(model_of(case(name).model, part), seed=2, tracer="compiled")
            returns = np.linspace(*direct.return_range, ALONG, endpoint=False)
            excesses.append(100 * np.maximum(part.variance_at(returns) / direct.variance_at(returns) - 1, 0))
        excess, ratio = np.array(excesses), seconds / first_step(name, 1)[0]
        reached = excess[np.isfinite(excess)]
        quality = f"{reached.mean():.4f}%", f"{(excess > 0.1).mean():.1%}", f"{reached.max():.2f}%"
        quality += (excess.size - reached.size,)
        rows.append((name.removeprefix("funds/"), len(surface.compositions), seconds, f"{ratio:.1f}", *quality))
    header = ("case", "compositions", "s", "single frontiers", "mean excess", "over 0.1%", "worst", "out of reach")
    return table(header, rows)


def published_market() -> tuple[gp.Model, gp.Goal, Floats]:
    """The market of ev-MOGA's front, and its rows of return, variance and score."""
    folder = data_folder() / "data" / "cesarone_esg"
    with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
        market = gp.Market.from_prices(gp.read_prices(folder / "eurostoxx_prices.csv"))
        scores = gp.read_scores(folder / "eurostoxx_scores.csv", column="mean_esg")
    return gp.Model(market), gp.Goal(scores), pd.read_csv(folder / "eurostoxx_evmoga_front.csv").to_numpy()


def published() -> str:
    model, goal, points = published_market()
    (r, variance, score), surface = points.T, gp.efficient_surface(model, goal)
    excess = 100 * (variance / surface.variance_at(r * EASED, score * EASED) - 1)
    front = pd.DataFrame({"variance": variance, "return": r, "degree": score})
    volumes = (gp.indicators.hypervolume(each, surface) for each in (front, surface))
    row = (
        f"{len(r):,}",
        int((excess < 0).sum()),
        f"{np.median(excess):.1f}%",
        *(f"{each:.3f}" for each in volumes),
    )
    return table(("points", "that beat the surface", "median excess variance", "their hypervolume", "ours"), [row])


def page() -> str:
    """The membership that the page shows for random investors, less that of ``solve`` for the lines that it gives."""
    from tests.browser import chromium, opened

    rows = []
    with chromium() as browser, TemporaryDirectory() as folder:
        for name in PAGES:
            known, surface, path = with_goal(name), found(name, 1)[1], Path(folder, "explore.html")
            seconds, made = timed(surface.explore)
            path.write_text(made.html, encoding="utf-8")
            frontier, rng, leads = gp.efficient_frontier(known.model), np.random.default_rng(1), []
            with opened(browser, path) as explorer:
                for _ in range(INVESTORS):
                    explorer.type(**random_investor(frontier, rng))
                    lines = explorer.lines
                    goal, wish = (
                        replace(known.goal, weight=lines["goal"]["weight"]),
                        gp.Preferences(**lines["preferences"]),
                    )
                    solved = gp.solve(known.model, goal, wish, frontier=frontier, alternatives=0)
                    leads.append(explorer.figures["membership"] - solved.portfolios[0].membership)
            quality = (f"{each:+.4f}" for each in np.quantile(leads, [0, 0.5, 1]))
            rows.append((name.rpartition("/")[2], seconds, f"{path.stat().st_size / 1e6:.1f}", *quality))
    return table(("case", "s to make", "MB", "least", "median", "greatest"), rows)


def random_investor(frontier: gp.Frontier, rng: np.random.Generator) -> dict[str, float]:
    """A box that the frontier reaches, with tolerances from 2% to 30% of its spans."""
    r = float(np.interp(rng.random() ** 1.5, (0, 1), frontier.return_range))
    s_r, s_risk = np.ptp([frontier.return_range, frontier.risk_range], axis=1) * 0.02 * 15 ** rng.random(2)
    return {
        "target_return": r,
        "target_risk": frontier.risk_at(r) + s_risk * rng.uniform(-0.5, 2),
        "return_tolerance": s_r,
        "risk_tolerance": s_risk,
        "weight": round(rng.uniform(0.2, 1), 2),
    }


def comparison() -> str:
    """Algorithms that see the score, on compositions and on weights, by the three-objective indicators."""
    cases = {name.removeprefix("surface/"): case(name) for name in CASES}
    indicators = ["igd_plus_3d", "hypervolume_3d"]
    study = gp.compare(
        cases,
        ALGORITHMS,
        seeds=STUDY_SEEDS,
        evaluations=EVALUATIONS,
        tracer="compiled",
        indicators=indicators,
        workers=2,
    )
    assert study.failures.empty
    medians = study.runs.groupby(["algorithm", "case"])[indicators].median()
    ranks = study.ranks().query("indicator == 'igd_plus_3d'").set_index("algorithm")["mean_rank"].sort_values()
    rows = [
        (name, *(f"{medians.loc[(name, each), column]:.4f}" for column in indicators for each in cases), rank)
        for name, rank in ranks.items()
    ]
    references = [study.surface(each) for each in cases]
    rows.append(("the reference", 0, 0, *(f"{gp.indicators.hypervolume(each, each):.4f}" for each in references), "-"))
    header = ("algorithm", *(f"{title}, {each}" for title in ("IGD+", "hypervolume") for each in cases), "mean rank")
    return table(header, rows)
