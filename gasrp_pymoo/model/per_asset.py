"""A value for each asset, in every form that a user may give one. Only this module recognises the forms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Literal

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.near_misses import described, near_misses
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.values import first_true, is_missing, name_key, named_items, number, positions

PerAsset = Any
"""A number, an array in the market's order, a Series or mapping by asset, or ``{"default": x, "assets": {...}}``."""

DEFAULT_FORM = '{"default": x, "assets": {name: y}}'
"""For messages."""

_GIVE_ALL = "give one for every asset, or leave those out."


@dataclass(frozen=True, eq=False)
class AssetValues:
    """A ``PerAsset`` whose form has been recognised. The values themselves are not checked, and may be of any type.

    Attributes:
        what: the words that name it in a message.
        form: "single" has only a ``default``, "array" only ``ordered``, and "named" only ``named``. The form "default"
            has a ``default``, with its exceptions in ``named``.
    """

    what: str
    form: Literal["single", "array", "named", "default"]
    default: Any = None
    named: dict[str, Any] = field(default_factory=dict)
    ordered: tuple[Any, ...] = ()

    @staticmethod
    def parse(value: PerAsset, what: str) -> "AssetValues":
        """Recognise the form. Refuses a DataFrame, and a name that is blank or repeated."""
        if isinstance(value, AssetValues):
            return value
        if _has_default(value):
            return AssetValues(
                what, "default", value["default"], named_items(value.get("assets", {}), f"{what}.assets")
            )
        if hasattr(value, "items"):
            return AssetValues(what, "named", named=named_items(value, what))
        if is_table(value):
            return AssetValues(what, "array", ordered=tuple(value))
        return AssetValues(what, "single", value)

    def plain(self) -> PerAsset:
        """The same form as a user would write it, which is what public attributes hold."""
        with_default = {"default": self.default, "assets": self.named}
        return {"single": self.default, "array": self.ordered, "named": self.named, "default": with_default}[self.form]

    @property
    def has_default(self) -> bool:
        """Whether it gives a value to an asset that it does not list."""
        return self.form in ("single", "default")

    def stated(self) -> list[Any]:
        """All the values that it states, the default included and gaps left out."""
        return [value for value in (self.default, *self.named.values(), *self.ordered) if not is_missing(value)]

    def aligned(self, names: Sequence[str]) -> list[Any]:
        """The value of each of ``names``, or None where there is none.

        A table by name may list further assets. An exception to a default may not, as a misspelt name would go unseen.
        """
        if self.form == "array":
            if len(self.ordered) != len(names):
                raise InputError(
                    f"{self.what} has {len(self.ordered)} values for {len(names)} assets; give one for each."
                )
            return list(self.ordered)
        if not self.named:
            return [self.default] * len(names)
        if self.has_default:
            self.check_names(names)
        by_key = {name_key(name): value for name, value in self.named.items()}
        return [by_key.get(name_key(name), self.default) for name in names]

    def check_names(self, names: Sequence[str]) -> None:
        """Refuse an asset that it lists, and that is not among ``names``."""
        positions(self.named, names, self.what)

    def with_names(self, names: Sequence[str]) -> "AssetValues":
        """An array as a table by these names. The other forms need no order, and stay as they are."""
        if self.form != "array":
            return self
        return AssetValues(self.what, "named", named=dict(zip(names, self.aligned(names), strict=True)))

    def with_default(self, default: Any) -> "AssetValues":
        """A table by name as the exceptions to a default. The other forms have no use for one, and stay as they are."""
        return replace(self, form="default", default=default) if self.form == "named" else self

    def without(self, is_gone: Callable[[str], bool]) -> "AssetValues":
        """The values less those that are listed under some names."""
        return replace(self, named={name: value for name, value in self.named.items() if not is_gone(name)})

    def mapped(self, convert: Callable[[Any, str], Any], noun: str) -> "AssetValues":
        """The same form with each value converted. ``convert`` also gets words such as "The score of A"."""
        default = f"The {noun}" if self.form == "single" else f"The default {noun}"
        return replace(
            self,
            default=convert(self.default, default) if self.has_default else None,
            named={name: convert(value, f"The {noun} of {name}") for name, value in self.named.items()},
            ordered=tuple(convert(value, f"{noun.capitalize()} {i}") for i, value in enumerate(self.ordered, 1)),
        )


