"""A user's own indicators. Their values are stored with the settings, so that a folder opens without the code."""

import math
import warnings
from collections.abc import Sequence

from gasrp_pymoo.errors import InputWarning
from gasrp_pymoo.study.analysing.scored_runs import ScoredRuns
from gasrp_pymoo.study.analysing.scores import rounded
from gasrp_pymoo.study.planning.indicators import StudyIndicator
from gasrp_pymoo.study.storing.records import Settings


def settings_with(indicators: Sequence[StudyIndicator], scored: ScoredRuns) -> Settings:
    """The study's settings with these indicators, and with the values of the user's own for each finished run."""
    stored = []
    for indicator in indicators:
        values = None if indicator.function is None else _values(indicator, scored)
        stored.append(indicator.settings.model_copy(update={"values": values}))
    return scored.settings.model_copy(update={"indicators": stored})


def _values(indicator: StudyIndicator, scored: ScoredRuns) -> dict[str, float]:
    """By the stem of each run. A run on which the function fails is left out, with a warning."""
    assert indicator.function is not None
    values, faults = {}, []
    for key in scored.finished:
        try:
            value = float(indicator.function(scored.frontier(key), scored.scorers[key.case].reference))
            if not math.isfinite(value):
                raise ValueError(f"it gave {value}")
            values[key.stem] = rounded(value)
        except Exception as error:
            case, algorithm, seed = scored.names(key)
            faults.append(f"{algorithm} on {case}, seed {seed}: {type(error).__name__}: {error}")
    if faults:
        warnings.warn(
            f"The indicator {indicator.settings.name!r} has no value for {len(faults)} of {len(scored.finished)} runs, "
            f"which its statistics leave out. First: {faults[0]}",
            InputWarning,
            stacklevel=4,
        )
    return values
