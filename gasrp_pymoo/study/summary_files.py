"""The tables and plots in a study's folder."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from gasrp_pymoo.io.files import csv_bytes, write_atomically
from gasrp_pymoo.study.analysing import tables
from gasrp_pymoo.study.analysing.latex import latex
from gasrp_pymoo.study.figures import figures_of, write_figures
from gasrp_pymoo.study.outcome import Study


def write_runs(study: Study, folder: Path) -> None:
    """The tables that are written again after each run."""
    _write_csv(folder / "runs.csv", study.runs)
    _write_csv(folder / "failures.csv", study.failures.drop(columns="traceback"))


def write_summary(study: Study, folder: Path, inputs: Collection[Path] = ()) -> None:
    """The tables and plots that are written after the last run."""
    _write_csv(folder / "convergence.csv", study.convergence)
    _write_csv(folder / "summary.csv", study.summary())
    _write_csv(folder / "ranks.csv", study.ranks())
    _write_csv(folder / "pairwise.csv", study._pairwise)
    shown = tables.summary_tables(study)
    write_atomically(folder / "summary.md", tables.markdown(study, shown, list(figures_of(study)) if shown else []))
    write_atomically(folder / "summary.tex", latex(shown))
    if shown:
        write_figures(study, folder, inputs)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    rows = table.astype(object).where(table.notna(), None).itertuples(index=False)
    write_atomically(path, csv_bytes(table.columns, rows))
