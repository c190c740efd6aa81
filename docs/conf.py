"""Settings of the manual. In the repository's root, ``sphinx-build -W -c docs . site`` builds it.

The root is the source folder, so that the same relative links work in the repository and on the site.
"""

import re
from dataclasses import is_dataclass
from importlib import metadata
from inspect import Signature, signature
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature
from sphinx.util.nodes import make_refnode

project = "gasrp-pymoo"
release = metadata.version(project)

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton", "sphinx_external_toc"]
external_toc_path = "docs/toc.yml"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*"]
exclude_patterns = [".*", "**/.*", "build", "site"]

myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks are committed with their output, and the tests run them

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the forms and the units, which say more than the annotations
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
strip_signature_backslash = True  # or napoleon drops the underscore that ends a fitted attribute's name
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

_PUBLIC_NAME = re.compile(r"gp\.([\w.]+)|([A-Z][\w.]+|[a-z]+_[a-z_]+)")
"""A name after ``gp.``, a class, or a function of several words. A single word may as well be a key or a column."""


def _prepare_docstring(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """Link the pages that a docstring names, and keep napoleon from taking the words before a colon for a type."""
    for i, line in enumerate(lines):
        lines[i] = re.sub(r"`*\bdocs/([\w/-]+)\.md`*", r":doc:`/docs/\1`", line)
        if i and lines[i - 1] == "Returns:":
            lines[i] = f"    : {lines[i].lstrip()}"


def _shorten_array_types(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """Napoleon adds each attribute's annotation, and that of an array spells out its shape and its numbers."""
    lines[:] = [re.sub(r"^(:vartype \w+: numpy\.ndarray)\[.*\]", r"\1", line) for line in lines]


def _without_private_fields(
    app: Sphinx, what: str, name: str, value: Any, options: object, shown: str | None, returned: str | None
) -> tuple[str, None] | None:
    """A dataclass's signature also lists the fields that only the package sets. A page may show none at all."""
    if not is_dataclass(value) or shown == "()":
        return None
    public = [each for each in signature(value).parameters.values() if not each.name.startswith("_")]
    return stringify_signature(Signature(public), show_annotation=False).replace("<factory>", "..."), None


def _link_public_names(app: Sphinx, page: nodes.document, docname: str) -> None:
    """Make each public name that stands as code a link to its reference. The Markdown then needs no markup for it."""
    objects = app.env.domains.python_domain.objects
    known = {re.sub(r"^gasrp_pymoo\.([a-z]+\.)?", "", name): entry for name, entry in objects.items()}
    for code in list(page.findall(nodes.literal)):
        match = _PUBLIC_NAME.fullmatch(code.astext())
        entry = match and known.get(match[1] or match[2])
        if entry and not isinstance(code.parent, nodes.reference | nodes.title):
            code.replace_self(make_refnode(app.builder, docname, entry.docname, entry.node_id, code.deepcopy()))


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _prepare_docstring, priority=100)  # before napoleon
    app.connect("autodoc-process-docstring", _shorten_array_types, priority=900)
    app.connect("autodoc-process-signature", _without_private_fields)
    app.connect("doctree-resolved", _link_public_names)
