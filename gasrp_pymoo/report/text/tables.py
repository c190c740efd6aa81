"""The tables that the terminal, the page and notebooks show, as text."""

from collections.abc import Mapping

import numpy as np

from gasrp_pymoo.frontier.arc import MANY_HOLDINGS, Arc
from gasrp_pymoo.frontier.frontier import holdings_on, searched
from gasrp_pymoo.report.geometry import arc_indices, efficient_portfolios, investor_box
from gasrp_pymoo.report.text.layout import Row, Table
from gasrp_pymoo.report.text.numbers import Scales, percent, percent_for
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

TOP = 10
"""How many ranked portfolios are shown in full."""

MOST_ROWS = 20
"""How many assets a shortened table shows."""

_MOST_NAMED = 10
_NAMED_ON_AN_ARC = 4
_SURFACE_SCORES, _SURFACE_RETURNS = 9, 5


def largest_first(weights: Mapping[str, float]) -> list[tuple[str, float]]:
    """Assets and weights; those that differ only by rounding keep the market's order."""
    return sorted(weights.items(), key=lambda item: -round(item[1], 9))


def _largest(weights: Mapping[str, float], most: int | None = None) -> list[tuple[str, float]]:
    """The ``most`` largest holdings, and the rest as one entry, such as "190 others".

    By default all are named, unless there are more than MANY_HOLDINGS.
    """
    held = largest_first(weights)
    most = most or (_MOST_NAMED if len(held) > MANY_HOLDINGS else len(held))
    if len(held) <= most + 1:
        return held
    return [*held[:most], (f"{len(held) - most:,} others", sum(weight for _, weight in held[most:]))]


def holdings_of(weights: Mapping[str, float], most: int | None = None) -> tuple[str, ...]:
    """Each holding as "name weight", for a table's row.

    Of many, or of more than ``most``, only the largest are named.
    """
    write = percent_for(weights)
    return tuple(f"{name} {write(weight)}" for name, weight in _largest(weights, most))


def bars(weights: Mapping[str, float]) -> list[tuple[str, str, float]]:
    """Each bar's name, weight and length from 0 to 1. The sum of many small holdings gets no length."""
    held, write = _largest(weights), percent_for(weights)
    return [(name, write(weight), weight / held[0][1] if name in weights else 0.0) for name, weight in held]


def arcs(result: Result, most: int) -> Table:
    """The frontier's arcs, like the paper's Table 3; of too many, a sample across the range of returns."""
    frontier, write = result.frontier, Scales.of(result)
    shown, footnote = list(range(len(frontier.arcs))), ""
    if len(shown) > most:
        shown = sorted(set(arc_indices(frontier, np.linspace(*searched(frontier), most))))
        footnote = (
            f"{len(shown)} of {len(frontier.arcs):,} arcs, across the range; the saved frontier.csv has them all."
        )
    rows = []
    for i in shown:
        arc = frontier.arcs[i]
        ends = [*map(write.returns, (arc.r_min, arc.r_max)), *map(write.risk, (arc.risk_min, arc.risk_max))]
        rows.append(Row([str(i + 1), *ends], _assets_of(arc)))
    returns, risk = _headings(result)
    return Table(Row(["arc", returns, "to", risk, "to"], ("assets",)), rows, footnote)


def along_frontier(result: Result) -> Table:
    """Efficient portfolios from the least risky to the most rewarding, each with its largest holdings."""
    write = Scales.of(result)
    rows = []
    for portfolio in efficient_portfolios(result.frontier):
        cells = [write.returns(portfolio.expected_return), write.risk(portfolio.risk), str(len(portfolio.weights))]
        rows.append(Row(cells, holdings_of(portfolio.weights, _MOST_NAMED)))
    return Table(Row([*_headings(result), "assets"], ("holdings",)), rows)


def ranking(result: Result, first: int = 0, last: int = TOP, *, holdings: bool = False) -> Table:
    """The portfolios ``[first:last]``, with the parts of their memberships or else with their holdings."""
    write = Scales.of(result)
    parts = [] if holdings else ["acceptability", "efficiency", "responsibility"]
    rows = []
    for rank, each in enumerate(result.portfolios[first:last], first + 1):
        cells = [str(rank), f"{each.membership:.4f}", write.returns(each.expected_return), write.risk(each.risk)]
        cells += [write.score(each.score), *(f"{getattr(each, part):z.3f}" for part in parts)]
        rows.append(Row(cells, holdings_of(each.weights) if holdings else (), marked=rank == 1))
    total = len(result.portfolios)
    footnote = f"Ranks {first + 1} to {last} of {total:,}; the saved portfolios.csv has them all."
    header = Row(["rank", "membership", *_headings(result), "score", *parts], ("holdings",) if holdings else ())
    return Table(header, rows, footnote if total > last else "")


