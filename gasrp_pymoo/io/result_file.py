"""result.json: a whole ``Result``, as strict JSON at full precision."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError

from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import Arc
from gasrp_pymoo.frontier.frontier import Frontier, Run, Subefficient
from gasrp_pymoo.frontier.mandate import Mandate, Reading
from gasrp_pymoo.frontier.parabolas import COLUMNS
from gasrp_pymoo.frontier.proof.certificate import Certificate
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.io.orders_entry import StoredOrders, orders_entry
from gasrp_pymoo.io.result_checks import check_result
from gasrp_pymoo.io.stored import Finite
from gasrp_pymoo.io.surface_entry import StoredSurface, surface_entry
from gasrp_pymoo.model.goal.preferences import Preferences
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.result import Alternative, Portfolio, Result, doubts, least_risky

FORMAT = 1
"""Rises only when a reader of the earlier format would misread a file. A new key does not raise it."""

FILE_NAME = "result.json"

MOST_SUBEFFICIENT = 500_000
"""How many names and numbers of subefficient curves are saved, nearest first, if ``min_gain`` is above 0: about 10 MB.

That is the case for a fund, whose curves have hundreds of arcs each; no plot or STEP 2 uses its far ones. Other results
save every curve, since their STEP 2 starts from all of them.
"""

_OPTIONAL = ("max_deviation", "benchmark_weights", "factor_model")


def result_json(result: Result) -> str:
    """The text of result.json. It holds no time or path, so that the same seed gives the same bytes."""
    frontier, surface = result.frontier, result.surface
    if surface and (frontier.names, frontier.mandate) != (surface.frontier.names, surface.frontier.mandate):
        raise InputError(
            "A surface is saved with its own frontier, and this one is a slice or another model's. Save "
            "Result(surface.frontier, surface=surface), and Result(frontier) in another folder."
        )
    document = {
        "format": FORMAT,
        "versions": dict(result.versions),
        "run": _run_entry(frontier.run),
        "weight": result.weight,
        "lower_is_better": (surface or result).lower_is_better,
        "preferences": asdict(result.preferences) if result.preferences else None,
        "notes": [asdict(note) for note in result.notes],
        "assets": frontier.names,
        "mandate": _mandate_entry(frontier.mandate),
        "portfolios": [_full_entry(portfolio, frontier.mandate) for portfolio in result.portfolios],
        "membership_bound": result.membership_bound,
        "alternatives": [_full_entry(portfolio, frontier.mandate) for portfolio in result.alternatives],
        "trade_off": [{"w": w, "portfolio": _portfolio_entry(portfolio)} for w, portfolio in result.sweep],
        **_least_risky_entry(frontier),
        "frontier": _arc_entries(frontier),
        **({"esg_frontier": _ladder_entry(result.esg_frontier)} if result.esg_frontier else {}),
        **({"certificate": asdict(frontier.certificate)} if frontier.certificate else {}),
        **_check_entries(frontier),
        "subefficient": _subefficient_entries(frontier),
        **({"surface": surface_entry(surface)} if surface else {}),
        **({"orders": orders_entry(result, frontier._orders)} if frontier._orders else {}),
    }
    return "{\n" + ",\n".join(f'  "{key}": {_lines(value)}' for key, value in document.items()) + "\n}\n"


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result that ``Result.save`` or a command with ``--out`` wrote, in this release or an earlier one.

    Args:
        path: a result.json, or the folder that holds one.

    Returns:
        The whole ``Result``: its frontier and mandate, portfolios, alternatives, preferences, notes and any surface.

    Warns:
        InputWarning: if version 0.2.0 computed it with both a cost and a limit on turnover, which could go wrong.

    Raises:
        InputError: if the file cannot be read, is of a later format, or holds what no run can have given, such as
            weights that do not sum to 1 or an arc that runs backwards.
    """
    file = Path(path)
    try:
        file = file / FILE_NAME if file.is_dir() else file
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {file}: {error.strerror}. Give a result.json or the folder that holds one."
        ) from None
    except (ValueError, RecursionError) as error:
        raise _damaged(file, f"it is not JSON ({error})") from None
    _check_format(document, file)
    try:
        result = _Document.model_validate(document).result()
        check_result(result)
    except ValidationError as error:
        raise _damaged(file, _first_fault(error)) from None
    except ValueError as error:
        raise _damaged(file, str(error)) from None
    for text in doubts(result):
        warnings.warn(f"{file}: {text}", InputWarning, stacklevel=2)
    return result


