"""The pages that the server adds to Voilà's, or serves in another way."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import re
from typing import Any

import tornado.routing
import tornado.web
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler
from tornado.httputil import HTTPServerRequest
from voila.tornado.handler import TornadoVoilaHandler

from afbfapp.server import course, identity
from afbfapp.server.places import Place, Places

_RELOAD_SECONDS = 4  # for the page that is being reloaded to leave its place


@functools.cache
def _say_once(words: str) -> None:
    print(words, flush=True)


class PlainPage(JupyterHandler):
    def show(self, template: str, **values: Any) -> None:
        page = self.settings["voila_jinja2_env"].get_template(template)
        self.finish(page.render(base_url=self.base_url, **values))


class NotebookHandler(TornadoVoilaHandler, PlainPage):
    """Runs one notebook, fixed in advance, in a kernel of the visitor's own."""

    def initialize(self, places: Places, **options: Any) -> None:
        super().initialize(**options)
        self._places, self._is_abandoned = places, False

    def on_connection_close(self) -> None:
        self._is_abandoned = True

    @tornado.web.authenticated
    async def get(self, path: str | None = None) -> None:
        # Reading this sets the cookie without which a closing page cannot end its kernel.
        _ = self.xsrf_token
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Accel-Buffering", "no")  # or nginx shows nothing until a lesson has run
        browser = self.current_user.username
        if place := await self._find_place(browser):
            await self._run(place)
        else:
            _say_once(f"A visitor has had to wait: --max-visitors is {self._places.limit}.")
            self.set_status(503)
            self.set_header("Retry-After", 5)
            self.show("full.html", limit=self._places.limit, is_in=self._places.taken_by(browser))

    async def _find_place(self, browser: str) -> Place | None:
        """A free place, else one whose page is gone, else the one that this reload will leave."""
        if place := self._places.take(browser):
            return place
        is_reload = self.request.headers.get("Cache-Control") in ("max-age=0", "no-cache")
        if kernel_id := self._places.kernel_to_end(browser, is_reload=is_reload):
            await self._end(kernel_id)
            return self._places.take(browser)
        if is_reload and self._places.taken_by(browser):
            # A browser leaves the old page only once the new one has begun.
            self.write("\n")
            self.flush()
            for _ in range(10 * _RELOAD_SECONDS):
                await asyncio.sleep(0.1)
                if place := self._places.take(browser):
                    return place
        return None

    async def _run(self, place: Place) -> None:
        kernel_id = None
        try:
            await self._replace_dead_spare()
            async for html in self.get_generator():
                # Voilà tells the page which kernel it got, and not the handler.
                if named := re.search(r'"kernelId": "([\w-]+)"', html):
                    kernel_id = named[1]
                self.write(html)
                self.flush()
        finally:
            if kernel_id:
                place.mark_sent(kernel_id)
            else:
                self._places.give_up(place)
        if kernel_id and self._is_abandoned:  # the page never learnt which kernel to end
            await self._end(kernel_id)

    async def _end(self, kernel_id: str) -> None:
        """End a kernel. Of a dead one, this still clears Voilà's record among its spares."""
        with contextlib.suppress(tornado.web.HTTPError, KeyError):
            await self.kernel_manager.shutdown_kernel(kernel_id, now=True)

    async def _replace_dead_spare(self) -> None:
        """Voilà would hand out the kernel that it keeps ready even if that has been killed."""
        kernels: Any = self.kernel_manager
        preheated = kernels.notebook_data.get(self.notebook_path, {}).get("kernel_ids", ())
        for kernel_id in list(preheated):
            if kernel_id not in kernels or not await kernels.get_kernel(kernel_id).is_alive():
                await self._end(kernel_id)
                kernels.fill_if_needed(delay=0, notebook_name=self.notebook_path)


class CourseHandler(PlainPage):
    @tornado.web.authenticated
    def get(self) -> None:
        self.show("course.html", lessons=course.lessons())


class LoginHandler(PlainPage):
    """Asks for the token, and sends it back as the printed address would."""

    @allow_unauthenticated
    def get(self) -> None:
        self.set_status(403)
        self.show("login.html", refused="token=" in self.get_argument("next", ""))


class OriginHandler(JupyterHandler):
    """Hears from a page at which origin its browser sees it."""

    def check_xsrf_cookie(self) -> None:
        """Insist on the header: a page of another origin can send a form, but not a header."""
        if "X-XSRFToken" not in self.request.headers:
            raise tornado.web.HTTPError(403)
        tornado.web.RequestHandler.check_xsrf_cookie(self)

    @tornado.web.authenticated
    def post(self) -> None:
        self.settings["identity_provider"].remember_origin(self)
        self.set_status(204)


class SlashHandler(JupyterHandler):
    """Leads from the prefix to the prefix with its last slash."""

    @allow_unauthenticated
    def get(self) -> None:
        query = self.request.query
        self.redirect(f"{self.base_url}?{query}" if query else self.base_url)


class NotFoundHandler(PlainPage):
    """It asks for no token: behind a proxy that cuts off the prefix, that would never end."""

    @allow_unauthenticated
    def get(self) -> None:
        self.set_status(404)
        is_outside = not self.request.path.startswith(self.base_url)
        may_lack_prefix = self.base_url == "/" and identity.is_forwarded(self.request)
        self.show("missing.html", path=self.request.path, advises=is_outside or may_lack_prefix)


class UnexpectedName(tornado.routing.Matcher):
    """Matches a request to a private server by a public name, with no sign of a proxy.

    It may come from a site that has pointed its own name at this machine (DNS rebinding).
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self._is_expected = settings["expects_other_names"]

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        is_known = identity.names_this_machine(request) or identity.is_forwarded(request)
        return None if self._is_expected or is_known else {}


class UnexpectedNameHandler(PlainPage):
    async def prepare(self, **_: Any) -> None:
        self.set_status(403)
        self.show("unexpected.html", name=self.request.host_name)
