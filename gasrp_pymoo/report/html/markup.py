"""The HTML templates. Every value put into one is escaped."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gasrp_pymoo.ordering.of_result import best_orders
from gasrp_pymoo.report.text import factor_tables, mandate_tables, order_tables, sentences, tables
from gasrp_pymoo.report.text.numbers import Scales, percent
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result, doubts


def render(template: str, result: Result, *packages: str, **values: Any) -> str:
    """Render a template with a result. The template is looked for in ``packages``, and then in this package."""
    page = templates(*packages).get_template(template)
    return page.render(
        result=result, frontier=result.frontier, write=Scales.of(result), units=Units.of(result.frontier), **values
    )


@cache
def templates(*packages: str) -> Environment:
    """The templates of this package, after those of any ``packages`` that build on them."""
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "gasrp_pymoo.report.html")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(
        say=sentences,
        tables=tables,
        mandate_tables=mandate_tables,
        factor_tables=factor_tables,
        order_tables=order_tables,
        best_orders=best_orders,
        percent=percent,
        doubts=doubts,
    )
    return environment
