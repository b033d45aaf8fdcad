"""See that the browser tests have a Chromium, and let Playwright fetch one if they have none."""

import os
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import Error

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.driver import chromium


def launches():
    try:
        with chromium():
            return True
    except Error:
        return False


def install():
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)
    return launches()


if __name__ == "__main__" and not (launches() or install()):
    advice = "No Chromium starts. Install one on the PATH, or name it in AFBF_CHROMIUM."
    if os.environ.get("CI"):
        sys.exit(advice)
    print(advice, "The browser tests will be skipped.", file=sys.stderr)
