"""What the two steps give."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from gasrp_pymoo import _outputs
from gasrp_pymoo._versions import installed_versions
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.frontier.arc import brief_repr
from gasrp_pymoo.frontier.frontier import RUN_AGAIN, Frontier, holdings_on, may_be_wrong, only_searched, unverified_text
from gasrp_pymoo.frontier.mandate import Mandate
from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier
from gasrp_pymoo.frontier.surface.surface import Surface
from gasrp_pymoo.model.attribution import Attribution
from gasrp_pymoo.model.goal.preferences import Preferences, corner_of
from gasrp_pymoo.model.notes import Note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Portfolio:
    """A portfolio, and why it ranks where it does (section 2.3).

    Attributes:
        weights: of the assets held, as fractions.
        membership: min(acceptability, w * responsibility + (1 - w) * efficiency).
        acceptability: how well return and risk meet the investor's targets, from 0 to 1.
        efficiency: how near the frontier it is, from 0 to 1.
        responsibility: its responsibility degree as a share of the greatest feasible one.
        score: its weighted score, in the user's own units.
        expected_return: as a fraction: net of any costs, and less the benchmark's if the model is relative.
        risk: its standard deviation, which is then its tracking error.
        efficient_return: the frontier's return at this risk.
        efficient_score: the score of the frontier's portfolio at this risk.
    """

    weights: Mapping[str, float]
    membership: float
    acceptability: float
    efficiency: float
    responsibility: float
    score: float
    expected_return: float
    risk: float
    efficient_return: float
    efficient_score: float

    @property
    def return_given_up(self) -> float:
        """How much less it returns than the efficient portfolio at the same risk."""
        return max(self.efficient_return - self.expected_return, 0.0)

    def distance_from(self, other: "Portfolio") -> float:
        """The weight that must be traded to get to ``other``: 0 for the same weights, 1 for no asset in common."""
        return sum(max(weight - other.weights.get(asset, 0.0), 0.0) for asset, weight in self.weights.items())

    def __repr__(self) -> str:
        return brief_repr(self)


@dataclass(frozen=True, repr=False)
class Alternative(Portfolio):
    """The best portfolio found with a third of its weight away from the best one, and from each earlier alternative.

    Attributes:
        distance: from the best portfolio; see ``distance_from``.
        membership_given_up: the best portfolio's membership less its own.
    """

    distance: float
    membership_given_up: float


@dataclass(frozen=True)
class Grading:
    """What it takes to grade further weights: each asset's score and degree, and the greatest feasible degree."""

    scores: Mapping[str, float]
    degrees: Mapping[str, float]
    greatest_degree: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A frontier and, after STEP 2, the best portfolio of each composition, best first.

    ``solve`` gives one, and ``Result(frontier)`` makes one of a frontier alone, to save it. Returns and risks are
    fractions; ``frontier.mandate`` says whether they are yearly, net of costs, or relative to a benchmark. A result
    shows as tables in a notebook.

    Attributes:
        frontier: the ``Frontier`` that the portfolios were graded against.
        portfolios: the ranked portfolios, each with its ``weights``, ``membership`` and the grades behind that.
        preferences: the investor's, with every default filled in.
        weight: the goal's weight w.
        lower_is_better: the direction of the scores.
        sweep: pairs of w, from 0 to 1, and the best portfolio found for it.
        notes: what was read, dropped and assumed.
        versions: of Python and of the packages that computed it.
        alternatives: a few portfolios that differ from the best, and from each other, in a third of their weight or
            more, best first. Each also has its ``distance`` from the best, and its ``membership_given_up``.
        esg_frontier: the ``EsgFrontier``, if it was asked for.
        membership_bound: after ``certify``, a membership that no feasible portfolio exceeds, graded against this
            frontier. None means that there is no bound.
        surface: the ``Surface``, or None. ``Result(surface.frontier, surface=surface)`` is the way to save one.

    Example:
        >>> import gasrp_pymoo as gp
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]], names=["wind", "coal"])
        >>> model = gp.Model(market, rebalance=gp.Rebalance([0.2, 0.8], max_turnover=0.3))
        >>> result = gp.solve(model, gp.Goal([90, 30]), gp.Preferences(target_return=0.06))
        >>> result.trades().loc[1, "trade"].round(3).to_dict()
        {'wind': 0.3, 'coal': -0.3}
    """

    frontier: Frontier
    portfolios: tuple[Portfolio, ...] = ()
    preferences: Preferences | None = None
    weight: float | None = None
    lower_is_better: bool = False
    sweep: tuple[tuple[float, Portfolio], ...] = ()
    notes: tuple[Note, ...] = ()
    versions: Mapping[str, str] = field(default_factory=installed_versions)
    alternatives: tuple[Alternative, ...] = ()
    esg_frontier: EsgFrontier | None = None
    membership_bound: float | None = None
    surface: Surface | None = None
    _grading: Grading | None = field(default=None, kw_only=True)  # only where there are orders to grade

    @property
    def cut_short(self) -> bool:
        """Whether a time limit or Ctrl-C ended either step early."""
        return self.frontier.run.cut_short or bool(self.esg_frontier and self.esg_frontier.cut_short)

    def to_frame(self) -> "pd.DataFrame":
        """The ranking.

        Returns:
            A row for each ranked portfolio, by rank from 1: its four grades, ``score``, ``return``, ``risk``,
            ``return_given_up``, ``efficient_score`` and ``assets``.
        """
        import pandas as pd

        rows = [ranking_row(portfolio) for portfolio in self.portfolios]
        return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="rank"), columns=RANKING_COLUMNS)

    def weights(self) -> "pd.DataFrame":
        """The ranked portfolios' weights, as fractions.

        Returns:
            A row for each rank, and a column for each asset that any of them holds.
        """
        import pandas as pd

        frame = pd.DataFrame([dict(portfolio.weights) for portfolio in self.portfolios], index=self.to_frame().index)
        return frame[[name for name in self.frontier.names if name in frame.columns]].fillna(0.0)

    def limits(self) -> "pd.DataFrame":
        """How each ranked portfolio stands against each limit.

        Returns:
            A row for each rank and limit, indexed by ``rank`` and ``name``. ``kind`` is "count", "holding" (the weight
            nearest to its buy-in or cap), "deviation" (of an asset from the benchmark), "weight" (of a group),
            "exposure" or "turnover", and ``partition`` is the kind of label that made a group. Then come the
            ``value``, its ``min`` and ``max``, the ``benchmark``'s own value, each NaN if there is none, and whether
            the limit ``binds``.
        """
        return self._by_rank(Mandate.limits_at, "name", ["kind", "partition", *_READING])

    def sectors(self) -> "pd.DataFrame":
        """The ranked portfolios' weights in each label of a ``Group(by=...)``, beside the benchmark's.

        Returns:
            A row for each rank and label, limited or not, with the columns of ``limits`` but ``kind``.
        """
        return self._by_rank(Mandate.sectors_at, "name", ["partition", *_READING])

    def trades(self) -> "pd.DataFrame":
        """The trades from the current holdings to each ranked portfolio. There are none without a ``Rebalance``.

        Returns:
            A row for each ``rank`` and ``asset`` traded: its ``current`` and ``target`` weights, the ``trade``, which
            is negative for a sale, and its ``cost``. All are fractions of the portfolio.
        """
        return self._by_rank(Mandate.trades_to, "asset", ["current", "target", "trade", "cost"])

    def orders(self, rank: int | None = None, *, alternative: int | None = None, weights: Any = None) -> "pd.DataFrame":
        """The orders in whole lots that come nearest to a portfolio, within the mandate and the cash.

        The model needs ``Orders``. Give at most one of the arguments; the default is the best portfolio.

        Args:
            rank: of a ranked portfolio, from 1.
            alternative: the number of one of the ``alternatives``, from 1.
            weights: any others, as a Series or mapping by asset that sums to 1.

        Returns:
            A row for each ``asset`` held before or after, the sales first: its ``price``, and in shares what is
            ``held``, the ``target`` and the ``order``, which is negative for a sale. The table's ``attrs`` have the
            ``capital``, the ``costs`` and the ``cash_left`` in money; the ``weights`` of what is then invested, and
            their ``distance`` from the chosen ones, as the sum of the differences; the return, risk, score, membership
            and turnover ``before`` and ``after`` rounding; and ``notes``, which say what prices were used.

        Raises:
            InputError: if no orders meet the mandate. The message names the limits, and the capital that would do.

        Warns:
            InputWarning: if a price is only the market's last, or the orders depart from the chosen portfolio.
        """
        return _outputs.orders_of(self, rank, alternative, weights).to_frame()

    def factors(self) -> "pd.DataFrame":
        """The exposures to the factors of the market's factor model.

        Returns:
            A row for each ``rank`` and factor's ``name``: the portfolio's ``exposure``, the ``benchmark``'s and the
            ``active`` one, which are NaN without a benchmark's weights, and the factor's ``share`` of the variance
            that ``risk_split`` splits. Without ranked portfolios, rank 0 is the frontier's least risky one.

        Raises:
            InputError: if the market has no factor model.
        """
        import pandas as pd

        rows = [{"rank": rank} | vars(each) for rank, found in self._attributions().items() for each in found.factors]
        return pd.DataFrame(rows).set_index(["rank", "name"]).astype(float)

    def risk_split(self) -> "pd.DataFrame":
        """The risk that comes from the factors of the market's factor model, and that which is specific to assets.

        Returns:
            A row for each rank of ``factors``, with ``factor_risk`` and ``specific_risk``. Their squares sum to that
            of the portfolio's risk, which is its tracking error if it is relative to a benchmark with weights.

        Raises:
            InputError: if the market has no factor model.
        """
        import pandas as pd

        rows = [(rank, each.factor_risk, each.specific_risk) for rank, each in self._attributions().items()]
        return pd.DataFrame(rows, columns=["rank", "factor_risk", "specific_risk"]).set_index("rank")

    def trade_off(self) -> "pd.DataFrame":
        """How the best portfolio moves as the goal's weight w goes from 0 to 1.

        Returns:
            A row for each w, with the columns of ``to_frame``.
        """
        import pandas as pd

        index = pd.Index([w for w, _ in self.sweep], name="w")
        return pd.DataFrame(
            [ranking_row(portfolio) for _, portfolio in self.sweep], index=index, columns=RANKING_COLUMNS
        )

    def plot(self, *, ax: "Axes | None" = None, zoom: bool = False) -> "Axes":
        """Draw the frontier, the investor's box and the ranked portfolios, like the paper's Figure 2.

        Args:
            ax: matplotlib axes to draw into. The default is a new figure.
            zoom: show only the box, and number the portfolios by rank.

        Returns:
            The axes.
        """
        return _outputs.plot_result(self, ax=ax, zoom=zoom)

    def plot_trade_off(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw ``trade_off``: score, return and risk against w, as three panels.

        Args:
            ax: matplotlib axes to put the panels in. The default is a new figure.

        Returns:
            The axes.
        """
        return _outputs.plot_trade_off(self, ax=ax)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, frontier.csv, portfolios.csv, frontier.png and report.html.

        Portfolios under limits on weights also get limits.csv, and those with current holdings trades.csv.
        A surface gets explore.html. With ``Orders``, the best portfolio's are in orders.csv; if there are none, a
        warning and the report say why.

        Args:
            folder: where to write them. It is made if need be, and an earlier result's files are replaced.

        Raises:
            InputError: before anything is written, if a file in the way is not an earlier result's, or is one that
                the model's case was read from.
        """
        _outputs.save_result(self, folder)
        if isinstance(refusal := self._best_orders, str):
            warnings.warn(f"No orders.csv was written. {refusal}", InputWarning, stacklevel=2)

    @cached_property
    def _best_orders(self) -> Any:
        return _outputs.orders_or_refusal(self) if self.portfolios and self.frontier._orders is not None else None

    def _attributions(self) -> dict[int, Attribution]:
        ranked = {rank: each.weights for rank, each in enumerate(self.portfolios, 1)}
        read = (self.frontier.mandate or Mandate()).attribution_of
        return {rank: read(weights) for rank, weights in (ranked or {0: least_risky(self.frontier)}).items()}

    def _by_rank(
        self, read: Callable[[Mandate, Mapping[str, float]], Sequence[object]], key: str, columns: list[str]
    ) -> "pd.DataFrame":
        import pandas as pd

        if (mandate := self.frontier.mandate) is None:
            raise InputError("This result was saved without its limits and holdings. Solve the case again to see them.")
        rows = [
            {"rank": rank} | vars(each)
            for rank, portfolio in enumerate(self.portfolios, 1)
            for each in read(mandate, portfolio.weights)
        ]
        frame = pd.DataFrame(rows, columns=["rank", key, *columns]).set_index(["rank", key])
        return frame.astype({column: float for column in ("min", "max", "benchmark") if column in columns})

    def _repr_html_(self) -> str:
        return _outputs.result_html(self)

    def __repr__(self) -> str:
        best = f", best membership {self.portfolios[0].membership:.4f}" if self.portfolios else ""
        ending = ", cut short" if self.cut_short else ""
        return f"<Result: {len(self.frontier.arcs)} arcs, {len(self.portfolios)} portfolios{best}{ending}>"


class UnreachableTarget(InputError):
    """No portfolio reaches the investor's box.

    Args:
        message: what the frontier offers instead, and the remedy.
        result: the frontier that was found, as a ``Result`` without portfolios. It is kept as an attribute.
    """

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)


def least_risky(frontier: Frontier) -> dict[str, float]:
    """The weights of the assets held at the frontier's lower end."""
    return holdings_on(frontier.arcs[0], frontier.return_range[0])


