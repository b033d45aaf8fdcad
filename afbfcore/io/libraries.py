"""Tell a library that fails to load from a fault in the user's file."""

from __future__ import annotations

import contextlib
import dis
import re
import sys
from collections.abc import Iterator
from types import FrameType, TracebackType

from afbfcore.errors import InputError

# The libraries that pip knows by another name than Python does.
PIP_NAMES = {
    "IPython": "ipython",
    "PIL": "pillow",
    "mpl_toolkits": "matplotlib",
    "nrrd": "pynrrd",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "zmq": "pyzmq",
}
_OURS = ("afbfcore", "afbfapp")
_FOLDERS = re.compile(r"(?:[A-Z]:)?(?:[/\\][^/\\\s]+)+[/\\]")


class LibraryError(InputError):
    """A library cannot be loaded. The same input may do once the installation is mended."""

    may_pass = True


def library_error(
    error: BaseException, earlier: BaseException | None = None
) -> LibraryError | None:
    """The failed import behind ``error``, if there is one, in words for the user.

    An import can raise anything, and a library may wrap that in an error of its own. So the whole
    chain is searched, back to the ``earlier`` error that the caller was already handling.
    """
    modules: list[str] = []
    for one in _chain(error, earlier):
        if isinstance(one, LibraryError | MemoryError):
            return one if isinstance(one, LibraryError) else None
        is_import = False
        for step in _steps(one.__traceback__):
            module = step.tb_frame.f_globals.get("__name__", "")
            imported = _being_imported(step)
            is_import |= imported is not None or _is_loading(step.tb_frame)
            modules += [module, imported or ""]
        if isinstance(one, ImportError):
            return LibraryError(_advice([*modules, one.name or ""], one))
        if is_import:
            return LibraryError(_advice(modules, one))
    return None


def _chain(error: BaseException | None, end: BaseException | None) -> Iterator[BaseException]:
    seen = {id(end)}
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _steps(step: TracebackType | None) -> Iterator[TracebackType]:
    while step:
        yield step
        step = step.tb_next


def _is_loading(frame: FrameType) -> bool:
    """Whether it is the body of a module, or Python's own machinery for loading one."""
    code, module = frame.f_code, frame.f_globals.get("__name__", "")
    is_body = code.co_name == "<module>" and code.co_filename == frame.f_globals.get("__file__")
    return (is_body and module != "__main__") or module.startswith("importlib._bootstrap")


def _being_imported(step: TracebackType) -> str | None:
    """The module of the import statement at which a frame stopped, if it stopped at one."""
    code = step.tb_frame.f_code
    if step.tb_lasti < 0 or dis.opname[code.co_code[step.tb_lasti]] != "IMPORT_NAME":
        return None
    return next(one.argval for one in dis.get_instructions(code) if one.offset == step.tb_lasti)


def _advice(modules: list[str], failure: BaseException) -> str:
    """Name the library that we called, and those others of ours that it called in turn."""
    packages = [module.partition(".")[0] for module in modules if module]
    called = packages[max((i + 1 for i, one in enumerate(packages) if one in _OURS), default=0) :]
    names = [PIP_NAMES.get(one, one) for one in called if one not in sys.stdlib_module_names]
    first_line = str(failure).strip().partition("\n")[0]
    cause = f"{type(failure).__name__}: {_FOLDERS.sub('', first_line):.200}"
    if not names:
        return f"A part of Python or of AFBF Studio cannot be loaded ({cause}). Reinstall it."
    suspects = dict.fromkeys([names[0], *filter(_declared().__contains__, names)])
    return (
        f"The library {' or '.join(suspects)} cannot be loaded ({cause}). The fault is in the "
        f"installation: in the environment of AFBF Studio, run "
        f'"pip install --upgrade --force-reinstall --no-deps {" ".join(suspects)}", '
        "and start again."
    )


def _declared() -> set[str]:
    from importlib import metadata

    with contextlib.suppress(metadata.PackageNotFoundError):
        return {
            re.split(r"[^\w-]", one)[0]
            for one in metadata.requires("afbf-studio") or ()
            if "extra" not in one
        }
    return set()
