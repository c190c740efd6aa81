"""Today's code against release 1, which is taken from the repository's history."""

import json
import subprocess
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

from benchmarks.common import data_folder, in_fresh_process, table, times

RELEASE_1 = "bad50c8"

ROOT = Path(__file__).parents[1]

MEASURE = """
import sys
sys.path.insert(0, {root!r})
import json, statistics, time, warnings
import gasrp_pymoo as gp
assert gp.__file__.startswith({root!r})
warnings.simplefilter("ignore")
data = {data!r}

def timed(work, *arguments, **settings):
    start = time.perf_counter()
    answer = work(*arguments, **settings)
    return time.perf_counter() - start, answer

toy = gp.random_case(40)
gp.solve(toy.model, toy.goal, toy.preferences)
figures = {{}}
for name in ("port2", "port4", "port5", "sp476_k10", "pard200_c"):
    model = gp.load_case(f"{{data}}/cases/{{name}}.toml").model
    figures[name] = statistics.median(timed(gp.efficient_frontier, model, seed=seed)[0] for seed in (1, 2, 3))
print(json.dumps(figures))
"""
"""Prints the seconds of STEP 1 on plain models."""


def _measure(root: Path | str) -> dict[str, float]:
    return json.loads(in_fresh_process(MEASURE.format(root=str(root), data=str(data_folder()))))


def comparison() -> str:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        before = _measure(folder)
    rows = [(name, before[name], seconds, times(before[name] / seconds)) for name, seconds in _measure(ROOT).items()]
    return table(("case", "release 1, s", "now, s", "ratio"), rows)
