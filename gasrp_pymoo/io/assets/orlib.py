"""Read a portfolio file of OR-Library: n, each asset's mean and standard deviation, then "i j correlation"."""

import re
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.cells.numerals import parse_number
from gasrp_pymoo.io.cells.text import lines_of
from gasrp_pymoo.io.source import Source
from gasrp_pymoo.model.market.size_limits import check_size
from gasrp_pymoo.model.notes import counted
from gasrp_pymoo.model.values import first_true

_FORM = 'an OR-Library file has the number of assets, a line "mean deviation" for each, then lines "i j correlation"'
_FIRST_LINE = re.compile(r"\s*\d+(\s+[-+.\d].*|[\s,;]*)")
_PLAIN = re.compile(r"-?(\d{1,9}|\d{0,9}\.\d+)")

Blame = Callable[[int, str], InputError]


def read_orlib(source: Source) -> tuple[tuple[str, ...], Floats, Floats]:
    """The names "1" to "n", the means and the covariance."""
    numbers, blame = _numbers(source)
    n = int(numbers[0])
    with blamed_on(source.label):
        check_size(n)
    if n < 1 or len(numbers) < 1 + 2 * n or (len(numbers) - 1 - 2 * n) % 3:
        raise source.error(f"The {len(numbers):,} numbers do not fit {counted(n, 'asset')}; {_FORM}.")
    mean, deviation = numbers[1 : 1 + 2 * n].reshape(n, 2).T
    if fault := first_true(deviation < 0):
        (i,) = fault
        raise blame(2 + 2 * i, f"The standard deviation of asset {i + 1} is negative; correct it.")
    correlation = _correlation(n, numbers[1 + 2 * n :].reshape(-1, 3), lambda k, text: blame(1 + 2 * n + 3 * k, text))
    if fault := first_true(np.isnan(correlation)):
        i, j = fault
        raise source.error(f"The correlation of assets {i + 1} and {j + 1} is missing; the file may be cut short.")
    source.note("read", f'Read {counted(n, "asset")}, named "1" to "{n}".')
    return tuple(str(i + 1) for i in range(n)), mean.copy(), correlation * np.outer(deviation, deviation)


def _numbers(source: Source) -> tuple[Floats, Blame]:
    """Every number after any title, and a way to blame the line of one."""
    lines = lines_of(source, source.read_bytes())
    start = next((i for i, line in enumerate(lines) if _FIRST_LINE.fullmatch(line)), None)
    if start is None:
        raise source.error(f"No line gives the number of assets; {_FORM}.")
    numbers: list[float] = []
    ends = [0] * start
    for number, line in enumerate(lines[start:], start + 1):
        for token in line.partition("#")[0].replace(";", " ").split():
            numbers += [float(token)] if _PLAIN.fullmatch(token) else _parsed(source, token.strip(","), number)
        ends.append(len(numbers))
    return np.array(numbers), lambda place, text: source.error(text, bisect_right(ends, place) + 1)


def _parsed(source: Source, token: str, line: int) -> list[float]:
    parts = [token.replace(",", ".")] if token.count(",") == 1 and "." not in token else token.split(",")
    values = [parse_number(part, ".") for part in parts if part]
    if None in values:
        raise source.error(f"{token[:40]!r} is not a number; {_FORM}.", line)
    return [value for value in values if value is not None]


def _correlation(n: int, triples: Floats, blame: Blame) -> Floats:
    pairs, values = triples[:, :2], triples[:, 2]
    if fault := first_true(((pairs < 1) | (pairs > n) | (pairs % 1 != 0)).any(axis=1)):
        (k,) = fault
        raise blame(k, f"{pairs[k, 0]:g} and {pairs[k, 1]:g} are not two of the assets 1 to {n}; {_FORM}.")
    i, j = np.sort(pairs.astype(int) - 1, axis=1).T
    if fault := first_true((np.abs(values) > 1) | ((i == j) & (values != 1))):
        (k,) = fault
        text = f"{values[k]:g} cannot be the correlation of assets {i[k] + 1} and {j[k] + 1}"
        raise blame(k, f"{text}; give correlations, not covariances.")
    correlation = np.full((n, n), np.nan)
    np.fill_diagonal(correlation, 1)
    correlation[i, j] = values
    if fault := first_true(correlation[i, j] != values):
        (k,) = fault
        raise blame(k, f"Assets {i[k] + 1} and {j[k] + 1} have two different correlations; keep one.")
    correlation[j, i] = values
    return correlation
