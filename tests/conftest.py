import contextlib
import itertools
import os

import pytest

# Tests run side by side, so a pool of BLAS threads in each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest.register_assert_rewrite("checker", "feeders", "fleets", "harness", "labs")


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="also run the tests so marked")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--exhaustive"):
        config.hook.pytest_deselected(items=[i for i in items if "exhaustive" in i.keywords])
        items[:] = [i for i in items if "exhaustive" not in i.keywords]


@pytest.fixture
def make_fleet(tmp_path):
    """Makes a fleets.Fleet in a new folder, and ends its daemons after the test."""
    from fleets import Fleet

    with contextlib.ExitStack() as stack:
        numbers = itertools.count()

        def make(*options, **keywords):
            fleet = Fleet(tmp_path / f"fleet{next(numbers)}", *options, **keywords)
            stack.callback(fleet.close)
            return fleet

        yield make
