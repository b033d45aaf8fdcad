"""An acquisition that regions share, with the pixel spacing at which it holds, and its file."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from afbfcore._shown import Tabled
from afbfcore._types import Spacing
from afbfcore.errors import InputError, Note
from afbfcore.estimation.inputs import check_spacing
from afbfcore.io.aside import write_work
from afbfcore.io.documents import Document, Numbers
from afbfcore.io.models import StoredAcquisition
from afbfcore.io.scan import same_spacing, spacing_in_words
from afbfcore.io.sources import Source
from afbfcore.model import Acquisition


@dataclass(frozen=True)
class Scanner(Tabled):
    """An `Acquisition`, and the millimetres per row and column at which it was measured.

    Its blur is in pixels and its noise is a pixel's, so it is refused at any other spacing.

    Examples
    --------
    >>> print(Scanner(Acquisition(noise=2, blur=0.5), spacing=0.2))
    blur 0.5 px (0.1 mm), noise 2, on pixels of 0.2 mm
    """

    acquisition: Acquisition
    spacing: Spacing | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.acquisition, Acquisition):
            raise InputError(
                "The acquisition must be an Acquisition, or what load_acquisition gives, "
                f"not {self.acquisition!r:.60}."
            )
        vars(self)["spacing"] = check_spacing(self.spacing)

    def __str__(self) -> str:
        terms, width = dict(vars(self.acquisition)), self.acquisition.blur.sigma
        in_mm = f" ({width * self.spacing[1]:.2g} mm)" if self.spacing else ""
        blur = f"blur {width:.2g} px{in_mm}" if terms.pop("blur") else "no blur"
        others = (f"{name} {float(f'{value:.3g}'):g}" for name, value in terms.items() if value)
        return ", ".join([blur, *others, f"on pixels of {spacing_in_words(self.spacing)}"])

    def _suits(self, spacing: Spacing | None) -> bool:
        """Whether an image's spacing is its own, as far as the two are known."""
        return self.spacing is None or spacing is None or same_spacing(self.spacing, spacing)

    def _check(self, spacing: Spacing | None) -> tuple[Note, ...]:
        """Refuse an image of another spacing, and remark on one that cannot be compared."""
        both = (
            f"The acquisition was measured on pixels of {spacing_in_words(self.spacing)}, "
            f"and these are of {spacing_in_words(spacing)}."
        )
        if not self._suits(spacing):
            raise InputError(f"{both} Measure it again on such images, or do without it.")
        if (self.spacing is None) == (spacing is None):
            return ()
        return (Note(f"{both} They are taken to be the same.", "acquisition-spacing"),)

    def _mirrored(self) -> Scanner:
        """As it is on an image that is flipped from left to right."""
        blur = replace(self.acquisition.blur, xy=0.0 - self.acquisition.blur.xy)
        return replace(self, acquisition=replace(self.acquisition, blur=blur))

    def to_dict(self) -> dict[str, Any]:
        """The content of its file."""
        return self._document().to_dict()

    @classmethod
    def from_dict(cls, document: Any) -> Scanner:
        """The reverse of `to_dict`."""
        return _AcquisitionFile.from_dict(document, "the acquisition").scanner()

    def _document(self) -> _AcquisitionFile:
        return _AcquisitionFile.of(spacing_mm=self.spacing, **asdict(self.acquisition))


class _AcquisitionFile(StoredAcquisition, Document):
    kind = "acquisition"

    spacing_mm: Numbers | None = None

    def scanner(self) -> Scanner:
        terms = self.given("format", "version", "spacing_mm")
        return Scanner(Acquisition(**terms), self.spacing_mm)


def encode_acquisition(scanner: Scanner) -> str:
    return scanner._document().encode()


def save_acquisition(path: str | os.PathLike[str], scanner: Scanner | Acquisition) -> None:
    """Write an acquisition file, whole or not at all. A different file of that name is set aside.

    Parameters
    ----------
    path, scanner
        The JSON file to write, and what to put in it. A plain `Acquisition` has no spacing.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "scanner.json"
    >>> save_acquisition(path, Scanner(Acquisition(blur=0.5), spacing=0.2))
    >>> load_acquisition(path).spacing
    (0.2, 0.2)
    """
    scanner = scanner if isinstance(scanner, Scanner) else Scanner(scanner)
    write_work(path, encode_acquisition(scanner).encode())


def load_acquisition(source: Source, *, name: str | None = None) -> Scanner:
    """Read an acquisition file.

    Parameters
    ----------
    source, name
        A path or the bytes of a file, and what to call it in messages.

    Returns
    -------
    Scanner
        What `fit` and `Settings` take as their ``acquisition``.

    Examples
    --------
    >>> print(load_acquisition(b'{"format": "afbf-acquisition", "version": 1, "blur": 0.7}'))
    blur 0.7 px, on pixels of unknown size
    """
    with _AcquisitionFile.reading(source, name) as stored:
        return stored.scanner()
