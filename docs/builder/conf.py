"""Sphinx's settings. Nothing here may need another host, in the build or in the pages."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

from afbfcore import __version__
from afbfcore.charts import HURST

project = html_title = "AFBF Studio"
release = __version__
extensions = [
    "IPython.sphinxext.ipython_console_highlighting",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "docs.builder.docstrings",
]

myst_heading_anchors = 6
highlight_language = "text"
smartquotes = False  # it would make a dash of a flag's two hyphens

default_role = "py:obj"
autodoc_member_order = "groupwise"
autosummary_generate = False
napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style"), ("Parameters", "params_style")]
napoleon_google_docstring = False
napoleon_use_rtype = False
python_use_unqualified_type_names = True
toc_object_entries = False  # with every method in the contents, the build takes a third longer

html_theme = "furo"
html_theme_options = {
    "light_css_variables": {
        f"color-brand-{part}": HURST for part in ("primary", "content", "visited")
    },
    "top_of_page_buttons": [],
}
html_static_path = ["static"]
html_favicon = "../../app/afbfapp/server/template/icon.svg"
html_css_files = ["manual.css"]
html_js_files = ["from_disk.js"]
html_copy_source = False
html_show_copyright = False
html_math_renderer = "mathml"
copybutton_exclude = ".linenos, .gp, .go"
copybutton_selector = "div:not(.printed) > div.highlight > pre"


def _write_mathml(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the pages need no script for it."""
    is_block = isinstance(node, nodes.math_block)
    # Space it as TeX would: a little beside a function's name, and none round a bar or a slash.
    latex = re.sub(r"\\(log|exp|sin|cos)\b(?![(^_])", r"\\,\g<0>\\,", node.astext())
    mathml = convert(latex, display="block" if is_block else "inline")
    mathml = re.sub(r"<mo(?=[^>]*>&#x000(7C|2F);)", '<mo lspace="0" rspace="0"', mathml)
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def _let_pictures_enlarge(app: Sphinx, page: nodes.document) -> None:
    for picture in page.findall(nodes.image):
        picture["scale"] = 100  # Sphinx links a scaled picture to its file


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
    app.connect("doctree-read", _let_pictures_enlarge)
