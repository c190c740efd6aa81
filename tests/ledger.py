"""Random histories with listings, halts and failures, and a ledger in shares that knows nothing of the account."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

import gasrp_pymoo as gp

CALENDARS = {"monthly": 12, "weekly": 52, "one exchange": 252, "holidays": 252, "other weekends": 252}
ROWS = 64
ANY_INDEX = {"check_freq": False, "check_index_type": False}


@dataclass
class World:
    """All that a backtest is given. ``lists`` and ``scores`` have a row for each of their dates."""

    prices: pd.DataFrame
    what: str
    calendar: str
    lists: pd.DataFrame
    scores: pd.DataFrame | None
    forecasts: pd.DataFrame | None
    holdings: np.ndarray
    cost: np.ndarray
    max_turnover: float | None
    relative: bool
    settings: dict

    @property
    def history(self):
        if self.what == "prices":
            return self.prices
        return self.prices.apply(lambda own: own.dropna().pct_change()).reindex(self.prices.index).dropna(how="all")

    def run(self, constraints=None, components=None, **settings):
        goals = None if self.scores is None else {day: gp.Goal(row) for day, row in self.scores.ffill().iterrows()}
        case = gp.DatedCase(
            **{self.what: self.history},
            periods_per_year=CALENDARS[self.calendar],
            mean=self.forecasts,
            min_history=0.7,
            constraints=constraints or gp.Constraints(max_assets=3),
            benchmark={
                day: gp.Benchmark(weights=x.dropna(), relative=self.relative) for day, x in self.lists.iterrows()
            },
            rebalance=gp.Rebalance(self.holdings, cost=self.cost, max_turnover=self.max_turnover),
            goal=goals,
            unscored="exclude",
            estimator="pca" if components else "sample",
            components=components,
        )
        return gp.backtest(case, tracer="compiled", evaluations=20, **self.settings | settings)

    def run_from_files(self, folder):
        """The same, with the lists as a row for each date and member, and the other tables with dates down."""
        self.history.to_csv(folder / "history.csv")
        self.lists.stack().dropna().rename_axis(["date", "ticker"]).rename("cap").to_csv(folder / "lists.csv")
        pd.DataFrame({"held": self.holdings, "cost": self.cost}, self.prices.columns).to_csv(folder / "own.csv")
        text = f'[market]\n{self.what} = "history.csv"\nmin_history = 0.7\n'
        text += f"periods_per_year = {CALENDARS[self.calendar]}\n"
        if self.forecasts is not None:
            self.forecasts.to_csv(folder / "mean.csv")
            text += 'mean = "mean.csv"\n'
        if self.scores is not None:
            self.scores.to_csv(folder / "scores.csv")
            text += '[goal]\nscores = "scores.csv"\nunscored = "exclude"\n'
        text += f'[constraints]\nmax_assets = 3\n[benchmark]\nweights = "lists.csv"\nrelative = {self.relative}\n'
        text += '[rebalance]\nholdings = { file = "own.csv", column = "held" }\n'
        text += 'cost = { file = "own.csv", column = "cost" }\n'
        text += f"max_turnover = {self.max_turnover}" * (self.max_turnover is not None)
        (folder / "case.toml").write_text(text.replace("True", "true").replace("False", "false"))
        return gp.backtest(folder / "case.toml", tracer="compiled", evaluations=20, **self.settings)

    def with_future_of(self, other, day):
        """This world up to a day, and another of the same calendar after it."""

        def spliced(mine, theirs):
            return None if mine is None else pd.concat([mine[mine.index <= day], theirs[theirs.index > day]])

        prices = spliced(self.prices, other.prices)
        prices = prices.mask((prices == 0).cummax() & (prices > 0))
        return replace(
            self,
            prices=prices,
            lists=spliced(self.lists, other.lists),
            scores=spliced(self.scores, None if self.scores is None else 100 - self.scores),
            forecasts=spliced(self.forecasts, None if self.forecasts is None else -self.forecasts),
        )


def world_of(seed, names=tuple("ABCDEF"), calendar=None):
    """The first two assets trade throughout, so that there is always something to buy."""
    rng, n = np.random.default_rng([seed, 2]), len(names)
    calendar = calendar or str(rng.choice(list(CALENDARS)))
    prices = _prices(rng, list(names), calendar)
    regular = prices.index[prices.iloc[:, 0].notna()]
    days = regular[np.sort([3, *rng.choice(np.arange(4, len(regular)), 4, replace=False)])]

    def dated(low, high, gaps):
        values = np.where((rng.random((5, n)) < gaps) & (np.arange(n) > 1), np.nan, rng.uniform(low, high, (5, n)))
        return pd.DataFrame(values, days, list(names))

    holdings = rng.uniform(1, 2, n) * (rng.permutation(n) < 3) * ~(prices == 0).any().to_numpy()
    holdings[0] += not holdings.any()
    is_daily = CALENDARS[calendar] > 52
    every = rng.choice(["month", "week"] if is_daily else ["quarter", "year" if calendar == "monthly" else "quarter"])
    return World(
        prices,
        what=str(rng.choice(["prices", "returns"])),
        calendar=calendar,
        lists=dated(1, 9, 0.3).where(prices.loc[days] > 0),
        scores=dated(10, 90, 0.5) if rng.random() < 0.25 else None,
        forecasts=dated(0, 0.2, 0) if rng.random() < 0.3 else None,
        holdings=holdings / holdings.sum() * rng.choice([0, 0.7, 1]),
        cost=rng.uniform(0, 0.01, n) * (rng.random() < 0.6),
        max_turnover=float(rng.uniform(0.1, 0.6)) if rng.random() < 0.4 else None,
        relative=bool(rng.random() < 0.3),
        settings={
            "window": 24,
            "every": str(every) if rng.random() < 0.3 else int(rng.integers(6, 15)),
            "position": float(rng.random()),
            "growing": bool(rng.random() < 0.2),
            "amortise_costs": bool(rng.random() < 0.5),
        },
    )


def _prices(rng, names, calendar):
    frequency = {"monthly": "ME", "weekly": "W-FRI", "other weekends": "D"}.get(calendar, "B")
    dates, n = pd.date_range("2019-01-01", periods=ROWS, freq=frequency, name="date"), len(names)
    values = 50 * np.exp(rng.normal(0.003, 0.04, (ROWS, n)).cumsum(axis=0))
    if calendar == "holidays":
        values[rng.choice(np.arange(5, ROWS), 3), n // 2 :] = np.nan
    if calendar == "other weekends":  # the second asset trades all week, and the last from Sunday to Thursday
        values[np.ix_(dates.day_of_week >= 5, [0, *range(2, n - 1)])] = np.nan
        values[dates.day_of_week.isin([4, 5]), -1] = np.nan
    prices = pd.DataFrame(values, dates, names)
    for name in names[2:]:
        own, row = prices[name].dropna(), int(rng.integers(20, 42))
        match rng.choice(["listing", "halt", "delisting", "zero", "none"], p=[0.15, 0.3, 0.25, 0.15, 0.15]):
            case "listing":
                own = own.iloc[row - 18 :]
            case "halt":
                own = pd.concat([own.iloc[:row], own.iloc[row + int(rng.integers(1, 16)) :] * rng.uniform(0.1, 1)])
            case "delisting" | "zero" as fate:
                is_within = CALENDARS[calendar] <= 52 and rng.random() < 0.5
                last = own.index[row - 1] + pd.Timedelta(days=3) if is_within else own.index[row]
                own = own.iloc[:row].copy()
                own[last] = own.iloc[-1] * rng.uniform(0.03, 1.2) * (fate == "delisting")
        prices = prices.reindex(prices.index.union(own.index)).assign(**{name: own})
    return prices.dropna(how="all").rename_axis("date")


def check(world, test):
    """Hold every strategy's returns, trades and yearly growth against shares and cash."""
    quoted, dates = world.history.notna(), test.returns.index.insert(0, test.choices.index[0][0])
    closes = world.prices.ffill().bfill().loc[dates]
    for strategy in test.returns.columns.drop("benchmark"):
        targets = test.weights.xs(strategy, level="strategy").reindex(columns=closes.columns, fill_value=0)
        choices = test.choices.xs(strategy, level="strategy")
        price = closes.iloc[0]
        shares, cash, earned = world.holdings / price.where(price > 0, np.inf), 1 - world.holdings.sum(), []
        for today, tomorrow in pairwise(dates):
            price, cost = closes.loc[today], 0.0
            if (wealth := cash + shares @ price) < 1e-12:
                earned.append(np.nan)
                continue
            if today in targets.index:
                trades, choice = targets.loc[today] - shares * price / wealth, choices.loc[today]
                assert np.allclose(trades[~quoted.loc[today] | (price == 0)], 0, atol=1e-12), "traded without a price"
                assert np.isclose(choice["turnover"], trades.clip(lower=0).sum(), atol=1e-12)
                assert np.isclose(targets.loc[today].sum(), 1) or choice["status"] == "kept"
                shares = targets.loc[today] * wealth / price.where(price > 0, np.inf)
                cash, cost = wealth - shares @ price, world.cost @ trades.abs()
            earned.append(max((cash + shares @ closes.loc[tomorrow]) / wealth - 1 - cost, -1))
        np.testing.assert_allclose(test.returns[strategy], earned, atol=1e-9, err_msg=strategy)
    np.testing.assert_allclose(test.returns["benchmark"], _benchmark(world, test, dates), atol=1e-9)
    growth, years = (1 + test.returns["equal"]).prod(), (dates[-1] - dates[0]).days / 365.25
    assert np.isclose(np.log1p(test.summary.loc["equal", "growth"]) * years, np.log(growth), rtol=0.012)


def _benchmark(world, test, dates):
    """The shares of the latest list are held. A member whose values ended a whole window ago is left out."""
    closes, returns = world.prices.ffill().bfill(), []
    rows = world.history.index[world.history.index.isin(dates) | (world.history.iloc[:, :2].notna().any(axis=1))]
    size = test.settings["window"] + (world.what == "prices")
    for today, tomorrow in pairwise(dates):
        day = world.lists.index[world.lists.index <= today][-1]
        if today in test.choices.index.get_level_values("date"):
            first = rows[0] if test.settings["growing"] else rows[rows <= today][-size]
        if day == today or today in test.choices.index.get_level_values("date"):
            shares = (world.lists.loc[day] / closes.loc[day]).fillna(0)
            shares *= world.prices.loc[:today].notna().any() & world.history.reindex(rows).loc[first:].notna().any()
        returns.append((shares @ closes.loc[tomorrow]) / (shares @ closes.loc[today]) - 1)
    return returns
