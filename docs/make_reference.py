"""Write docs/reference.md from the declarations: `python -m docs.make_reference`."""

from collections.abc import Container, Iterator
from pathlib import Path

from afbfcore import Settings
from afbfcore.collection import BatchSettings
from afbfcore.quantities import QUANTITIES, Quantity
from afbfcore.schema import Choice, Direction, Loaded, Number, Numbers, Schema, Setting, declared
from afbfcore.surfaces.settings import SurfaceSettings

PAGE = Path(__file__).with_name("reference.md")

_OPENING = """# Settings and quantities

<!-- Written by docs/make_reference.py: edit the declarations, not this page. -->

Look up what a [setting](#settings-of-an-analysis) does, or what a [figure or a
column](#quantities) means. The [glossary](glossary.md) explains the terms, such as β (how smooth a
texture is in each direction) and τ (how strongly it varies).

Each setting is listed by its label on the pages, and by its name in Python and in files. On the
command line, the name `max_scale` becomes `--max-scale`. An *automatic* setting is chosen from the
data: to go back to that, empty its box or type `auto`. A name that ends in `_mm` gives the same
length in millimetres, which needs the size of the image's pixels.
"""
_SETTINGS = {
    "Settings of an analysis": (
        Settings(),
        "For [Analyze](analyze.md), `afbf analyze` and `afbf.analyze`.",
    ),
    "Settings of a batch run": (
        BatchSettings(),
        "[Batch runs](batch.md) and [Collection](collection.md) take these besides those above.",
    ),
    "Settings of a surface's estimate": (
        SurfaceSettings(),
        "For [Surface](surface.md) and `afbf surface`. A *mode* is one of the waves into which a "
        "mesh's\nbumps are split, counted from the longest.",
    ),
}
_QUANTITIES = """## Quantities

These are the figures on the pages and in reports, and the columns of tables. Many come with their
uncertainty, in more columns:

- An *interval* holds the true value 95 % of the time. For `mean_hurst` it runs from
  `mean_hurst_low` to `mean_hurst_high`.
- An *error* is one standard error. For `apparent_h` it is `apparent_h_error`.

A column that ends in `_mm` holds the same length in millimetres, if the size of the pixels is
known. A region's row also has β and τ in each step of direction, as `hurst_1`… and `topothesy_1`…,
with their intervals."""
# Each heading, by the column that it begins with.
_HEADINGS = {
    "mean_hurst": "Roughness and direction",
    "noise": "What the scanner or the camera added",
    "outer_scale": "The lengths at which it was measured",
    "grain_size_along": "The grain of paper, and its lighting",
    "pattern_kind": "Laid lines and other regular patterns",
    "mean_grey": "The region",
    "grey_sd": "Classical measures of texture, for comparison",
    "hurst": "Meshes",
}


def _allowed(setting: Setting) -> str:
    match setting:
        case Choice():
            return ", ".join(f"`{name}`" for name in setting.options)
        case Number():
            return setting.wanted
        case Numbers():
            return "one number or two" if setting.one_for_all else "two numbers"
        case Direction():
            return "an angle: degrees, but radians in Python"
        case Loaded():
            return "a file"
    return "yes or no"


def _names(name: str, known: Container[str]) -> str:
    return ", ".join(f"`{one}`" for one in (name, f"{name}_mm") if one in known)


def _is_twin(name: str, known: Container[str]) -> bool:
    return name.endswith("_mm") and name.removesuffix("_mm") in known


def _settings(title: str, usual: Schema, opening: str) -> Iterator[str]:
    yield f"## {title}\n\n{opening}"
    group = None
    for name, one in (known := declared(usual)).items():
        if one.group != group:
            group = one.group
            yield f"\n### {group}\n" if group else ""
            yield "| Setting | Meaning | Default | May be |\n|---|---|---|---|"
        value = getattr(usual, name)
        default = one.words(value) if value is not None or one.is_automatic(value) else "none"
        if not _is_twin(name, known):
            label = f"{one.title}<br>{_names(name, known)}"
            yield f"| {label} | {one.help.rstrip('.')}. | {default} | {_allowed(one)} |"
    yield ""


def _quantity(one: Quantity) -> Iterator[str]:
    if heading := _HEADINGS.get(one.column):
        yield f"\n### {heading}\n\n| Figure and column | Meaning | With |\n|---|---|---|"
    kinds = [kind for kind, has in [("error", one.error), ("interval", one.interval)] if has]
    if not _is_twin(one.column, QUANTITIES):
        label = f"{one.title}<br>{_names(one.column, QUANTITIES)}"
        yield f"| {label} | {one.help} | {', '.join(kinds)} |"


def reference() -> str:
    settings = [line for title, rest in _SETTINGS.items() for line in _settings(title, *rest)]
    quantities = [line for one in QUANTITIES.values() for line in _quantity(one)]
    return "\n".join([_OPENING, *settings, _QUANTITIES, *quantities]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
