"""One real study: every algorithm on port1 to port5, against certified frontiers."""

import os
import tempfile

import gasrp_pymoo as gp
from benchmarks.common import PORTS, case, table
from gasrp_pymoo.algorithms.catalogue import NAMES

ALGORITHMS = (*NAMES, "smsemoa+search")
SEEDS, EVALUATIONS = 11, 4000


def ports() -> str:
    cases = {
        name: {"case": case(name), "reference": gp.efficient_frontier(case(name).model, certify=600)} for name in PORTS
    }
    with tempfile.TemporaryDirectory() as folder:
        study = gp.compare(
            cases,
            ALGORITHMS,
            seeds=SEEDS,
            evaluations=EVALUATIONS,
            tracer="compiled",
            out=folder,
            workers=os.cpu_count(),
        )
    assert study.failures.empty
    gaps = study.runs.groupby(["algorithm", "case"])["area_gap"]
    spread = gaps.median().map("{:.3f}".format) + (gaps.quantile(0.75) - gaps.quantile(0.25)).map(" ({:.3f})".format)
    ranks = study.ranks().query("indicator == 'area_gap'").set_index("algorithm").sort_values("mean_rank")
    wins = study.pairwise().query("indicator == 'area_gap'")["better"].value_counts()
    medians = study.runs.groupby("algorithm")[["igd_plus", "seconds"]].median()
    rows = [
        (
            name,
            *spread[name][list(PORTS)],
            rank,
            wins.get(name, 0),
            f"{medians.igd_plus[name]:.4f}",
            medians.seconds[name],
        )
        for name, rank in ranks["mean_rank"].items()
    ]
    header = ("algorithm", *PORTS, "mean rank", "pairs won", "median IGD+", "median s")
    return f"{table(header, rows)}\n\nFriedman p = {ranks['p_value'].iloc[0]:.0e}"
