"""The one place that says which tests are slow. `make check` runs all the others."""

import pytest

# The beginnings of test ids: a folder, a file or a test.
SLOW = (
    # They start browsers, kernels, servers or many processes.
    "tests/browser/",
    "tests/collection/test_batch.py::test_a_cluster",
    "tests/collection/test_batch.py::test_a_killed_run",
    "tests/collection/test_dataset.py::test_a_killed_run",
    "tests/collection/test_runner.py",
    "tests/io/test_limits.py",
    "tests/io/test_meshes.py::test_claims_to_be_huge",
    "tests/server/test_command.py",
    "tests/test_docs.py::test_examples_run",
    "tests/test_notebooks.py",
    # They measure accuracy over many pictures. tests/release notices a changed number sooner.
    "tests/estimation/spectral/test_density.py",
    "tests/estimation/test_fit.py",
    "tests/estimation/test_fit_real.py",
    "tests/estimation/test_segmentation.py",
    "tests/estimation/test_variations.py::test_errors_match",
    "tests/estimation/test_variogram_fit.py",
    "tests/simulation/test_accuracy.py",
    "tests/simulation/test_heterogeneous.py",
    "tests/surfaces/test_estimate.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
