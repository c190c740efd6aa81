"""STEP 1 algorithms by name."""

import copy
import warnings
from importlib import import_module
from math import comb
from typing import Any

from pymoo.core.algorithm import Algorithm

from gasrp_pymoo.algorithms.nsga2 import MATING_TRIES, HybridNSGA2, PaperNSGA2
from gasrp_pymoo.model.values import one_of
from gasrp_pymoo.operators import DuplicateCompositions, composition_operators

OWN = {"hybrid": HybridNSGA2, "paper": PaperNSGA2}

STOCK = {
    "nsga2": ("nsga2", "NSGA2"),
    "smsemoa": ("sms", "SMSEMOA"),
    "nsga3": ("nsga3", "NSGA3"),
    "moead": ("moead", "MOEAD"),
    "agemoea": ("age", "AGEMOEA"),
    "rvea": ("rvea", "RVEA"),
    "spea2": ("spea2", "SPEA2"),
}
"""pymoo's own, as their module under ``pymoo.algorithms.moo`` and their class."""

NAMES = (*OWN, *STOCK)

WITH_DIRECTIONS = {"nsga3", "moead", "rvea"}

POP_SIZE = 40
"""The population of a stock algorithm. One with reference directions takes the next size that spreads them evenly."""


def named_algorithm(name: str, n_obj: int, **options: Any) -> Algorithm:
    """A new algorithm with this package's operators. ``options`` go to its constructor, and may replace them."""
    if one_of(name, "algorithm", NAMES) in OWN:
        return OWN[name](**options)
    module, title = STOCK[name]
    pop_size = options.pop("pop_size", POP_SIZE)
    settings = composition_operators()
    if name != "moead":
        settings["eliminate_duplicates"] = DuplicateCompositions()
    settings |= {"ref_dirs": _directions(n_obj, pop_size)} if name in WITH_DIRECTIONS else {"pop_size": pop_size}
    with warnings.catch_warnings():  # NSGA3's constructor silences all warnings for good
        algorithm = getattr(import_module(f"pymoo.algorithms.moo.{module}"), title)(**(settings | options))
    algorithm.mating.n_max_iterations = MATING_TRIES
    return copy.deepcopy(algorithm)  # pymoo's default operators are shared between instances, and some keep state


def _directions(n_obj: int, count: int) -> Any:
    from pymoo.util.ref_dirs import get_reference_directions

    partitions = next(p for p in range(1, count + 1) if comb(p + n_obj - 1, p) >= count)
    return get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
