"""The option ``rename``: names in a file, and the assets that they stand for."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.cells.sheets import TABLE_SUFFIXES, read_rows
from gasrp_pymoo.io.cells.text import check_legible, tidy
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.values import name_key

_FORMS = """give names, as in { "BRIX.O" = "BRIX" }; a file of two columns; or a pattern, as in '^(.+)\\.O$'"""


def with_renaming(source: Source, folder: Path) -> Source:
    """The source, ready to rename as its option says. A file of names is looked for in ``folder``."""
    given = source.options.rename
    if given is None:
        return source
    if (path := file_of_names(given, folder)) is not None:
        given = _read_names(Source(path, os.fspath(given), in_case=source.in_case))
    if isinstance(given, str | re.Pattern):
        return _renamed_by(source, _by_pattern(given))
    if not hasattr(given, "items"):
        raise InputError(f"rename is {given!r}; {_FORMS}.")
    names = {name_key(old): new for old, new in _new_names(given).items()}
    return _renamed_by(source, lambda name: names.get(name_key(name)))


def file_of_names(given: Any, folder: Path) -> Path | None:
    """The file that the option names, if it is one."""
    is_path = isinstance(given, os.PathLike) or (isinstance(given, str) and given.lower().endswith(TABLE_SUFFIXES))
    return folder / os.path.expanduser(given) if is_path else None


def _renamed_by(source: Source, new_name: Callable[[str], str | None]) -> Source:
    """The source with a rule that gives None for a name that stays, and a record of the names that it matches."""
    matched: set[str] = set()

    def renamed(name: str) -> str:
        if (new := new_name(name)) is None:
            return name
        matched.add(name_key(name))
        return new

    return replace(source, renamed=renamed, matched=matched)


def without_nesting(table: Mapping[Any, Any], is_value: Callable[[Any], bool]) -> dict[Any, Any]:
    """TOML takes a bare key such as ``BRK.B`` for a table within a table, which is undone here.

    ``is_value`` tells an inner table that is meant as one.
    """
    flat: dict[Any, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and value and not is_value(value):
            flat |= {f"{name}.{rest}": inner for rest, inner in without_nesting(value, is_value).items()}
        else:
            flat[name] = value
    return flat


def _new_names(table: Any) -> dict[str, str]:
    names = without_nesting(table, lambda inner: False)
    for old, new in names.items():
        if isinstance(new, bool | float | list | Mapping) or new is None or not str(new).strip():
            raise InputError(f"rename gives {new!r} for {old!r}; give a name, in quotes.")
    return {str(old): tidy(str(new)) for old, new in names.items()}


def _read_names(source: Source) -> dict[str, str]:
    """The first column has the names in the data, the second what they stand for. A header does no harm."""
    names: dict[str, str] = {}
    for row in read_rows(source, lambda rows: all(len(row.filled) <= 2 for row in rows)):
        if len(row.filled) > 2:
            raise source.error("rename needs two columns: a name in the data, and what it stands for.", row.line)
        if len(row.filled) == 2:
            old, new = map(tidy, row.filled)
            check_legible(source, old + new, row.line)
            if name_key(names.setdefault(name_key(old), new)) != name_key(new):
                raise source.error(f"{old!r} stands for both {names[name_key(old)]!r} and {new!r}; keep one.", row.line)
    return names


def _by_pattern(given: str | re.Pattern[str]) -> Callable[[str], str | None]:
    """A name that the pattern is found in becomes what its one group holds; other names stay."""
    try:
        pattern = re.compile(given)
    except re.error as error:
        raise InputError(f"rename = {given!r} is not a regular expression ({error}); {_FORMS}.") from None
    if pattern.groups != 1:
        raise InputError(f"rename = {given!r} needs one group in brackets, around the part to keep; {_FORMS}.")
    return lambda name: tidy(found[1]) if (found := pattern.search(name)) and found[1] else None
