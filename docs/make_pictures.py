"""Make the pictures of the README and the manual: ``python docs/make_pictures.py``.

It needs the extra ``test`` and Chromium. The market is invented, and the gallery's pictures are the notebooks' own.
"""

import base64
import io
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import gasrp_pymoo as gp

DOCS = Path(__file__).parent
GALLERY_WIDTH = 900
PREFERENCES = gp.Preferences(target_return=0.1, target_risk=0.145, return_tolerance=0.01, risk_tolerance=0.01)


def keep(png: bytes, name: str, width: int | None = None) -> None:
    """Store a picture with a palette, which takes a third of the space."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    if width is not None:
        picture.thumbnail((width, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(256, dither=Image.Dither.NONE).save(DOCS / "pictures" / f"{name}.png", optimize=True)


def overview(result: gp.Result, surface: gp.Surface) -> bytes:
    """The two steps and the surface, side by side."""
    figure = Figure(figsize=(11, 3.7), dpi=150, layout="constrained")
    left, middle, right = figure.subplots(1, 3, width_ratios=[1, 1, 1.05])
    result.plot(ax=left).set_title("STEP 1: the frontier, proved optimal", loc="left")
    result.plot(ax=middle, zoom=True).set_title("STEP 2: the best near the target", loc="left")
    surface.plot(ax=right).set_title("The best score everywhere", loc="left")
    figure.savefig(buffer := io.BytesIO())
    return buffer.getvalue()


def screenshots(result: gp.Result, surface: gp.Surface) -> dict[str, bytes]:
    """The top of the report, and of the page to choose on."""
    found = {}
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        result.save(folder)
        Path(folder, "explore.html").write_text(surface.explore(PREFERENCES).html, encoding="utf-8")
        chromium = os.environ.get("GASRP_CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1200, "height": 860})
        for name, drawn in {"report": "table", "explore": ".js-plotly-plot .main-svg"}.items():
            page.goto(Path(folder, f"{name}.html").as_uri())
            page.wait_for_selector(drawn)
            found[name] = page.screenshot()
    return found


def first_plot(notebook: Path) -> bytes:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    return base64.b64decode("".join(next(each["image/png"] for each in outputs if "image/png" in each)))


def main() -> None:
    case = gp.random_case(60, max_assets=5)
    market = case.model.market
    model = replace(
        case.model, market=gp.Market(market.mean, market.covariance, names=market.names, periods_per_year=1)
    )
    result = gp.solve(model, case.goal, PREFERENCES, certify=60)
    assert result.frontier.certificate.proved
    surface = gp.efficient_surface(model, case.goal)
    for name, png in {"overview": overview(result, surface), **screenshots(result, surface)}.items():
        keep(png, name)
    for notebook in sorted(DOCS.with_name("notebooks").glob("*.ipynb")):
        keep(first_plot(notebook), f"notebook_{notebook.stem.partition('_')[0]}", GALLERY_WIDTH)


if __name__ == "__main__":
    main()
