"""The list of films and lesions that comes with the mini-MIAS database."""

from __future__ import annotations

import re
from dataclasses import dataclass

from afbfcore.errors import InputError
from afbfcore.io import limits
from afbfcore.io.sources import Source, open_source
from afbfcore.io.text import decode_head, decode_text

SIDE = 1024
SPACING = (0.2, 0.2)

_FILM = re.compile(r"^[ \t]*mdb\d{3}[ \t]+[FGD][ \t]+[A-Z]{4}\b", re.MULTILINE)
_ROW = re.compile(
    r"(mdb\d{3})\s+([FGD])\s+([A-Z]{4})(?:\s+([BM]))?(?:\s+(\d+)\s+(\d+)\s+(\d+))?(?:\s+\*.*)?"
)


@dataclass(frozen=True)
class MiasRow:
    """A normal film, or one lesion. Unlike in the file, ``y`` counts from the top."""

    name: str
    tissue: str
    label: str
    severity: str | None
    x: int | None
    y: int | None
    radius: int | None

    @property
    def patient(self) -> str:
        """Films 2k − 1 and 2k are one woman's."""
        return f"mias-{(int(self.name[3:]) + 1) // 2:03}"

    @property
    def side(self) -> str:
        """By the films' markers and original names (mdb001lm). The README says the reverse."""
        return "left" if int(self.name[3:]) % 2 else "right"


def is_mias(head: bytes) -> bool:
    """Whether a file that begins so is such a list, with or without the notes above it."""
    return bool(_FILM.search(decode_head(head)))


def read_mias(source: Source) -> list[MiasRow]:
    """The rows of ``Info.txt``. A lesion may have no position.

    >>> [(row.y, row.side) for row in read_mias(b"mdb001 G CIRC B 535 425 197\\nmdb004 D NORM")]
    [(599, 'left'), (None, 'right')]
    """
    rows = []
    with open_source(source, limit=limits.MAX_DOCUMENT_BYTES) as stream:
        for number, line in enumerate(decode_text(stream.read()).split("\n"), start=1):
            if not re.match(r"\s*mdb\d", line):
                continue
            if not (found := _ROW.fullmatch(line.strip())):
                raise InputError(f'Line {number} is not a row of mini-MIAS: "{line.strip():.60}".')
            name, tissue, label, severity = found.groups()[:4]
            x, y, radius = (int(text) if text else None for text in found.groups()[4:])
            top = None if y is None else SIDE - y
            rows.append(MiasRow(name, tissue, label, severity, x, top, radius))
    return rows
