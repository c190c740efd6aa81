"""Load a case file."""

import os
import warnings
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.goal import read_goal
from gasrp_pymoo.io.case.keys import Files, checked_keys
from gasrp_pymoo.io.case.mandate import (
    check_benchmark,
    read_benchmark,
    read_constraints,
    read_rebalance,
    stated_constraints,
)
from gasrp_pymoo.io.case.market import Candidates, read_market
from gasrp_pymoo.io.case.per_asset import PerAssetReader
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.io.case.toml_text import read_toml
from gasrp_pymoo.io.source import Source, blamed_on, notes_of
from gasrp_pymoo.model.benchmark import placed
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.notes import Note, raise_warnings
from gasrp_pymoo.model.rebalance import holdings_of
from gasrp_pymoo.model.values import fractions


class CaseFile(NamedTuple):
    """A case file that has been checked as far as it can be before any table is read."""

    spec: dict[str, Any]
    label: str
    folder: Path
    constraints: Constraints
    preferences: Preferences | None
    schedule: Schedule

    def files(self, known_on: np.datetime64 | None = None) -> Files:
        """A fresh record of the tables that it names."""
        return Files(self.label, self.folder, known_on)


@dataclass(frozen=True)
class Case:
    """One problem, as a case file states it.

    Args:
        model: the market, constraints, benchmark and holdings, which are all that ``efficient_frontier`` needs.
        goal: the scores and their weight; None if the file has no [goal].
        preferences: the targets for return and risk; None if the file has no [preferences].
        notes: what was read, dropped and assumed, each with a ``kind`` and a ``text``.
        backtest: the keys of [backtest] as attributes, which ``backtest`` takes as its defaults.
    """

    model: Model
    goal: Goal | None = None
    preferences: Preferences | None = None
    notes: tuple[Note, ...] = ()
    backtest: Schedule = field(default_factory=Schedule)
    _file: CaseFile | None = field(default=None, init=False, repr=False, compare=False)


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a case file and the tables that it names. docs/case-file.md has its keys.

    Args:
        path: the TOML file. Paths within it are relative to its folder.

    Returns:
        The ``Case``. Its notes that are warnings are also raised as ``InputWarning``.

    Raises:
        InputError: with the file, the place, the cause and the remedy.

    Example:
        >>> import pathlib, tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as name:
        ...     folder = pathlib.Path(name)
        ...     _ = (folder / "returns.csv").write_text("week,A,B\\n1,0.01,0.03\\n2,0.02,-0.01\\n3,-0.01,0.02")
        ...     _ = (folder / "case.toml").write_text('[market]\\nreturns = "returns.csv"')
        ...     case = gp.load_case(folder / "case.toml")
        >>> case.model.market
        <Market of 2 assets: A, B>
    """
    file = open_case(path)
    spec, files, stated = file.spec, file.files(), file.constraints
    candidates = read_market(spec["market"], files, spec.get("benchmark", {}).get("index"))
    goal, keep, goal_notes = None, np.ones(len(candidates.names), bool), list[Note]()
    if "goal" in spec:
        goal, keep, goal_notes = read_goal(spec["goal"], files, candidates, stated.exclude)
    model, model_notes = _model(spec, stated, files, candidates, keep)
    notes = tuple(dict.fromkeys([*notes_of(files.opened), *goal_notes, *model.market.notes, *model_notes]))
    raise_warnings(notes)
    paths = (Path(path), *(source.path for source in files.opened))
    vars(model).update(_inputs=tuple(dict.fromkeys(each.absolute() for each in paths)))
    case = Case(model, goal, file.preferences, notes, file.schedule)
    object.__setattr__(case, "_file", file._replace(folder=file.folder.absolute()))
    return case


def file_of(case: Case) -> CaseFile | None:
    """The file that a case was loaded from, unless the case has been changed since."""
    return case._file


def open_case(path: str | os.PathLike[str]) -> CaseFile:
    """Read a case file, but none of its tables."""
    source = Source(Path(path), os.fspath(path), in_case=False)
    spec = read_toml(source)
    with blamed_on(source.label):
        _check_sections(spec)
    with blamed_on(f"{source.label}, [preferences]"):
        preferences = Preferences(**spec["preferences"]) if spec.get("preferences") else None
    with blamed_on(f"{source.label}, [constraints]"):
        constraints = stated_constraints(spec.get("constraints", {}))
    with blamed_on(f"{source.label}, [backtest]"):
        schedule = Schedule(**spec.get("backtest", {}))
    if "benchmark" in spec:
        with blamed_on(f"{source.label}, [benchmark]"):
            check_benchmark(spec["benchmark"])
    return CaseFile(spec, source.label, source.path.parent, constraints, preferences, schedule)


def _check_sections(spec: dict[str, Any]) -> None:
    checked_keys(spec, case_keys.SECTIONS, "the top level")
    if "market" not in spec:
        raise InputError('There is no [market]; add one, with a line such as prices = "prices.csv".')
    for section, table in spec.items():
        checked_keys(table, case_keys.SECTIONS[section], f"[{section}]")


def _model(
    spec: dict[str, Any], stated: Constraints, files: Files, candidates: Candidates, keep: Bools
) -> tuple[Model, list[Note]]:
    market, names = candidates.build(keep), list(compress(candidates.names, keep))
    reader, narrowing = PerAssetReader(files, names, candidates.every), Narrowing(candidates.every, names)
    constraints = read_constraints(stated, reader)
    benchmark = read_benchmark(spec["benchmark"], reader, candidates.series) if "benchmark" in spec else None
    rebalance = read_rebalance(spec["rebalance"], reader) if "rebalance" in spec else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        if benchmark is not None:
            with blamed_on(f"{files.case}, [benchmark]"):
                benchmark, market = placed(narrowing.benchmark(benchmark), market)
        if rebalance is not None:
            with blamed_on(f"{files.case}, [rebalance]"):
                rebalance = narrowing.rebalance(rebalance)
                holdings_of(rebalance, market.names)
                fractions(rebalance.cost, market.names, "cost")
        with blamed_on(f"{files.case}, [constraints]"):
            model = Model(market, narrowing.constraints(constraints), benchmark=benchmark, rebalance=rebalance)
    return model, [Note("warning", str(each.message)) for each in caught if each.category is InputWarning]
