"""Start a kernel for the server, without what only a notebook's author needs."""

import gc
import sys

if __name__ == "__main__":
    sys.modules["debugpy"] = None  # type: ignore[assignment]
    gc.disable()
    from ipykernel.kernelapp import IPKernelApp

    application = IPKernelApp.instance()
    application.initialize([*sys.argv[1:], "--HistoryManager.enabled=False"])
    gc.freeze()
    gc.enable()
    application.start()
