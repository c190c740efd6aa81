"""Descents at one return: from a composition through its best-screened neighbours, and on past local optima."""

from typing import NamedTuple

import numpy as np

from gasrp_pymoo._jit import jit, kernel, routine
from gasrp_pymoo._types import Bools, Floats, Ints
from gasrp_pymoo.algorithms.search.moves import BETTER, SCREEN_WORK, shortlist
from gasrp_pymoo.algorithms.search.refine import refined
from gasrp_pymoo.algorithms.search.screen import Screen, empty_screen, move_screen, open_screen, probe
from gasrp_pymoo.frontier.compositions import NOBODY, apply_move, count_of, rule_totals
from gasrp_pymoo.frontier.parabolas import RETURN_ROUNDING
from gasrp_pymoo.frontier.qp.active_set import COUNTS, SIZE, SOURCE, Program, X
from gasrp_pymoo.frontier.qp.composition import INFEASIBLE, Scales, load, position, seek, warm_start
from gasrp_pymoo.frontier.timed import time_is_up
from gasrp_pymoo.model.universe import Universe

SHORTLIST = 96
"""The best-screened neighbours among which a step is first sought."""

LISTS_UPHILL = 3
"""The shortlists that a step goes through before it is content with a neighbour that is worse."""

LOOK_AHEAD = 4
"""A step goes to the best of this many neighbours solved, or else to the first that will do after them."""

SOLVING, LONG_STEP = 12, 192
"""Two amounts of work, counted in refinements of a bound: that of solving a neighbour, and that for which a step counts
as one more idle step."""

CLIMBING = 100.0
"""The multiple of its variance that a descent will pay to get nearer to a return that it cannot reach."""

UPHILL, LEAST_UPHILL = 2.5, 0.05
"""An uphill step of a tabu search may raise the variance by the share UPHILL / holdings, or by LEAST_UPHILL if that is
more."""

STAYS_OUT, STAYS_IN = 8, 2
"""About how many steps it is tabu for a leaver to come back, and for an entrant to leave."""

GROWTH = 8
"""The workspace has room for half as many assets again as the largest start holds, and for at least this many more."""


class Effort(NamedTuple):
    """When a descent ends.

    Attributes:
        quota: the most compositions that it may trace.
        patience: the number of steps that it goes on for without a gain; a long step counts as several. With 0, it
            ends at the first local optimum.
        gain: the least share of the variance that counts as a gain.
        lists: the most shortlists of a step. Where many limits and bounds bind, the screen passes hundreds of moves
            that are no good, so that a single list can end a descent far too soon.
    """

    quota: int
    patience: int = 0
    gain: float = 0.0
    lists: int = 1


class Point(NamedTuple):
    """How near a composition comes to the return, its least variance there, and the state of its program."""

    reached: float
    variance: float
    scales: Scales
    lam: float


class Step(NamedTuple):
    """The best move found so far, in which NOBODY twice stands for none, and the point ``to`` which it leads.

    ``refined`` and ``solved`` count neighbours, and ``is_loaded`` says that the program is still at that point.
    """

    leaver: int
    entrant: int
    to: Point
    refined: int
    solved: int
    is_loaded: bool


class Trail(NamedTuple):
    """The arrays of a descent.

    Attributes:
        moves, bounds, is_refined: the shortlist of a step, as ``shortlist`` fills it.
        starts: warm starts, for the composition in hand, for its best neighbour so far, and for the next to be solved.
        tabu: for each asset and for NOBODY, the steps for which it may not take part in a move.
    """

    moves: Ints
    bounds: Floats
    is_refined: Bools
    starts: Floats
    tabu: Ints
    trial: Ints
    totals: Floats


PRESENT, BEST, TRIAL = range(3)
"""Rows of ``Trail.starts``."""


