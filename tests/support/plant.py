"""A real broker and a real Modbus server on loopback, and a small scenario to run against them."""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import threading

import paho.mqtt.client as mqtt
import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from fleets import free_ports, until
from harness import HANG_SECONDS, shell

CASE = """function mpc = pair
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 1 0 0 0 2 1 0 11 1 1.1 0.9];
mpc.gen = [1 0 0 1 -1 1 1 1 2 0];
mpc.branch = [1 2 0.001 0.01 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 50 0 0];
"""

# The store values energy above any price here, so it charges at 0.1 MW, which is 0.0025 of its
# capacity in a step. The two generators cost the same, and share that and the load equally.
SCENARIO = """version: 1
case: pair.m
model: dispatch
step_minutes: 15
steps: 4
horizon: 3
repeat: true
shed_price: 5000
case_generators: drop
generators:
  - {bus: 1, name: west, p_max_mw: 2, cost: {c2: 50}}
  - {bus: 2, name: east, p_max_mw: 2, cost: {c2: 50}}
storage:
  - {bus: 2, name: battery, capacity_mwh: 10, power_mw: 0.1, soc: 0.1, energy_value: 400}
"""


def write_scenario(folder):
    (folder / "pair.m").write_text(CASE)
    (folder / "pair.yaml").write_text(SCENARIO)
    return folder / "pair.yaml"


def listens(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


class Broker:
    """Mosquitto, and a client that keeps every set-point that it sees."""

    def __init__(self, folder, host):
        self.program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        if not self.program:
            pytest.skip("mosquitto is not installed")
        self.host, self.port = host, free_ports(host, 1)[0]
        self.address = f"{host}:{self.port}"
        self.config = folder / "mosquitto.conf"
        self.config.write_text(f"listener {self.port} {host}\nallow_anonymous true\n")
        self.process, self.client, self.seen = None, None, []

    def guard(self):
        """Adds a listener that wants TLS and a password, and returns its address."""
        folder, port = self.config.parent, free_ports(self.host, 1)[0]
        for name in ("broker", "stranger"):
            request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
            request += f" -subj /CN={name} -addext subjectAltName=IP:{self.host}"
            shell(*request.split(), "-keyout", f"{name}.key", "-out", f"{name}.pem", cwd=folder)
        shell("mosquitto_passwd", "-c", "-b", folder / "passwords", "agent", "sesame")
        self.config.write_text(
            f"user root\nper_listener_settings true\n{self.config.read_text()}"
            f"listener {port} {self.host}\npassword_file {folder}/passwords\n"
            f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.key\n"
        )
        return f"{self.host}:{port}"

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.config])
        until(lambda: listens(self.host, self.port))
        subscribed = threading.Event()
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, m: self.seen.append((m.topic, json.loads(m.payload)))
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect(self.host, self.port)
        self.client.subscribe("+/setpoint/#", 1)
        self.client.loop_start()
        until(subscribed.is_set)
        return self

    def stop(self):
        if self.client:
            self.client.disconnect()
            self.client.loop_stop()
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = self.client = None

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str) else json.dumps({"version": 1} | payload)
        self.client.publish(topic, text, 1, retain).wait_for_publish(HANG_SECONDS)

    def last(self, topic):
        return next((payload for at, payload in self.seen[::-1] if at == topic), {})


class Device:
    """A pymodbus server. `registers` serves as both tables of registers, and `writes` is all that
    it was sent. `coils` and `discrete` each hold 16 bits."""

    def __init__(self, host):
        self.host, self.port = host, free_ports(host, 1)[0]
        self.address = f"{host}:{self.port}"
        self.registers, self.writes, self.thread = [0] * 64, [], None
        self.coils = self.discrete = 0

    async def _access(self, function, first, address, _count, registers, values):
        if function in (1, 2):
            registers[0] = self.coils if function == 1 else self.discrete
            return
        if values:
            self.writes.append(address)
            self.registers[address : address + len(values)] = values
        registers[: len(self.registers) - first] = self.registers[first:]

    async def _serve(self):
        self.loop = asyncio.get_running_loop()
        block = SimData(0, count=len(self.registers), values=0, datatype=DataType.REGISTERS)
        bits = SimData(0, count=16, values=False, datatype=DataType.BITS)
        device = SimDevice(1, ([bits], [bits], [block], [block]), action=self._access)
        self.server = ModbusTcpServer(device, address=(self.host, self.port))
        await self.server.serve_forever()

    def start(self):
        self.thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
        self.thread.start()
        until(lambda: listens(self.host, self.port))
        return self

    def stop(self):
        if self.thread:
            asyncio.run_coroutine_threadsafe(self.server.shutdown(), self.loop)
            self.thread.join(HANG_SECONDS)
        self.thread = None

    def set(self, address, kind, value, order="big"):
        words = ModbusTcpClient.convert_to_registers(value, ModbusTcpClient.DATATYPE[kind], order)
        self.registers[address : address + len(words)] = words

    def get(self, address, kind, order="big"):
        kind = ModbusTcpClient.DATATYPE[kind]
        words = self.registers[address : address + kind.value[1]]
        return ModbusTcpClient.convert_from_registers(words, kind, order)
