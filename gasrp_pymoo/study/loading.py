"""Open a stored study."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gasrp_pymoo.errors import InputWarning
from gasrp_pymoo.study.analysing.fairness import unequal_terms_warnings
from gasrp_pymoo.study.analysing.own_indicators import settings_with
from gasrp_pymoo.study.outcome import Study
from gasrp_pymoo.study.planning.plan import chosen_indicators
from gasrp_pymoo.study.storing.folder import read_records, read_settings


def load_study(folder: str | PathLike[str], *, indicators: Sequence[Any] | Mapping[str, Any] | None = None) -> Study:
    """Open the folder of a study, finished or not. That needs neither its cases nor its algorithms.

    Args:
        folder: the ``out`` of ``compare``, or the ``--out`` of ``gasrp compare``. It is only read, so the study may
            still be running.
        indicators: others to score the runs by, as for ``compare``; by default those that the study last had.

    Returns:
        The ``Study`` of the runs that have ended.

    Raises:
        InputError: if the folder holds no study, or one in a later format.

    Warns:
        InputWarning: of a record that is damaged or is another study's, which is left out; and of runs that a version
            before 0.3.0 may have made on unequal terms.

    Example:
        >>> import tempfile
        >>> import gasrp_pymoo as gp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = gp.compare([gp.random_case(10).model], ["paper"], seeds=1, evaluations=40, out=folder)
        ...     load_study(folder)
        <Study: 1 of 1 runs finished>
    """
    settings = read_settings(Path(folder))
    records = read_records(Path(folder), settings)
    for message in unequal_terms_warnings(settings, records):
        warnings.warn(message, InputWarning, stacklevel=2)
    study = Study(settings, records)
    if indicators is None:
        return study
    return Study(settings_with(chosen_indicators(indicators, Path()), study._scored), records, study)
