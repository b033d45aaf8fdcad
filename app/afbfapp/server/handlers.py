"""The pages that the server adds to Voilà's, or serves in another way."""

from __future__ import annotations

import contextlib
from typing import Any

import tornado.web
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler
from voila.tornado.handler import TornadoVoilaHandler

from afbfapp.server import course


class NotebookHandler(TornadoVoilaHandler):
    """Runs one notebook, fixed in advance, in a kernel of the visitor's own."""

    @tornado.web.authenticated
    async def get(self, path: str | None = None) -> None:
        # Reading this sets the cookie without which a closing page cannot end its kernel.
        _ = self.xsrf_token
        await self._replace_dead_spare()
        await super().get()

    async def _replace_dead_spare(self) -> None:
        """Voilà would hand out the kernel that it keeps ready even if that has been killed."""
        kernels = self.kernel_manager
        preheated = kernels.notebook_data.get(self.notebook_path, {}).get("kernel_ids", ())
        for kernel_id in list(preheated):
            if kernel_id not in kernels or not await kernels.get_kernel(kernel_id).is_alive():
                # This takes it out of the pool, even if Jupyter has forgotten it already.
                with contextlib.suppress(tornado.web.HTTPError, KeyError):
                    await kernels.shutdown_kernel(kernel_id, now=True)
                kernels.fill_if_needed(delay=0, notebook_name=self.notebook_path)


class PlainPage(JupyterHandler):
    def show(self, template: str, **values: Any) -> None:
        self.finish(self.settings["voila_jinja2_env"].get_template(template).render(**values))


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


class NotFoundHandler(PlainPage):
    def get(self) -> None:
        self.set_status(404)
        self.show("error.html", status_code=404, status_message="There is no such page")
