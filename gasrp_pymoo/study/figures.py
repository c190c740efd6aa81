"""The figures in a study's folder, each as PNG and as PDF."""

import io
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from gasrp_pymoo.errors import InputWarning
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.guard import MAKER, is_marked, is_plot, may_replace
from gasrp_pymoo.study.analysing.statistics import indicators_in
from gasrp_pymoo.study.outcome import Study

MOST_PLOTTED = 40
"""The most cases in one image. ``Study`` draws any of the others."""

_UNMARKED, _UNMARKED_DPI = ("convergence.png", "boxes.png"), 110
"""Version 0.1.0 wrote these without the mark."""

_STYLE = {"pdf.fonttype": 42}  # publishers refuse matplotlib's default, Type 3 fonts
_METADATA = {"png": {"Software": MAKER}, "pdf": {"Creator": MAKER, "CreationDate": None}}


def write_figures(study: Study, folder: Path, inputs: Collection[Path] = ()) -> None:
    """Draw each figure that the study has the runs for. A file that must not be replaced is left, with a warning."""
    cases = list(study.runs["case"].unique())[:MOST_PLOTTED]
    for name, draw in figures_of(study).items():
        with matplotlib.style.context(["default", _STYLE]):
            figure = Figure(layout="constrained")
            draw(study, cases, figure)
            for kind, metadata in _METADATA.items():
                figure.savefig(buffer := io.BytesIO(), format=kind, dpi=110, metadata=metadata)
                figure.set_layout_engine("none")  # the layout is found once
                _write(study, folder / f"{name}.{kind}", buffer.getvalue(), inputs)


def figures_of(study: Study) -> Mapping[str, Callable[[Study, list[str], Figure], None]]:
    """The figures by their files' stems."""
    figures = {"convergence": _draw_convergence, "attainment": _draw_attainment, "targets": _draw_targets}
    if indicators_in(study.runs):
        figures["boxes"] = _draw_boxes
    if _ranked(study):
        figures["critical_difference"] = _draw_critical_differences
    return figures


def _write(study: Study, path: Path, content: bytes, inputs: Collection[Path]) -> None:
    if may_replace(path, partial(_is_own, study), inputs):
        write_atomically(path, content)
    else:
        message = f"{path} was not drawn by a study, so it is left as it is. Move it away to get the study's figure."
        warnings.warn(message, InputWarning, stacklevel=2)


def _is_own(study: Study, path: Path) -> bool:
    """Whether a study drew this file. Only version 0.1.0 stored runs without holdings."""
    has_old_runs = any(record.holdings is None for record in study._scored.finished.values())
    return is_marked(path) or (has_old_runs and path.name in _UNMARKED and is_plot(path, _UNMARKED_DPI))


def _ranked(study: Study) -> list[str]:
    """The indicators by which at least two algorithms are ranked."""
    return list(study._scored.contested_ranks["indicator"].unique())


def _draw_convergence(study: Study, cases: list[str], figure: Figure) -> None:
    across = min(len(cases), 2)
    down = -(-len(cases) // across)
    figure.set_size_inches(6.5 * across, 4 * down)
    for index, case in enumerate(cases, 1):
        study.plot_convergence(case, ax=figure.add_subplot(down, across, index))


def _draw_attainment(study: Study, cases: list[str], figure: Figure) -> None:
    figure.set_size_inches(13, 4 * len(cases))
    for case, (left, right) in zip(cases, figure.subplots(len(cases), 2, squeeze=False), strict=True):
        study.plot_attainment(case, ax=left)
        study.plot_attainment(case, relative=True, ax=right)


def _draw_targets(study: Study, cases: list[str], figure: Figure) -> None:
    figure.set_size_inches(7, 4)
    study.plot_targets(ax=figure.add_subplot())


def _draw_boxes(study: Study, cases: list[str], figure: Figure) -> None:
    runs, names = study.runs, indicators_in(study.runs)
    figure.set_size_inches(max(3.2, 1 + 0.3 * runs["algorithm"].nunique()) * len(names), 3.6 * len(cases))
    figure.set_layout_engine("tight")  # much the quicker for a grid
    grid = figure.add_gridspec(len(cases), len(names))
    for row, case in enumerate(cases):
        for name in indicators_in(runs[runs["case"] == case]):
            study.plot_boxes(case, indicator=name, ax=figure.add_subplot(grid[row, names.index(name)]))


def _draw_critical_differences(study: Study, cases: list[str], figure: Figure) -> None:
    names = _ranked(study)
    figure.set_size_inches(7.5, (1.5 + 0.17 * study.runs["algorithm"].nunique()) * len(names))
    for index, name in enumerate(names, 1):
        study.plot_critical_difference(name, ax=figure.add_subplot(len(names), 1, index))
