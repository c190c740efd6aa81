"""The commands that search: ``gasrp demo``, ``frontier``, ``solve`` and ``surface``.

``report/folder.py`` loads matplotlib, so it is imported only where there is a folder to write.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import gasrp_pymoo as gp
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.mandate import stated_mandate
from gasrp_pymoo.io.case import Case
from gasrp_pymoo.io.case.demo import demo_files
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.guard import check_outputs, same_text
from gasrp_pymoo.model.model import inputs_of
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.ordering.of_result import best_orders
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import show, tell, terminal
from gasrp_pymoo.report.text.terminal import result_text
from gasrp_pymoo.result import Result

_ABOUT_THE_EXAMPLE = (
    Note(
        "assumed",
        "The paper omits its means and covariances. These are a reconstruction, fitted to its Tables 3 and 4, "
        "and not the authors' data.",
    ),
    Note(
        "assumed",
        "Memberships follow the paper's formulas. Those printed in its Table 4 do not, so the ranking differs: "
        "by the formulas, the composition of its N2 beats N1.",
    ),
)


def run_demo(out: Path | None, flags: dict[str, Any]) -> None:
    """Write the example as a template, and solve it."""
    settings = _settings(**flags)
    if out is not None:
        _write_template(out)
    _run(_example, _both_steps, out, settings, arcs=True)


def run_frontier(case: Path, out: Path | None, flags: dict[str, Any]) -> None:
    """STEP 1 for a case file."""
    _run(lambda: gp.load_case(case), _first_step, out, _settings(**flags))


def run_solve(case: Path, out: Path | None, flags: dict[str, Any]) -> None:
    """Both steps for a case file."""
    _run(lambda: _solvable(case), _both_steps, out, _settings(**flags))


def run_surface(case: Path, out: Path, flags: dict[str, Any]) -> None:
    """The surface of a case file."""
    _run(lambda: _with_goal(case), _whole_surface, out, _settings(**flags))


def _settings(esg_levels: int | None = None, risk_free: float = 0.0, **others: Any) -> dict[str, Any]:
    """The flags as keywords of the search."""
    if esg_levels is None and risk_free != 0:
        raise InputError("--risk-free is only for the ESG-efficient frontier. Add --esg-frontier 6, or leave it out.")
    return others if esg_levels is None else others | {"esg_levels": esg_levels, "risk_free": risk_free}


def _example() -> Case:
    case = gp.demo_case()
    return replace(case, notes=(*_ABOUT_THE_EXAMPLE, *case.notes))


def _with_goal(path: Path) -> Case:
    case = gp.load_case(path)
    if case.goal is None:
        raise InputError(
            f"{path} has no [goal], so there is nothing to rank portfolios by. "
            "Add one with the assets' scores, or run `gasrp frontier` for the frontier alone."
        )
    return case


def _solvable(path: Path) -> Case:
    case = _with_goal(path)
    if case.preferences is None:
        raise InputError(
            f"{path} has no [preferences]. Run `gasrp frontier` on it: that ends with a block to paste in."
        )
    return case


def _first_step(case: Case, esg_levels: int | None = None, **settings: Any) -> Result:
    if esg_levels is None:
        return Result(gp.efficient_frontier(case.model, **settings))
    if case.goal is None:
        raise InputError("--esg-frontier needs the assets' scores. Add a [goal] to the case file.")
    if settings.pop("returns") is not None:
        from gasrp_pymoo.steps import NO_STRETCH

        raise InputError(NO_STRETCH)
    ladder = gp.esg_frontier(case.model, case.goal, levels=esg_levels, **settings)
    return Result(ladder.frontier, lower_is_better=ladder.lower_is_better, esg_frontier=ladder)


def _whole_surface(case: Case, **settings: Any) -> Result:
    assert case.goal is not None
    found = gp.efficient_surface(case.model, case.goal, **settings)
    found = replace(found, preferences=case.preferences, _goal_keys=case._file and case._file.spec["goal"])
    return Result(found.frontier, surface=found)


def _both_steps(case: Case, **settings: Any) -> Result:
    assert case.goal is not None
    assert case.preferences is not None
    return gp.solve(case.model, case.goal, case.preferences, **settings)


def _run(
    load: Callable[[], Case],
    search: Callable[..., Result],
    out: Path | None,
    settings: dict[str, Any],
    *,
    arcs: bool = False,
) -> None:
    """Read, check the folder, search, save and print.

    An unreachable target, or a failure to find orders, is raised only after the result is saved and printed.
    """
    failure: InputError | None = None
    with monitored() as monitor:
        monitor.progress("Reading", None)
        with Clock(settings["time_limit"]).in_force():  # loading checks feasibility, which can take long
            case = load()
        if out is not None:
            _check_folder(out, case, ranks=search is _both_steps, surface=search is _whole_surface)
        monitor.show_warnings(case.notes)
        monitor.progress("Starting", None)
        try:
            result = search(case, progress=monitor.progress, **settings)
        except gp.UnreachableTarget as error:
            result, failure = error.result, error
        result = replace(result, notes=tuple(dict.fromkeys((*case.notes, *result.notes))))
        monitor.show_warnings(result.notes)
        if case.model.orders is not None:
            monitor.progress("Rounding to whole lots", None)
        if isinstance(rounded := best_orders(result), str):
            failure = InputError(rounded)
        elif rounded is not None:
            monitor.show_warnings(rounded.notes)
    try:
        if out is not None:
            with monitored() as monitor:
                monitor.progress("Writing", None)
                from gasrp_pymoo.report.folder import save_result

                save_result(result, out)
            tell(f"Wrote {out / ('explore.html' if result.surface else 'report.html')} and the files beside it.")
    finally:  # a full disk should not cost the printed result too
        width, encoding = terminal()
        show(result_text(result, width=width, encoding=encoding, arcs=arcs))
    if failure:
        raise failure


def _check_folder(out: Path, case: Case, *, ranks: bool, surface: bool) -> None:
    from gasrp_pymoo.report.folder import check_folder, files_of

    mandate, has_orders = stated_mandate(case.model) if ranks else None, case.model.orders is not None
    check_folder(out, files_of(mandate, surface=surface, orders=has_orders), inputs_of(case.model))


def _write_template(out: Path) -> None:
    from gasrp_pymoo.report.folder import files_of

    texts = demo_files()
    files = {name: same_text(text) for name, text in texts.items()} | files_of(None)
    check_outputs(out, files, (), "the demo's own", f"To run a case of yours, use `gasrp solve {out / 'case.toml'}`.")
    for name, text in texts.items():
        write_atomically(out / name, text)
