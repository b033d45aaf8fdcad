"""What the page saves: tables, models, plots, and the Python that does the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from afbfapp import access
from afbfapp.framework import Job, Lacking, Work
from afbfapp.pages.collection import charts
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.library_view import gather
from afbfapp.pages.collection.source import SAMPLES
from afbfapp.pages.collection.state import (
    EXPLORE,
    LESIONS,
    PAPERS,
    SIDES,
    State,
    UnknownFile,
    chosen,
    radians,
)
from afbfapp.widgets.transfer import File
from afbfcore import InputError
from afbfcore.charts import AnyChart, charts_figure, encode_figure
from afbfcore.collection.cohorts import encode_novelty
from afbfcore.collection.papers import MISSING_PICTURES, encode_library
from afbfcore.io import encode_csv, write_table
from afbfcore.quantities import warning_cells
from afbfcore.schema import changed

Value = TypeVar("Value")
Maker = Callable[[], File | Lacking]

_PANEL_INCHES = (5.6, 4.2)
_KINDS = {"f": float, "i": int}


@dataclass(frozen=True)
class Exports:
    """The downloads of one state. Each is made in the background."""

    jobs: Jobs
    state: State

    def makers(self) -> dict[str, Maker]:
        by_view: dict[str, dict[str, Maker]] = {
            EXPLORE: {"Selected rows (CSV)": partial(self._rows, "selection.csv", selected=True)},
            SIDES: {"Left and right by patient (CSV)": self._pairs},
            LESIONS: {
                "Novelty model (JSON)": self._novelty,
                "Areas under the curve (CSV)": self._areas,
            },
            PAPERS: {
                "Reference library (JSON)": self._library,
                "Nearest references (CSV)": self._nearest,
                "Affinity matrix (CSV)": self._affinities,
                "Clusters (CSV)": self._clusters,
            },
        }
        makers = by_view[self.state.view]
        if not self.state.saved_library:
            makers["Results (CSV)"] = partial(self._rows, "results.csv")
            makers["Results (Parquet)"] = partial(self._rows, "results.parquet")
        makers |= {f"Plots ({kind.upper()})": partial(self._plots, kind) for kind in ("png", "svg")}
        return {entry: partial(self._marked, make) for entry, make in makers.items()}

    def _marked(self, make: Maker) -> File | Lacking:
        """What comes of a run's first rows says so in its name."""
        is_whole = self.state.saved_library or self._table().is_complete
        made = make()
        (name, content), warning = made if isinstance(made, Lacking) else (made, "")
        file = name if is_whole else f"unfinished-{name}", content
        return Lacking(file, warning)

    def _table(self) -> Columns:
        batch = self.jobs.batch
        return batch.value if batch.value and batch.has_part else _result(batch)

    def _rows(self, name: str, *, selected: bool = False) -> File:
        """The results, or some of their rows, in a table that opens here again."""
        columns = self._table()
        table = columns.results.table
        if selected and (table := table.iloc[self.state.selection.within(columns).rows]).empty:
            raise InputError("Select some rows first.")
        kinds: dict[str, type] = {name: _KINDS.get(table[name].dtype.kind, str) for name in table}
        path = access.scratch_folder() / name
        records = (dict(zip(kinds, cells, strict=True)) for cells in table.itertuples(index=False))
        write_table(path, kinds, records)
        content = path.read_bytes()
        path.unlink()
        return name, content

    def _plots(self, kind: str) -> File:
        state, jobs = self.state, self.jobs
        shown: list[AnyChart]
        if state.view == EXPLORE:
            table = self._table()
            cloud = charts.regions(table, **chosen(state.explore, table))
            selected = state.selection.within(table).rows
            shown = [cloud, charts.counts(cloud, state.explore.counted, selected)]
        elif state.view == SIDES:
            shown = [one for pair in _result(jobs.sides)[1].items() for one in charts.sides(*pair)]
        elif state.view == LESIONS:
            detection = _result(jobs.lesions)
            shown = [detection.regions(), detection.curves(state.lesions.kind)]
        else:
            view = _result(jobs.library_view)
            finding = None if jobs.finding.stale else jobs.finding.value
            shown = [view.plane(finding), view.matrix(state.papers)]
        figure = charts_figure(shown, columns=2, size=_PANEL_INCHES)
        return f"collection.{kind}", encode_figure(figure, kind)

    def _pairs(self) -> File:
        (table, comparisons), rows = _result(self.jobs.sides), []
        for feature, found in comparisons.items():
            patients = table.words("patient")[found.pair_rows[:, 0]]
            rows += [[who, feature, *pair] for who, pair in zip(patients, found.pairs, strict=True)]
        return _csv("left-and-right", ["patient", "feature", "left", "right"], rows)

    def _novelty(self) -> File:
        return "novelty.json", encode_novelty(_result(self.jobs.lesions).study.model)

    def _areas(self) -> File:
        rows = [
            [charts.METHODS[method][0], kind, roc.lesions, roc.auc, *roc.interval]
            for method, by_kind in _result(self.jobs.lesions).study.curves.items()
            for kind, roc in by_kind.items()
        ]
        return _csv("auc", ["method", "type", "lesions", "auc", "auc_low", "auc_high"], rows)

    def _library(self) -> File | Lacking:
        view, papers = _result(self.jobs.library_view), self.state.papers
        library = view.library
        if view.table:  # it was built without pictures
            library = gather(view.table, papers, Work.unwatched(), pictures=True).library
        conditions = replace(library.conditions, light=radians(papers.light))
        saved = replace(library, conditions=conditions, thresholds=papers.thresholds)
        file = "library.json", encode_library(saved)
        if lack := [one for one in saved.warnings if one.code == MISSING_PICTURES]:
            return Lacking(file, lack[0])
        return file

    def _nearest(self) -> File:
        ranking = _result(self.jobs.finding).ranking
        warnings, rows = warning_cells(ranking.warnings)["warnings"], []
        for one in ranking.nearest:
            names = one.reference.sheet, one.reference.name
            rows.append([*names, one.distance, one.limit, one.is_close, one.affinity, warnings])
        header = ["sheet", "reference", "distance", "limit", "close", "affinity", "warnings"]
        return _csv("nearest-references", header, rows)

    def _affinities(self) -> File:
        view = _result(self.jobs.library_view)
        levels = view.library.affinities(view.metric).tolist()
        rows = ([name, *cells] for name, cells in zip(view.names, levels, strict=True))
        return _csv("affinity", ["reference", *view.names], rows)

    def _clusters(self) -> File:
        view = _result(self.jobs.library_view)
        pairs = zip(view.library.references, view.clusters, strict=True)
        header = ["reference", "sheet", "apparent_h", "topothesy_index", "cluster"]
        return _csv("clusters", header, ([r.name, r.sheet, r.hurst, r.index, k] for r, k in pairs))


