"""A picture's size, as typed on the command line."""

from __future__ import annotations

import argparse
import re


def picture_size(text: str) -> tuple[int, int]:
    """Rows and columns, from N or WIDTHxHEIGHT."""
    if not (match := re.fullmatch(r"\s*(\d+)\s*(?:[xX×,]\s*(\d+)\s*)?", text)):
        raise argparse.ArgumentTypeError(f'expected N or WIDTHxHEIGHT in pixels, not "{text}"')
    return int(match[2] or match[1]), int(match[1])
