"""What an agent refuses. Each refusal is counted, and the fleet still solves."""

import contextlib
import random
import shutil
import socket
import ssl
import struct

import pytest

import wire
from fleets import MESH12_AC, daemon, edit, until
from harness import run

pytestmark = pytest.mark.sanitize


@pytest.fixture
def fleet(make_fleet):
    """A fleet over TLS in a slow solve, which must end well whatever the test does."""
    fleet = make_fleet()
    fleet.configure("limits: {message_bytes: 65536, messages_per_s: 1000}")
    fleet.configure("impair: {delay_ms: 2000}")
    job = fleet.start().ask("seed")["job"]
    yield fleet
    fleet.ask("impair")
    result = fleet.ask("collect")
    assert (result["job"], result["objective"]) == (job, MESH12_AC)


def as_area_2(fleet, sender, key="area-1.key"):
    """A connection to area 1 by one who holds area 2's folder."""
    keys = fleet.path(2, "keys")
    return wire.Session(wire.connect(fleet, 1, keys), sender, 1, wire.read_key(keys / key))


def counted(fleet, reason, count=1):
    until(lambda: fleet.dropped(1, reason) >= count)


def test_no_certificate_and_a_foreign_one(fleet, make_fleet):
    for count, keys in enumerate([None, make_fleet().path(2, "keys")], 1):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            wire.connect(fleet, 1, keys)
        counted(fleet, "tls", count)


def test_an_areas_keys_pass_for_nobody_else(fleet):
    for sender in (3, 0):
        for key in ("area-1.key", "area-3.key", "coordinator.key"):
            with as_area_2(fleet, sender, key) as session:
                session.send("HELLO")
                with contextlib.suppress(OSError):
                    for _ in range(15):
                        session.send("REQUEST", wire.STOP)
                assert session.receive() is None
    counted(fleet, "forged", 6 * 16)
    with as_area_2(fleet, 2).hello() as session:
        session.send("REQUEST", wire.STOP)
        counted(fleet, "forbidden")
        session.frame.sender = 9
        session.send("PING")
        counted(fleet, "stranger")


def test_oversize_garbage_and_other_versions(fleet):
    with as_area_2(fleet, 2).hello() as session:
        for size in (0, 1, 100, 60000):
            session.send_raw(random.Random(size).randbytes(size))
        session.send("PING", version=2)
        session.send("PEER", b"\xff" * 50)
        session.send("PING")
        assert session.receive().sequence == 3
        with contextlib.suppress(OSError):
            session.send("PEER", bytes(70000))
        assert session.receive() is None
    with as_area_2(fleet, 2) as session:
        session.stream.sendall(struct.pack(">Q", 1 << 40))
        assert session.receive() is None
    with wire.connect(fleet, 1, tls=False) as stream:
        stream.sendall(b"GET / HTTP/1.0\r\n\r\n" * 10)
        counted(fleet, "tls")
    counted(fleet, "malformed", 4)
    counted(fleet, "oversize", 2)
    counted(fleet, "version")
    with as_area_2(fleet, 2):
        before = fleet.dropped(1, "unauthenticated")
    counted(fleet, "unauthenticated", before + 1)
    assert fleet.metric(1, 'peer_dropped_total{reason="malformed"}') >= 1
    until(lambda: "warning area 1: refused: " in fleet.log(1))


def test_too_many_messages_and_connections(fleet):
    with as_area_2(fleet, 2).hello() as session:
        burst = [session.prepare("PEER") for _ in range(10000)]
        session.send_raw(*burst)
        counted(fleet, "rate")
    with contextlib.ExitStack() as stack:
        for _ in range(18):
            stack.enter_context(wire.coordinator(fleet, 1)).request(status={})
        counted(fleet, "crowded", 2)


def test_200_aborted_handshakes(fleet):
    for attempt in range(200):
        whole_tls = attempt % 10 == 0
        with (
            contextlib.suppress(ssl.SSLError, ConnectionError),
            wire.connect(fleet, 1, fleet.path(2, "keys"), tls=whole_tls) as stream,
        ):
            stream.sendall((wire.REQ_GREETING if whole_tls else b"\x16\x03\x03")[: attempt % 3])
            if attempt % 4 == 1:
                stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    # The kernel may discard the 50 that are reset before the agent accepts them.
    until(lambda: fleet.dropped(1, "handshake") + fleet.dropped(1, "crowded") >= 150)


