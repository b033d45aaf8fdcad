"""The limit on visitors. Each open page has a kernel, and so takes a place."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

# The WebSocket between a page and its kernel. It is "awaited" until it first opens.
Link = Literal["awaited", "open", "lost"]

# How long a place waits for a browser that is reloading its page.
_HELD_SECONDS = 20
# How long a page has to connect, when others wait. A chat's preview of the link never does.
_LOADING_SECONDS = 60


@dataclass(eq=False)
class Place:
    browser: str  # the name in its sign-in cookie, which all its tabs share
    kernel_id: str | None = None  # None while the page is being made
    sent_at: float = float("inf")
    held_until: float = -float("inf")

    def mark_sent(self, kernel_id: str) -> None:
        self.kernel_id, self.sent_at = kernel_id, time.monotonic()


class Places:
    """Who is in. A place is free again once its kernel has ended, and so has no ``link``."""

    def __init__(self, limit: int, link: Callable[[str], Link | None]) -> None:
        self.limit, self._link = limit, link
        self._taken: list[Place] = []

    def take(self, browser: str) -> Place | None:
        """A place, if one is free.

        A browser that reloads asks for its new page before it leaves the old. So when one that is
        in already is refused, its own places are held for it, should it leave them.
        """
        now = time.monotonic()
        self._taken = [
            one
            for one in self._taken
            if self._is_in_use(one) or (one.held_until > now and one.browser != browser)
        ]
        has_room = len(self._taken) < self.limit
        for one in self.taken_by(browser):
            one.held_until = now if has_room else now + _HELD_SECONDS
        if not has_room:
            return None
        self._taken.append(Place(browser))
        return self._taken[-1]

    def kernel_to_end(self, browser: str, *, is_reload: bool) -> str | None:
        """A kernel with no page, whose place this browser may have when none is free.

        Another's page that has lost its connection keeps its place: it may be under a closed lid.
        """
        now = time.monotonic()
        for one in self._taken:
            link, is_own = one.kernel_id and self._link(one.kernel_id), one.browser == browser
            if link == "lost" and is_own:
                return one.kernel_id
            is_overdue = now - one.sent_at > _LOADING_SECONDS
            if link == "awaited" and (is_overdue or (is_own and is_reload)):
                return one.kernel_id
        return None

    def give_up(self, place: Place) -> None:
        self._taken.remove(place)

    def taken_by(self, browser: str) -> list[Place]:
        return [place for place in self._taken if place.browser == browser]

    def _is_in_use(self, place: Place) -> bool:
        return place.kernel_id is None or self._link(place.kernel_id) is not None
