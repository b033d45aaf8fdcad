"""Text as editors and spreadsheets save it."""

from __future__ import annotations

import codecs
import re

from afbfcore.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 4096
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_DIGIT_SPACES = str.maketrans(dict.fromkeys(" \u00a0\u2009\u202f'’") | {"\u2212": "-"})
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", re.ASCII)
# Spreadsheets' errors in their many languages, and what R and pandas write.
_MISSING = re.compile(
    r"#(N/?[ABDV]|[^\W\d]+(/0)?[!?]|[¡¿]\w+(/0)?[!?]|Н/Д)|Err:\d+|<NA>|n/?a|nan|null",
    re.IGNORECASE,
)
# As a number it would lose its zeros, its plus sign, its last digits or its letter.
IDENTIFIER = re.compile(r"0\d.*|\+\d{6,}|-?\d{16,}|\d+[eE]\d+")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in most odd bytes, or most even ones.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def looks_like_text(head: bytes) -> bool:
    """Whether a file that begins with these bytes is text."""
    head = head[:_SNIFFED_BYTES]
    return not _CONTROL.search(head.decode(_wide_encoding(head) or "latin-1", errors="ignore"))


def decode_text(data: bytes, *, is_cut: bool = False) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with no byte-order mark and plain line ends."""
    if not looks_like_text(data):
        raise InputError("It is not a text file.")
    wide = _wide_encoding(data[:_SNIFFED_BYTES])
    try:
        text = data.decode(wide or "utf-8", "ignore" if wide and is_cut else "strict")
    except UnicodeDecodeError:
        if wide:
            raise InputError("It is cut off or damaged: its text cannot be decoded.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def decode_head(head: bytes) -> str:
    """The start of a file, which may end in the middle of a character. Empty if it is not text."""
    return decode_text(head, is_cut=True) if looks_like_text(head) else ""


def folded_key(key: object) -> str:
    """A document's key without regard to case, or to spaces or hyphens for underscores."""
    return str(key).strip().casefold().replace(" ", "_").replace("-", "_")


def is_missing(text: str) -> bool:
    """Whether a cell is a program's mark for a number that is missing.

    >>> [is_missing(text) for text in ("#N/A", "#DIV/0!", "#WERT!", "NA", "#12")]
    [True, True, True, True, False]
    """
    return bool(_MISSING.fullmatch(text))


def may_be_grouped(text: str) -> bool:
    """Whether the mark in a number, as in 1,234, could as well set off thousands."""
    return bool(_GROUPED.fullmatch(text.strip()))


def parse_number(text: str) -> float | None:
    """The number that was typed, with a decimal point or comma, or None if it is not one.

    A single mark is taken as decimal: see `may_be_grouped`.

    >>> [parse_number(text) for text in ("0,25", "1.234,5", "1 024", "−2e3", "1,2,3")]
    [0.25, 1234.5, 1024.0, -2000.0, None]
    """
    text = text.strip()
    if re.search(r"\d[\s'’](?!\d{3}(?!\d))", text):
        return None  # two numbers, not one with its thousands set off
    text = text.translate(_DIGIT_SPACES)
    if text.count(",") + text.count(".") > 1:
        last = max(text.rfind(","), text.rfind("."))
        whole, fraction = (text, "") if may_be_grouped(text) else (text[:last], text[last:])
        if not may_be_grouped(whole) or (fraction and fraction[0] in whole):
            return None
        text = whole.replace(",", "").replace(".", "") + fraction
    text = text.replace(",", ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else None
