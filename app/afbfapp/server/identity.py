"""Who is asking, and from which site, when a proxy may have rewritten the request."""

from __future__ import annotations

import contextlib
import ipaddress
import re
from typing import Any
from urllib.parse import urlsplit

from jupyter_server.auth.identity import IdentityProvider, User
from jupyter_server.utils import ensure_async
from tornado.httputil import HTTPServerRequest

from afbfapp import access

_FORWARDING = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP")


def cookie_name(stem: str, base_url: str) -> str:
    """A name for one studio alone: a browser also sends the cookies of those above its prefix."""
    return stem + re.sub(r"\W", "-", base_url.removesuffix("/"))


def is_forwarded(request: HTTPServerRequest) -> bool:
    return any(name in request.headers for name in _FORWARDING)


def names_this_machine(request: HTTPServerRequest) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(request.host_name.strip("[]")).is_loopback
    return request.host_name == "localhost"


class Identity(IdentityProvider):
    """Jupyter's token and cookie, behind a proxy too.

    Jupyter takes a request for another site's if its Origin is not its Host, and many proxies
    change the Host. So each page tells us its origin, in a way that no other site can, and that
    browser keeps it in a signed cookie.
    """

    def get_cookie_name(self, handler: Any) -> str:
        return cookie_name(super().get_cookie_name(handler), handler.base_url)

    def get_token(self, handler: Any) -> str | None:
        """On a hub, the address may hold the hub's token while the header holds ours."""
        is_in_header = handler.request.headers.get("Authorization") == f"token {self.token}"
        return str(self.token) if is_in_header else super().get_token(handler)

    async def get_user(self, handler: Any) -> User | None:
        """Also shares the server if this visitor came through a proxy: --host was forgotten."""
        user = await ensure_async(super().get_user(handler))
        may_be_stranger = user and not handler.settings["is_on_socket"]
        if may_be_stranger and self._is_through_proxy(handler) and not access.is_shared():
            access.share()
            print(
                "A visitor came through a proxy. From now on this server is shared, as with "
                "--host: its files are out of reach, except under --data.",
                flush=True,
            )
        return user

    def should_check_origin(self, handler: Any) -> bool:
        """Not if the origin is the one that our page told us, or the host that a proxy names."""
        headers = handler.request.headers
        if origin := headers.get("Origin"):
            public_host = headers.get("X-Forwarded-Host", "").partition(",")[0]
            is_public_host = bool(public_host) and origin.partition("://")[2] == public_host
            if is_public_host or origin == self._page_origin(handler):
                return False
        return super().should_check_origin(handler)

    def remember_origin(self, handler: Any) -> None:
        origin = handler.request.headers.get("Origin", "")
        options = {"path": handler.base_url, "httponly": True, "secure": origin.startswith("https")}
        handler.set_signed_cookie(
            self._origin_cookie(handler), origin, expires_days=None, **options
        )

    def _origin_cookie(self, handler: Any) -> str:
        return f"{self.get_cookie_name(handler)}-origin"

    def _page_origin(self, handler: Any) -> str:
        return (handler.get_signed_cookie(self._origin_cookie(handler)) or b"").decode()

    def _is_through_proxy(self, handler: Any) -> bool:
        request = handler.request
        is_renamed = urlsplit(self._page_origin(handler)).netloc not in ("", request.host)
        return is_forwarded(request) or is_renamed or not names_this_machine(request)
