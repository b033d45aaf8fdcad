"""The left of the page: one or two images, with the controls that choose them and the region."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets

from afbfapp import samples
from afbfapp.framework import Form
from afbfapp.pages.analyze.files import Files
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.panels.lighting import lighting_row
from afbfapp.pages.analyze.state import Review
from afbfapp.plots.overlays import overlays
from afbfapp.widgets import (
    FilePicker,
    button,
    column,
    dropdown,
    note,
    row,
    set_class,
    set_visible,
    spacer,
    warnings_html,
)
from afbfapp.widgets.viewer import ImageViewer
from afbfcore import Box, Outline
from afbfcore.io import spacing_in_words
from afbfcore.schema import Number, Switch, Whole
from afbfcore.study import Place, StudyImage

_SLICE = Whole("Slice", help="Which slice or page of the file, from 0")
_MIRROR = Switch("Mirror", help="Show and analyse it flipped, to compare left with right")
_SIDES = {
    "x": Whole("x", help="The region's first column, from the left of the stored image"),
    "y": Whole("y", help="The region's first row, from the top"),
    "width": Whole("w", help="The region's width, in pixels", noun="The width"),
    "height": Whole("h", help="The region's height, in pixels", noun="The height"),
}


def image_panel(form: Form[Review], jobs: Jobs, files: Files) -> ipywidgets.Widget:
    def show(review: Review) -> None:
        set_class(panel, "afbf-paired", review.view.beside >= 0)
        why = jobs.maps.error and f"The map could not be made. {jobs.maps.error}"
        why = "The map was cancelled." if jobs.maps.cancelled else why
        no_map.value = f'<div role="status">{warnings_html([why])}</div>' if why else ""
        set_visible(no_map, why)
        image = review.image
        credit.value = escape(_origin(image)) if image else "Open an image, or pick a sample."
        pixel_size.value = escape(_pixel_size(image)) if image else ""

    def behind_nipple() -> None:
        box, notes = form.store.value.square("nipple")
        form.store.edit(lambda review: review.with_box(box))
        if notes:
            form.banner.info(" ".join(notes))

    credit, pixel_size, no_map = note(), note().add_class("afbf-pixel-size"), ipywidgets.HTML()
    shortcuts = [
        button("", act, icon=icon, help=help)
        for act, icon, help in (
            (form.edit(Review.in_densest), "bullseye", "Place the region in the densest tissue"),
            (form.action(behind_nipple), "map-marker", "Place the region behind the nipple"),
            (form.edit(Review.covering_image), "expand", "Stretch the region over the whole image"),
            (form.edit(Review.without_region), "trash", "Remove the region"),
        )
    ]
    panes = (_Pane(form, jobs, slot).viewer for slot in (0, 1))
    panel = column(
        _image_row(form, files),
        lighting_row(form, jobs, files),
        row(*panes, _missing(form, files), grow=1),
        no_map,
        row(*_box_controls(form), spacer(), *shortcuts, classes="afbf-box"),
        row(credit, *_size_controls(form), classes="afbf-origin"),
        pixel_size,
        grow=1,
        classes="afbf-card afbf-image-panel",
    )
    form.follow(show)
    return panel


class _Pane:
    """The first or the second image on screen. Working on it makes it the active one."""

    def __init__(self, form: Form[Review], jobs: Jobs, slot: int) -> None:
        self._store, self._slot, self._gesture = form.store, slot, object()
        self.viewer = viewer = ImageViewer()
        handlers: dict[str, Callable[..., object]] = {
            "focus": lambda: None,
            "select": self._select,
            "drag": lambda region, outline: self._drag(region, outline, released=False),
            "drop": lambda region, outline: self._drag(region, outline, released=True),
            "add": form.edit(Review.with_new_region),
            "remove": form.edit(Review.without_region),
            "brush": form.edit(Review.brushed),
            "window": form.edit(Review.with_window, undoable=False),
            "click": form.edit(lambda now, *at: now.with_region_at(*at) if now.view.map else now),
        }
        for event, handler in handlers.items():
            viewer.on(event, form.action(self._activating(handler)))

        def overlay_inputs(review: Review) -> tuple[object, ...]:
            view, image = review.view, self._image
            return self._index, jobs.shown_maps(), view.map, view.strokes, image and image.mirrored

        def show_overlay(_: object) -> None:
            laid = overlays(self._store.value.study, jobs.shown_maps())
            viewer.show_overlay(None if self._index is None else laid.get(self._index))

        form.follow(self._show)
        # The browser is ahead of us while it drags a region or the contrast.
        form.watch(
            lambda _: self._image and (self._image.checksum, self._image.window), self._show_window
        )
        form.section(lambda: not self._store.dragging).watch(
            self._regions, lambda shown: viewer.show_regions(*shown)
        )
        form.watch(overlay_inputs, show_overlay)

    @property
    def _index(self) -> int | None:
        review = self._store.value
        shown = review.view.shown if review.study.images else []
        return shown[self._slot] if self._slot < len(shown) else None

    @property
    def _image(self) -> StudyImage | None:
        return None if self._index is None else self._store.value.study.images[self._index]

    def _activating(self, handler: Callable[..., object]) -> Callable[..., None]:
        def handle(*arguments: Any) -> None:
            if (index := self._index) is not None:
                self._store.edit(lambda review: review.showing(index), undoable=False)
                handler(*arguments)

        return handle

    def _select(self, region: int) -> None:
        place = Place(self._store.value.view.image, region)
        self._store.edit(lambda review: review.selecting(place), undoable=False)

    def _drag(self, region: int, outline: Outline, *, released: bool) -> None:
        gesture = self._gesture
        if released:
            self._gesture = object()
        self._select(region)
        self._store.edit(
            lambda review: review.with_region(outline=outline),
            gesture=gesture,
            dragging=not released,
        )

    def _regions(self, review: Review) -> tuple[Any, int | None]:
        selected = review.view.region if self._index == review.view.image else None
        return self._image.regions if self._image else (), selected

    def _show_window(self, _: object) -> None:
        if self._image:
            self.viewer.window = list(self._image.window)

    def _show(self, review: Review) -> None:
        image, view, viewer = self._image, review.view, self.viewer
        set_visible(viewer, image and image.pixels is not None)
        viewer.show(image.pixels if image else None)
        if image is None:
            return
        caption = f"{image.alias}, mirrored" if image.mirrored else image.alias
        with viewer.hold_sync():
            viewer.spacing = list(image.spacing or ())
            viewer.mirrored, viewer.opacity = image.mirrored, view.opacity
            viewer.active = self._index == view.image
            viewer.caption = caption if view.beside >= 0 else ""
            viewer.show_mask(image.applied_mask if view.show_mask else None)


def _image_row(form: Form[Review], files: Files) -> ipywidgets.Widget:
    def choices(review: Review, but: int | None = None) -> list[tuple[str, int]]:
        return [
            (_title(one), index) for index, one in enumerate(review.study.images) if index != but
        ]

    def choose_frame(review: Review, frame: int) -> Review:
        files.choose_frame(frame)
        return review

    def show(review: Review) -> None:
        set_visible(beside, len(review.study.images) > 1)
        set_visible(frame, review.image and review.image.frames > 1)
        frame.description = f"Slice (0–{review.image.frames - 1})" if review.image else ""

    shown = form.bind(
        dropdown("", help="The image to work on"),
        lambda review: review.view.image if review.image else None,
        Review.showing,
        options=choices,
        undoable=False,
    )
    beside = form.bind(
        dropdown("beside", help="A second image to show side by side"),
        lambda review: review.view.beside,
        Review.showing_beside,
        options=lambda review: [("none", -1), *choices(review, review.view.image)],
        undoable=False,
    )
    frame = form.control_for(_SLICE, lambda review: getattr(review.image, "frame", 0), choose_frame)
    mirror = form.control_for(
        _MIRROR,
        lambda review: review.image and review.image.mirrored,
        lambda review, mirrored: review.with_image(mirrored=mirrored),
    )
    form.follow(show)
    return row(shown, beside, frame, spacer(), mirror, classes="afbf-card-header")


def _box_controls(form: Form[Review]) -> list[ipywidgets.Widget]:
    """A refused box stays as typed: its next number may make it right."""
    typed: dict[str, int] = {}

    def box_of(review: Review) -> Box:
        return review.region.outline.box if review.region else Box(0, 0, 0, 0)

    def control(name: str) -> ipywidgets.Widget:
        def write(review: Review, value: int) -> Review:
            typed[name] = value
            return review.with_box(box_of(review)._replace(**typed))

        return form.control_for(
            _SIDES[name], lambda review: typed.get(name, getattr(box_of(review), name)), write
        )

    form.watch(lambda review: (box_of(review), review.view.selected), lambda _: typed.clear())
    return [control(name) for name in _SIDES]


def _size_controls(form: Form[Review]) -> list[ipywidgets.Widget]:
    """The region's sides on the object, where the spacing is known."""

    def control(name: str, axis: int) -> ipywidgets.Widget:
        def read(review: Review) -> float | None:
            spacing, region = review.image and review.image.spacing, review.region
            if not (spacing and region):
                return None
            return float(f"{getattr(region.outline.box, name) * spacing[axis]:.4g}")

        def write(review: Review, millimetres: float) -> Review:
            return review.with_side(axis, millimetres)

        help = f"The region's {name}, in millimetres"
        side = Number(_SIDES[name].label, unit="mm", help=help, noun=f"The {name}", above=0)
        return form.shown_if(read, form.control_for(side, read, write))

    return [control("width", 1), control("height", 0)]


