"""The tables and plots in a study's folder."""

from collections.abc import Collection
from pathlib import Path

from gasrp_pymoo.io.files import frame_csv, write_atomically
from gasrp_pymoo.study.analysing import tables
from gasrp_pymoo.study.analysing.latex import latex
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns
from gasrp_pymoo.study.figures import figures_of, write_figures
from gasrp_pymoo.study.outcome import Study


def write_runs(scored: ScoredRuns, folder: Path) -> None:
    """The tables that are written again after each run."""
    write_atomically(folder / "runs.csv", frame_csv(scored.runs))
    write_atomically(folder / "failures.csv", frame_csv(scored.failures.drop(columns="traceback")))


def write_summary(study: Study, folder: Path, inputs: Collection[Path] = ()) -> None:
    """The tables and plots that are written after the last run."""
    scored = study._scored
    write_atomically(folder / "convergence.csv", frame_csv(scored.convergence))
    write_atomically(folder / "summary.csv", frame_csv(scored.summary))
    write_atomically(folder / "ranks.csv", frame_csv(scored.ranks))
    write_atomically(folder / "pairwise.csv", frame_csv(scored.pairwise))
    shown = tables.summary_tables(scored)
    write_atomically(folder / "summary.md", tables.markdown(scored, shown, list(figures_of(study)) if shown else []))
    write_atomically(folder / "summary.tex", latex(shown))
    if shown:
        write_figures(study, folder, inputs)
