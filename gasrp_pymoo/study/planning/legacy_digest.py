"""The digest that version 0.1.0 stored for an algorithm, and how far it can be trusted.

It covered the entry, the bytecode of its objects and the modules beside the study file. It missed globals, closures and
installed modules, and it took in the clock of a ``PaperNSGA2``, so that it never came out the same twice.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any

from gasrp_pymoo.algorithms.archive import ArcArchive
from gasrp_pymoo.clock import Clock
from gasrp_pymoo.study.planning.digests import digest
from gasrp_pymoo.study.planning.source_code import tree_of
from gasrp_pymoo.study.planning.user_code import modules_in


@dataclass(frozen=True)
class LegacyDigest:
    """The digest of an entry, and what it took in."""

    value: str
    has_clock: bool
    has_bytecode: bool
    has_objects: bool

    def is_repeatable(self, then: Mapping[str, str], now: Mapping[str, str]) -> bool:
        """Whether an unchanged entry gives the same digest under both sets of versions."""
        same_python = then.get("python", "").split(".")[:2] == now["python"].split(".")[:2]
        same_objects = all(then.get(package) == now.get(package) for package in ("pymoo", "numpy"))
        return not self.has_clock and (same_python or not self.has_bytecode) and (same_objects or not self.has_objects)


def legacy_digest_of(entry: dict[str, Any], import_paths: list[str], folder: Path) -> LegacyDigest:
    """Of an entry as the user stated it."""
    kinds: set[type] = set()
    value = digest(entry, _sources_behind(import_paths, folder), kinds=kinds)
    return LegacyDigest(
        value,
        has_clock=any(issubclass(kind, Clock | ArcArchive) for kind in kinds),
        has_bytecode=CodeType in kinds,
        has_objects=any(kind.__module__ != "builtins" for kind in kinds),
    )


def _sources_behind(paths: list[str], folder: Path) -> dict[str, bytes]:
    """The code of the modules in ``folder`` that these import paths name, and of those there that they import."""
    files = {name: getattr(module, "__file__", None) or "" for name, module in modules_in(folder).items()}
    wanted, sources = [re.split("[:.]", path)[0] for path in paths], {}
    for top in wanted:  # the list grows as imports are found
        for name, file in files.items():
            if name.partition(".")[0] == top and file.endswith(".py") and name not in sources:
                sources[name] = Path(file).read_bytes().replace(b"\r\n", b"\n")
                wanted += _imports(sources[name])
    return sources


def _imports(source: bytes) -> list[str]:
    nodes = list(ast.walk(tree_of(source)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    return [name.partition(".")[0] for name in names]
