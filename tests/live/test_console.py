"""`tieline serve` over HTTP: what it serves, what it refuses, and what it costs."""

import json
import signal
import socket

import pytest

from fleets import MESH12, MESH12_DC, until
from harness import HANG_SECONDS, run
from live_fleets import FAST, next_step, rows

pytestmark = pytest.mark.sanitize

CUT = {"area": 1, "to": 2, "loss": 1}


def shape(value):
    """The keys and types of a JSON value."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    return [shape(item) for item in value] if isinstance(value, list) else type(value)


def test_it_follows_a_plain_job_and_serves_the_commands_status(make_fleet, serve):
    fleet = make_fleet("--plain-tcp").start()
    console = serve(fleet, "--case", MESH12)
    until(lambda: console.get("status")["status"] == "idle")
    assert len(console.get("grid")["buses"]) == 12
    result = fleet.solve("--model", "dc")
    until(lambda: console.get("point").get("status") == "optimal")
    assert console.get("point")["objective"] == MESH12_DC
    until(lambda: shape(console.get("status")) == shape(fleet.ask("status")))
    assert console.get("status")["job"] == result["job"]
    assert f"The fleet runs job {result['job']}." in console.events()
    tag = console.request("/api/grid").headers["ETag"]
    assert console.request("/api/grid", headers={"If-None-Match": tag}).status == 304

    fleet.processes[2].send_signal(signal.SIGSTOP)
    until(lambda: "The agent of area 2 does not answer." in console.events())
    until(lambda: [one["reachable"] for one in console.get("status")["agents"]] == [1, 0, 1])


def test_history_comes_from_the_stores(fleet, serve):
    fleet.start().ask("seed", *FAST)
    until(lambda: next_step(fleet, 2) >= 3)
    console = serve(fleet)
    until(lambda: len(console.records(2)) >= 4)
    shown = console.records(2)
    stored = rows(fleet, "battery")[: len(shown)]
    assert [record["step"] for record in shown] == [int(row["step"]) for row in stored]
    socs = [record["batteries"][0]["soc"] for record in shown]
    assert socs == pytest.approx([float(row["soc"]) for row in stored], abs=1e-6)

    # A new store numbers its rows from the start again.
    fleet.kill(2)
    for file in fleet.path(2, "").glob("state.db*"):
        file.unlink()
    job = fleet.start(2).ask("seed", *FAST, "--new")["job"]
    until(lambda: console.records(2)[-1]["job"] == job)


def test_a_scenario_that_is_not_live_has_a_history_too(fleet, serve):
    result = fleet.start().solve()
    console = serve(fleet)
    until(lambda: all(len(console.records(area)) == 4 for area in fleet.areas))
    cost = sum(record["cost"] for area in fleet.areas for record in console.records(area))
    assert cost == pytest.approx(result["objective"], rel=1e-6)


def test_it_is_read_only_and_checks_host_and_origin(fleet, serve):
    console = serve(fleet.start(), "--allow-host", "console.example.net")
    assert console.token is None
    for token in ("Bearer ", "Bearer None", None):
        assert console.post("impair", CUT, {"Authorization": token}).status == 403
    for host in ("localhost:1", "[::1]:80", "127.0.0.9", "Console.example.net:443"):
        assert console.request("/", headers={"Host": host}).status == 200
    for host in ("example.net", "localhost.example.net", "127.0.0.1.example.net", "[::1", ""):
        assert console.request("/api/status", headers={"Host": host}).status == 403
    for origin in ("http://example.net", "null", "http://127.0.0.1:1"):
        assert console.request("/api/status", headers={"Origin": origin}).status == 403
    assert console.request("/api/status", "DELETE").status == 405
    assert console.request("/fleet.yaml").status == 404
    assert console.request("/api/history?after=x").status == 400
    assert console.request("/", headers={"Cookie": "x" * 20000}).status == 431
    policy = console.request("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_a_change_needs_the_token_and_the_consoles_origin(fleet, serve):
    console = serve(fleet.start(), "--allow-faults")
    refusals = [
        (401, {"Authorization": None}),
        (401, {"Authorization": f"Bearer {console.token[:-1]}"}),
        (401, {"Authorization": f"Bearer {console.token}0"}),
        (401, {"Authorization": "Bearer " + "0" * 500}),
        (403, {"Origin": "http://example.net"}),
        (403, {"Host": "example.net", "Origin": "http://example.net"}),
        (415, {"Content-Type": "text/plain"}),
        (413, {"Content-Length": "4097"}),
        (411, {"Transfer-Encoding": "chunked"}),
    ]
    for status, headers in refusals:
        assert console.post("impair", CUT, headers).status == status, headers
        assert console.post("event", {"open": 1}, headers).status == status, headers
    for content in ([], {"loss": 2}, {"area": 3}, {"area": 2**32 + 1}, {"los": 1}, {"to": "2"}):
        assert console.post("impair", content).status == 400, content
    assert console.request("/api/impair").status == 405
    assert console.post("event", {"open": 1}).status == 404
    assert "now have loss" not in fleet.log(1)

    until(
        lambda: console.post("impair", CUT, {"Origin": f"http://{console.address}"}).status == 200
    )
    assert "messages to area 2 now have loss 1" in fleet.log(1)
    assert "now have loss" not in fleet.log(2)
    fleet.kill(2)
    answer = console.post("impair", {})
    assert answer.status == 502
    assert "area 2" in json.loads(answer.text)["error"]


def test_a_token_from_a_file_is_not_printed(fleet, serve, tmp_path):
    (tmp_path / "token").write_bytes(b"sixteen-letters_\r\n")
    (tmp_path / "token").chmod(0o600)
    console = serve(fleet.start(), "--allow-faults", "--token-file", tmp_path / "token")
    assert console.token is None
    console.token = "sixteen-letters_"
    until(lambda: console.post("impair", {}).status == 200)


def test_bad_options(fleet, tmp_path):
    def problem(*options):
        return run("serve", fleet.file, "--port", *options, code=2).stderr

    token = tmp_path / "token"
    token.write_text("short\n")
    assert "token:1: a token is one word" in problem(0, "--allow-faults", "--token-file", token)
    token.write_text("x" * 16)
    token.chmod(0o644)
    assert "chmod 600" in problem(0, "--allow-faults", "--token-file", token)
    assert "--allow-faults" in problem(0, "--token-file", token)
    assert "a name or an address alone" in problem(0, "--allow-host", "example.net:80")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another with --port" in problem(taken.getsockname()[1])


@pytest.mark.exhaustive
def test_the_rate_and_idle_connections_are_limited(fleet, serve):
    console = serve(fleet.start())
    host, port = console.address.split(":")
    with socket.create_connection((host, port), HANG_SECONDS) as idle:
        assert any(console.request("/healthz").status == 429 for _ in range(20000))
        assert idle.recv(1) == b""
    assert console.request("/healthz").status == 200


@pytest.mark.exhaustive
def test_memory_is_flat_over_a_thousand_steps(fleet, serve):
    """The history is full after 288 steps, so the count starts at step 300."""
    fleet.start().ask("seed", "--live", "--step-seconds", 0.1, "--deadline", 0.08, "--skew", 0.01)
    console = serve(fleet)

    def has_reached(step):
        for name in ("status", "grid", "events", "history?after=0"):
            console.get(name)
        return console.get("point").get("step", 0) >= step

    sizes = []
    for step in range(300, 1301, 100):
        until(lambda step=step: has_reached(step), HANG_SECONDS)
        sizes.append(console.memory_kib())
    print("KiB at every hundredth step:", sizes)
    assert len(console.records(2)) == 288
    # To keep every step would add about 1,000 KiB. A request under way takes a few hundred.
    assert min(sizes[-3:]) - min(sizes[:3]) < 400
