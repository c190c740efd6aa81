"""GASRP-FP for pymoo: cardinality-constrained efficient frontiers as exact arcs, and responsible portfolios near them.

Names load on first use, so that importing the package (and ``gasrp --help``) is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gasrp_pymoo.algorithms.archive import ArcArchive as ArcArchive
    from gasrp_pymoo.algorithms.search.neighbourhood import NeighbourhoodSearch as NeighbourhoodSearch
    from gasrp_pymoo.backtesting.dated_case import DatedCase as DatedCase
    from gasrp_pymoo.backtesting.outcome import Backtest as Backtest
    from gasrp_pymoo.backtesting.walk import backtest as backtest
    from gasrp_pymoo.errors import InputError as InputError
    from gasrp_pymoo.errors import InputWarning as InputWarning
    from gasrp_pymoo.frontier.arc import Arc as Arc
    from gasrp_pymoo.frontier.curve import Curve as Curve
    from gasrp_pymoo.frontier.frontier import Frontier as Frontier
    from gasrp_pymoo.frontier.frontier import Run as Run
    from gasrp_pymoo.frontier.frontier import Subefficient as Subefficient
    from gasrp_pymoo.frontier.mandate import Limit as Limit
    from gasrp_pymoo.frontier.mandate import Mandate as Mandate
    from gasrp_pymoo.frontier.mandate import Reading as Reading
    from gasrp_pymoo.frontier.mandate import Trade as Trade
    from gasrp_pymoo.frontier.proof.certificate import Certificate as Certificate
    from gasrp_pymoo.frontier.proof.certificate import Interval as Interval
    from gasrp_pymoo.frontier.proof.certify import certify as certify
    from gasrp_pymoo.frontier.sharpe.esg_frontier import BestSharpe as BestSharpe
    from gasrp_pymoo.frontier.sharpe.esg_frontier import EsgFrontier as EsgFrontier
    from gasrp_pymoo.frontier.surface.page import Page as Page
    from gasrp_pymoo.frontier.surface.surface import Surface as Surface
    from gasrp_pymoo.io.case.demo import demo_case as demo_case
    from gasrp_pymoo.io.case.load import Case as Case
    from gasrp_pymoo.io.case.load import load_case as load_case
    from gasrp_pymoo.io.case.schedule import Schedule as Schedule
    from gasrp_pymoo.io.or_library import fetch_orlib as fetch_orlib
    from gasrp_pymoo.io.or_library import read_orlib as read_orlib
    from gasrp_pymoo.io.readers import read_holdings as read_holdings
    from gasrp_pymoo.io.readers import read_prices as read_prices
    from gasrp_pymoo.io.readers import read_returns as read_returns
    from gasrp_pymoo.io.readers import read_scores as read_scores
    from gasrp_pymoo.io.result_file import load_result as load_result
    from gasrp_pymoo.model.account import Account as Account
    from gasrp_pymoo.model.attribution import Attribution as Attribution
    from gasrp_pymoo.model.attribution import FactorExposure as FactorExposure
    from gasrp_pymoo.model.attribution import FactorModel as FactorModel
    from gasrp_pymoo.model.benchmark import Benchmark as Benchmark
    from gasrp_pymoo.model.constraints import Constraints as Constraints
    from gasrp_pymoo.model.constraints import Exposure as Exposure
    from gasrp_pymoo.model.constraints import Group as Group
    from gasrp_pymoo.model.goal.goal import Goal as Goal
    from gasrp_pymoo.model.goal.preferences import Preferences as Preferences
    from gasrp_pymoo.model.goal.responsibility import fund_responsibility as fund_responsibility
    from gasrp_pymoo.model.market.market import Market as Market
    from gasrp_pymoo.model.model import Model as Model
    from gasrp_pymoo.model.notes import Note as Note
    from gasrp_pymoo.model.orders import Orders as Orders
    from gasrp_pymoo.model.rebalance import Rebalance as Rebalance
    from gasrp_pymoo.result import Alternative as Alternative
    from gasrp_pymoo.result import Portfolio as Portfolio
    from gasrp_pymoo.result import Result as Result
    from gasrp_pymoo.result import UnreachableTarget as UnreachableTarget
    from gasrp_pymoo.steps import efficient_frontier as efficient_frontier
    from gasrp_pymoo.steps import efficient_surface as efficient_surface
    from gasrp_pymoo.steps import esg_frontier as esg_frontier
    from gasrp_pymoo.steps import solve as solve
    from gasrp_pymoo.study.compare import compare as compare
    from gasrp_pymoo.study.planning.random_cases import random_case as random_case

_HOMES = {
    "Account": "model.account",
    "Alternative": "result",
    "Arc": "frontier.arc",
    "ArcArchive": "algorithms.archive",
    "Attribution": "model.attribution",
    "Backtest": "backtesting.outcome",
    "Benchmark": "model.benchmark",
    "BestSharpe": "frontier.sharpe.esg_frontier",
    "Case": "io.case",
    "Certificate": "frontier.proof.certificate",
    "Constraints": "model.constraints",
    "Curve": "frontier.curve",
    "DatedCase": "backtesting.dated_case",
    "EsgFrontier": "frontier.sharpe.esg_frontier",
    "Exposure": "model.constraints",
    "FactorExposure": "model.attribution",
    "FactorModel": "model.attribution",
    "Frontier": "frontier.frontier",
    "Goal": "model.goal",
    "Group": "model.constraints",
    "InputError": "errors",
    "InputWarning": "errors",
    "Interval": "frontier.proof.certificate",
    "Limit": "frontier.mandate",
    "Mandate": "frontier.mandate",
    "Market": "model.market",
    "Model": "model.model",
    "NeighbourhoodSearch": "algorithms.search.neighbourhood",
    "Note": "model.notes",
    "Orders": "model.orders",
    "Page": "frontier.surface.page",
    "Portfolio": "result",
    "Preferences": "model.goal.preferences",
    "Reading": "frontier.mandate",
    "Rebalance": "model.rebalance",
    "Result": "result",
    "Run": "frontier.frontier",
    "Schedule": "io.case.schedule",
    "Subefficient": "frontier.frontier",
    "Surface": "frontier.surface.surface",
    "Trade": "frontier.mandate",
    "UnreachableTarget": "result",
    "backtest": "backtesting.walk",
    "certify": "frontier.proof.certify",
    "compare": "study.compare",
    "demo_case": "io.case.demo",
    "efficient_frontier": "steps",
    "efficient_surface": "steps",
    "esg_frontier": "steps",
    "fetch_orlib": "io.or_library",
    "fund_responsibility": "model.goal.responsibility",
    "load_case": "io.case",
    "load_result": "io.result_file",
    "random_case": "study.planning.random_cases",
    "read_holdings": "io.readers",
    "read_orlib": "io.or_library",
    "read_prices": "io.readers",
    "read_returns": "io.readers",
    "read_scores": "io.readers",
    "solve": "steps",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("gasrp-pymoo")
    if name == "indicators":
        return import_module(f"{__name__}.indicators")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
