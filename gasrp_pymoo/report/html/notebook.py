"""How results show in a notebook: as tables, in the notebook's own style."""

from gasrp_pymoo.frontier.frontier import Frontier
from gasrp_pymoo.frontier.surface.surface import Surface
from gasrp_pymoo.report.html.markup import render
from gasrp_pymoo.result import Result


def result_html(result: Result) -> str:
    """The ranked portfolios and their weights; without any, the frontier's arcs."""
    return render("notebook.html", result)


def surface_html(surface: Surface) -> str:
    """The least risk at some returns and scores."""
    return result_html(Result(surface.frontier, surface=surface))


def frontier_html(frontier: Frontier) -> str:
    """The frontier's arcs."""
    return result_html(Result(frontier))
