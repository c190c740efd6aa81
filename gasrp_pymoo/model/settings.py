"""A model's constraints, resolved against its market: a flat list with a setting for each number that the user gave.

Every rule on what a constraint means is applied here, once. The arrays of the ``Universe`` and the stored ``Mandate``
are both built from the list, and a conflict is explained by leaving settings out of it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.errors import InputError
from gasrp_pymoo.model.constraints import EXPOSURE_KEYS, GROUP_KEYS, Constraints, Exposure, Group, limits_by_label
from gasrp_pymoo.model.notes import Note, counted, listed
from gasrp_pymoo.model.per_asset import fractions, labels_of, per_asset, title_of
from gasrp_pymoo.model.values import name_key, positions, suggestion

SAME_WEIGHT = 1e-12
"""Weights this near are equal: scaling a benchmark to sum to 1, or adding a deviation to it, leaves rounding."""


@dataclass(frozen=True, eq=False)
class Subject:
    """What limits apply to: a group, whose coefficients are 1 for its assets, or an exposure, with its values.

    Attributes:
        benchmark: ``coefficients @ x`` of the benchmark, if that has weights.
        partition: for a group that a label makes, the kind of label, such as "sector".
        covered: the share of the benchmark that has a label or a value, and that ``benchmark`` is taken over.
    """

    name: str
    coefficients: Floats
    benchmark: float | None
    partition: str | None = None
    covered: float = 1.0


@dataclass(frozen=True, eq=False)
class Setting:
    """One key of the constraints with its value.

    Attributes:
        subjects: the groups or the exposure that it limits. It has none if it limits the portfolio, or each asset.
        where: words that tell it from other settings of the same key.
        benchmark: for the ``max_deviation`` of each asset, the benchmark's weights.
    """

    key: str
    value: Any
    subjects: tuple[Subject, ...] = ()
    where: str = ""
    benchmark: Floats | None = None

    @property
    def must_hold(self) -> Bools:
        """For the ``max_deviation`` of each asset, the assets that the benchmark has more of than that."""
        assert self.benchmark is not None
        return np.asarray(exceeds_deviation(self.benchmark, self.value))

    @property
    def is_count(self) -> bool:
        """Whether it limits a number of assets."""
        return self.key.endswith("_assets")

    def range_of(self, subject: Subject) -> tuple[float, float]:
        """The least and the greatest total that it allows a subject."""
        benchmark = subject.benchmark or 0.0
        if self.key == "max_deviation":
            return benchmark - self.value, benchmark + self.value
        bound = self.value * benchmark if self.key.endswith("_ratio") else self.value
        return (bound, np.inf) if self.key.startswith("min") else (-np.inf, bound)


class ResolvedConstraints(NamedTuple):
    """Constraints once their names, labels and values have been joined to a market.

    Attributes:
        label_groups: a group for each label of every ``Group`` with ``by``, whether a setting limits it or not.
        notes: on the assets that lack a label or the value of an exposure.
    """

    settings: list[Setting]
    label_groups: list[Subject]
    notes: list[Note]


def exceeds_deviation(benchmark_weight: Any, max_deviation: Any) -> Any:
    """Whether an asset must be held, since a weight of 0 is too far from the benchmark's. It takes arrays too."""
    return benchmark_weight > max_deviation + SAME_WEIGHT


def resolve(
    constraints: Constraints, names: tuple[str, ...], benchmark: Floats | None, max_turnover: float | None
) -> ResolvedConstraints:
    """The constraints for a market of these assets. ``benchmark`` is its weights, if the model has any."""
    settings, label_groups, excluded = list[Setting](), list[Subject](), excluded_by(constraints, names)
    for number, group in enumerate(constraints.groups, 1):
        subjects = _group_subjects(group, number, names, benchmark, excluded)
        settings += _of_group(group, subjects)
        label_groups += subjects if group.by is not None else []
    for number, exposure in enumerate(constraints.exposures, 1):
        settings += _of_exposure(exposure, number, names, benchmark, excluded)
    if constraints.max_deviation is not None:
        deviations = fractions(constraints.max_deviation, names, "max_deviation")
        settings.append(Setting("max_deviation", deviations, where="for each asset", benchmark=benchmark))
    if benchmark is None and (relative := [each for each in settings if each.key.endswith(("_ratio", "_deviation"))]):
        raise InputError(
            f"{relative[0].key} {relative[0].where} is relative to the benchmark's weights, and the model has none. "
            "Give a benchmark with weights, which an index does not have, or state the limit as a plain number."
        )
    if max_turnover is not None:
        settings.append(Setting("max_turnover", max_turnover))
    settings += [Setting("require", _mask(constraints.require, names, "require")), Setting("exclude", excluded)]
    settings += [Setting(key, getattr(constraints, key)) for key in ("min_assets", "max_assets")]
    settings += [Setting(key, fractions(getattr(constraints, key), names, key)) for key in ("min_weight", "max_weight")]
    settings = [setting for setting in settings if setting.value is not None]
    return ResolvedConstraints(settings, label_groups, _notes_on_gaps(constraints, names, settings))


def portfolio_values(settings: Sequence[Setting]) -> dict[str, Any]:
    """By key, the values of the settings for the whole portfolio or for each asset, not for a group or an exposure."""
    return {setting.key: setting.value for setting in settings if not setting.subjects}


def deviation_in(settings: Sequence[Setting]) -> Setting | None:
    """The ``max_deviation`` of each asset, if it is among the settings."""
    return next((setting for setting in settings if setting.benchmark is not None), None)


