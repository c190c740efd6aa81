"""explore.html in Chromium. What it shows is held against ``solve``, and against the mandate as Python reads it."""

import json
import re
import signal
from dataclasses import replace

import numpy as np
import pytest

import gasrp_pymoo as gp
from benchmarks.surface import random_investor
from gasrp_pymoo.cli import main
from gasrp_pymoo.report.explore import mesh
from gasrp_pymoo.report.text.mandate_tables import name_of
from tests.browser import chromium, chromium_path, number, opened
from tests.mandates import random_mandate

NAMES = ["</script><img src=x onerror=alert(1)>", "=1+1", 'A "B", C', "日本 & <b>Ö</b>", "$x$ {{ y }}", "<!--"]

CASE = """
[market]
mean = {{ file = "assets.csv", column = "mean" }}
covariance = "covariance.csv"
[constraints]
max_assets = 4
min_weight = 0.05
[goal]
scores = {{ file = "assets.csv", column = "risk score" }}
lower_is_better = true
weight = 0.6
{preferences}
"""


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    if chromium_path() is None:
        pytest.skip("needs Chromium on the PATH, or in GASRP_CHROMIUM")
    with chromium() as running:
        yield running


def written(page, folder):
    (folder / "explore.html").write_text(page, encoding="utf-8")
    return folder / "explore.html"


