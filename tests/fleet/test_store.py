"""What an agent keeps: through kills, over many jobs, on a full disk and in a damaged file."""

import contextlib
import os
import random
import resource
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

import wire
from fleets import MESH12_AC, MESH12_DC, daemon, until
from harness import HANG_SECONDS, TIELINE, parse_json


def sizes(quick, full):
    return [quick, pytest.param(full, marks=pytest.mark.exhaustive)]


@pytest.mark.sanitize
def test_agents_rejoin_with_no_coordinator(make_fleet):
    fleet = make_fleet()
    fleet.configure("impair: {delay_ms: 20}\ncheckpoint_ms: 10")
    fleet.start().ask("seed")
    until(lambda: fleet.metric(2, "solves_total") >= 4)
    fleet.kill(*fleet.areas)
    fleet.start()
    assert "from its checkpoint" in fleet.log(2)
    until(lambda: all(fleet.metric(k, 'status{status="optimal"}') for k in fleet.areas))
    assert fleet.ask("collect")["objective"] == MESH12_AC


@pytest.mark.parametrize("kills", sizes(12, 50))
def test_kills_lose_no_accepted_job_and_no_finished_result(make_fleet, kills):
    fleet = make_fleet("--plain-tcp").start()
    draw = random.Random(kills)
    finished = {}
    for _ in range(kills):
        model, optimum = draw.choice([("ac", MESH12_AC), ("dc", MESH12_DC)])
        command = [
            TIELINE,
            "seed",
            fleet.file,
            "--new",
            "--json",
            "--model",
            model,
            "--timeout=100",
        ]
        moment = draw.choice(["seeding", "solving", "finished"])
        with subprocess.Popen(command, stdout=subprocess.PIPE) as seeding:
            if moment != "seeding":
                seeding.wait(HANG_SECONDS)
            if moment == "finished":
                fleet.ask("collect")
            else:
                time.sleep(draw.uniform(0, 0.03))
            victims = draw.sample(fleet.areas, draw.choice([1, 1, 3]))
            fleet.kill(*victims)
            fleet.start(*victims)
            job = parse_json(seeding.communicate(timeout=HANG_SECONDS)[0])["job"]
        assert seeding.returncode == 0
        assert {agent["job"] for agent in fleet.agents().values()} == {job}
        # A result that was seen once must last, even if the next job follows the kill at once.
        if moment != "finished":
            assert fleet.ask("collect")["objective"] == optimum
        finished[job] = optimum
    fleet.kill(*fleet.areas)
    fleet.start()
    for job, optimum in finished.items():
        assert fleet.ask("collect", "--job", job)["objective"] == optimum
    assert not list(fleet.folder.rglob("*damaged*"))


def footprint(fleet, area):
    """Memory in kB, descriptors, and the store's bytes."""
    process = Path(f"/proc/{fleet.processes[area].pid}")
    memory = int((process / "status").read_text().split("RssAnon:")[1].split()[0])
    stored = sum(path.stat().st_size for path in fleet.path(area, "").glob("state.db*"))
    return memory, len(os.listdir(process / "fd")), stored


@pytest.mark.parametrize("jobs", sizes(120, 1000))
def test_many_jobs_leave_an_agent_no_larger(make_fleet, jobs):
    fleet = make_fleet("--plain-tcp", "--model", "dc")
    fleet.configure("limits: {results_kept: 10}")
    fleet.start()
    for number in range(jobs):
        assert fleet.solve("--new")["objective"] == MESH12_DC
        if number == 40:
            early = footprint(fleet, 1)
    late = footprint(fleet, 1)
    print(f"after 40 jobs {early}, after {jobs} {late}")
    assert late[0] <= early[0] + 512
    assert late[2] <= early[2] + 65536
    until(lambda: footprint(fleet, 1)[1] <= early[1])


@pytest.mark.sanitize
def test_a_full_disk_is_reported_and_loses_nothing(make_fleet):
    fleet = make_fleet("--plain-tcp")
    # The limit on file size that stands in for the disk would hit a log file too.
    fleet.start(1, stderr=subprocess.PIPE).start(2, 3)
    job = fleet.solve()["job"]
    process = fleet.processes[1]
    usual = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    reason = fleet.ask("seed", "--new", code=1)["reason"]
    assert "area 1 refused: the job could not be stored" in reason
    agent = fleet.agents()[1]
    assert agent["job"] == job
    assert "disk may be full" in agent["store_problem"]
    until(lambda: fleet.get(1, "healthz")[0] == 503)
    assert "disk may be full" in daemon("--config", fleet.config(1), "--health", code=1).stderr
    assert fleet.ask("collect", "--job", job)["objective"] == MESH12_AC

    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, usual)
    until(lambda: fleet.get(1, "healthz")[0] == 200)
    assert fleet.solve()["objective"] == MESH12_AC
    fleet.terminate(1)
    with process.stderr as log:
        assert b"error area 1: cannot write to the store" in log.read()


DAMAGE = {
    "overwritten": lambda data: random.Random(1).randbytes(len(data)),
    "truncated": lambda data: data[:6000],
    "a page zeroed": lambda data: data[:4096] + bytes(4096) + data[8192:],
    "a row changed": lambda data: data.replace(b"127.", b"126."),
}


@pytest.mark.sanitize
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_store_is_reported_and_kept(make_fleet, kind):
    fleet = make_fleet("--plain-tcp").start()
    job = fleet.solve()["job"]
    fleet.terminate(1)
    store = fleet.path(1, "state.db")
    store.write_bytes(damaged := DAMAGE[kind](store.read_bytes()))
    fleet.start(1)
    assert fleet.path(1, "state.db.damaged-1").read_bytes() == damaged
    assert "state.db.damaged-1" in fleet.log(1)
    assert "state.db.damaged-1" in fleet.text("status")
    result = fleet.solve()
    assert (result["job"], result["objective"]) == (job, MESH12_AC)


@pytest.mark.sanitize
def test_a_store_in_use_or_of_a_newer_version_is_left_alone(make_fleet):
    fleet = make_fleet().start(1)
    assert "in use by another process" in daemon("--config", fleet.config(1), code=1).stderr
    fleet.terminate()
    store = fleet.path(1, "state.db")
    assert store.stat().st_mode & 0o777 == 0o600
    with contextlib.closing(sqlite3.connect(store)) as database:
        database.execute("PRAGMA user_version = 99")
    before = store.read_bytes()
    assert "is of version 99" in daemon("--config", fleet.config(1), code=1).stderr
    assert store.read_bytes() == before


@pytest.mark.sanitize
def test_a_bad_request_leaves_the_job_alone(make_fleet):
    fleet = make_fleet("--plain-tcp", "--data", "coordinator").start()
    job = fleet.solve()["job"]
    with wire.coordinator(fleet, 1, tls=False) as session:
        for request, message in [
            ({}, "does not know this request"),
            ({"seed": {"job": 5}}, "gives its `data`"),
            ({"seed": {"job": 5, "area": b"\xff\xff"}}, "malformed"),
            ({"impair": {"loss": float("nan")}}, "from 0 to 1"),
        ]:
            reply = session.request(**request)
            assert message in reply.error
            assert f"{reply.status.job:016x}" == job
