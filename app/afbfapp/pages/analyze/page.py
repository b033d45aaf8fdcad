"""The Analyze page: its toolbar and tabs, around the parts that show the state."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets
from numpy.typing import ArrayLike

from afbfapp import samples
from afbfapp.pages.analyze.exports import Downloads
from afbfapp.pages.analyze.panels.estimates import EstimatesPanel, FitPanel, Headline
from afbfapp.pages.analyze.panels.image_panel import Stage
from afbfapp.pages.analyze.panels.menus import MapsFold, MaskFold, SettingsFold, StudyFold
from afbfapp.pages.analyze.panels.regions import ComparePanel, RegionsPanel
from afbfapp.pages.analyze.recovery import Recovery
from afbfapp.pages.analyze.session import Part, Session
from afbfapp.pages.page import Page
from afbfapp.pages.worker import SaveMenu
from afbfapp.widgets import (
    CopyPython,
    FilePicker,
    Tabs,
    button,
    column,
    dropdown,
    number,
    row,
    segmented,
    spacer,
)
from afbfcore import Settings
from afbfcore._types import Spacing
from afbfcore.estimation.inputs import check_spacing
from afbfcore.region import Box

if TYPE_CHECKING:
    from afbfapp.studio import Studio
    from afbfcore.collection.cohorts.novelty import NoveltyModel

_PANELS: dict[str, Callable[[Session], Part]] = {
    "Estimates": EstimatesPanel,
    "Fit": FitPanel,
    "Regions": RegionsPanel,
    "Compare": ComparePanel,
}


class AnalyzePage(Page):
    """Open images, draw regions on them, and watch the estimates follow.

    In a notebook, ``page = AnalyzePage()`` shows a sample, and ``page.load(image)`` your own.
    """

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(studio)
        self.add_class("afbf-analyze")
        self._session = session = Session(self.banner)
        self._downloads = Downloads(session)
        self._recovery = Recovery(session)
        self._stage, self._headline, self._tabs = Stage(session), Headline(session), _Tabs(session)
        self._history = _History(session)
        self._folds: list[Part] = [MaskFold(session), MapsFold(session), SettingsFold(session)]
        self._folds.append(StudyFold(session, self._downloads, self._recovery))
        results = column(self._headline.widget, self._tabs.widget, grow=1.9)
        session.state.subscribe(self._refresh)
        session.library.open_first_sample()
        self._lay_out(self._toolbar(), [self._stage.widget, results])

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
            They replace those of the page, for every region, and the page says what changed.
        """
        self._session.library.open(
            _path_or_array(source),
            name=name,
            box=None if box is None else Box(*map(int, box)),
            frame=frame,
            spacing=check_spacing(spacing),
            mask=_path_or_array(mask),
            settings=settings,
            passing=True,
        )

    def use_novelty(self, model: NoveltyModel | None) -> None:
        """Say under the estimates how unusual this model finds the selected region."""
        self._session.state.use_novelty(model)

    def _toolbar(self) -> list[ipywidgets.Widget]:
        library = self._session.library
        offered = [("Samples", ""), *((one.title, one.path) for one in samples.SAMPLES)]
        chooser = dropdown("", offered, help="Open a sample image").add_class("afbf-samples")

        def choose(change: dict) -> None:
            if change["new"]:
                library.open(change["new"])
                chooser.value = ""

        chooser.observe(choose, "value")
        self._save = SaveMenu(self._downloads.menu(), self.banner)
        to_design = button("Open in Design", self._to_design, help="Edit the fitted model")
        return [
            chooser,
            FilePicker(library.open, self.banner),
            *(fold.widget for fold in self._folds),
            self._history.widget,
            spacer(),
            *([to_design] if self.studio else []),
            CopyPython(self._downloads.python, self.banner),
            self._save,
            self._recovery,
        ]

    def _to_design(self) -> None:
        with self.banner.catching():
            fit = self._downloads.selected()[1].analysis.fit
            assert self.studio is not None
            self.studio.open_in_design(fit.field, fit.acquisition)

    def _refresh(self) -> None:
        for part in self._stage, self._headline, self._tabs, self._history, *self._folds:
            part.refresh()


def _path_or_array(value: Any) -> Any:
    return Path(value) if isinstance(value, str | os.PathLike) else value


class _History(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._undo = button("", self._moving(self.state.undo), icon="undo", help="Undo")
        self._redo = button("", self._moving(self.state.redo), icon="redo", help="Redo")
        self.widget = row(self._undo, self._redo)

    def _moving(self, move: Callable[[], object]) -> Callable[..., None]:
        def act() -> None:
            self.session.banner.clear()  # it speaks of the state that is left
            move()

        return self._action(act)

    def _draw(self) -> None:
        self._undo.disabled, self._redo.disabled = not self.state.can_undo, not self.state.can_redo


class _Tabs(Part):
    """A panel is built when it is first shown, and drawn only while it is."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        state = self.state
        methods = [("Spectral", "spectral"), ("Variogram", "variogram")]
        method_help = "The spectral likelihood fit has intervals; the variogram fit is the paper's"
        method = self._bind(
            segmented(methods, help=method_help),
            lambda: state.settings.method,
            lambda method: state.configure(method=method),
        )
        steps = self._bind(
            number("Steps", 8, help="How many directions β and τ are estimated in: 1 to 64"),
            lambda: state.settings.steps,
            lambda steps: state.configure(steps=steps),
        )
        self.panels: dict[str, Part] = {}
        self._slots = {name: column(grow=1) for name in _PANELS}
        self.widget = Tabs(self._slots, actions=[method, steps])
        self.widget.selector.observe(self._action(lambda _: None), "value")

    def _draw(self) -> None:
        name = self.widget.selector.value
        if name not in self.panels:
            self.panels[name] = _PANELS[name](self.session)
            self.panels[name].refresh()
            self._slots[name].children = [self.panels[name].widget]
        self.panels[name].refresh()
