"""Constraints and values that were stated for many assets, for a market that has only some of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.constraints import BOUND_KEYS, Constraints, Group
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.rebalance import Rebalance, named_holdings
from gasrp_pymoo.model.values import PerAsset, has_default, name_key


class Narrowing:
    """From ``all_names`` to ``names``. What is said of the other assets is left out, but a wrong name stays."""

    def __init__(self, all_names: Sequence[str], names: Sequence[str]) -> None:
        self.all_names, self.names = all_names, names
        self._gone = set(map(name_key, all_names)) - set(map(name_key, names))

    def is_gone(self, name: object) -> bool:
        """Whether an asset is one of those left out."""
        return name_key(name) in self._gone

    def assets(self, assets: Sequence[str]) -> list[str]:
        """A list of names, less those left out."""
        return [name for name in assets if not self.is_gone(name)]

    def values(self, value: PerAsset) -> PerAsset:
        """A value for each asset, less the exceptions for those left out. An array gets the names of ``all_names``."""
        if has_default(value):
            special = {name: each for name, each in value.get("assets", {}).items() if not self.is_gone(name)}
            return {"default": value["default"], "assets": special}
        if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1:
            if len(value) != len(self.all_names):
                raise InputError(
                    f"An array has {len(value)} values for {len(self.all_names)} assets; give one for each."
                )
            return dict(zip(self.all_names, value, strict=True))
        return value

    def constraints(self, given: Constraints) -> Constraints:
        """The constraints, which may name an asset that is left out, but must not require it."""
        return replace(
            given,
            **{key: self.values(getattr(given, key)) for key in BOUND_KEYS},
            exclude=self.assets(given.exclude),
            groups=[self._group(group) for group in given.groups],
            exposures=[replace(each, values=self.values(each.values)) for each in given.exposures],
        )

    def rebalance(self, given: Rebalance) -> Rebalance:
        """The holdings and costs. An asset that is held cannot be left out, as its weight would pass for cash."""
        held = named_holdings(given.holdings if has_default(given.holdings) else self.values(given.holdings))
        if lost := [name for name in held if self.is_gone(name)]:
            raise InputError(
                f"holdings has {listed(lost)}, which the market dropped by drop, or for having no values. "
                "Keep each in the market, with exclude if it must be sold; or, if it is sold "
                "already, take it out of the holdings."
            )
        return replace(given, holdings=self.values(given.holdings), cost=self.values(given.cost))

    def _group(self, group: Group) -> Group:
        if group.assets is not None:
            return replace(group, assets=self.assets(group.assets))
        return replace(group, by=self.values(group.by))
