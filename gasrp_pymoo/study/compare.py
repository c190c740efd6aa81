"""Run a study: cases x algorithms x seeds under one budget."""

import os
import pickle
import warnings
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from gasrp_pymoo.clock import Progress, checked_progress
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.frontier import RUN_AGAIN
from gasrp_pymoo.frontier.mandate import has_cost_and_turnover, stated_mandate
from gasrp_pymoo.io.case import Case
from gasrp_pymoo.model.model import top_composition
from gasrp_pymoo.pools.cluster import run_on_cluster
from gasrp_pymoo.pools.local import run_locally
from gasrp_pymoo.pools.work import Call, FailedCall, Outcomes, Work, checked_workers
from gasrp_pymoo.steps import warm_up
from gasrp_pymoo.study.analysing.fairness import unequal_terms_warnings
from gasrp_pymoo.study.analysing.own_indicators import settings_with
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns
from gasrp_pymoo.study.outcome import Study
from gasrp_pymoo.study.planning.algorithms import StudyAlgorithm
from gasrp_pymoo.study.planning.cases import reference_surface
from gasrp_pymoo.study.planning.plan import Plan, plan_of, read_plan
from gasrp_pymoo.study.planning.resuming import resumed
from gasrp_pymoo.study.running.one_run import make_run
from gasrp_pymoo.study.running.operator_use import unused_operators
from gasrp_pymoo.study.storing.folder import (
    check_folder,
    holds_study,
    locked,
    read_records,
    write_record,
    write_settings,
)
from gasrp_pymoo.study.storing.records import Failure, Record, Records, RunKey, Settings
from gasrp_pymoo.study.summary_files import write_runs, write_summary

BEATS_REFERENCE = -1e-4
"""An area gap, in percent, below which a run is better than its reference by more than a certificate's tolerance."""


