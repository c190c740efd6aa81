import numpy as np
import pandas as pd

import gasrp_pymoo as gp

LIMITS = gp.Constraints(max_assets=3, min_weight=0.1, max_weight=0.7)
QUICK = {"window": 24, "every": 12, "tracer": "compiled", "evaluations": 40}


def monthly(periods=60, assets=6, seed=1):
    """Returns from January 2018. With QUICK, the choices fall at the ends of 2019, 2020 and 2021."""
    rng = np.random.default_rng(seed)
    values = rng.normal(0.006, 0.02, (periods, 1)) + rng.normal(0.004, 0.04, (periods, assets))
    return pd.DataFrame(
        values, pd.date_range("2018-01-31", periods=periods, freq="ME", name="date"), list("ABCDEFGH")[:assets]
    )


def run(returns=None, *, settings=None, **terms):
    terms = {"constraints": LIMITS, "periods_per_year": 12} | terms
    case = gp.DatedCase(returns=monthly() if returns is None else returns, **terms)
    return gp.backtest(case, **QUICK | {"position": 0.4} | (settings or {}))


def case_in(folder, text, **tables):
    """A case file and its tables. Without ``returns``, the market has three assets."""
    for name, table in ({"returns": monthly(assets=3)} | tables).items():
        table.to_csv(folder / f"{name}.csv")
    (folder / "case.toml").write_text('[market]\nreturns = "returns.csv"\nperiods_per_year = 12\n' + text)
    return folder / "case.toml"


def weights_of(test, strategy):
    return test.weights.xs(strategy, level="strategy")


def warnings_of(test):
    return " ".join(note.text for note in test.notes if note.kind == "warning")
