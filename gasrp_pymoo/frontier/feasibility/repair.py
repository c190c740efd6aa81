"""From any set of assets to a feasible composition near it."""

import numpy as np

from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.clock import Clock, out_of_time
from gasrp_pymoo.frontier.compositions import from_binary, to_binary
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.qp.weights import feasible, first_feasible
from gasrp_pymoo.model.model import Model, sample_composition, top_composition, universe_of
from gasrp_pymoo.model.universe import Universe, count_range, has_limits, meets_rules

NO_GAIN = 1e-12
"""A move that lessens the violation by no more than this is rounding."""

FEW_HOLDINGS = 32
"""Up to this many holdings, a repair that is stuck can afford an integer program, and a test of every swap."""

MIXES = (0.4, 0.7, 0.9)
"""The shares of the assets, in turn, on which a repair that is stuck follows the known composition."""

GUESSES, MOST_GUESSED = 2, 500
"""The number of repairs that ``guessed`` tries, and the most holdings for which it tries any."""

FEW_SWAPS = 2500
"""If there are more swaps than this, a move is first sought among so many, with the entrants that bring most."""


def repaired(model: Model, y: Bools, priority: Floats) -> Bools:
    """A feasible composition near ``y``. Where there is a choice, the assets of greater ``priority`` are held.

    Moves lessen the violation one at a time, first of the rules and then of the limits on weights. If they get stuck,
    the repair starts from a composition that is known to be feasible, and comes as near to ``y`` as feasible moves go.
    With many holdings those moves would take too long, so it starts again from mixes of the two instead. Once the time
    is up it comes no nearer.
    """
    if out_of_time():
        return sample_composition(model, 0).copy()
    universe = universe_of(model)
    if (found := _mended(universe, y, priority)) is not None:
        return found
    if count_range(universe)[1] <= FEW_HOLDINGS:
        known = sample_composition(model, int(priority.argmax()))
        return _towards(universe, known, _trimmed(universe, y, priority), priority)
    known, ranks = top_composition(model), np.argsort(np.argsort(priority, kind="stable")) / len(y)
    mixes = (_mended(universe, np.where(ranks < share, known, y), np.where(known, 1.0, priority)) for share in MIXES)
    return next((mix for mix in mixes if mix is not None), known.copy())


def guessed(universe: Universe) -> Bools | None:
    """A feasible composition of a fund, if a few repairs find one. That is far quicker than an integer program."""
    if not (FEW_HOLDINGS < count_range(universe)[1] <= MOST_GUESSED and has_limits(universe)):
        return None
    priorities = np.random.default_rng(0).random((GUESSES, len(universe.mean))) / 2 + (universe.holdings > 0) / 2
    with Clock().in_force():
        found = (_mended(universe, priority > 0, priority) for priority in priorities)
        return next((y for y in found if y is not None), None)


def _trimmed(universe: Universe, y: Bools, priority: Floats) -> Bools:
    """``y`` with the required assets, and without the excluded ones or more than may be held."""
    y = (y & universe.allowed) | universe.required
    if (surplus := y.sum() - count_range(universe)[1]) > 0:
        optional = np.flatnonzero(y & ~universe.required)
        y[optional[np.argsort(priority[optional], kind="stable")[:surplus]]] = False
    return y


def _mended(universe: Universe, y: Bools, priority: Floats) -> Bools | None:
    """Where the moves from ``y`` end, if that is feasible."""
    found = _within_rules(universe, _trimmed(universe, y, priority), priority)
    if found is not None and has_limits(universe):
        rows = from_binary(found[None], count_range(universe)[1])
        rows, restored, _ = restore(universe, rows, np.clip(priority, 0, 1)[None])
        found = to_binary(rows, len(y))[0] if restored[0] else None
    return found if found is not None and feasible(universe, found) else None


def _within_rules(universe: Universe, y: Bools, priority: Floats) -> Bools | None:
    while not meets_rules(universe, y):
        entrants = np.flatnonzero(~y & universe.allowed)
        lacking = np.maximum(universe.least - universe.rules @ y, 0)[:, None]
        appeal = (np.minimum(universe.rules[:, entrants], lacking).sum(axis=0) + NO_GAIN) * (1 + priority[entrants])
        first = np.sort(entrants[np.argsort(-appeal, kind="stable")[: 1 + FEW_SWAPS // (1 + y.sum())]])
        moved = _less_violated(universe, y, first, priority)
        if moved is None and len(first) < len(entrants):
            moved = _less_violated(universe, y, entrants, priority)
        if moved is None or out_of_time():
            return None
        y = moved
    return y


def _less_violated(universe: Universe, y: Bools, entrants: Ints, priority: Floats) -> Bools | None:
    """``y`` after one swap, add or drop that lessens its violation of the rules; None if there is none."""
    effects = np.pad(universe.rules.T, ((0, 1), (0, 0)))  # the last row is that of no asset
    leavers, entrants = np.append(np.flatnonzero(y & ~universe.required), -1), np.append(entrants, -1)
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
