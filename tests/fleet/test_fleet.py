"""Driving a deployed fleet: split, seed, status, collect and stop."""

import re
import shutil
import signal
import subprocess

import pytest

import grids
from checker import load_case
from fleets import LAB69_AC, LAB69_AREAS, MESH12, MESH12_AC, MESH12_DC, edit, until
from harness import HANG_SECONDS, LAB69, ROOT, TIELINE, run, run_json


def test_the_lab_grid_over_tls_from_start_to_stop(make_fleet, tmp_path):
    fleet = make_fleet(case=LAB69, areas=LAB69_AREAS).start()
    assert fleet.ask("status")["status"] == "idle"
    job = fleet.ask("seed")["job"]
    result = fleet.ask("collect", "--out", tmp_path / "result")
    assert (result["job"], result["objective"], len(result["buses"])) == (job, LAB69_AC, 69)
    assert (tmp_path / "result/generators.csv").exists()
    for area, agent in fleet.agents().items():
        assert (agent["status"], agent["job"]) == ("optimal", job)
        assert [link["neighbour"] for link in agent["links"]] == fleet.neighbours[area]
        assert all(link["state"] == "agreed" and link["round_trip_ms"] for link in agent["links"])
    fleet.ask("stop")
    assert [process.wait(HANG_SECONDS) for process in fleet.processes.values()] == [0] * 8


@pytest.mark.sanitize
@pytest.mark.parametrize("holder", ["host", "coordinator"])
def test_seeding_twice_is_harmless_and_a_new_job_replaces_the_old(make_fleet, holder):
    fleet = make_fleet("--data", holder).start()
    assert "no agent has a job" in fleet.ask("collect", code=1)["reason"]
    first = fleet.solve()
    assert first["objective"] == MESH12_AC
    again = fleet.ask("seed")
    assert (again["job"], again["repeated"]) == (first["job"], True)
    assert fleet.log(1).count("starting job") == 1
    second = fleet.solve("--model", "dc")
    assert (second["model"], second["objective"]) == ("dc", MESH12_DC)
    assert fleet.ask("seed", "--model", "dc", "--new")["job"] not in (first["job"], second["job"])
    old = fleet.ask("collect", "--job", first["job"])
    assert (old["model"], old["objective"]) == ("ac", MESH12_AC)
    assert "no stored result" in fleet.ask("collect", "--job", "1" * 16, code=1)["reason"]
    fleet.ask("stop", "--job-only")
    fleet.terminate()
    assert fleet.start().ask("status")["status"] == "idle"


def test_an_agent_that_missed_the_seed_is_named(make_fleet):
    fleet = make_fleet("--plain-tcp").start()
    fleet.ask("seed")
    fleet.ask("stop", "--job-only", "--area", 3)
    assert "the job has not reached area 3" in fleet.ask("status")["reason"]


def test_collect_does_not_wait_for_an_agent_without_the_job(make_fleet):
    fleet = make_fleet("--plain-tcp", "--peer-timeout", 1).start(1, 2)
    fleet.ask("seed", "--timeout", 1, code=1)
    result = fleet.start(3).ask("collect", "--timeout", 10 * HANG_SECONDS, code=1)
    assert result["status"] == "degraded"


def test_a_model_brings_its_own_default_method(make_fleet):
    feeder = ROOT / "examples/four-bus.dss"
    fleet = make_fleet("--plain-tcp", "--objective", "loss", case=feeder, areas=2).start()
    assert "sdp by branchflow" in fleet.text("seed", "--model", "sdp", "--timeout", 100)
    refusal = fleet.ask("seed", "--model", "sdp", "--method", "curvature", code=2)
    assert "does not fit" in refusal["reason"]


@pytest.mark.sanitize
def test_an_owner_edits_the_data_and_the_coordinator_never_has_it(make_fleet, tmp_path):
    case = grids.random_case(5)
    fleet = make_fleet("--plain-tcp", case=grids.write_case(case, tmp_path / "grid.m"), areas=3)
    assert not list((fleet.folder / "coordinator").glob("*.yaml"))
    before = fleet.start().solve()
    data = fleet.path(before["generators"][0]["area"], "area.yaml")
    edit(data, f"c1: {float(case['gencost'][0, 5])!r}", "c1: 3")
    case["gencost"][0, 5] = 3
    after = fleet.solve()
    assert after["job"] != before["job"]
    assert after["objective"] == pytest.approx(grids.optimum(case, "ac")["f"], rel=1e-4)

    edit(data, "c1: 3,", "c1: 31.5 EUR,")
    line = next(n for n, text in enumerate(data.read_text().split("\n"), 1) if "EUR" in text)
    reason = fleet.ask("seed", "--new", code=1)["reason"]
    assert f"area.yaml:{line}:" in reason
    assert "EUR" not in reason
    assert {agent["job"] for agent in fleet.agents().values()} == {after["job"]}


