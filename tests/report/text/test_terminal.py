import re
import tomllib

import pytest
from rich.cells import cell_len

import gasrp_pymoo as gp
from gasrp_pymoo.ordering.order_list import Order, OrderList
from gasrp_pymoo.report.text import order_tables
from gasrp_pymoo.report.text.numbers import Scale
from gasrp_pymoo.report.text.suggested_preferences import preferences_block
from gasrp_pymoo.report.text.terminal import result_text
from tests.report import samples


def numbers(text):
    return sorted(re.findall(r"\d+\.\d+%?", text))


def test_a_portfolio_shows_its_parts_its_weights_and_what_it_gives_up():
    text = " ".join(result_text(samples.result(), width=120).split())
    assert "1 0.8000 0.2600 0.1800 17.00 1.000 0.600 0.850" in text
    assert "B 60.0% 62.5% -" in text
    assert "gives up 0.0216 of return (0.2600 against 0.2816) and scores 17.00 against 21.50, where lower is" in text
    assert "dropped: Three dates." in text
    assert "Few periods" not in text


@pytest.mark.parametrize("width", [30, 45, 80])
def test_a_narrow_terminal_loses_no_number(width):
    result = samples.result(samples.AWKWARD_NAMES)
    text = result_text(result, width=width, arcs=True)
    assert max(map(cell_len, text.splitlines())) <= width
    assert numbers(text) == numbers(result_text(result, width=500, arcs=True))


def test_names_stay_text():
    text = result_text(samples.result(samples.AWKWARD_NAMES), width=120)
    assert all(name in text for name in samples.AWKWARD_NAMES)


def test_what_a_terminal_cannot_show_is_escaped_and_stays_aligned():
    text = result_text(samples.result(("é", "\x1b[2J", "日", "D", "E")), width=120, encoding="latin-1")
    [table] = [block for block in text.split("\n\n") if block.startswith("asset")]
    assert [line.split()[0] for line in table.splitlines()] == ["asset", r"\x1b[2J", "D", r"\u65e5", "é", "E"]
    assert len(set(map(len, table.splitlines()))) == 1


def test_a_long_frontier_is_sampled_and_ends_with_its_range_and_preferences():
    frontier = samples.large()
    text = result_text(gp.Result(frontier), width=120)
    assert "24 of 1,000 arcs" in text
    assert "Return:   0.00000 to 0.02000" in text
    assert text.endswith(preferences_block(frontier))


@pytest.mark.parametrize(
    "frontier", [samples.frontier(), samples.large(), samples.one_point(), samples.one_point(-3e-7, 4e6)]
)
def test_the_suggested_targets_are_met_by_an_efficient_portfolio(frontier):
    wish = gp.Preferences(**tomllib.loads(preferences_block(frontier))["preferences"])
    assert frontier.risk_at(wish.target_return) <= wish.target_risk
    assert min(wish.return_tolerance, wish.risk_tolerance) > 0


@pytest.mark.parametrize(
    ("values", "written"),
    [
        ([0.0997, 0.3605], "0.0997"),
        ([0.000123, 0.002], "0.000123"),
        ([0.00712, 1.48], "0.00712"),
        ([1147.4, 1500], "1147"),
        ([1.00001, 1.0002], "1.00001"),
        ([-1e-12, 1], "0.000"),
        ([0.0], "0.000"),
    ],
)
def test_decimals_suit_the_values(values, written):
    assert Scale.of(values)(values[0]) == written


@pytest.mark.parametrize(("price", "shown"), [(1234.5, "1,234.50"), (0.0123, "0.0123"), (0.00003, "0.0000300")])
def test_a_price_never_reads_as_zero(price, shown):
    found = OrderList([Order("A", price, 0, 10, 10)], 1, 0, 0, 0, {"A": 1}, {"A": 1}, {}, {}, [])
    assert order_tables.orders(found, "#1").rows[0].cells[2] == shown
