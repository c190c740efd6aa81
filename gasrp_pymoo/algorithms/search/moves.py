"""The best-screened neighbours of a composition, and descents through them at one return."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel, routine
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.refine import refined
from gasrp_pymoo.algorithms.search.screen import Screen, empty_screen, open_screen, probe
from gasrp_pymoo.algorithms.search.seen import EMPTY, Seen, slot_of
from gasrp_pymoo.frontier.compositions import NOBODY, apply_move, count_of, keeps_rules, rule_totals
from gasrp_pymoo.frontier.feasibility.restore import restore
from gasrp_pymoo.frontier.parabolas import RETURN_ROUNDING
from gasrp_pymoo.frontier.qp.active_set import COUNTS, SIZE, SOURCE, Program, X
from gasrp_pymoo.frontier.qp.composition import INFEASIBLE, load, position, seek, warm_start
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import COUNT, Universe, has_limits

BETTER = 1 - 1e-9
"""A variance counts as lower when it is below this share of another."""

TRIES = 96
"""A descent ends when none of this many best-screened neighbours is better."""

LOOK_AHEAD = 4
"""A descent takes the best of this many neighbours solved, or else the first better one after them."""

SHAKE = 4
"""The most swaps of a shake, for each asset held."""

CLIMBING = 100.0
"""The multiple of its variance that a descent will pay to get nearer to a return that it cannot reach."""

GROWTH = 8
"""How many assets a descent may hold beyond the largest start; it sizes the workspace."""

SCREEN_WORK = 5
"""To screen a composition counts, for the looks at the clock, as solving one of this many times its size."""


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


def descend(universe: Universe, rows: Ints, returns: Floats, keep_count: Bools, quota: int) -> tuple[Ints, Floats, int]:
    """From each row, move to better neighbours until none has less variance at its return.

    A start that cannot reach its return climbs towards it. Where ``keep_count`` is set only swaps are made. Each
    descent traces at most ``quota`` compositions. Returns where they end, the variances there (infinite short of the
    return), and how many they traced in all. When the time is up they end where they are.
    """
    capacity = min(int((rows != NOBODY).sum(axis=1).max(initial=1)) + GROWTH, rows.shape[1])
    p, s = empty_screen(universe, capacity)
    rows, variances = rows.copy(), np.full(len(rows), np.inf)
    return rows, variances, _descend_all(p, s, universe, rows, returns, keep_count, quota, variances)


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
            listed = _shortlist(s, universe, held, totals, counts, codes, seen, True, moves, bounds[i], listed)
        for k in range(listed):
            apply_move(held, held[moves[k, 0]] if moves[k, 0] >= 0 else NOBODY, moves[k, 1], found[i, k])
    return len(rows)


@kernel
def _shortlist(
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


@kernel
def _reach(p: Program, universe: Universe, held: Ints, r: float, start: Floats, end: Floats) -> tuple[float, float]:
    """The lesser of ``r`` and a composition's top, and its least variance with at least that return.

    An infeasible composition reaches minus infinity. ``start`` is as for ``warm_start``, and ``end`` gets the answer in
    that form.
    """
    scales = load(p, universe, held)
    unit, _, origin, spread = scales
    lam = warm_start(p, scales, held, start)
    if lam == INFEASIBLE:
        return -np.inf, np.inf
    lam = seek(p, lam, (r - origin) / spread - RETURN_ROUNDING)
    for asset in held:
        end[asset] = 0.0
    for i in range(p.marks[COUNTS, SIZE]):
        end[held[p.marks[SOURCE, i]]] += p.values[X, i]
    end[-1] = lam * unit / spread
    reached, variance = position(p, scales)
    return r if reached >= r - RETURN_ROUNDING * (2 * spread + abs(r)) else reached, variance


@jit
def _descend_all(
    p: Program,
    s: Screen,
    universe: Universe,
    rows: Ints,
    returns: Floats,
    keep_count: Bools,
    quota: int,
    variances: Floats,
) -> int:
    traced = 0
    for i in range(len(rows)):
        size = count_of(rows[i])
        if time_is_up(i, SCREEN_WORK * size):
            break
        counts = (size, size) if keep_count[i] else (1, len(s.replicas))
        count, variances[i] = _descend(p, s, universe, rows[i], returns[i], counts, quota)
        traced += count
    return traced


@jit
def _descend(
    p: Program, s: Screen, universe: Universe, row: Ints, r: float, counts: tuple[int, int], quota: int
) -> tuple[int, float]:
    """One descent, in place. Returns the number of compositions traced, and the variance at ``r`` where it ends.

    Compositions are ordered first by how near they come to the return r, then by their variance there. Each step goes
    to a neighbour that is strictly earlier in that order, so the descent ends.

    1. Screen all neighbours against a threshold. At r that is the present variance, so a neighbour whose lower bound
       is above it cannot be better. Short of r a nearer neighbour may be riskier, so it is CLIMBING times as much.
    2. Go through the neighbours that pass, by rising bound. Refine each one's bound, and if it can still beat the best
       so far, solve it, at r alone and from the present weights.
    3. Once a better one is known, stop at the first whose bound is above the best variance, since no later one can
       win; or after LOOK_AHEAD, since the next screen will be more telling than a longer search.

    So a descent that ends by itself is at a local optimum, unless more than TRIES neighbours passed the screen.
    """
    n = len(universe.mean)
    moves, bounds, totals = np.empty((TRIES, 2), np.int64), np.empty(TRIES), np.empty(len(universe.rules))
    trial, size, nothing = np.empty(len(row), np.int64), count_of(row), row[:0]
    present, best_end, end = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    reached, variance = _reach(p, universe, row[:size], r, present[:0], present)
    traced = 1
    while traced < quota and reached > -np.inf:
        held, threshold = row[:size], variance if reached == r else CLIMBING * variance
        scales, lam = open_screen(p, s, universe, held, present)
        if lam == INFEASIBLE:
            break
        probe(p, s, universe, held, scales, lam, r, threshold)
        rule_totals(universe, held, totals)
        traced += 1
        quota = traced if time_is_up(traced, size) else quota
        best_leaver, best_entrant, improved, solved = NOBODY, NOBODY, False, 0
        for k in range(_shortlist(s, universe, held, totals, counts, nothing, nothing, False, moves, bounds, 0)):
            to_beat = min(variance / threshold, BETTER) if reached == r else np.inf
            if traced >= quota or bounds[k] >= to_beat or (improved and max(solved, k // 4) >= LOOK_AHEAD):
                break
            leaver, entrant = held[moves[k, 0]] if moves[k, 0] >= 0 else NOBODY, moves[k, 1]
            if reached == r and refined(s, universe, held, moves[k, 0], entrant, to_beat) >= to_beat:
                continue
            count = apply_move(held, leaver, entrant, trial)
            if entrant != NOBODY:
                present[entrant] = present[leaver] if leaver != NOBODY else 0.0
            new_reach, new_variance = _reach(p, universe, trial[:count], r, present, end)
            traced, solved = traced + 1, solved + 1
            quota = traced if time_is_up(traced, size) else quota
            nearer = new_reach > reached + RETURN_ROUNDING * abs(r)
            if new_reach >= reached and (nearer or new_variance < BETTER * variance):
                best_leaver, best_entrant, improved = leaver, entrant, True
                reached, variance, best_end, end = new_reach, new_variance, end, best_end
        if not improved:
            break
        size, present, best_end = apply_move(held, best_leaver, best_entrant, trial), best_end, present
        for k in range(len(row)):
            row[k] = trial[k]
    return traced, variance if reached == r else np.inf