def test_a_deaf_listener_is_restarted(make_fleet, tmp_path_factory):
    fleet = make_fleet()
    path = tmp_path_factory.mktemp("s") / "1"
    for file in (fleet.file, fleet.config(1)):
        edit(file, fleet.address(1), f"ipc://{path}")
    fleet.configure("limits: {link_timeout_ms: 500}", [1])
    fleet.start()
    path.unlink()
    assert fleet.solve()["objective"] == MESH12_AC
    until(lambda: fleet.metric(1, 'watchdog_total{of="listener"}'))


def test_hanging_up_in_mid_message_harms_nothing(make_fleet):
    fleet = make_fleet("--plain-tcp").start()
    request = wire.control.Request(status={"detail": "DETAIL_SOLUTION"}).SerializeToString()
    fleet.solve()
    for attempt in range(300):
        with wire.coordinator(fleet, 1, tls=False) as session:
            session.send("REQUEST", request)
            message = session.send("PING")
            session.stream.sendall((struct.pack(">Q", 5000) + message)[: attempt % 40])
    assert fleet.solve("--new")["objective"] == MESH12_AC


def test_a_recording_is_useless_even_after_a_restart(make_fleet):
    fleet = make_fleet("--plain-tcp")
    relay = fleet.relay(1)
    fleet.start().solve()
    fleet.ask("stop", "--job-only")
    recordings = [list(wire.messages(stream)) for stream in relay.inbound]
    assert {wire.unseal(stream[0]).sender for stream in recordings} == {0, 2, 3}
    job = fleet.ask("seed")["job"]
    for _ in range(2):
        expected = fleet.dropped(1, "replayed")
        for recording in recordings:
            with wire.Session(wire.connect(fleet, 1, tls=False), 0, 1, b"") as session:
                for message in recording[:10]:
                    session.send_raw(message)
                counted(fleet, "replayed", expected := expected + len(recording[1:10]))
        assert fleet.agents()[1]["job"] == job
        fleet.kill(1)
        fleet.start(1)
    with wire.coordinator(fleet, 1, tls=False) as session:
        session.send_raw(session.send("PING"))
        session.send("PING")
        assert [session.receive().sequence for _ in range(2)] == [1, 2]
    counted(fleet, "replayed")
    assert fleet.ask("collect")["objective"] == MESH12_AC


def test_an_agent_at_anothers_address_is_not_believed(make_fleet):
    fleet = make_fleet().start(2)
    edit(fleet.file, fleet.address(1), fleet.address(2))
    edit(fleet.file, fleet.address(3), fleet.address(2))

    def reason():
        return fleet.ask("status", "--timeout", 1.5, code=1)["agents"][0]["reason"]

    until(lambda: "TLS handshake fails" in reason())
    assert fleet.dropped(2, "stranger") == 0


def test_new_keys_keep_the_job_and_shut_out_the_old(make_fleet, tmp_path):
    fleet = make_fleet().start()
    job = fleet.solve()["job"]
    old = shutil.copytree(fleet.path(2, "keys"), tmp_path / "old")
    run("rekey", fleet.file, "--out", tmp_path / "new")
    fleet.terminate()
    shutil.copytree(tmp_path / "new", fleet.folder, dirs_exist_ok=True)
    result = fleet.start().ask("collect")
    assert (result["job"], result["objective"]) == (job, MESH12_AC)
    with pytest.raises((ssl.SSLError, ConnectionError)):
        wire.connect(fleet, 1, old)
    assert (old / "area-1.key").read_text() != fleet.path(2, "keys/area-1.key").read_text()


def test_plain_tcp_beyond_loopback_must_be_asked_for(make_fleet):
    fleet = make_fleet("--plain-tcp")
    config = fleet.config(1)
    edit(config, fleet.address(1), "192.0.2.1:7400")
    daemon("--config", config, "--check")
    edit(config, "allow_plain_tcp: true", "")
    assert "allow_plain_tcp: true" in daemon("--config", config, "--check", code=2).stderr


def test_open_or_mismatched_keys_are_refused(make_fleet):
    fleet = make_fleet()

    def complaint():
        return daemon("--config", fleet.config(1), "--check", code=2).stderr

    fleet.path(1, "keys/area-2.key").chmod(0o644)
    assert "chmod 600" in complaint()
    shutil.copy(make_fleet().path(1, "keys/ca.pem"), fleet.path(1, "keys"))
    assert "not issued by `ca`" in complaint()
    shutil.copy(fleet.path(2, "keys/certificate.pem"), fleet.path(1, "keys"))
    assert "not the certificate's key" in complaint()
    shutil.copy(fleet.path(2, "keys/private.key"), fleet.path(1, "keys"))
    assert "not for area-1.tieline" in complaint()
