"""What an operator sees of tielined: its files' errors, logs, metrics, health and readiness."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import wire
from fleets import MESH12_AC, daemon, edit, until
from harness import HANG_SECONDS, ROOT, run

FAULTS = [
    ("agent.yaml", "log_level: info", "log_levle: info", "unknown key `log_levle`"),
    ("agent.yaml", "log_level: info", "log_level: loud", "the choices are: error warning"),
    ("agent.yaml", "log_level: info", "area: 1 # again", "`area` is given twice"),
    ("agent.yaml", "log_level: info", "impair: {loss: 30}", "`loss` must be from 0 to 1, not 30"),
    ("agent.yaml", "log_level: info", "impair: 0.3", "`impair` must be a set of"),
    ("agent.yaml", "log_level: info", "log_level: a: b", "not valid YAML"),
    ("agent.yaml", "log_level: info", "impair: " + "[" * 9000, "nested more than 32 deep"),
    ("agent.yaml", "  ca:", "\tca:", "indent with spaces"),
    ("agent.yaml", "version: 1", "version: 2", "version 2 needs a newer Tieline"),
    ("agent.yaml", "keys/area-2.key", "keys/none.key", "No such file"),
    ("agent.yaml", "keys/area-2.key", "./keys/ca.pem", "64 hexadecimal digits"),
    ("agent.yaml", "- area: 3", "- area: 2 # again", "neighbour 2 is listed twice"),
    ("area.yaml", "area: 1", "area: 2 # moved", "the data of area 2, not of area 1"),
    ("area.yaml", "area: 2}", "area: 7}", "area 7, which is not among"),
    ("area.yaml", "to: 22", "to: 99", "bus 99 is in neither"),
    ("area.yaml", "id: 12, row: 2", "id: 12, row: 1", "row 1 is used twice"),
    ("area.yaml", "rate_mva: 70", "rate_mva: 70,5", "unknown key `5`"),
    ("area.yaml", "rate_mva: 70", "rate_mva: .nan", "must be a number"),
    ("area.yaml", "c2: ", "c2: -", "convex"),
    ("area.yaml", "p_min_mw: ", "p_min_mw: 9999", "above Pmax"),
]


@pytest.mark.sanitize
def test_check_names_the_file_the_line_and_the_cause(make_fleet):
    fleet = make_fleet()
    assert "area 1 with 2 neighbours" in daemon("--config", fleet.config(1), "--check").stdout
    assert not fleet.path(1, "state.db").exists()
    for name, old, new, message in FAULTS:
        path = fleet.path(1, name)
        good = path.read_text()
        edit(path, old, new)
        complaint = daemon("--config", fleet.config(1), "--check", code=2).stderr
        assert f"{name}:{good[: good.index(old)].count(os.linesep) + 1}: " in complaint
        assert message in complaint
        path.write_text(good)
    edit(fleet.file, "method:", "methods:")
    assert "fleet.yaml:8: unknown key `methods`" in run("seed", fleet.file, code=2).stderr


def test_files_may_be_saved_as_windows_saves_them(make_fleet):
    fleet = make_fleet("--plain-tcp")
    for path, encoding in [
        (fleet.file, "utf-8-sig"),
        (fleet.config(1), "utf-16"),
        (fleet.path(1, "area.yaml"), "cp1252"),
    ]:
        path.write_text("# Süd\n" + path.read_text(), encoding, newline="\r\n")
    assert fleet.start().solve()["objective"] == MESH12_AC


@pytest.mark.sanitize
def test_usage():
    assert "--config FILE" in daemon("--help").stdout
    assert daemon("--version").stdout.split()[1] == run("--version").stdout.split()[1]
    assert "--config FILE is required" in daemon(code=2).stderr
    assert "--confog" in daemon("--confog", "x", code=2).stderr


@pytest.mark.sanitize
def test_metrics_and_health(make_fleet):
    fleet = make_fleet()
    assert "no answer" in daemon("--config", fleet.config(1), "--health", code=1).stderr
    fleet.start().solve()
    assert fleet.get(1, "healthz") == (200, "ok\n")
    assert fleet.get(1, "other")[0] == 404
    daemon("--config", fleet.config(1), "--health")
    until(lambda: fleet.metric(1, 'status{status="optimal"}'))
    assert fleet.metric(1, "solves_total") == fleet.agents()[1]["solves"]
    assert fleet.metric(1, 'link_connected{neighbour="2"}') == 1
    manual = (ROOT / "docs/config.md").read_text()
    names = re.findall(r"# TYPE (\w+)", fleet.get(1, "metrics")[1])
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_metrics(make_fleet):
    fleet = make_fleet("--plain-tcp").start()
    pages = [fleet.get(1, "metrics")[1]]
    fleet.solve()
    until(lambda: fleet.metric(1, "solves_total"))
    for page in [*pages, fleet.get(1, "metrics")[1]]:
        subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)


@pytest.mark.sanitize
def test_a_taken_port_is_fatal_only_for_the_listener(make_fleet):
    fleet = make_fleet()
    with socket.create_server((fleet.host, fleet.ports[1])):
        assert "cannot listen on" in daemon("--config", fleet.config(1), code=1).stderr
    with socket.create_server((fleet.host, fleet.metrics_ports[1])):
        assert "cannot serve metrics" in fleet.start(1).log(1)
    until(lambda: subprocess.call([*fleet.processes[1].args[:3], "--health"]) == 0)


@pytest.mark.sanitize
def test_systemd_hears_readiness_and_the_watchdog_and_journald_gets_levels(make_fleet):
    fleet = make_fleet()
    name = f"tieline-test-{fleet.host}"
    (fleet.folder / "1.log").touch()
    log = (fleet.folder / "1.log").stat()
    variables = {"NOTIFY_SOCKET": f"@{name}", "JOURNAL_STREAM": f"{log.st_dev}:{log.st_ino}"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(HANG_SECONDS)
        fleet.start(1, env=os.environ | variables)
        assert [systemd.recv(64) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        fleet.terminate()
        until(lambda: systemd.recv(64) == b"STOPPING=1")
    assert fleet.log(1).splitlines()[-1] == "<6>area 1: stopping on SIGTERM"


def cpu_seconds(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


@pytest.mark.parametrize("seconds", [5, pytest.param(65, marks=pytest.mark.exhaustive)])
def test_an_idle_agent_takes_under_one_percent_of_a_core(make_fleet, seconds):
    fleet = make_fleet().start()
    fleet.solve()
    before = {area: cpu_seconds(process) for area, process in fleet.processes.items()}
    time.sleep(seconds)
    shares = [(cpu_seconds(fleet.processes[area]) - before[area]) / seconds for area in before]
    print(shares)
    assert sum(shares) / len(shares) < 0.01


def test_the_client_on_the_protocol_page_reads_a_status(make_fleet):
    fleet = make_fleet().start()
    job = fleet.solve()["job"]
    program = wire.program_under("A client")
    done = subprocess.run(
        [sys.executable, "-c", program, fleet.folder / "coordinator/keys", "2", fleet.address(2)],
        env=os.environ | {"PYTHONPATH": wire.GENERATED},
        capture_output=True,
        text=True,
        timeout=HANG_SECONDS,
    )
    assert done.stdout == f"area 2, job {job}: STATUS_OPTIMAL\n", done.stderr
