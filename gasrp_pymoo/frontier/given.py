"""A frontier that the user passes in, which may be another model's, or one that an earlier version got wrong."""

import warnings
from dataclasses import replace

import numpy as np

from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.assemble import FOREIGN, assemble, curves_of
from gasrp_pymoo.frontier.envelope import envelope
from gasrp_pymoo.frontier.frontier import RUN_AGAIN, Frontier, checked_frontier, may_be_wrong, parabolas_of
from gasrp_pymoo.frontier.mandate import model_with_score_limit, stated_mandate
from gasrp_pymoo.frontier.optimality import true_corners
from gasrp_pymoo.frontier.order_inputs import order_inputs_of
from gasrp_pymoo.frontier.parabolas import END, START, variances_at
from gasrp_pymoo.model.model import Model, inputs_of, universe_of
from gasrp_pymoo.model.universe import return_scale

SAME_RETURN, SAME_CURVE = 1e-9, 1e-6
"""A frontier and its compositions traced again agree to these shares of the greatest return and variance, or they come
from different models."""

NO_RISK = 1e-10
"""Variances also agree if they differ by this share of the riskiest asset's. That decides where a frontier has no
risk."""

SAME_CHECKSUM = 1e-12
"""The share by which the same market's sums can differ on another machine."""

MODEL_ALONE = (
    "This frontier was found under a subclass's own constraints G and H, but from here on only the model counts, so "
    "the answer may break them. State them in the model's Constraints if you can, or check the answer against them."
)


def own_frontier(model: Model, frontier: object) -> Frontier:
    """The frontier, once it is seen to be this model's, with this model's mandate.

    Of one that may be wrong only the compositions are kept, and are traced again.
    """
    given = checked_frontier(frontier)
    given = replace(given, run=replace(given.run, gap=None, score=None))  # the same arcs can be another model's too
    if given.run.own_constraints:
        warnings.warn(MODEL_ALONE, InputWarning, stacklevel=3)
    if may_be_wrong(given):
        traced = assemble(model, curves_of(model, given), given.run)
        text = f"{RUN_AGAIN} For now its compositions were traced again, and any certificate of it was dropped."
        warnings.warn(text, InputWarning, stacklevel=3)
        return traced
    if not belongs_to(model, given):
        raise InputError(FOREIGN)
    if not _certificate_holds(model, given):
        text = "The frontier's certificate is for other limits or another market, so it was dropped. Certify it again."
        warnings.warn(text, InputWarning, stacklevel=3)
        given = replace(given, certificate=None)
    inputs = inputs_of(model) or given._inputs
    return replace(given, mandate=stated_mandate(model), _inputs=inputs, _orders=order_inputs_of(model))


def model_of(model: Model, frontier: Frontier) -> Model:
    """The model that a frontier is held to. That of a slice of a surface has the slice's limit on the score."""
    if frontier.run.score is None or frontier.mandate is None or frontier.names != model.names:
        return model
    return model_with_score_limit(model, frontier.mandate)


def checksums(model: Model) -> tuple[float, float]:
    """Unevenly weighted sums of the means and of the covariances. Unlike a hash, they can be compared to rounding."""
    universe, weights = universe_of(model), 2 + np.cos(np.arange(len(model.names)))
    offset = 2 * return_scale(universe)  # so that neither sum is near zero by cancellation
    variances = weights @ universe.covariance @ weights + weights @ universe.covariance.diagonal()
    return float(weights @ (universe.mean + offset)), float(variances)


def _certificate_holds(model: Model, frontier: Frontier) -> bool:
    """The same arcs can be right in a model with a higher count or better other assets, and not be optimal there."""
    if frontier.certificate is None:
        return True
    stored = frontier.certificate.checksums
    same_market = stored is None or np.allclose(stored, checksums(model), rtol=SAME_CHECKSUM, atol=0)
    return same_market and frontier.mandate in (None, stated_mandate(model))


def belongs_to(model: Model, frontier: Frontier) -> bool:
    """Whether it is a frontier of this model.

    Where two limits almost coincide, two ways of tracing can both pass the check and still differ. So a frontier that
    states this model's mandate is judged by its own arcs, and only any other by tracing it again.
    """
    if frontier.names != model.names:
        return False
    states_it = frontier.checked and frontier.mandate == stated_mandate(model)
    return (states_it and _has_true_arcs(model, frontier)) or _is_traced_alike(model, frontier)


def _has_true_arcs(model: Model, frontier: Frontier) -> bool:
    """Whether each arc's weights are feasible in this model, and have the arc's return and risk in its market."""
    universe, place = universe_of(model), {name: i for i, name in enumerate(model.names)}
    for arc, row in zip(frontier.arcs, parabolas_of(frontier), strict=True):
        held, ends = np.array([place[name] for name in arc.assets]), [arc.weights_at_r_min, arc.weights_at_r_max]
        if true_corners(universe, held, np.array(ends, dtype=float), row[None].copy()) < len(ends):
            return False
    return True


def _is_traced_alike(model: Model, frontier: Frontier) -> bool:
    try:
        curves = curves_of(model, frontier)
    except InputError:
        return False
    universe, returns = universe_of(model), parabolas_of(frontier)[:, START : END + 1].mean(axis=1)
    again = variances_at(envelope([curve.parabolas for curve in curves]).parabolas, returns)
    near = SAME_RETURN * return_scale(universe)
    slack = SAME_CURVE * frontier.risk_range[1] ** 2 + NO_RISK * universe.covariance.diagonal().max()
    least, most = frontier.variance_at(returns - near) - slack, frontier.variance_at(returns + near) + slack
    return not ((again < least) | (again > most)).any()
