"""The memory that one slice of a volume takes, beyond that of a file of two slices."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import afbfcore as afbf
from benchmarks.harness import peak_gigabytes, print_table
from benchmarks.volumes import WRITERS

_READ = "import afbfcore as afbf; afbf.read_image(path, frame=1)"
_OTHER_WAYS = {
    "Analyze's Slice box": "from afbfcore.study import open_image; open_image(path, frame=1)",
    "afbf analyze": "from afbfapp.cli.main import main; main(['analyze', str(path), '--frame=1'])",
    "A batch": (
        "from afbfcore.collection import run_batch; "
        "run_batch(path, path.with_suffix('.csv'), workers=1)"
    ),
}


def run(full: bool) -> None:
    picture = afbf.simulate(afbf.Field(0.5), 512, seed=1)
    levels = np.rint(4 * (picture - picture.min())).astype(np.uint16)
    volume = levels + np.arange(1000 if full else 150, dtype=np.uint16)[:, None, None]
    print_table([f"A slice of {volume.nbytes / 1e6:.0f} MB", "Extra memory, MB"], _rows(volume))


def _rows(volume: np.ndarray) -> Iterator[tuple[str, str]]:
    for name, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = Path(folder, name), Path(folder, f"short-{name}")
            write(paths[0], volume)
            write(paths[1], volume[:2])
            ways = {"read_image": _READ} | (_OTHER_WAYS if name == "plain.dcm" else {})
            for way, script in ways.items():
                long, short = (
                    peak_gigabytes(f"import pathlib; path = pathlib.Path({str(path)!r}); {script}")
                    for path in paths
                )
                yield f"{way}, {name}", f"{1e3 * max(long - short, 0):.0f}"
