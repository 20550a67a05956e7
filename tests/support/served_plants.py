"""A running `tieline plant`, for tests to read, write and disturb."""

import csv
import json
import signal
import socket
import struct
import subprocess
import time
from datetime import UTC, datetime

import yaml
from pymodbus.client import ModbusTcpClient

from fleets import free_ports, own_host
from harness import HANG_SECONDS, TIELINE, parse_json

PATIENCE_S = HANG_SECONDS / 4


def own_address():
    """The option of `split` that puts the plant's servers where no other test's are."""
    host = own_host()
    return "--plant-address", f"{host}:{free_ports(host, 1)[0]}"


def timetable(step_s, step=0):
    """The options of `plant` and `seed --live` under which that step begins now."""
    start = datetime.fromtimestamp(time.time() - step * step_s, UTC)
    return "--start", start.isoformat(timespec="milliseconds"), "--step-seconds", str(step_s)


class Plant:
    def __init__(self, folder, *options):
        self.folder = folder / "plant"
        self.socket = folder / "plant.sock"
        self.log = folder / "plant.log"
        self.clients = {}
        servers = yaml.safe_load((self.folder / "servers.yaml").read_text())["servers"]
        places = {server["area"]: server["address"].split(":") for server in servers}
        self.addresses = {area: (host, int(port)) for area, (host, port) in places.items()}
        with open(self.folder / "registers.csv", newline="") as file:
            self.registers = list(csv.DictReader(file))
        command = [TIELINE, "plant", self.folder, "--control", self.socket, *options]
        with open(self.log, "a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log)
        with self.process.stdout as output:
            assert output.readline().startswith(b"Plant: "), self.log.read_text()

    def close(self):
        """Under the sanitizers, exit code 0 also says that nothing leaked."""
        for client in self.clients.values():
            client.close()
        self.process.terminate()
        code = self.process.wait(HANG_SECONDS)
        assert code in (0, -signal.SIGKILL), self.log.read_text()

    def send(self, line):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE_S)
            connection.connect(str(self.socket))
            connection.sendall(line)
            with connection.makefile("rb") as answer:
                return parse_json(answer.readline())

    def ask(self, request=None):
        answer = self.send(json.dumps(request or {}).encode() + b"\n")
        assert answer["ok"], answer
        return answer

    def state(self):
        return self.ask()["plant"]

    def device(self, name):
        return next(unit for unit in self.state()["devices"] if unit["name"] == name)

    def events(self):
        return [event["text"] for event in self.ask()["events"]]

    def client(self, area):
        if area not in self.clients:
            host, port = self.addresses[area]
            self.clients[area] = ModbusTcpClient(host, port=port, timeout=PATIENCE_S)
            assert self.clients[area].connect()
        return self.clients[area]

    def entry(self, name, tables):
        """The first row of registers.csv for a name such as bus/27/vm_pu."""
        for row in self.registers:
            parts = [row[key] for key in ("of", "element", "quantity", "phase") if row[key]]
            if "/".join(parts) == name and row["table"] in tables:
                return row | {key: int(row[key]) for key in ("area", "register", "forecast")}
        raise KeyError(name)

    def read(self, name):
        """A meter's value, a forecast's list, or the text of a Modbus exception."""
        row = self.entry(name, ("input", "discrete"))
        client, count = self.client(row["area"]), max(1, row["forecast"])
        if row["table"] == "discrete":
            reply = client.read_discrete_inputs(row["register"])
        else:
            reply = client.read_input_registers(row["register"], count=2 * count)
        if reply.isError():
            return f"exception {reply.exception_code}"
        if row["table"] == "discrete":
            return reply.bits[0]
        values = struct.unpack(f">{count}f", struct.pack(f">{2 * count}H", *reply.registers))
        return list(values) if row["forecast"] else values[0]

    def put(self, area, register, value):
        words = struct.unpack(">2H", struct.pack(">f", value))
        assert not self.client(area).write_registers(register, list(words)).isError()

    def write(self, values, valid_s):
        """Writes set-points by name, and then feeds their areas' watchdogs unless that is None."""
        rows = {name: self.entry(name, ("holding",)) for name in values}
        for name, row in rows.items():
            self.put(row["area"], row["register"], values[name])
        for area in {row["area"] for row in rows.values()} if valid_s is not None else ():
            self.put(area, 0, valid_s)
