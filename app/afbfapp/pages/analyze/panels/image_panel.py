"""The left of the page: one or two images, with the controls that choose them and the region."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets

from afbfapp import samples
from afbfapp.pages.analyze.session import Part, Session
from afbfapp.report.images import file_name
from afbfapp.report.maps import overlays
from afbfapp.report.results import Place
from afbfapp.widgets import (
    FilePicker,
    button,
    column,
    dropdown,
    note,
    number,
    row,
    set_class,
    set_visible,
    spacer,
    switch,
)
from afbfapp.widgets.viewer import ImageViewer
from afbfapp.wording import cautions_html
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.study.study import StudyImage


class Pane(Part):
    """The first or the second image on screen. Working on it makes it the active one."""

    def __init__(self, session: Session, slot: int) -> None:
        super().__init__(session)
        self._slot, state = slot, session.state
        self.widget = self.viewer = viewer = ImageViewer()
        handlers: dict[str, Callable[..., object]] = {
            "focus": lambda: None,
            "select": self._select,
            "add": state.add_region,
            "drag": lambda region, outline: self._drag(region, outline, released=False),
            "drop": lambda region, outline: self._drag(region, outline, released=True),
            "remove": state.remove_region,
            "brush": state.brush,
            "click": lambda x, y: state.add_region_at(x, y) if state.view.map else None,
            "window": lambda *window: state.set_window(state.view.image, window),
        }
        for event, handler in handlers.items():
            viewer.on(event, self._action(self._activating(handler)))

    @property
    def _index(self) -> int | None:
        shown = self.state.view.shown if self.state.study.images else []
        return shown[self._slot] if self._slot < len(shown) else None

    def _activating(self, handler: Callable[..., object]) -> Callable[..., None]:
        def handle(*arguments: Any) -> None:
            if self._index is not None:
                self.state.show_image(self._index)
                handler(*arguments)

        return handle

    def _select(self, region: int) -> None:
        self.state.select(Place(self.state.view.image, region))

    def _drag(self, region: int, outline: Outline, *, released: bool) -> None:
        if region != self.state.view.region:
            self._select(region)
        self.state.drag(outline, released=released)

    def _draw(self) -> None:
        index, view, viewer = self._index, self.state.view, self.viewer
        image = None if index is None else self.state.study.images[index]
        set_visible(viewer, image and image.pixels is not None)
        viewer.show(image.pixels if image else None)
        if index is None or image is None:
            return
        active, paired = index == view.image, view.beside >= 0
        with viewer.hold_sync():
            if self._is_new("window", image.checksum, image.window):
                viewer.window = list(image.window)
            viewer.spacing = list(image.spacing or ())
            viewer.mirrored, viewer.opacity = image.mirrored, view.opacity
            viewer.active = active
            viewer.caption = (image.alias + ", mirrored" * image.mirrored) * paired
            viewer.show_mask(image.applied_mask if view.show_mask else None)
        selected = view.region if active else None
        # During a drag the browser is ahead of us.
        if not self.state.dragging and self._is_new("regions", image.regions, selected):
            viewer.show_regions(image.regions, selected)
        maps = self.session.maps.shown()
        if self._is_new("map", index, maps, view.map, view.strokes, image.mirrored):
            viewer.show_overlay(overlays(self.state.study, view, maps).get(index))


class Missing(Part):
    """Stands in for an image whose file has moved or changed."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        library = session.library
        self._message = ipywidgets.HTML()
        self._accept = button("Use it anyway", self._action(library.accept_candidate))
        picker = FilePicker(library.point_to, session.banner, label="Point to it…")
        remove = button("Remove it from the study", self._action(self.state.remove_image))
        self.widget = column(
            self._message, picker, self._accept, remove, grow=1, classes="afbf-missing"
        )

    def _draw(self) -> None:
        image, library = self.state.image, self.session.library
        set_visible(self.widget, image and image.pixels is None)
        if image is None or image.pixels is not None:
            return
        candidate = library.candidate
        offered = candidate[1] if candidate and candidate[0] == image.checksum else None
        set_visible(self._accept, offered)
        reason = library.reasons.get(image.checksum, "")
        if offered:
            name = file_name(offered)
            reason = f"The pixels of {name} differ from those that the study was made with."
        self._message.value = (
            f"<h3>“{escape(image.alias)}” is missing</h3><p>{escape(reason)}</p>"
            "<p>Its regions, mask and results are kept.</p>"
        )


