"""How the time and the peak memory of reading grow with a price file.

The file is sp500_esg/prices.csv, made ten times the size by more dates and by more assets.
"""

import datetime as dt
import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

from benchmarks.common import data_folder, table
from gasrp_pymoo import read_prices

FACTOR = 10
REPEATS = 5


def report() -> str:
    keys = ("bytes", "seconds", "peak_bytes")
    rows = [
        (
            name.replace("_", " "),
            cost["bytes"] / 1e6,
            cost["seconds"],
            cost["peak_bytes"] / 1e6,
            *(cost.get(f"{key}_ratio", 1.0) for key in keys),
        )
        for name, cost in _measure().items()
    ]
    return table(("file", "MB", "s", "peak MB", "size ratio", "time ratio", "memory ratio"), rows)


def _measure() -> dict[str, Any]:
    """Bytes, seconds and peak bytes at each size, with each larger size's ratios to the first."""
    original = data_folder() / "data" / "sp500_esg" / "prices.csv"
    header, *rows = (line.split(",", 1) for line in original.read_text(encoding="utf-8").splitlines())
    with tempfile.TemporaryDirectory() as folder:
        paths = {"original": original}
        for name, lines in (("more_dates", _more_dates(header, rows)), ("more_assets", _more_assets(header, rows))):
            paths[name] = Path(folder) / f"{name}.csv"
            paths[name].write_text("\n".join(lines), encoding="utf-8")
        costs = {name: {"bytes": path.stat().st_size, "peak_bytes": _peak(path)} for name, path in paths.items()}
        # The sizes take turns, so that a busy spell of the machine slows them alike.
        rounds = [{name: _seconds(path) for name, path in paths.items()} for _ in range(REPEATS)]
    figures = {name: {**cost, "seconds": min(each[name] for each in rounds)} for name, cost in costs.items()}
    base = figures.pop("original")
    return {
        "original": base,
        **{name: cost | {f"{key}_ratio": cost[key] / base[key] for key in base} for name, cost in figures.items()},
    }


def _more_dates(header: list[str], rows: list[list[str]]) -> list[str]:
    first = dt.datetime(2000, 1, 1, tzinfo=dt.UTC)
    return [",".join(header), *(f"{first + dt.timedelta(days=i)},{row[1]}" for i, row in enumerate(rows * FACTOR))]


def _more_assets(header: list[str], rows: list[list[str]]) -> list[str]:
    names = [f"{name}{copy}" for copy in range(FACTOR) for name in header[1].split(",")]
    return [",".join([header[0], *names]), *(",".join([date, *[values] * FACTOR]) for date, values in rows)]


def _seconds(path: Path) -> float:
    start = time.process_time()
    read_prices(path)
    return time.process_time() - start


def _peak(path: Path) -> int:
    read_prices(path)  # so that imports are not counted
    tracemalloc.start()
    try:
        read_prices(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