def compare(
    cases: str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any],
    algorithms: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    seeds: int | Iterable[int] | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    tracer: str | None = None,
    indicators: Sequence[Any] | Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run each algorithm on each case with each seed. A run that fails is recorded, and the rest go on.

    ``compare("study.toml")`` runs a study file. Otherwise the arguments up to ``indicators`` are that file's keys.

    Args:
        cases: a study file; or a list of cases, or a mapping of them by name. A case is a case file's path, a Case, a
            Model, or a dict such as ``{"case": case, "reference": frontier}``. "port1" to "port5" name OR-Library's.
            A reference is a Frontier, a Result or the path of one; by default the runs' pooled frontier serves.
        algorithms: a list, or a mapping by name. Each is a name, an import path, a pymoo Algorithm, or a dict such as
            ``{"algorithm": "smsemoa", "mutation": MyMutation(), "search": True}``. With ``"encoding": "weights"`` it
            runs on ``PortfolioProblem``, and with ``"score": True`` it searches for the surface.
        seeds: a count, for the seeds from 1 up to it, or the seeds themselves; 11 by default.
        evaluations: each run's budget, in compositions traced or portfolios evaluated. The results are then
            the same on any number of workers. Give either this or ``seconds``.
        seconds: each run's budget in seconds, instead of ``evaluations``.
        tracer: what traces a composition's curve: "cvxopt", the default, or "compiled".
        indicators: the columns to score the runs by, as a list or a mapping by name. Each is a name from
            ``gasrp_pymoo.indicators``, a function of ``(front, reference)`` or its import path, or a dict such as
            ``{"indicator": function, "higher_is_better": True}``. ``Study`` lists the default ones. A function gets
            two Frontiers once all runs have ended, and returns a finite number, which is rounded to 8 decimals.
        out: a folder that gets each run as it ends, and then the tables and plots. A study resumes from it, and
            with further seeds, algorithms or cases makes only the runs that are new.
        workers: the number of processes on this machine; 1 by default.
        scheduler: the address of a Dask scheduler, instead of ``workers``.
        progress: called as ``progress(stage, fraction)``, with a fraction from 0 to 1, or None if it is not known.

    Returns:
        The Study, with a row of indicators for each run, the significance tests and the plots.

    Raises:
        InputError: before any run, if an argument is wrong, if an algorithm never uses an operator that it is given,
            or if ``out`` holds a different study, is in use, or has an input or a file that is not a study's in the
            place of a table. Later, if the cluster is lost.

    Warns:
        InputWarning: if runs failed, a run beats its reference, an indicator of your own fails on a run, the runs were
            made with different versions, or a resumed study cannot tell whether an algorithm is unchanged.

    Example:
        >>> import gasrp_pymoo as gp
        >>> study = gp.compare([gp.random_case(10).model], ["paper", "nsga2"], seeds=2, evaluations=40)
        >>> study
        <Study: 4 of 4 runs finished>
        >>> study.runs[["algorithm", "seed", "evaluations"]].to_numpy().tolist()
        [['paper', 1, 40], ['paper', 2, 40], ['nsga2', 1, 40], ['nsga2', 2, 40]]
    """
    workers, progress = checked_workers(workers, scheduler), checked_progress(progress)
    progress("Reading", None)
    budget = {"evaluations": evaluations, "seconds": seconds, "tracer": tracer}
    plan = _plan(cases, algorithms=algorithms, seeds=seeds, **budget, indicators=indicators)
    folder = None if out is None else Path(out)
    if folder is None or not holds_study(folder):
        _refuse_unused_operators(plan, plan.algorithms)
    with locked(folder, plan.inputs) if folder else nullcontext() as stored:
        settings = _resume(stored, plan, folder) if folder and stored else plan.settings
        settings = _with_surfaces(settings, plan, progress)
        if folder and settings != stored:
            write_settings(folder, settings)
        records = read_records(folder, settings, set_aside=True) if folder else {}
        _warn_of_wrong_runs(plan, settings, records)
        for message in unequal_terms_warnings(settings, records):
            warnings.warn(message, InputWarning, stacklevel=2)
        if left := [key for key in settings.run_keys() if not isinstance(records.get(key), Record)]:
            work = _work(plan, settings, left)
            outcomes = run_on_cluster(work, scheduler) if scheduler else run_locally(work, workers)
            _collect(outcomes, settings, records, folder, progress)
        progress("Summarising", None)
        study = Study(settings, records)
        if plan.indicators is not None:
            study = Study(settings_with(plan.indicators, study._scored), records, study)
        if folder:
            check_folder(folder, plan.inputs)  # the runs may have taken hours
            if study._scored.settings != settings:  # it has the values of the user's own indicators
                write_settings(folder, study._scored.settings)
            write_runs(study._scored, folder)
            write_summary(study, folder, plan.inputs)
    for message in _warnings(study._scored):
        warnings.warn(message, InputWarning, stacklevel=2)
    return study


def _plan(cases: Any, **keys: Any) -> Plan:
    stated = {key: value for key, value in keys.items() if value is not None}
    if not isinstance(cases, str | os.PathLike):
        return plan_of({"cases": cases, **stated}, Path())
    if stated:
        raise InputError(
            f"{cases} is taken for a study file, which states {', '.join(stated)} itself. "
            "Pass the study file alone, or put case files in a list."
        )
    return read_plan(cases)


def _refuse_unused_operators(plan: Plan, algorithms: list[StudyAlgorithm]) -> None:
    if unused := unused_operators(plan, algorithms):
        raise InputError(f"{' '.join(unused)} Leave the operator out, or give it to an algorithm that uses it.")


def _resume(stored: Settings, plan: Plan, folder: Path) -> Settings:
    """The folder's settings, brought up to date. Warns, before any run is added, of what could not be checked."""
    settings = resumed(stored, plan, folder)
    known = {algorithm.name for algorithm in stored.algorithms}
    _refuse_unused_operators(plan, [each for each in plan.algorithms if each.settings.name not in known])
    for before, now in zip(stored.algorithms, settings.algorithms, strict=False):
        if unchecked := now.unchecked[len(before.unchecked) :]:
            message = (
                f"{folder} is resumed, but it cannot tell whether {now.name!r} is unchanged in {'; '.join(unchecked)}. "
                "If you have edited that since the study began, run it into a new folder."
            )
            warnings.warn(message, InputWarning, stacklevel=3)
    if any(algorithm.parts is None for algorithm in stored.algorithms):  # version 0.1.0 accepted unused operators
        for message in unused_operators(plan, [each for each in plan.algorithms if each.settings.name in known]):
            warnings.warn(message, InputWarning, stacklevel=3)
    return settings


