"""The fuzzy social responsibility degree of funds, from the firms they hold (section 2.1)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.goal.intervals import Interval, as_interval, by_row, expected_value
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import distinct_names, fraction, is_missing, name_key

if TYPE_CHECKING:
    import pandas as pd

HOLDINGS_SLACK = 0.02
"""Published holdings are rounded, so those of a fully invested fund can sum to a little over 1."""

_COLUMNS = ("holdings_low", "holdings_high", "quality_low", "quality_high", "low", "high", "expected")


def firm_degree(screens: Iterable[Interval]) -> Interval:
    """Section 2.1: a firm's interval is the sum of its intervals on the screens."""
    return holdings_degree((1.0, screen) for screen in screens)


def holdings_degree(holdings: Iterable[tuple[float, Interval]]) -> Interval:
    """Section 2.1, equation (1): the firms' intervals, weighted by their shares in the fund."""
    held = list(holdings)
    return Interval(sum(share * firm.low for share, firm in held), sum(share * firm.high for share, firm in held))


def fuzzy_degree(quality: Interval, holdings: Interval) -> Interval:
    """Section 2.1: SRD is the product of the quality weight (2) and the holdings' interval (1), end by end."""
    return Interval(quality.low * holdings.low, quality.high * holdings.high)


def fund_responsibility(screens: Any, holdings: Any, quality: Any) -> "pd.DataFrame":
    """Each fund's responsibility interval and its expected value. The result can be given to ``Goal`` as it is.

    An interval is ``(low, high)`` or a single number, within 0 to 1. The tables join by name.

    Args:
        screens: each firm's intervals: a DataFrame of firms by screens, or ``{firm: {screen: interval}}``.
        holdings: the fraction of each fund in each firm: a DataFrame of funds by firms, or ``{fund: {firm: share}}``.
        quality: each fund's quality weight: a mapping or Series of intervals, or a DataFrame with "low" and "high".

    Returns:
        A row for each fund of ``holdings``: its interval before the quality weight (``holdings_low``,
        ``holdings_high``), that weight (``quality_low``, ``quality_high``), their product, which is the paper's
        social responsibility degree (``low``, ``high``), and its ``expected`` value.

    Raises:
        InputError: if a firm that is held lacks a screen, a fund lacks a quality weight, or its shares sum to over 1.

    Example:
        >>> import gasrp_pymoo as gp
        >>> screens = {"X": {"climate": (0.2, 0.4)}, "Y": {"climate": (0.6, 0.8)}}
        >>> funds = gp.fund_responsibility(screens, {"F": {"X": 0.5, "Y": 0.5}}, {"F": (0.5, 1.0)})
        >>> funds.loc["F", ["low", "high", "expected"]].round(3).tolist()
        [0.2, 0.6, 0.4]
    """
    import pandas as pd

    firms = _firm_degrees(screens)
    weights = {name_key(fund): value for fund, value in _rows(quality, "quality").items()}
    funds = _rows(holdings, "holdings")
    if missing := [fund for fund in funds if name_key(fund) not in weights]:
        raise InputError(
            f"quality has no weight for {listed(missing)}; give one, or 0 for a fund that does not screen."
        )
    rows = []
    for fund, shares in funds.items():
        held = holdings_degree(_held(fund, shares, firms))
        weight = _unit_interval(weights[name_key(fund)], f"The quality weight of {fund}")
        degree = fuzzy_degree(weight, held)
        rows.append((*held, *weight, *degree, expected_value(degree)))
    return pd.DataFrame(rows, index=pd.Index(list(funds), name="fund"), columns=_COLUMNS, dtype=float)


def _rows(table: Any, what: str) -> dict[str, Any]:
    if not hasattr(table, "items"):
        raise InputError(f"{what} is a {type(table).__name__}; give a DataFrame or a mapping, labelled by name.")
    rows = by_row(table)
    return dict(zip(distinct_names((name for name, _ in rows), what), (row for _, row in rows), strict=True))


def _unit_interval(value: Any, what: str) -> Interval:
    return Interval(*(fraction(end, what) for end in as_interval(value, what)))


def _firm_degrees(screens: Any) -> dict[str, Interval]:
    firms = {firm: _rows(row, f"the screens of {firm}") for firm, row in _rows(screens, "screens").items()}
    all_screens = {name_key(screen): screen for row in firms.values() for screen in row}
    if {"low", "high"} <= set(all_screens):
        raise InputError('screens has "low" and "high" as screens; give each screen one interval, as (low, high).')
    degrees = {}
    for firm, row in firms.items():
        rated = {name_key(screen) for screen, value in row.items() if not is_missing(value)}
        if missing := [screen for key, screen in all_screens.items() if key not in rated]:
            raise InputError(f"screens has no score for {firm} on {listed(missing)}; rate every firm on every screen.")
        intervals = (_unit_interval(value, f"The score of {firm} on {screen}") for screen, value in row.items())
        degrees[name_key(firm)] = firm_degree(intervals)
    return degrees


def _held(fund: str, row: Any, firms: dict[str, Interval]) -> list[tuple[float, Interval]]:
    given = _rows(row, f"the holdings of {fund}").items()
    shares = {firm: fraction(share, f"The share of {firm} in {fund}") for firm, share in given if not is_missing(share)}
    if missing := [firm for firm, share in shares.items() if share and name_key(firm) not in firms]:
        raise InputError(
            f"{fund} holds {listed(missing)}, which screens does not rate; add them there, with 0 if unrated."
        )
    if (total := sum(shares.values())) > 1 + HOLDINGS_SLACK:
        raise InputError(
            f"The holdings of {fund} sum to {total:g}; give fractions of the fund, which sum to 1 at most."
        )
    return [(share, firms[name_key(firm)]) for firm, share in shares.items() if share]
