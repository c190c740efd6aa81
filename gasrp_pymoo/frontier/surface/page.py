"""The page of a surface, as the user receives it. ``report/explore/`` makes its text."""

from dataclasses import dataclass
from html import escape

TITLE = "Choose a portfolio"


@dataclass(frozen=True, repr=False)
class Page:
    """The page on which to choose a portfolio, from ``Surface.explore``. It shows in a notebook, inside a frame.

    Attributes:
        html: the text of explore.html.
    """

    html: str

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width: 100%; height: 56rem; border: 0"'
        return f'<iframe title="{TITLE}" {frame} srcdoc="{escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Page: {len(self.html) / 1e6:.1f} MB of HTML>"
