"""Run the soak on several processes, and print each seed that disagrees or misses as soon as it is known."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from benchmarks.common import table
from benchmarks.soak.claims import MISS, Verdict, verdict
from benchmarks.soak.misses import Misses, misses
from gasrp_pymoo._jit.ahead import prepare
from gasrp_pymoo._jit.catalogue import FEATURES
from gasrp_pymoo.algorithms.pool import process_pool

EXCESSES = (1e-4, 1e-2, 1e-1)
"""The shares of variance by which runs are counted as too high."""


def report(models: int, markets: int, first: int, workers: int) -> str:
    """Both tables. If any model disagrees, they are printed and the command fails."""
    prepare(FEATURES, workers)
    with process_pool(workers) as pool:
        verdicts = list(_verdicts(pool, range(first, first + models)))
        found = list(_misses(pool, range(first, first + markets)))
    failed, shortfalls = sum(bool(each.disagreements) for each in verdicts), [each.shortfall for each in verdicts]
    small = {"small models": models, "that disagree": failed}
    small[f"STEP 2 alone, over {MISS} too low"] = sum(shortfall > MISS for shortfall in shortfalls)
    small["at most"] = max(shortfalls, default=0.0)
    excesses = np.array([each.excesses for each in found])
    large = {"markets": markets, "proved": sum(each.proved for each in found), "runs": excesses.size}
    large |= {f"over {100 * excess:g}% too high": (excesses > excess).sum() for excess in EXCESSES}
    text = "\n\n".join(table(list(counts), [list(counts.values())]) for counts in (small, large))
    if failed:
        sys.exit(text)
    return text


def _verdicts(pool: Executor, seeds: range) -> Iterator[Verdict]:
    for seed, each in zip(seeds, pool.map(verdict, seeds, chunksize=10), strict=True):
        for line in each.disagreements:
            print(line, flush=True)
        if each.shortfall > MISS:
            print(f"seed {seed}: STEP 2 alone is {each.shortfall:.4f} too low", flush=True)
        yield each


def _misses(pool: Executor, seeds: range) -> Iterator[Misses]:
    for seed, each in zip(seeds, pool.map(misses, seeds), strict=True):
        if max(each.excesses) > EXCESSES[0]:
            excesses = ", ".join(f"{excess:.2%}" for excess in each.excesses)
            print(f"market {seed} ({', '.join(each.features)}): STEP 1 alone is too high by {excesses}", flush=True)
        yield each
