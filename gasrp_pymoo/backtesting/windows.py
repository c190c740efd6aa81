"""The windows of a backtest: the case as of each choice, and the checks that need to see all the windows."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.backtesting.choice_dates import spans_of
from gasrp_pymoo.clock import Progress
from gasrp_pymoo.errors import InputError, NotKnownYet, blamed_on
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.io.cells.not_numbers import read_each
from gasrp_pymoo.model.constraints import GROUP_FLOORS, GROUP_KEYS, Constraints, limits_by_label, without_labels
from gasrp_pymoo.model.dated.case import CaseAsOf, CaseInTime
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import labels_of
from gasrp_pymoo.model.settings import deviation_in, excluded_by, portfolio_values, resolve, unscored_by
from gasrp_pymoo.model.values import name_key


class Window(NamedTuple):
    """One rebalancing date, with what is known before its portfolio is chosen.

    Attributes:
        seen: the rows of the history that it sees.
        held: the rows for which it is held.
        columns: the assets of its case, among the history's.
        obstacle: why nothing can be chosen, if that is known already.
    """

    seen: slice
    held: slice
    case: CaseAsOf
    columns: Ints
    obstacle: str = ""

    @property
    def row(self) -> int:
        """The row of the history on which the choice is made."""
        return self.seen.stop - 1

    @property
    def benchmark(self) -> Floats | None:
        """The benchmark's weights on its assets, if it has any."""
        members = self.case.members
        return None if members is None else members.weights[self.columns] / members.weights.sum()


def plan_windows(case: CaseInTime, schedule: Schedule, progress: Progress) -> tuple[list[Window], list[Note]]:
    """Every window, with its case checked, and warnings on the values that start late or look ahead."""
    history, spans = case.data.history, spans_of(case.data.dated, schedule)
    windows, notes, labels = list[Window](), list[Note](), dict[tuple[int, str], bool]()

    def plan(i: int) -> Window | NotKnownYet:
        progress("Reading", i / len(spans))
        try:
            with blamed_on(f"For the choice of {history.when(spans[i][0].stop - 1)}"):
                return _window(case, *spans[i], labels)
        except NotKnownYet as error:
            return error

    for number, found in enumerate(read_each(plan, range(len(spans))), 1):
        if isinstance(found, Window):
            windows.append(found)
        elif number == len(spans):
            raise found
        else:
            start = history.when(spans[number][0].stop - 1)
            text = f"The test starts on {start}, and leaves out {counted(number, 'choice')}. {found}"
            windows, notes = [], [Note("warning", text)]
    if unknown := [label for (_, label), found in labels.items() if not found]:
        raise InputError(
            f"A group's limit names {listed(map(repr, unknown))}, which no asset has in any window; correct it."
        )
    if undated := dict.fromkeys(kind for window in windows for kind in window.case.undated):
        text = (
            f"These have no dates: the {'; the '.join(undated)}. Every choice uses them as they are, so the backtest "
            "looks ahead if they were not known then. To avoid that, give them for each year or date."
        )
        notes.append(Note("warning", text))
    return windows, notes


def _window(in_time: CaseInTime, seen: slice, held: slice, labels: dict[tuple[int, str], bool]) -> Window:
    case = in_time.as_of(seen)
    window = Window(seen, held, case, in_time.data.columns_of(case.names))
    if not case.names:
        return window._replace(obstacle="No asset has a price and enough history in the window.")
    unscored = {name_key(name) for names in unscored_by(case.constraints, case.names).values() for name in names}
    unmet = [*case.unmet, *(name for name in case.constraints.require if name_key(name) in unscored)]
    constraints = replace(case.constraints, require=[name for name in case.constraints.require if name not in unmet])
    constraints, empty = _without_empty_groups(constraints, case.names, labels)
    # A mistake in the constraints raises here, before any search, rather than becoming an obstacle in each window.
    settings = resolve(constraints, case.names, window.benchmark, None).settings
    obstacle = f"The constraints require {listed(unmet + empty)}, which may not be bought then." * bool(unmet + empty)
    if (deviation := deviation_in(settings)) is not None and not obstacle:
        barred = listed(compress(case.names, deviation.must_hold & portfolio_values(settings)["exclude"]))
        obstacle = (
            f"The benchmark has more than max_deviation of {barred}, which may not be bought then. To choose all the "
            "same, give each a larger max_deviation of its own."
        ) * bool(barred)
    return window._replace(case=replace(case, constraints=constraints), obstacle=obstacle)


def _without_empty_groups(
    constraints: Constraints, names: tuple[str, ...], labels: dict[tuple[int, str], bool]
) -> tuple[Constraints, list[str]]:
    """The constraints without the limits on labels that no asset has, and those labels that have a floor above 0.

    ``labels`` records, for each label that a group's limit names, whether any window has had it.
    """
    groups, wanted, excluded = list(constraints.groups), [], excluded_by(constraints, names)
    for i, group in enumerate(groups):
        if group.by is None:
            continue
        present = set(map(name_key, labels_of(group.by, names, group.name or f"group {i + 1}", excluded)))
        named = dict.fromkeys(label for key in GROUP_KEYS for label in limits_by_label(group, key)[1])
        for label in named:
            labels[i, label] = labels.get((i, label), False) or name_key(label) in present
        empty = [label for label in named if name_key(label) not in present]
        wanted += [label for label in empty if any(limits_by_label(group, key)[1].get(label) for key in GROUP_FLOORS)]
        groups[i] = without_labels(group, empty)
    return replace(constraints, groups=groups), wanted
