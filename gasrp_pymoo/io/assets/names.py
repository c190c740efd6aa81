"""Find the column of a table that names its assets, and point out the names that nearly join."""

import re
from collections.abc import Sequence

from gasrp_pymoo.io.cells.columns import numeric_columns
from gasrp_pymoo.io.cells.dates import date_readings
from gasrp_pymoo.io.cells.headings import IDENTIFIERS, NAMES, TICKERS, columns_headed, find_column, first_column_headed
from gasrp_pymoo.io.cells.rows import TOP_ROWS, Table
from gasrp_pymoo.io.cells.text import word_key
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.goal.grades import is_grade
from gasrp_pymoo.model.near_misses import described, near_misses
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import name_key, suggestion

_NOT_NAMES = re.compile("grade|rating|rank|country|currency|sector|industry|exchange|state|region")

_VARIED = 0.75
"""A column of names has at least this many different cells for each in the most varied column of text."""

_PATTERNS = (r"^(.+)\.[A-Za-z]+$", r"^(\S+) ", r":(.+)$", r"^(.+)[-:_][A-Za-z]+$")
"""Values of ``rename`` that take off what vendors add to a ticker."""

_MOST_SPELT_OUT = 8
"""With more near misses than this, a pattern is offered in place of a list of them, if one fits."""


def name_column(table: Table, names: Sequence[str], wanted: Sequence[str]) -> int:
    """The column that holds most of the expected ``names``, not counting matches by chance.

    Failing that, it is the one with most near misses, one headed as names, or the most varied of text. ``wanted`` are
    the headings of the values.
    """
    source, header = table.source, table.header
    if source.options.name_column:
        return find_column(source, header, source.options.name_column)
    values = {j for heading in wanted for j in columns_headed(header, heading)}
    _, texts = numeric_columns(table)
    headings = ["" if j in values else heading for j, heading in enumerate(header)]
    headed = [
        first_column_headed(headings, NAMES),
        *(j for j, heading in enumerate(headings) if _is_code_heading(heading)),
    ]
    first = next((j for j, cell in enumerate(table.rows[0].cells()[: len(header)]) if cell and j not in values), 0)
    others = range(len(header)) if len(header) <= TOP_ROWS // 4 else []
    candidates = [j for j in (*headed, *texts, first, len(header) - 1, *others) if j is not None and j not in values]
    labels = {j: set(table.names(j)) - {""} for j in candidates or [0]}
    variety = max((len(labels[j]) for j in labels if j in texts and not date_readings(texts[j])), default=0)

    def is_doubtful(j: int) -> bool:
        """Whether a column holds something else that may spell a name, as the grade C or the country DE does."""
        if j in headed or word_key(header[j]) in NAMES:
            return False
        if j not in texts:  # small whole numbers match assets that are named "1" to "n"
            return bool(_NOT_NAMES.search(word_key(header[j]))) or (
                j != first and max(map(len, labels[j]), default=0) < 4
            )
        is_graded = all(map(is_grade, labels[j])) and j != first
        return is_graded or bool(_NOT_NAMES.search(word_key(header[j]))) or len(labels[j]) < _VARIED * variety

    keys = set(map(name_key, names))
    matches = {j: len(keys.intersection(map(name_key, labels[j]))) for j in labels}
    likely = sorted(labels, key=is_doubtful)

    def is_credible(j: int) -> bool:
        if j == likely[0] or word_key(header[j]) in NAMES or j in headed:
            return matches[j] > 0
        if is_doubtful(j):
            convincing = matches[j] == len(keys) > 0 or (matches[j] > 2 and 2 * matches[j] > len(labels[j]))
            return convincing and not _NOT_NAMES.search(word_key(header[j])) and not matches[likely[0]]
        return matches[j] > 1 or matches[j] == len(keys) > 0

    if credible := list(filter(is_credible, likely)):
        return max(credible, key=matches.__getitem__)
    plausible = [j for j in likely if j == likely[0] or not is_doubtful(j)]
    return max(plausible, key=lambda j: len(near_misses(names, (x for x in labels[j] if name_key(x) not in keys))))


def _is_code_heading(heading: str) -> bool:
    """Whether a heading is such as "Constituent RIC" or "Bloomberg Ticker"."""
    return any(word_key(part) in TICKERS + IDENTIFIERS for part in re.split(r"[\W_]+", heading))


def near_miss_hint(source: Source, written: Sequence[str], absent: Sequence[str], names: Sequence[str]) -> str:
    """Sentences on the names, as ``written`` in a file, that may be those of ``absent`` assets; or nothing.

    They start with a space, and offer the value of ``rename`` that would join them. ``names`` are all the assets.
    """
    taken = set(map(name_key, names))
    spare = {
        source.renamed(label): label for label in written if label and name_key(source.renamed(label)) not in taken
    }
    near = {name: [spare[label] for label in labels] for name, labels in near_misses(absent, spare).items()}
    if not near:
        guess = suggestion(absent[0], spare, "") if len(absent) == 1 and len(absent[0]) > 4 else ""
        return f" {guess}" if guess else ""
    claims = [label for labels in near.values() for label in labels]
    sure = {labels[0]: name for name, labels in near.items() if len(labels) == 1 == claims.count(labels[0])}
    unsure = {name: labels for name, labels in near.items() if labels[0] not in sure}
    text = f" The file has {listed(described(unsure), 50)}; say with rename which is meant." if unsure else ""
    if not sure:
        return text
    joining = {label: new for label in written if name_key(new := source.renamed(label)) in taken} | sure
    rename: object = {old: new for old, new in joining.items() if name_key(old) != name_key(new)}
    if len(sure) > _MOST_SPELT_OUT:
        rename = next((pattern for pattern in _PATTERNS if _joins(pattern, written, taken) == _keyed(joining)), rename)
    pairs = listed((f"{label!r} is {name!r}" for label, name in sure.items()), 50)
    return f"{text} If {pairs}, {source.remedy('rename', rename)}."


def _joins(pattern: str, written: Sequence[str], taken: set[str]) -> dict[str, str]:
    """The names that would join an asset under a pattern, with the key of that asset."""
    renamed = _keyed({label: found[1] if (found := re.search(pattern, label)) else label for label in written})
    return {label: key for label, key in renamed.items() if key in taken}


def _keyed(names: dict[str, str]) -> dict[str, str]:
    return {old: name_key(new) for old, new in names.items()}
