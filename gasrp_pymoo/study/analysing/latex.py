"""Tables as LaTeX that pdflatex compiles with booktabs alone, whatever the cases and algorithms are called."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from gasrp_pymoo.report.text.layout import Table, column_blocks

WIDTH = 68
"""The characters of a small table that fit the text of the standard article class."""

MOST_FLOATS = 16
"""Tables between two page breaks. LaTeX gives up when too many are waiting for a place."""

# Brackets and stars are in braces because \\ and \midrule would read them as their arguments.
_SYMBOLS = (
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[]*`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\texttt{\char34}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "£": r"\pounds{}", "€": r"\texteuro{}", "°": r"$^\circ$", "§": r"\S{}"}
    | {"±": r"$\pm$", "≤": r"$\leq$", "≥": r"$\geq$", "→": r"$\to$", "∞": r"$\infty$", "·": r"$\cdot$"}
    | {"\N{MULTIPLICATION SIGN}": r"$\times$", "\N{MINUS SIGN}": "$-$", "\N{EN DASH}": "--", "\N{EM DASH}": "---"}
    | {"\N{LEFT SINGLE QUOTATION MARK}": "{`}", "\N{RIGHT SINGLE QUOTATION MARK}": "'", "“": "{``}", "”": "''"}
    | {"²": "$^2$", "³": "$^3$"}
)

_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
"""Unicode's combining accents, and the commands for them."""

_GREEK_CAPITALS = ("GAMMA", "DELTA", "THETA", "LAMDA", "XI", "PI", "SIGMA", "UPSILON", "PHI", "PSI", "OMEGA")
"""The others look like Latin letters, and have no command."""


BETTER, WORSE, UNDECIDED = "+", "-", r"\approx"

BOLD_WIDTH, MARK_WIDTH, POWER_WIDTH = 1.15, 2, 2
"""How much wider bold type is, and the further characters that a mark and a power of ten take."""

_NUMBER = re.compile(r"(-?)(inf|\d[\d.]*)(?:e([-+]\d+))?")


@dataclass(frozen=True)
class MarkedTable(Table):
    """A table that print shows with some cells in bold, and marks of significance, which ``legend`` explains.

    Cells are given by row and column, the header being row 0.
    """

    bold: frozenset[tuple[int, int]] = frozenset()
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    legend: str = ""


def latex(tables: list[Table]) -> str:
    """summary.tex. A table that is too wide for the page goes on in another."""
    floats = [each for table in tables for each in _floats(table)]
    batches = ("\n".join(floats[start : start + MOST_FLOATS]) for start in range(0, len(floats), MOST_FLOATS))
    return "% Needs \\usepackage{booktabs}.\n\n" + "\n\\clearpage\n\n".join(batches)


def _floats(table: Table) -> Iterator[str]:
    rows = [row.cells for row in (table.header, *table.rows)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    cells = [list(map(escaped, rows[0])), *([escaped(name), *map(_numbers, rest)] for name, *rest in rows[1:])]
    legend = f". {escaped(table.footnote)}" if table.footnote else ""
    if isinstance(table, MarkedTable):
        legend = f". {table.legend}"
        for row, column in table.bold:
            cell = cells[row][column]
            cells[row][column] = rf"\textbf{{\boldmath {cell}}}" if "$" in cell else rf"\textbf{{{cell}}}"
            widths[column] = max(widths[column], round(BOLD_WIDTH * _width(rows[row][column])))
        for column in {column for _, column in table.marks}:
            widths[column] += MARK_WIDTH
        for (row, column), mark in table.marks.items():  # it overhangs, so that the numbers stay in line
            cells[row][column] += rf"\rlap{{$^{{{mark}}}$}}"
    overhang = r"@{\hspace{1.8em}}" if getattr(table, "marks", None) else ""
    for place, columns in enumerate(column_blocks(widths, WIDTH)):
        header, *body = (" & ".join(row[i] for i in columns) + r" \\" for row in cells)
        caption = escaped(table.caption) + (" (continued)" if place else legend)
        alignments = "l" + f"r{overhang}" * (len(columns) - 1)
        lines = [r"\begin{table}[htbp]", r"\centering\small", rf"\caption{{{caption}}}", r"\smallskip"]
        lines += [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule", header, r"\midrule", *body]
        yield "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _numbers(cell: str) -> str:
    """A cell of numbers, with powers of ten, minus signs and infinity as print has them."""

    def in_print(number: re.Match[str]) -> str:
        sign, digits, power = number.groups()
        if power:
            return rf"${sign}{digits}\times10^{{{int(power)}}}$"
        return rf"${sign}\infty$" if digits == "inf" else f"${sign}{digits}$" if sign else digits

    return _NUMBER.sub(in_print, escaped(cell))


def _width(cell: str) -> int:
    return len(cell) + POWER_WIDTH * sum(bool(power) for _, _, power in _NUMBER.findall(cell))


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is. A character that its basic fonts lack is shown by its code, as U+4E2D."""
    apart = re.split(r"(?<=-)(?=-)|(?<=')(?=')", unicodedata.normalize("NFC", text))  # or -- would become a dash
    return "{}".join("".join(map(_character, piece)) for piece in apart)


def _character(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    base, *marks = list(unicodedata.normalize("NFKD", char))
    if base.isascii() and all(mark in _ACCENTS for mark in marks):
        written = _SYMBOLS.get(base, base)
        for mark in marks:
            written = f"\\{_ACCENTS[mark]}{{{written}}}"
        return written
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(base, ""))
    if greek and not marks:
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "CAPITAL" and greek[2] in _GREEK_CAPITALS:
            return f"$\\{name.title()}$"
        if greek[1] == "SMALL" and "\N{GREEK SMALL LETTER ALPHA}" <= base <= "\N{GREEK SMALL LETTER OMEGA}":
            return "$o$" if name == "omicron" else f"$\\{name}$"
    return f"{{[}}U+{ord(char):04X}{{]}}"
