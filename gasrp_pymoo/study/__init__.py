"""Comparison studies: cases x algorithms x seeds under one budget. ``gasrp_pymoo.compare`` runs one."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gasrp_pymoo.study.loading import load_study
    from gasrp_pymoo.study.outcome import Study

__all__ = ["Study", "load_study"]

_HOMES = {"Study": "outcome", "load_study": "loading"}
"""They are imported on first use, as every worker imports this package and needs neither pandas nor the statistics."""


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
