"""A study's entries with ``encoding = "weights"``, which run on PortfolioProblem with pymoo's real operators."""

from dataclasses import replace
from typing import Any

from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling

from gasrp_pymoo.algorithms.catalogue import OWN, STOCK, named_algorithm
from gasrp_pymoo.algorithms.nsga2 import PaperNSGA2
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.study.running.baseline import Baseline

ENCODINGS = ("compositions", "weights")

_ON_COMPOSITIONS = (
    '{} works on compositions, so it cannot have encoding = "weights". '
    f"Use one of {', '.join(STOCK)}, or any pymoo algorithm with real operators."
)


def real_coded(name: str, n_obj: int, **options: Any) -> Any:
    """A stock algorithm by name, with the literature's usual operators: SBX and polynomial mutation."""
    if name in OWN:
        raise InputError(_ON_COMPOSITIONS.format(name))
    defaults = {
        "sampling": FloatRandomSampling(),
        "crossover": SBX(prob=0.9, eta=15),
        "mutation": PM(eta=20),
        "repair": NoRepair(),
    }
    if name != "moead":
        defaults["eliminate_duplicates"] = True
    return named_algorithm(name, n_obj, **(defaults | options))


def baseline_of(step1: Step1, operators: list[Any]) -> Baseline:
    """The same settings as a run on weights. ``operators`` are those that are built into the algorithm."""
    if isinstance(step1.algorithm, PaperNSGA2):
        raise InputError(_ON_COMPOSITIONS.format(step1.name))
    if step1.searches:
        raise InputError(_ON_COMPOSITIONS.format("The neighbourhood search"))
    if ours := [type(each) for each in operators if type(each).__module__.startswith("gasrp_pymoo.operators")]:
        raise InputError(f"{ours[0].__name__} is not for PortfolioProblem; leave it out, or use a real operator.")
    directions = getattr(step1.algorithm, "ref_dirs", None)
    columns = None if directions is None else directions.shape[1]
    n_obj = step1.n_obj or columns or 2
    if n_obj not in (2, 3):
        raise InputError(f'With encoding = "weights", n_obj is 2, or 3 to add the score; it cannot be {n_obj}.')
    if columns not in (None, n_obj):
        raise InputError(f"n_obj is {n_obj}, but the reference directions have {columns} columns; make them agree.")
    return replace(Baseline(**vars(step1)), n_obj=n_obj, sees_score=n_obj == 3)