def doubts(result: Result) -> list[str]:
    """The reasons not to rely on a result, each as a warning's text."""
    frontiers = (result.frontier, *(result.esg_frontier.frontiers if result.esg_frontier else ()))
    texts = [unverified_text(each) for each in frontiers if each.unverified][:1]
    if any(map(may_be_wrong, frontiers)):
        texts.append(RUN_AGAIN)
    return [*texts, text] if (text := beyond_the_stretch(result)) else texts


def beyond_the_stretch(result: Result) -> str:
    """A warning's text if portfolios were graded against a part of the frontier that was not searched."""
    if not result.portfolios or result.preferences is None:
        return ""
    least_return, most_risk = corner_of(result.preferences)
    only = only_searched(result.frontier, (least_return, result.frontier.return_at(most_risk)))
    remedy = "The box of the preferences reaches beyond them, so efficiency may be graded too high; search more."
    return f"{only} {remedy}" if only else ""


_READING = ["value", "min", "max", "benchmark", "binds"]

RANKING_COLUMNS = [
    *("membership", "acceptability", "efficiency", "responsibility"),
    *("score", "return", "risk", "return_given_up", "efficient_score", "assets"),
]


def ranking_row(portfolio: Portfolio) -> list[Any]:
    """A portfolio's values under RANKING_COLUMNS, of which the last is its assets."""
    renamed = {"return": portfolio.expected_return, "assets": tuple(portfolio.weights)}
    return [renamed[column] if column in renamed else getattr(portfolio, column) for column in RANKING_COLUMNS]
