"""Tables and figures of a study whose runs are made up: straight frontiers, each a known step above the best."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import gasrp_pymoo as gp
from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.study import Study, figures
from gasrp_pymoo.study.analysing import tables
from gasrp_pymoo.study.analysing.latex import latex
from gasrp_pymoo.study.storing.records import Record, RunKey, Settings

STEPS = {"good": np.arange(9), "near": np.arange(9) + 0.5 * (-1) ** np.arange(9) + 0.5001, "poor_1": np.arange(20, 29)}
STEPS["near"][1::2] -= 0.001


def line(step):
    risk = 1 + step / 100
    return [(0, 1, risk**2, 2 * risk, 1)]


def made_up(steps, indicator="area_gap"):
    case = {"name": "c", "digest": "", "unconstrained": line(0), "reference": line(0)}
    seeds = list(range(len(next(iter(steps.values())))))
    settings = Settings(
        versions={},
        algorithms=[{"name": name, "digest": name} for name in steps],
        cases=[case],
        indicators=[{"name": indicator, "higher_is_better": indicator == "hypervolume"}],
        **{"evaluations": 10, "seconds": None, "tracer": "compiled", "seeds": seeds},
    )
    rest = {"versions": {}, "evaluations": 10, "seconds": 1, "snapshots": [], "portfolios": [], "equal_terms": True}
    runs = [(RunKey(0, place, seed), own[seed]) for place, own in enumerate(steps.values()) for seed in seeds]
    return Study(settings, {key: Record(frontier=line(step), **rest) for key, step in runs})


@pytest.fixture(scope="module")
def study():
    return made_up(STEPS)


def rows(latex):
    return dict(line.split(" & ") for line in latex.splitlines() if " & " in line)


def test_the_best_is_bold_and_marks_follow_the_tests(study):
    cells = rows(study.to_latex())
    assert cells["good"].startswith(r"\textbf{2.667 (2.7)} ")
    assert r"$^{\approx}$" in cells["near"]
    assert "$^{-}$" in cells[r"poor\_1"]
    cells = rows(study.to_latex("area_gap", against="poor_1"))
    assert ["$^{+}$" in cells[name] for name in ("good", "near", r"poor\_1")] == [True, True, False]


def test_a_bar_joins_only_the_algorithms_within_the_critical_difference(study):
    ax = study.plot_critical_difference(ax=Figure().subplots())
    (bar,) = (each.get_xdata() for each in ax.lines if each.get_gid() == "group")
    assert bar == pytest.approx([13 / 9, 14 / 9], abs=0.02)


def test_the_attainment_surface_is_the_median_runs(study):
    drawn = study.plot_attainment(ax=Figure().subplots()).lines[2]
    assert drawn.get_xdata() == pytest.approx(1.24 + drawn.get_ydata())
    drawn = study.plot_attainment(relative=True, ax=Figure().subplots()).lines[2]
    assert drawn.get_ydata() == pytest.approx(24 / (1 + drawn.get_xdata()))


def test_the_share_of_targets_is_drawn(study):
    ax = study.plot_targets(targets=[100, 1], ax=Figure().subplots())
    assert [each.get_ydata()[-1] for each in ax.lines] == pytest.approx([11 / 18, 11 / 18, 0.5])


def test_a_figure_of_the_users_own_is_not_overwritten(study, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "figures_of", lambda study: {"targets": lambda *args: None})
    figures.write_figures(study, tmp_path)
    (tmp_path / "targets.png").write_text("mine")
    with pytest.warns(gp.InputWarning, match="was not drawn by a study") as caught:
        figures.write_figures(study, tmp_path)
    assert (len(caught), (tmp_path / "targets.png").read_text()) == (1, "mine")


def test_an_unmarked_figure_is_replaced_only_if_0_1_0_could_have_drawn_it(study, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "figures_of", lambda study: {"boxes": lambda *args: None})
    Figure().savefig(path := tmp_path / "boxes.png")
    with pytest.warns(gp.InputWarning, match="was not drawn by a study"):
        figures.write_figures(study, tmp_path)
    Figure().savefig(path, dpi=110)
    figures.write_figures(study, tmp_path)
    assert b"gasrp-pymoo" in path.read_bytes()


def far_apart(algorithms, seeds):
    return made_up({f"a{k}": k + np.arange(seeds) / 100 for k in range(algorithms)})


@pytest.mark.parametrize(("algorithms", "enough"), [(2, 4), (3, 5), (5, 6), (8, 7)])
def test_too_few_seeds_are_named_exactly_where_winning_every_run_decides_nothing(algorithms, enough):
    few, remark = far_apart(algorithms, enough - 1), f"takes at least {enough} seeds"
    with pytest.warns(gp.InputWarning, match=remark):
        assert not few.pairwise()["better"].any()
    shown = tables.summary_tables(few._scored)
    for text in (
        tables.text(few._scored, Layout(200, "utf-8")),
        tables.markdown(few._scored, shown, []),
        latex(shown),
        few.to_latex(),
    ):
        assert remark in text
    with warnings.catch_warnings(action="error"):
        assert far_apart(algorithms, enough).pairwise()["better"].all()


def test_a_p_value_at_its_floor_is_a_bound():
    study = far_apart(7, 9)
    assert "≤ 5e-05" in tables.text(study._scored, Layout(200, "utf-8"))
    assert "<= 5e-05" in tables.text(study._scored, Layout(200, "cp1252"))
    assert r"$\leq$ $5\times10^{-5}$" in latex(tables.summary_tables(study._scored))
    assert "p ≤ 5e-05" in study.plot_critical_difference(ax=Figure().subplots()).get_title()
    assert "p = 0.0039" in far_apart(2, 9).plot_critical_difference(ax=Figure().subplots()).get_title()


def test_small_and_negative_numbers_are_set_as_mathematics():
    cells = rows(made_up({"1e-05": [-3e-5] * 4, "b": [-1.5e-5, 0, 0, 1.5e-5]}).to_latex())
    assert cells["1e-05"].startswith(r"\textbf{\boldmath $-2\times10^{-5}$ (0)}")
    assert cells["b"].startswith(r"0 ($5\times10^{-6}$)")


@pytest.mark.parametrize("indicator", ["area_gap", "igd_plus", "hypervolume"])
def test_boxes_stay_apart_beside_a_baseline_that_is_far_worse(indicator):
    spread = np.linspace(1, 1.5, 9)
    study = made_up({"tied": 0 * spread, "good": spread / 10, "fair": spread / 5, "baseline": 30 * spread}, indicator)
    ax = study.plot_boxes(ax=Figure().subplots())
    medians = study.runs.groupby("algorithm", sort=False)[indicator].median()
    heights = (ax.transData + ax.transAxes.inverted()).transform([(1, y) for y in medians])[:, 1]
    assert abs(np.diff(heights)).min() > 0.05
    assert 0 < heights.min() < heights.max() < 1
    assert made_up({"a": spread, "b": 3 * spread}).plot_boxes(ax=Figure().subplots()).get_yscale() == "linear"


def test_every_line_is_in_its_legend():
    study, figure = made_up({"_own": [1, 2], "_child": [1, 3], "b": [2, 3]}), Figure()
    figures.figures_of(study)["attainment"](study, ["c"], figure)
    for ax in (
        *figure.axes,
        study.plot_convergence(ax=Figure().subplots()),
        study.plot_targets(ax=Figure().subplots()),
    ):
        assert [text.get_text() for text in ax.get_legend().get_texts()] == [each.get_label() for each in ax.lines]
