import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import gasrp_pymoo as gp
from gasrp_pymoo.frontier.proof.certificate import Certificate, Interval
from tests.report import samples


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, label):
    [artist] = [child for child in ax.get_children() if child.get_label() == label]
    return artist


def test_the_frontier_is_exact_and_breaks_at_its_gaps(ax):
    frontier = samples.frontier()
    assert frontier.plot(ax=ax) is ax
    risks, returns = drawn(ax, "Efficient frontier").get_data()
    np.testing.assert_allclose(risks, frontier.risk_at(returns))
    assert returns[np.flatnonzero(np.isnan(returns)) - 1] == pytest.approx([0.2, 0.3, 0.4])
    assert [[0.3, 0.4]] in [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "o"]
    assert len(drawn(ax, "Subefficient").get_segments()) == 2


def test_the_box_and_the_portfolios_stand_where_they_belong(ax):
    result = samples.result()
    result.plot(ax=ax, zoom=True)
    assert drawn(ax, "Box").get_bbox().extents == pytest.approx([0.15, 0.23, 0.195, result.frontier.return_at(0.195)])
    assert drawn(ax, "Best found").get_xydata().tolist() == [[0.18, 0.26]]
    assert {text.get_text(): text.xy for text in ax.texts}["3"] == (0.19, 0.25)
    assert 0.14 < ax.get_xlim()[0] < 0.15


def test_portfolios_on_one_spot_share_a_label(ax):
    result = samples.result()
    best, second, _ = result.portfolios
    replace(result, portfolios=(best, best, best, second, best)).plot(ax=ax, zoom=True)
    assert [text.get_text() for text in ax.texts] == ["1-3, 5", "4"]


def test_a_box_out_of_reach_is_in_view(ax):
    samples.out_of_reach(0.9, 0.01).plot(ax=ax)
    assert ax.viewLim.contains(0.01, 0.9)
    assert ax.viewLim.contains(0.3, 0.4)


def test_the_band_runs_from_the_bound_to_the_frontier_where_nothing_is_proved(ax):
    samples.frontier(certificate=samples.PARTLY_PROVED).plot(ax=ax)
    band = drawn(ax, "Room for better").get_xy()
    assert sorted(set(band[band[:, 1] == band[:, 1].min(), 0])) == pytest.approx([0.1 / 1.1, 0.1])
    assert band[:, 1].max() == pytest.approx(0.2)
    proved = drawn(ax, "Proved").get_ydata()
    assert (np.nanmin(proved), np.nanmax(proved)) == pytest.approx((0.2, 0.3))


def test_the_band_keeps_its_place_when_the_frontier_leaves_the_view(ax):
    samples.result(certificate=Certificate((Interval(0.1, 0.4, 0.21),))).plot(ax=ax, zoom=True)
    band = drawn(ax, "Room for better").get_xy()
    top = band[:, 1].max()
    assert band[band[:, 1] == top, 0].min() == pytest.approx(samples.frontier().risk_at(top) / 1.1)


def test_without_a_bound_the_band_spans_every_risk(ax):
    samples.frontier(certificate=samples.UNBOUNDED).plot(ax=ax)
    band = drawn(ax, "Room for better").get_path()
    assert band.contains_points([(0.01, 0.35), (0.3, 0.44), (0.31, 0.35)]).tolist() == [True, True, False]
    assert ax.get_ylim()[1] > 0.45


def test_the_stack_holds_each_assets_weight(ax):
    frontier = samples.frontier()
    frontier.plot_holdings(ax=ax)
    names = [text.get_text() for text in ax.get_legend().get_texts()][::-1]
    heights = np.arange(0.0005, 1, 0.001)
    for r in (0.12, 0.22, 0.35):
        column = [(r, height) for height in heights]
        shares = [layer.get_paths()[0].contains_points(column).mean() for layer in ax.collections]
        assert shares == pytest.approx(frontier.weights_at(r)[names].tolist(), abs=0.002)


def test_many_assets_share_two_greys(ax):
    samples.large().plot_holdings(ax=ax)
    assert ax.get_legend().get_texts()[0].get_text() == "191 other assets"
    assert len(ax.collections) == 209
    assert len({tuple(band.get_facecolor()[0]) for band in ax.collections[18:]}) == 2


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_stay_text_in_the_legend(ax):
    samples.frontier(samples.AWKWARD_NAMES).plot_holdings(ax=ax)
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert {text.get_text() for text in ax.get_legend().get_texts()} == set(samples.AWKWARD_NAMES)


def test_the_trade_off_has_a_panel_for_score_return_and_risk(ax):
    result = samples.result()
    result.plot_trade_off(ax=ax)
    frame = result.trade_off()
    for panel, column in zip(ax.child_axes, ("score", "return", "risk"), strict=True):
        assert drawn(panel, "Best found").get_xydata().tolist() == frame[column].reset_index().to_numpy().tolist()


def test_plots_without_their_data_say_what_is_missing(ax):
    result = gp.Result(samples.frontier())
    with pytest.raises(gp.InputError, match="no trade-off"):
        result.plot_trade_off(ax=ax)
    with pytest.raises(gp.InputError, match="no box"):
        result.plot(ax=ax, zoom=True)


def test_without_axes_a_plot_opens_a_figure_of_its_own():
    figure = samples.result().plot().figure
    assert plt.fignum_exists(figure.number)
    plt.close(figure)
