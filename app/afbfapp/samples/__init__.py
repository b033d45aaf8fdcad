"""The sample images that ship with the application, with their credits."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parent

_DDSM = "CBIS-DDSM (Lee, Gimenez, Hoogi and Rubin), The Cancer Imaging Archive, CC BY 3.0"
_MYPAINT = "Art paper scanned by MrMamurk for MyPaint, CC0"


@dataclass(frozen=True)
class Sample:
    title: str
    path: Path
    credit: str


def sample_at(path: str | Path | None) -> Sample | None:
    resolved = path and Path(path).resolve()
    return next((one for one in SAMPLES if one.path == resolved), None)


SAMPLES = (
    Sample("Mammogram, CC view", FOLDER / "mammogram-cc.dcm", _DDSM),
    Sample("Mammogram, MLO view", FOLDER / "mammogram-mlo.png", _DDSM),
    Sample("Paper, fibrous", FOLDER / "paper-fibrous.png", _MYPAINT),
    Sample("Paper, ribbed", FOLDER / "paper-ribbed.png", _MYPAINT),
    Sample("Paper, rough", FOLDER / "paper-rough.png", _MYPAINT),
    Sample("Paper, streaked", FOLDER / "paper-streaked.png", _MYPAINT),
)