def test_neighbours_that_disagree_about_a_tie_say_so(make_fleet):
    fleet = make_fleet("--plain-tcp").start()
    edit(fleet.path(1, "area.yaml"), "rate_mva: 70", "rate_mva: 75")
    result = fleet.solve(code=1)
    assert result["status"] == "failed"
    assert "13-22" in result["reason"]
    until(lambda: fleet.agents()[1]["links"][0]["state"] == "conflict")
    edit(fleet.path(1, "area.yaml"), "rate_mva: 75", "rate_mva: 70")
    assert fleet.solve()["objective"] == MESH12_AC


def test_an_unreachable_agent_is_named_and_joins_later(make_fleet):
    fleet = make_fleet("--plain-tcp", "--peer-timeout", 1).start(1, 3)
    seeded = fleet.ask("seed", "--timeout", 3, code=1)
    assert [agent["ok"] for agent in seeded["agents"]] == [True, False, True]
    named = f"area 2 at {fleet.address(2)} is unreachable"
    assert named in seeded["reason"]
    assert named in fleet.text("status", "--timeout", 1, code=1)
    result = fleet.ask("collect", code=1)
    assert result["status"] == "degraded"
    assert named in result["reason"]
    result = fleet.start(2).solve()
    assert (result["job"], result["objective"]) == (seeded["job"], MESH12_AC)


def test_a_cut_link_is_degraded_until_it_heals(make_fleet):
    fleet = make_fleet("--plain-tcp", "--peer-timeout", 1).start()
    fleet.ask("impair", "--loss", 1, "--area", 1, "--to", 2)
    fleet.ask("seed")
    until(lambda: "between area 1 and area 2" in fleet.ask("status")["reason"])
    assert fleet.ask("collect", "--timeout", 1, code=1)["status"] == "degraded"
    fleet.ask("impair")
    assert fleet.ask("collect")["objective"] == MESH12_AC


def test_watch_shows_the_tables_again_and_again(make_fleet):
    fleet = make_fleet("--plain-tcp").start()
    fleet.solve()
    command = [TIELINE, "status", fleet.file, "--watch"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
        try:
            headers = (line for line in watch.stdout if "Round trip" in line)
            assert re.search("Residual.*Loss.*Last heard", next(headers))
            next(headers)
            assert re.match(r" +1 +2 +agreed +up ", watch.stdout.readline())
        finally:
            watch.terminate()


@pytest.mark.sanitize
def test_a_paused_agent_does_not_wake_to_a_backlog(make_fleet):
    fleet = make_fleet("--plain-tcp", "--peer-timeout", 0.05).start()
    fleet.ask("seed")
    until(lambda: all(link["connected"] for link in fleet.agents()[1]["links"]))
    fleet.processes[2].send_signal(signal.SIGSTOP)
    before = fleet.dropped(1, "superseded")
    until(lambda: fleet.dropped(1, "superseded") > before + 20)
    fleet.processes[2].send_signal(signal.SIGCONT)
    assert fleet.solve("--peer-timeout", 10)["objective"] == MESH12_AC


def test_half_open_connections_are_replaced(make_fleet):
    fleet = make_fleet("--plain-tcp")
    fleet.configure("limits: {link_timeout_ms: 500}")
    relay = fleet.relay(2)
    fleet.start().solve()
    relay.freeze()
    assert fleet.solve("--new")["objective"] == MESH12_AC
    until(lambda: fleet.metric(1, 'watchdog_total{of="dialer"}'))
    until(lambda: fleet.metric(2, 'watchdog_total{of="connection"}'))


def test_a_name_is_resolved_again_when_its_host_moves(make_fleet, tmp_path):
    fleet = make_fleet()
    hosts = tmp_path / "hosts"
    hosts.write_text(f"{fleet.host} second.test\n")
    script = 'mount --bind "$0" /etc/hosts && exec "$@"'
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, hosts]
    if subprocess.run([*private, "true"], capture_output=True).returncode != 0:
        pytest.skip("mount namespaces are not allowed here")
    for area in (1, 3):
        edit(
            fleet.config(area), "- area: 2", f"- address: second.test:{fleet.ports[2]}\n    area: 2"
        )
    assert fleet.start(prefix=private).solve()["objective"] == MESH12_AC

    fleet.terminate(2)
    moved = fleet.host.rsplit(".", 1)[0] + ".1"
    for path in (fleet.config(2), fleet.file):
        edit(path, fleet.address(2), f"{moved}:{fleet.ports[2]}")
    with open(hosts, "r+") as file:
        file.write(f"{moved:{len(fleet.host)}}")
    assert fleet.start(2).ask("collect")["objective"] == MESH12_AC


