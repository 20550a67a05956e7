"""Voltages, flows, positions and shedding, from the broker or the device to the status and back."""

import pytest
import yaml

from fleets import edit, until
from harness import ROOT
from live_fleets import FAST, await_output, connect, mqtt, next_step, rows, table
from plant import Device

# Area 2 has bus 2 and, behind branch 2, bus 3. The lines lose next to nothing.
CASE = """function mpc = spur
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1 1; 2 1 1 0.2 0 0 2 1 0 11 1 1.1 0.9;
           3 1 0.4 0.1 0 0 2 1 0 11 1 1.1 0.9];
mpc.gen = [1 0 0 1 -1 1 1 1 2 0];
mpc.branch = [1 2 0.0001 0.001 0 0 0 0 0 0 1 -360 360; 2 3 0.0001 0.001 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 50 0 0];
"""

# The two generators cost the same, so they share the load equally, up to 0.9 MW each.
SCENARIO = """version: 1
case: spur.m
model: ac
step_minutes: 15
steps: 4
horizon: 1
repeat: true
shed_price: 5000
case_generators: drop
generators:
  - {bus: 1, name: west, p_max_mw: 0.9, q_min_mvar: -1, q_max_mvar: 1, cost: {c2: 50}}
  - {bus: 2, name: east, p_max_mw: 0.9, q_min_mvar: 0.05, q_max_mvar: 0.1, cost: {c2: 50}}
"""

VOLTAGE, LOAD = "measurement/bus/3/vm_pu", "measurement/bus/2/load_mw"
PRICE = "measurement/device/east/price"


@pytest.fixture
def fleet(make_fleet, tmp_path):
    (tmp_path / "spur.m").write_text(CASE)
    (tmp_path / "spur.yaml").write_text(SCENARIO)
    return make_fleet("--plain-tcp", case=tmp_path / "spur.yaml")


@pytest.fixture
def device(fleet):
    device = Device(fleet.host)
    yield device.start()
    device.stop()


def await_step(fleet, condition):
    """Waits for a `last_step` in the status that meets the condition. Its inputs go by name."""

    def matching():
        step = fleet.agents()[2]["live"]["last_step"]
        step = step and step | {"inputs": {item["signal"]: item for item in step["inputs"]}}
        return step if step and condition(step) else None

    return until(matching)


def of(step, signal, key):
    return step["inputs"].get(signal, {}).get(key)


def start(fleet):
    fleet.start().ask("seed", *FAST)
    until(lambda: fleet.agents()[2]["connections"][0]["connected"])


@pytest.mark.sanitize
def test_measurements_and_refusals_show_in_status_metrics_log_and_export(fleet, broker, tmp_path):
    connect(fleet, mqtt(broker))
    edit(fleet.config(2), "live:", "live:\n  ranges: [{bus: 2, quantity: load_mw, max: 1.2}]")
    start(fleet)
    broker.publish(f"two/{LOAD}", {"value": 1.3})
    broker.publish(f"two/{PRICE}", {"value": 0.0123})

    def has_offset(step):
        broker.publish(f"two/{VOLTAGE}", {"value": 0.98})  # only a settled reading counts
        return of(step, VOLTAGE, "offset")

    step = await_step(fleet, has_offset)
    voltage, load = step["inputs"][VOLTAGE], step["inputs"][LOAD]
    assert (voltage["measured"], voltage["planned"]) == pytest.approx((0.98, 1), abs=1e-3)
    assert -0.02 < voltage["offset"] < 0
    assert (load["verdict"], load["measured"], step["refused_inputs"]) == ("out_of_range", 1.3, 1)
    assert "1.2" in load["reason"]
    assert f"out_of_range: {load['reason']}" in fleet.text("status")
    assert f"refused {LOAD}: {load['reason']}" in fleet.log(2)
    assert fleet.agents()[2]["live"]["refusals"]["out_of_range"] >= 1

    assert fleet.metric(2, f'live_measured{{signal="{VOLTAGE}"}}') == pytest.approx(0.98)
    assert fleet.metric(2, f'live_input_refused{{signal="{LOAD}"}}') == 1
    assert fleet.metric(2, 'live_refused_inputs_total{cause="out_of_range"}') >= 1
    # Neither the metrics nor the coordinator get a price, and the metrics get no load.
    assert of(step, PRICE, "measured") is None
    assert PRICE not in (metrics := fleet.get(2, "metrics")[1])
    assert f'measured{{signal="{LOAD}"}}' not in metrics

    def stored():
        inputs = table(fleet, "--table", "inputs")
        return {row["signal"]: row for row in inputs if int(row["step"]) == step["step"]}

    exported = until(stored)
    assert float(exported[VOLTAGE]["offset"]) == pytest.approx(voltage["offset"])
    assert (exported[LOAD]["reason"], exported[PRICE]["measured"]) == (load["reason"], "")
    assert {row["load_mw"] for row in rows(fleet, "east")} == {"1.4"}
    files = fleet.ask("export", "--out", tmp_path / "out")["files"]
    assert sorted(files) == sorted(path.name for path in (tmp_path / "out").iterdir())


