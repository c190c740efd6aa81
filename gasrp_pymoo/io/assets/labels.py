"""Read a column of labels by asset, such as sectors."""

from collections.abc import Iterable, Sequence

from gasrp_pymoo.io.assets.dated_rows import latest_rows, period_column
from gasrp_pymoo.io.assets.keyed import Keyed, joined_rows
from gasrp_pymoo.io.assets.unpivot import in_long_form
from gasrp_pymoo.io.assets.values import Column
from gasrp_pymoo.io.cells.columns import missing_words
from gasrp_pymoo.io.cells.headings import find_column
from gasrp_pymoo.io.cells.numerals import is_gap, is_number
from gasrp_pymoo.io.cells.rows import UNSAVED
from gasrp_pymoo.io.cells.text import check_legible, tidy, word_key
from gasrp_pymoo.model.goal.grades import is_grade
from gasrp_pymoo.model.notes import counted, listed
from gasrp_pymoo.model.values import name_key


def read_labels(keyed: Keyed, names: Sequence[str]) -> Column:
    """The labels of those of ``names`` that have one."""
    keyed = in_long_form(keyed, names)
    column = _label_column(keyed)
    keyed = latest_rows(keyed, [column], names)
    source, heading = keyed.table.source, keyed.table.header[column]
    rows, missing, labels = joined_rows(keyed, names, [column]), missing_words(source), {}
    for name, row in rows.items():
        if row.cell(column).startswith(UNSAVED):
            raise source.error("The cell has no value.", row.line, heading)
        label = tidy(row.cell(column))
        check_legible(source, label, row.line)
        if label and not is_gap(label) and name_key(label) not in missing:
            labels[name] = label
    kinds = {name_key(label): label for label in labels.values()}
    text = f"Took {counted(len(kinds), 'label')} from the column {heading!r}: {listed(sorted(kinds.values()), 12)}."
    source.note("read", text)
    if alike := _alike(kinds.values()):
        source.note(
            "warning", f"These labels make different groups: {listed(alike)}. If they are one, spell them alike."
        )
    absent = [name for name in names if name not in rows]
    return Column(labels, heading, keyed.hint(absent, names) if absent else "")


def _alike(labels: Iterable[str]) -> list[str]:
    """The labels that differ only in punctuation. A grade's sign and the point in a number tell labels apart."""
    spellings: dict[str, list[str]] = {}
    for label in labels:
        if not is_grade(label) and not is_number(label):
            spellings.setdefault(word_key(label), []).append(label)
    return [" and ".join(map(repr, each)) for each in spellings.values() if len(each) > 1]


def _label_column(keyed: Keyed) -> int:
    """The column that the options name, or else the only one beside the names and the dates."""
    source, header = keyed.table.source, keyed.table.header
    if source.options.column:
        return find_column(source, header, source.options.column)
    others = [j for j, heading in enumerate(header) if heading and j != keyed.name_column]
    if len(others) > 1:
        others = [j for j in others if j != period_column(keyed, [])]
    if not others:
        raise source.error("No column beside the names holds labels; add one, under a heading.")
    if len(others) > 1:
        choices = listed((repr(header[j]) for j in others), 25)
        raise source.error(f"Any of {choices} could be meant; {source.remedy('column', 'its heading')}.")
    return others[0]
