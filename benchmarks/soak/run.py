"""Run the soak on several processes, and print each seed that disagrees or misses as soon as it is known."""

import sys

import numpy as np

from benchmarks.common import table
from benchmarks.soak.claims import disagreements
from benchmarks.soak.misses import SEEDS, misses
from gasrp_pymoo._jit.ahead import prepare
from gasrp_pymoo._jit.catalogue import FEATURES
from gasrp_pymoo.algorithms.pool import process_pool

MISSES = (1e-4, 1e-2, 1e-1)
"""The shares of variance by which runs are counted as too high."""


def report(models: int, markets: int, first: int, workers: int) -> str:
    """Both tables. If any model disagrees, they are printed and the command fails."""
    prepare(FEATURES, workers)
    failed, found = 0, []
    with process_pool(workers) as pool:
        for lines in pool.map(disagreements, range(first, first + models), chunksize=10):
            failed += bool(lines)
            for line in lines:
                print(line, flush=True)
        for seed, each in enumerate(pool.map(misses, range(first, first + markets)), first):
            found.append(each)
            if max(each.excesses) > MISSES[0]:
                excesses = ", ".join(f"{excess:.2%}" for excess in each.excesses)
                print(f"market {seed} ({', '.join(each.features)}): too high by {excesses}", flush=True)
    excesses = np.array([each.excesses for each in found])
    counts = [
        markets,
        sum(each.proved for each in found),
        markets * len(SEEDS),
        *((excesses > m).sum() for m in MISSES),
    ]
    text = "\n\n".join(
        [
            table(("small models", "first seed", "that disagree"), [(models, first, failed)]),
            table(("markets", "proved", "runs", *(f"over {miss:.2%} too high" for miss in MISSES)), [counts]),
        ]
    )
    if failed:
        sys.exit(text)
    return text