def _portfolio_entry(portfolio: Portfolio) -> dict[str, Any]:
    return _with_return(vars(portfolio) | {"weights": dict(portfolio.weights)})


def _with_return(entry: dict[str, Any]) -> dict[str, Any]:
    return {"return" if key == "expected_return" else key: value for key, value in entry.items()}


def _full_entry(portfolio: Portfolio, mandate: Mandate | None) -> dict[str, Any]:
    """A portfolio's entry with its limits, sectors, trades and factors.

    Those are derived, so they are not read back.
    """
    if mandate is None:
        return _portfolio_entry(portfolio)
    return {
        **_portfolio_entry(portfolio),
        "limits": [_reading_entry(each) for each in mandate.limits_at(portfolio.weights)],
        "sectors": [_reading_entry(each) for each in mandate.sectors_at(portfolio.weights)],
        "trades": [vars(each) for each in mandate.trades_to(portfolio.weights)],
        **_attribution_entries(mandate, portfolio.weights),
    }


def _attribution_entries(mandate: Mandate | None, weights: Mapping[str, float]) -> dict[str, Any]:
    if mandate is None or mandate.factor_model is None:
        return {}
    found = mandate.attribution_of(weights)
    return found._asdict() | {"factors": [vars(each) for each in found.factors]}


def _least_risky_entry(frontier: Frontier) -> dict[str, Any]:
    weights = least_risky(frontier)
    entries = _attribution_entries(frontier.mandate, weights)
    return {"least_risky": {"weights": weights} | entries} if entries else {}


def _reading_entry(reading: Reading) -> dict[str, Any]:
    return {key: value for key, value in vars(reading).items() if key != "breach"}


def _mandate_entry(mandate: Mandate | None) -> dict[str, Any] | None:
    """A mandate's entry, without those of the ``_OPTIONAL`` keys that it does not use."""
    if mandate is None:
        return None
    entry = {"net_of_costs": mandate.net_of_costs} | asdict(replace(mandate, factor_model=None))
    if model := mandate.factor_model:
        entry["factor_model"] = {each.name: getattr(model, each.name) for each in fields(model)}
    return {key: value for key, value in entry.items() if value is not None or key not in _OPTIONAL}


def _arc_entries(frontier: Frontier) -> list[dict[str, Any]]:
    return [{"assets": arc.assets, "a": arc.a, "b": arc.b, "c": arc.c} | vars(arc) for arc in frontier.arcs]


def _subefficient_entries(frontier: Frontier) -> list[dict[str, Any]]:
    sizes = np.cumsum([len(each.assets) + each.parabolas.size for each in frontier.subefficient])
    nearest = frontier.subefficient[: int((sizes <= MOST_SUBEFFICIENT).sum()) if frontier.run.min_gain else None]
    return [{"assets": each.assets, "parabolas": each.parabolas} for each in nearest]


def _run_entry(run: Run) -> dict[str, Any]:
    """A run's entry. The rarely used keys are left out where they have their defaults."""
    unusual = ("own_constraints", "returns", "min_gain", "gap", "score")
    return {key: value for key, value in asdict(run).items() if key not in unusual or value != getattr(Run, key)}


def _check_entries(frontier: Frontier) -> dict[str, Any]:
    """The keys "checked" and "unverified", from the check of the optimality conditions. Each is left out if unset."""
    return {key: value for key in ("checked", "unverified") if (value := getattr(frontier, key))}


def _ladder_entry(ladder: EsgFrontier) -> dict[str, Any]:
    best = [vars(each) | {"sharpe": each.sharpe if each.sharpe < np.inf else None} for each in ladder.portfolios]
    return {
        "risk_free": ladder.risk_free,
        "lower_is_better": ladder.lower_is_better,
        "cut_short": ladder.cut_short,
        "scores": dict(ladder.scores),
        "portfolios": [_with_return(entry) for entry in best],
        "levels": [
            {
                "level": level,
                "run": _run_entry(each.run),
                "mandate": _mandate_entry(each.mandate and replace(each.mandate, factor_model=None)),
                "frontier": _arc_entries(each),
            }
            | _check_entries(each)
            for level, each in zip(ladder.levels, ladder.frontiers, strict=True)
        ],
    }


