"""A study's summary as tables of text: for the terminal, in Markdown and for print."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from gasrp_pymoo.model.values import one_of
from gasrp_pymoo.report.text.layout import Layout, Row, Table
from gasrp_pymoo.study.analysing.fairness import unequal_terms_warnings
from gasrp_pymoo.study.analysing.latex import BETTER, UNDECIDED, WORSE, MarkedTable, escaped, latex
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns, indicator_among
from gasrp_pymoo.study.analysing.scores import HIGHER_IS_BETTER, RUN_COLUMNS, title_of
from gasrp_pymoo.study.analysing.significance import p_value_text
from gasrp_pymoo.study.analysing.statistics import LEVEL, too_few_seeds


def summary_tables(scored: ScoredRuns) -> list[Table]:
    """The medians of each indicator, then the ranks, then the pairwise tests. Empty until a run has finished."""
    if scored.runs.empty:
        return []
    medians = [_medians(scored, column) for column in scored.summary["indicator"].unique()]
    return [*medians, *filter(None, [_ranks(scored), _wins(scored)])]


def _description(scored: ScoredRuns) -> Iterator[str]:
    """What was run, and all that is needed to repeat it."""
    settings = scored.settings
    unit, size = settings.budget
    yield f"Runs: {len(scored.runs)} of {len(settings.run_keys())} finished, {len(scored.failures)} failed"
    yield f"Budget: {size:.10g} {unit} for each run, with the {settings.tracer} tracer"
    yield f"Seeds: {', '.join(map(str, settings.seeds))}"
    for case in settings.cases:
        given = f"a given frontier, {case.certificate or 'without a certificate'}"
        reference = given if case.reference else "the pooled envelope of the runs"
        yield f"Case {case.name}: {json.dumps(case.stated, ensure_ascii=False)}; its reference is {reference}"
    for algorithm in settings.algorithms:
        yield f"Algorithm {algorithm.name}: {json.dumps(algorithm.stated, ensure_ascii=False)}"
        if algorithm.unchecked:
            yield f"On resuming, {algorithm.name} was taken to be unchanged in {'; '.join(algorithm.unchecked)}"
    yield from unequal_terms_warnings(settings, dict(scored.finished))
    for versions in scored.versions:
        yield f"Versions: {versions}"


def markdown(scored: ScoredRuns, tables: list[Table], figures: list[str]) -> str:
    """summary.md, with the figures of these names."""
    parts = ["# Study", "\n".join(f"- {_markdown_escaped(line)}" for line in _description(scored))]
    for table in tables:
        header, *body = (f"| {' | '.join(map(_markdown_escaped, row.cells))} |" for row in (table.header, *table.rows))
        alignments = "| --- |" + " ---: |" * (len(table.header.cells) - 1)
        parts += [f"**{_markdown_escaped(table.caption)}**", "\n".join([header, alignments, *body])]
        parts += [_markdown_escaped(table.footnote)] if table.footnote else []
    parts += [f"![{name.replace('_', ' ').capitalize()}]({name}.png)" for name in figures]
    return "\n\n".join(parts) + "\n"


def text(scored: ScoredRuns, layout: Layout) -> str:
    """What the command prints."""
    return "\n\n".join([next(_description(scored)), *map(layout.table, summary_tables(scored))])


def medians_latex(scored: ScoredRuns, indicator: str | None, against: str | None) -> str:
    """The text of ``Study.to_latex``."""
    scored.check_finished()
    column = indicator_among(scored.summary, indicator)
    if against is not None:
        one_of(against, "against", scored.summary.query("indicator == @column")["algorithm"].unique())
    return latex([_medians(scored, column, against)])


def _table(caption: str, rows: list[list[str]]) -> Table:
    return Table(Row(rows[0]), [Row(cells) for cells in rows[1:]], caption=caption)


def _medians(scored: ScoredRuns, column: str, against: str | None = None) -> Table:
    """One column of the runs, by algorithm and case. Marks compare with ``against``, or with the best of each case."""
    rows = scored.summary.query("indicator == @column")
    digits = ".0f" if column == "evaluations" else ".5f" if column in HIGHER_IS_BETTER else ".4g"
    spreads = [0.0 if row.q3 == row.q1 else row.q3 - row.q1 for row in rows.itertuples()]  # both may be infinite
    cells = [f"{median:{digits}} ({spread:.2g})" for median, spread in zip(rows["median"], spreads, strict=True)]
    grid, caption = _grid(rows["algorithm"], rows["case"], cells), f"{title_of(column)}: median (interquartile range)"
    if column in RUN_COLUMNS:
        return _table(caption, grid)
    higher, tests = column in scored.higher_is_better, scored.pairwise.query("indicator == @column")
    bold, marks = set(), {}
    for case, own in rows.groupby("case", sort=False):
        medians = own.set_index("algorithm")["median"]
        best = medians.index[medians == (medians.max() if higher else medians.min())]
        bold |= {_cell_of(grid, name, case) for name in best}
        baseline = against or best[0]
        for test in tests[tests["case"] == case].itertuples():
            if baseline in (test.first, test.second):
                other = test.second if test.first == baseline else test.first
                marks[_cell_of(grid, other, case)] = {other: BETTER, baseline: WORSE, "": UNDECIDED}[test.better]
    legend = "The best median is bold."
    if marks:
        legend += (
            f" Against {escaped(against) if against else 'the first bold entry of its column'}, an entry is better "
            f"(${BETTER}$), worse (${WORSE}$) or not significantly different (${UNDECIDED}$), by a Mann-Whitney test "
            f"over the seeds with Holm's correction at {LEVEL:g}."
        )
        if remark := too_few_seeds(scored.runs, [column]):
            legend += f" {escaped(remark)}"
    caption += f"; {'higher' if higher else 'lower'} is better"
    header, *body = map(Row, grid)
    return MarkedTable(header, body, caption=caption, bold=frozenset(bold), marks=marks, legend=legend)


def _ranks(scored: ScoredRuns) -> Table | None:
    if (ranks := scored.contested_ranks).empty:
        return None
    rows = _grid(ranks["algorithm"], ranks["indicator"], [f"{rank:.2f}" for rank in ranks["mean_rank"]])
    best = ranks[ranks["mean_rank"] == ranks.groupby("indicator")["mean_rank"].transform("min")]
    bold = frozenset(_cell_of(rows, row.algorithm, row.indicator) for row in best.itertuples())
    rows.append(["p-value", *map(p_value_text, ranks.drop_duplicates("indicator")["p_value"])])
    caption = "Friedman mean ranks over cases and seeds; 1 is the best"
    return MarkedTable(Row(rows[0]), list(map(Row, rows[1:])), caption=caption, bold=bold, legend="The lowest is bold.")


def _wins(scored: ScoredRuns) -> Table | None:
    tests = scored.pairwise
    if tests.empty:
        return None
    indicators = list(tests["indicator"].unique())
    rows = [["algorithm", *indicators]]
    for name in scored.runs["algorithm"].unique():
        own = tests[(tests["first"] == name) | (tests["second"] == name)]
        verdicts = (own.loc[own["indicator"] == indicator, "better"] for indicator in indicators)
        rows.append([name, *(f"{sum(v == name)}/{sum(v == '')}/{sum(~v.isin([name, '']))}" for v in verdicts)])
    caption = f"Pairwise Mann-Whitney tests on each case, Holm-corrected at {LEVEL:g}: won/undecided/lost"
    return replace(_table(caption, rows), footnote=too_few_seeds(scored.runs))


def _cell_of(grid: list[list[str]], algorithm: str, column: str) -> tuple[int, int]:
    return [row[0] for row in grid].index(algorithm, 1), grid[0].index(column, 1)


def _grid(algorithms: pd.Series, columns: pd.Series, cells: list[str]) -> list[list[str]]:
    at, across = dict(zip(zip(algorithms, columns, strict=True), cells, strict=True)), list(columns.unique())
    return [
        ["algorithm", *across],
        *([row, *(at.get((row, key), "-") for key in across)] for row in algorithms.unique()),
    ]


def _markdown_escaped(cell: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\|*`<$\[]|\b_|_\b", lambda match: f"\\{match[0]}", cell)