def _has_default(value: PerAsset) -> bool:
    return isinstance(value, Mapping) and "default" in value and set(value) <= {"default", "assets"}


def is_table(value: PerAsset) -> bool:
    """Whether ``value`` is anything but a single value for all assets."""
    return hasattr(value, "items") or isinstance(value, list | tuple) or np.ndim(value) > 0


def title_of(value: PerAsset) -> str | None:
    """The name of a Series, if ``value`` is one and has a name."""
    name = getattr(value, "name", None) if hasattr(value, "iloc") and value.ndim == 1 else None
    return None if name is None else str(name)


def filled(value: PerAsset, names: Sequence[str], default: float, what: str) -> PerAsset:
    """A table by name with ``default`` for those of ``names`` that it has no value for. Other forms stay unchanged."""
    if not names or (given := AssetValues.parse(value, what)).form != "named":
        return value
    known = {name: each for name, each in given.named.items() if not is_missing(each)}
    keys = set(map(name_key, known))
    return known | {name: default for name in names if name_key(name) not in keys}


def per_asset(
    value: PerAsset, names: Sequence[str], what: str, exempt: Bools | bool = False, remedy: str = _GIVE_ALL
) -> Floats:
    """One finite number for each of ``names``.

    An asset that is ``exempt`` may lack a value, and then has NaN. The error for any other ends with ``remedy``.
    """
    given = AssetValues.parse(value, what)
    if given.form == "single":
        return np.full(len(names), number(given.default, what))
    if given.form == "default":
        number(given.default, f"{what}.default")
    values = given.aligned(names)
    lacking = np.array([is_missing(each) for each in values], bool)
    if missing := list(compress(names, lacking & np.logical_not(exempt))):
        known = set(map(name_key, names))
        near = described(near_misses(missing, (name for name in given.named if name_key(name) not in known)))
        hint = f" It has {listed(near, 50)}; if those are the same assets, rename them." if near else ""
        raise InputError(f"{what} has no value for {listed(missing)}; {remedy}{hint}")
    entries = zip(names, values, strict=True)
    return np.array([np.nan if is_missing(each) else number(each, f"{what} of {name}") for name, each in entries])


def fractions(value: PerAsset, names: Sequence[str], what: str) -> Floats:
    """A fraction of the portfolio, from 0 to 1, for each of ``names``."""
    weights = per_asset(value, names, what)
    if fault := first_true((weights < 0) | (weights > 1)):
        weight = weights[fault]
        place = what if np.ptp(weights) == 0 else f"{what} of {names[fault[0]]}"
        remedy = f"for {weight:g}% write {weight / 100:g}" if weight > 1 else "short sales and rebates are not modelled"
        raise InputError(f"{place} is {weight:g}, but it must be a fraction from 0 to 1: {remedy}.")
    return weights


def labels_of(by: PerAsset, names: Sequence[str], what: str, exempt: Bools | bool = False) -> np.ndarray:
    """Each asset's label as text, which may be empty if it is ``exempt``. Case and spaces make no other label."""
    given = AssetValues.parse(by, what)
    is_misfit = given.form == "array" and (len(given.ordered) != len(names) or any(map(is_table, given.ordered)))
    if given.form == "single" or is_misfit:
        raise InputError(f"by must give a label for each of the {len(names)} assets, as a Series, a mapping or a list.")
    texts = [label_text(label) for label in given.aligned(names)]
    if missing := list(compress(names, np.array([not text for text in texts]) & np.logical_not(exempt))):
        raise InputError(f"{what} has no label for {listed(missing)}; {_GIVE_ALL}")
    spellings = {name_key(text): text for text in reversed(texts)}
    return np.array([spellings[name_key(text)] for text in texts], dtype=object)


def label_text(label: Any) -> str:
    """A label as text; empty for a gap. A code is the same as 10 and as 10.0, which pandas makes of it beside a gap."""
    if is_missing(label):
        return ""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label).strip()
