"""explore.html in real Chromium, driven as a user would."""

import csv
import io
import os
import shutil
import tomllib
from contextlib import contextmanager
from urllib.parse import unquote

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def chromium_path():
    """GASRP_CHROMIUM, or else a Chromium on the PATH; None if there is none."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("GASRP_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=[*QUIET, "--disable-gpu"])
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1280, height=900):
    """The page of a file, offline. It must end without an error, and without having asked for anything else."""
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
    )
    page.goto(path.as_uri())
    try:
        yield Explorer(page)
    finally:
        context.close()
    assert faults == []


class Explorer:
    """``page`` is Playwright's, and ``view`` is that or the frame in which a notebook shows the page."""

    def __init__(self, page):
        self.page, self.view = page, page.frame_locator("iframe") if page.locator("iframe").count() else page
        self.view.locator("#status p").first.wait_for()

    def __getitem__(self, name):
        return self.view.locator(f"#{name}")

    def type(self, **values):
        """Fill in the fields, from values as the case file has them."""
        in_percent = "%" in self["target_return"].locator("..").inner_text()
        for key, value in values.items():
            self[key].fill(f"{value * (100 if in_percent and key != 'weight' else 1):.10g}")

    @property
    def lines(self):
        return tomllib.loads(self["lines"].text_content())

    @property
    def figures(self):
        names, texts = (self["tiles"].locator(tag).all_text_contents() for tag in ("dt", "dd"))
        return {name.lower(): number(text) for name, text in zip(names, texts, strict=True)}

    @property
    def weights(self):
        text = unquote(self["csv"].get_attribute("href").partition(",")[2]).removeprefix("\ufeff")
        return {row["asset"]: float(row["weight"]) for row in csv.DictReader(io.StringIO(text, newline=""))}

    def table(self, name):
        """The cells of each row by its name, the header's too."""
        rows = self[name].locator("tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.textContent))")
        return {name: cells for name, *cells in rows}


def number(text):
    text = text.strip().rstrip("*").replace("\u2212", "-")
    return float(text.rstrip("%").lstrip("<")) / (100 if text.endswith("%") else 1)
