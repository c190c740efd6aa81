"""The page as one file: its markup, its scripts, the plotting library and the surface. It asks for nothing else."""

import base64
import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np

from gasrp_pymoo.frontier.surface.page import TITLE, Page
from gasrp_pymoo.frontier.surface.surface import Surface
from gasrp_pymoo.report.explore.facts import facts_of
from gasrp_pymoo.report.explore.mesh import mesh_of
from gasrp_pymoo.report.html.markup import render
from gasrp_pymoo.result import Result

SCRIPTS = ("fuzzy.js", "mesh.js", "mandate.js", "text.js", "map.js", "tables.js", "main.js")


def surface_page(surface: Surface) -> Page:
    """The page for a surface alone."""
    return page_of(Result(surface.frontier, surface=surface))


def page_of(result: Result) -> Page:
    """The page for a result that has a surface."""
    assert result.surface is not None
    mesh = mesh_of(result.surface)
    numbers = [
        [getattr(chain, name) for chain in mesh.chains] for name in ("returns", "variances", "scores", "covariances")
    ]
    packed = {
        "library": _plotly(),
        "facts": _packed(json.dumps(facts_of(result, result.surface, mesh), allow_nan=False).encode()),
        "numbers": _packed(_by_byte(np.concatenate([*map(np.concatenate, numbers)]).astype("<f8"))),
        "weights": _packed(_by_byte(np.concatenate([chain.weights.ravel() for chain in mesh.chains]).astype("<u4"))),
    }
    folder = files(__package__) / "templates"
    own = {name: (folder / name).read_text(encoding="utf-8") for name in (*SCRIPTS, "explore.css")}
    script = "\n".join(own[name] for name in SCRIPTS)
    values = {"title": TITLE, "packed": packed, "script": script, "style": own["explore.css"], "step": mesh.step}
    return Page(render("explore.html", result, __package__, **values))


def _by_byte(numbers: np.ndarray) -> bytes:
    """The first byte of every number, then the second, and so on, which compresses better."""
    return numbers.view(np.uint8).reshape(len(numbers), -1).T.tobytes()


def _packed(content: bytes) -> str:
    """The bytes compressed and in base64, so that no asset's name can be taken for markup."""
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode()


@cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())
