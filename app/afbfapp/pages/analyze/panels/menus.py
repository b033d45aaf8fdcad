"""The toolbar's folds: the mask, the maps, the settings and the study."""

from __future__ import annotations

from functools import partial
from html import escape

import ipywidgets

import afbfcore as afbf
from afbfapp import access
from afbfapp.pages.analyze.exports import Downloads
from afbfapp.pages.analyze.recovery import Recovery
from afbfapp.pages.analyze.session import Part, Session, text
from afbfapp.report.view import MAPS
from afbfapp.widgets import (
    FilePicker,
    Fold,
    button,
    dropdown,
    note,
    number,
    row,
    set_visible,
    slider,
    switch,
)
from afbfapp.wording import cautions_html
from afbfcore.study.file import SUFFIX, write_study

Controls = list[ipywidgets.Widget]


class _Folded(Part):
    """Its controls are made when it is first opened, so that the page loads sooner."""

    title: str

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.widget = Fold(self.title, floating=True).add_class("afbf-opens-right")
        self.widget.toggle.observe(self._action(self._fill), "value")

    def _controls(self) -> Controls:
        raise NotImplementedError

    def _fill(self, _: object) -> None:
        if not self.widget.body.children:
            controls = self._controls()
            super().refresh()
            self.widget.body.children = controls

    def refresh(self) -> None:
        if self.widget.body.children:
            super().refresh()


class MaskFold(_Folded):
    title = "Mask"

    def _controls(self) -> Controls:
        session, state, masks = self.session, self.state, self.session.masks
        applied = self._bind(
            switch("Apply the mask", help="Leave the tinted pixels out of every estimate"),
            lambda: bool(state.image and state.image.applied_mask is not None),
            self._apply,
        )
        self._label = self._bind(
            text("Only label", placeholder="all", help="Of the opened mask, if it has several"),
            lambda: "" if not masks.file or masks.file.label is None else str(masks.file.label),
            self._choose_label,
        )
        return [
            row(applied, self._bind_view(switch("Tint what it leaves out"), "show_mask")),
            row(
                button("Find the tissue", self._action(masks.find_tissue)),
                button("Clear", self._action(lambda: state.set_mask(None))),
            ),
            note("Correct it with the two brushes above the image, or with the selected region:"),
            row(
                button("Take the region in", self._action(partial(state.mask_region, keep=True))),
                button("Leave it out", self._action(partial(state.mask_region, keep=False))),
            ),
            FilePicker(masks.open, session.banner, label="Open a mask…"),
            self._label,
        ]

    def _apply(self, applied: bool) -> None:
        if applied and self.state.require_image().mask is None:
            self.session.masks.find_tissue()
        else:
            self.state.edit_image(use_mask=applied)

    def _draw(self) -> None:
        self._label.disabled = self.session.masks.file is None
        self._label.placeholder = "open a mask first" if self._label.disabled else "all"

    def _choose_label(self, typed: str) -> None:
        label = "" if typed.strip().lower() == "all" else typed.strip()
        if label and not label.isdecimal():
            raise afbf.InputError(f"A label is a whole number, not “{label}”.")
        self.session.masks.choose_label(int(label) if label else None)


class MapsFold(_Folded):
    title = "Maps"

    def _controls(self) -> Controls:
        kinds = [(label, name) for name, label in MAPS.items()]
        window_help = "The side of the square behind each value. Larger is steadier, and coarser."
        self._window = self._bind_view(number("Window (px)", 0, step=8, help=window_help), "window")
        self._strokes = self._bind_view(switch("Strokes along the fibres"), "strokes")
        self._segmenting = [
            self._bind_view(number("Window (px)", 0, step=8, help=window_help), "segment_window"),
            self._bind_view(number("Textures", 0, help="How many to tell apart"), "classes"),
        ]
        self._warnings = ipywidgets.HTML()
        return [
            self._bind_view(dropdown("Map", kinds), "map"),
            self._window,
            *self._segmenting,
            self._bind_view(slider("Opacity", 0.5, 0, 1, step=0.05), "opacity"),
            self._strokes,
            note("Click on a map to put a region there."),
            self._warnings,
        ]

    def _draw(self) -> None:
        view, image = self.state.view, self.state.image
        for control in self._window, self._strokes, *self._segmenting:
            set_visible(control, (control in self._segmenting) == (view.map == "segments"))
        mapped = image and self.session.maps.of(image)
        self._warnings.value = cautions_html(mapped.warnings if mapped else ())


