"""The one way by which a result reaches its plots, pages, orders and files.

The code that makes those imports the results, so the results must not import it. A method such as ``Frontier.plot``
calls ``_outputs.plot_frontier`` instead, and the table here says where that function lives. Its module is loaded on
first use, so a run that draws nothing never imports matplotlib.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

MAKERS = {
    "backtesting.report.files": ("backtest_html", "save_backtest"),
    "backtesting.report.plots": ("plot_wealth",),
    "ordering.of_result": ("orders_of", "orders_or_refusal"),
    "ordering.order_list": ("order_list",),
    "report.explore.page": ("surface_page",),
    "report.folder": ("save_result",),
    "report.html.notebook": ("frontier_html", "result_html", "surface_html"),
    "report.plots.esg": ("plot_frontiers", "plot_sharpe"),
    "report.plots.holdings": ("plot_holdings",),
    "report.plots.risk_return": ("plot_frontier", "plot_result"),
    "report.plots.surface": ("plot_surface",),
    "report.plots.trade_off": ("plot_trade_off",),
    "study.analysing.plots": (
        "plot_attainment",
        "plot_boxes",
        "plot_convergence",
        "plot_critical_difference",
        "plot_targets",
    ),
}
"""By module, the functions that results call. Each takes the result first."""


def __getattr__(name: str) -> Callable[..., Any]:
    for module, functions in MAKERS.items():
        if name in functions:
            return getattr(import_module(f"gasrp_pymoo.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
