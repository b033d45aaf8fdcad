"""The Analyze page: its toolbar and tabs, around the panels that show the study."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets
from numpy.typing import ArrayLike

from afbfapp import samples
from afbfapp.framework import Page, Worker, save_menu
from afbfapp.pages.analyze.exports import Exports
from afbfapp.pages.analyze.files import Files
from afbfapp.pages.analyze.jobs import Jobs
from afbfapp.pages.analyze.keeping import ReviewKeeping
from afbfapp.pages.analyze.loan import Loan
from afbfapp.pages.analyze.masks import Masks
from afbfapp.pages.analyze.panels import menus
from afbfapp.pages.analyze.panels.comparison import comparison_panel
from afbfapp.pages.analyze.panels.estimates import estimates_panel, headline
from afbfapp.pages.analyze.panels.fit import fit_panel
from afbfapp.pages.analyze.panels.image_panel import image_panel
from afbfapp.pages.analyze.panels.indices import indices_panel
from afbfapp.pages.analyze.panels.regions import regions_panel
from afbfapp.pages.analyze.state import Review
from afbfapp.widgets import CopyPython, FilePicker, button, column
from afbfcore import Box, InputError, Settings
from afbfcore._types import Spacing
from afbfcore.estimation import FIT
from afbfcore.schema import declared
from afbfcore.study import SPACING, Entry, FlatSource, MaskedImage, Measurement, evenly_cut

if TYPE_CHECKING:
    from afbfapp.studio import Studio
    from afbfcore.collection import NoveltyModel

_UNDO_DEPTH = 20  # each step may hold a mask of its own, of a byte a pixel


class AnalyzePage(Page[Review]):
    """Open images, draw regions on them, and watch the estimates follow.

    In a notebook, ``page = AnalyzePage()`` shows a sample, and ``page.load(image)`` your own.
    """

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(Review(), studio, undo_depth=_UNDO_DEPTH)
        form, jobs = self._form, Jobs(self._store)
        self._files = files = Files(form, jobs.results)
        keeper = self._keep("study", ReviewKeeping(files, jobs.results), unasked=True)
        keeper.start_afresh = files.start_afresh
        exports = Exports(self._store, jobs, files)
        masks, menu = Masks(form), partial(form.menu, opens_right=True)
        offered = {one.title: partial(files.open, one.path) for one in samples.SAMPLES}
        inputs = [
            form.chooser("Samples", offered, help="Open a sample image").add_class("afbf-samples"),
            FilePicker(files.open, self.banner),
            menu("Mask", lambda form: menus.mask_menu(form, masks)),
            menu("Maps", lambda form: menus.maps_menu(form, jobs)),
            menu("Settings", lambda form: menus.settings_menu(form, files)),
            menu("Study", lambda form: menus.study_menu(form, files, exports)),
        ]
        self._loan = Loan(form)
        outputs = [
            self._loan.button,
            *([self._design_button(studio, exports)] if studio else []),
            save_menu(form, lambda _: exports.menu),
            CopyPython(exports.python, self.banner),
        ]
        results = column(headline(form, jobs, self._activity), self._tabs(jobs), grow=2.1)
        self._lay_out(inputs, outputs, [image_panel(form, jobs, files), results])

    def load(
        self,
        source: ArrayLike | str | os.PathLike[str],
        *,
        name: str | None = None,
        box: Box | tuple[int, int, int, int] | None = None,
        frame: int | None = None,
        spacing: float | Spacing | None = None,
        mask: ArrayLike | str | os.PathLike[str] | None = None,
        settings: Settings | None = None,
        flat_field: FlatSource | None = None,
    ) -> None:
        """Show an array, an image file or a study.

        Parameters
        ----------
        name
            The image's alias in tables and reports.
        box
            A region to start with: x, y, width and height.
        frame, spacing, mask
            The slice, the millimetres per row and column, and a mask or its file.
        settings
            They replace those of the page, for every region, and the page says what changed. Their
            ``light`` and ``flatten`` hold for this image alone.
        flat_field
            A photograph of a blank card under the same lamp, or its file.
        """
        if not isinstance(settings, Settings | None):
            raise InputError("settings must be an afbfcore.Settings.")
        self._files.open(
            _path_or_array(source),
            alias=name,
            box=None if box is None else Box(*map(int, box)),
            frame=frame,
            spacing=SPACING.check(spacing),
            mask="auto" if mask is None else _path_or_array(mask),
            flat_field=flat_field,
            settings=settings,
            passing=True,
        )

    def use_novelty(self, model: NoveltyModel | None) -> None:
        """Say under the estimates how unusual this model finds the selected region."""
        self._files.use_novelty(model)

    def _load_row(
        self, source: Path | MaskedImage, *, take: Callable[[Box], object], **options: Any
    ) -> None:
        """Show a row of Collection, which will ``take`` another box. See `Files.open`."""
        self._files.open(source, passing=True, **options)
        self._loan.begin(source, options.get("frame", 0), take)

    def _tabs(self, jobs: Jobs) -> ipywidgets.Widget:
        panels = {
            "Estimates": estimates_panel,
            "Indices": indices_panel,
            "Fit": fit_panel,
            "Regions": regions_panel,
            "Compare": comparison_panel,
        }
        writes = {"method": Review.with_method}
        controls = [
            self._form.control(f"study.settings.{name}", writes.get(name))
            for name in declared(Settings, FIT)
        ]
        builders = {name: partial(panel, jobs=jobs) for name, panel in panels.items()}
        return self._form.tabs(builders, actions=controls)

    def _design_button(self, studio: Studio, exports: Exports) -> ipywidgets.Button:
        worker = Worker(self._store)

        def hand_over(selected: tuple[Entry, Measurement]) -> None:
            entry, result = selected
            pixels, used = evenly_cut(entry.task.image, entry.task.outline, entry.task.settings)
            studio.show("Design")._sketch_against(result.analysis.fit, pixels, used, entry.label)

        def send() -> None:
            worker.submit(lambda _: exports.selected(), hand_over, label="Estimating")

        return button("Open in Design", self._form.action(send), help="Edit the fitted model")


def _path_or_array(value: Any) -> Any:
    return Path(value) if isinstance(value, str | os.PathLike) else value
