"""From any set of assets to a feasible composition near it."""

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.clock import out_of_time
from gasrp_pymoo.frontier.compositions import from_binary, to_binary
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.qp.weights import feasible, first_feasible
from gasrp_pymoo.model.model import Model, sample_composition, universe_of
from gasrp_pymoo.model.universe import Universe, count_range, has_limits, meets_rules

NO_GAIN = 1e-12
"""A move that lessens the violation by no more than this is rounding."""


def repaired(model: Model, y: Bools, priority: Floats) -> Bools:
    """A feasible composition near ``y``. Where there is a choice, the assets of greater ``priority`` are held.

    Moves lessen the violation one at a time, first of the rules and then of the limits on weights. If they get stuck,
    the repair starts from a composition that is known to be feasible, and comes as near to ``y`` as feasible moves go.
    Once the time is up it comes no nearer.
    """
    if out_of_time():
        return sample_composition(model, 0).copy()
    universe = universe_of(model)
    y, most = (y & universe.allowed) | universe.required, count_range(universe)[1]
    if (surplus := y.sum() - most) > 0:
        optional = np.flatnonzero(y & ~universe.required)
        y[optional[np.argsort(priority[optional], kind="stable")[:surplus]]] = False
    found = _within_rules(universe, y, priority)
    if found is not None and has_limits(universe):
        rows, restored, _ = restore(universe, from_binary(found[None], most), np.clip(priority, 0, 1)[None])
        found = to_binary(rows, len(y))[0] if restored[0] else None
    if found is not None and feasible(universe, found):
        return found
    return _towards(universe, sample_composition(model, int(priority.argmax())), y, priority)


def _within_rules(universe: Universe, y: Bools, priority: Floats) -> Bools | None:
    while not meets_rules(universe, y):
        if out_of_time() or (moved := _less_violated(universe, y, priority)) is None:
            return None
        y = moved
    return y


def _less_violated(universe: Universe, y: Bools, priority: Floats) -> Bools | None:
    """``y`` after one swap, add or drop that lessens its violation of the rules; None if there is none."""
    optional = universe.allowed & ~universe.required
    effects = np.pad(universe.rules.T, ((0, 1), (0, 0)))  # the last row is that of no asset
    leavers, entrants = (np.append(np.flatnonzero(side & optional), -1) for side in (y, ~y))
    totals = universe.rules @ y - effects[leavers, None] + effects[entrants]
    violation = np.maximum(np.maximum(universe.least - totals, totals - universe.most), 0).sum(axis=-1)
    gain = violation[-1, -1] - violation
    if gain.max() <= NO_GAIN:
        return None
    # Any move with half the best gain will do: the best alone would always pick the same assets.
    good = gain >= gain.max() / 2
    if good[-1].any() or good[:, -1].any():
        good[:-1, :-1] = False
    priority = np.append(priority, 0.5)
    preference = np.where(good, priority[entrants] - priority[leavers, None], -np.inf)
    leaver, entrant = np.unravel_index(preference.argmax(), good.shape)
    return _moved(y, leavers[leaver], entrants[entrant])


def _towards(universe: Universe, y: Bools, wanted: Bools, priority: Floats) -> Bools:
    """Bring in each asset of ``wanted``, alone or for one that is not wanted, wherever that stays feasible."""
    entrants = np.flatnonzero(wanted & ~y)
    for entrant in entrants[np.argsort(-priority[entrants], kind="stable")]:
        if out_of_time():
            break
        trials = np.array([_moved(y, leaver, entrant) for leaver in (*np.flatnonzero(y & ~wanted), -1)])
        place = first_feasible(universe, trials)
        y = y if place is None else trials[place]
    return y.copy()


def _moved(y: Bools, leaver: int, entrant: int) -> Bools:
    """A copy of ``y`` after a move, in which -1 stands for no asset."""
    moved = np.append(y, False)
    moved[leaver], moved[entrant] = False, True
    return moved[:-1]
