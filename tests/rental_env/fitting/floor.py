"""The pytest plugin with which `scripts/test` repeats some tests on the oldest pandas."""

import pytest

# The beginnings of their ids.
TESTS = (
    "tests/rental_env/fitting/",
    "tests/baselines/evaluation/test_own_policies.py::test_compare_",
    "tests/baselines/experiments/test_suite.py::test_the_python_call_",
)
# These take long, on statistics or on a workbook's cells, which pandas has no part in.
SLOW = (
    "test_the_hotel_scenario_",
    "test_parameters_are_recovered_",
    "test_demand_that_was_turned_",
    "test_a_stray_cell_costs_no_memory",
)


def pytest_addoption(parser):
    parser.addoption("--pandas-floor", help="the version of pandas that must be the one imported")


def pytest_configure(config):
    import pandas

    if pandas.__version__ != (floor := config.getoption("--pandas-floor")):
        raise pytest.UsageError(f"pandas {pandas.__version__} was imported in place of {floor}")


def pytest_ignore_collect(collection_path, config):
    """Importing the other files would take longer than many of the tests."""
    path = collection_path.as_posix().removeprefix(f"{config.rootpath.as_posix()}/")
    return None if path.startswith(TESTS) or any(x.startswith(path) for x in TESTS) else True


def pytest_collection_modifyitems(items):
    items[:] = [x for x in items if x.nodeid.startswith(TESTS) and not x.name.startswith(SLOW)]