def _missing(form: Form[Review], files: Files) -> ipywidgets.Widget:
    """What stands in for an image whose file has moved or changed."""

    def show(review: Review) -> None:
        image, candidate = review.image, review.candidate
        set_visible(widget, image and image.pixels is None)
        if image is None or image.pixels is not None:
            return
        offered = candidate[1] if candidate and candidate[0] == image.checksum else None
        set_visible(accept, offered)
        reason = review.missing.get(image.checksum, "")
        if offered:
            name = offered.file_name
            reason = f"The pixels of {name} differ from those that the study was made with."
        message.value = (
            f"<h3>“{escape(image.alias)}” is missing</h3><p>{escape(reason)}</p>"
            "<p>Its regions, mask and results are kept.</p>"
        )

    def use_anyway() -> None:
        if candidate := form.store.value.candidate:
            files.exchange(*candidate)

    message, accept = ipywidgets.HTML(), button("Use it anyway", form.action(use_anyway))
    picker = FilePicker(files.point_to, form.banner, label="Point to it…")
    remove = form.button("Remove it from the study", Review.without_image)
    widget = column(message, picker, accept, remove, grow=1, classes="afbf-missing")
    form.follow(show)
    return widget


def _title(image: StudyImage) -> str:
    """An alias such as “Image 2” is made for reports, and does not say which file it is."""
    name = "" if samples.sample_at(image.path) else image.file_name
    title = " · ".join(filter(None, [image.alias, name]))
    return f"{title} (missing)" if image.pixels is None else title


def _origin(image: StudyImage) -> str:
    sample = samples.sample_at(image.path)
    return sample.credit if sample else image.file_name


def _pixel_size(image: StudyImage) -> str:
    """Square pixels are given by one side, so that the line fits a narrow panel."""
    if image.spacing is None:
        return "Pixel size unknown: see Settings"
    source = f" ({image.spacing_source})" if image.spacing_source else ""
    return f"{spacing_in_words(image.spacing)} pixels{source}"