@pytest.mark.sanitize
def test_positions_by_mqtt_shed_load_and_cut_off_a_section(fleet, broker):
    connect(fleet, mqtt(broker, ", write: true"))
    start(fleet)
    await_output(broker, "east", 0.7)
    broker.publish("two/measurement/branch/2/closed", {"value": False})
    await_output(broker, "east", 0.5)
    step = await_step(fleet, lambda step: step["open_branches"] == [2])
    assert step["unserved"] == [{"bus": 3, "mw": pytest.approx(0.4), "mvar": pytest.approx(0.1)}]
    assert fleet.metric(2, "live_unserved_mw") == pytest.approx(0.4)
    assert fleet.metric(2, 'live_branch_open{row="2"}') == 1

    broker.publish("two/measurement/device/east/in_service", {"value": 0})
    topic = "two/setpoint/bus/2"
    until(lambda: broker.last(topic).get("shed_mw") == pytest.approx(0.1, abs=2e-3))
    shed = broker.last(topic)
    assert " ".join(shed) == "version job area step bus source shed_mw shed_mvar time expires"
    assert (shed["bus"], shed["shed_mvar"]) == (2, pytest.approx(0.2 * shed["shed_mw"]))
    until(lambda: rows(fleet, "east")[-1]["state"] == "off")
    row = rows(fleet, "east")[-1]
    assert (row["q_mvar"], row["unserved_mw"], row["open_branches"]) == ("0", "0.4", "2")

    broker.publish("two/measurement/device/east/in_service", {"value": True})
    until(lambda: broker.last(topic)["shed_mw"] == 0)


MAP = """
    - type: modbus
      address: "{}"
      write: true
      poll_ms: 50
      timeout_ms: 20000
      inputs:
        - {{branch: 1, quantity: closed, register: 2, table: discrete}}
        - {{branch: 2, quantity: closed, register: 5, table: coil, invert: true}}
        - {{device: east, quantity: in_service, register: 0, type: int32, bit: 17}}
        - {{branch: 2, quantity: p_mw, register: 2, type: int16, scale: 0.001, max: 0.5}}
      outputs:
        - {{device: east, quantity: p_mw, register: 20, type: float32}}
        - {{bus: 2, quantity: shed_mw, register: 22, type: float32}}
        - {{quantity: step, register: 24, type: uint16}}"""


@pytest.mark.sanitize
def test_positions_by_modbus_shed_load_and_cut_off_a_section(fleet, device):
    connect(fleet, MAP.format(device.address))
    device.discrete = 1 << 2
    device.set(0, "INT32", 1 << 17)
    device.set(2, "INT16", 600)
    device.set(22, "FLOAT32", 9.0)
    start(fleet)

    def holds(east_mw, shed_mw):
        written = (device.get(20, "FLOAT32"), device.get(22, "FLOAT32"))
        return written == pytest.approx((east_mw, shed_mw), abs=2e-3)

    until(lambda: holds(0.7, 0))
    flow = "measurement/branch/2/p_mw"
    await_step(fleet, lambda step: of(step, flow, "verdict") == "out_of_range")
    device.coils = 1 << 5
    device.set(0, "INT32", ~(1 << 17))
    device.set(2, "INT16", 0)
    until(lambda: holds(0, 0.1))
    assert fleet.agents()[2]["connections"][0]["errors"] == 0


@pytest.mark.exhaustive
def test_a_violation_is_reported_and_without_feedback_corrects_nothing(fleet, broker):
    connect(fleet, mqtt(broker))
    edit(fleet.config(2), "live:", "live:\n  feedback: false")
    edit(fleet.path(2, "area.yaml"), "vm_min: 0.9,", "vm_min: 0.99,")
    start(fleet)
    goal = next_step(fleet, 2) + 5

    def is_violated(step):
        broker.publish("two/measurement/bus/2/vm_pu", {"value": 0.98})
        return step["step"] >= goal and step["violations"]

    step = await_step(fleet, is_violated)
    violation = {
        "area": 2,
        "signal": "bus/2/vm_pu",
        "measured": True,
        "value": pytest.approx(0.98),
        "limit": 0.99,
    }
    assert (step["violations"], step["shed_mw"]) == ([violation], 0)
    assert fleet.metric(2, 'live_measured_violation{signal="bus/2/vm_pu"}') == pytest.approx(0.01)
    assert "bus/2/vm_pu measured at 0.98, beyond its limit of 0.99" in fleet.log(2)
    assert table(fleet, "--table", "violations")[-1]["measured"] == "true"
    assert "Violation " in fleet.text("status")


@pytest.mark.exhaustive
def test_a_feeder_takes_a_voltage_by_phase(make_fleet, broker):
    fleet = make_fleet("--plain-tcp", case=ROOT / "examples/village/day.yaml", areas="2")
    bus = yaml.safe_load(fleet.path(2, "area.yaml").read_text())["buses"][0]["id"]
    connect(fleet, mqtt(broker))
    fleet.start().ask("seed", "--live", "--step-seconds", 4, "--deadline", 3)
    signal = f"measurement/bus/{bus}/vm_pu/b"

    def has_offset(step):
        broker.publish(f"two/{signal}", {"value": 0.99})
        return of(step, signal, "offset")

    measured = await_step(fleet, has_offset)["inputs"][signal]
    assert measured["verdict"] == "used"
    assert 0 < round(measured["offset"] / (0.99 - measured["planned"]), 9) <= 1  # JSON rounds
