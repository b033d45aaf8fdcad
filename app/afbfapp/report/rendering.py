"""What all reports share: one HTML file that needs nothing else and prints well."""

from __future__ import annotations

import base64
import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

import afbfcore as afbf
from afbfcore.charts import encode_figure
from afbfcore.display import summary
from afbfcore.errors import Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(template: str, **values: Any) -> str:
    """A template of this folder, which extends frame.html and so needs a ``title``."""
    # Autoescaping is what keeps names and notes text.
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["note"] = lambda caution: isinstance(caution, Note)
    today = datetime.date.today().isoformat()
    return environment.get_template(template).render(
        summary=summary, version=afbf.__version__, date=today, **values
    )


def inline(figure: Figure, kind: str = "png") -> str:
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{base64.b64encode(encode_figure(figure, kind)).decode()}"
