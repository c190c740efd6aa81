"""What every result satisfies, so that a file that was damaged or edited is not taken for one.

Each check raises ``ValueError`` with the place in result.json and the fault.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier, may_be_wrong
from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.model.attribution import FactorModel
from gasrp_pymoo.result import Portfolio, Result

_SLACK = 1e-5
"""A tolerance far above any solver's error.

It is absolute for weights and membership degrees, and a share of the greatest for returns and variances.
"""


def check_result(result: Result) -> None:
    """Raise ValueError if a result holds something that no run can have produced."""
    frontier = result.frontier
    known = set(frontier.names)
    _require(len(known) == len(frontier.names), 'a name is repeated in "assets"')
    _check_mandate(frontier.mandate, known)
    _check_orders(result, known)
    _check_arcs(frontier, known)
    _check_certificate(frontier)
    if result.membership_bound is not None:
        best = max((each.membership for each in result.portfolios), default=0.0)
        _require(best <= result.membership_bound <= 1, "membership_bound is below a portfolio's membership, or above 1")
    for i, assets in enumerate(frontier.unverified):
        _check_assets(assets, known, f"unverified[{i}]")
    for i, curve in enumerate(frontier.subefficient):
        _check_assets(curve.assets, known, f"subefficient[{i}]")
        backwards = curve.parabolas[:, 0] - curve.parabolas[:, 1]
        _require(backwards.max() <= _return_slack(frontier), f"subefficient[{i}] has an arc that runs backwards")
    for i, portfolio in enumerate(result.portfolios):
        _check_portfolio(portfolio, frontier, f"portfolios[{i}]")
    ranked = all(later.membership <= earlier.membership + _SLACK for earlier, later in pairwise(result.portfolios))
    _require(ranked, "the portfolios are not in order of membership")
    for i, (w, portfolio) in enumerate(result.sweep):
        _check_fraction(w, f"trade_off[{i}].w")
        _check_portfolio(portfolio, frontier, f"trade_off[{i}].portfolio")
    _require(all(a[0] <= b[0] for a, b in pairwise(result.sweep)), "trade_off is not in order of w")
    _check_alternatives(result)
    if result.esg_frontier:
        _check_ladder(result.esg_frontier, known)
    _check_fraction(result.weight or 0, "weight")
    run = frontier.run
    _require(min(run.evaluations, run.time_limit or 0, run.certify or 0) >= 0, "run has a negative count or time")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _check_fraction(value: float, place: str) -> None:
    _require(-_SLACK <= value <= 1 + _SLACK, f"{place} is {value:g}, which is not from 0 to 1")


def _check_assets(assets: Sequence[str], known: set[str], place: str) -> None:
    _require(0 < len(assets) == len(set(assets)), f"{place} holds no asset, or one twice")
    if unknown := set(assets) - known:
        raise ValueError(f'{min(unknown)!r} is held in {place}, but is not among the "assets"')


def _check_weights(weights: Iterable[float], place: str) -> None:
    weights = list(weights)
    _require(abs(sum(weights) - 1) <= _SLACK, f"the weights of {place} sum to {sum(weights):g}, not to 1")
    _require(min(weights) >= -_SLACK, f"{place} has a negative weight")


def _check_portfolio(portfolio: Portfolio, frontier: Frontier, place: str) -> None:
    _check_assets(list(portfolio.weights), set(frontier.names), place)
    _check_weights(portfolio.weights.values(), place)
    for degree in ("membership", "acceptability", "efficiency", "responsibility"):
        _check_fraction(getattr(portfolio, degree), f"{place}.{degree}")
    _require(portfolio.membership <= portfolio.acceptability + _SLACK, f"{place} has a membership above acceptability")
    _require(portfolio.risk >= 0, f"{place} has a negative risk")
    for reading in frontier.mandate.limits_at(portfolio.weights) if frontier.mandate else ():
        _require(reading.breach <= _SLACK, f"{place} breaks the limit on {reading.name}, with {reading.value:g}")


def _check_mandate(mandate: Mandate | None, known: set[str]) -> None:
    if mandate is None:
        return
    values: tuple[object, ...] = (mandate.min_weight, mandate.max_weight, mandate.holdings, mandate.cost)
    values += (mandate.max_deviation, mandate.benchmark_weights)
    tables = [each for each in (*values, *(limit.values for limit in mandate.limits)) if isinstance(each, Mapping)]
    if unknown := {*mandate.require, *mandate.exclude}.union(*tables) - known:
        raise ValueError(f'{min(unknown)!r} is in the mandate, but is not among the "assets"')
    _require(all(limit.values != {} for limit in mandate.limits), "a limit of the mandate has no values")
    has_weights = mandate.max_deviation is None or mandate.benchmark_weights
    _require(has_weights, "the mandate has a max_deviation, but no benchmark_weights")
    if mandate.factor_model is not None:
        _check_factor_model(mandate.factor_model, known)
    _require(min((mandate.holdings or {}).values(), default=0) >= 0, "the mandate has a negative holding")


def _check_orders(result: Result, known: set[str]) -> None:
    """Check the stored inputs of orders. The account's weights must be the mandate's holdings."""
    if (inputs := result.frontier._orders) is None:
        return
    account, mandate = inputs.account, result.frontier.mandate
    names = {*inputs.assets, *account.prices}
    _require(mandate and names <= known == account.lots.keys(), 'the orders are not for the "assets" and their mandate')
    amounts = [*account.shares.values(), *account.prices.values(), *account.lots.values()]
    _require(min(amounts) > 0 <= account.min_order, "orders.account has an amount that is not above zero")
    _require(account.shares.keys() <= account.prices.keys() and account.capital > 0, "orders.account has no value")
    holdings = [((mandate and mandate.holdings) or {}).get(name, 0.0) for name in result.frontier.names]
    differences = abs(account.weights(result.frontier.names) - holdings)
    _require(differences.max() <= _SLACK, "orders.account does not have the mandate's holdings")
    if grading := result._grading:
        _require(grading.scores.keys() == grading.degrees.keys() == known, 'orders.grading is not for the "assets"')
        is_whole = result.preferences and None not in vars(result.preferences).values()
        _require(is_whole, "orders.grading has no preferences to grade by")


def _check_factor_model(model: FactorModel, known: set[str]) -> None:
    place, count = "mandate.factor_model", len(model.factors)
    _require(set(model.loadings) == set(model.specific_variances) == known, f'{place} is not that of the "assets"')
    lengths = set(map(len, (model.covariance, *model.covariance, *model.loadings.values())))
    _require(count and lengths == {count}, f"{place} does not have a number for each of its factors")
    _require(min(model.specific_variances.values()) >= 0, f"{place} has a negative variance")


def _check_alternatives(result: Result) -> None:
    _require(result.portfolios or not result.alternatives, "there are alternatives, but no portfolios")
    for i, each in enumerate(result.alternatives):
        place, best = f"alternatives[{i}]", result.portfolios[0]
        _check_portfolio(each, result.frontier, place)
        _check_fraction(each.membership_given_up, f"{place}.membership_given_up")
        errors = each.distance - each.distance_from(best), best.membership - each.membership - each.membership_given_up
        _require(max(map(abs, errors)) <= _SLACK, f"{place} does not compare with the best portfolio as it says")


def _check_ladder(ladder: EsgFrontier, known: set[str]) -> None:
    _require(set(ladder.scores) == known, 'esg_frontier.scores are not those of the "assets"')
    in_order = list(ladder.levels) == sorted(ladder.levels, reverse=ladder.lower_is_better)
    _require(in_order, "esg_frontier.levels do not run from the loosest to the strictest")
    for i, frontier in enumerate(ladder.frontiers):
        try:
            _check_mandate(frontier.mandate, known)
            _check_arcs(frontier, known)
        except ValueError as error:
            raise ValueError(f"in esg_frontier.levels[{i}], {error}") from None


def _return_slack(frontier: Frontier) -> float:
    return _SLACK * max(abs(r) for arc in frontier.arcs for r in (arc.r_min, arc.r_max)) + 1e-15


def _end_variance(arc: Arc) -> float:
    width = arc.r_max - arc.r_min
    return arc.variance_at_r_min + (arc.slope_at_r_min + arc.a * width) * width


def _check_arcs(frontier: Frontier, known: set[str]) -> None:
    """Check that the arcs are convex, have valid weights, and rise in both return and variance."""
    rising = not may_be_wrong(frontier)  # a frontier flagged as doubtful still opens, even if its risk falls
    arcs, return_slack = frontier.arcs, _return_slack(frontier)
    slack = _SLACK * max(abs(variance) for arc in arcs for variance in (arc.variance_at_r_min, _end_variance(arc)))
    slack += 1e-15
    for i, arc in enumerate(arcs):
        place, width = f"frontier[{i}]", arc.r_max - arc.r_min
        _check_assets(arc.assets, known, place)
        for weights in (arc.weights_at_r_min, arc.weights_at_r_max):
            _require(len(weights) == len(arc.assets), f"{place} does not have a weight for each of its assets")
            _check_weights(weights, place)
        _require({*arc.at_lower, *arc.at_upper} <= set(arc.assets), f"{place} has an asset at a bound that it lacks")
        _require(width >= -return_slack, f"{place} runs backwards, from a return of {arc.r_min:g} to {arc.r_max:g}")
        _require(arc.variance_at_r_min >= -slack, f"{place} has a negative variance")
        rises = arc.a * width * width >= -slack and arc.slope_at_r_min * width >= -slack
        _require(rises or not rising, f"{place} is not a convex arc whose variance rises with its return")
    for i, (earlier, later) in enumerate(pairwise(arcs), 1):
        _require(later.r_min >= earlier.r_max - return_slack, "the frontier's arcs are not in order of return")
        is_efficient = later.variance_at_r_min >= _end_variance(earlier) - slack
        _require(is_efficient or not rising, f"frontier[{i}] has less risk than the arc before it, and more return")


def _check_certificate(frontier: Frontier) -> None:
    if not (certificate := frontier.certificate):
        return
    slack, intervals = _return_slack(frontier), certificate.intervals
    _require(intervals, "the certificate has no intervals")
    _require(all(each.r_max >= each.r_min - slack for each in intervals), "the certificate runs backwards")
    unbroken = all(abs(later.r_min - earlier.r_max) <= slack for earlier, later in pairwise(intervals))
    _require(unbroken, "the certificate's intervals do not follow each other")
    _require(min(certificate.nodes, *(each.gap or 0 for each in intervals)) >= 0, "the certificate has a negative gap")
