"""All that the page's scripts know of a surface, as plain values."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from gasrp_pymoo.frontier.mandate import BINDS, NO_TRADE, ByAsset, Mandate, value_of
from gasrp_pymoo.frontier.surface.surface import Surface, pool_of, scale_of
from gasrp_pymoo.fuzzy.fuzzy_model import box_on
from gasrp_pymoo.io.files import escape_formula
from gasrp_pymoo.report.explore.mesh import WHOLE, Mesh
from gasrp_pymoo.report.plots.canvas import SCORE_COLOURS
from gasrp_pymoo.report.text.mandate_tables import name_of
from gasrp_pymoo.report.text.numbers import Scales
from gasrp_pymoo.report.text.suggested_preferences import suggested_preferences
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result


def facts_of(result: Result, surface: Surface, mesh: Mesh) -> dict[str, Any]:
    """The data for the page's scripts. An asset is a position in ``names``, which begins with the pool's assets."""
    frontier, pool, scale = surface.frontier, pool_of(surface), scale_of(surface)
    mandate = frontier.mandate or Mandate()
    deviating = mandate.benchmark_weights if mandate.max_deviation is not None else None
    names = list(
        dict.fromkeys([*(frontier.names[i] for i in pool.assets), *(mandate.holdings or ()), *(deviating or ())])
    )
    return {
        "names": names,
        "cells": list(map(escape_formula, names)),
        "whole": WHOLE,
        "chains": [{"held": chain.held.tolist(), "length": len(chain.weights)} for chain in mesh.chains],
        "mean": pool.universe.mean.tolist(),
        "frontier": np.hstack([pool.whole.parabolas, scale.unscaled(pool.whole.totals(pool.scores))]).tolist(),
        "searched": [end if np.isfinite(end) else None for end in surface._searched],
        "score": {"worst": scale.unscaled(0.0), "best": scale.unscaled(1.0), "range": surface.score_range},
        "degree": {"worst": scale.degree(0.0), "best": scale.degree(1.0), "greatest": scale.degree(pool.best)},
        "lowerIsBetter": surface.lower_is_better,
        "mandate": _mandate(mandate, names),
        "colours": SCORE_COLOURS,
        "units": asdict(Units.of(frontier)),
        "scales": asdict(Scales.of(result)),
        "start": {**_start(surface), "weight": surface.weight},
        "goalLines": _goal_lines(surface),
    }


def _mandate(mandate: Mandate, names: list[str]) -> dict[str, Any]:
    def each(values: ByAsset | None) -> list[float] | None:
        return None if values is None else [value_of(values, name) for name in names]

    limits = [
        {"kind": limit.kind, "name": name_of(limit), "partition": limit.partition, "values": each(limit.values)}
        | {"min": limit.min, "max": limit.max, "benchmark": limit.benchmark, "spread": limit.spread}
        for limit in mandate.limits
    ]
    return {
        "limits": limits,
        "buyIns": each(mandate.min_weight or None),
        "caps": each(None if mandate.max_weight == 1 else mandate.max_weight),
        "deviations": each(mandate.max_deviation),
        "benchmark": each(mandate.benchmark_weights),
        "required": [name in mandate.require for name in names],
        "holdings": each(mandate.holdings),
        "costs": each(mandate.cost),
        "binds": BINDS,
        "noTrade": 2 * NO_TRADE,
    }


def _start(surface: Surface) -> dict[str, float | None]:
    """The preferences that the page starts with.

    Values that the user did not give are derived, and rounded for show.
    """
    if surface.preferences is None:
        return {key: float(text) for key, text in suggested_preferences(surface.frontier).items()}
    given = {key: value for key, value in asdict(surface.preferences).items() if value is not None}
    return {
        key: float(f"{value:.6g}") for key, value in box_on(surface.preferences, surface.frontier)[0].items()
    } | given


def _goal_lines(surface: Surface) -> list[str]:
    """The case's [goal] without its weight."""
    if (keys := surface._goal_keys) is None:
        return ["# scores = as in your case file", *["lower_is_better = true"] * surface.lower_is_better]
    return [f"{key} = {_toml(value)}" for key, value in keys.items() if key != "weight"]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isidentifier() and key.isascii() else _toml(key)} = {_toml(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
