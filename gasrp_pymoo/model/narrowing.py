"""Constraints and values that were stated for many assets, for a market that has only some of them."""

from collections.abc import Sequence
from dataclasses import replace

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.constraints import BOUND_KEYS, Constraints, Group
from gasrp_pymoo.model.notes import listed
from gasrp_pymoo.model.per_asset import AssetValues, PerAsset
from gasrp_pymoo.model.rebalance import Rebalance, named_holdings
from gasrp_pymoo.model.values import name_key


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

    def values(self, value: PerAsset, what: str) -> PerAsset:
        """A value for each asset, in a form that fits ``names``. An array has a value for each of ``all_names``."""
        given = AssetValues.parse(value, what)
        if given.form == "default":
            return given.without(self.is_gone).plain()
        return given.with_names(self.all_names).plain() if given.form == "array" else value

    def constraints(self, given: Constraints) -> Constraints:
        """The constraints, which may name an asset that is left out, but must not require it."""
        return replace(
            given,
            **{key: self.values(getattr(given, key), key) for key in BOUND_KEYS},
            exclude=self.assets(given.exclude),
            groups=[self._group(group) for group in given.groups],
            exposures=[
                replace(each, values=self.values(each.values, each.name or "values")) for each in given.exposures
            ],
        )

    def rebalance(self, given: Rebalance) -> Rebalance:
        """The holdings and costs. An asset that is held cannot be left out, as its weight would pass for cash."""
        held = named_holdings(given.holdings, self.all_names)
        if lost := [name for name in held if self.is_gone(name)]:
            raise InputError(
                f"holdings has {listed(lost)}, which the market dropped by drop, or for having no values. "
                "Keep each in the market, with exclude if it must be sold; or, if it is sold "
                "already, take it out of the holdings."
            )
        return replace(given, holdings=self.values(given.holdings, "holdings"), cost=self.values(given.cost, "cost"))

    def _group(self, group: Group) -> Group:
        if group.assets is not None:
            return replace(group, assets=self.assets(group.assets))
        return replace(group, by=self.values(group.by, group.name or "by"))
