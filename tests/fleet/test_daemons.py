"""`tieline solve` with real daemons: bad links, dying agents, and what is left afterwards."""

import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from fleets import LAB69_AC, LAB69_AREAS, MESH12, MESH12_AC, until
from harness import (
    HANG_SECONDS,
    LAB69,
    LAB69_COST,
    TIELINE,
    TIELINED,
    case_path,
    parse_json,
    run_json,
)

BAD_LINKS = ("--transport", "tcp", "--loss", 0.3, "--delay", 20, "--jitter", 20)


@pytest.mark.sanitize
@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_each_transport_reaches_the_optimum(transport):
    result = run_json("solve", MESH12, "--transport", transport)
    assert (result["areas"], result["objective"]) == (3, MESH12_AC)


@pytest.mark.parametrize(
    ("name", "optimum"), [("lab69", LAB69_COST), ("case69", 80.5418339), ("case118", 129660.694)]
)
def test_bad_links_give_the_same_optimum(name, optimum):
    case = LAB69 if name == "lab69" else case_path(f"matpower/{name}.m")
    result = run_json("solve", case, "--areas", 8, *BAD_LINKS)
    assert result["objective"] == pytest.approx(optimum, rel=1e-4)
    assert result["mismatch"] <= 1e-4


def test_a_slow_agent_slows_only_its_own_links(make_fleet):
    fleet = make_fleet("--plain-tcp", case=LAB69, areas=LAB69_AREAS).start()
    slow = 8
    far = set(fleet.areas) - {slow, *fleet.neighbours[slow]}
    assert len(far) == 6

    def impair(delay_ms):
        fleet.ask("impair", "--delay", delay_ms)
        for direction in ("--area", "--to"):
            fleet.ask("impair", "--delay", 100 * delay_ms, direction, slow)

    def lead():
        fewest = min(fleet.metric(area, "solves_total") for area in far)
        return fewest - fleet.metric(slow, "solves_total")

    impair(30)
    fleet.ask("seed")
    # If agents waited for each other, none could be more solves ahead than links away: 4 at most.
    until(lambda: lead() >= 8)
    impair(1)
    assert fleet.ask("collect")["objective"] == LAB69_AC


@pytest.mark.sanitize
def test_a_timeout_gives_the_latest_solution():
    result = run_json("solve", MESH12, "--loss", 1, "--timeout", 3, code=1)
    assert result["status"] == "timeout"
    assert len(result["buses"]) == 12


def test_degraded_waits_for_the_timeout_while_every_agent_answers():
    result = run_json("solve", MESH12, "--loss", 1, "--peer-timeout", 0.2, "--timeout", 4, code=1)
    assert result["status"] == "degraded"
    assert result["seconds"] >= 4


# A shell's background job, or one under nohup, inherits some of these as ignored.
ENDINGS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


class Solve:
    """A solve in the background, in a session of its own, by which its agents are known."""

    def __init__(self, folder, *options):
        self.folder = folder / ("long-name-" * 12)
        self.folder.mkdir(exist_ok=True)
        self.process = subprocess.Popen(
            [str(word) for word in (TIELINE, "solve", MESH12, "--json", *options)],
            stdout=subprocess.PIPE,
            cwd=self.folder,
            env=os.environ | dict.fromkeys(["TMPDIR", "HOME", "XDG_RUNTIME_DIR"], str(self.folder)),
            start_new_session=True,
            preexec_fn=lambda: [signal.signal(number, signal.SIG_DFL) for number in ENDINGS],
        )

    def agents(self, zombies=False):
        command = ["ps", "-o", "pid=,stat=", "--sid", str(self.process.pid)]
        listing = subprocess.run(command, capture_output=True, text=True).stdout
        rows = [line.split() for line in listing.splitlines()]
        found = {int(pid) for pid, state in rows if zombies or state[0] != "Z"}
        return sorted(found - {self.process.pid})

    def busy_agents(self):
        """Waits until each has a listener and connections to the coordinator and to neighbours."""
        until(
            lambda: len(agents := self.agents()) == 3 and all(len(sockets(a)) >= 6 for a in agents)
        )
        return self.agents()

    def finish(self):
        return self.process.communicate(timeout=HANG_SECONDS)[0]


def sockets(pid):
    listing = subprocess.run(["ls", "-l", f"/proc/{pid}/fd"], capture_output=True, text=True).stdout
    return [line.split("[")[1][:-1] for line in listing.splitlines() if "socket:[" in line]


@pytest.fixture
def start(tmp_path):
    started = []

    def begin(*options):
        started.append(Solve(tmp_path, *options))
        return started[-1]

    yield begin
    for solve in started:
        solve.process.kill()
        solve.process.wait()
        assert not list(solve.folder.iterdir())


def test_a_finished_solve_leaves_nothing(start):
    solve = start()
    assert parse_json(solve.finish())["status"] == "optimal"
    assert not solve.agents(zombies=True)


@pytest.mark.parametrize("number", ENDINGS)
def test_a_signal_leaves_nothing(start, number):
    solve = start("--delay", 5000)
    solve.busy_agents()
    os.killpg(solve.process.pid, number)
    solve.finish()
    assert solve.process.returncode == -number
    assert not solve.agents(zombies=True)


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_sigkill_at_any_moment_leaves_nothing(start, kill):
    draw = random.Random(1)
    for attempt in range(12):
        solve = start("--delay", 5000)
        if attempt == 0:
            os.kill(solve.busy_agents()[0], signal.SIGSTOP)
        time.sleep(draw.uniform(0, 0.15) ** 2)
        kill(solve.process.pid, signal.SIGKILL)
        solve.finish()
        until(lambda solve=solve: not solve.agents())


def test_tcp_agents_listen_on_loopback_only(start):
    solve = start("--transport", "tcp", "--delay", 5000)
    ours = {inode for agent in solve.busy_agents() for inode in sockets(agent)}
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    listening = {row[9]: row[1].split(":")[0] for row in rows if row[3] == "0A" and row[9] in ours}
    assert list(listening.values()) == ["0100007F"] * 3


def test_an_agent_that_dies_gives_degraded(start):
    solve = start("--delay", 150, "--peer-timeout", 2)
    os.kill(solve.busy_agents()[1], signal.SIGKILL)
    result = parse_json(solve.finish())
    assert (solve.process.returncode, result["status"]) == (1, "degraded")
    (missing,) = {1, 2, 3} - {bus["area"] for bus in result["buses"]}
    assert f"area {missing}" in result["reason"]


def test_the_death_of_every_agent_is_a_failure(start):
    solve = start("--delay", 5000)
    for agent in solve.busy_agents():
        os.kill(agent, signal.SIGKILL)
    result = parse_json(solve.finish())
    assert result["status"] == "failed"
    assert "every agent has died" in result["reason"]


def test_tielined_is_found_on_the_path_or_missed(tmp_path):
    command = [shutil.copy(TIELINE, tmp_path), "solve", MESH12, "--json"]

    def solve(path):
        done = subprocess.run(
            command, env={"PATH": path}, capture_output=True, timeout=HANG_SECONDS
        )
        return parse_json(done.stdout)

    assert solve(f"{tmp_path}/none:{TIELINED.parent}")["status"] == "optimal"
    assert "cannot find tielined" in solve(str(tmp_path))["reason"]
