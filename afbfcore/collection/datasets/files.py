"""Write a data set to a folder: its settings, its pictures, and the table of their truth.

Each picture is written whole or not at all, so the folder itself tells a new run what is left.
"""

from __future__ import annotations

import contextlib
import copy
import io
import json
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afbfcore._types import Progress
from afbfcore.collection.datasets.dataset import Dataset
from afbfcore.collection.jobs.journal import differences_between
from afbfcore.collection.jobs.lock import holding
from afbfcore.collection.jobs.runner import Outcome, run_tasks, task_progress
from afbfcore.errors import InputError
from afbfcore.io import encode_image
from afbfcore.io.aside import set_aside_if_different
from afbfcore.io.atomic import explaining_write_errors, write_file
from afbfcore.io.documents import Document, plain
from afbfcore.io.formats import DATASET_FILE, format_name
from afbfcore.io.models import model_to_dict
from afbfcore.io.table_writing import write_table
from afbfcore.model.checks import one_of, whole_number

TABLE_FILE, PICTURE_FOLDER = "truth.csv", "pictures"
_PICTURE_NAME = re.compile(rf"{PICTURE_FOLDER}/(\d+)\.\w+")
_PNG_NOTE = format_name("dataset")
_WHITE = np.iinfo(np.uint16).max


class _DatasetFile(Document):
    kind = "dataset"

    settings: dict[str, Any]


class _Task(NamedTuple):
    item: int
    levels: dict[str, float] | None  # of the picture already on disk; None if there is none


