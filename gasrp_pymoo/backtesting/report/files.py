"""The files of a backtest."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd

from gasrp_pymoo.backtesting.outcome import Backtest
from gasrp_pymoo.backtesting.report import tables
from gasrp_pymoo.io.files import frame_csv, write_atomically
from gasrp_pymoo.io.guard import IsOwn, check_outputs, opens_with, page_titled
from gasrp_pymoo.report.html.markup import templates

_PACKAGE = "gasrp_pymoo.backtesting.report"


def _csv(frame: pd.DataFrame) -> bytes:
    """A table with its index first, and an empty cell for what is not known."""
    return frame_csv(frame.reset_index())


def _weights_csv(test: Backtest) -> bytes:
    weights = test.weights.rename_axis(columns="asset").stack(future_stack=True)
    return _csv(weights[weights > 0].to_frame("weight"))


def report_html(test: Backtest) -> str:
    """One page that needs no script and no other file."""
    from gasrp_pymoo.backtesting.report import plots
    from gasrp_pymoo.report.plots.images import data_url, own_style, page_figure

    searched = [name for name in ("responsible", "efficient") if name in test.returns]
    drawings: dict[str, Callable[..., Any]] = {"wealth": plots.plot_wealth, "drawdown": plots.plot_drawdown}
    drawings |= {"score": plots.plot_score} if "responsible" in searched else {}
    charts, keys, colours = {}, {}, plots.colours_of(test, searched)
    with own_style():
        for name in (*drawings, *searched):
            figure = page_figure(3.8)
            if name in drawings:
                drawings[name](test, figure.subplots())
            else:
                keys[name] = plots.draw_holdings(test, name, colours, figure.subplots())
            charts[name] = data_url(figure)
    return templates(_PACKAGE).get_template("backtest.html").render(test=test, tables=tables, charts=charts, keys=keys)


def backtest_html(test: Backtest) -> str:
    """The summary, in the notebook's own style."""
    template = templates(_PACKAGE).from_string(
        '{% from "table.html" import table %}<p>{{ design }}</p>{{ table(summary) }}'
    )
    return template.render(design=tables.design(test), summary=tables.summary_table(test))


_FILES: dict[str, tuple[Callable[[Backtest], str | bytes], IsOwn]] = {
    "returns.csv": (lambda test: _csv(test.returns), opens_with(r"date,efficient,equal(,responsible)?(,benchmark)?\n")),
    "weights.csv": (_weights_csv, opens_with(r"date,strategy,asset,weight\n([^,]*,(efficient|equal|responsible),|\Z)")),
    "choices.csv": (lambda test: _csv(test.choices), opens_with("date,strategy,status,promised_return,promised_risk,")),
    "summary.csv": (lambda test: _csv(test.summary), opens_with("strategy,promised_return,return,promised_risk,risk,")),
    "report.html": (report_html, page_titled("Backtest")),
}
"""For each file, the function that makes it, and the test that recognises an earlier backtest's copy."""


def save_backtest(test: Backtest, folder: Path) -> None:
    """Write all the files. They are made before any is replaced, so that a stop while drawing mixes no two runs."""
    check_folder(folder, test._inputs)
    contents = {name: make(test) for name, (make, _) in _FILES.items()}
    for name, content in contents.items():
        write_atomically(folder / name, content)


def check_folder(folder: Path, inputs: Collection[Path] = ()) -> None:
    """Refuse a folder that cannot be written, or in which one of the files must not be replaced."""
    check_outputs(folder, {name: is_own for name, (_, is_own) in _FILES.items()}, inputs, "a backtest's")
