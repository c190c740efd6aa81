"""Load a case file."""

import os
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from gasrp_pymoo.errors import InputError, InputWarning, blamed_on
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, checked_keys
from gasrp_pymoo.io.case.market import read_market
from gasrp_pymoo.io.case.per_asset import PerAssetReader
from gasrp_pymoo.io.case.schedule import Schedule
from gasrp_pymoo.io.case.sections import check_benchmark, read_series, stated_constraints
from gasrp_pymoo.io.case.statement import FileStatement
from gasrp_pymoo.io.case.toml_text import read_toml
from gasrp_pymoo.io.source import Source, notes_of
from gasrp_pymoo.model.benchmark import Benchmark, of_series, with_series
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.dated.case import CaseAsOf, CaseInTime
from gasrp_pymoo.model.dated.market_data import Day
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.notes import Note, raise_warnings


class CaseFile(NamedTuple):
    """A case file that has been checked as far as it can be before any table is read."""

    spec: dict[str, Any]
    label: str
    path: Path
    constraints: Constraints
    preferences: Preferences | None
    schedule: Schedule

    def in_time(self) -> CaseInTime:
        """The case, with its market and its benchmark read. The other tables are read for each date."""
        spec, files = self.spec, Files(self.label, self.path.parent, paths={self.path.absolute()})
        benchmark, index = spec.get("benchmark", {}), None
        data, relative = read_market(spec["market"], files, benchmark.get("index")), benchmark.get("relative", False)
        if "index" in benchmark:
            index = with_series(Benchmark(**benchmark), data.series)
        elif benchmark and "weights" not in benchmark:
            data = replace(data, series=(series := read_series(benchmark, files)))
            index = of_series(series, relative)
        lists = PerAssetReader(files, data.names, data.all_names).member_lists(benchmark.get("weights"))

        def stated_on(day: Day) -> FileStatement:
            return FileStatement(spec, self.constraints, files.on(day), data.all_names)

        return CaseInTime(data, stated_on, lists, index, relative, notes_of(files.opened), self.label, files.paths)


@dataclass(frozen=True)
class Case:
    """One problem, as a case file states it. ``load_case`` returns it, with each argument as an attribute.

    Args:
        model: the ``Model``: the market, constraints, benchmark and holdings, which ``efficient_frontier`` needs.
        goal: the ``Goal``: the scores and their weight. It is None if the file has no ``[goal]``.
        preferences: the ``Preferences``: the targets for return and risk. It is None without ``[preferences]``.
        notes: a tuple of ``Note``, on what was read, dropped and assumed.
        backtest: the keys of ``[backtest]`` as attributes, which the function ``backtest`` takes as its defaults.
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
        InputError: if a file cannot be read or used, or no portfolio meets the constraints. The message has the file,
            the place, the cause and the remedy.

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
    in_time = file.in_time()
    today = in_time.as_of()
    if "backtest" in file.spec and file.spec.get("rebalance", {}).get("holdings") == 0:
        today = _starting_from_cash(today)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        model = in_time.model(today)
    raised = [Note("warning", str(each.message)) for each in caught if each.category is InputWarning]
    notes = tuple(dict.fromkeys([*in_time.notes, *today.notes, *model.market.notes, *raised]))
    raise_warnings(notes)
    case = Case(model, today.goal, file.preferences, notes, file.schedule)
    object.__setattr__(case, "_file", file._replace(path=file.path.absolute()))
    return case


def _starting_from_cash(case: CaseAsOf) -> CaseAsOf:
    """The case without its limit on turnover, which in a backtest from cash is meant for the later choices."""
    if case.rebalance is None or case.rebalance.max_turnover is None:
        return case
    text = "The case starts from cash, so max_turnover only limits the later choices of its backtest."
    return replace(
        case, rebalance=replace(case.rebalance, max_turnover=None), notes=(*case.notes, Note("assumed", text))
    )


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
    return CaseFile(spec, source.label, source.path, constraints, preferences, schedule)


def _check_sections(spec: dict[str, Any]) -> None:
    checked_keys(spec, case_keys.SECTIONS, "the top level")
    if "market" not in spec:
        raise InputError('There is no [market]; add one, with a line such as prices = "prices.csv".')
    for section, table in spec.items():
        checked_keys(table, case_keys.SECTIONS[section], f"[{section}]")
