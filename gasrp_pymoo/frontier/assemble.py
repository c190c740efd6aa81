"""Build a Frontier from the traced curves of compositions, and recover the curves from a Frontier."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc, weights_along
from gasrp_pymoo.frontier.compositions import Key, to_binary, to_rows
from gasrp_pymoo.frontier.curve import Curve, weights_on
from gasrp_pymoo.frontier.envelope import Envelope, envelope
from gasrp_pymoo.frontier.frontier import Frontier, Run, Subefficient, unverified_text
from gasrp_pymoo.frontier.mandate import stated_mandate
from gasrp_pymoo.frontier.order_inputs import order_inputs_of
from gasrp_pymoo.frontier.parabolas import START, VARIANCE, variances_at
from gasrp_pymoo.frontier.proof.certificate import Interval, greatest_gap
from gasrp_pymoo.frontier.qp.tracers import trace_again
from gasrp_pymoo.model.model import Model, inputs_of, universe_of
from gasrp_pymoo.model.universe import Universe, meets_rules, really_held

ON_BOUND = 1e-11
"""A weight this near its bound is saturated."""

IN_LINE = 1e-10
"""Weights this near a straight line lie on it."""

FOREIGN = "This frontier was not found for this model. Pass the model that it came from, or find the frontier again."


def assemble(model: Model, curves: Iterable[Curve], run: Run, earlier: Frontier | None = None) -> Frontier:
    """``frontier_from`` for a model, with its mandate."""
    frontier = frontier_from(universe_of(model), model.names, curves, run, earlier)
    return replace(frontier, mandate=stated_mandate(model), _inputs=inputs_of(model), _orders=order_inputs_of(model))


def frontier_from(
    universe: Universe, market: tuple[str, ...], curves: Iterable[Curve], run: Run, earlier: Frontier | None = None
) -> Frontier:
    """The frontier of these curves, whatever their order: ties go to the smaller composition, then the earlier assets.

    What an ``earlier`` frontier knew to be subefficient, or could not verify, is carried over, with its algorithm.
    """
    ordered = sorted({curve.key: curve for curve in curves}.values(), key=lambda curve: (len(curve.held), curve.key))
    lowest = envelope([curve.parabolas for curve in ordered])
    names = [tuple(market[i] for i in curve.key) for curve in ordered]
    arcs = _arcs(universe, market, ordered, lowest)
    efficient = {arc.assets for arc in arcs} | {names[i] for i in lowest.curves.tolist()}
    rest = {other.assets: other for other in (earlier.subefficient if earlier else ())}
    rest |= {assets: Subefficient(assets, curve.parabolas) for assets, curve in zip(names, ordered, strict=True)}
    subefficient = _nearest_first(
        [other for assets, other in rest.items() if assets not in efficient], lowest.parabolas
    )
    frontier = Frontier(market, tuple(arcs), subefficient, run=run)
    frontier = replace(frontier, unverified=earlier.unverified, algorithm=earlier.algorithm) if earlier else frontier
    return with_unverified(frontier, (curve.held for curve in ordered if not curve.verified))


def with_unverified(frontier: Frontier, compositions: Iterable[Ints]) -> Frontier:
    """The frontier with these compositions listed as having failed the optimality check. Warns if any is new."""
    named = dict.fromkeys(tuple(frontier.names[i] for i in held) for held in compositions)
    if not (new := tuple(assets for assets in named if assets not in frontier.unverified)):
        return frontier
    frontier = replace(frontier, unverified=frontier.unverified + new)
    warnings.warn(unverified_text(frontier), InputWarning, stacklevel=3)
    return frontier


def extend(model: Model, frontier: Frontier, curves: Iterable[Curve]) -> Frontier:
    """A frontier with further curves. Its certificate stays true, since the frontier can only fall."""
    extended = assemble(model, [*curves_of(model, frontier), *curves], frontier.run, frontier)
    if frontier.certificate is None:
        return extended
    least = extended.return_range[0]
    intervals = frontier.certificate.intervals
    passed = sum(interval.r_max <= least for interval in intervals[:-1]) + 1  # the first also covers lower returns
    first = Interval(least, intervals[passed - 1].r_max, greatest_gap(interval.gap for interval in intervals[:passed]))
    certificate = replace(frontier.certificate, intervals=(first, *intervals[passed:]))
    return replace(extended, certificate=certificate, checked=frontier.checked)


def held_by(model: Model, compositions: Iterable[Sequence[str]]) -> list[Ints]:
    """For each composition of names, its assets' sorted positions in the model."""
    index = {name: i for i, name in enumerate(model.names)}
    return [np.array(sorted(index[name] for name in assets), dtype=np.int64) for assets in compositions]


