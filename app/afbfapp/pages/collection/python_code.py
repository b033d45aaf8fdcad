"""The Python that does what the page shows."""

from __future__ import annotations

import numpy as np

from afbfapp import access
from afbfapp.pages.collection import charts, group_downloads
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.collection.jobs import Jobs
from afbfapp.pages.collection.offers import chosen
from afbfapp.pages.collection.source import SAMPLES
from afbfapp.pages.collection.state import (
    EXPLORE,
    GROUPS,
    LESIONS,
    REVIEW,
    SIDES,
    State,
    UnknownFile,
    radians,
)
from afbfcore import Box, InputError
from afbfcore.collection.batches import MOVED
from afbfcore.schema import changed

_FILES_NAMED = 3


def python(state: State, jobs: Jobs) -> str:
    """The lines that go from the files to what the view shows."""
    lines = ["import afbfcore as afbf", "from afbfcore import collection", ""]
    if not state.saved_library:
        lines += _results_code(state, jobs)
    if state.view == EXPLORE:
        rows = "[~results.excluded]" if jobs.table.excluded.any() else ""
        axes = chosen(state.explore, jobs.table)
        lines.append(f"results.table{rows}.plot.scatter({axes['x']!r}, {axes['y']!r})")
    elif state.view == REVIEW:
        lines.append('results.table.to_csv("reviewed.csv", index=False)')
    elif state.view == GROUPS:
        lines += group_downloads.code(state, jobs)
    elif state.view == SIDES:
        lines += [f"{n} = collection.compare_sides(results, {n!r})" for n in charts.SIDE_FEATURES]
    elif state.view == LESIONS:
        options = (f"{name}={value!r}" for name, value in chosen(state.lesions, jobs.table).items())
        lines.append(f"study = collection.study_lesions(results, {', '.join(options)})")
        lines.append("for method, by_type in study.curves.items():  # high H and low A score high")
        lines.append(
            "    print(method, {kind: round(roc.auc, 3) for kind, roc in by_type.items()})"
        )
        lines.append('collection.save_novelty("novelty.json", study.model)')
    else:
        lines += _papers_code(state, jobs)
    return "\n".join([*lines, ""])


def _results_code(state: State, jobs: Jobs) -> list[str]:
    origin = state.run.origin
    if access.is_upload(origin.path) and not origin.results:  # that file has the edits in it
        return ['results = collection.read_results("results.csv")  # from Save, Results (CSV)']
    if not (state.edits or (state.run.kept and jobs.shown)):
        return _run_code(state)
    if state.edits and (jobs.batch.busy or jobs.moves.stale):
        raise InputError("The code needs the rows that you edited. Wait until they are measured.")
    return _run_code(state) + _edits_code(jobs.table, is_kept=bool(state.run.kept))


def _edits_code(table: Columns, *, is_kept: bool) -> list[str]:
    files, lines = table.words("file"), []
    boxes, reasons = table.new_boxes, table.new_reasons
    if is_kept:  # that file may have brought some of its own, which the code's run will lack
        moved = np.flatnonzero(table.words("region") == MOVED).tolist()
        boxes = {row: Box(*table.places[row].box) for row in moved}
        reasons = {row: why for row, why in enumerate(table.reasons) if why} | reasons

    def named(rows: list[int]) -> str:
        names = list(dict.fromkeys(" ".join(files[row].split()) for row in rows))
        return "  # " + ", ".join(names[:_FILES_NAMED]) + "…" * (len(names) > _FILES_NAMED)

    for row, box in boxes.items():
        lines.append(f"results = results.moving({row}, {tuple(box)}){named([row])}")
    for reason in dict.fromkeys(reasons.values()):
        rows = [row for row, own in reasons.items() if own == reason]
        call = f"excluding({rows}, {reason!r})" if reason else f"including({rows})"
        lines.append(f"results = results.{call}{named(rows)}")
    return lines


def _run_code(state: State) -> list[str]:
    origin, settings = state.run.origin, state.run.settings
    name = repr(access.display_path(origin.path))
    if origin.results:
        return [f"results = collection.read_results({name})"]
    lines = []
    if origin is SAMPLES:
        lines, name = ["from afbfapp.samples import FOLDER", ""], f'FOLDER / "{origin.path.name}"'
    stored = settings.to_dict()
    stored["analysis"] = {key: stored["analysis"][key] for key in changed(settings.analysis)}
    entries = {key: stored[key] for key in changed(settings)}
    columns = f", columns={dict(origin.columns)}" if origin.columns else ""
    return [
        *lines,
        f"settings = collection.BatchSettings.from_dict({entries})",
        f'collection.run_batch({name}, "results.csv", settings=settings{columns})',
        'results = collection.read_results("results.csv")',
    ]


def _papers_code(state: State, jobs: Jobs) -> list[str]:
    papers, built = state.papers, jobs.references.value
    name = papers.metric_for(built.library) if built else papers.metric
    metric = repr(name)
    if papers.saved:
        lines = [f"library = collection.load_library({access.display_path(papers.saved.path)!r})"]
    else:
        options = f"sheet={chosen(papers, jobs.table)['sheet']!r}, light={radians(papers.light)}"
        if (rows := papers.rows(jobs.table)) is not None:
            options += f", rows={rows.tolist()}"
        lines = [f"library = collection.build_library(results, {options})"]
    if bounds := papers.thresholds.get(name):
        lines.append(f"library = library.with_thresholds({list(bounds)}, {metric})")
    lines.append(f"levels = library.affinities({metric})")
    lines.append(f"clusters = library.clusters({metric}, count={papers.count})")
    lines.append(f"places = library.coordinates({metric})")
    if isinstance(papers.unknown, UnknownFile):
        spacing = papers.unknown_spacing or "scan.spacing"
        options = f"spacing={spacing}, light={radians(papers.unknown_light)}, metric={metric}"
        lines.append(f"scan = afbf.read_image({access.display_path(papers.unknown.path)!r})")
        lines.append(f"matches = library.match(scan.pixels, mask=scan.mask, {options})")
        lines.append("print(matches)")
    return lines
