"""Load a case file."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gasrp_pymoo.model.constraints import Constraints, Group
from gasrp_pymoo.model.goal import Goal
from gasrp_pymoo.model.market import Market
from gasrp_pymoo.model.model import Model
from gasrp_pymoo.model.notes import Note
from gasrp_pymoo.model.preferences import Preferences


@dataclass(frozen=True)
class Case:
    """One problem, with a record of what was read, dropped and assumed."""

    model: Model
    goal: Goal | None = None
    preferences: Preferences | None = None
    notes: tuple[Note, ...] = ()


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a case file and the tables it names."""
    import pandas as pd

    folder = Path(path).parent
    spec = tomllib.loads(Path(path).read_text(encoding="utf-8"))

    def table(name: str) -> Any:
        return pd.read_csv(folder / name, index_col=0, keep_default_na=False)

    def value(v: Any) -> Any:
        return table(v["file"])[v["column"]].to_dict() if isinstance(v, dict) and "file" in v else v

    source = spec["market"]
    if "orlib" in source:
        numbers = np.array((folder / source["orlib"]).read_text().split(), float)
        n = int(numbers[0])
        mean, deviation = numbers[1 : 1 + 2 * n].reshape(n, 2).T
        covariance = np.eye(n)
        for i, j, rho in numbers[1 + 2 * n :].reshape(-1, 3):
            covariance[int(i) - 1, int(j) - 1] = covariance[int(j) - 1, int(i) - 1] = rho
        names, covariance = None, covariance * np.outer(deviation, deviation)
    elif "covariance" in source:
        frame, means = table(source["covariance"]), value(source["mean"])
        names, mean, covariance = list(frame), np.array([means[name] for name in frame]), frame.to_numpy()
    else:
        frame = table(source["prices"]).pct_change().iloc[1:] if "prices" in source else table(source["returns"])
        names, mean, covariance = list(frame), frame.mean().to_numpy(), frame.cov().to_numpy()
    periods = source.get("periods_per_year", 1)
    market = Market(mean * periods, covariance * periods, names=names)
    limits = {key: value(v) for key, v in spec.get("constraints", {}).items()}
    limits["groups"] = [Group(**group) for group in limits.get("groups", [])]
    return Case(
        Model(market, Constraints(**limits)),
        Goal(**{key: value(v) for key, v in spec["goal"].items()}) if "goal" in spec else None,
        Preferences(**spec["preferences"]) if "preferences" in spec else None,
    )