@pytest.mark.sanitize
def test_split_gives_each_area_its_own_and_keeps_it_private(tmp_path):
    out = tmp_path / "new/fleet"
    agents = run_json("split", MESH12, "--out", out, "--port", 9100)["agents"]
    assert [agent["address"] for agent in agents] == [f"127.0.0.1:{9100 + k}" for k in range(3)]
    assert {p.stat().st_mode & 0o777 for p in out.rglob("*") if p.is_file()} == {0o600}
    keys = [path.read_text() for path in out.rglob("*.key") if path.name != "private.key"]
    assert [keys.count(key) for key in set(keys)] == [2] * 6
    bus = load_case(MESH12)["bus"]
    for area in (1, 2, 3):
        own = re.findall(r"id: (\d+), row", (out / f"area-{area}/area.yaml").read_text())
        assert [int(number) for number in own] == list(bus[bus[:, 6] == area, 0])

    (out / "fleet.yaml").unlink()
    shutil.rmtree(out / "coordinator")
    assert "never written over" in run("split", MESH12, "--out", out, code=2).stderr
    assert not (out / "coordinator").exists()


@pytest.mark.sanitize
@pytest.mark.parametrize(
    "text",
    [
        "area,address\n1,north.example\n2,192.0.2.2:8000\n3,[2001:db8::3]:7400\n",
        "3,2001:db8::3\r\n1,north.example\r\n2,192.0.2.2,8000\r\n",
        "\ufeffSites\n\nPort;Host;Area\n;north.example;1\n8000;192.0.2.2;2\n7400;2001:db8::3;3\n",
    ],
)
def test_hosts_come_from_a_csv(tmp_path, text):
    (tmp_path / "hosts.csv").write_text(text)
    out = tmp_path / "fleet"
    agents = run_json("split", MESH12, "--out", out, "--hosts", tmp_path / "hosts.csv")["agents"]
    expected = ["north.example:7400", "192.0.2.2:8000", "[2001:db8::3]:7400"]
    assert [agent["address"] for agent in agents] == expected
    assert {agent["metrics"] for agent in agents} == {"127.0.0.1:8001"}
    assert 'listen: "0.0.0.0:8000"' in (out / "area-2/agent.yaml").read_text()


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,a\n2,b\n", "hosts.csv: area 3 has no row"),
        ("1,a\n2,b\n4,c\n", "hosts.csv:3: there is no area `4`"),
        ("1,a\n2,b\n2,c\n", "hosts.csv:3: area 2 is listed twice"),
        ("1,a\n2,A\n3,c\n", "hosts.csv:2: area 1 is at A:7400 too"),
        ("1,a:70000\n2,b\n3,c\n", "hosts.csv:1: the port in `a:70000`"),
        ("1,a\n2,10.0.0.256\n3,c\n", "hosts.csv:2: `10.0.0.256` is not an address"),
        ("1,a\n2,\n3,c\n", "hosts.csv:2: the address is missing"),
    ],
)
def test_a_bad_hosts_file_writes_nothing(tmp_path, text, message):
    (tmp_path / "hosts.csv").write_text(text)
    out = tmp_path / "fleet"
    done = run("split", MESH12, "--out", out, "--hosts", tmp_path / "hosts.csv", code=2)
    assert message in done.stderr
    assert not out.exists()
