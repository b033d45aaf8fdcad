"""The one place that says which tests are slow. `make check` runs all the others."""

import pytest

# The beginnings of test ids: a folder, a file or a test.
SLOW = (
    "tests/browser/",
    "tests/test_notebooks.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
