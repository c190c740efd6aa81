"""Limits and values that were stated for a whole universe, for the assets that another program has selected from it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.benchmark import Benchmark
from gasrp_pymoo.model.constraints import GROUP_KEYS, Constraints, Group
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.near_misses import described, near_misses
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.settings import labels_of
from gasrp_pymoo.model.values import PerAsset, has_default, is_missing, name_key, per_asset

FLOORS = ("min_assets", "min_weight")


class Selection(Narrowing):
    """A Narrowing that does not know the universe, so that any name outside ``names`` counts as left out.

    That needs assets which are ``named``, and not just numbered by their places.

    Attributes:
        absent: the names that it was asked about, and that are not even among ``all_names``.
    """

    def __init__(self, all_names: Sequence[str], names: Sequence[str], named: bool = True) -> None:
        super().__init__(all_names, names)
        self.absent: dict[str, None] = {}
        self._known, self._named = set(map(name_key, all_names)), named

    def is_absent(self, name: object) -> bool:
        """Whether an asset is not among ``all_names``."""
        if absent := name_key(name) not in self._known:
            if not self._named:
                raise InputError(
                    f'A setting names {str(name)!r}, but X is an array, whose columns are "1" to "n". Give a '
                    'DataFrame; behind a pre-selection, call sklearn.set_config(transform_output="pandas").'
                )
            self.absent[str(name)] = None
        return absent

    def is_gone(self, name: object) -> bool:
        """Whether an asset is not among ``names``."""
        return self.is_absent(name) or super().is_gone(name)

    def constraints(self, given: Constraints) -> Constraints:
        """The constraints. One that only assets which are left out could meet is dropped, with a warning."""
        unmet = [f"require {name}" for name in given.require if self.is_gone(name)]
        groups = []
        for group in given.groups:
            if group.assets is None:
                groups.append(self._with_labels_left(group, unmet))
            elif self.assets(group.assets) or not group.assets:
                groups.append(group)
            else:
                title = group.name or listed(group.assets, 3)
                unmet += [f"{key} in the group {title}" for key in FLOORS if getattr(group, key)]
        if unmet:
            _warn(f"Their assets were left out of this fit, so these limits do not apply to it: {'; '.join(unmet)}.")
        return super().constraints(replace(given, require=self.assets(given.require), groups=groups))

    def benchmark(self, given: Benchmark) -> Benchmark:
        """The benchmark of the assets that are left, with a warning if that is another one."""
        stated = self.by_name(Narrowing(self.all_names, self.all_names).values(given.weights)) or {"assets": {}}
        held = {name: x for name, x in stated["assets"].items() if not is_missing(x) and x}
        if lost := {name: x for name, x in held.items() if self.is_gone(name)}:
            unnamed = set(map(name_key, self.all_names)) - set(map(name_key, stated["assets"]))
            share = sum(lost.values()) / (sum(held.values()) + stated["default"] * len(unnamed))
            _warn(
                f"The benchmark holds {listed(lost)}, which this fit leaves out. That is {100 * share:.3g}% of it, and "
                "its other weights were scaled up. Relative returns and limits refer to that rest; to avoid it, keep "
                "those assets and exclude them."
            )
        return replace(given, weights=self.values(given.weights))

    def by_name(self, value: Any) -> dict[str, Any] | None:
        """Values by asset as a default and its exceptions; None for a number or an array.

        An asset that is not named has 0, as in skfolio. A Series that was made from a list counts as an array.
        """
        if has_default(value):
            return {"default": value["default"], "assets": dict(value.get("assets", {}).items())}
        if not hasattr(value, "items"):
            return None
        places = list(range(len(value)))
        if hasattr(value, "iloc") and list(value.index) == places and not set(self.all_names) <= set(map(str, places)):
            return None
        return {"default": 0.0, "assets": dict(value.items())}

    def absent_in(self, value: Any, zeros: bool = False) -> dict[str, Any]:
        """What such values give to assets outside ``all_names``. A value of 0 is listed only with ``zeros``."""
        named = (self.by_name(value) or {}).get("assets", {})
        return {str(name): each for name, each in named.items() if self.is_absent(name) and (each or zeros)}

    def array(self, value: Any, what: str) -> Floats:
        """Such values, or a number, an array or None, for ``all_names`` asset."""
        if (given := self.by_name(value)) is None:
            return per_asset(0.0 if value is None else np.asarray(value).tolist(), self.all_names, what)
        form = '{"default": x, "assets": {name: y}}'
        if "default" in given["assets"] and "default" not in self._known:
            raise InputError(f"{what} has a default beside its assets; write {form}.")
        if nested := [str(name) for name, each in given["assets"].items() if _is_table(each)]:
            raise InputError(f"{what} has no single number for {listed(nested)}; give a dict, a Series or {form}.")
        kept = {name: each for name, each in given["assets"].items() if not self.is_absent(name)}
        return per_asset(given | {"assets": kept}, self.all_names, what)

    def warn_of_misspellings(self) -> None:
        """Point out the absent names that may be other spellings of assets that are there."""
        if near := described(near_misses(self.absent, self.all_names)):
            _warn(f"Some names were taken for assets that were left out, but the data have {listed(near, 10)}.")

    def _with_labels_left(self, group: Group, unmet: list[str]) -> Group:
        """Without its limits on labels that only assets which are left out have."""
        by = self.values(group.by)
        left = set(map(name_key, labels_of(by, tuple(self.names), group.name or "by")))
        gone = {key: label for label in _labels(group.by) if (key := _label_key(label)) not in left}
        for floor in FLOORS:
            unmet += [f"{floor} for {label}" for key, label in gone.items() if _limit_for(getattr(group, floor), key)]
        limits = {key: getattr(group, key) for key in GROUP_KEYS if isinstance(getattr(group, key), Mapping)}
        for key, limit in limits.items():
            kept = {label: value for label, value in limit["groups"].items() if name_key(label) not in gone}
            limits[key] = limit | {"groups": kept}
        return replace(group, **limits)


def _limit_for(limit: Any, key: str) -> Any:
    """What a group's limit is for the label with this key."""
    if not isinstance(limit, Mapping):
        return limit
    return next((value for label, value in limit["groups"].items() if name_key(label) == key), limit["default"])


def _is_table(value: Any) -> bool:
    return hasattr(value, "items") or np.ndim(value) > 0


def _labels(by: PerAsset) -> list[Any]:
    if has_default(by):
        return [by["default"], *by.get("assets", {}).values()]
    labels = [label for _, label in by.items()] if hasattr(by, "items") else by
    return [label for label in labels if not is_missing(label)]


def _label_key(label: Any) -> str:
    return name_key(int(label) if isinstance(label, float) and label.is_integer() else label)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
