"""Build the market of a case file's [market]."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets.covariance import assets_not_in, read_covariance
from gasrp_pymoo.io.assets.keyed import read_keyed, value_column
from gasrp_pymoo.io.assets.loadings import read_loadings
from gasrp_pymoo.io.assets.orlib import read_orlib
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.assets.values import read_values
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case.keys import Files, checked_keys, names_file
from gasrp_pymoo.io.case.per_asset import inline_value
from gasrp_pymoo.io.history.series import read_history
from gasrp_pymoo.io.or_library import DIGESTS, fetched
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.dated.market_data import MarketData
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.estimate import Sample, prepared
from gasrp_pymoo.model.market.estimators import ESTIMATORS, estimator_of
from gasrp_pymoo.model.market.factor_checks import check_not_variances, checked_factors
from gasrp_pymoo.model.market.index import split_off
from gasrp_pymoo.model.market.market import Market, assembled, of_factors
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import per_asset
from gasrp_pymoo.model.values import fraction, name_key, one_of, positions, positive

Build = Callable[[list[str], list[int], list[Note], float | None], Market]
"""Makes the market of some assets from their names, their places in the tables, the notes and the periods a year."""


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
        return _from_moments(spec, files, names, _of_covariance(table, mean, covariance), index)
    if "factor_model" in spec:
        return _from_moments(spec, files, *_factor_model(spec, files), index)
    table = files.one(spec["covariance"], "market.covariance", case_keys.MATRIX)
    names, covariance = read_covariance(table)
    mean, extra, _ = _values(spec["mean"], "mean", names, f"{table.label} has no covariance", spec, files)
    return _from_moments(spec, files, (*names, *extra), _of_covariance(table, mean, covariance), index)


def _checked_source(spec: dict[str, Any]) -> str:
    risks = [key for key in case_keys.RISK_MODELS if key in spec]
    rivals = [key for key in ("covariance", "prices", "returns", "orlib") if key in spec]
    if "factor_model" in spec and rivals:
        raise InputError(
            f"Found factor_model and {rivals[0]}, which both give the covariance; remove one. The factors' own "
            "covariance belongs under [market.factor_model]."
        )
    has_history = "prices" in spec or "returns" in spec
    if risks == ["factor_model"] and "mean" not in spec:
        raise InputError("factor_model needs mean, the expected returns; add it above [market.factor_model].")
    if ("mean" in spec) != bool(risks) and (risks or not has_history):
        raise InputError(
            "covariance needs mean, and mean needs covariance, factor_model, prices or returns; give both."
        )
    given = [key for key in case_keys.SOURCES if key in spec and (key != "mean" or risks)]
    if len(given) != 1:
        found = " and ".join(given) or "no source"
        raise InputError(
            f"Found {found}; give one of prices, returns, mean with covariance or factor_model, or orlib, as "
            'prices = "prices.csv".'
        )
    positive(spec.get("periods_per_year", 1), "periods_per_year")
    fraction(spec.get("min_history", 0), "min_history")
    estimator = one_of(spec.get("estimator", "sample"), "estimator", ESTIMATORS)
    of_history = [key for key in case_keys.OF_HISTORY if key in spec and (key, estimator) != ("estimator", "sample")]
    if given[0] in ("mean", "orlib") and of_history:
        raise InputError(f"{of_history[0]} needs prices or returns, but the covariance is given; remove it.")
    estimator_of(estimator, spec.get("components"))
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
    estimator = estimator_of(spec.get("estimator", "sample"), spec.get("components"))
    given = Sample(assets, what, spec.get("periods_per_year"), estimator, notes)
    with blamed_on(label):
        sample = prepared(given, 0, spec.get("start"), spec.get("end"))
    return MarketData(whole.names, sample.history.names, sample, None, spec.get("min_history"), series, label)


def _values(
    entry: Any, key: str, names: Sequence[str], lack: str, spec: dict[str, Any], files: Files
) -> tuple[Floats, list[str], str]:
    """A number for each of ``names``, the further assets of its table, and the heading of its column.

    An asset that only one side has must be in ``drop``; among ``names`` it has NaN. ``lack`` says what the others lack.
    """
    if not names_file(entry):
        with blamed_on(f"{files.case}, [market]"):
            return per_asset(inline_value(entry, key), names, key), [], ""
    source = files.one(entry, f"market.{key}", case_keys.COLUMN)
    keyed = read_keyed(source, names, [source.options.column] if source.options.column else [])
    keyed = in_long_form(keyed, names)
    dropped = set(map(name_key, spec.get("drop", [])))
    needed = np.array([name_key(name) not in dropped for name in names])
    values = np.full(len(names), np.nan)
    if needed.any():
        values[needed] = read_values(keyed, [name for name in names if name_key(name) not in dropped])
    column = value_column(keyed)
    extra = list(dict.fromkeys(assets_not_in(keyed, names, [column])))
    if lost := [name for name in extra if name_key(name) not in dropped]:
        raise source.error(f"{lack} for {listed(lost)}; add it, or name them in [market] drop.")
    return values, extra, keyed.table.header[column]


def _of_covariance(table: Source, mean: Floats, covariance: Floats) -> Build:
    def build(names: list[str], held: list[int], notes: list[Note], periods_per_year: float | None) -> Market:
        periods = periods_per_year or 1
        with blamed_on(table.label):
            matrix, remarks = checked_covariance(covariance[np.ix_(held, held)], names)
            return assembled(names, mean[held] * periods, matrix * periods, notes + remarks, periods_per_year)

    return build


def _factor_model(spec: dict[str, Any], files: Files) -> tuple[tuple[str, ...], Build]:
    """The assets of any of its tables, and how to make their market."""
    where = "[market.factor_model]"
    with blamed_on(files.case):
        model = checked_keys(spec["factor_model"], case_keys.FACTOR_MODEL, where, case_keys.FACTOR_MODEL)
    among = files.one(model["covariance"], "market.factor_model.covariance", case_keys.MATRIX)
    factors, covariance = read_covariance(among, noun="factor")
    table = files.one(model["loadings"], "market.factor_model.loadings", case_keys.LOADINGS)
    entries = {"mean": spec["mean"], "factor_model.specific_risk": model["specific_risk"]}
    columns = [each for each in entries.values() if isinstance(each, dict) and "column" in each]
    taken = [str(each["column"]) for each in columns if files.folder / str(each.get("file")) == table.path]
    assets, loadings = read_loadings(table, factors, spec.get("drop", []), taken)
    (mean, extra, _), (risks, further, heading) = (
        _values(entry, key, assets, f"{table.label} has no row of loadings", spec, files)
        for key, entry in entries.items()
    )
    with blamed_on(f"{files.case}, {where}"):
        check_not_variances(heading)

    def build(names: list[str], held: list[int], notes: list[Note], periods_per_year: float | None) -> Market:
        with blamed_on(f"{files.case}, {where}"):
            checked, remarks = checked_factors(names, factors, loadings[held], covariance, risks[held])
            return of_factors(names, mean[held], checked, notes + remarks, periods_per_year)

    return (*assets, *{name_key(name): name for name in (*extra, *further)}.values()), build


def _from_moments(
    spec: dict[str, Any], files: Files, all_names: Sequence[str], build: Build, index: str | None
) -> MarketData:
    kept, notes = _kept(spec, files, all_names)
    beside = [] if index is None else [_place_of_index(index, all_names, kept, files)]
    kept[beside] = False
    periods = spec.get("periods_per_year", 1)
    if periods != 1:
        notes.append(Note("read", f"Multiplied the mean and the covariance by {periods:g} periods a year."))

    def market_of(assets: Sequence[str]) -> Market:
        held = [*positions(assets, all_names, "The market"), *beside]
        return build([all_names[i] for i in held], held, notes, spec.get("periods_per_year"))

    return MarketData(all_names, [all_names[int(i)] for i in np.flatnonzero(kept)], of_moments=market_of)
