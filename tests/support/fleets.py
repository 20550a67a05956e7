"""A fleet of real daemons from `tieline split`, for tests to start, break and ask."""

import contextlib
import itertools
import random
import re
import signal
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.request

import pytest

from harness import BUILD, HANG_SECONDS, LAB69, LAB69_COST, ROOT, run, run_json

MESH12 = ROOT / "examples/mesh12/mesh12.m"
LAB69_AREAS = LAB69.with_name("areas.csv")

# From PYPOWER, as the examples' pages say.
MESH12_AC = pytest.approx(11768.552, rel=1e-4)
MESH12_DC = pytest.approx(11609.179, rel=1e-4)
LAB69_AC = pytest.approx(LAB69_COST, rel=1e-4)

# Below 32768, where the kernel's own choices start: a socket bound to port 0 could otherwise get a
# port that was promised to a server. Each is handed out once before any is used again.
PORTS = itertools.cycle(range(20000, 32000))


def until(condition, seconds=HANG_SECONDS / 4):
    """Waits for the condition's first true value, and returns it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def edit(path, old, new):
    text = path.read_text()
    assert old in text, f"{path} has no {old!r}"
    path.write_text(text.replace(old, new, 1))


def own_host():
    """A loopback address that no other test uses, so that ports stay free across restarts."""
    return "127." + ".".join(str(random.SystemRandom().randrange(2, 255)) for _ in range(3))


def is_free(host, port):
    with contextlib.suppress(OSError), socket.create_server((host, port)):
        return True
    return False


def free_ports(host, count):
    """Ports that stay free until a server takes them, however late it starts or restarts."""
    return list(itertools.islice((port for port in PORTS if is_free(host, port)), count))


def daemon(*arguments, code=0, build=BUILD):
    """Runs `tielined` to its end."""
    command = [build / "tielined", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_SECONDS)
    assert done.returncode == code, done.stderr
    return done


class Fleet:
    def __init__(self, folder, *options, case=MESH12, areas="case", build=BUILD):
        self.build = build  # of the coordinator, and of agents unless `start` is given another
        self.folder, self.file, self.host = folder, folder / "fleet.yaml", own_host()
        self.processes, self.relays = {}, []
        split = ("split", case, "--areas", areas, "--out", folder, *options)
        written = run_json(*split, build=build)["agents"]
        self.neighbours = {agent["area"]: agent["neighbours"] for agent in written}
        self.areas = list(self.neighbours)
        ports = iter(free_ports(self.host, 2 * len(written)))
        self.ports = {area: next(ports) for area in self.areas}
        self.metrics_ports = {area: next(ports) for area in self.areas}
        for area, agent in zip(self.areas, written, strict=True):
            edit(self.file, agent["address"], self.address(area))
            edit(self.config(area), agent["address"], self.address(area))
            edit(self.config(area), agent["metrics"], f"{self.host}:{self.metrics_ports[area]}")

    def address(self, area):
        return f"{self.host}:{self.ports[area]}"

    def path(self, area, name):
        return self.folder / f"area-{area}" / name

    def config(self, area):
        return self.path(area, "agent.yaml")

    def configure(self, line, areas=None):
        for area in areas or self.areas:
            edit(self.config(area), "store:", f"{line}\nstore:")

    def log(self, area):
        return (self.folder / f"{area}.log").read_text()

    def start(self, *areas, prefix=(), build=None, **options):
        program = (build or self.build) / "tielined"
        for area in areas or self.areas:
            command = [*prefix, program, "--config", self.config(area), "--print-address"]
            with open(self.folder / f"{area}.log", "a") as log:
                self.processes[area] = subprocess.Popen(
                    command, stdout=subprocess.PIPE, **({"stderr": log} | options)
                )
        for area in areas or self.areas:
            with self.processes[area].stdout as output:
                assert output.readline(), self.log(area)
        return self

    def kill(self, *areas):
        for area in areas:
            process = self.processes.pop(area)
            process.kill()
            assert process.wait() == -signal.SIGKILL, self.log(area)

    def terminate(self, *areas):
        """Under the sanitizers, exit code 0 also says that nothing leaked."""
        ending = {area: self.processes.pop(area) for area in areas or list(self.processes)}
        for process in ending.values():
            process.send_signal(signal.SIGCONT)
            process.terminate()
        codes = {area: process.wait(HANG_SECONDS) for area, process in ending.items()}
        assert not any(codes.values()), (codes, [self.log(area) for area in codes if codes[area]])

    def close(self):
        try:
            self.terminate()
        finally:
            for relay in self.relays:
                relay.close()

    def ask(self, command, *options, code=0):
        patient = () if "--timeout" in options else ("--timeout", HANG_SECONDS / 4)
        return run_json(command, self.file, *options, *patient, code=code, build=self.build)

    def text(self, command, *options, code=0):
        return run(command, self.file, *options, code=code, build=self.build).stdout

    def solve(self, *options, code=0):
        self.ask("seed", *options)
        return self.ask("collect", code=code)

    def agents(self):
        return {agent["area"]: agent for agent in self.ask("status")["agents"]}

    def get(self, area, page):
        """The status and text of one of an agent's HTTP pages."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            response = opener.open(f"http://{self.host}:{self.metrics_ports[area]}/{page}")
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.read().decode()

    def metric(self, area, name):
        found = re.search(f"^tieline_{re.escape(name)} (.*)$", self.get(area, "metrics")[1], re.M)
        return float(found[1]) if found else 0

    def dropped(self, area, reason):
        return self.metric(area, f'dropped_total{{reason="{reason}"}}')

    def relay(self, area):
        """Advertises a relay in place of the agent's own address."""
        relay = Relay(self.host, self.ports[area])
        edit(self.file, self.address(area), f"{self.host}:{relay.port}")
        self.relays.append(relay)
        return relay


class Relay:
    """Passes TCP connections on to a port, and records each direction of each."""

    def __init__(self, host, port):
        self.target = (host, port)
        self.server = socket.create_server((host, 0))
        self.port = self.server.getsockname()[1]
        self.inbound, self.outbound, self.sockets = [], [], []
        self.frozen = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self.server.accept()[0]
                try:
                    far = socket.create_connection(self.target)
                except OSError:
                    near.close()
                    continue
                self.sockets += [near, far]
                for way in ((near, far, self.inbound), (far, near, self.outbound)):
                    way[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass, args=way, daemon=True).start()

    def _pass(self, source, sink, records):
        records.append(record := bytearray())
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source not in self.frozen:
                    record += data
                    sink.sendall(data)
        if source not in self.frozen:
            with contextlib.suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def freeze(self):
        """Leaves the present connections half-open, as a NAT that has forgotten them does."""
        self.frozen = set(self.sockets)

    def close(self):
        for end in [self.server, *self.sockets]:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