def write_dataset(
    dataset: Dataset,
    folder: str | os.PathLike[str],
    *,
    format: str = "png",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> int:
    """Write the pictures that ``folder`` lacks, then ``truth.csv``.

    A folder that holds more of the same pictures keeps them, and their rows. A ``truth.csv`` that
    was edited is set aside under a new name, which is printed.

    Parameters
    ----------
    dataset, folder
        What to write, and where.
    format
        A "png" has 16 bits, stretched from the value in the table's column ``black`` to that in
        ``white``; "tif" and "npy" hold float32.
    workers, scheduler, progress
        As for `run_batch`. The files are the same wherever they are drawn.

    Returns
    -------
    int
        How many pictures were drawn.

    Examples
    --------
    >>> folder = getfixture("tmp_path")
    >>> write_dataset(Dataset(2, 16), folder, workers=0)
    2
    >>> write_dataset(Dataset(3, 16), folder, workers=0)
    1
    """
    one_of(format, "The format", ("png", "tif", "npy"))
    folder = Path(folder)
    unset = {"black": np.nan, "white": np.nan} if format == "png" else {}
    # Also refuses a model that cannot be saved, before the folder is touched.
    columns = list(_make(dataset, format, _Task(0, unset))[0])
    if workers is not None:
        whole_number(workers, "The number of workers", least=0)
    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with holding(folder):
        _claim(folder, plain(dataset._settings()) | {"picture_format": format})
        dataset = copy.copy(dataset)
        dataset._count = max(len(dataset), count_listed(folder))
        tasks = (_Task(i, _levels_on_disk(folder / _name(i, format))) for i in range(len(dataset)))
        outcomes = run_tasks(
            partial(_make, dataset, format),
            tasks,
            workers=workers,
            scheduler=scheduler,
            total=len(dataset),
            progress=progress,
        )
        with contextlib.closing(outcomes):
            return _save(folder, columns, outcomes)


def count_listed(folder: Path) -> int:
    """The size of the data set in a folder: up to the last picture that is listed and there."""
    count = 0
    with contextlib.suppress(OSError), (folder / TABLE_FILE).open(errors="replace") as table:
        for found in filter(None, map(_PICTURE_NAME.search, table)):
            if int(found[1]) >= count and (folder / found[0]).exists():
                count = int(found[1]) + 1
    return count


def _save(folder: Path, columns: list[str], outcomes: Iterable[Outcome[_Task]]) -> int:
    """Write the pictures and the table, and count the pictures."""
    drawn = 0

    def saved(outcome: Outcome[_Task]) -> tuple[int, dict[str, Any]]:
        nonlocal drawn
        row, content = outcome.result()
        if content:
            write_file(folder / row["file"], content, durable=False)
            drawn += 1
        return outcome.task.item, row

    rows = _in_order(map(saved, outcomes))
    write_table(folder / TABLE_FILE, columns, rows, set_aside_if_different)
    return drawn


def _claim(folder: Path, settings: dict[str, Any]) -> None:
    """Make sure that the folder holds this data set or none, and clear what a crash left."""
    record = folder / DATASET_FILE
    if record.exists():
        with _DatasetFile.reading(record) as earlier:
            changed = ", ".join(differences_between(earlier.settings, settings))
        if changed:
            raise InputError(
                f"{folder} holds a data set with other settings: {changed}. Choose another folder."
            )
    elif (folder / TABLE_FILE).exists() or any((folder / PICTURE_FOLDER).glob("*")):
        raise InputError(
            f"{folder} already holds {TABLE_FILE} or {PICTURE_FOLDER}, but no {DATASET_FILE}. "
            "Choose another folder."
        )
    with explaining_write_errors(folder):
        (folder / PICTURE_FOLDER).mkdir(exist_ok=True)
        for pattern in (f".{TABLE_FILE}.*.part", f"{PICTURE_FOLDER}/.*.part"):
            for draft in folder.glob(pattern):
                draft.unlink()
    write_file(record, _DatasetFile.of(settings=settings).encode())


def _name(item: int, format: str) -> str:
    return f"{PICTURE_FOLDER}/{item:06}.{format}"


def _make(dataset: Dataset, format: str, task: _Task) -> tuple[dict[str, Any], bytes | None]:
    """An item's row, and its file's bytes unless it is there already. Runs on a worker."""
    source, model, seed = dataset._choose(task.item)
    content, levels = None, task.levels
    if levels is None:
        content, levels = _encode(dataset._draw(model, seed, task_progress), format)
    row: dict[str, Any] = {"file": _name(task.item, format)}
    for key, value in dataset._truth(source, model, seed).items():
        if isinstance(value, np.ndarray):
            row |= {f"{key}_{step}": number for step, number in enumerate(value.tolist(), 1)}
        elif key.startswith("roughest"):
            row[f"{key}_degrees"] = float(np.degrees(value))
        else:
            row[key] = value
    return row | levels | {"model": json.dumps(model_to_dict(*model))}, content


def _encode(picture: NDArray[np.float32], format: str) -> tuple[bytes, dict[str, float]]:
    if format != "png":
        return encode_image(picture, format), {}
    from PIL import Image, PngImagePlugin

    black, white = float(picture.min()), float(picture.max())
    levels = {"black": black, "white": white}
    grey = np.rint((picture.astype(float) - black) * (_WHITE / (white - black or 1)))
    notes = PngImagePlugin.PngInfo()
    notes.add_text(_PNG_NOTE, json.dumps(levels))
    buffer = io.BytesIO()
    # Texture hardly compresses at 16 bits, so trying would only cost time.
    Image.fromarray(grey.astype(np.uint16)).save(buffer, "PNG", pnginfo=notes, compress_level=0)
    return buffer.getvalue(), levels


def _levels_on_disk(path: Path) -> dict[str, float] | None:
    """None if the picture is missing, or was cut short by a power cut."""
    from PIL import Image

    try:
        if path.suffix == ".npy":
            np.load(path, mmap_mode="r")
            return {}
        with Image.open(path) as picture:
            note = picture.info[_PNG_NOTE] if path.suffix == ".png" else "{}"
            picture.load()
        return json.loads(note)
    except (OSError, ValueError, KeyError, EOFError, SyntaxError):
        return None


def _in_order(numbered: Iterable[tuple[int, dict[str, Any]]]) -> Iterator[dict[str, Any]]:
    early: dict[int, dict[str, Any]] = {}
    due = 0
    for number, row in numbered:
        early[number] = row
        while due in early:
            yield early.pop(due)
            due += 1
