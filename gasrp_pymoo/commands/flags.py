"""The flags that several commands take. Each is declared once, under the name of its keyword in Python."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def _flag(kind: Any, metavar: str, text: str, *names: str, default: Any = None, **checks: Any) -> tuple[Any, Any]:
    """The annotation from which typer makes a flag, and its default."""
    return Annotated[kind | None, typer.Option(*names, metavar=metavar, help=text, **checks)], default


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value < float("inf"):
        raise typer.BadParameter(f"{value:g} is not a time; give a number of seconds above zero.")
    return value


FLAGS = {
    "seed": _flag(int, "N", "The same seed gives the same result.", default=1, min=0),
    "workers": _flag(int, "N", "How many cores to use; by default, all.", min=1),
    "scheduler": _flag(str, "ADDRESS", "Run on this Dask cluster instead of on local cores."),
    "time_limit": _flag(float, "SECONDS", "Stop then, with the best found so far.", callback=_seconds),
    "algorithm": _flag(
        str,
        "NAME",
        "hybrid, paper, nsga2, smsemoa, nsga3, moead, agemoea, rvea or spea2. "
        "Append +search for the neighbourhood search.",
        default="hybrid",
    ),
    "tracer": _flag(str, "NAME", "What evaluates a composition: cvxopt or compiled.", default="cvxopt"),
    "returns": _flag(tuple[float, float], "LOW HIGH", "Search only these returns; an end may be inf."),
    "min_gain": _flag(float, "SHARE", "Seek no smaller gain in variance; for a fund, 0.001 by default.", min=0, max=1),
    "certify": _flag(float, "SECONDS", "Spend up to this long proving bounds on the answer.", callback=_seconds),
    "certify_gap": _flag(float, "GAP", "Stop the proof at this gap: 0.001 is 0.1%.", min=0, max=1),
    "certify_returns": _flag(tuple[float, float], "LOW HIGH", "Prove the frontier only for these returns."),
    "esg_levels": _flag(
        int, "LEVELS", "Add the ESG-efficient frontier, at this many limits on the score.", "--esg-frontier", min=2
    ),
    "risk_free": _flag(float, "RATE", "The rate of its Sharpe ratios, as a fraction.", default=0.0),
}

SEARCH = ("seed", "workers", "time_limit", "algorithm", "tracer", "returns", "min_gain")
PROOF = ("certify", "certify_gap", "certify_returns")
ESG_FRONTIER = ("esg_levels", "risk_free")


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command these flags after its own arguments. It receives them in its ``**flags``.

    ``workers`` arrives with its default filled in: all usable cores, unless a cluster does the work.
    """

    def add(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            if given["workers"] is None and not given.get("scheduler"):
                from loky import cpu_count  # unlike os.cpu_count, it heeds affinity and a container's quota

                given["workers"] = cpu_count()
            command(**given)

        own = [each for each in signature(command).parameters.values() if each.kind is not Parameter.VAR_KEYWORD]
        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, annotation=FLAGS[name][0], default=FLAGS[name][1]) for name in names
        ]
        run.__signature__ = signature(command).replace(parameters=own + shared)  # type: ignore[attr-defined]
        return run

    return add
