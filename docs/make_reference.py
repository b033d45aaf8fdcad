"""Write docs/reference.md from the declarations: `python -m docs.make_reference`."""

from collections.abc import Iterator
from pathlib import Path

from afbfcore import Settings
from afbfcore.collection import BatchSettings
from afbfcore.quantities import QUANTITIES, Quantity
from afbfcore.schema import Choice, Number, Schema, Setting, declared
from afbfcore.surfaces.settings import SurfaceSettings

PAGE = Path(__file__).with_name("reference.md")

_OPENING = """# Settings and quantities

<!-- Written by docs/make_reference.py: edit the declarations, not this page. -->

A setting has one name: `max_scale` in Python and in files is `--max-scale` on the command line.
Where it may be automatic, type `auto`, or empty its box.
"""
_QUANTITIES = """## Quantities

These are the figures on the pages and in reports, and the columns of tables. A column that ends in
`_error` is one standard error; `_low` and `_high` bound a 95 % interval. A region's row also has
β and τ step by step, as `hurst_1`… and `topothesy_1`…, with their intervals.

| Figure | Column | With | Meaning |
|---|---|---|---|"""


def _allowed(setting: Setting) -> str:
    if isinstance(setting, Choice):
        return ", ".join(f"`{name}`" for name in setting.options)
    return setting.wanted if isinstance(setting, Number) else ""


def _settings(title: str, usual: Schema) -> Iterator[str]:
    yield f"## {title}\n\n| Setting | Name | Default | May be | Meaning |\n|---|---|---|---|---|"
    for name, one in declared(usual).items():
        value = getattr(usual, name)
        default = one.words(value) if value is not None or one.is_automatic(value) else "none"
        yield f"| {one.title} | `{name}` | {default} | {_allowed(one)} | {one.help} |"
    yield ""


def _quantity(one: Quantity) -> str:
    ends = [("`_error`", one.error), ("`_low`, `_high`", one.interval)]
    uncertainty = ", ".join(names for names, getter in ends if getter)
    return f"| {one.title} | `{one.column}` | {uncertainty} | {one.help} |"


def reference() -> str:
    lines = [
        _OPENING,
        *_settings("Settings of an analysis", Settings()),
        *_settings("Settings of a batch run", BatchSettings()),
        *_settings("Settings of a surface's estimate", SurfaceSettings()),
        _QUANTITIES,
        *map(_quantity, QUANTITIES.values()),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
