"""Stored runs that may not have been made on equal terms with the others."""

from collections.abc import Iterator, Mapping
from typing import Any

from gasrp_pymoo.algorithms.catalogue import NAMES
from gasrp_pymoo.algorithms.step1 import SEARCH_SUFFIX
from gasrp_pymoo.study.storing.records import Record, Records, Settings


def unequal_terms_warnings(settings: Settings, records: Records) -> Iterator[str]:
    """A warning for each algorithm whose runs an earlier version may have favoured or held back."""
    for index, algorithm in enumerate(settings.algorithms):
        own = (record for key, record in records.items() if key.algorithm == index)
        count = sum(isinstance(record, Record) and not record.equal_terms for record in own)
        if count and not _is_stock(algorithm.stated):
            yield (
                f"A version before 0.3.0 made {count} of the runs of {algorithm.name!r}, perhaps on unequal terms: "
                "without the greatest return at the start, or with evaluations outside the budget. Do not rely on "
                f"tests against it. To make them again, delete runs/*-algorithm{index + 1}-* and resume the study."
            )


def _is_stock(stated: Any) -> bool:
    """Whether an entry is a named algorithm on compositions, with nothing but plain settings."""
    table = dict(stated) if isinstance(stated, Mapping) else {"algorithm": stated}
    named = str(table.get("algorithm")).removesuffix(SEARCH_SUFFIX) in NAMES
    plain = table.keys() <= {"name", "algorithm", "encoding", "search", "n_obj", "options"}
    has_objects = any(str(value).startswith("<") for value in table.get("options", {}).values())  # stated as <Type>
    return named and plain and not has_objects and table.get("encoding") != "weights"
