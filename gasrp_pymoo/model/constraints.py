"""The hard constraints as the user states them (section 2.2)."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.values import PerAsset, name_key, whole


def _names(assets: Iterable[object], what: str) -> tuple[str, ...]:
    if isinstance(assets, str) or not isinstance(assets, Iterable):
        raise InputError(f"{what} is {assets!r}; give a list of names, such as [{str(assets)!r}].")
    names = tuple(str(name) for name in assets)
    seen = set()
    for name in names:
        if name_key(name) in seen:
            raise InputError(f"{what} names {name!r} twice; remove one.")
        seen.add(name_key(name))
    return names


def _check_counts(least: int, most: int | None, floor: int, prefix: str) -> None:
    whole(least, f"{prefix}min_assets", floor)
    if most is not None and whole(most, f"{prefix}max_assets", floor) < least:
        raise InputError(f"{prefix}min_assets = {least} is above max_assets = {most}; lower one or raise the other.")


@dataclass(frozen=True)
class Group:
    """A limit on how many of ``assets`` are held."""

    assets: Sequence[str]
    _: KW_ONLY
    min_assets: int = 0
    max_assets: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "assets", _names(self.assets, "A group's assets"))
        _check_counts(self.min_assets, self.max_assets, 0, "A group's ")
        if self.min_assets == 0 and self.max_assets is None:
            raise InputError(f"The group of {', '.join(self.assets)} sets no limit; give min_assets or max_assets.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """What every portfolio must meet.

    Attributes:
        min_assets: m, the least number of assets held.
        max_assets: M, the greatest; ``None`` for no limit.
        min_weight: l, the least weight of an asset that is held, as a fraction. It may be a number, an array in the
            market's order, a Series or mapping by asset, or ``{"default": x, "assets": {name: y}}``.
        max_weight: u, the greatest, in the same forms.
        require: assets that every portfolio holds.
        exclude: assets that none holds.
        groups: limits on the count held from sets of assets.
    """

    min_assets: int = 1
    max_assets: int | None = None
    min_weight: PerAsset = 0.0
    max_weight: PerAsset = 1.0
    require: Sequence[str] = ()
    exclude: Sequence[str] = ()
    groups: Sequence[Group] = ()

    def __post_init__(self) -> None:
        _check_counts(self.min_assets, self.max_assets, 1, "")
        for key in ("require", "exclude"):
            object.__setattr__(self, key, _names(getattr(self, key), key))
        for key in ("min_weight", "max_weight"):
            object.__setattr__(self, key, deepcopy(getattr(self, key)))
        if not isinstance(self.groups, Sequence) or not all(isinstance(group, Group) for group in self.groups):
            raise InputError("groups must be a list of Group(assets, min_assets=..., max_assets=...).")
        object.__setattr__(self, "groups", tuple(self.groups))
