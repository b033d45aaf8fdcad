"""The limit on visitors. Each open page has a kernel, and so takes a place."""

from __future__ import annotations

import time
from collections.abc import Container
from dataclasses import dataclass

# How long a place waits for a browser that is reloading its page.
_HELD_SECONDS = 20


@dataclass(eq=False)
class Place:
    browser: str
    kernel_id: str | None = None  # None while the page is being made
    held_until: float = -float("inf")


class Places:
    """Who is in. A place is free again once its kernel is no longer among ``kernels``."""

    def __init__(self, limit: int, kernels: Container[str]) -> None:
        self.limit, self._kernels = limit, kernels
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
        if len(self._taken) < self.limit:
            for one in self.taken_by(browser):
                one.held_until = now
            self._taken.append(Place(browser))
            return self._taken[-1]
        for one in self.taken_by(browser):
            one.held_until = now + _HELD_SECONDS
        return None

    def give_up(self, place: Place) -> None:
        self._taken.remove(place)

    def taken_by(self, browser: str) -> list[Place]:
        return [place for place in self._taken if place.browser == browser]

    def _is_in_use(self, place: Place) -> bool:
        return place.kernel_id is None or place.kernel_id in self._kernels
