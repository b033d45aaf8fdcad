"""Load the scripts and style sheets of our own widgets."""

from __future__ import annotations

from pathlib import Path

import anywidget

from afbfcore.charts import theme

_STATIC = Path(__file__).parent / "static"


def script(*files: str | Path) -> str:
    """One module made of ``dom.js`` and these files, as a widget's module can import no sibling.

    A bare name is looked up in ``static``.
    """
    return "\n".join((_STATIC / file).read_text(encoding="utf-8") for file in ("dom.js", *files))


def _style_sheet() -> str:
    names = ("hurst", "topothesy", "accent", "highlight", "ink", "muted", "faint", "grid")
    colours = "".join(f"--afbf-{name}: {getattr(theme, name.upper())};" for name in names)
    sheets = [_STATIC / f"{name}.css" for name in ("frame", "controls", "parts")]
    sheets += [_STATIC / "function_editor.css", _STATIC.parent / "viewer" / "viewer.css"]
    sheets += sorted(Path(__file__).parents[1].glob("pages/*/page.css"))
    return f":root {{{colours}}}\n" + "\n".join(s.read_text(encoding="utf-8") for s in sheets)


class Theme(anywidget.AnyWidget):
    """Invisible: it brings style and keyboard shortcuts to all within the class ``afbf``."""

    _esm = script("patience.js", "theme.js")
    _css = _style_sheet()
