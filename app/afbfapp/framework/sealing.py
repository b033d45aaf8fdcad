"""Kept work, encrypted for one account. All the users of a hub share a browser's storage."""

from __future__ import annotations

import base64
import os
import secrets
from typing import Any

from afbfapp import lockers
from afbfcore import InputError

_MARK = "sealed:"
_KEY_BYTES = 64


def is_on_hub() -> bool:
    return bool(os.environ.get("JUPYTERHUB_USER"))


def seal(text: str) -> str:
    """What the browser may hold of this text. On a hub, only this account can read it."""
    if not is_on_hub():
        return text
    return _MARK + base64.b64encode(_cipher().encrypt(text.encode(), None)).decode()


def unseal(kept: str) -> str:
    if not kept.startswith(_MARK):
        return kept
    from cryptography.exceptions import InvalidTag

    try:
        return _cipher().decrypt(base64.b64decode(kept.removeprefix(_MARK)), None).decode()
    except (InvalidTag, ValueError):
        raise InputError("This account does not have the key that it was kept with.") from None


def _cipher() -> Any:
    """SIV gives the same text for the same work, and tabs compare their work by its text."""
    from cryptography.hazmat.primitives.ciphers.aead import AESSIV

    key = lockers.root() / "key"
    if not key.exists() or key.stat().st_size < _KEY_BYTES:
        key.parent.mkdir(0o700, parents=True, exist_ok=True)
        # Two pages may get here at once, and the first key must stay.
        with open(key, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(secrets.token_bytes(_KEY_BYTES))
    return AESSIV(key.read_bytes()[:_KEY_BYTES])
