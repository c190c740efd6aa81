"""Plots as files: drawn without pyplot or a display, and the same whatever style the user has set."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from gasrp_pymoo.io.guard import MAKER
from gasrp_pymoo.report.geometry import investor_box
from gasrp_pymoo.report.plots.esg import plot_frontiers, plot_sharpe
from gasrp_pymoo.report.plots.holdings import draw_holdings
from gasrp_pymoo.report.plots.risk_return import plot_result
from gasrp_pymoo.report.plots.surface import plot_surface
from gasrp_pymoo.report.plots.trade_off import plot_trade_off
from gasrp_pymoo.result import Result

_PAGE_WIDTH = 4.5
"""A figure's width in inches. One is legible on a phone, and two stand side by side on a desktop."""


@dataclass
class Charts:
    """The page's plots, as data URLs. Asset names are not in them: the page sets ``key`` as text."""

    frontier: str
    holdings: str
    key: list[tuple[str, str]]
    box: str | None = None
    trade_off: str | None = None
    sharpe: str | None = None
    ladder: str | None = None
    surface: str | None = None


def frontier_png(result: Result) -> bytes:
    """The whole frontier and, if there are portfolios, the box beside it."""
    with own_style():
        zooms = [False, True] if result.portfolios and investor_box(result) else [False]
        figure = Figure(figsize=(3 + 4.5 * len(zooms), 5), dpi=150, layout="constrained")
        for ax, zoom in zip(figure.subplots(1, len(zooms), squeeze=False)[0], zooms, strict=True):
            plot_result(result, ax=ax, zoom=zoom)
        buffer = io.BytesIO()
        FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": MAKER})  # savefig would draw it twice
        return buffer.getvalue()


def page_charts(result: Result) -> Charts:
    """The plots that this result has data for."""
    with own_style():
        frontier, holdings = page_figure(4.0), page_figure(4.0)
        plot_result(result, ax=frontier.subplots())
        key = draw_holdings(result.frontier, holdings.subplots())
        charts = Charts(data_url(frontier), data_url(holdings), key)
        if result.portfolios and investor_box(result):
            box = page_figure(4.0)
            plot_result(result, ax=box.subplots(), zoom=True)
            charts.box = data_url(box)
        if len(result.sweep) > 1:  # a run cut short may have only the case's own w
            trade_off = page_figure(4.8)
            plot_trade_off(result, ax=trade_off.subplots())
            charts.trade_off = data_url(trade_off)
        if result.esg_frontier:
            sharpe, ladder = page_figure(4.0), page_figure(4.0)
            plot_sharpe(result.esg_frontier, ax=sharpe.subplots())
            plot_frontiers(result.esg_frontier, ax=ladder.subplots())
            charts.sharpe, charts.ladder = data_url(sharpe), data_url(ladder)
        if result.surface:
            surface = page_figure(4.0)
            plot_surface(result.surface, ax=surface.subplots())
            charts.surface = data_url(surface)
        return charts


@contextmanager
def own_style() -> Iterator[None]:
    """Within the block, figures look the same whatever style the user has set."""
    with matplotlib.style.context(["default", {"svg.hashsalt": "gasrp"}]):  # without a salt, SVG ids are random
        yield


def page_figure(height: float) -> Figure:
    """A figure for a page, of this height in inches."""
    return Figure(figsize=(_PAGE_WIDTH, height), layout="constrained")


def data_url(figure: Figure) -> str:
    """A figure as an image that a page can hold within itself."""
    buffer = io.BytesIO()
    figure.set_dpi(220)
    FigureCanvasSVG(figure).print_svg(buffer, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
