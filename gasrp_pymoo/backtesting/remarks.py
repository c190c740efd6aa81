"""What a reader must know of a whole backtest: of its data, its benchmark, its accounts and its windows."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.backtesting.account import BenchmarkAccount, StrategyAccount
from gasrp_pymoo.backtesting.choice_dates import longest_pause
from gasrp_pymoo.backtesting.choosing import KEPT, NEAREST
from gasrp_pymoo.backtesting.windows import Window
from gasrp_pymoo.model.coverage import notes_on_coverage
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.market.history import History
from gasrp_pymoo.model.market.plausibility import WILD_JUMP, doubts_of_jumps, doubts_of_stale_values
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.universe import NO_WEIGHT

_RULES = {
    KEPT: "nothing could be chosen, so the holdings were kept",
    NEAREST: "no portfolio reached the box, so the target was moved to the nearest point of the frontier",
}

_SAME_NOTE = 45
"""Notes of different windows are merged if this many of their first characters agree, numbers aside."""

_SAME_WARNING = 25
"""A warning on prices has this many characters before it names an asset."""


def on_prices(data: MarketData) -> list[Note]:
    """Warnings on implausible jumps, stale prices and total losses, anywhere in the history."""
    history, is_worthless = data.history, data.levels == 0
    if data.dated.what == "prices":
        notes = doubts_of_jumps(history._replace(values=np.where(is_worthless, np.nan, data.levels)))
    else:
        wild = _firsts(
            history, (history.values > WILD_JUMP - 1) | ((history.values < 1 / WILD_JUMP - 1) & ~is_worthless)
        )
        text = f"Check for a typing error or a change of unit in the returns of {wild}."
        notes = [Note("warning", text)] if wild else []
    moves = np.where(np.isnan(history.values) | is_worthless, np.nan, np.diff(data.levels, axis=0, prepend=np.nan))
    notes += doubts_of_stale_values(history, moves, data.dated.what)
    if lost := _firsts(history, is_worthless):
        text = f"These assets lose everything, and are never bought again: {lost}."
        notes.append(Note("warning", f"{text} If that only marks the end of their data, leave those cells empty."))
    return notes


def _firsts(history: History, found: np.ndarray) -> str:
    columns = np.flatnonzero(found.any(axis=0))
    return listed((f"{history.names[j]} ({history.when(int(found[:, j].argmax()))})" for j in columns), 20)


def on_benchmark(data: MarketData, windows: Sequence[Window], account: StrategyAccount | None) -> list[Note]:
    """Notes on the greatest share of the benchmark that lacks returns, and on the greatest that lacks scores."""
    notes, outside, scored = [], account.outside.copy() if isinstance(account, BenchmarkAccount) else {}, {}
    for window in windows:
        case = window.case
        if case.members is not None and window.benchmark is not None:
            outside[window.row] = case.members.outside
            if case.goal is not None:
                scored[window.row] = 1 - window.benchmark[~np.isin(case.names, list(case.scores))].sum()
    if shares := {row: sum(outside[row].values()) for row in sorted(outside) if outside[row]}:
        worst = max(shares, key=shares.__getitem__)
        count = sum(any(window.row <= row < window.held.stop - 1 for row in shares) for window in windows)
        where = f"In {count:,} of {counted(len(windows), 'window')}, and most on {data.history.when(worst)}"
        notes += [Note(note.kind, f"{where}: {note.text}") for note in notes_on_coverage(outside[worst])]
    if scored and (least := min(scored.values())) < 1:
        text = f"The benchmark's score is taken over the part of it that has one, which is {least:.1%} at the least."
        notes.append(Note("assumed", text))
    return notes


def on_index(returns: Floats) -> list[Note]:
    """A warning on the periods of the test for which an index has no return."""
    text = (
        f"The benchmark has no return for {np.isnan(returns).sum():,} of the {len(returns):,} periods. Its wealth and "
        "its measures leave those out; give it for all the market's dates."
    )
    return [Note("warning", text)] if np.isnan(returns).any() else []


def on_accounts(history: History, windows: Sequence[Window], accounts: Mapping[str, StrategyAccount]) -> Iterator[Note]:
    """Notes on the choices that missed their target, the positions without a price, and the ruined strategies."""
    for status, rule in _RULES.items():
        reasons = {
            history.when(window.row): choice.reason
            for i, window in enumerate(windows)
            for account in accounts.values()
            if (choice := account.periods[i].choice).status == status
        }
        if reasons:
            text = f"In {len(reasons):,} of {counted(len(windows), 'window')} {rule}: {listed(reasons, 5)}."
            yield Note("warning", f"{text} In the first: {next(iter(reasons.values()))}")
    yield from _on_missing_prices(history, windows, accounts)
    if ruined := [name for name, account in accounts.items() if account.is_ruined]:
        text = f"These strategies lose everything, and have no returns after that: {listed(ruined)}. Check the data."
        yield Note("warning", text)


def _on_missing_prices(
    history: History, windows: Sequence[Window], accounts: Mapping[str, StrategyAccount]
) -> Iterator[Note]:
    pause, stopped = longest_pause(history.dates), dict[str, str]()
    for i, window in enumerate(windows):
        held = np.any([account.periods[i].weights > NO_WEIGHT for account in accounts.values()], axis=0)
        present = ~np.isnan(history.values[: window.held.stop, held])
        has_worth = next(iter(accounts.values())).data.levels[window.held.stop - 1, held] > 0
        for j in np.flatnonzero(~present[-1 - pause :].any(axis=0) & present.any(axis=0) & has_worth):
            stopped.setdefault(history.names[np.flatnonzero(held)[j]], history.when(np.flatnonzero(present[:, j])[-1]))
    if stopped:
        text = (
            f"The values of {listed((f'{name} (after {date})' for name, date in stopped.items()), 20)} stop while they "
            "are held. They count at their last value, which flatters a failure: put any loss on delisting into "
            "the data."
        )
        yield Note("warning", text)
    stuck = np.array([period.stuck for account in accounts.values() for period in account.periods])
    if names := [history.names[j] for j in np.flatnonzero(stuck.max(axis=0) > NO_WEIGHT)]:
        text = (
            f"{listed(names, 20)} could not be sold at some choices, for want of a price, and stayed in the account as "
            f"up to {stuck.sum(axis=1).max():.1%} of it. The constraints then held for the rest."
        )
        if np.isnan(history.values[-1, stuck.max(axis=0) > NO_WEIGHT]).any() and stopped:
            text += ' If a delisted asset was paid out at its last value, set delisted = "sell" in [backtest].'
        yield Note("warning" if stopped else "assumed", text)


def on_windows(
    history: History, windows: Sequence[Window], notes: Sequence[Sequence[Note]], of_whole: Sequence[Note]
) -> list[Note]:
    """The notes of all the windows, with each kind given once, in the words of the first window that has it.

    Two warnings are of one kind only if nothing but their numbers differs, and they name the same assets. A warning is
    left out if a warning on the whole history, in ``of_whole``, starts alike and names all its assets.
    """
    alike: dict[tuple[object, ...], dict[int, list[Note]]] = {}
    covered = {note.text[:_SAME_WARNING]: _named(history, note) for note in of_whole}
    for i, own in enumerate(notes):
        for note in dict.fromkeys(own):
            words = re.sub(r"\d[\d.,-]*|s\b", "", note.text)
            if note.kind != "warning":
                alike.setdefault((note.kind, words[:_SAME_NOTE]), {}).setdefault(i, []).append(note)
            elif not (named := _named(history, note)) or not named <= covered.get(note.text[:_SAME_WARNING], set()):
                alike.setdefault((note.kind, words, named), {}).setdefault(i, []).append(note)
    told = []
    for found in alike.values():
        first, others = min(found), len(found) - 1
        where = f"In the window to {history.when(windows[first].row)}"
        where += f", and likewise in {counted(others, 'other')}" if others else ""
        for note in found[first]:
            everywhere = len(found) == len(windows) and all(note in own for own in found.values())
            told.append(note if everywhere else Note(note.kind, f"{where}: {note.text}"))
    return told


def _named(history: History, note: Note) -> frozenset[str]:
    """The assets that a note names."""
    found = (name for name in history.names if name in note.text)
    return frozenset(name for name in found if re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-])", note.text))
