"""The hard constraints as the user states them (section 2.2), and the limits on weights of a real mandate."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.per_asset import PerAsset
from gasrp_pymoo.model.values import fraction, name_key, named_items, number, one_of, whole

PerGroup = Any
"""A number, or ``{"default": x, "groups": {label: y}}``, in which either key may be left out."""

BOUND_KEYS = ("min_weight", "max_weight", "max_deviation")
GROUP_KEYS = ("min_assets", "max_assets", "min_weight", "max_weight", "max_deviation")
GROUP_FLOORS = ("min_assets", "min_weight")
EXPOSURE_KEYS = ("min", "max", "min_ratio", "max_ratio")


def _names(assets: Iterable[object] | None, what: str) -> tuple[str, ...]:
    if isinstance(assets, str) or not isinstance(assets, Iterable):
        raise InputError(f"{what} is {assets!r}; give a list of names, such as [{str(assets)!r}].")
    names = tuple(str(name) for name in assets)
    seen = set()
    for name in names:
        if name_key(name) in seen:
            raise InputError(f"{what} names {name!r} twice; remove one.")
        seen.add(name_key(name))
    return names


def _check_order(holder: object, low: str, high: str, prefix: str) -> None:
    least, most = getattr(holder, low), getattr(holder, high)
    if isinstance(least, Real) and isinstance(most, Real) and float(least) > float(most):
        raise InputError(f"{prefix}{low} = {least} is above {high} = {most}; lower one or raise the other.")


def _per_group(value: PerGroup, what: str, check: Callable[[Any, str], Any], labelled: bool) -> PerGroup:
    """A checked copy of a group's limit."""
    if not hasattr(value, "items"):
        return None if value is None else check(value, what)
    if not labelled:
        raise InputError(f"{what} is a table, but a list of assets is one group. Give one number, or group with by.")
    if not isinstance(value, Mapping) or not value or not set(value) <= {"default", "groups"}:
        raise InputError(f"{what} must be a number, or {{ default = x, groups = {{ label = y }} }}.")
    special = named_items(value.get("groups", {}), f"{what}.groups")
    default = None if value.get("default") is None else check(value["default"], f"{what}.default")
    return {"default": default, "groups": {key: check(each, f"{what} of {key}") for key, each in special.items()}}


@dataclass(frozen=True)
class Group:
    """Limits on how many assets of a group are held, and on their total weight.

    Give either ``assets``, for one group, or ``by``, for a group for each label. With ``by`` a limit is one number for
    every group, or ``{"default": x, "groups": {label: y}}``.

    Args:
        assets: the names of the group's assets.
        by: a label for each asset of the market, such as its sector: a Series or mapping by asset, a list in the
            market's order, or ``{"default": label, "assets": {name: label}}``. Case and spaces make no other label,
            and an excluded asset needs none.
        min_assets: the least number of the group's assets that are held; 0 by default.
        max_assets: the greatest number held; no limit by default.
        min_weight: the least total weight of the group, as a fraction; no limit by default.
        max_weight: the greatest total weight, as a fraction; no limit by default.
        max_deviation: how far the total weight may be from the benchmark's, either way, as a fraction; no limit by
            default. It needs a benchmark with weights.
        name: what messages and reports call the group, or the kind of label. The default for ``by`` is the name of
            the Series.

    Raises:
        InputError: if it has both or neither of ``assets`` and ``by``, sets no limit, or has a limit out of range.

    Example:
        >>> sectors = {"A": "Energy", "B": "Banks", "C": "Banks", "D": "Health"}
        >>> group = Group(by=sectors, max_weight={"default": 0.6, "groups": {"Energy": 0.1}})
    """

    assets: Sequence[str] | None = None
    _: KW_ONLY
    by: PerAsset = None
    min_assets: PerGroup = 0
    max_assets: PerGroup = None
    min_weight: PerGroup = None
    max_weight: PerGroup = None
    max_deviation: PerGroup = None
    name: str | None = None

    def __post_init__(self) -> None:
        labelled = self.by is not None
        if labelled == (self.assets is not None):
            raise InputError("A group takes either assets, a list of names, or by, a label for each asset; give one.")
        if labelled:
            object.__setattr__(self, "by", deepcopy(self.by))
        else:
            object.__setattr__(self, "assets", _names(self.assets, "A group's assets"))
        for key in GROUP_KEYS:
            check = partial(whole, least=0) if key.endswith("assets") else fraction
            object.__setattr__(self, key, _per_group(getattr(self, key), f"A group's {key}", check, labelled))
        _check_order(self, "min_assets", "max_assets", "A group's ")
        _check_order(self, "min_weight", "max_weight", "A group's ")
        if not self.min_assets and all(getattr(self, key) is None for key in GROUP_KEYS[1:]):
            which = "The group of " + ", ".join(self.assets) if self.assets else "A group"
            raise InputError(f"{which} sets no limit; give min_assets or max_assets, or a limit on its weight.")


def limits_by_label(group: Group, key: str) -> tuple[Any, dict[str, Any]]:
    """One limit of a group: its value for the labels that it does not name, which may be None, and its exceptions."""
    limit = getattr(group, key)
    return (limit["default"], limit["groups"]) if isinstance(limit, Mapping) else (limit, {})


