"""Find names that may be one asset under two spellings, as BRIX and BRIX.O are.

They are only ever pointed out, never joined: SAN is Santander, and SAN.PA is Sanofi.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator

_PARTS = re.compile(r"[^\W\d_]{2}(?=\d{4,}\b)|[^\W_]+")
"""Letters and digits between punctuation. The exchange in SH600000 is a part of its own."""

_SUFFIX = re.compile(r"(?<=\w)([.:/_-][a-z]{1,3}| [a-z]{2} equity| equity| [a-z]{2})$")

_MOST_PARTS = 12
"""A longer name is compared by this many of its first parts."""

_MATCHING_FORMS = (
    (("whole", "whole"),),  # BRK-B and BRK.B, 0700 and 700
    (("whole", "stem"), ("stem", "whole")),  # BRIX and BRIX.O
    (("whole", "start"), ("start", "whole")),  # Apple and Apple Inc.
    (("stem", "stem"),),  # BRIX.O and BRIX US Equity
    (("whole", "part"), ("part", "whole"), ("stem", "part"), ("part", "stem")),  # BRIX and NASDAQ:BRIX
)
"""The pairs of forms in which two names may agree, from the nearest."""


def near_misses(names: Iterable[str], labels: Iterable[str]) -> dict[str, list[str]]:
    """For each of ``names`` that has any, the ``labels`` that are nearest to it.

    A label counts only for the names that it is nearest to.
    """
    index: dict[tuple[str, str], list[str]] = {}
    for label in dict.fromkeys(labels):
        for form in set(_forms(label)):
            index.setdefault(form, []).append(label)
    found: dict[str, tuple[int, list[str]]] = {}
    for name in names:
        forms = list(_forms(name))
        for rank, pairs in enumerate(_MATCHING_FORMS):
            wanted = [(other, text) for own, other in pairs for kind, text in forms if kind == own]
            near = [label for form in wanted for label in index.get(form, ())]
            if near:
                found[name] = rank, list(dict.fromkeys(near))
                break
    best: dict[str, int] = {}
    for rank, near in found.values():
        best |= {label: min(rank, best.get(label, rank)) for label in near}
    nearest = {name: [label for label in near if best[label] == rank] for name, (rank, near) in found.items()}
    return {name: near for name, near in nearest.items() if near}


def _forms(name: str) -> Iterator[tuple[str, str]]:
    """The texts under which a name may be found, each with the way in which it stands for the name."""
    text = "".join(char for char in unicodedata.normalize("NFKD", name).casefold() if not unicodedata.combining(char))
    parts = _PARTS.findall(text)[:_MOST_PARTS]
    if not parts:
        return
    yield "whole", _joined(parts)
    if (stem := _SUFFIX.sub("", text)) != text:
        yield "stem", _joined(_PARTS.findall(stem))
    for end in range(1, len(parts)):
        yield "start", _joined(parts[:end])
    for place, part in enumerate(parts[1:], 1):
        is_suffix = stem != text and place >= len(_PARTS.findall(stem)) and not text.endswith(f":{part}")
        if not is_suffix and (len(part) > 2 or text.endswith(f":{part}")):
            yield "part", _joined([part])


def _joined(parts: list[str]) -> str:
    return "".join(parts).lstrip("0") or "0"


def described(near: dict[str, list[str]]) -> list[str]:
    """Near misses for a message, as in "'BRIX.O' for BRIX"."""
    return [f"{' or '.join(map(repr, labels[:3]))} for {name}" for name, labels in near.items()]
