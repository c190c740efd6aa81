"""Digests of the modules that workers import for themselves, read from the files that they will import."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, all_suffixes
from pathlib import Path

from gasrp_pymoo._versions import installed_versions
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.source_code import find_module, imports, parsed, syntax
from gasrp_pymoo.study.storing.records import Parts

PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"

LIBRARIES = frozenset(("gasrp_pymoo", "pymoo", "cvxopt", "numba", "numpy", "pandas", "scipy"))
"""Code that is known by its name, as the standard library is. Each record holds the versions of these."""


def top_package(module: object) -> str:
    """The first part of a module's name."""
    return str(module).partition(".")[0]


def is_library(module: object) -> bool:
    """Whether a module's name is enough to identify its code."""
    top = top_package(module)
    return top in LIBRARIES or (top in sys.stdlib_module_names and top != "__main__")


def library_version(top: str) -> str:
    """Such as ``pymoo 0.6.2``."""
    return f"{top} {installed_versions().get(top.replace('_', '-'), '')}".strip() if top in LIBRARIES else PYTHON


def module_parts(modules: Iterable[str], studied: set[str]) -> Parts:
    """A digest of each of these modules, and of all that they import in turn.

    A package that came from an index, such as scikit-learn, is digested whole and under its version. Upgrading it is
    then no edit. That does not hold for the packages in ``studied``, which define the algorithm or an operator.
    """
    parts: Parts = {}
    waiting, seen = list(modules), {"", "__main__"}
    while waiting:
        name = waiting.pop()
        if name in seen or is_library(name):
            continue
        seen.add(name)
        top, spec = top_package(name), find_module(name)
        waiting.append(name.rpartition(".")[0])
        if spec is None:
            continue
        if top not in studied and (version := _index_version(top)):
            if name == top:
                parts[f"the package {top}"] = {version: _files_digest(spec)}
        elif spec.origin and spec.origin.endswith(".py") and Path(spec.origin).is_file():
            tree = parsed(Path(spec.origin).read_bytes())
            parts[f"the module {name}"] = {"source": digest(syntax(tree))}
            waiting += imports(tree, spec.parent or "")
        elif spec.has_location:
            parts[f"the module {name}"] = {PYTHON: _files_digest(spec)}
    return parts


def _index_version(top: str) -> str | None:
    """The version of a package that was installed from an index. Local and editable installs have none."""
    for name in _distributions(tuple(sys.path)).get(top, ()):
        with suppress(metadata.PackageNotFoundError):
            found = metadata.distribution(name)
            if found.read_text("INSTALLER") and not found.read_text("direct_url.json"):
                return f"{name} {found.version} for {PYTHON}"
    return None


@cache
def _distributions(_search_path: tuple[str, ...]) -> dict[str, list[str]]:
    """The distributions behind each top-level package. The argument only tells the cache when to look again."""
    return dict(metadata.packages_distributions())


def _files_digest(spec: ModuleSpec) -> str:
    """Of a module's file, or of a package's Python files."""
    folders = spec.submodule_search_locations or ()
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))] or [Path(spec.origin or "")]
    hashed = hashlib.sha256()
    for file in files:
        if file.is_file():
            hashed.update(file.read_bytes())
        elif file.name.endswith(tuple(all_suffixes())) and (read := getattr(spec.loader, "get_data", None)):
            hashed.update(read(str(file)))  # from a zip archive
    return hashed.hexdigest()[:32]
