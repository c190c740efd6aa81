"""Memory on large cases, growth with assets and with holdings, and two workers."""

from benchmarks.certificate import SECONDS, prove
from benchmarks.common import SEEDS, case_path, gain_of_two_workers, in_fresh_process, table

MEASURE = """
import re, time, gasrp_pymoo as gp
from benchmarks import fund_cases
gp.efficient_frontier(gp.demo_case().model)
model = {model}
start = time.perf_counter()
frontier = gp.efficient_frontier(model)
seconds = time.perf_counter() - start
print(seconds, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024, len(frontier.arcs))
"""
"""Prints the seconds of a warm run, the whole process's peak megabytes (on Linux), and the arcs found."""


def measure(model: str) -> list[float]:
    """``MEASURE`` for the model that this code gives."""
    return [float(word) for word in in_fresh_process(MEASURE.format(model=model)).split()]


def memory() -> str:
    names = ("nasdaq2196", "sp500_30")
    return table(("case", "peak MB"), [(n, measure(f"gp.load_case({str(case_path(n))!r}).model")[1]) for n in names])


def growth() -> str:
    sizes = [(assets, 10) for assets in (125, 250, 500, 1000, 2000, 4000)] + [(500, held) for held in (5, 20, 40)]
    figures = {size: measure(f"gp.random_case({size[0]}, max_assets={size[1]}).model") for size in sizes}
    base = figures[500, 10]
    rows = [(*size, int(arcs), s, s / base[0], mb, mb / base[1]) for size, (s, mb, arcs) in figures.items()]
    return table(("assets", "most held", "arcs", "s", "ratio", "peak MB", "ratio"), rows)


def two_workers() -> str:
    names = ("port4", "pard200_b", "nasdaq2196", "sp500_30")
    rows = [(f"the search of {name}", gain_of_two_workers(name, SEEDS[:1], turns=2)) for name in names]
    for name in ("port4", "sp90_mandate"):
        (one, first), (two, second) = (prove(name, SECONDS, workers=workers) for workers in (1, 2))
        assert first.certificate == second.certificate
        rows.append((f"the proof of {name}", one / two))
    return table(("work", "one worker's time over two workers'"), rows)
