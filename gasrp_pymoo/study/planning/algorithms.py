"""The algorithms of a study: from what the user states to something that any worker can run."""

import copy
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from gasrp_pymoo.algorithms.catalogue import NAMES, named_algorithm
from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch
from gasrp_pymoo.algorithms.step1 import SEARCH_SUFFIX, Step1
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.case.keys import checked_keys
from gasrp_pymoo.model.values import flag, one_of, whole
from gasrp_pymoo.problems.composition import N_OBJ
from gasrp_pymoo.study.planning.building import build_algorithm, build_operator, built, check_keywords, is_operator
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
    """An entry of ``algorithms``, checked and built.

    Attributes:
        settings: what study.json stores of it.
        payload: its ``Step1``, pickled for the workers.
        operators: the roles of the operators that the user chose.
        legacy_digest: to compare with a folder that version 0.1.0 wrote.
        three_objectives: whether it sees the score.
    """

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
        resolved = {"stated": _sorted(table), "imported": _sorted(targets)}
        parts = fingerprint(resolved, [split_import_path(path)[0] for path in paths], folder)
        settings = AlgorithmSettings(name=str(name), stated=_stated(table), digest=digest(parts), parts=parts)
        legacy_digest = legacy_digest_of(table, paths, folder)
    step1.warn_of_replaced_settings(seeds_vary=True)
    return StudyAlgorithm(settings, payload, operators, legacy_digest, step1.sees_score)


def _sorted(value: Any) -> Any:
    """With the keys of every mapping in order, so that their order in an entry does not change its digest."""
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
    """The entry as JSON can hold it, with the name of its type in the place of any other value."""
    if isinstance(value, Mapping):
        return {str(key): _stated(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float) else f"<{type(value).__name__}>"


def _step1(table: dict[str, Any], common: Step1, folder: Path) -> tuple[Step1, tuple[str, ...]]:
    """The entry's STEP 1, and the roles of the operators in it that are marked as the user's choice."""
    algorithm, search = table["algorithm"], flag(table.get("search", False), "search")
    on_weights = one_of(table.get("encoding", ENCODINGS[0]), "encoding", ENCODINGS) == "weights"
    n_obj, sees_score = _objectives(table, on_weights)
    if not isinstance(options := table.get("options", {}), Mapping):
        raise InputError(f"options is {options!r}; give a table, as in {{ pop_size = 60 }}.")
    options = {**options, **{key: build_operator(key, table[key], folder) for key in OPERATORS if key in table}}
    roles = tuple(role for role in OPERATORS if is_operator(options.get(role), role))
    options |= {role: _marked(copy.copy(options[role]), role) for role in roles}
    if isinstance(algorithm, str) and algorithm.endswith(SEARCH_SUFFIX):
        algorithm, search = algorithm.removesuffix(SEARCH_SUFFIX), True
    if isinstance(algorithm, str) and is_import_path(algorithm):
        algorithm = build_algorithm(imported(algorithm, folder), options, on_weights)
    elif not isinstance(algorithm, str):
        algorithm = build_algorithm(algorithm, options, on_weights)
    elif one_of(algorithm, "algorithm", NAMES) and (options or on_weights):
        maker, default_n_obj = (real_coded, 2) if on_weights else (named_algorithm, N_OBJ)
        algorithm = built(partial(maker, algorithm, n_obj or default_n_obj), options)
        check_keywords(type(algorithm), options, also=OPERATORS)
    step1 = replace(common, algorithm=algorithm, n_obj=n_obj, search=NeighbourhoodSearch() if search else None)
    step1 = replace(step1, sees_score=sees_score)
    if own := [role for role in _own_operators(algorithm) if role not in roles]:
        step1 = replace(step1, algorithm=copy.deepcopy(algorithm))
        for role in own:
            _marked(_own_operators(step1.algorithm)[role], role)
    if on_weights:
        step1 = baseline_of(step1, list(_built_in_operators(algorithm).values()))
    return step1, (*roles, *own)


def _objectives(table: dict[str, Any], on_weights: bool) -> tuple[int | None, bool]:
    """The entry's ``n_obj``, if it states or implies one, and its ``score``."""
    n_obj = whole(table["n_obj"], "n_obj", 2) if "n_obj" in table else None
    sees_score = flag(table.get("score", False), "score")
    if not on_weights or "score" not in table:
        return n_obj, sees_score
    if n_obj not in (None, 2 + sees_score):
        raise InputError('With encoding = "weights", score = true is n_obj = 3; give one of the two.')
    return 2 + sees_score, sees_score


def _built_in_operators(algorithm: Any) -> dict[str, Any]:
    """The operators that an algorithm holds, by their roles."""
    holders = (algorithm, getattr(algorithm, "mating", None), getattr(algorithm, "initialization", None))
    return {role: getattr(holder, role, None) for holder in holders for role in OPERATORS if hasattr(holder, role)}


def _own_operators(algorithm: Any) -> dict[str, Any]:
    """The operators of the user's own classes that were built into an algorithm of pymoo or of this package."""
    if not is_library(type(algorithm).__module__):
        return {}
    found = _built_in_operators(algorithm)
    return {role: each for role, each in found.items() if is_operator(each, role) and not is_library(each.__module__)}


def _marked(operator: Any, role: str) -> Any:
    vars(operator)[ROLE] = role
    return operator
