"""The ``gasrp`` command. It imports the rest of the package late, so that ``--help`` is instant."""

import gc
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gasrp_pymoo as gp
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.report.text.streams import printable_lines, show, terminal

if TYPE_CHECKING:
    from gasrp_pymoo.io.case import Case
    from gasrp_pymoo.result import Result

_BAD_INPUT = 2

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""Importing and compiling make many objects and little garbage. Python's own 700 costs a fifth of a short command."""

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

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < float("inf"):
        raise typer.BadParameter(f"{value:g} is not a time; give a number of seconds above zero.")
    return value


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gasrp-pymoo {gp.__version__}")
        raise typer.Exit


CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write report.html, result.json, CSV tables and a plot here.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="How many cores to use; by default, all.")]
TimeLimit = Annotated[
    float | None, typer.Option(callback=_seconds, metavar="SECONDS", help="Stop then, with the best found so far.")
]
Algorithm = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="hybrid, paper, nsga2, smsemoa, nsga3, moead, agemoea, rvea or spea2. "
        "Append +search for the neighbourhood search.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead of on local cores.")
]
Tracer = Annotated[str, typer.Option(metavar="NAME", help="What evaluates a composition: cvxopt or compiled.")]
Returns = Annotated[
    tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Search only these returns; an end may be inf.")
]
MinGain = Annotated[
    float | None,
    typer.Option(min=0, max=1, metavar="SHARE", help="Seek no smaller gain in variance; for a fund, 0.001 by default."),
]
Certify = Annotated[
    float | None,
    typer.Option(callback=_seconds, metavar="SECONDS", help="Spend up to this long proving bounds on the answer."),
]
CertifyGap = Annotated[
    float | None, typer.Option(min=0, max=1, metavar="GAP", help="Stop the proof at this gap: 0.001 is 0.1%.")
]
CertifyReturns = Annotated[
    tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Prove the frontier only for these returns.")
]
EsgLevels = Annotated[
    int | None,
    typer.Option(
        "--esg-frontier",
        min=2,
        metavar="LEVELS",
        help="Add the ESG-efficient frontier, at this many limits on the score.",
    ),
]
RiskFree = Annotated[float, typer.Option(metavar="RATE", help="The rate of its Sharpe ratios, as a fraction.")]


