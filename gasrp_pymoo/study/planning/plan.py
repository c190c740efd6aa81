"""A study as the user states it, in a file or in Python, checked whole before any run starts."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from gasrp_pymoo._versions import installed_versions
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.case import Case
from gasrp_pymoo.io.case.keys import checked_keys
from gasrp_pymoo.io.case.toml_text import read_toml
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.values import positive, whole
from gasrp_pymoo.study.planning.algorithms import StudyAlgorithm, study_algorithm
from gasrp_pymoo.study.planning.cases import StudyCase, study_case
from gasrp_pymoo.study.planning.indicators import StudyIndicator, study_indicator
from gasrp_pymoo.study.storing.records import Settings

KEYS = ("cases", "algorithms", "seeds", "evaluations", "seconds", "tracer", "indicators")

DEFAULT_SEEDS = 11

MOST_SEEDS = 100_000
"""A greater count is a seed that was meant to stand in a list."""

Entry = TypeVar("Entry", StudyCase, StudyAlgorithm, StudyIndicator)


@dataclass(frozen=True)
class Plan:
    """The settings, with the cases and the algorithms in their order. ``indicators`` are None unless chosen.

    ``inputs`` are the files that it was read from: the study file, the cases' and the references.
    """

    settings: Settings
    cases: list[Case]
    algorithms: list[StudyAlgorithm]
    indicators: list[StudyIndicator] | None = None
    inputs: tuple[Path, ...] = ()


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """The plan in a study file. Its paths and modules are relative to it."""
    source = Source(Path(path), os.fspath(path), in_case=False)
    stated = read_toml(source)
    with blamed_on(source.label):
        if "market" in stated:
            raise InputError(f'This is a case file. Name it in a study file, as cases = ["{source.path.name}"].')
        plan = plan_of(stated, source.path.parent)
    return replace(plan, inputs=(source.path.absolute(), *plan.inputs))


def plan_of(stated: Mapping[str, Any], folder: Path) -> Plan:
    """The plan that these keys state."""
    checked_keys(stated, KEYS, "the study", required=("cases", "algorithms"))
    if ("evaluations" in stated) == ("seconds" in stated):
        raise InputError("A study has one budget for each run; give either evaluations or seconds.")
    seconds = positive(stated["seconds"], "seconds") if "seconds" in stated else None
    evaluations = None if seconds else whole(stated["evaluations"], "evaluations", 1)
    tracer = stated.get("tracer", "cvxopt")
    common = Step1(tracer=tracer, evaluations=evaluations, use_all_time=bool(seconds), equal_start=True)
    seeds = _seeds(stated.get("seeds", DEFAULT_SEEDS))
    algorithms = _entries(stated, "algorithms", partial(study_algorithm, common=common, folder=folder.resolve()))
    cases = _entries(stated, "cases", partial(study_case, folder=folder))
    indicators = chosen_indicators(stated["indicators"], folder) if "indicators" in stated else None
    _check_goals(cases, algorithms, indicators or [])
    settings = Settings(
        versions=installed_versions(),
        evaluations=evaluations,
        seconds=seconds,
        tracer=common.tracer,
        seeds=seeds,
        records_are_named=True,
        algorithms=[each.settings for each in algorithms],
        cases=[each.settings for each in cases],
        indicators=None if indicators is None else [each.settings for each in indicators],
    )
    inputs = tuple(path for each in cases for path in each.inputs)
    return Plan(settings, [each.case for each in cases], algorithms, indicators, inputs)


def chosen_indicators(given: Any, folder: Path) -> list[StudyIndicator]:
    """The indicators of a list, or of a mapping by name."""
    return _entries({"indicators": given}, "indicators", partial(study_indicator, folder=folder.resolve()))


def _check_goals(cases: list[StudyCase], algorithms: list[StudyAlgorithm], indicators: list[StudyIndicator]) -> None:
    with_score = [each.settings.name for each in algorithms if each.three_objectives]
    without_goal = [each.settings.name for each in cases if each.case.goal is None]
    if with_score and without_goal:
        raise InputError(
            f"{with_score[0]!r} sees the score, but the case {without_goal[0]!r} has no goal. "
            "Give that case a goal, or leave out score = true, or on weights n_obj = 3."
        )
    for name in (each.settings.name for each in indicators if each.function is None):
        if name == "membership" and not any(each.settings.preferences for each in cases):
            raise InputError(
                "The indicator membership needs a case with a goal and preferences; add one, or leave it out."
            )
        if name.endswith("_3d") and not with_score:
            raise InputError(f"The indicator {name} needs an algorithm that sees the score; give one score = true.")


def _seeds(stated: Any) -> list[int]:
    if isinstance(stated, str | Mapping) or not isinstance(stated, Iterable):
        if (count := whole(stated, "seeds", 1)) > MOST_SEEDS:
            raise InputError(f"seeds is {stated}, a count of runs; for that one seed write [{stated}].")
        return list(range(1, count + 1))
    seeds = [whole(seed, "A seed", 0) for seed in stated]
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError(f"seeds is {seeds}; give a count, or a list of different seeds.")
    return sorted(seeds)


def _entries(stated: Mapping[str, Any], key: str, build: Callable[[str | None, Any], Entry]) -> list[Entry]:
    """The entries of a list, or of a mapping by name, once each is seen to have a name of its own."""
    given = stated[key]
    if not isinstance(given, list | tuple | Mapping) or not given:
        raise InputError(f"{key} is {given!r}; give a list of at least one, in square brackets.")
    pairs = given.items() if isinstance(given, Mapping) else ((None, entry) for entry in given)
    built: dict[str, Entry] = {}
    for place, (label, entry) in enumerate(pairs, 1):
        with blamed_on(f"{key}, entry {place if label is None else repr(label)}"):
            each = build(label, entry)
            name = each.settings.name
            if not name.strip() or not name.isprintable():
                raise InputError(f"The name is {name!r}; give one line of text.")
            if name in built:
                raise InputError(f'An earlier entry is also called {name!r}; remove one, or add name = "...".')
            built[name] = each
    return list(built.values())