def _lines(value: Any) -> str:
    """JSON with a line for each object of a list, which is easy to read and to diff, and quick to write."""
    encode = json.JSONEncoder(allow_nan=False, default=lambda from_numpy: from_numpy.tolist()).encode
    if not isinstance(value, list) or not value:
        return encode(value)
    recent = lru_cache(16)(encode)  # consecutive arcs often repeat assets and weights

    def line(item: dict[str, Any]) -> str:
        pairs = (f'"{key}": {recent(each) if isinstance(each, tuple) else encode(each)}' for key, each in item.items())
        return "    {" + ", ".join(pairs) + "}"

    return "[\n" + ",\n".join(map(line, value)) + "\n  ]"


def _check_format(document: Any, file: Path) -> None:
    found = document.get("format") if isinstance(document, dict) else None
    if type(found) is not int or found < 1:
        raise _damaged(file, 'it has no "format" number')
    if found > FORMAT:
        raise InputError(f"{file} has format {found}, and this version reads up to {FORMAT}. Upgrade gasrp-pymoo.")


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file} is damaged or is not a result file: {cause}. Run the case again to write a new one.")


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    steps = ("return" if step == "expected_return" else step for step in fault["loc"])
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    cause = "missing" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ").rstrip(".")
    return f"{place}: {cause}" if place else cause


def _with_field_names(entry: Any) -> Any:
    return entry | {"expected_return": entry["return"]} if isinstance(entry, dict) and "return" in entry else entry


_Portfolio = Annotated[Portfolio, BeforeValidator(_with_field_names)]
_Compositions = tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...]


class _Step(Finite):
    w: float
    portfolio: _Portfolio


class _Subefficient(Finite):
    assets: tuple[str, ...]
    parabolas: list[Annotated[list[float], Field(min_length=COLUMNS, max_length=COLUMNS)]] = Field(min_length=1)


class _Level(Finite):
    level: float
    run: Run
    mandate: Mandate | None
    frontier: tuple[Arc, ...] = Field(min_length=1)
    unverified: _Compositions = ()
    checked: bool = False

    def above(self, own: Frontier) -> Frontier:
        """This level's frontier.

        Its names, factor model and order inputs are stored once, with the result's ``own``.
        """
        mandate = self.mandate and replace(self.mandate, factor_model=own.mandate.factor_model if own.mandate else None)
        found = Frontier(own.names, self.frontier, (), None, self.run, mandate, self.unverified, self.checked)
        return replace(found, _orders=own._orders)


class _Ladder(Finite):
    risk_free: float
    lower_is_better: bool
    cut_short: bool
    scores: dict[str, float]
    levels: list[_Level]

    def above(self, own: Frontier) -> EsgFrontier:
        levels = tuple(each.level for each in self.levels)
        frontiers = tuple(each.above(own) for each in self.levels)
        return EsgFrontier(own, levels, frontiers, self.scores, self.lower_is_better, self.risk_free, self.cut_short)


class _Document(Finite):
    versions: dict[str, str]
    run: Run
    weight: float | None
    lower_is_better: bool
    preferences: Preferences | None
    notes: tuple[Note, ...]
    assets: tuple[str, ...]
    portfolios: tuple[_Portfolio, ...]
    trade_off: list[_Step]
    frontier: tuple[Arc, ...] = Field(min_length=1)
    certificate: Certificate | None = None
    subefficient: list[_Subefficient]
    mandate: Mandate | None = None
    alternatives: tuple[Annotated[Alternative, BeforeValidator(_with_field_names)], ...] = ()
    esg_frontier: _Ladder | None = None
    surface: StoredSurface | None = None
    orders: StoredOrders | None = None
    membership_bound: float | None = None
    unverified: _Compositions = ()
    checked: bool = False

    def result(self) -> Result:
        subefficient = tuple(Subefficient(each.assets, np.array(each.parabolas)) for each in self.subefficient)
        frontier = Frontier(
            self.assets,
            self.frontier,
            subefficient,
            self.certificate,
            self.run,
            self.mandate,
            self.unverified,
            self.checked,
            _orders=self.orders.inputs() if self.orders else None,
        )
        return Result(
            frontier=frontier,
            portfolios=self.portfolios,
            preferences=self.preferences,
            weight=self.weight,
            lower_is_better=self.lower_is_better,
            sweep=tuple((step.w, step.portfolio) for step in self.trade_off),
            notes=self.notes,
            versions=self.versions,
            alternatives=self.alternatives,
            esg_frontier=self.esg_frontier.above(frontier) if self.esg_frontier else None,
            membership_bound=self.membership_bound,
            surface=self.surface.above(frontier) if self.surface else None,
            _grading=self.orders.grading if self.orders else None,
        )
