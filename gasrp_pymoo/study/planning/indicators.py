"""The indicators that a study is asked for: the package's by name, and the user's own as functions."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.case.keys import checked_keys
from gasrp_pymoo.model.values import flag, one_of
from gasrp_pymoo.study.analysing.scores import HIGHER_IS_BETTER, RUN_COLUMNS, TITLES
from gasrp_pymoo.study.planning.user_code import imported, importing_from, is_import_path
from gasrp_pymoo.study.storing.records import IndicatorSettings

KEYS = ("name", "indicator", "higher_is_better")


@dataclass(frozen=True)
class StudyIndicator:
    """What is stored of an indicator, and its function if it is the user's own."""

    settings: IndicatorSettings
    function: Callable[..., Any] | None = None


def study_indicator(name: str | None, entry: Any, folder: Path) -> StudyIndicator:
    """Check an entry: a name, an import path, a function, or a table with one."""
    table = checked_keys(entry if isinstance(entry, Mapping) else {"indicator": entry}, KEYS, "it", ["indicator"])
    given, name = table["indicator"], table.get("name", name)
    if isinstance(given, str) and is_import_path(given):
        with importing_from(folder):
            given = imported(given, folder)
    if str(getattr(given, "__module__", "")).startswith("gasrp_pymoo.indicators"):
        given = given.__name__
    if isinstance(given, str):
        higher = one_of(given, "indicator", TITLES) in HIGHER_IS_BETTER
        if name not in (None, given) or table.get("higher_is_better", higher) != higher:
            raise InputError(f"{given} keeps its own name and direction; give it by its name alone.")
        return StudyIndicator(IndicatorSettings(name=given, higher_is_better=higher))
    try:
        inspect.signature(given).bind("front", "reference")
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is no indicator; give a name, or a function of (front, reference).") from None
    name = str(getattr(given, "__name__", type(given).__name__) if name is None else name)
    if name in (*TITLES, *RUN_COLUMNS, "<lambda>"):
        raise InputError(f'An indicator of your own cannot be called {name!r}; give it name = "...".')
    higher = flag(table.get("higher_is_better", False), "higher_is_better")
    return StudyIndicator(IndicatorSettings(name=name, higher_is_better=higher, values={}), given)
