"""Whether a folder's stored settings are those of the study that is now asked for, or of a part of it."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.study.planning.algorithms import StudyAlgorithm
from gasrp_pymoo.study.planning.fingerprint import SETTINGS
from gasrp_pymoo.study.planning.plan import Plan
from gasrp_pymoo.study.storing.records import AlgorithmSettings, Named, Settings


class _Differs(Exception):
    """The stored study is not part of the one asked for. The message says what differs."""


def resumed(stored: Settings, plan: Plan, folder: Path) -> Settings:
    """The settings to go on with, or an InputError if the folder holds a different study.

    The plan may add seeds, cases and algorithms, which take the next places, and may choose other indicators. What
    cannot be compared is taken to be unchanged, and is noted in the algorithm's ``unchecked``. Its present digest
    joins the settings, so that it can be compared from now on.
    """
    asked = plan.settings
    try:
        if difference := next(_differences(stored, asked), None):
            raise _Differs(difference)
        algorithms, now = {}, {each.settings.name: each for each in plan.algorithms}
        for old in stored.algorithms:
            new = now[old.name]
            if old.parts is None:
                algorithms[old.name] = _by_legacy_digest(old, new, stored, asked)
            else:
                algorithms[old.name] = _by_parts(old, new.settings)
    except _Differs as difference:
        raise InputError(
            f"{folder} holds a different study: {difference}. A study can only gain seeds, algorithms and cases. "
            "Choose another folder, or delete this one."
        ) from None
    names = {case.name: case.names for case in asked.cases}
    cases = {case.name: case.model_copy(update={"names": names[case.name]}) for case in stored.cases}
    grown: dict[str, Any] = {"seeds": asked.seeds, "indicators": asked.indicators}
    grown["cases"], grown["case_order"] = _grown(cases, asked.cases)
    grown["algorithms"], grown["algorithm_order"] = _grown(algorithms, asked.algorithms)
    return stored.model_copy(update=grown)


def _grown(kept: Mapping[str, Named], asked: Sequence[Named]) -> tuple[list[Named], list[int] | None]:
    """The stored entries and then the new ones; and their places in the order asked for, if that is another."""
    entries = [*kept.values(), *(each for each in asked if each.name not in kept)]
    indices = {each.name: index for index, each in enumerate(entries)}
    order = [indices[each.name] for each in asked]
    return entries, None if order == sorted(order) else order


def _differences(stored: Settings, asked: Settings) -> Iterator[str]:
    if stored.budget != asked.budget:
        yield "its budget is {1:.10g} {0}, not {3:.10g} {2}".format(*stored.budget, *asked.budget)
    if stored.tracer != asked.tracer:
        yield f"it has tracer = {stored.tracer!r}, not {asked.tracer!r}"
    if not set(stored.seeds) <= set(asked.seeds):
        yield f"it has seeds = {stored.seeds}, not {asked.seeds}"
    for key in ("cases", "algorithms"):
        old_names, new_names = ([each.name for each in getattr(settings, key)] for settings in (stored, asked))
        if not set(old_names) <= set(new_names):
            yield f"its {key} are {old_names}, not {new_names}"
    digests = {case.name: case.digest for case in asked.cases}
    for old in stored.cases:
        if old.digest != digests.get(old.name):
            yield f"the data, constraints, goal or reference of {old.name!r} differ"


def _by_parts(old: AlgorithmSettings, new: AlgorithmSettings) -> AlgorithmSettings:
    """The stored settings with the present digests added. Raises ``_Differs`` if a part has been edited."""
    before, now = old.parts or {}, new.parts or {}
    edited, unchecked = [], []
    for label in before.keys() & now.keys():
        basis = next((basis for basis in now[label] if basis in before[label]), None)
        if basis is None and _without_versions(before[label]) & _without_versions(now[label]):
            unchecked.append(f"{label}, recorded under {' and '.join(before[label])}")
        elif basis is None or before[label][basis] != now[label][basis]:
            edited.append(label)
    edited = sorted(edited) or sorted(before.keys() ^ now.keys())
    if edited or not _stated_alike(old, new):
        raise _Differs(f"the settings or code of {old.name!r} differ, in {' and '.join(edited[:3]) or SETTINGS}")
    parts = {label: now[label] | before[label] for label in now}
    return old.model_copy(update={"parts": parts, "unchecked": [*old.unchecked, *sorted(unchecked)]})


def _stated_alike(old: AlgorithmSettings, new: AlgorithmSettings) -> bool:
    """Whether the entries are the same once stored. study.json has null for an infinite number or NaN."""
    before, now = (json.loads(json.dumps(each.stated), parse_constant=lambda _: None) for each in (old, new))
    return bool(before == now)


def _without_versions(bases: Iterable[str]) -> set[str]:
    """The bases without their version numbers.

    If these differ, the part has been edited, as when a number is replaced by a library's object.
    """
    return {re.sub(r" \d[^ ,]*", "", basis) for basis in bases}


def _by_legacy_digest(
    old: AlgorithmSettings, new: StudyAlgorithm, stored: Settings, asked: Settings
) -> AlgorithmSettings:
    """The same for a folder that version 0.1.0 wrote, which has one digest and no parts."""
    digest, parts = new.legacy_digest, new.settings.parts or {}
    if digest.value == old.digest:
        missed_code = digest.has_bytecode or any(label.startswith(("the module", "the package")) for label in parts)
        unchecked = ["the globals, closures and installed modules that it uses"] if missed_code else []
    elif digest.is_repeatable(stored.versions, asked.versions) or not _stated_alike(old, new.settings):
        raise _Differs(f"the settings or code of {old.name!r} differ")
    else:
        unchecked = ["the settings and code of its objects"]
    notes = [f"{what}, which the version that began the folder did not record in a lasting form" for what in unchecked]
    return old.model_copy(update={"parts": parts, "unchecked": notes})
