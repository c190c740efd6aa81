"""The cases of a study, and their reference frontiers."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from gasrp_pymoo.algorithms.known_fronts import best_surface
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.frontier.frontier import RUN_AGAIN, Frontier, may_be_wrong, only_searched, parabolas_of
from gasrp_pymoo.frontier.given import belongs_to
from gasrp_pymoo.fuzzy.fuzzy_model import check_goal
from gasrp_pymoo.indicators.fronts import unconstrained_parabolas
from gasrp_pymoo.io.case import Case, load_case
from gasrp_pymoo.io.case.keys import checked_keys
from gasrp_pymoo.io.or_library import DIGESTS, fetch_orlib
from gasrp_pymoo.io.result_file import FILE_NAME, load_result
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.goal.goal import checked_goal
from gasrp_pymoo.model.model import Model, degrees_in, inputs_of, universe_of
from gasrp_pymoo.result import Result
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.random_cases import random_case
from gasrp_pymoo.study.running.baseline import surface_points
from gasrp_pymoo.study.storing.records import CaseSettings

KEYS = ("name", "case", "random", "orlib", "constraints", "reference")
RANDOM_KEYS = ("assets", "factors", "max_assets", "seed", "kind", "classes")
ORLIB_KEYS = ("min_assets", "max_assets", "min_weight", "max_weight")

ORLIB_LIMITS: dict[str, Any] = {"max_assets": 10, "min_weight": 0.01}
"""The literature's usual setting."""

ALWAYS_DIGESTED = ("mean", "covariance", "lower", "upper", "rules", "least", "most", "required", "allowed")
"""The fields of a ``Universe`` that are in the digest of every stored case. Changing them needs a migration."""


@dataclass(frozen=True)
class StudyCase:
    """What is stored of a case, the case itself, and the files that it and its reference were read from."""

    settings: CaseSettings
    case: Case
    inputs: tuple[Path, ...]


def study_case(name: str | None, entry: Any, folder: Path) -> StudyCase:
    """Check and load an entry: a path, a Case, a Model, or a table with one and its reference."""
    table = checked_keys(entry if isinstance(entry, Mapping) else {"case": entry}, KEYS, "it")
    case, default_name = _case(table, folder)
    model, goal, preferences = case.model, checked_goal(case.goal), case.preferences
    if goal is not None and preferences is not None:
        check_goal(model, goal, preferences)
    reference = _reference(table["reference"], model, folder) if "reference" in table else None
    settings = CaseSettings(
        name=str(table.get("name", name or default_name)),
        stated={key: _stated(value) for key, value in table.items()},
        digest=_digest(case, reference),
        unconstrained=unconstrained_parabolas(model).tolist(),
        reference=parabolas_of(reference).tolist() if reference else None,
        certificate=str(reference.certificate) if reference and reference.certificate else None,
        preferences=preferences if goal else None,
        weight=goal.weight if goal else None,
        names=list(model.names),
    )
    inputs = inputs_of(model)
    if isinstance(given := table.get("reference"), str | os.PathLike):
        path = (folder / given).absolute()
        inputs += (path / FILE_NAME if path.is_dir() else path,)
    return StudyCase(settings, case, inputs)


def reference_surface(case: Case) -> list[tuple[float, float, float]]:
    """Rows of risk, return and responsibility over the default algorithm's surface."""
    assert case.goal is not None
    return surface_points(case.model, case.goal, best_surface(case.model, case.goal))


def _orlib_case(name: Any, limits: Any) -> Case:
    stated = ORLIB_LIMITS | checked_keys(limits, ORLIB_KEYS, "constraints")
    return Case(Model(fetch_orlib(name), Constraints(**stated)))


def _case(table: dict[str, Any], folder: Path) -> tuple[Case, str]:
    if sum(key in table for key in ("case", "random", "orlib")) != 1:
        raise InputError('Give either case = "case.toml", or random = { assets = 50 }, or orlib = "port1".')
    if "orlib" in table:
        return _orlib_case(table["orlib"], table.get("constraints", {})), table["orlib"]
    if "constraints" in table:
        raise InputError('constraints goes with orlib = "port1"; any other case states its own.')
    if "random" in table:
        case = random_case(**checked_keys(table["random"], RANDOM_KEYS, "random"))
        kind = table["random"].get("kind", "plain")
        return case, f"{'random' if kind == 'plain' else kind}{len(case.model.names)}"
    given = table["case"]
    if isinstance(given, str) and given in DIGESTS and not (folder / given).is_file():
        return _orlib_case(given, {}), given
    if isinstance(given, str | os.PathLike):
        return load_case(folder / given), Path(given).stem
    case = Case(given) if isinstance(given, Model) else given
    if not isinstance(case, Case):
        raise InputError(f"{given!r} is no case; give the path of a case file, a Case or a Model.")
    return case, f"assets{len(case.model.names)}"


def _reference(given: Any, model: Model, folder: Path) -> Frontier:
    found = load_result(folder / given) if isinstance(given, str | os.PathLike) else given
    frontier = found.frontier if isinstance(found, Result) else found
    if not isinstance(frontier, Frontier):
        raise InputError(f"reference is {given!r}; give a result.json, the folder that holds one, or a Frontier.")
    if only := only_searched(frontier):
        cause = f"is no whole frontier. {only}"
    elif belongs_to(model, frontier):
        return frontier
    elif may_be_wrong(frontier):
        cause = f"does not fit this case. {RUN_AGAIN}"
    else:
        cause = "belongs to another market or other constraints."
    raise InputError(
        f"The reference {_stated(given)} {cause} "
        "Make one from this case, with `gasrp frontier --certify SECONDS --out DIR`."
    )


def _stated(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _stated(item) for key, item in value.items()}
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return os.fspath(value) if isinstance(value, str | os.PathLike) else repr(value)


def _digest(case: Case, reference: Frontier | None) -> str:
    model, goal = case.model, case.goal
    preferences = asdict(case.preferences) if case.preferences else {}
    stated = {key: np.float64(value) for key, value in preferences.items() if value is not None}
    for_step_2 = (degrees_in(model, goal), goal.weight, stated) if goal else None
    problem = (model.names, *digested_fields(universe_of(model)))
    return digest(problem, for_step_2, parabolas_of(reference)[:, :3] if reference else None)


def digested_fields(universe: Any) -> list[Any]:
    """The arrays of a ``Universe`` that a case's digest covers.

    ``ALWAYS_DIGESTED`` come first. Any further field follows with its name, but only where the model uses it, so that
    adding a field leaves the digests of stored studies as they are. A field is unused if it has its default, or is
    None or empty; a field without a default is also unused if it is all zeros.
    """

    def is_used(name: str) -> bool:
        value = getattr(universe, name)
        if value is None or np.size(value) == 0:
            return False
        default = universe._field_defaults.get(name, 0)
        return default is None or np.size(default) == 0 or bool(np.any(value != default))

    further = sorted(name for name in universe._fields if name not in ALWAYS_DIGESTED and is_used(name))
    return [
        *(getattr(universe, name) for name in ALWAYS_DIGESTED),
        *((name, np.asarray(getattr(universe, name))) for name in further),
    ]