class Stage(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        state = self.state
        self.panes = [Pane(session, slot) for slot in (0, 1)]
        self._missing = Missing(session)
        self._box = [number(label, 0, help=help) for label, help in _BOX_FIELDS.items()]
        for field in self._box:
            field.observe(self._action(lambda _: self._type_box()), "value")
        self._credit = note()
        self._no_map = ipywidgets.HTML(layout={"flex": "1 1 0px"})
        resume = button("Resume", session.maps.resume, help="Compute the map")
        self._stopped = row(self._no_map, resume)
        shortcuts = [
            button("", self._action(act), icon=icon, help=help)
            for act, icon, help in (
                (state.place_in_densest, "bullseye", "Place the region in the densest tissue"),
                (state.cover_image, "expand", "Stretch the region over the whole image"),
                (state.remove_region, "trash", "Remove the region"),
            )
        ]
        self.widget = column(
            self._image_row(),
            row(*(pane.widget for pane in self.panes), self._missing.widget, grow=1),
            self._stopped,
            row(*self._box, spacer(), *shortcuts, classes="afbf-box"),
            self._credit,
            grow=1,
            classes="afbf-card afbf-stage",
        )

    def _image_row(self) -> ipywidgets.HBox:
        state = self.state

        def choices() -> list[tuple[str, int]]:
            return [(_title(image), index) for index, image in enumerate(state.study.images)]

        shown = self._bind(
            dropdown("", [], help="The image to work on"),
            lambda: state.view.image if state.image else None,
            state.show_image,
            choices,
        )
        self._beside = self._bind(
            dropdown("beside", [], help="A second image to show side by side"),
            lambda: state.view.beside,
            state.show_beside,
            lambda: [("none", -1), *(one for one in choices() if one[1] != state.view.image)],
        )
        self._frame = self._bind(
            number("Slice", 0, help="Which slice or page of the file, from 0"),
            lambda: state.image.frame if state.image else 0,
            self.session.library.choose_frame,
        )
        mirror = self._bind(
            switch("Mirror", help="Show and analyse it flipped, to compare left with right"),
            lambda: bool(state.image and state.image.mirrored),
            lambda mirrored: state.edit_image(mirrored=mirrored),
        )
        return row(shown, self._beside, self._frame, spacer(), mirror, classes="afbf-card-header")

    def _type_box(self) -> None:
        self.state.set_box(Box(*(field.value for field in self._box)))

    def _draw(self) -> None:
        state, image = self.state, self.state.image
        for part in *self.panes, self._missing:
            part.refresh()
        set_class(self.widget, "afbf-paired", state.view.beside >= 0)
        why = self.session.maps.why_stopped
        self._no_map.value = f'<div role="status">{cautions_html([why])}</div>' if why else ""
        set_visible(self._stopped, why)
        set_visible(self._beside, len(state.study.images) > 1)
        set_visible(self._frame, image and image.frames > 1)
        self._frame.description = f"Slice (0–{image.frames - 1})" if image else ""
        # A refused box stays as typed: its next number may make it right.
        box = state.region.outline.box if state.region else Box(0, 0, 0, 0)
        if self._is_new("box", box, state.view.selected):
            for field, value in zip(self._box, box, strict=True):
                field.value = value
        self._credit.value = escape(_origin(image)) if image else "Open an image, or pick a sample."


_BOX_FIELDS = {
    "x": "The region's first column, from the left of the stored image",
    "y": "The region's first row, from the top",
    "w": "The region's width, in pixels",
    "h": "The region's height, in pixels",
}


def _title(image: StudyImage) -> str:
    """An alias such as “Image 2” is made for reports, and does not say which file it is."""
    is_sample = any(str(one.path) == image.path for one in samples.SAMPLES)
    title = " · ".join(filter(None, [image.alias, "" if is_sample else file_name(image)]))
    return title + " (missing)" * (image.pixels is None)


def _origin(image: StudyImage) -> str:
    name = file_name(image)
    credit = next((one.credit for one in samples.SAMPLES if str(one.path) == image.path), name)
    spacing = "{1:.3g} × {0:.3g} mm pixels".format(*image.spacing) if image.spacing else ""
    return " · ".join(filter(None, [credit, spacing]))
