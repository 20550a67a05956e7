"""A daemon whose solver thread hangs."""

import contextlib
import socket

import pytest

from fleets import daemon, until
from live_fleets import FAST, await_steps, await_stored, rows


@pytest.fixture
def systemd(tmp_path):
    """A socket of the test's own, which stands for systemd's."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # the kernel picks an abstract name
        listener.setblocking(False)
        yield listener


def notices(systemd):
    received = []
    with contextlib.suppress(BlockingIOError):
        while True:
            received.append(systemd.recv(100))
    return received


@pytest.fixture
def fleet(fleet, systemd, hang):
    """A live fleet in which area 2 can hang, and notifies `systemd`."""
    socket_name = {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
    fleet.start(1).start(2, env=hang.env | socket_name).ask("seed", *FAST)
    await_stored(fleet, "west", 0.55)
    until(lambda: b"WATCHDOG=1" in notices(systemd))
    yield fleet
    hang.file.unlink(missing_ok=True)


def test_a_stuck_solve_fails_the_health_check_and_the_watchdog(fleet, systemd, hang):
    hang.file.touch()
    until(lambda: fleet.get(2, "healthz")[0] == 503)
    assert "the solver is stuck" in daemon("--config", fleet.config(2), "--health", code=1).stderr
    assert "area 2: the solver is stuck" in fleet.text("status")
    assert fleet.metric(2, "solve_running_seconds") > 2
    notices(systemd)
    solved = fleet.metric(1, 'live_steps_total{source="solved"}')
    await_steps(fleet, 2, 4)  # longer than the second between two pings
    assert not notices(systemd)

    # The neighbour holds the tie at the flow that was agreed.
    until(lambda: fleet.metric(1, 'live_steps_total{source="solved"}') > solved)
    await_stored(fleet, "west", 0.55)
    assert fleet.get(1, "healthz")[0] == 200
    fleet.terminate(2)
    assert "leaving a solve unfinished" in fleet.log(2)


@pytest.mark.exhaustive
def test_a_solve_that_comes_free_makes_the_agent_well_again(fleet, systemd, hang):
    hang.file.touch()
    until(lambda: fleet.get(2, "healthz")[0] == 503)
    job = fleet.ask("seed", *FAST, "--tol", 2e-4)["job"]
    await_steps(fleet, 2, 2)
    assert fleet.get(2, "healthz")[0] == 503
    notices(systemd)
    hang.file.unlink()
    until(lambda: b"WATCHDOG=1" in notices(systemd))
    assert fleet.get(2, "healthz")[0] == 200
    until(lambda: "optimal" in {row["status"] for row in rows(fleet, "east", "--job", job)})
