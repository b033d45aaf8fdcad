"""Check the finished site as a browser would meet it, whatever wrote each link."""

import html
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

_ADDRESS = re.compile(r"""<(\w+)\b[^<>]*?\s(?:href|src)=["'](?!data:)([^"']*)""")
_ID = re.compile(r"""\sid=["']([^"']+)""")


def faults(site: Path) -> Iterator[str]:
    """Links, anchors and pictures that lead nowhere, and all that is loaded from another host."""
    pages = {str(page): page.read_text(encoding="utf-8") for page in site.rglob("*.html")}
    ids = {page: {"", "top", *_ID.findall(text)} for page, text in pages.items()}
    files = {str(file) for file in site.rglob("*")}
    for page, text in pages.items():
        name, folder = Path(page).relative_to(site), Path(page).parent
        for tag, address in set(_ADDRESS.findall(text)):
            parts = urlsplit(html.unescape(address))
            target = os.path.normpath(folder / unquote(parts.path)) if parts.path else page
            if parts.scheme or parts.netloc:
                if tag != "a":
                    yield f"{name}: {address} would be loaded from another host"
            elif target not in files:
                yield f"{name}: there is no file {address}"
            elif target in ids and unquote(parts.fragment) not in ids[target]:
                yield f"{name}: there is no anchor {address}"
