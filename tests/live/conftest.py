import contextlib

import pytest

from consoles import Console
from live_fleets import Hang
from plant import Broker, write_scenario


@pytest.fixture
def fleet(make_fleet, tmp_path):
    return make_fleet("--plain-tcp", case=write_scenario(tmp_path))


@pytest.fixture
def broker(fleet, tmp_path):
    broker = Broker(tmp_path, fleet.host)
    try:
        yield broker.start()
    finally:
        broker.stop()


@pytest.fixture
def hang(tmp_path):
    hang = Hang(tmp_path)
    yield hang
    hang.file.unlink(missing_ok=True)


@pytest.fixture
def serve():
    """Starts a consoles.Console, and ends it after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(Console(*arguments)))
