import io
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import gasrp_pymoo as gp
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.report.csv_files import frontier_csv, portfolios_csv
from gasrp_pymoo.report.html.page import report_html
from gasrp_pymoo.report.text.tables import along_frontier
from gasrp_pymoo.report.text.terminal import result_text
from tests.report import samples

pytestmark = pytest.mark.filterwarnings("error")

FILES = {"result.json", "frontier.csv", "portfolios.csv", "frontier.png", "report.html"}


class Page(HTMLParser):
    """A page's text, its tags and the addresses it refers to."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.addresses = "", [], []
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "run"
    samples.result(samples.AWKWARD_NAMES).save(path)
    return path


def test_the_folder_has_the_five_files(folder):
    assert {path.name for path in folder.iterdir()} == FILES
    assert imread(folder / "frontier.png").shape[:2] == (750, 1800)


def test_a_loaded_result_gives_the_same_files_under_any_style_and_leaves_the_style(folder, tmp_path):
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black", "savefig.bbox": "tight"}):
        before = dict(dict.items(matplotlib.rcParams))
        gp.load_result(folder).save(tmp_path)
        assert dict(dict.items(matplotlib.rcParams)) == before
    for name in FILES:
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes(), name


def test_each_file_of_the_user_is_named_even_beside_an_earlier_result(folder, tmp_path):
    for name in FILES:
        out = shutil.copytree(folder, tmp_path / name)
        (out / name).write_text("mine")
        with pytest.raises(gp.InputError, match=rf"^[^;]*{name} is not a result's\. It would"):
            gp.Result(samples.one_point()).save(out)
        assert all((out / other).read_bytes() == (folder / other).read_bytes() for other in FILES - {name})
        assert (out / name).read_text() == "mine"


def test_a_plot_without_the_mark_is_replaced_only_at_its_old_size_beside_an_old_result(folder, tmp_path):
    result, out = samples.result(), shutil.copytree(folder, tmp_path / "out")
    old = result_json(replace(result, frontier=replace(result.frontier, checked=False)))
    for text, size in ((result_json(result), (12, 5)), (old, (6, 4))):
        (out / "result.json").write_text(text)
        Figure(size).savefig(out / "frontier.png", dpi=150)
        with pytest.raises(gp.InputError, match=r"frontier\.png is not a result's"):
            result.save(out)
    Figure((12, 5)).savefig(out / "frontier.png", dpi=150)
    result.save(out)


def test_the_tables_hold_every_digit(folder):
    result = samples.result(samples.AWKWARD_NAMES)
    portfolios = pd.read_csv(folder / "portfolios.csv", index_col="rank", converters={"membership": float})
    assert portfolios["membership"].tolist() == [0.8, 0.7, 1 / 3]
    assert portfolios["weight_=1+1"].tolist() == [0, 0, 0.25]
    assert portfolios.filter(like="weight_").sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    arcs = pd.read_csv(folder / "frontier.csv", converters={"c": float})
    assert arcs["c"].tolist() == [arc.c for arc in result.frontier.arcs]
    assert arcs.loc[0, ["assets", "weights_at_r_min"]].tolist() == ["'=1+1 | <b>", "0.8 | 0.2"]


def test_the_page_stands_alone_and_has_every_part(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    page = Page(html)
    assert page.tags.count("img") == 4
    assert "script" not in page.tags
    assert all(address.startswith("data:") or f'id="{address[1:]}"' in html for address in page.addresses)
    assert "1 0.8000 0.2600 0.1800 17.00 1.000 0.600 0.850" in page.text
    assert "0.8 17.00 0.2600 0.1800 0.0216" in page.text
    assert all(note.text in page.text for note in samples.result(samples.AWKWARD_NAMES).notes)


def test_names_stay_text_in_the_page_and_in_notebooks(folder):
    result = samples.result(samples.AWKWARD_NAMES)
    report = (folder / "report.html").read_text(encoding="utf-8")
    for page in map(Page, (report, result._repr_html_(), result.frontier._repr_html_())):
        assert "table" in page.tags
        assert "b" not in page.tags
        assert all(name in page.text for name in samples.AWKWARD_NAMES)


@pytest.mark.parametrize(
    ("targets", "offer"),
    [
        ((0.39, 0.135), "That return takes a risk of 0.3000, and that risk allows a return of 0.2500."),
        ((0.9, 0.01), "The greatest return found is 0.4000, and the least risk found is 0.1000."),
    ],
)
def test_a_box_out_of_reach_is_explained(targets, offer):
    assert offer in Page(samples.out_of_reach(*targets)._repr_html_()).text


@pytest.mark.parametrize("result", [gp.Result(samples.one_point()), gp.Result(samples.large()), samples.out_of_reach()])
def test_a_result_without_portfolios_suggests_preferences_on_a_small_page(tmp_path, result):
    result.save(tmp_path)
    assert "[preferences]" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.html").stat().st_size < 500_000
    assert pd.read_csv(tmp_path / "portfolios.csv").empty


def test_many_holdings_are_summed_up():
    [first, *_] = along_frontier(gp.Result(samples.large(held=25))).rows
    assert first.listing[9:] == ("S9 4.0%", "15 others 60.0%")


def every_view(result):
    """The words of each form of output, but for the CSV files."""
    plots = (result.plot, result.plot_trade_off, result.frontier.plot, result.frontier.plot_holdings)
    titles = [plot(ax=Figure().subplots()).get_title("left") for plot in plots]
    pages = [Page(html).text for html in (report_html(result), result._repr_html_(), result.frontier._repr_html_())]
    return [" ".join(text.split()) for text in (result_text(result, width=80), *pages, *titles, repr(result))]


def test_without_a_certificate_nothing_is_called_optimal():
    assert not [view for view in every_view(samples.result()) if re.search("optim|cut short", view, re.IGNORECASE)]


def test_a_certificate_and_a_cut_are_told_wherever_the_frontier_is():
    result = samples.result(certificate=samples.PARTLY_PROVED, cut_short=True)
    views = every_view(result)
    assert all("cut short" in view.lower() for view in views)
    assert all("proved optimal on 33% of the range, within 21% elsewhere" in view for view in views[:5])
    for sheet in (frontier_csv, portfolios_csv):
        assert pd.read_csv(io.BytesIO(sheet(result)))["cut_short"].all()