def run(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([*map(str, arguments), "--workers", "1"])
    return ending.value.code


def write_case(folder, preferences=""):
    import pandas as pd

    market = gp.random_case(6, max_assets=4).model.market
    pd.DataFrame({"mean": market.mean, "risk score": [12, 30, 25, 18, 40, 22]}, NAMES).to_csv(folder / "assets.csv")
    pd.DataFrame(market.covariance, NAMES, NAMES).to_csv(folder / "covariance.csv")
    (folder / "case.toml").write_text(CASE.format(preferences=preferences))
    return folder / "case.toml"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder of a case with awkward names, and of what ``gasrp surface`` wrote for it in out/."""
    folder = tmp_path_factory.mktemp("surface")
    case = write_case(folder, "[preferences]\ntarget_risk = 0.22\nefficiency_risk_tolerance = 0.05")
    assert run("surface", case, "--out", folder / "out") == 0
    return folder


def test_the_command_writes_a_page_a_result_and_a_report_without_scripts(made):
    surface = gp.load_result(made / "out").surface
    assert (surface.weight, surface.preferences.target_risk, surface.lower_is_better) == (0.6, 0.22, True)
    assert (made / "out" / "explore.html").stat().st_size < 8e6
    report = (made / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in report
    assert 'href="explore.html"' in report


def test_the_command_needs_a_goal_and_replaces_only_its_own_page(made, tmp_path, capsys):
    case = write_case(tmp_path)
    (tmp_path / "out").mkdir()
    written("<html>my own</html>", tmp_path / "out")
    assert run("surface", case, "--out", tmp_path / "out") == 2
    assert "explore.html is not a result's" in capsys.readouterr().err
    (tmp_path / "out" / "explore.html").write_bytes((made / "out" / "explore.html").read_bytes())
    assert run("surface", case, "--out", tmp_path / "out") == 0
    assert "score at most" in capsys.readouterr().out
    case.write_text(case.read_text().partition("[goal]")[0])
    assert run("surface", case, "--out", tmp_path / "out") == 2
    assert "has no [goal]" in capsys.readouterr().err


def test_its_lines_give_the_same_answer_in_solve_and_names_stay_text(browser, made, tmp_path):
    with opened(browser, made / "out" / "explore.html") as explorer:
        assert explorer.lines["preferences"]["efficiency_risk_tolerance"] == 0.05
        explorer.type(weight=0.9, risk_tolerance=0.03)
        lines, figures, names = explorer["lines"].text_content(), explorer.figures, set()
        with explorer.page.expect_download() as download:
            explorer["csv"].click()
        download.value.save_as(tmp_path / "weights.csv")
        weights = explorer.weights
        for risk in np.linspace(0.15, 0.4, 6):
            explorer.type(target_risk=risk, target_return=risk / 3, weight=0.3, return_tolerance=0.1)
            names |= set(explorer.table("weights"))
        assert explorer.view.locator("#tables img, #tables b").count() == 0
    assert len(names - {"asset"}) >= 4
    assert names - {"asset"} <= set(NAMES)
    assert {name.removeprefix("'") for name in weights} <= set(NAMES) - ({"=1+1"} & set(weights))
    assert (tmp_path / "weights.csv").read_text(encoding="utf-8-sig").count("\n") == len(weights) + 1
    case = write_case(tmp_path)
    case.write_text(case.read_text().partition("[goal]")[0] + lines)
    (tmp_path / "out").mkdir()
    page = written((made / "out" / "explore.html").read_text(encoding="utf-8"), tmp_path / "out")
    assert run("solve", case, "--out", tmp_path / "out") == 0
    best = json.loads((tmp_path / "out" / "result.json").read_text())["portfolios"][0]
    assert figures["membership"] == pytest.approx(best["membership"], abs=0.005)
    assert page.exists()


@pytest.mark.parametrize(("seed", "style"), list(enumerate(["everything", "tracking", "equalities", "turnover"])))
def test_what_it_shows_is_feasible_rightly_graded_and_near_the_best(browser, seed, style, tmp_path):
    mandate, rng = random_mandate(seed, style=style, n=7), np.random.default_rng(seed)
    goal = gp.Goal(rng.normal(5, 10, 7), lower_is_better=bool(seed % 2))
    surface = gp.efficient_surface(mandate.model, goal, tracer="compiled")
    stated, frontier = surface.frontier.mandate, surface.frontier
    with opened(browser, written(surface.explore().html, tmp_path)) as explorer:
        for w in (0, 0.5, 0.8, 1):
            explorer.type(**random_investor(frontier, rng) | {"weight": w})
            wish, weights, shown = gp.Preferences(**explorer.lines["preferences"]), explorer.weights, explorer.figures
            x = mandate.full(list(weights), list(weights.values()))
            solved = gp.solve(mandate.model, replace(goal, weight=w), wish, frontier=frontier, alternatives=0)
            best = solved.portfolios[0]
            assert shown["membership"] == pytest.approx(best.membership, abs=0.003)
            degrees = goal.degrees_for(frontier.names)
            share = x @ degrees / max(mandate.greatest(held, degrees) for held in mandate.compositions)
            point = [mandate.variances(x) ** 0.5, mandate.net_return(x), min(share, 1)]
            assert gp.indicators.membership([point], frontier, wish, w) == pytest.approx(shown["membership"], abs=1e-4)
            assert shown["responsibility"] == pytest.approx(share, abs=1e-4)
            limits = explorer.table("limits")
            for reading in stated.limits_at(weights):
                if reading.kind != "holding":
                    cell = limits[name_of(reading)][0]
                    assert number(cell) == pytest.approx(reading.value, rel=2e-3, abs=1e-3)
                    assert cell.endswith("*") == reading.binds
            trades = {each.asset: each.trade for each in stated.trades_to(weights) if abs(each.trade) > 1e-8}
            listed = {name: number(row[1]) for name, row in explorer.table("trades").items() if name in frontier.names}
            assert listed == pytest.approx(trades, abs=1e-4)


def test_the_map_shows_the_whole_surface_or_the_stretch_that_was_searched(browser, tmp_path):
    case, quick = gp.random_case(20, max_assets=4), {"tracer": "compiled", "evaluations": 4000}
    whole = gp.efficient_surface(case.model, case.goal, **quick)
    least, middle = whole.to_frame(60)["return"].min(), np.mean(whole.frontier.return_range)
    assert least < whole.frontier.return_range[0]
    part = gp.efficient_surface(case.model, case.goal, returns=(middle, np.inf), **quick)
    for surface, lowest in ((whole, least), (part, middle)):
        with opened(browser, written(surface.explore().html, tmp_path)) as explorer:
            bottom, top = explorer["map"].evaluate("map => map.layout.yaxis.range")
            assert bottom < lowest + 0.01 * (top - bottom)
            explorer.type(target_return=middle, target_risk=1, return_tolerance=1)
            assert ("returns that were searched" in explorer["status"].text_content()) == (surface is part)


def test_a_box_out_of_reach_and_bad_values_are_said(browser, made):
    with opened(browser, made / "out" / "explore.html") as explorer:
        start = explorer.lines["preferences"]
        explorer.type(target_return=5)
        assert "No portfolio reaches the box" in explorer["status"].text_content()
        assert (explorer.figures, explorer["pin-A"].is_disabled(), explorer["tables"].is_visible()) == ({}, True, False)
        explorer["zoom"].check()
        explorer.type(**start)
        for key, text, fault in (
            ("risk_tolerance", "0", "above 0"),
            ("weight", "2", "0 to 1"),
            ("weight", "", "number"),
        ):
            explorer[key].fill(text)
            assert fault in explorer["status"].text_content()
            assert explorer[key].get_attribute("aria-invalid") == "true"
            assert explorer.lines == {}
            explorer.type(**start, weight=0.6)
        assert explorer.figures["membership"] > 0


def test_a_click_on_the_map_moves_the_target_there(browser, made):
    with opened(browser, made / "out" / "explore.html") as explorer:
        area = explorer.view.locator(".nsewdrag").bounding_box()
        spans = explorer["map"].evaluate("map => [map.layout.xaxis.range, map.layout.yaxis.range]")
        for across, up in ((0.6, 0.4), (0.02, 0.97)):  # the second has no portfolio
            explorer.page.mouse.click(area["x"] + across * area["width"], area["y"] + (1 - up) * area["height"])
            explorer.page.wait_for_timeout(400)  # or the two clicks would be a double one
            wish = explorer.lines["preferences"]
            shares = [
                np.interp(wish[key], span, (0, 1))
                for key, span in zip(("target_risk", "target_return"), spans, strict=True)
            ]
            assert shares == pytest.approx([across, up], abs=0.015)
        assert "No portfolio" in explorer["status"].text_content()


def test_the_maps_colour_is_the_best_score_there(browser, made):
    surface = gp.load_result(made / "out").surface
    with opened(browser, made / "out" / "explore.html") as explorer:
        risks, returns, scores = explorer["map"].evaluate("map => [map.data[0].x, map.data[0].y, map.data[0].z]")
    step, cells = np.ptp(surface.score_range) / 40, np.random.default_rng(0).integers([160, 240], size=(100, 2))
    for row, column in cells:
        score = scores[row][column]
        assert score is None or surface.risk_at(returns[row], score + 1e-6) <= risks[column] * (1 + 1e-6)
        assert surface.risk_at(returns[row], np.inf if score is None else score - step) > risks[column]


def test_by_keyboard_alone_on_a_narrow_screen(browser, made):
    with opened(browser, made / "out" / "explore.html", width=320, height=640) as explorer:
        keyboard, before = explorer.page.keyboard, explorer.lines

        def tab_to(name):
            for _ in range(30):
                keyboard.press("Tab")
                if explorer.page.evaluate("document.activeElement.id || document.activeElement.textContent") == name:
                    return
            pytest.fail(f"Tab never reaches {name}")

        tab_to("map")
        keyboard.press("ArrowRight")
        moved = explorer.lines["preferences"]
        assert moved["target_risk"] > before["preferences"]["target_risk"]
        assert moved["target_return"] == before["preferences"]["target_return"]
        tab_to("pin-A")
        keyboard.press("Enter")
        first = explorer.weights
        tab_to("weight-slider")
        keyboard.press("End")
        assert explorer.lines["goal"]["weight"] == 1
        tab_to("pin-B")
        keyboard.press("Space")
        second = explorer.weights
        assert explorer.table("summary")["Weight w"] == ["1", "0.6", "1"]
        distance = sum(max(weight - second.get(name, 0), 0) for name, weight in first.items())
        assert f"A and B differ in {distance:.1%}" in explorer["distance"].text_content()
        assert explorer.page.evaluate("document.documentElement.scrollWidth") <= 320
        tab_to("Go back to A")
        keyboard.press("Enter")
        assert explorer.weights == first
        tab_to("Unpin A")
        keyboard.press("Enter")
        assert explorer.table("weights")["asset"] == ["Best", "B"]


def test_it_shows_in_a_notebooks_frame_even_for_one_portfolio(browser, tmp_path):
    surface = gp.efficient_surface(gp.Model(gp.Market([0.05], [[0.04]], names=["only"])), gp.Goal([0]))
    page = surface.explore(gp.Preferences(target_return=0.05))
    with opened(browser, written(f"<!DOCTYPE html><meta charset=utf-8>{page._repr_html_()}", tmp_path)) as explorer:
        assert (explorer.weights, explorer.figures["membership"]) == ({"only": 1}, 1)


def test_a_mesh_that_would_not_fit_has_fewer_floors_and_a_funds_fewer_corners(monkeypatch):
    case = gp.random_case(20, max_assets=12)
    surface = gp.efficient_surface(case.model, case.goal, tracer="compiled", evaluations=3000)
    fund = replace(surface, frontier=replace(surface.frontier, run=replace(surface.frontier.run, min_gain=0.002)))
    whole, thinned = mesh.mesh_of(surface), mesh.mesh_of(fund)
    assert mesh._size(thinned.chains) < 0.9 * mesh._size(whole.chains)
    monkeypatch.setattr(mesh, "MOST_BYTES", 50_000)
    small = mesh.mesh_of(surface)
    assert 30_000 < mesh._size(small.chains) <= 50_000
    assert small.step > mesh.STEP >= whole.step


def test_ctrl_c_while_the_page_is_made_gives_a_coarser_one_and_every_file(browser, made, tmp_path, monkeypatch):
    chains, calls = mesh._chains, iter(range(10**6))

    def interrupting(*arguments):
        if next(calls) == mesh.TRIAL_FLOORS + 8:
            signal.raise_signal(signal.SIGINT)
        return chains(*arguments)

    monkeypatch.setattr(mesh, "_chains", interrupting)
    assert run("surface", made / "case.toml", "--out", tmp_path) == 0
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in (made / "out").iterdir()}
    assert not gp.load_result(tmp_path).frontier.run.cut_short
    steps, memberships = [], []
    for path in (made / "out" / "explore.html", tmp_path / "explore.html"):
        steps.append(float(re.search(r"up to (\S+) of responsibility", path.read_text(encoding="utf-8"))[1]))
        with opened(browser, path) as explorer:
            memberships.append(explorer.figures["membership"])
    assert steps[0] <= mesh.STEP < 10 * mesh.STEP < steps[1] < 0.25
    assert memberships[0] - steps[1] <= memberships[1] <= memberships[0]
