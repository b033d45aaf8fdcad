"""Hemispheres cut from the fetal brain atlas of Gholipour et al. (Scientific Reports, 2017).

The atlas belongs to the Computational Radiology Laboratory, is for non-commercial research, and is
not shipped. AFBF_FETAL names a folder with a ``HarvardSTA<week>_Study1/parcellation.nii.gz`` for
each week. To write the meshes and their table for `afbf batch`:

    python -m benchmarks.fetal ATLAS OUT
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

import afbfcore as afbf
from afbfcore._types import BoolArray
from afbfcore.surfaces import Mesh

# White matter, ventricles, cortex, deep grey matter and the corpus callosum
CEREBRUM = (1, 2, 5, 6, 8)
BLUR = 1.0  # voxels: enough to take out their steps
STEP = 2  # voxels: this gives 2,900 to 10,900 vertices
_MIDLINE_REACH = 8


class Hemisphere(NamedTuple):
    week: int
    side: str
    inside: BoolArray
    voxel_mm: float


def hemispheres(atlas: Path) -> Iterator[Hemisphere]:
    import nibabel

    files = sorted(atlas.glob("*/parcellation.nii.gz"))
    if not files:
        raise SystemExit(f"{atlas} holds no */parcellation.nii.gz.")
    for file in files:
        week = int(re.findall(r"\d\d", file.parent.name)[0])
        volume = nibabel.as_closest_canonical(nibabel.load(file))
        cerebrum = np.isin(np.asarray(volume.dataobj), CEREBRUM)
        # The hemispheres part at the plane, near the middle, that holds the least tissue.
        tissue, planes = cerebrum.sum(axis=(1, 2)), np.arange(len(cerebrum))
        near = np.abs(planes - np.average(planes, weights=tissue)) <= _MIDLINE_REACH
        midline = planes[near][np.argmin(tissue[near])]
        for side, kept in ("left", planes < midline), ("right", planes > midline):
            yield Hemisphere(week, side, cerebrum & kept[:, None, None], volume.affine[0, 0])


def mesh_of(inside: BoolArray, voxel_mm: float, *, blur: float = BLUR, step: int = STEP) -> Mesh:
    """The outer surface of the largest piece, by marching cubes of ``step`` voxels."""
    import trimesh
    from skimage.measure import marching_cubes

    level = scipy.ndimage.gaussian_filter(np.pad(inside, 2 * step + 2).astype(float), blur)
    # At exactly one half, a raw volume's diagonal voxels would touch in a non-manifold edge.
    vertices, faces, *_ = marching_cubes(level, 0.501, spacing=(voxel_mm,) * 3, step_size=step)
    pieces = trimesh.Trimesh(vertices, faces, process=False).split(repair=False)
    largest = max(pieces, key=lambda piece: len(piece.faces))
    return Mesh(np.array(largest.vertices), np.array(largest.faces[:, ::-1]))


def write_meshes(chosen: Iterable[Hemisphere], folder: Path) -> Path:
    """Returns the table that lists them, with their ages."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for week, side, inside, voxel_mm in chosen:
        name = f"week{week}-{side}.ply"
        afbf.write_mesh(folder / name, *mesh_of(inside, voxel_mm))
        rows.append({"file": name, "weeks": week, "hemisphere": side})
    table = folder / "hemispheres.csv"
    pd.DataFrame(rows).to_csv(table, index=False)
    return table


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    print(write_meshes(hemispheres(Path(sys.argv[1])), Path(sys.argv[2])))
