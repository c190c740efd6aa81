"""The algorithms of a study: from what the user states to something that any worker can run."""

import copy
import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from gasrp_pymoo.algorithms.catalogue import NAMES, named_algorithm
from gasrp_pymoo.algorithms.nsga2 import PaperNSGA2
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.step1 import SEARCH_SUFFIX, Step1
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.case.keys import checked_keys
from gasrp_pymoo.model.values import flag, one_of, suggestion, whole
from gasrp_pymoo.operators import composition_operators
from gasrp_pymoo.problems.composition import N_OBJ
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.encodings import ENCODINGS, baseline_of, real_coded
from gasrp_pymoo.study.planning.fingerprint import fingerprint
from gasrp_pymoo.study.planning.installed_code import is_library
from gasrp_pymoo.study.planning.legacy_digest import LegacyDigest, legacy_digest_of
from gasrp_pymoo.study.planning.user_code import imported, importing_from, is_import_path, packed, split_import_path
from gasrp_pymoo.study.storing.records import AlgorithmSettings

OPERATORS = ("sampling", "selection", "crossover", "mutation", "repair", "survival")
KEYS = ("name", "algorithm", "encoding", "search", "score", "n_obj", "options", *OPERATORS)

ROLE = "_role_in_study"
"""The attribute that marks an operator of the user's choice, so that it is recognised in any copy of the algorithm."""


@dataclass(frozen=True)
class StudyAlgorithm:
    """What is stored of an algorithm, its ``Step1`` as a pickle, and the roles of the operators that the user chose."""

    settings: AlgorithmSettings
    payload: bytes
    operators: tuple[str, ...]
    legacy_digest: LegacyDigest
    three_objectives: bool


def study_algorithm(name: str | None, entry: Any, common: Step1, folder: Path) -> StudyAlgorithm:
    """Check and build an entry: a name, an import path, an Algorithm, or a table with one and its settings."""
    table = checked_keys(entry if isinstance(entry, Mapping) else {"algorithm": entry}, KEYS, "it", ["algorithm"])
    name = table.pop("name", name or _default_name(table))
    with importing_from(folder), warnings.catch_warnings():  # some of pymoo's constructors change the filters
        step1, operators = _step1(table, common, folder)
        payload, paths = packed(step1, folder), _import_paths(table)
        targets = {path: imported(path, folder) for path in paths}
        entry = {"stated": _sorted(table), "imported": _sorted(targets)}
        parts = fingerprint(entry, [split_import_path(path)[0] for path in paths], folder)
        settings = AlgorithmSettings(name=str(name), stated=_stated(table), digest=digest(parts), parts=parts)
        legacy_digest = legacy_digest_of(table, paths, folder)
    step1.warn_of_replaced_settings(seeds_vary=True)
    return StudyAlgorithm(settings, payload, operators, legacy_digest, step1.sees_score)


def _sorted(value: Any) -> Any:
    """The order of an entry's keys means nothing."""
    return {key: _sorted(value[key]) for key in sorted(value, key=str)} if isinstance(value, Mapping) else value


def _default_name(table: dict[str, Any]) -> str:
    algorithm = table["algorithm"]
    name = re.split("[:.]", algorithm)[-1] if isinstance(algorithm, str) else type(algorithm).__name__
    if table.get("encoding") == "weights":
        return f"{name} (weights, score)" if table.get("n_obj") == 3 or table.get("score") else f"{name} (weights)"
    name = name.removesuffix(SEARCH_SUFFIX) + SEARCH_SUFFIX if table.get("search") else name
    return f"{name} (score)" if table.get("score") else name


def _import_paths(table: dict[str, Any]) -> list[str]:
    entries = [table.get(key) for key in ("algorithm", *OPERATORS)]
    paths = [entry["import"] if isinstance(entry, Mapping) else entry for entry in entries]
    return [path for path in paths if isinstance(path, str) and is_import_path(path)]


