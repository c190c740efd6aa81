"""A case through time, and what it is as of one date.

Three sets of assets are kept apart: those that have returns, the members of the benchmark, and those that may be
bought. No score, a short history or a halt narrows only the last. Such an asset stays in the market, excluded, where
the benchmark or a holding needs it, and otherwise leaves.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from gasrp_pymoo._types import Bools
from gasrp_pymoo.errors import InputError, NotKnownYet, blamed_on
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.benchmark import ITS_WEIGHTS, Benchmark, placed
from gasrp_pymoo.model.constraints import Constraints
from gasrp_pymoo.model.coverage import notes_on_coverage
from gasrp_pymoo.model.dated.eligibility import Eligibility, eligibility_in, eligibility_over_all
from gasrp_pymoo.model.dated.market_data import Day, MarketData
from gasrp_pymoo.model.dated.members import MemberList, Members, drifted, latest, members_of
from gasrp_pymoo.model.dated.statement import PythonParts, PythonStatement, Statement, days_of
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.market.market import Market, with_inputs, with_notes
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.orders import Orders, account_for, priced
from gasrp_pymoo.model.per_asset import AssetValues, filled, fractions, per_asset
from gasrp_pymoo.model.rebalance import Rebalance, holdings_of, named_holdings
from gasrp_pymoo.model.values import name_key


@dataclass(frozen=True, eq=False)
class CaseAsOf:
    """A case on one date, before its market is estimated. It holds no history, so it is cheap to send to a worker.

    Attributes:
        rows: those of the history that it sees; None for all.
        names: the assets of its market.
        buyable: which of them the data and the scores allow to be bought. The constraints exclude the others.
        short: those of them that have too few values to share in the estimate.
        members: the benchmark, if it has weights.
        scores: the scores of the assets that have one. The ``goal`` has a placeholder for the others.
        on_market: the notes that its market gets too: on dropped assets, and on benchmark members without returns.
        undated: the kinds of value that have no dates.
        unmet: the required assets that may not be bought, which are taken out of the constraints' ``require``.
    """

    rows: slice | None
    names: tuple[str, ...] = ()
    buyable: Bools = field(default_factory=lambda: np.empty(0, bool))
    short: tuple[str, ...] = ()
    constraints: Constraints = field(default_factory=Constraints)
    members: Members | None = None
    goal: Goal | None = None
    scores: Mapping[str, float] = field(default_factory=dict)
    forecasts: Mapping[str, float] | None = None
    rebalance: Rebalance | None = None
    notes: tuple[Note, ...] = ()
    on_market: tuple[Note, ...] = ()
    undated: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()
    orders: Orders | None = None

    def market(self, data: MarketData) -> Market:
        """The market, estimated from the rows that the case sees."""
        return data.market_of(self.names, self.rows, self.short, self.forecasts)

    def benchmark(self, data: MarketData, relative: bool) -> Benchmark:
        """The benchmark of a case that has ``members``."""
        assert self.members is not None
        weights = self.members.weights[data.columns_of(self.names)].tolist()
        return Benchmark(weights=dict(zip(self.names, weights, strict=True)), relative=relative)


@dataclass(frozen=True, eq=False)
class CaseInTime:
    """A case whose assets and values may change with time.

    Attributes:
        stated_on: gives what the case states, less the values that are dated after a day.
        member_lists: the benchmark's weights, if they are lists of members by date.
        index: the benchmark, if it is an index.
        relative: whether return and risk are less the benchmark's.
        notes: on what was read once, for all dates.
        label: the case file, for messages.
        inputs: the files that have been read for it so far.
    """

    data: MarketData
    stated_on: Callable[[Day], Statement]
    member_lists: Sequence[MemberList] = ()
    index: Benchmark | None = None
    relative: bool = False
    notes: Sequence[Note] = ()
    label: str = ""
    inputs: Collection[Path] = ()

    @staticmethod
    def of_parts(data: MarketData, parts: PythonParts) -> "CaseInTime":
        """The case of parts that were stated in Python. Benchmarks by date are lists of members."""
        benchmarks = days_of(parts.benchmark, "benchmark") if isinstance(parts.benchmark, Mapping) else {}
        lists = [MemberList(day, day, benchmark.weights) for day, benchmark in benchmarks.items()]
        relative = any(
            isinstance(each, Benchmark) and each.relative for each in (parts.benchmark, *benchmarks.values())
        )
        return CaseInTime(data, partial(PythonStatement, parts, data.all_names), lists, relative=relative)

    def as_of(self, rows: slice | None = None) -> CaseAsOf:
        """The case on the last of ``rows``, seeing only those rows. With None, it sees all and has its stated holdings.

        Raises:
            NotKnownYet: if a dated value starts later.
        """
        data, names = self.data, np.array(self.data.names, object)
        eligibility = eligibility_over_all(data) if rows is None else eligibility_in(data, rows)
        stated = self.stated_on(None if rows is None else data.day_of(rows.stop - 1))
        buyable, scores, notes, on_market = eligibility.buyable, None, list[Note](), eligibility.notes
        if not buyable.any():
            return CaseAsOf(rows, on_market=tuple(on_market))
        if (known := stated.scores(list(names[eligibility.has_returns]))) is not None:
            scores, notes = known.settled(list(names[buyable]), stated.excluded())
            buyable = buyable & np.isin(names, list(scores.values))
        barred = set(names[~buyable])
        members = self._members(stated, eligibility, barred, rows)
        rebalance = stated.rebalance(data.names, barred) if rows is None else None
        is_member = np.zeros(len(names), bool) if members is None else members.weights > 0
        stays = buyable | is_member | _are_held(rebalance, data)
        kept, exempt = tuple(names[stays]), list(names[stays & ~buyable])
        constraints, unmet = self._constraints(stated, kept, exempt)
        forecasts = self._forecasts(stated, kept, exempt)
        orders = self._orders(stated, kept, exempt) if rows is None else None
        if rows is None:
            on_market = on_market + _on_staying(exempt) + notes_on_coverage({} if members is None else members.outside)
        return CaseAsOf(
            rows,
            kept,
            buyable[stays],
            tuple(names[stays & ~eligibility.buyable]),
            constraints,
            members,
            None if scores is None else scores.goal_for(kept),
            {} if scores is None else scores.values,
            forecasts,
            rebalance,
            (*stated.notes(), *notes, *(() if members is None else members.notes)),
            tuple(on_market),
            tuple(stated.undated),
            unmet,
            orders,
        )

    def model(self, case: CaseAsOf) -> Model:
        """The model of a case that sees its whole history. A required asset that may not be bought is an error here."""
        market = with_inputs(with_notes(case.market(self.data), case.on_market), self.inputs)
        benchmark, rebalance = self.index, case.rebalance
        if case.members is not None:
            benchmark = case.benchmark(self.data, self.relative)
        if benchmark is not None:
            with self.blamed_on("benchmark"):
                benchmark, market = placed(benchmark, market)
        if rebalance is not None:
            with self.blamed_on("rebalance"):
                rebalance = _completed(Narrowing(self.data.all_names, case.names).rebalance(rebalance), case)
        with self.blamed_on("rebalance" if case.orders is None else "orders"):
            if (account := account_for(rebalance, case.orders)) is not None:
                priced(account, case.orders, market)  # the model does so too, but would blame the constraints
        with self.blamed_on("constraints"):
            if case.unmet:
                raise InputError(
                    f"require names {listed(map(repr, case.unmet))}, which was dropped by drop, min_history or "
                    "unscored, or for having no values; keep the asset, or do not require it."
                )
            return Model(market, case.constraints, benchmark=benchmark, rebalance=rebalance, orders=case.orders)

    def blamed_on(self, section: str) -> AbstractContextManager[None]:
        """Put the case file and one of its sections before the message of an error."""
        return blamed_on(self.label and f"{self.label}, [{section}]")

    def _members(
        self, stated: Statement, eligibility: Eligibility, barred: set[str], rows: slice | None
    ) -> Members | None:
        data = self.data
        if not self.member_lists:
            if (weights := stated.weights(data.names, barred)) is None:
                return None
            with self.blamed_on("benchmark"):
                given = AssetValues.parse(weights, ITS_WEIGHTS)
                own = Narrowing(data.all_names, data.names).values(given, ITS_WEIGHTS)
                per_asset(own, data.names, ITS_WEIGHTS, np.isin(data.names, list(barred)))
                # A default makes a member of whatever is listed today; a named member stays one through a halt.
                return members_of(given, data, eligibility.priced if given.has_default else eligibility.has_returns)
        known, row = self.member_lists, -1 if data.sample is None else len(data.history.dates) - 1
        if rows is not None:
            row, first = rows.stop - 1, min(each.known_on for each in known)
            if (day := data.day_of(row)) is None:
                raise InputError("The benchmark's weights are given by date, but the history has no dates; date it.")
            if not (known := [each for each in known if each.known_on <= day]):
                raise NotKnownYet(
                    f"The benchmark's first weights are known from {first.astype('datetime64[D]')}; add earlier ones, "
                    "or start later."
                )
        with self.blamed_on("benchmark"):
            return drifted(latest(known), data, eligibility.has_returns, row)

    def _constraints(
        self, stated: Statement, names: Sequence[str], exempt: Sequence[str]
    ) -> tuple[Constraints, tuple[str, ...]]:
        """The constraints with the ``exempt`` assets excluded, and the required assets that may not be bought."""
        given, narrowing = stated.constraints(names, exempt), Narrowing(self.data.all_names, names)
        barred = set(map(name_key, exempt))
        unmet = tuple(name for name in given.require if narrowing.is_gone(name) or name_key(name) in barred)
        with self.blamed_on("constraints"):
            own = narrowing.constraints(replace(given, require=[name for name in given.require if name not in unmet]))
        exclude = [*(name for name in own.exclude if name_key(name) not in barred), *exempt]
        defaults = {"min_weight": 0.0, "max_weight": 0.0, "max_deviation": 1.0}
        bounds = {key: filled(getattr(own, key), exempt, default, key) for key, default in defaults.items()}
        return replace(own, exclude=exclude, **bounds), unmet

    def _orders(self, stated: Statement, names: Sequence[str], exempt: Sequence[str]) -> Orders | None:
        if (given := stated.orders(names, exempt)) is None:
            return None
        lot = Narrowing(self.data.all_names, names).values(given.lot, "lot")
        return replace(given, lot=filled(lot, exempt, 1.0, "lot"))

    def _forecasts(self, stated: Statement, names: Sequence[str], exempt: Sequence[str]) -> dict[str, float] | None:
        """The user's expected returns. An index may have one too, but a default is for the assets alone."""
        series = self.data.series
        index = [] if series is None else [name for name in series.history.names if name not in self.data.names]
        wanted, exempt = [*names, *index], [*exempt, *index]
        if (given := stated.forecasts(wanted, exempt)) is None:
            return None
        with self.blamed_on("market"):
            given = AssetValues.parse(Narrowing(self.data.all_names, wanted).values(given, "mean"), "mean")
            values = per_asset(given, wanted, "mean", np.isin(wanted, exempt))
        own = zip(wanted, values.tolist(), strict=True)
        return {name: value for name, value in own if not (np.isnan(value) or (given.has_default and name in index))}


