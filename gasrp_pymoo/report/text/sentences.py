"""What the terminal, the page and the plots say of a result. Only a certificate brings in the word "optimal"."""

import math

from gasrp_pymoo.frontier.frontier import Frontier, may_be_wrong
from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.frontier.surface.surface import pool_of
from gasrp_pymoo.fuzzy.fuzzy_model import what_is_offered
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.report.geometry import investor_box
from gasrp_pymoo.report.text.numbers import Scales
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

OPTIMAL = 1e-6
"""A membership this near its bound is proved optimal."""

ALTERNATIVES = (
    "Each is the best found that differs from #1, and from the alternatives before it, in at least a third of its "
    "weight. Distance is the weight that differs from #1, and given up is the membership lost against it."
)


def size(frontier: Frontier) -> str:
    """How large the frontier is."""
    return (
        f"{counted(len(frontier.arcs), 'arc')} of {counted(len(frontier.compositions), 'composition')}, "
        f"from a market of {counted(len(frontier.names), 'asset')}"
    )


def search(frontier: Frontier) -> str:
    """How the frontier was found, as far as that is known."""
    run = frontier.run
    settings = {"algorithm": run.algorithm, "tracer": run.tracer, "seed": run.seed}
    parts = [f"{name} {value}" for name, value in settings.items() if value is not None]
    gains = [f"for gains of {100 * run.min_gain:.2g}% in variance"] * (run.min_gain > 0)
    return ", ".join([*parts, counted(run.evaluations, "evaluation"), *gains])


def cut_short(result: Result) -> str:
    """Sentences saying that a run was cut short, and how far from optimal its frontier may be."""
    frontier, gap = result.frontier, result.frontier.run.gap
    text = "Cut short by a time limit or Ctrl-C: this is the best found until then, and a full run may do better."
    if gap is not None:
        return (
            f"{text} The frontier's variance is up to {math.ceil(1000 * gap) / 10:,g}% above a bound that no portfolio "
            "is below. Even the best frontier can lie well above that bound."
        )
    is_bounded = not frontier.run.cut_short or (frontier.certificate and math.isfinite(frontier.certificate.gap))
    return text if is_bounded else f"{text} No bound is known: risks may be far too high, and returns be missing."


def stretch(result: Result) -> str:
    """Which returns were searched; empty if all were."""
    if result.frontier.run.returns is None:
        return ""
    low, high = map(Scales.of(result).returns, result.frontier.run.returns)
    return (
        f"Only the returns from {low} to {high} were searched. At the others the portfolios are feasible, but can be "
        "far from efficient."
    )


def proof(frontier: Frontier) -> str:
    """What is known of the frontier's quality."""
    if frontier.certificate is None or may_be_wrong(frontier):
        return "the best found, with no bound proved"
    return str(frontier.certificate)


def best(result: Result) -> str:
    """What is known of the quality of the first portfolio."""
    if result.membership_bound is None or may_be_wrong(result.frontier):
        return "#1 is the best portfolio found."
    bound, lead = result.membership_bound, result.membership_bound - result.portfolios[0].membership
    limit = f"no feasible portfolio has a membership above {math.ceil(bound * 1e6) / 1e6:.6f}"
    if lead <= OPTIMAL:
        return f"#1 is proved optimal: {limit}."
    return f"#1 is the best portfolio found, and {limit}, which is {math.ceil(lead * 1e6) / 1e6:.6f} more than its own."


def given_up(result: Result) -> str:
    """The best portfolio against the efficient one at the same risk."""
    best, write = result.portfolios[0], Scales.of(result)
    loss, score, other = write.returns(best.return_given_up), write.score(best.score), write.score(best.efficient_score)
    gives_up = float(loss.rstrip("%")) != 0
    if not gives_up and score == other:
        return "It gives up nothing: the efficient portfolio at the same risk has the same return and score."
    loss = loss.replace("%", " percentage points")
    cost = f"{loss} of return ({write.returns(best.expected_return)} against {write.returns(best.efficient_return)})"
    return (
        f"Against the efficient portfolio at the same risk, it gives up {cost if gives_up else 'no return'} "
        f"and scores {score} against {other}, where {direction(result)}."
    )


def meaning(result: Result) -> str:
    """What the returns and risks are."""
    mandate, write = result.frontier.mandate or Mandate(), Scales.of(result)
    parts = [f"Returns and risks are {'yearly' if mandate.yearly else 'in the units of the case file'}."]
    if mandate.relative:
        parts.append("They are relative to the benchmark: excess return, and tracking error as a standard deviation.")
    else:
        parts.append("Risk is a standard deviation.")
    if mandate.net_of_costs:
        parts.append("Returns are net of the cost of trading from the current holdings.")
    if mandate.benchmark_return is not None and mandate.benchmark_risk is not None:
        own = (
            f"a return of {write.returns(mandate.benchmark_return)} and a risk of {write.risk(mandate.benchmark_risk)}"
        )
        parts.append(f"The benchmark itself has {own}.")
    return " ".join(parts)


def named_assets(frontier: Frontier) -> str:
    """The assets that the mandate requires and excludes; empty if there are none."""
    mandate = frontier.mandate or Mandate()
    lists = (("Required", mandate.require), ("Excluded", mandate.exclude))
    return " ".join(f"{what}: {listed(assets, 20)}." for what, assets in lists if assets)


def ladder(result: Result) -> str:
    """What the table of the ESG-efficient frontier shows."""
    assert result.esg_frontier is not None
    rate, ratio = Scales.of(result).returns(result.esg_frontier.risk_free), Units.of(result.frontier).ratio
    limit = "ceiling" if result.esg_frontier.lower_is_better else "floor"
    is_relative = result.frontier.mandate is not None and result.frontier.mandate.relative
    at_rate = "" if is_relative else f", at a risk-free rate of {rate}"
    return f"The best {ratio} found under each {limit} on the score{at_rate}."


def surface(result: Result) -> str:
    """How large the surface is, and what its table shows."""
    assert result.surface is not None
    units, scores = Units.of(result.frontier), Scales.of(result).score.span(result.surface.score_range)
    return (
        f"The surface has {counted(len(pool_of(result.surface).rows), 'composition')}, and scores from {scores}, where "
        f"{direction(result)}. The table has the least {units.risk} found for each score and {units.returns}."
    )


def direction(result: Result) -> str:
    """The words "lower is better" or "higher is better", as the scores have it."""
    return f"{'lower' if (result.surface or result).lower_is_better else 'higher'} is better"


def out_of_reach(result: Result) -> str | None:
    """What the frontier offers at the edges of a box in which no portfolio was found."""
    box = investor_box(result)
    if box is None or result.portfolios:
        return None
    write = Scales.of(result)
    return what_is_offered(result.frontier, box.returns[0], box.risks[1], write.returns, write.risk)