def _stated(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _stated(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float) else f"<{type(value).__name__}>"


def _step1(table: dict[str, Any], common: Step1, folder: Path) -> tuple[Step1, tuple[str, ...]]:
    """The entry's STEP 1, and the roles of the operators in it that are marked as the user's choice."""
    algorithm, search = table["algorithm"], flag(table.get("search", False), "search")
    n_obj = whole(table["n_obj"], "n_obj", 2) if "n_obj" in table else None
    on_weights = one_of(table.get("encoding", ENCODINGS[0]), "encoding", ENCODINGS) == "weights"
    sees_score = flag(table.get("score", False), "score")
    if on_weights and "score" in table:
        if n_obj not in (None, 2 + sees_score):
            raise InputError('With encoding = "weights", score = true is n_obj = 3; give one of the two.')
        n_obj = 2 + sees_score
    if not isinstance(options := table.get("options", {}), Mapping):
        raise InputError(f"options is {options!r}; give a table, as in {{ pop_size = 60 }}.")
    options = {**options, **{key: _operator(key, table[key], folder) for key in OPERATORS if key in table}}
    roles = tuple(role for role in OPERATORS if _is_operator(options.get(role), role))
    options |= {role: _marked(copy.copy(options[role]), role) for role in roles}
    if isinstance(algorithm, str) and algorithm.endswith(SEARCH_SUFFIX):
        algorithm, search = algorithm.removesuffix(SEARCH_SUFFIX), True
    if isinstance(algorithm, str) and is_import_path(algorithm):
        algorithm = _own_algorithm(imported(algorithm, folder), options, on_weights)
    elif not isinstance(algorithm, str):
        algorithm = _own_algorithm(algorithm, options, on_weights)
    elif one_of(algorithm, "algorithm", NAMES) and (options or on_weights):
        maker, usual_n_obj = (real_coded, 2) if on_weights else (named_algorithm, N_OBJ)
        algorithm = _built(partial(maker, algorithm, n_obj or usual_n_obj), options)
        _check_keywords(type(algorithm), options, also=OPERATORS)
    step1 = replace(common, algorithm=algorithm, n_obj=n_obj, search=NeighbourhoodSearch() if search else None)
    step1 = replace(step1, sees_score=sees_score)
    if own := [role for role in _own_operators(algorithm) if role not in roles]:
        step1 = replace(step1, algorithm=copy.deepcopy(algorithm))
        for role in own:
            _marked(_own_operators(step1.algorithm)[role], role)
    if on_weights:
        step1 = baseline_of(step1, list(_built_in_operators(algorithm).values()))
    return step1, (*roles, *own)


def _built_in_operators(algorithm: Any) -> dict[str, Any]:
    holders = (algorithm, getattr(algorithm, "mating", None), getattr(algorithm, "initialization", None))
    return {role: getattr(holder, role, None) for holder in holders for role in OPERATORS if hasattr(holder, role)}


def _own_operators(algorithm: Any) -> dict[str, Any]:
    """The operators of the user's own classes that were built into an algorithm of pymoo or of this package."""
    if not is_library(type(algorithm).__module__):
        return {}
    found = _built_in_operators(algorithm)
    return {role: each for role, each in found.items() if _is_operator(each, role) and not is_library(each.__module__)}


def _is_operator(value: Any, role: str) -> bool:
    return any(base.__name__ == role.title() for base in type(value).__mro__)


def _marked(operator: Any, role: str) -> Any:
    vars(operator)[ROLE] = role
    return operator


def _operator(kind: str, entry: Any, folder: Path) -> Any:
    """An operator from its import path, or from ``{ import = path, keyword = value }``."""
    options = dict(entry) if isinstance(entry, Mapping) else {"import": entry}
    if "import" not in options:
        raise InputError(f'{kind} has no import; write {kind} = {{ import = "module:Name", ... }}.')
    path = options.pop("import")
    operator = imported(path, folder) if isinstance(path, str) else path
    if inspect.isclass(operator) or inspect.isfunction(operator) or options:
        _check_keywords(operator, options)
        operator = _built(operator, options)
    if not _is_operator(operator, kind):
        raise InputError(f"{kind} is {path!r}, which gives no pymoo {kind.title()}; name a subclass of that.")
    return operator


def _own_algorithm(target: Any, options: dict[str, Any], on_weights: bool) -> Any:
    """An Algorithm as it is, or one from its class or from a function that returns one."""
    if not callable(target):
        if options:
            raise InputError("An algorithm that is already built takes no options or operators; name its class.")
        return target
    _check_keywords(target, options)
    return copy.deepcopy(_built(target, options, {} if on_weights else _missing_operators(target)))


def _missing_operators(target: Any) -> dict[str, Any]:
    """This package's operators, for a class that takes them and whose defaults, if any, are only pymoo's."""
    if not inspect.isclass(target) or issubclass(target, PaperNSGA2):
        return {}
    parameters = inspect.signature(target).parameters
    stock, takes_any = target.__init__.__module__.startswith("pymoo."), _takes_any(target)

    def wanted(key: str) -> bool:
        return stock or parameters[key].default in (None, inspect.Parameter.empty) if key in parameters else takes_any

    return {key: operator for key, operator in composition_operators().items() if wanted(key)}


def _built(maker: Callable[..., Any], options: dict[str, Any], defaults: Mapping[str, Any] | None = None) -> Any:
    """``maker(**options)``, with those of ``defaults`` that it does not set for itself."""
    defaults = dict(defaults or {})
    try:
        return maker(**(defaults | options))
    except InputError:
        raise
    except Exception as error:
        twice = re.search(r"multiple values for (?:keyword )?argument '(\w+)'", str(error))
        if twice and defaults.pop(twice[1], None):
            return _built(maker, options, defaults)
        raise InputError(
            f"It cannot be built ({type(error).__name__}: {error}). Check its options, or build it in a function."
        ) from error


def _takes_any(function: Any) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in inspect.signature(function).parameters.values())


def _check_keywords(maker: Any, options: Mapping[str, Any], also: tuple[str, ...] = ()) -> None:
    """pymoo's constructors swallow a misspelt keyword, which would leave the study measuring something else."""
    if not inspect.isclass(maker):
        return
    constructors = (inspect.signature(vars(base)["__init__"]) for base in maker.__mro__ if "__init__" in vars(base))
    known = {name for each in constructors for name in each.parameters} - {"self", "args", "kwargs"} | set(also)
    if unknown := sorted(options.keys() - known):
        remedy = suggestion(unknown[0], known, f"Choose from {', '.join(sorted(known))}.")
        raise InputError(f"{maker.__name__} has no option {unknown[0]!r}. {remedy}")