def without_labels(group: Group, labels: Collection[str]) -> Group:
    """The group less its exceptions for some labels."""
    gone, limits = set(map(name_key, labels)), dict[str, Any]()
    for key in GROUP_KEYS:
        default, exceptions = limits_by_label(group, key)
        if exceptions:
            kept = {label: value for label, value in exceptions.items() if name_key(label) not in gone}
            limits[key] = {"default": default, "groups": kept}
    return replace(group, **limits)


def floors_for(group: Group, label: str) -> list[str]:
    """The keys of those limits of a group that ask for some asset with this label to be held."""
    floors = []
    for key in GROUP_FLOORS:
        default, exceptions = limits_by_label(group, key)
        if {name_key(each): value for each, value in exceptions.items()}.get(name_key(label), default):
            floors.append(key)
    return floors


@dataclass(frozen=True, eq=False)
class Exposure:
    """A floor or a ceiling on the weighted average of a value, such as a score, carbon intensity or beta.

    Args:
        values: a number for each asset of the market: a Series or mapping by asset, an array in the market's order,
            or ``{"default": x, "assets": {name: y}}``.
        min: the least average, in the values' own units. This and the next three are None, for no limit, by default.
        max: the greatest average, in the same units.
        min_ratio: the least average, as a multiple of the benchmark's own. It needs a benchmark with weights.
        max_ratio: the greatest average, as such a multiple.
        name: what messages and reports call the value. The default is the name of the Series.
        unscored: what becomes of an asset without a value. "refuse", the default, raises an error unless the asset is
            excluded. "exclude" keeps it out of every portfolio, but not out of the benchmark, whose average is taken
            over the part of it that has values.

    Raises:
        InputError: if it sets no limit, or ``min`` is above ``max``.

    Example:
        >>> half_the_carbon = Exposure({"A": 900, "B": 15, "C": 20, "D": 60}, max_ratio=0.5, name="carbon intensity")
    """

    values: PerAsset
    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    min_ratio: float | None = None
    max_ratio: float | None = None
    name: str | None = None
    unscored: str = "refuse"

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", deepcopy(self.values))
        one_of(self.unscored, "An exposure's unscored", ("refuse", "exclude"))
        given = [key for key in EXPOSURE_KEYS if getattr(self, key) is not None]
        if not given:
            raise InputError("An exposure sets no limit; give min, max, min_ratio or max_ratio.")
        for key in given:
            object.__setattr__(self, key, number(getattr(self, key), f"An exposure's {key}"))
        _check_order(self, "min", "max", "An exposure's ")


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """What every portfolio must meet. Its weights sum to 1, and none is negative.

    Args:
        min_assets: the paper's m, the least number of assets held; 1 by default.
        max_assets: M, the greatest number held; no limit by default.
        min_weight: l, the buy-in: the least weight of an asset that is held, as a fraction; 0 by default. It may be a
            number, an array in the market's order, a Series or mapping by asset, or
            ``{"default": x, "assets": {name: y}}``.
        max_weight: u, the cap: the greatest weight of an asset, in the same forms; 1 by default.
        require: the names of assets that every portfolio holds; none by default.
        exclude: the names of assets that no portfolio holds; none by default. They stay in the market and in the
            benchmark, and need no score, label or value of an exposure.
        groups: a list of ``Group``, which limit the count and the weight held from sets of assets; none by default.
        exposures: a list of ``Exposure``, which limit weighted averages; none by default.
        max_deviation: how far each asset's weight may be from its weight in the benchmark, either way, in the forms of
            ``min_weight``; no limit by default. An asset that is not held counts with 0, so one with more than this in
            the benchmark must be held.

    Raises:
        InputError: if a count is not a whole number of at least 1, or a list is of the wrong kind. Names and values by
            asset are checked when a ``Model`` joins them to its market.

    Example:
        >>> constraints = Constraints(max_assets=3, min_weight=0.05, groups=[Group(["A", "B"], max_weight=0.5)])
    """

    min_assets: int = 1
    max_assets: int | None = None
    min_weight: PerAsset = 0.0
    max_weight: PerAsset = 1.0
    require: Sequence[str] = ()
    exclude: Sequence[str] = ()
    groups: Sequence[Group] = ()
    exposures: Sequence[Exposure] = ()
    max_deviation: PerAsset = None

    def __post_init__(self) -> None:
        whole(self.min_assets, "min_assets", 1)
        if self.max_assets is not None:
            whole(self.max_assets, "max_assets", 1)
        _check_order(self, "min_assets", "max_assets", "")
        for key in ("require", "exclude"):
            object.__setattr__(self, key, _names(getattr(self, key), key))
        for key in BOUND_KEYS:
            object.__setattr__(self, key, deepcopy(getattr(self, key)))
        for key, kind, example in (
            ("groups", Group, "assets, max_assets=..."),
            ("exposures", Exposure, "values, max=..."),
        ):
            given = getattr(self, key)
            if not isinstance(given, Sequence) or not all(isinstance(each, kind) for each in given):
                raise InputError(f"{key} must be a list of {kind.__name__}({example}).")
            object.__setattr__(self, key, tuple(given))
