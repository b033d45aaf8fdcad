"""What an earlier build or test worked out, for as long as the code is the same."""

import hashlib
import json
import sys
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

from afbfcore.io import write_file
from docs.builder import ROOT

FOLDER = Path("build", "site-cache")
_CODE = ("afbfcore", "app/afbfapp", "docs/builder")


@cache
def code_digest() -> str:
    """It changes with the product, its samples, this builder, and any installed version."""
    installed = sorted(one.name for one in Path(sysconfig.get_path("purelib")).glob("*.dist-info"))
    digest = hashlib.sha256(repr([sys.version, installed]).encode())
    for file in sorted(file for folder in _CODE for file in (ROOT / folder).rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.relative_to(ROOT).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()


class Entry:
    """One result, which holds while the code and its ``inputs`` stay as they are."""

    def __init__(self, root: Path, name: str, inputs: object) -> None:
        self._file = root / FOLDER / "results" / f"{name}.json"
        self._key = hashlib.sha256(repr([code_digest(), inputs]).encode()).hexdigest()

    def get(self) -> Any:
        """The result, or None if it must be worked out."""
        return json.loads(self._file.read_bytes()).get(self._key) if self._file.exists() else None

    def put(self, result: object = True) -> None:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        write_file(self._file, json.dumps({self._key: result}).encode())