def keys_of(model: Model, compositions: Iterable[Sequence[str]]) -> list[Key]:
    """For each composition of names, its assets' sorted positions as a tuple, which can be hashed and sorted."""
    return [tuple(held.tolist()) for held in held_by(model, compositions)]


def curves_of(model: Model, frontier: Frontier) -> list[Curve]:
    """The whole curves of a frontier's efficient compositions."""
    if frontier.names != model.names:
        raise InputError(FOREIGN)
    universe, compositions = universe_of(model), held_by(model, frontier.compositions)
    if not meets_rules(universe, to_binary(to_rows(compositions, max(map(len, compositions))), len(model.names))).all():
        raise InputError(FOREIGN)
    curves = [curve for held in compositions if (curve := trace_again(universe, held))]
    if len(curves) < len(compositions):
        raise InputError(FOREIGN)
    return curves


def _arcs(universe: Universe, market: tuple[str, ...], curves: list[Curve], lowest: Envelope) -> list[Arc]:
    """An arc for each piece of the lower envelope.

    Neighbours merge if they share assets, active bounds and parabola.
    """
    names = np.array(market, dtype=object)
    arcs: list[Arc] = []
    for piece, index, row in zip(lowest.parabolas.tolist(), lowest.curves.tolist(), lowest.arcs.tolist(), strict=True):
        curve = curves[index]
        ends = weights_on(curve, row, piece[:2])
        used = really_held(universe, curve.held, ends)
        held, ends = curve.held[used], ends[:, used]
        saturated = ((abs(ends - bound[held]) <= ON_BOUND).all(axis=0) for bound in (universe.lower, universe.upper))
        assets, at_lower, at_upper = (tuple(names[some].tolist()) for some in (held, *(held[on] for on in saturated)))
        first, last = map(tuple, ends.tolist())
        arc = Arc(assets, piece[0], piece[1], piece[2], piece[3], piece[4], at_lower, at_upper, first, last)
        if arcs and _continues(arcs[-1], arc):
            arcs[-1] = replace(arcs[-1], r_max=arc.r_max, weights_at_r_max=last)
        else:
            arcs.append(arc)
    return arcs


def _continues(arc: Arc, following: Arc) -> bool:
    same = (arc.assets, arc.at_lower, arc.at_upper) == (following.assets, following.at_lower, following.at_upper)
    if not same or arc.r_max != following.r_min or abs(arc.a - following.a) > 1e-9 * arc.a:
        return False
    # A limit or a holding can also bend the weights' path, and need not change the parabola.
    between = weights_along(arc.weights_at_r_min, following.weights_at_r_max, arc.r_min, following.r_max, arc.r_max)
    return bool(abs(between - arc.weights_at_r_max).max() <= IN_LINE)


def _nearest_first(curves: list[Subefficient], frontier: Floats) -> tuple[Subefficient, ...]:
    """The curves, sorted by their least excess of risk over the frontier, measured at the starts of their arcs."""
    if not curves:
        return ()
    table = np.concatenate([curve.parabolas for curve in curves])
    excess = np.sqrt(table[:, VARIANCE]) - np.sqrt(variances_at(frontier, table[:, START].copy()))
    nearest = np.minimum.reduceat(excess, np.cumsum([0] + [len(curve.parabolas) for curve in curves[:-1]]))
    return tuple(curves[i] for i in np.argsort(nearest, kind="stable"))
