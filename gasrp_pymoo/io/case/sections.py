"""Build the constraints, the benchmark, the current holdings and the settings for orders of a case file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.case import keys as case_keys
from gasrp_pymoo.io.case import per_asset
from gasrp_pymoo.io.case.keys import Files, checked_keys, names_file
from gasrp_pymoo.io.case.per_asset import PerAssetReader
from gasrp_pymoo.io.history.series import read_history
from gasrp_pymoo.io.holdings.quotes import read_quotes
from gasrp_pymoo.model.account import date_as_text
from gasrp_pymoo.model.benchmark import check_one_source
from gasrp_pymoo.model.constraints import BOUND_KEYS, Constraints, Exposure, Group
from gasrp_pymoo.model.market.index import is_excess
from gasrp_pymoo.model.market.index_returns import IndexSeries
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.orders import Orders
from gasrp_pymoo.model.rebalance import Rebalance
from gasrp_pymoo.model.values import flag


def stated_constraints(spec: dict[str, Any]) -> Constraints:
    """[constraints] with its entries as they are written, checked as far as it can be before any table is read."""
    groups = _each_of(spec, "group", Group, case_keys.GROUP, [])
    exposures = _each_of(spec, "exposure", Exposure, case_keys.EXPOSURE, ["values"])
    given: dict[str, Any] = spec | {"groups": groups, "exposures": exposures}
    return Constraints(**given)


def _each_of(spec: dict[str, Any], noun: str, kind: type, keys: tuple[str, ...], required: list[str]) -> list[Any]:
    given, made = spec.get(f"{noun}s", []), []
    if not isinstance(given, list):
        raise InputError(f"{noun}s must be a list; start each {noun} with [[constraints.{noun}s]], in double brackets.")
    for number, entry in enumerate(given, 1):
        table = checked_keys(entry, keys, f"{noun} {number}", required)
        with blamed_on(f"{noun} {number}"):
            if not isinstance(table.get("name", ""), str):
                raise InputError(f"name is {table['name']!r}; give text in quotes.")
            made.append(kind(**table))
    return made


def read_constraints(stated: Constraints, reader: PerAssetReader) -> Constraints:
    """The :func:`stated_constraints`, with the values of the tables that they name."""
    bounds = {
        key: reader.read(getattr(stated, key), f"constraints.{key}", per_asset.FRACTIONS)[0] for key in BOUND_KEYS
    }
    groups, exposures = list(stated.groups), list(stated.exposures)
    of_facts = reader.also_exempting(stated.exclude)
    for i, group in enumerate(groups):
        if group.by is not None:
            labels, heading = of_facts.read(group.by, f"by of group {i + 1}", per_asset.LABELS)
            if not isinstance(labels, Mapping):
                raise InputError(
                    f"{reader.files.case}: by of group {i + 1} is {labels!r}; name a table and its column, as in "
                    '{ file = "assets.csv", column = "sector" }.'
                )
            groups[i] = replace(group, by=labels, name=group.name or heading)
    for i, exposure in enumerate(exposures):
        own = of_facts.also_exempting(reader.names) if exposure.unscored == "exclude" else of_facts
        values, heading = own.read(exposure.values, f"values of exposure {i + 1}", per_asset.EXPOSURES)
        exposures[i] = replace(exposure, values=values, name=exposure.name or heading)
    return replace(stated, **bounds, groups=groups, exposures=exposures)


def check_benchmark(spec: dict[str, Any]) -> None:
    """Check [benchmark] as far as it can be before any table is read."""
    check_one_source(spec)
    flag(spec.get("relative", False), "relative")
    if not isinstance(spec.get("index", ""), str):
        raise InputError(f"index is {spec['index']!r}; give the name of a series in the market's table, in quotes.")


def read_series(spec: dict[str, Any], files: Files) -> IndexSeries:
    """The prices or the returns of [benchmark]."""
    what, options = ("prices", case_keys.PRICES) if "prices" in spec else ("returns", case_keys.RETURNS)
    sources = files.several(spec[what], f"benchmark.{what}", options)
    history = read_history(sources, what)
    if len(history.names) > 1:
        excess = [name for name in history.names if is_excess(name)]
        raise sources[0].error(
            f"A benchmark is one series, but the file has {listed(history.names, 5)}; "
            f"{sources[0].remedy('column', 'its heading' if excess else history.names[0])}."
            + f" {listed(excess)} is over the risk-free rate, so add that to it first."
            * bool(excess)
        )
    if is_excess(column := sources[0].options.column or ""):  # the series may have been named after its file
        history = history._replace(names=(column,))
    if rows := sources[0].undated:
        if rows != files.opened[0].undated:  # the market's is the first
            raise sources[0].error(
                "The benchmark is joined to the market by date, or by row if neither has dates and both have as many "
                f"rows. It has {rows:,}; add a column of dates."
            )
        sources[0].note("assumed", "Neither it nor the market has dates, so they were joined row by row.")
    return IndexSeries(history, what)


def read_rebalance(spec: dict[str, Any], reader: PerAssetReader, excluded: Collection[str]) -> Rebalance:
    """[rebalance]. ``excluded`` is what the constraints exclude."""
    with blamed_on(reader.files.case):
        checked_keys(spec, case_keys.SECTIONS["rebalance"], "[rebalance]", required=["holdings"])
    holdings = reader.holdings(spec["holdings"], "rebalance.holdings", excluded)
    cost, _ = reader.read(spec.get("cost", 0.0), "rebalance.cost", per_asset.FRACTIONS)
    with blamed_on(f"{reader.files.case}, [rebalance]"):
        return Rebalance(holdings, max_turnover=spec.get("max_turnover"), cost=cost)


def read_orders(spec: dict[str, Any], reader: PerAssetReader) -> Orders:
    """[orders]. Its prices need not cover every asset."""
    read = {"lot": reader.read(spec.get("lot", 1.0), "orders.lot", per_asset.NUMBERS)[0]}
    if names_file(entry := spec.get("prices")):
        source = reader.files.one(entry, "orders.prices", case_keys.QUOTES)
        read["prices"], read["date"] = read_quotes(source, reader.names, date_as_text(spec.get("date")))
    elif entry is not None:
        read["prices"] = reader.read(entry, "orders.prices", per_asset.NUMBERS)[0]
    with blamed_on(f"{reader.files.case}, [orders]"):
        return Orders(**spec | read)