@app.callback()
def gasrp(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Efficient frontiers with limits on the number and size of holdings, and responsible portfolios near them.

    To start: gasrp demo --out demo
    """


@app.command()
def demo(
    out: Out = None,
    seed: Seed = 1,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    algorithm: Algorithm = "hybrid",
    tracer: Tracer = "cvxopt",
    certify: Certify = None,
    certify_gap: CertifyGap = None,
    certify_returns: CertifyReturns = None,
    esg_levels: EsgLevels = None,
    risk_free: RiskFree = 0.0,
    returns: Returns = None,
    min_gain: MinGain = None,
) -> None:
    """Solve the paper's example of ten funds.

    With --out, DIR also gets the example's case.toml and tables, as a template for a case of your own.
    """
    settings = _settings(
        seed, workers, time_limit, algorithm, tracer, certify, certify_gap, certify_returns, esg_levels, risk_free
    ) | {"returns": returns, "min_gain": min_gain}
    if out is not None:
        _write_template(out)
    _run(_example, _both_steps, out, settings, arcs=True)


@app.command()
def frontier(
    case: CaseFile,
    out: Out = None,
    seed: Seed = 1,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    algorithm: Algorithm = "hybrid",
    tracer: Tracer = "cvxopt",
    certify: Certify = None,
    certify_gap: CertifyGap = None,
    certify_returns: CertifyReturns = None,
    esg_levels: EsgLevels = None,
    risk_free: RiskFree = 0.0,
    returns: Returns = None,
    min_gain: MinGain = None,
) -> None:
    """Find the efficient frontier, and suggest preferences."""
    settings = _settings(
        seed, workers, time_limit, algorithm, tracer, certify, certify_gap, certify_returns, esg_levels, risk_free
    ) | {"returns": returns, "min_gain": min_gain}
    _run(lambda: gp.load_case(case), _first_step, out, settings)


@app.command()
def solve(
    case: CaseFile,
    out: Out = None,
    seed: Seed = 1,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    algorithm: Algorithm = "hybrid",
    tracer: Tracer = "cvxopt",
    certify: Certify = None,
    certify_gap: CertifyGap = None,
    certify_returns: CertifyReturns = None,
    esg_levels: EsgLevels = None,
    risk_free: RiskFree = 0.0,
    returns: Returns = None,
    min_gain: MinGain = None,
) -> None:
    """Find the frontier, then rank portfolios for the goal."""
    settings = _settings(
        seed, workers, time_limit, algorithm, tracer, certify, certify_gap, certify_returns, esg_levels, risk_free
    ) | {"returns": returns, "min_gain": min_gain}
    _run(lambda: _solvable(case), _both_steps, out, settings)


@app.command()
def surface(
    case: CaseFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write explore.html, result.json and a report here.")],
    seed: Seed = 1,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    algorithm: Algorithm = "hybrid",
    tracer: Tracer = "cvxopt",
    certify: Certify = None,
    certify_gap: CertifyGap = None,
    certify_returns: CertifyReturns = None,
    returns: Returns = None,
    min_gain: MinGain = None,
) -> None:
    """Find the surface of risk, return and score, and write a page to choose on it.

    The case needs a [goal]. Its [preferences], if it has any, are where the page starts.
    """
    settings = _settings(seed, workers, time_limit, algorithm, tracer, certify, certify_gap, certify_returns, None, 0.0)
    _run(lambda: _with_goal(case), _whole_surface, out, settings | {"returns": returns, "min_gain": min_gain})


@app.command()
def orders(
    result: Annotated[
        Path,
        typer.Argument(metavar="RESULT", help="A folder that --out wrote, or its result.json.", show_default=False),
    ],
    rank: Annotated[int | None, typer.Option(min=1, metavar="N", help="For this rank; by default, the best.")] = None,
    alternative: Annotated[int | None, typer.Option(min=1, metavar="N", help="For this alternative.")] = None,
    weights: Annotated[Path | None, typer.Option(metavar="FILE", help="For the weights in this table.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write orders.csv here.")] = None,
) -> None:
    """Turn any portfolio of a saved result into orders in whole shares.

    Its case needs [orders].
    """
    from gasrp_pymoo.report.orders_command import run_orders

    run_orders(result, rank, alternative, weights, out)


@app.command()
def compare(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Store the runs, tables and plots here.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare algorithms on several cases and seeds.

    A study that was stopped resumes from DIR. The exit status is 1 if some runs failed.
    """
    from gasrp_pymoo.study.command import run_study

    if not run_study(study, out, workers if scheduler else workers or _usable_cores(), scheduler):
        raise typer.Exit(1)


@app.command()
def backtest(
    case: CaseFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html and four CSV tables here.")] = None,
    seed: Seed = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    algorithm: Algorithm = "hybrid",
    tracer: Tracer = "cvxopt",
) -> None:
    """Choose again and again on the past alone, and show what the choices then earned.

    The case needs prices or returns, and a [backtest] with window and every.
    """
    from gasrp_pymoo.backtesting.report.command import run_backtest

    workers = workers if scheduler else workers or _usable_cores()
    run_backtest(case, out, seed=seed, workers=workers, scheduler=scheduler, algorithm=algorithm, tracer=tracer)


@app.command("compile")
def compile_ahead(workers: Workers = None) -> None:
    """Compile all the numerical code now, so that no later run has to.

    For images and clusters. The code goes to the user's cache, or under NUMBA_CACHE_DIR if that is set.
    """
    import numba

    from gasrp_pymoo._jit.ahead import prepare, unsaved
    from gasrp_pymoo._jit.cache import why_unsaved, writable_folder
    from gasrp_pymoo._jit.catalogue import FEATURES
    from gasrp_pymoo.report.text.progress import monitored

    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    try:
        folder = writable_folder()
    except OSError as error:
        raise InputError(f"There is no use in compiling the code. {why_unsaved(error)}") from None
    with monitored() as monitor:
        prepare(FEATURES, workers or _usable_cores(), monitor.progress)
    if unsaved():
        raise InputError(
            f"The compiled code cannot be saved in {folder}. "
            "Free some space, or set NUMBA_CACHE_DIR to a folder that can be written."
        )
    print(printable_lines(f"The compiled code is in {folder}", sys.stdout))


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(arguments, prog_name="gasrp")
    except InputError as error:
        _tell(f"Error: {error}")
        sys.exit(_BAD_INPUT)
    finally:
        if arguments is None:  # the process is the command's own, and need not look for garbage as it ends
            gc.freeze()
        gc.set_threshold(*thresholds)


def _settings(
    seed: int,
    workers: int | None,
    time_limit: float | None,
    algorithm: str,
    tracer: str,
    certify: float | None,
    certify_gap: float | None,
    certify_returns: tuple[float, float] | None,
    esg_levels: int | None,
    risk_free: float,
) -> dict[str, Any]:
    """The flags that ``demo``, ``frontier`` and ``solve`` share, as keywords of the search."""
    if esg_levels is None and risk_free != 0:
        raise InputError("--risk-free is only for the ESG-efficient frontier. Add --esg-frontier 6, or leave it out.")
    search = {"algorithm": algorithm, "tracer": tracer, "seed": seed}
    proof = {"certify": certify, "certify_gap": certify_gap, "certify_returns": certify_returns}
    ladder = {} if esg_levels is None else {"esg_levels": esg_levels, "risk_free": risk_free}
    return search | {"workers": workers or _usable_cores(), "time_limit": time_limit} | proof | ladder


def _usable_cores() -> int:
    from loky import cpu_count  # unlike os.cpu_count, it heeds affinity and a container's quota

    return cpu_count()


def _example() -> "Case":
    case = gp.demo_case()
    return replace(case, notes=(*_ABOUT_THE_EXAMPLE, *case.notes))


def _with_goal(path: Path) -> "Case":
    case = gp.load_case(path)
    if case.goal is None:
        raise InputError(
            f"{path} has no [goal], so there is nothing to rank portfolios by. "
            "Add one with the assets' scores, or run `gasrp frontier` for the frontier alone."
        )
    return case


def _solvable(path: Path) -> "Case":
    case = _with_goal(path)
    if case.preferences is None:
        raise InputError(
            f"{path} has no [preferences]. Run `gasrp frontier` on it: that ends with a block to paste in."
        )
    return case


def _first_step(case: "Case", esg_levels: int | None = None, **settings: Any) -> "Result":
    if esg_levels is None:
        return gp.Result(gp.efficient_frontier(case.model, **settings))
    if case.goal is None:
        raise InputError("--esg-frontier needs the assets' scores. Add a [goal] to the case file.")
    if settings.pop("returns") is not None:
        from gasrp_pymoo.steps import NO_STRETCH

        raise InputError(NO_STRETCH)
    ladder = gp.esg_frontier(case.model, case.goal, levels=esg_levels, **settings)
    return gp.Result(ladder.frontier, lower_is_better=ladder.lower_is_better, esg_frontier=ladder)


def _whole_surface(case: "Case", **settings: Any) -> "Result":
    assert case.goal is not None
    found = gp.efficient_surface(case.model, case.goal, **settings)
    found = replace(found, preferences=case.preferences, _goal_keys=case._file and case._file.spec["goal"])
    return gp.Result(found.frontier, surface=found)


def _both_steps(case: "Case", **settings: Any) -> "Result":
    assert case.goal is not None
    assert case.preferences is not None
    return gp.solve(case.model, case.goal, case.preferences, **settings)


def _run(
    load: Callable[[], "Case"],
    search: Callable[..., "Result"],
    out: Path | None,
    settings: dict[str, Any],
    *,
    arcs: bool = False,
) -> None:
    """Read, check the folder, search, save and print. A box out of reach, or a want of orders, is reported last."""
    from gasrp_pymoo.clock import Clock
    from gasrp_pymoo.ordering.of_result import best_orders
    from gasrp_pymoo.report.text.progress import monitored

    failure: InputError | None = None
    with monitored() as monitor:
        monitor.progress("Reading", None)
        with Clock(settings["time_limit"]).in_force():  # whether any portfolio is feasible can be hard to tell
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
            _tell(f"Wrote {out / ('explore.html' if result.surface else 'report.html')} and the files beside it.")
    finally:  # a full disk should not cost the printed result too
        _print(result, arcs)
    if failure:
        raise failure


def _check_folder(out: Path, case: "Case", *, ranks: bool, surface: bool) -> None:
    from gasrp_pymoo.frontier.mandate import stated_mandate
    from gasrp_pymoo.model.model import inputs_of
    from gasrp_pymoo.report.folder import check_folder, files_of

    mandate, has_orders = stated_mandate(case.model) if ranks else None, case.model.orders is not None
    check_folder(out, files_of(mandate, surface=surface, orders=has_orders), inputs_of(case.model))


def _write_template(out: Path) -> None:
    from gasrp_pymoo.io.case.demo import demo_files
    from gasrp_pymoo.io.files import write_atomically
    from gasrp_pymoo.io.guard import check_outputs, same_text
    from gasrp_pymoo.report.folder import files_of

    texts = demo_files()
    files = {name: same_text(text) for name, text in texts.items()} | files_of(None)
    check_outputs(out, files, (), "the demo's own", f"To run a case of yours, use `gasrp solve {out / 'case.toml'}`.")
    for name, text in texts.items():
        write_atomically(out / name, text)


def _print(result: "Result", arcs: bool) -> None:
    from gasrp_pymoo.report.text.terminal import result_text

    width, encoding = terminal()
    show(result_text(result, width=width, encoding=encoding, arcs=arcs))


def _tell(message: str) -> None:
    print(printable_lines(message, sys.stderr), file=sys.stderr)