def _warn_of_wrong_runs(plan: Plan, settings: Settings, records: Records) -> None:
    """Warn of runs that version 0.2.0 made with both a cost and a limit on turnover, which may be wrong.

    A folder does not hold its cases' mandates, so only a study that is resumed can tell.
    """
    for index, case in enumerate(_cases_in_stored_order(plan, settings)):
        own = [each for key, each in records.items() if key.case == index and isinstance(each, Record)]
        unchecked = any(record.versions.get("gasrp-pymoo") == "0.2.0" for record in own)
        if unchecked and has_cost_and_turnover(stated_mandate(case.model)):
            message = f"Stored runs of {settings.cases[index].name}: {RUN_AGAIN} Use a new folder for that."
            warnings.warn(message, InputWarning, stacklevel=3)


def _with_surfaces(settings: Settings, plan: Plan, progress: Progress) -> Settings:
    """Give each case its reference surface if some algorithm sees the score. A stored one is kept."""
    if not any(algorithm.three_objectives for algorithm in plan.algorithms):
        return settings
    progress("Finding the reference surfaces", None)
    cases = [
        stored.model_copy(update={"ladder": stored.ladder or reference_surface(case)})
        for stored, case in zip(settings.cases, _cases_in_stored_order(plan, settings), strict=True)
    ]
    return settings.model_copy(update={"cases": cases})


def _cases_in_stored_order(plan: Plan, settings: Settings) -> list[Case]:
    """The plan's cases by their index in the folder, whose order may differ once the study has grown."""
    by_name = {stored.name: case for stored, case in zip(plan.settings.cases, plan.cases, strict=True)}
    return [by_name[stored.name] for stored in settings.cases]


def _work(plan: Plan, settings: Settings, keys: list[RunKey]) -> Work:
    """The calls for these runs.

    Code is compiled here, so that workers only load it. Each case's greatest-return composition is found here too, and
    travels in its pickle to all its runs.
    """
    for case in plan.cases:
        warm_up(case.model, search=True, goal=case.goal is not None, limits=case.goal is not None)
        case.model.is_feasible(top_composition(case.model))
    by_name = {each.settings.name: each.payload for each in plan.algorithms}
    payloads = [by_name[algorithm.name] for algorithm in settings.algorithms]
    calls = deque(Call(key, key.case, (payloads[key.algorithm], key.seed, settings.seconds)) for key in keys)
    resume = "The finished runs are kept if the study has a folder, and the same command resumes it."
    return Work(make_run, [pickle.dumps(case) for case in _cases_in_stored_order(plan, settings)], calls, resume)


def _collect(outcomes: Outcomes, settings: Settings, records: Records, folder: Path | None, progress: Progress) -> None:
    """Add each run to ``records`` and to the folder as it ends."""
    total, scored = len(settings.run_keys()), None
    done = sum(isinstance(record, Record) for record in records.values())
    progress("Running", done / total)
    with closing(outcomes):
        for count, (key, outcome) in enumerate(outcomes, done + 1):
            records[key] = record = Failure(error=outcome.error) if isinstance(outcome, FailedCall) else outcome
            if folder:
                write_record(folder, settings, key, record)
                write_runs(scored := ScoredRuns(settings, records, scored), folder)
            progress("Running", count / total)


def _warnings(scored: ScoredRuns) -> Iterable[str]:
    """Of failed runs, of a reference that is beaten, and of mixed versions."""
    if count := len(scored.failures):
        first = scored.failures.iloc[0]
        yield (
            f"{count} of {len(scored.settings.run_keys())} runs failed and are left out; running the study again "
            f"retries them. First: {first['algorithm']} on {first['case']}, seed {first['seed']}: {first['error']}"
        )
    for index, case in enumerate(scored.settings.cases):
        own = [(key, record) for key, record in scored.finished.items() if key.case == index]
        if case.reference and any(scored.scorers[index].score(*run, "area_gap") < BEATS_REFERENCE for run in own):
            yield (
                f"A run beats the reference of {case.name}, so some gaps are negative. "
                "The reference is not optimal, or was made under tighter constraints."
            )
    if len(versions := scored.versions) > 1:
        yield f"The runs were made with different versions, so they may not be repeatable: {'; '.join(versions)}."
