"""What `make docs` is made of: `docs/make_site.py` puts it together."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Broken(Exception):
    """Something in the manual does not work. The message says what, and where."""
