"""The ``gasrp`` command. It imports what a command does only when that runs, so that ``--help`` is instant."""

import gc
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import gasrp_pymoo as gp
from gasrp_pymoo.commands.flags import ESG_FRONTIER, PROOF, SEARCH, with_flags
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.report.text.streams import tell

_BAD_INPUT = 2

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""Importing and compiling make many objects and little garbage. Python's own 700 costs a fifth of a short command."""

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gasrp-pymoo {gp.__version__}")
        raise typer.Exit


CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write report.html, result.json, CSV tables and a plot here.")
]


@app.callback()
def gasrp(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Efficient frontiers with limits on the number and size of holdings, and responsible portfolios near them.

    To start: gasrp demo --out demo
    """


@app.command()
@with_flags(*SEARCH, *PROOF, *ESG_FRONTIER)
def demo(out: Out = None, **flags: Any) -> None:
    """Solve the paper's example of ten funds.

    With --out, DIR also gets the example's case.toml and tables, as a template for a case of your own.
    """
    from gasrp_pymoo.commands.search import run_demo

    run_demo(out, flags)


@app.command()
@with_flags(*SEARCH, *PROOF, *ESG_FRONTIER)
def frontier(case: CaseFile, out: Out = None, **flags: Any) -> None:
    """Find the efficient frontier, and suggest preferences."""
    from gasrp_pymoo.commands.search import run_frontier

    run_frontier(case, out, flags)


@app.command()
@with_flags(*SEARCH, *PROOF, *ESG_FRONTIER)
def solve(case: CaseFile, out: Out = None, **flags: Any) -> None:
    """Find the frontier, then rank portfolios for the goal."""
    from gasrp_pymoo.commands.search import run_solve

    run_solve(case, out, flags)


@app.command()
@with_flags(*SEARCH, *PROOF)
def surface(
    case: CaseFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write explore.html, result.json and a report here.")],
    **flags: Any,
) -> None:
    """Find the surface of risk, return and score, and write a page to choose on it.

    The case needs a [goal]. Its [preferences], if it has any, are where the page starts.
    """
    from gasrp_pymoo.commands.search import run_surface

    run_surface(case, out, flags)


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
    from gasrp_pymoo.commands.orders import run_orders

    run_orders(result, rank, alternative, weights, out)


@app.command()
@with_flags("workers", "scheduler")
def compare(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Store the runs, tables and plots here.")],
    **flags: Any,
) -> None:
    """Compare algorithms on several cases and seeds.

    A study that was stopped resumes from DIR. The exit status is 1 if some runs failed.
    """
    from gasrp_pymoo.commands.compare import run_study

    if not run_study(study, out, **flags):
        raise typer.Exit(1)


@app.command()
@with_flags("seed", "workers", "scheduler", "algorithm", "tracer")
def backtest(
    case: CaseFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html and four CSV tables here.")] = None,
    **flags: Any,
) -> None:
    """Choose again and again on the past alone, and show what the choices then earned.

    The case needs prices or returns, and a [backtest] with window and every.
    """
    from gasrp_pymoo.commands.backtest import run_backtest

    run_backtest(case, out, **flags)


@app.command("compile")
@with_flags("workers")
def compile_ahead(**flags: Any) -> None:
    """Compile all the numerical code now, so that no later run has to.

    For images and clusters. The code goes to the user's cache, or under NUMBA_CACHE_DIR if that is set.
    """
    from gasrp_pymoo.commands.compile import run_compile

    run_compile(**flags)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(arguments, prog_name="gasrp")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(_BAD_INPUT)
    finally:
        if arguments is None:  # the process is the command's own, and need not look for garbage as it ends
            gc.freeze()
        gc.set_threshold(*thresholds)
