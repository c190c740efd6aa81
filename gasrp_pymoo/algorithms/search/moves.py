"""The best-screened neighbours of a composition, and random ones."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel, routine
from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.algorithms.search.refine import refined
from gasrp_pymoo.algorithms.search.screen import Screen, empty_screen, open_screen, probe
from gasrp_pymoo.algorithms.search.seen import EMPTY, Seen, slot_of
from gasrp_pymoo.frontier.compositions import NOBODY, apply_move, count_of, keeps_rules, rule_totals
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.qp.active_set import Program
from gasrp_pymoo.frontier.qp.composition import INFEASIBLE
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import COUNT, Universe, has_limits

BETTER = 1 - 1e-9
"""A variance counts as lower when it is below this share of another."""

SHAKE = 4
"""A shake makes up to this many swaps for each asset held, counting at most 12 assets."""

SCREEN_WORK = 5
"""In spacing the looks at the clock, screening a composition counts as solving one of this many times its size."""


class Probes(NamedTuple):
    """Where to screen each of some compositions: entries ``offsets[i]:offsets[i + 1]``, by falling return."""

    offsets: Ints
    returns: Floats
    thresholds: Floats


def neighbours(universe: Universe, rows: Ints, probes: Probes, seen: Seen, limit: int) -> tuple[Ints, Floats]:
    """For each row, up to ``limit`` neighbours that meet the rules, are not yet seen, and may beat a threshold.

    Returns them, shape (rows, limit, width), and their bounds as shares of the threshold: rising, and
    infinite for a place that is not filled. Once the time is up none is.
    """
    found, bounds = np.empty((len(rows), limit, rows.shape[1]), np.int64), np.full((len(rows), limit), np.inf)
    p, s = empty_screen(universe, int((rows != NOBODY).sum(axis=1).max(initial=1)))
    done = _neighbours(p, s, universe, rows, probes, seen.codes, seen.table, found, bounds)
    bounds[done:] = np.inf
    return found, bounds


def shake(universe: Universe, rows: Ints, rng: np.random.Generator) -> Ints:
    """Each row after random feasible swaps: from two, which stay near it, to enough to forget it.

    Most of the range is far, since a descent from nearby mostly falls back to where it came from. The swaps keep the
    rules. If they break the limits on weights the row is restored, and if that fails it stays as it was.
    """
    counts = (rows != NOBODY).sum(axis=1)
    swaps = 2 + (rng.random(len(rows)) * SHAKE * np.minimum(counts, 12)).astype(int)
    shape = (len(rows), swaps.max(initial=0))
    places, entrants = rng.integers(counts[:, None], size=shape), rng.choice(np.flatnonzero(universe.allowed), shape)
    shaken = rows.copy()
    _swap(universe, shaken, swaps, places, entrants, np.empty(len(universe.rules)))
    shaken.view(np.uint64).sort(axis=1)  # without a sign NOBODY sorts last
    if not has_limits(universe):
        return shaken
    shaken, restored, _ = restore(universe, shaken, rng.random((len(rows), len(universe.mean))))
    return np.where(restored[:, None], shaken, rows)


@routine
def _swap(universe: Universe, rows: Ints, swaps: Ints, places: Ints, entrants: Ints, totals: Floats) -> None:
    for i in range(len(rows)):
        held = rows[i, : count_of(rows[i])]
        for k in range(swaps[i]):
            is_new = True
            for asset in held:
                is_new &= asset != entrants[i, k]
            rule_totals(universe, held, totals)
            if is_new and keeps_rules(universe, totals, held[places[i, k]], entrants[i, k]):
                held[places[i, k]] = entrants[i, k]


@jit
def _neighbours(
    p: Program,
    s: Screen,
    universe: Universe,
    rows: Ints,
    probes: Probes,
    codes: Ints,
    seen: Ints,
    found: Ints,
    bounds: Floats,
) -> int:
    """Returns the number of rows that there was time for."""
    moves, totals = np.empty((bounds.shape[1], 2), np.int64), np.empty(len(universe.rules))
    counts = int(universe.least[COUNT]), rows.shape[1]
    for i in range(len(rows)):
        held, listed = rows[i, : count_of(rows[i])], 0
        rule_totals(universe, held, totals)
        scales, lam = open_screen(p, s, universe, held, totals[:0])
        for k in range(probes.offsets[i], probes.offsets[i + 1] if lam != INFEASIBLE else 0):
            if time_is_up(k, SCREEN_WORK * len(held)):
                return i
            lam = probe(p, s, universe, held, scales, lam, probes.returns[k], probes.thresholds[k])
            listed = shortlist(s, universe, held, totals, counts, codes, seen, True, moves, bounds[i], listed)
        for k in range(listed):
            apply_move(held, held[moves[k, 0]] if moves[k, 0] >= 0 else NOBODY, moves[k, 1], found[i, k])
    return len(rows)


@kernel
def shortlist(
    s: Screen,
    universe: Universe,
    held: Ints,
    totals: Floats,
    counts: tuple[int, int],
    codes: Ints,
    seen: Ints,
    refine: bool,
    moves: Ints,
    bounds: Floats,
    listed: int,
) -> int:
    """Merge the last probe's best moves into the ``listed`` ones, by rising bound; return how many there are now.

    A move is the leaver's place and the entrant. It must keep the rules, end with a number of assets within ``counts``,
    and not be ``seen``, unless that table is empty.
    """
    n, size, key = len(universe.mean), len(held), 0
    cutoff = bounds[listed - 1] if listed == len(bounds) else BETTER
    for asset in held:
        key ^= codes[asset] if len(seen) else 0
    for i in range(NOBODY if size < counts[1] else 0, size):
        leaver, screened = held[i] if i >= 0 else NOBODY, s.bounds[i]
        for asset in held:
            screened[asset] = np.inf
        for j in range(n + (size > counts[0])):
            if not screened[j] < cutoff:
                continue
            entrant = j if j < n else NOBODY
            if len(seen) and seen[slot_of(seen, key ^ codes[leaver] ^ codes[entrant])] != EMPTY:
                continue
            if not keeps_rules(universe, totals, leaver, entrant):
                continue
            bound = max(refined(s, universe, held, i, entrant, cutoff), screened[j]) if refine else screened[j]
            if not bound < cutoff:
                continue
            k = 0 if refine else listed  # only a refined list spans several probes, and may have this move already
            while k < listed and (moves[k, 0] != i or moves[k, 1] != entrant):
                k += 1
            if k < listed and bounds[k] <= bound:
                continue
            listed = min(max(listed, k + 1), len(bounds))
            k = min(k, listed - 1)
            while k > 0 and bounds[k - 1] > bound:
                bounds[k], moves[k, 0], moves[k, 1] = bounds[k - 1], moves[k - 1, 0], moves[k - 1, 1]
                k -= 1
            bounds[k], moves[k, 0], moves[k, 1] = bound, i, entrant
            cutoff = bounds[listed - 1] if listed == len(bounds) else BETTER
    return listed
