"""The Collection page: a toolbar over one of several views of the same table."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from afbfapp.framework import Page, save_menu
from afbfapp.pages.collection import exports
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.keeping import CollectionKeeping
from afbfapp.pages.collection.panels.explore import explore_view
from afbfapp.pages.collection.panels.groups import groups_view
from afbfapp.pages.collection.panels.lesions import lesions_view
from afbfapp.pages.collection.panels.papers import papers_view
from afbfapp.pages.collection.panels.review import review_view
from afbfapp.pages.collection.panels.settings import settings_menu
from afbfapp.pages.collection.panels.sides import sides_view
from afbfapp.pages.collection.panels.status import no_rows, status
from afbfapp.pages.collection.panels.table_columns import columns_menu
from afbfapp.pages.collection.panels.view import View
from afbfapp.pages.collection.python_code import python
from afbfapp.pages.collection.sharing import Sharing
from afbfapp.pages.collection.state import EXPLORE, GROUPS, LESIONS, PAPERS, REVIEW, SIDES, State
from afbfapp.widgets import CopyPython, FilePicker, row
from afbfcore.io import identify

if TYPE_CHECKING:
    from afbfapp.studio import Studio

_VIEWS = {
    EXPLORE: explore_view,
    REVIEW: review_view,
    GROUPS: groups_view,
    SIDES: sides_view,
    LESIONS: lesions_view,
    PAPERS: papers_view,
}


class CollectionPage(Page[State]):
    """Many images at once: batch runs, groups, left against right, lesions and papers.

    Examples
    --------
    In a notebook::

        page = afbfapp.CollectionPage()
        page.load("scans")
        page
    """

    def __init__(self, *, studio: Studio | None = None) -> None:
        super().__init__(State(), studio)
        form, jobs = self._form, Jobs(self._store)
        self._keep("collection", CollectionKeeping(jobs))
        sharing = Sharing(form, jobs)

        def open_file(path: Path) -> None:
            is_acquisition = path.is_file() and identify(path) == "acquisition"
            (sharing.open if is_acquisition else jobs.open)(path)

        self._picker = FilePicker(
            form.action(open_file), self.banner, multiple=True, placeholder="or a folder or table"
        )
        examples = form.chooser(
            "Examples",
            {"The samples": jobs.open_samples, "Simulated cohort": jobs.open_simulated},
            help="Collections to try",
        )

        def in_front(state: State) -> str:
            has_rows = jobs.shown and (state.view in (EXPLORE, REVIEW) or not jobs.batch.busy)
            return state.view if has_rows or state.saved_library else ""

        body = form.one_of(
            in_front, lambda name, own: [_VIEWS.get(name, no_rows)(View(own, jobs, studio))], grow=1
        )
        columns = columns_menu(form, jobs)
        self._lay_out(
            [form.control("view", undoable=False), self._picker, examples],
            [
                row(*status(form, jobs, columns), self._activity, classes="afbf-run-status"),
                columns,
                settings_menu(form, jobs, sharing),
                save_menu(form, lambda state: exports.makers(state, jobs), compact=True),
                CopyPython(lambda: python(self._store.value, jobs), self.banner),
            ],
            [body],
        )

    def load(self, source: str | os.PathLike[str]) -> None:
        """Analyse a folder or a table of files, or show saved results or a reference library."""
        self._picker.pick(Path(source))
