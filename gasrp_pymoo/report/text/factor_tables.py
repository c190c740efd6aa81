"""The tables of a factor model: the split of risk and the exposures, each with a column for every portfolio."""

from collections.abc import Mapping

from gasrp_pymoo.model.attribution import Attribution
from gasrp_pymoo.report.text.layout import Row, Table
from gasrp_pymoo.report.text.mandate_tables import Columns, whose
from gasrp_pymoo.report.text.numbers import Scale, Scales, percent
from gasrp_pymoo.report.text.units import Units
from gasrp_pymoo.result import Result

BRIEF = 5
"""How many factors the terminal and notebooks show."""


def of_factors(result: Result, columns: Columns, most: int | None = None) -> list[Table]:
    """The tables of the split of risk and of the exposures; none if the result has no factor model.

    With ``most``, only that many factors are shown: those that add most to the first portfolio's risk.
    """
    mandate = result.frontier.mandate
    if mandate is None or mandate.factor_model is None:
        return []
    found = {heading: mandate.attribution_of(weights) for heading, weights in columns.items()}
    is_active = mandate.relative and mandate.benchmark_weights is not None
    return [_split(result, found, "tracking error" if is_active else "risk"), _exposures(result, found, most)]


def _split(result: Result, found: Mapping[str, Attribution], risk: str) -> Table:
    parts = [(each.factor_risk, each.specific_risk) for each in found.values()]
    totals = [(common**2 + specific**2) ** 0.5 for common, specific in parts]
    units = Units.of(result.frontier)
    write = Scales.of(result).risk if risk == units.risk else Scale.of(totals, as_percent=units.yearly)
    shares = (percent(sum(factor.share for factor in each.factors)) for each in found.values())
    rows = [
        Row(["from factors", *(write(common) for common, _ in parts)]),
        Row(["specific", *(write(specific) for _, specific in parts)]),
        Row(["together", *map(write, totals)], marked=True),
        Row(["factors' share of variance", *shares]),
    ]
    footnote = "This is the portfolio's own risk, as the index has no weights to split." * (risk != units.risk)
    return Table(Row([risk, *found]), rows, footnote, f"Sources of {risk}{whose(result)}")


def _exposures(result: Result, found: Mapping[str, Attribution], most: int | None) -> Table:
    by_factor = list(zip(*(each.factors for each in found.values()), strict=True))
    shown, footnote = by_factor, ""
    if most is not None and len(by_factor) > most:
        shown = sorted(by_factor, key=lambda row: -abs(row[0].share))[:most]
        footnote = (
            f"The {most} of {len(by_factor)} factors that add most to the risk of the first portfolio; the saved "
            "report.html has them all."
        )
    is_active, rows = by_factor[0][0].active is not None, []
    write = Scale.of([max(abs(x or 0.0) for row in by_factor for each in row for x in (each.exposure, each.benchmark))])
    for row in shown:
        own = [write(row[0].benchmark or 0.0)] * is_active
        rows.append(Row([row[0].name, *own, *(write(each.exposure - (each.benchmark or 0)) for each in row)]))
    caption = (
        f"Active exposures{whose(result)} (portfolio less benchmark)" if is_active else f"Exposures{whose(result)}"
    )
    return Table(Row(["factor", *["benchmark"] * is_active, *found]), rows, footnote, caption)