def excluded_by(constraints: Constraints, names: Sequence[str]) -> Bools:
    """The assets that no portfolio may hold. They need no label, and no value of an exposure."""
    excluded = _mask(constraints.exclude, names, "exclude")
    for title, lacking in unscored_by(constraints, names).items():
        if wanted := [name for name in constraints.require if name_key(name) in set(map(name_key, lacking))]:
            raise InputError(
                f"require names {listed(wanted)}, which the exposure {title!r} has no value for; add one, or "
                "do not require it."
            )
        excluded |= np.isin(names, lacking)
    return excluded


def unscored_by(constraints: Constraints, names: Sequence[str]) -> dict[str, list[str]]:
    """By the name of each exposure whose ``unscored`` excludes some assets, those assets."""
    found: dict[str, list[str]] = {}
    for number, exposure in enumerate(constraints.exposures, 1):
        if exposure.unscored == "exclude":
            title = _exposure_title(exposure, number)
            values = per_asset(exposure.values, names, f"The exposure {title!r}", exempt=True)
            found.setdefault(title, []).extend(compress(names, np.isnan(values)))
    return {title: lacking for title, lacking in found.items() if lacking}


def _notes_on_gaps(constraints: Constraints, names: Sequence[str], settings: Sequence[Setting]) -> list[Note]:
    """What became of the assets that lack a label or the value of an exposure."""
    texts = [
        f"Excluded {counted(len(lacking), 'asset')} with no value in the exposure {title!r}: {listed(lacking, 50)}."
        for title, lacking in unscored_by(constraints, names).items()
    ]
    shares = {each.partition or each.name: each.covered for setting in settings for each in setting.subjects}
    texts += [
        f"The benchmark's {title} is taken over the {share:.1%} of it that has a value."
        for title, share in shares.items()
        if share < 1
    ]
    return [Note("assumed", text) for text in texts]


def ranges(settings: Sequence[Setting], *, counts: bool) -> dict[Subject, tuple[float, float]]:
    """The range that all the settings together allow each subject: of its count, or else of its weighted total."""
    found: dict[Subject, tuple[float, float]] = {}
    for setting in settings:
        for subject in setting.subjects if setting.is_count == counts else ():
            (least, most), (low, high) = found.get(subject, (-np.inf, np.inf)), setting.range_of(subject)
            found[subject] = max(least, low), min(most, high)
    return found


def _group_subjects(
    group: Group, number: int, names: tuple[str, ...], benchmark: Floats | None, excluded: Bools
) -> list[Subject]:
    """The one group of a list of assets, or a group for each label. ``number`` stands in for a missing name."""
    title = group.name or title_of(group.by) or f"group {number}"
    if group.assets is not None:
        title = group.name or f"{title} ({', '.join(group.assets[:6])}{', ...' * (len(group.assets) > 6)})"
        return [_subject(title, _mask(group.assets, names, f"Group {number}"), np.ones(len(names), bool), benchmark)]
    labels = labels_of(group.by, names, title, excluded & ~excluded.all())
    return [_subject(label, labels == label, labels != "", benchmark, title) for label in sorted(set(labels) - {""})]


def _of_group(group: Group, subjects: list[Subject]) -> Iterator[Setting]:
    title = subjects[0].partition or subjects[0].name
    for key in GROUP_KEYS:
        (value, exceptions), rest = limits_by_label(group, key), {name_key(each.name): each for each in subjects}
        for label, own in exceptions.items():
            if name_key(label) not in rest:
                known = [subject.name for subject in subjects]
                remedy = suggestion(label, known, f"Correct it or remove it; the labels are {listed(known, 20)}.")
                raise InputError(f"{key} names {label!r}, which no asset of the market has as {title}. {remedy}")
            yield Setting(key, own, (rest.pop(name_key(label)),), f"for {label} of {title}")
        where = f"for the other labels of {title}" if exceptions else f"for each label of {title}"
        if rest and value is not None and (key, value) != ("min_assets", 0):
            yield Setting(key, value, tuple(rest.values()), where if group.assets is None else f"in {title}")


def _of_exposure(
    exposure: Exposure, number: int, names: tuple[str, ...], benchmark: Floats | None, excluded: Bools
) -> list[Setting]:
    title = _exposure_title(exposure, number)
    values = per_asset(exposure.values, names, f"The exposure {title!r}", excluded & ~excluded.all())
    known = ~np.isnan(values)
    subject = _subject(title, np.where(known, values, values[known].mean()), known, benchmark)
    return [
        Setting(key, getattr(exposure, key), (subject,), f"for {title}")
        for key in EXPOSURE_KEYS
        if getattr(exposure, key) is not None
    ]


def _exposure_title(exposure: Exposure, number: int) -> str:
    return exposure.name or title_of(exposure.values) or f"exposure {number}"


def _subject(name: str, values: Any, known: Bools, benchmark: Floats | None, partition: str | None = None) -> Subject:
    """``known`` has the assets that have a value. The others are never held, so their coefficients do not matter."""
    coefficients = np.asarray(values, dtype=float)
    if benchmark is None:
        return Subject(name, coefficients, None, partition)
    if not benchmark[known].any():
        raise InputError(f"No member of the benchmark has a value of {partition or name}; add their values.")
    average, covered = benchmark_average(coefficients, known, benchmark)
    return Subject(name, coefficients, average, partition, covered)


def benchmark_average(values: Floats, known: Bools, weights: Floats) -> tuple[float, float]:
    """The average of ``values`` over the part of a benchmark for which they are ``known``, and that part's share."""
    covered = 1 - float(weights[~known].sum())
    return float(values @ (weights * known)) / covered, covered


def _mask(assets: Sequence[str], names: Sequence[str], what: str) -> Bools:
    mask = np.zeros(len(names), dtype=bool)
    mask[positions(assets, names, what)] = True
    return mask