class SettingsFold(_Folded):
    title = "Settings"

    def _controls(self) -> Controls:
        session, state = self.session, self.state
        spacings = [
            self._bind_optional(
                label,
                partial(self._spacing, axis),
                partial(state.set_spacing, axis),
                help="With it, scales are also given in mm. It replaces the file's.",
                empty="unknown",
            )
            for axis, label in ((1, "Pixel width (mm)"), (0, "Pixel height (mm)"))
        ]
        orders = [("automatic", "auto"), *((str(order), order) for order in range(1, 13))]
        order_help = "Differences of order L ignore a polynomial trend of degree L − 1"
        self._novelty = note()
        self._forget = button("Forget it", self._action(lambda: state.use_novelty(None)))
        picker = FilePicker(
            session.library.open_novelty, session.banner, label="Open a model…", accept=".json"
        )
        return [
            note("This image"),
            *spacings,
            note("Quadratic variations"),
            self._bind(
                dropdown("Order", orders, help=order_help),
                lambda: state.settings.order if state.settings.order in range(1, 13) else "auto",
                lambda order: state.configure(order=order),
            ),
            self._bind_optional(
                "Shortest lag (px)",
                lambda: state.settings.min_scale,
                lambda value: state.configure(min_scale=value),
                help="Raise it to get past blur",
            ),
            self._bind_optional(
                "Longest lag (px)",
                lambda: state.settings.max_scale,
                lambda value: state.configure(max_scale="auto" if value is None else value),
                help="Keep it the same for images that you compare",
            ),
            self._bind(
                switch("Subtract a fitted plane first"),
                lambda: bool(state.settings.detrend),
                lambda detrend: state.configure(detrend=detrend),
            ),
            note("The fit's scales, noise and blur are on its own tab."),
            button("Reset the settings", self._action(session.library.reset_settings)),
            self._novelty,
            picker,
            self._forget,
        ]

    def _draw(self) -> None:
        model = self.state.novelty
        set_visible(self._forget, model)
        self._novelty.value = escape(
            f"Regions are ranked by a novelty model: {model.conditions}."
            if model
            else "How unusual is a region? Open a novelty model, as saved by Collection."
        )

    def _spacing(self, axis: int) -> float | None:
        spacing = self.state.image and self.state.image.spacing
        return spacing[axis] if spacing else None


class StudyFold(_Folded):
    title = "Study"

    def __init__(self, session: Session, downloads: Downloads, recovery: Recovery) -> None:
        super().__init__(session)
        self._downloads, self._recovery = downloads, recovery
        self._confirmed = ""

    def _controls(self) -> Controls:
        session, state, recovery = self.session, self.state, self._recovery
        self._path = text("", placeholder="or write it to a path", help="Where to write it")
        write = row(self._path, button("Write", self._action(self._write)))
        set_visible(write, not access.is_shared())
        return [
            self._bind(text("Title"), lambda: state.study.title, lambda t: state.describe(title=t)),
            self._bind(
                text("Notes", lines=4), lambda: state.study.notes, lambda t: state.describe(notes=t)
            ),
            self._bind(
                text("This image's alias", help="Reports show it in place of the file's name"),
                lambda: state.image.alias if state.image else "",
                lambda alias: state.edit_image(alias=alias.strip() or "Image"),
            ),
            row(
                button("Remove this image", self._action(state.remove_image)),
                button("New study", self._action(session.library.start_afresh)),
            ),
            note("Save downloads the study or its report, and Open… reads a study again."),
            write,
            self._bind(
                switch("Keep my work in this browser", help="Off erases what was kept"),
                lambda: recovery.enabled,
                recovery.set_enabled,
            ),
            note("That is regions, masks, notes and paths, never pixels. Turn it off to erase it."),
        ]

    def _write(self) -> None:
        path = access.resolve_path(self._path.value, write=True)
        path = path if path.suffix == SUFFIX else path.with_name(path.name + SUFFIX)
        if path.exists() and self._confirmed != str(path):
            self._confirmed = str(path)
            self.session.banner.warn(f"{path.name} exists. Press Write again to replace it.")
            return
        self._confirmed = str(path)
        self.session.library.keeper.submit(
            lambda _: write_study(path, self._downloads.study(embed=None)),
            lambda _: self.session.banner.info(f"The study is saved as {path}."),
            label="Saving",
        )
