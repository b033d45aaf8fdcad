"""Print each run-time dependency pinned to its lower bound, for `make lowest`.

Asked only for the lowest versions that fit, a resolver would pass over a bound that was never
released, or that another library rules out. With these pins it fails instead.
"""

import re
import tomllib
from pathlib import Path

_PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
PROJECT = tomllib.loads(_PYPROJECT.read_text(encoding="utf-8"))["project"]
_EXTRAS = PROJECT["optional-dependencies"]
RUN_TIME = [*PROJECT["dependencies"], *_EXTRAS["cluster"], *_EXTRAS["hub"]]


def pinned(requirement):
    found = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    assert found, f"{requirement} has no lower bound."
    return "==".join(found.groups())


if __name__ == "__main__":
    print(*map(pinned, RUN_TIME), sep="\n")
