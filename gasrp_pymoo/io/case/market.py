"""Build the market of a case file's [market]."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets.covariance import others, read_covariance
from gasrp_pymoo.io.assets.keyed import read_keyed, value_column
from gasrp_pymoo.io.assets.long_form import in_long_form
from gasrp_pymoo.io.assets.orlib import read_orlib
from gasrp_pymoo.io.assets.values import read_values
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, names_file
from gasrp_pymoo.io.case.per_asset import inline_value
from gasrp_pymoo.io.history.series import read_history
from gasrp_pymoo.io.or_library import DIGESTS, fetched
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.estimate import Sample, prepared
from gasrp_pymoo.model.market.estimators import ESTIMATORS
from gasrp_pymoo.model.market.index import split_off
from gasrp_pymoo.model.market.market import Market, assembled
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.values import fraction, name_key, one_of, per_asset, positions, positive


def read_market(spec: dict[str, Any], files: Files, index: str | None = None) -> MarketData:
    """Read the one source that [market] gives.

    ``index`` names the series in it that is the benchmark. That is not among the assets, but stays in a market whose
    moments are given.
    """
    with blamed_on(f"{files.case}, [market]"):
        source = _checked_source(spec)
    if source in ("prices", "returns"):
        return _from_history(spec, files, source, index)
    if source == "orlib":
        table = files.one(spec["orlib"], "market.orlib", ["encoding"])
        if table.label in DIGESTS and not table.path.is_file():
            with blamed_on(f"{files.case}, market.orlib"):
                table.path = fetched(table.label)
        names, mean, covariance = read_orlib(table)
    else:
        table = files.one(spec["covariance"], "market.covariance", case_keys.MATRIX)
        names, mean, covariance = _mean_and_covariance(spec, files, table)
    return _from_moments(spec, files, table, names, mean, covariance, index)


def _checked_source(spec: dict[str, Any]) -> str:
    has_history = "prices" in spec or "returns" in spec
    if ("mean" in spec) != ("covariance" in spec) and ("covariance" in spec or not has_history):
        raise InputError("covariance needs mean, and mean needs covariance, prices or returns; give both.")
    given = [key for key in case_keys.SOURCES if key in spec and (key != "mean" or "covariance" in spec)]
    if len(given) != 1:
        found = " and ".join(given) or "no source"
        raise InputError(
            f'Found {found}; give one of prices, returns, mean with covariance, or orlib, as prices = "prices.csv".'
        )
    positive(spec.get("periods_per_year", 1), "periods_per_year")
    fraction(spec.get("min_history", 0), "min_history")
    estimator = one_of(spec.get("estimator", "sample"), "estimator", ESTIMATORS)
    of_history: list[str] = [key for key in ("min_history", "start", "end") if key in spec]
    of_history += [] if estimator == "sample" else ["estimator"]
    if given[0] in ("mean", "orlib") and of_history:
        raise InputError(f"{of_history[0]} needs prices or returns, but the covariance is given; remove it.")
    if not isinstance(spec.get("drop", []), list):
        raise InputError(f'drop is {spec["drop"]!r}; give a list of names, as in ["XOM"].')
    return given[0]


def _kept(spec: dict[str, Any], files: Files, names: Sequence[str]) -> tuple[Bools, list[Note]]:
    """The assets that ``drop`` leaves."""
    keep = np.ones(len(names), bool)
    with blamed_on(f"{files.case}, [market]"):
        dropped = positions(spec.get("drop", []), names, "drop")
        keep[dropped] = False
        if not keep.any():
            raise InputError("drop leaves no asset; shorten it.")
    text = f"Dropped {counted(len(dropped), 'asset')} named in drop: {listed((names[i] for i in dropped), 50)}."
    return keep, [Note("dropped", text)] if dropped else []


def _place_of_index(index: str, names: Sequence[str], kept: Bools, files: Files) -> int:
    with blamed_on(f"{files.case}, [benchmark]"):
        (place,) = positions([index], names, "index")
        if not kept[place]:
            raise InputError(f"The index {index} is named in [market] drop; remove it there, as it leaves by itself.")
        if kept.sum() == 1:
            raise InputError(f"The market has nothing but the index {index}; add the assets that may be held.")
    return place


def _from_history(spec: dict[str, Any], files: Files, what: str, index: str | None) -> MarketData:
    sources = files.several(spec[what], f"market.{what}", case_keys.PRICES if what == "prices" else case_keys.RETURNS)
    whole = read_history(sources, what, spec.get("drop", []))
    label = listed(dict.fromkeys(source.label for source in sources), 3)
    keep, notes = _kept(spec, files, whole.names)
    assets, series = whole.assets(keep), None
    if index is not None:
        assets, series = split_off(assets, what, int(keep[: _place_of_index(index, whole.names, keep, files)].sum()))
    given = Sample(assets, what, spec.get("periods_per_year"), spec.get("estimator", "sample"), notes)
    with blamed_on(label):
        sample = prepared(given, 0, spec.get("start"), spec.get("end"))
    return MarketData(whole.names, sample.history.names, sample, None, spec.get("min_history"), series, label)


def _mean_and_covariance(spec: dict[str, Any], files: Files, table: Source) -> tuple[tuple[str, ...], Floats, Floats]:
    """The assets of either table. One that only one table has must be in ``drop``, and has NaN."""
    names, covariance = read_covariance(table)
    if not names_file(spec["mean"]):
        with blamed_on(f"{files.case}, [market]"):
            return names, per_asset(inline_value(spec["mean"], "mean"), names, "mean"), covariance
    source = files.one(spec["mean"], "market.mean", case_keys.COLUMN)
    keyed = read_keyed(source, names, [source.options.column] if source.options.column else [])
    keyed = in_long_form(keyed, names)
    dropped = set(map(name_key, spec.get("drop", [])))
    needed = np.array([name_key(name) not in dropped for name in names])
    mean = np.full(len(names), np.nan)
    if needed.any():
        mean[needed] = read_values(keyed, [name for name in names if name_key(name) not in dropped])
    extra = list(dict.fromkeys(others(keyed, names, [value_column(keyed)])))
    if lost := [name for name in extra if name_key(name) not in dropped]:
        raise source.error(
            f"{table.label} has no covariance for {listed(lost)}; add it, or name them in [market] drop."
        )
    if extra:
        mean, covariance = (np.pad(array, (0, len(extra)), constant_values=np.nan) for array in (mean, covariance))
    return (*names, *extra), mean, covariance


def _from_moments(
    spec: dict[str, Any],
    files: Files,
    table: Source,
    every: Sequence[str],
    mean: Floats,
    covariance: Floats,
    index: str | None,
) -> MarketData:
    kept, notes = _kept(spec, files, every)
    beside = [] if index is None else [_place_of_index(index, every, kept, files)]
    kept[beside] = False
    periods = spec.get("periods_per_year", 1)
    if periods != 1:
        notes.append(Note("read", f"Multiplied the mean and the covariance by {periods:g} periods a year."))

    def build(assets: Sequence[str]) -> Market:
        held = [*positions(assets, every, "The market"), *beside]
        names = [every[int(i)] for i in held]
        with blamed_on(table.label):
            matrix, remarks = checked_covariance(covariance[np.ix_(held, held)], names)
            return assembled(
                names, mean[held] * periods, matrix * periods, notes + remarks, spec.get("periods_per_year")
            )

    return MarketData(every, [every[int(i)] for i in np.flatnonzero(kept)], of_moments=build)