def python(state: State, jobs: Jobs) -> str:
    """The lines that go from the files to what the view shows."""
    lines = ["import afbfcore as afbf", "from afbfcore import collection", ""]
    if not state.saved_library:
        lines += _results_code(state)
    if state.view == EXPLORE:
        lines.append(
            "results.table.plot.scatter({x!r}, {y!r})".format(**chosen(state.explore, jobs.table))
        )
    elif state.view == SIDES:
        lines += [f"{n} = collection.compare_sides(results, {n!r})" for n in charts.SIDE_FEATURES]
    elif state.view == LESIONS:
        options = (f"{name}={value!r}" for name, value in chosen(state.lesions, jobs.table).items())
        lines.append(f"study = collection.study_lesions(results, {', '.join(options)})")
        lines.append('collection.save_novelty("novelty.json", study.model)')
    else:
        lines += _papers_code(state, jobs)
    return "\n".join([*lines, ""])


def _results_code(state: State) -> list[str]:
    origin, settings = state.run.origin, state.run.settings
    name = repr(access.display_path(origin.path))
    if origin.results:
        return [f"results = collection.read_results({name})"]
    read = 'results = collection.read_results("results.csv")'
    if access.is_upload(origin.path):
        return [f"{read}  # from Save, Results (CSV)"]
    lines = []
    if origin is SAMPLES:
        lines, name = ["from afbfapp.samples import FOLDER", ""], f'FOLDER / "{origin.path.name}"'
    stored = settings.to_dict()
    stored["analysis"] = {key: stored["analysis"][key] for key in changed(settings.analysis)}
    entries = {key: stored[key] for key in changed(settings)}
    return [
        *lines,
        f"settings = collection.BatchSettings.from_dict({entries})",
        f'collection.run_batch({name}, "results.csv", settings=settings)',
        read,
    ]


def _papers_code(state: State, jobs: Jobs) -> list[str]:
    papers, metric = state.papers, repr(state.papers.metric)
    if papers.saved:
        lines = [f"library = collection.load_library({access.display_path(papers.saved.path)!r})"]
    else:
        options = f"sheet={chosen(papers, jobs.table)['sheet']!r}, light={radians(papers.light)}"
        if (rows := papers.rows(jobs.table)) is not None:
            options += f", rows={rows.tolist()}"
        lines = [f"library = collection.build_library(results, {options})"]
    if bounds := papers.thresholds.get(papers.metric):
        lines.append(f"library = library.with_thresholds({list(bounds)}, {metric})")
    lines.append(f"levels = library.affinities({metric})")
    lines.append(f"clusters = library.clusters({metric}, count={papers.count})")
    if isinstance(papers.unknown, UnknownFile):
        spacing = papers.unknown_spacing or "scan.spacing"
        options = f"spacing={spacing}, light={radians(papers.unknown_light)}, metric={metric}"
        lines.append(f"scan = afbf.read_image({access.display_path(papers.unknown.path)!r})")
        lines.append(f"matches = library.match(scan.pixels, mask=scan.mask, {options})")
        lines.append("print(matches)")
    return lines


def _result(job: Job[Any, Value]) -> Value:
    if (value := job.result()) is None:
        raise InputError("This view has nothing to save until the run has ended.")
    return value


def _csv(name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> File:
    return f"{name}.csv", encode_csv(header, (dict(zip(header, row, strict=True)) for row in rows))