def descend(
    universe: Universe, rows: Ints, returns: Floats, keep_count: Bools, effort: Effort
) -> tuple[Ints, Floats, int]:
    """From each row, move to neighbours with less variance at its return.

    A start that cannot reach its return climbs towards it. Where ``keep_count`` is set only swaps are made. Returns the
    best composition of each descent, its variance (infinite short of the return), and how many they traced in all.
    When the time is up they end where they are. No descent depends on the others.
    """
    rows, variances, traced = rows.copy(), np.full(len(rows), np.inf), np.zeros(len(rows), np.int64)
    n, width, going = len(universe.mean), rows.shape[1], np.ones(len(rows), dtype=bool)
    shapes = {"moves": (SHORTLIST, 2), "tabu": n + 1, "trial": width}
    work = Trail(
        **{name: np.zeros(shape, np.int64) for name, shape in shapes.items()},
        bounds=np.empty(SHORTLIST),
        is_refined=np.empty(SHORTLIST, dtype=bool),
        starts=np.zeros((3, n + 1)),
        totals=np.empty(len(universe.rules)),
    )
    while going.any():  # a descent that fills its room goes on in a larger one
        sizes = (rows != NOBODY).sum(axis=1)
        room = np.where(keep_count, sizes, np.minimum(sizes + np.maximum(sizes // 2, GROWTH), width))
        p, s = empty_screen(universe, int(room[going].max()))
        least = np.where(keep_count, sizes, 1)
        _descend_all(p, s, work, universe, rows, returns, np.stack([least, room * going], 1), effort, variances, traced)
        going &= ~keep_count & ((rows != NOBODY).sum(axis=1) == room) & (room < width)
    return rows, variances, int(traced.sum())


@jit
def _descend_all(
    p: Program,
    s: Screen,
    work: Trail,
    universe: Universe,
    rows: Ints,
    returns: Floats,
    counts: Ints,
    effort: Effort,
    variances: Floats,
    traced: Ints,
) -> None:
    """Make each descent. ``counts`` has its fewest and its most assets; a descent whose most is 0 is skipped."""
    for i in range(len(rows)):
        if time_is_up(i, SCREEN_WORK * count_of(rows[i])):
            break
        if counts[i, 1] > 0 and traced[i] < effort.quota:
            own = Effort(effort.quota - traced[i], effort.patience, effort.gain, effort.lists)
            count, variances[i] = _descend(p, s, work, universe, rows[i], returns[i], (counts[i, 0], counts[i, 1]), own)
            traced[i] += count


@jit
def _descend(
    p: Program,
    s: Screen,
    work: Trail,
    universe: Universe,
    best: Ints,
    r: float,
    counts: tuple[int, int],
    effort: Effort,
) -> tuple[int, float]:
    """One descent, which leaves its best composition in ``best``. Returns the number traced, and its variance at ``r``.

    Compositions are ordered first by how near they come to the return r, then by their variance there. Without
    patience each step goes to a neighbour that is strictly earlier in that order. So a descent that ends by itself is
    at a local optimum, unless more neighbours passed the screen than its shortlists hold.

    With patience it is a tabu search (Glover, 1989). Each step goes to the best neighbour even if that is worse, and
    the assets of the last few moves stay where they are, unless moving one gives a new record.
    """
    row, before, size, old_size, unit = best.copy(), best.copy(), count_of(best), 0, 1.0
    present, none = work.starts[PRESENT], best[:0]
    for asset in range(len(work.tabu)):
        work.tabu[asset] = 0
    here = record = _reach(p, universe, row[:size], r, present[:0], present)
    traced, steps, idle, to_pass = 1, 0, 0, np.inf
    while traced < effort.quota and here.reached > -np.inf:
        held, is_patient = row[:size], effort.patience > 0 and here.reached == r
        uphill = max(UPHILL / size, LEAST_UPHILL) if is_patient else 0.0
        threshold = here.variance * (CLIMBING if here.reached < r else 1 + uphill)
        scales, lam = here.scales, here.lam
        if not move_screen(s, universe, before[:old_size], held, unit, scales[0]):
            scales, lam = open_screen(p, s, universe, held, present)
        traced, steps = traced + 1, steps + 1
        if lam == INFEASIBLE or time_is_up(steps, size):
            break
        probe(p, s, universe, held, scales, lam, r, threshold)
        if is_patient:
            _strike_tabu(s, work.tabu, held, record.variance / threshold)
        rule_totals(universe, held, work.totals)
        step = Step(NOBODY, NOBODY, Point(r, threshold, scales, lam) if is_patient else here, 0, 0, False)
        for lists in range(1, effort.lists + 1):
            listed = shortlist(s, universe, held, work.totals, counts, none, none, False, work.moves, work.bounds, 0)
            rest = work.bounds[-1] * threshold if listed == SHORTLIST else np.inf  # no move that is left has less
            step = _best_step(p, s, work, universe, held, listed, r, threshold, record, step, effort.quota - traced)
            will_do = step.leaver != step.entrant and (
                not is_patient or step.to.variance < here.variance or lists >= LISTS_UPHILL
            )
            if will_do or rest >= (step.to.variance if here.reached == r else threshold):
                break
        traced, leaver, entrant, here = traced + step.solved, step.leaver, step.entrant, step.to
        if leaver == entrant:
            break
        if is_patient:
            _make_tabu(work.tabu, leaver, entrant, traced)
        _copy(row, before)
        old_size, unit, size = size, scales[0], apply_move(before[:size], leaver, entrant, row)
        _copy(work.starts[BEST], present)
        if not step.is_loaded:
            again = _reach(p, universe, row[:size], r, present, work.starts[TRIAL])
            here = Point(here.reached, here.variance, again.scales, again.lam)
        idle += 1 + (step.refined + SOLVING * step.solved) // LONG_STEP
        if here.reached == r and here.variance < to_pass:
            idle, to_pass = 0, (1 - effort.gain) * here.variance
        if not is_patient or here.variance < BETTER * record.variance:
            record = here
            _copy(row, best)
            if size == counts[1] < len(row) and counts[0] < counts[1]:
                break
        elif idle > effort.patience:
            break
    return traced, record.variance if record.reached == r else np.inf


@kernel
def _best_step(
    p: Program,
    s: Screen,
    work: Trail,
    universe: Universe,
    held: Ints,
    listed: int,
    r: float,
    threshold: float,
    record: Point,
    step: Step,
    quota: int,
) -> Step:
    """``step``, or a better one from the shortlist. The listed moves are struck from the screen.

    The move with the least bound is always next. The first time its bound is refined, and the second time it is solved,
    at r alone and from the present weights. That ends once no bound is below the best variance; or after LOOK_AHEAD,
    since the next screen will be more telling than a longer search. Short of r a nearer neighbour may be riskier, so
    bounds then only give the order.
    """
    chosen, (best, n_refined, solved, is_loaded) = (step.leaver, step.entrant), step[2:]
    bounds, present, enough = work.bounds, work.starts[PRESENT], min(quota, solved + LOOK_AHEAD)
    for k in range(listed):
        work.is_refined[k], s.bounds[work.moves[k, 0], work.moves[k, 1]] = record.reached < r, np.inf
    while listed > 0 and solved < (quota if chosen[0] == chosen[1] else enough):
        k = 0
        for other in range(listed):
            k = other if bounds[other] < bounds[k] else k
        if not bounds[k] < (BETTER * best.variance / threshold if best.reached == r else np.inf):
            break
        leaver, entrant = held[work.moves[k, 0]] if work.moves[k, 0] >= 0 else NOBODY, work.moves[k, 1]
        is_tabu = work.tabu[leaver] > 0 or work.tabu[entrant] > 0
        most = BETTER * (min(record.variance, best.variance) if is_tabu else best.variance)
        if not work.is_refined[k]:
            bound = refined(s, universe, held, work.moves[k, 0], entrant, most / threshold)
            bounds[k], work.is_refined[k] = max(bound, bounds[k]) if bound < most / threshold else np.inf, True
            n_refined += 1
            continue
        bounds[k], solved = np.inf, solved + 1
        if entrant != NOBODY:
            present[entrant] = present[leaver] if leaver != NOBODY else 0.0
        trial = work.trial[: apply_move(held, leaver, entrant, work.trial)]
        there = _reach(p, universe, trial, r, present, work.starts[TRIAL])
        is_nearer = there.reached > best.reached + RETURN_ROUNDING * abs(r)
        is_loaded = there.reached >= best.reached and (is_nearer or there.variance < most)
        if is_loaded:
            chosen, best = (leaver, entrant), there
            _copy(work.starts[TRIAL], work.starts[BEST])
        if time_is_up(solved, len(held)):
            break
    return Step(chosen[0], chosen[1], best, n_refined, solved, is_loaded)


@kernel
def _strike_tabu(s: Screen, tabu: Ints, held: Ints, record: float) -> None:
    """Strike the tabu moves from the screen, but for those whose bound is below the ``record``."""
    for entrant in range(len(tabu) - 1):
        for place in range(NOBODY, len(held) if tabu[entrant] > 0 else NOBODY):
            s.bounds[place, entrant] = s.bounds[place, entrant] if s.bounds[place, entrant] < record else np.inf
    for place in range(len(held)):
        bounds = s.bounds[place]
        for entrant in range(len(bounds) if tabu[held[place]] > 0 else 0):
            bounds[entrant] = bounds[entrant] if bounds[entrant] < record else np.inf


@kernel
def _make_tabu(tabu: Ints, leaver: int, entrant: int, step: int) -> None:
    """Count down, and add the assets of a move. Tenures vary with the step and the asset, which breaks cycles."""
    for asset in range(len(tabu)):
        tabu[asset] = max(tabu[asset] - 1, 0)
    tabu[leaver] = STAYS_OUT // 2 + (step + leaver) % (STAYS_OUT + 1)
    tabu[entrant] = STAYS_IN // 2 + (step + entrant) % (STAYS_IN + 1)
    tabu[NOBODY] = 0


@routine
def _reach(p: Program, universe: Universe, held: Ints, r: float, start: Floats, end: Floats) -> Point:
    """The lesser of ``r`` and a composition's top, and its least variance with at least that return.

    An infeasible composition reaches minus infinity. ``start`` is as for ``warm_start``, and ``end`` gets the answer in
    that form.
    """
    scales = load(p, universe, held)
    unit, _, origin, spread = scales
    lam = warm_start(p, scales, held, start)
    if lam == INFEASIBLE:
        return Point(-np.inf, np.inf, scales, lam)
    lam = seek(p, lam, (r - origin) / spread - RETURN_ROUNDING)
    for asset in held:
        end[asset] = 0.0
    for i in range(p.int_state[COUNTS, SIZE]):
        end[held[p.int_state[SOURCE, i]]] += p.values[X, i]
    end[-1] = lam * unit / spread
    reached, variance = position(p, scales)
    return Point(r if reached >= r - RETURN_ROUNDING * (2 * spread + abs(r)) else reached, variance, scales, lam)


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
