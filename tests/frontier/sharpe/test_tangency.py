import numpy as np
import pytest

import gasrp_pymoo as gp
from tests.mandates import STYLES, random_mandate
from tests.report import samples


@pytest.mark.parametrize(("seed", "style"), list(enumerate(STYLES)))
def test_no_point_of_a_dense_sample_has_a_greater_ratio(seed, style):
    mandate = random_mandate(seed, bounds="tight" if seed % 2 else "loose", style=style, n=5)
    frontier = gp.efficient_frontier(mandate.model, tracer="compiled", evaluations=60)
    shares = np.linspace(0, 1, 400)[:, None]
    ends = [[mandate.full(a.assets, x) for x in (a.weights_at_r_min, a.weights_at_r_max)] for a in frontier.arcs]
    X = np.vstack([first + shares * (last - first) for first, last in ends])

    def ratios(X, rate):
        return (mandate.net_return(X) - rate) / np.sqrt(((X @ mandate.covariance) * X).sum(axis=1))

    low, high = frontier.return_range
    rates = (low - 0.5 * mandate.scale, low - 0.01 * mandate.scale, (low + high) / 2 - 1e-4 * mandate.scale)
    for rate in [0] if frontier.mandate.relative else rates:
        best, sampled = ratios(frontier.max_sharpe(rate).to_numpy()[None], rate)[0], ratios(X, rate).max()
        assert sampled - 1e-9 * abs(sampled) <= best == pytest.approx(sampled, rel=1e-3)


def test_the_best_may_be_the_end_of_an_arc_or_an_isolated_point():
    frontier = samples.frontier()
    assert frontier.max_sharpe()[["B", "D"]].tolist() == [0.75, 0.25]
    assert frontier.max_sharpe(0.11)["E"] == 1
    assert frontier.max_sharpe(0.4)["E"] == 1
    with pytest.raises(gp.InputError, match=r"above the greatest return of 0\.4"):
        frontier.max_sharpe(0.41)
    with pytest.raises(gp.InputError, match="risk_free"):
        frontier.max_sharpe(float("nan"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_cash_is_best_only_where_it_beats_the_rate():
    market = gp.Market([0.02, 0.06, 0.1], np.diag([0.0, 0.01, 0.04]))
    frontier = gp.efficient_frontier(gp.Model(market), tracer="compiled")
    np.testing.assert_allclose(frontier.max_sharpe(0.01), [1, 0, 0], atol=1e-6)
    np.testing.assert_allclose(frontier.max_sharpe(0.02), [0, 2 / 3, 1 / 3], atol=1e-6)
    np.testing.assert_allclose(frontier.max_sharpe(0.03), np.array([0, 3, 1.75]) / 4.75, atol=1e-9)
    assert samples.one_point().max_sharpe().tolist() == [1]