def weights(result: Result) -> Table:
    """A row for each asset, and a column for each of the best portfolios.

    If a portfolio has many holdings, only the largest of #1 get a row.
    """
    top = [each.weights for each in result.portfolios[:TOP]]
    names, write = list(dict.fromkeys(name for each in top for name, _ in largest_first(each))), percent_for(*top)
    rows = [Row([name, *(write(each[name]) if name in each else "-" for each in top)]) for name in names]
    whole = Table(Row(["asset", *(f"#{rank}" for rank in range(1, len(top) + 1))]), rows)
    if all(len(each) <= MANY_HOLDINGS for each in top):
        return whole
    rest = [sum(each.get(name, 0.0) for name in names[MOST_ROWS:]) for each in top]
    sums = [
        Row(["all others", *map(write, rest)], marked=True),
        Row(["assets held", *(str(len(each)) for each in top)]),
    ]
    footnote = (
        f"The {MOST_ROWS} largest holdings of #1. These ranks hold {len(names):,} assets in all, which the saved "
        "portfolios.csv lists."
    )
    return Table(whole.header, rows[:MOST_ROWS] + sums, footnote, whole=whole)


def trade_off(result: Result, *, holdings: bool = False) -> Table:
    """The best portfolio found for each weight w of the goal."""
    write = Scales.of(result)
    rows = []
    for w, each in result.sweep:
        cells = [f"{w:.3g}", write.score(each.score), write.returns(each.expected_return), write.risk(each.risk)]
        chosen = result.weight is not None and abs(w - result.weight) < 1e-9
        rows.append(
            Row([*cells, write.returns(each.return_given_up)], holdings_of(each.weights) if holdings else (), chosen)
        )
    return Table(Row(["w", "score", *_headings(result), "given up"], ("holdings",) if holdings else ()), rows)


def alternatives(result: Result) -> Table:
    """The best portfolio and those that are far from it, with their holdings."""
    write = Scales.of(result)
    compared = [("#1", result.portfolios[0], "-", "-")]
    for i, far in enumerate(result.alternatives, 1):
        compared.append((f"A{i}", far, f"{far.membership_given_up:z.4f}", percent(far.distance)))
    rows = []
    for name, each, given_up, distance in compared:
        cells = [name, f"{each.membership:.4f}", given_up, distance, write.returns(each.expected_return)]
        rows.append(
            Row([*cells, write.risk(each.risk), write.score(each.score)], holdings_of(each.weights), name == "#1")
        )
    header = ["portfolio", "membership", "given up", "distance", *_headings(result), "score"]
    return Table(Row(header, ("holdings",)), rows)


def ladder(result: Result, *, holdings: bool = False) -> Table:
    """The portfolio with the best Sharpe ratio at each level of the ESG-efficient frontier."""
    found, write = result.esg_frontier, Scales.of(result)
    assert found is not None
    best, rows = {each.level: each for each in found.portfolios}, []
    for level in (None, *found.levels):
        name = "none" if level is None else write.score(level)
        if each := best.get(level):
            cells = [f"{each.sharpe:z.3f}", write.score(each.score), write.returns(each.expected_return)]
            rows.append(Row([name, *cells, write.risk(each.risk)], holdings_of(each.weights) if holdings else ()))
        else:
            rows.append(Row([name, *"----"]))
    header = ["ceiling" if found.lower_is_better else "floor", Units.of(result.frontier).ratio, "score"]
    footnote = "A dash means that every return is below the risk-free rate." if len(best) < len(rows) else ""
    return Table(Row([*header, *_headings(result)], ("holdings",) if holdings else ()), rows, footnote)


def surface(result: Result) -> Table:
    """The least risk, with a row for each of some scores and a column for each of some returns."""
    found, write = result.surface, Scales.of(result)
    assert found is not None
    scores = np.linspace(*found.score_range, _SURFACE_SCORES if np.ptp(found.score_range) else 1)
    returns = np.unique(np.linspace(*searched(result.frontier), _SURFACE_RETURNS, endpoint=False))
    risks, sign = found.risk_at(returns, scores[:, None]), "at most" if found.lower_is_better else "at least"
    rows = [
        Row([write.score(score), *(write.risk(risk) if risk < np.inf else "-" for risk in row)])
        for score, row in zip(scores, risks, strict=True)
    ]
    footnote = f"Each column is for at least that {_headings(result)[0]}. A dash means that no portfolio has both."
    return Table(Row([f"score {sign}", *map(write.returns, returns)]), rows, footnote)


def preferences(result: Result) -> Table | None:
    """The investor's box and the efficiency tolerances."""
    box, stated, write = investor_box(result), result.preferences, Scales.of(result)
    if box is None or stated is None:
        return None
    rows = [
        Row(["target", write.returns(box.target_return), write.risk(box.target_risk)]),
        Row(["worst accepted", write.returns(box.returns[0]), write.risk(box.risks[1])]),
    ]
    if stated.efficiency_return_tolerance and stated.efficiency_risk_tolerance:
        losses = [write.returns(stated.efficiency_return_tolerance), write.risk(stated.efficiency_risk_tolerance)]
        rows.append(Row(["efficiency tolerance", *losses]))
    return Table(Row(["preferences", *_headings(result)]), rows)


def _headings(result: Result) -> tuple[str, str]:
    units = Units.of(result.frontier)
    return units.returns, units.risk


def _assets_of(arc: Arc) -> tuple[str, ...]:
    """An arc's assets; or, if they are many, their number and the largest at the arc's lower end."""
    if len(arc.assets) <= MANY_HOLDINGS:
        return arc.assets
    first, *others = (name for name, _ in largest_first(holdings_on(arc, arc.r_min))[:_NAMED_ON_AN_ARC])
    return (f"{len(arc.assets):,}, led by {first}", *others)
