"""Limits and values that were stated for a whole universe, for the assets that another program has selected from it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.errors import InputError, InputWarning
from gasrp_pymoo.model.account import Account
from gasrp_pymoo.model.benchmark import ITS_WEIGHTS, Benchmark
from gasrp_pymoo.model.constraints import GROUP_FLOORS, Constraints, Group, floors_for, without_labels
from gasrp_pymoo.model.narrowing import Narrowing
from gasrp_pymoo.model.near_misses import described, near_misses
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.per_asset import DEFAULT_FORM, AssetValues, is_table, label_text, labels_of, per_asset
from gasrp_pymoo.model.rebalance import weights_in
from gasrp_pymoo.model.values import is_missing, name_key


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
                unmet += [f"{key} in the group {title}" for key in GROUP_FLOORS if getattr(group, key)]
        if unmet:
            _warn(f"Their assets were left out of this fit, so these limits do not apply to it: {'; '.join(unmet)}.")
        return super().constraints(replace(given, require=self.assets(given.require), groups=groups))

    def benchmark(self, given: Benchmark) -> Benchmark:
        """The benchmark of the assets that are left, with a warning if that is another one."""
        stated = AssetValues.parse(given.weights, ITS_WEIGHTS)
        members = dict(zip(self.all_names, stated.without(self.is_absent).aligned(self.all_names), strict=True))
        members |= self.absent_in(stated)
        members = {name: x for name, x in members.items() if isinstance(x, Real) and float(x) > 0}
        if lost := {name: x for name, x in members.items() if self.is_gone(name)}:
            share = sum(lost.values()) / sum(members.values())
            _warn(
                f"The benchmark holds {listed(lost)}, which this fit leaves out. That is {100 * share:.3g}% of it, and "
                "its other weights were scaled up. Relative returns and limits refer to that rest; to avoid it, keep "
                "those assets and exclude them."
            )
        return replace(given, weights=self.values(given.weights, ITS_WEIGHTS))

    def parse(self, value: Any, what: str) -> AssetValues:
        """Holdings or costs as skfolio reads them, where None and an asset that is not named stand for 0.

        A Series that was made from a list counts as an array, and an ``Account`` as its weights.
        """
        if isinstance(value, Account):
            value = weights_in(value, what)
        elif hasattr(value, "iloc") and value.ndim == 1 and list(value.index) == (places := list(range(len(value)))):
            value = value if set(self.all_names) <= set(map(str, places)) else value.tolist()
        elif isinstance(value, np.ndarray):  # it may have no axes
            value = value.tolist()
        given = AssetValues.parse(0.0 if value is None else value, what)
        if "default" in given.named and "default" not in self._known:
            raise InputError(f"{what} has a default beside its assets; write {DEFAULT_FORM}.")
        if nested := [name for name, each in given.named.items() if is_table(each)]:
            raise InputError(
                f"{what} has no single number for {listed(nested)}; give a dict, a Series or {DEFAULT_FORM}."
            )
        return given.with_default(0.0)

    def absent_in(self, given: AssetValues, zeros: bool = False) -> dict[str, Any]:
        """The values of the assets outside ``all_names``. A value of 0 is listed only with ``zeros``."""
        absent = {name: each for name, each in given.named.items() if self.is_absent(name)}
        return {name: each for name, each in absent.items() if not is_missing(each) and (each or zeros)}

    def array(self, given: AssetValues) -> Floats:
        """The number of each of ``all_names``."""
        return per_asset(given.without(self.is_absent), self.all_names, given.what)

    def warn_of_misspellings(self) -> None:
        """Point out the absent names that may be other spellings of assets that are there."""
        if near := described(near_misses(self.absent, self.all_names)):
            _warn(f"Some names were taken for assets that were left out, but the data have {listed(near, 10)}.")

    def _with_labels_left(self, group: Group, unmet: list[str]) -> Group:
        """The group less its limits on labels that only assets which are left out have. Floors join ``unmet``."""
        what = group.name or "by"
        left = set(map(name_key, labels_of(self.values(group.by, what), self.names, what)))
        labels = {name_key(text): text for text in map(label_text, AssetValues.parse(group.by, what).stated())}
        gone = [label for key, label in labels.items() if key not in left]
        unmet += [f"{key} for {label}" for label in gone for key in floors_for(group, label)]
        return without_labels(group, gone)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