def _completed(rebalance: Rebalance, case: CaseAsOf) -> Rebalance:
    """The checked holdings and costs. An asset that may not be bought needs no holding, and then no cost."""
    exempt = list(compress(case.names, ~case.buyable))
    if isinstance(rebalance.holdings, Account):
        held = set(rebalance.holdings)
    else:
        rebalance = replace(rebalance, holdings=filled(rebalance.holdings, exempt, 0.0, "holdings"))
        held = set(compress(case.names, holdings_of(rebalance, case.names)))
    never_traded = [name for name in exempt if name not in held]
    rebalance = replace(rebalance, cost=filled(rebalance.cost, never_traded, 0.0, "cost"))
    fractions(rebalance.cost, case.names, "cost")
    return rebalance


def _are_held(rebalance: Rebalance | None, data: MarketData) -> Bools:
    """The assets that the holdings name with a weight."""
    given = {} if rebalance is None else rebalance.holdings
    held = set(map(name_key, named_holdings(given, data.all_names)))
    return np.array([name_key(name) in held for name in data.names])


def _on_staying(names: Sequence[str]) -> list[Note]:
    text = (
        f"The benchmark or the holdings keep {counted(len(names), 'dropped asset')} in the market, where none of them "
        f"may be bought: {listed(names)}."
    )
    return [Note("assumed", text)] if names else []
