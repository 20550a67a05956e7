"""Fleets that step by the clock, against a real broker and a real Modbus server.

A busy machine may cost any one step its solve, so these wait for a step that shows the effect.
tests/unit/dispatch has the decisions themselves.
"""

import resource
import time
from datetime import datetime

import pytest

from fleets import daemon, edit, until
from harness import LAB69, run
from live_fleets import (
    FAST,
    Clock,
    await_output,
    await_steps,
    await_stored,
    check_history,
    connect,
    mqtt,
    next_step,
    rows,
    table,
)
from plant import Device

LOAD = "two/measurement/bus/2/load_mw"

REGISTER_MAP = """
      poll_ms: 50
      timeout_ms: 20000
      inputs:
        - {bus: 2, quantity: load_mw, register: 0, type: float32, word_order: little, scale: 0.001}
        - {device: battery, quantity: soc, register: 2, table: input, type: uint16, scale: 0.0001}
        - {device: east, quantity: price, forecast: 3, register: 4, type: int32, scale: 0.01}
      outputs:
        - {device: east, quantity: p_mw, register: 20, type: uint32, scale: 0.000001}
        - {device: battery, quantity: p_mw, register: 22, type: int16, scale: 0.001}
        - {device: battery, quantity: p_mw, register: 23, type: int32, word_order: little,
           scale: -0.000001}
        - {device: east, quantity: p_mw, register: 25, type: float32}
        - {quantity: step, register: 27, type: uint16}
        - {quantity: valid_s, register: 28, type: uint16, scale: 0.001}"""


@pytest.fixture
def device(fleet):
    device = Device(fleet.host)
    device.set(0, "FLOAT32", 600.0, "little")
    device.set(2, "UINT16", 5000)
    yield device.start()
    device.stop()


def modbus(device, more=""):
    return f'\n    - type: modbus\n      address: "{device.address}"{more}{REGISTER_MAP}'


@pytest.mark.sanitize
def test_mqtt_inputs_move_the_set_points_across_a_broker_restart(fleet, broker):
    connect(fleet, mqtt(broker, ", write: true, max_age_s: 1000"))
    job = fleet.start().ask("seed", *FAST)["job"]
    await_output(broker, "east", 0.55)
    point = broker.last("two/setpoint/east")
    assert (point["version"], point["job"], point["area"]) == (1, job, 2)
    assert point["expires"] - point["time"] == pytest.approx(0.75, abs=1e-3)

    broker.publish(LOAD, {"value": 1.5})
    await_output(broker, "east", 0.8)
    await_stored(fleet, "west", 0.8)

    broker.stop()
    until(lambda: fleet.metric(2, 'connection_up{name="broker"}') == 0)
    await_steps(fleet, 2, 1)
    broker.start()
    broker.publish(LOAD, {"value": 0.3, "time": time.time()}, retain=True)
    await_output(broker, "east", 0.2)

    forecast = {"start": time.time(), "interval_s": 3600, "values": [0.125]}
    broker.publish("two/forecast/device/east/available_mw", forecast)
    await_output(broker, "east", 0.125)

    fleet.ask("stop", "--job-only")
    until(lambda: broker.last("two/setpoint/battery").get("source") == "ended")
    assert broker.last("two/setpoint/battery")["p_mw"] == 0


@pytest.mark.sanitize
def test_bad_and_stale_messages_are_not_used(fleet, broker):
    connect(fleet, mqtt(broker))
    broker.publish(LOAD, {"value": 1.9}, retain=True)
    fleet.start().ask("seed", *FAST)
    errors = 'connection_errors_total{name="broker"}'
    until(lambda: "needs a `time`" in fleet.agents()[2]["connections"][0]["problem"])
    for topic, payload, problem in [
        (LOAD, "1.9", '"version": 1'),
        (LOAD, "{", "not JSON"),
        (LOAD, {"version": 2, "value": 1.9}, '"version": 1'),
        (LOAD, {"value": "1.9"}, "`value` must be a number"),
        (LOAD, {"value": 1.9, "time": time.time() * 1000}, "in the future"),
        ("two/measurement/bus/2/soc", {"value": 1}, "a bus has load_mw"),
        ("two/measurement/device/battery/soc", {"value": 50}, "from 0 to 1"),
        ("two/forecast/bus/2/load_mw", {"start": 0, "values": [1]}, "`interval_s`"),
    ]:
        before = fleet.metric(2, errors)
        broker.publish(topic, payload)
        until(lambda before=before: fleet.metric(2, errors) > before)
        assert problem in fleet.agents()[2]["connections"][0]["problem"]
    broker.publish("two/measurement/bus/7/load_mw", {"value": 1.9})
    broker.publish(LOAD, {"value": 1.9, "time": "2020-01-01T00:00:00Z"})
    until(lambda: fleet.agents()[2]["live"]["inputs"] == {"fresh": 0, "stale": 1, "unknown": 1})
    until(lambda: [row for row in rows(fleet, "east") if row["stale_inputs"] == "1"])
    assert {row["load_mw"] for row in rows(fleet, "east")} == {"1"}


@pytest.mark.sanitize
def test_modbus_inputs_move_the_registers_across_a_device_restart(fleet, device):
    connect(fleet, modbus(device, "\n      write: true"))
    fleet.start().ask("seed", *FAST)

    def holds(east_mw):
        return (
            device.get(20, "UINT32") == pytest.approx(east_mw * 1e6, abs=2000)
            and device.get(25, "FLOAT32") == pytest.approx(east_mw, abs=2e-3)
            and device.get(22, "INT16") in (-100, -99)
            and device.get(23, "INT32", "little") == pytest.approx(100000, abs=500)
            and device.get(27, "UINT16") > 0
            and 0 < device.get(28, "UINT16") <= 750
        )

    until(lambda: holds(0.35))
    assert 0.5 <= float(rows(fleet, "battery")[-1]["soc"]) <= 0.505 + 1e-9
    device.stop()
    until(lambda: fleet.metric(2, 'connection_up{name="modbus-1"}') == 0)
    device.registers[20:] = [0] * 44
    device.set(0, "FLOAT32", 1300.0, "little")
    device.set(4, "INT32", -2000)  # 20 a MWh cheaper: 100 east - 20 = 100 west
    device.start()
    until(lambda: holds(0.8))


def test_nothing_is_written_unless_the_config_enables_it(fleet, broker, device):
    connect(fleet, mqtt(broker), modbus(device))
    fleet.start().ask("seed", *FAST)
    await_stored(fleet, "east", 0.35)
    until(lambda: all(c["connected"] for c in fleet.agents()[2]["connections"]))
    await_steps(fleet, 2, 2)
    assert "modbus-2" in fleet.text("status")
    fleet.terminate()
    broker.publish("last/setpoint/mark", {})
    until(lambda: broker.seen)
    assert [topic for topic, _ in broker.seen] == ["last/setpoint/mark"]
    assert device.writes == []


@pytest.mark.sanitize
def test_a_killed_agent_loses_no_step_and_repeats_none(fleet, broker):
    connect(fleet, mqtt(broker, ", write: true"))
    seeded = fleet.start().ask("seed", *FAST)
    await_output(broker, "battery", -0.1)
    await_stored(fleet, "west", 0.55)
    fleet.kill(2)
    left = next_step(fleet, 1)
    await_steps(fleet, 1, 4)
    # Alone, area 1 holds the tie at the flow that was agreed.
    assert int(await_stored(fleet, "west", 0.55, "--area", 1)["step"]) > left
    assert run("export", fleet.file, "--timeout", 0.2, code=1).stderr.count("area 2") == 1
    fleet.start(2)
    await_steps(fleet, 2, 1)
    until(lambda: rows(fleet, "battery")[-1]["status"] == "optimal")

    assert "add --live" in fleet.ask("seed", code=2)["reason"]
    again = fleet.ask("seed", *FAST)
    assert (again["job"], again["start"]) == (seeded["job"], seeded["start"])
    assert fleet.ask("seed", *FAST, "--tol", 2e-4)["job"] != seeded["job"]
    until(lambda: rows(fleet, "battery")[-1]["job"] != seeded["job"])
    given = [point for topic, point in broker.seen if topic.endswith("battery")]
    until(lambda: int(rows(fleet, "battery")[-1]["step"]) >= given[-1]["step"])

    steps = rows(fleet, "battery")
    check_history(steps, 0.1, 0.025)
    missed = [row for row in steps if row["source"] == "missed"]
    assert missed
    assert all(float(row["p_mw"]) == 0 for row in missed)
    stored = {int(row["step"]): row for row in steps}
    for point in [point for point in given if point["source"] != "ended"]:
        assert point["source"] == stored[point["step"]]["source"] != "missed"
        assert point["p_mw"] == pytest.approx(float(stored[point["step"]]["p_mw"]))
    west = [int(row["step"]) for row in rows(fleet, "west")]
    assert west == list(range(west[0], west[-1] + 1))


def test_without_a_plan_safe_values_are_clamped_and_the_rest_withheld(
    fleet, broker, device, hang, tmp_path
):
    connect(fleet, mqtt(broker, ", write: true"), modbus(device, "\n      write: true"))
    edit(fleet.config(2), "live:", "live:\n  steps_kept: 3\n  safe: [{device: battery, p_mw: 9}]")
    start = datetime.fromtimestamp(time.time() - 100).astimezone().isoformat()
    hang.file.touch()  # so that the area never has a plan
    fleet.start(1).start(2, env=hang.env).ask("seed", *FAST, "--start", start)
    await_steps(fleet, 2, 4)
    until(lambda: len(rows(fleet, "battery")) == 3)
    for row in rows(fleet, "battery"):
        assert row["source"] in ("safe", "missed")
        assert int(row["step"]) > 200
        assert float(row["p_mw"]) == 0.1
    assert {row["state"] for row in rows(fleet, "east")} == {"withheld"}
    until(lambda: broker.seen and device.writes)
    assert {topic for topic, _ in broker.seen} == {"two/setpoint/battery"}
    assert set(device.writes) <= {22, 23}  # neither east's registers, nor `step` and `valid_s`
    fleet.ask("stop", "--job-only")
    assert fleet.ask("export", "--area", 2, "--out", tmp_path / "out")["steps"] == 3
    assert (tmp_path / "out/live.csv").read_text() == fleet.text("export", "--area", 2)


def test_a_broker_is_checked_and_given_the_password(fleet, broker, tmp_path):
    broker.stop()
    address = broker.guard()
    (tmp_path / "right").write_text("sesame\r\n")
    (tmp_path / "wrong").write_text("barley\n")
    line = '\n    - {{type: mqtt, address: "{}", prefix: two, username: agent, password_file: {},'
    line += " tls: {{ca: {}.pem}}}}"
    cases = [("right", "broker"), ("wrong", "broker"), ("right", "stranger")]
    connect(fleet, *(line.format(address, tmp_path / word, tmp_path / ca) for word, ca in cases))
    fleet.start()
    until(lambda: "Connection refused" in fleet.agents()[2]["connections"][0]["problem"])
    broker.start()

    def states():
        return [(c["connected"], c["problem"]) for c in fleet.agents()[2]["connections"]]

    until(lambda: states()[0][0] and "Not authorized" in states()[1][1])
    until(lambda: "certificate verify failed" in states()[2][1])
    assert [connected for connected, _ in states()] == [True, False, False]


@pytest.mark.exhaustive
def test_steps_go_out_while_the_disk_is_full_and_are_stored_later(fleet, broker):
    connect(fleet, mqtt(broker, ", write: true"))
    fleet.start().ask("seed", *FAST)
    await_output(broker, "east", 0.55)
    process = fleet.processes[2].pid
    limits = resource.prlimit(process, resource.RLIMIT_FSIZE)
    resource.prlimit(process, resource.RLIMIT_FSIZE, (1, limits[1]))
    broker.publish(LOAD, {"value": 1.5})
    await_output(broker, "east", 0.8)
    until(lambda: fleet.metric(2, "live_unstored_steps") >= 3)
    resource.prlimit(process, resource.RLIMIT_FSIZE, limits)
    await_stored(fleet, "east", 0.8)
    check_history(rows(fleet, "battery"), 0.1, 0.025)


@pytest.mark.exhaustive
@pytest.mark.parametrize("offset_s", ["+0.45", "-0.45"])
def test_clocks_may_differ_by_the_skew(fleet, tmp_path, offset_s):
    fleet.start(1).start(2, env=Clock(tmp_path, offset_s).env)
    times = ("--step-seconds", 2.5, "--deadline", 2, "--skew", 0.5)
    fleet.ask("seed", "--live", *times, "--steps", 4)
    until(lambda: len(rows(fleet, "east")) == len(rows(fleet, "west")) == 4)
    for row in rows(fleet, "east") + rows(fleet, "west"):
        assert (row["source"], row["status"]) == ("solved", "optimal")
        assert float(row["p_mw"]) == pytest.approx(0.55, abs=2e-3)


def test_faults_in_the_config_name_their_line(fleet):
    config = fleet.config(2)
    sound = config.read_text()
    line = sound.count("\n") + 3
    address = f'address: "{fleet.host}:1"'

    def entry(key, *items):
        listed = ", ".join(f"{{register: 1, {item}}}" for item in items)
        return f"type: modbus, {address}, {key}: [{listed}]"

    east, switch = "device: east, quantity: p_mw", "branch: 1, quantity: closed"
    for connection, message in [
        ("type: mqtt, prefix: a", "`address` is missing"),
        ("type: modbus", "`address` is missing"),
        (f"type: dnp3, {address}", "mqtt modbus"),
        (f"type: mqtt, {address}, prefix: a/#", "`prefix`"),
        (f"type: mqtt, {address}, prefix: a, writes: true", "unknown key `writes`"),
        (f"type: mqtt, {address}, prefix: a, tls: {{ca: none.pem}}", "none.pem"),
        (entry("inputs", f"{east}, type: int8"), "int16 uint16"),
        (entry("inputs", f"{east}, type: int16, scale: 0"), "`scale` cannot be 0"),
        (
            entry("inputs", "device: east, quantity: load_mw, type: int16"),
            "a device has available_mw",
        ),
        (entry("inputs", "bus: 1, quantity: load_mw, type: int16"), "area 2 has no bus 1"),
        (entry("inputs", "device: east, quantity: soc, type: int16"), "no battery named `east`"),
        (entry("outputs", f"{east}, type: int16", f"{east}, type: int32"), "overlaps"),
        (entry("inputs", east), "`type` is missing"),
        (entry("inputs", f"{east}, branch: 1, type: int16"), "one of `bus`, `branch` and `device`"),
        (entry("inputs", f"{east}, table: coil"), "can only give `closed` or `in_service`"),
        (entry("inputs", f"{east}, type: int16, bit: 0"), "`bit` is for `closed`"),
        (entry("inputs", f"{east}, type: int16, min: 2, max: 1"), "above `max`"),
        (
            entry("inputs", f"{east}, type: int16, min: 0", f"{east}, type: int16, min: 1"),
            "another range",
        ),
        (entry("inputs", f"{east}, type: int16, phase: b"), "`east` with a phase b"),
        (entry("inputs", f"{switch}, bit: 16"), "from 0 to 15"),
        (entry("inputs", f"{switch}, bit: 1, type: float32"), "whole-number"),
        (entry("inputs", f"{switch}, bit: 1, table: discrete"), "`bit` is for a register"),
        (entry("inputs", f"{switch}, max: 1"), "takes no `min` or `max`"),
        (entry("inputs", f"{switch}, forecast: 2"), "closed has no forecasts"),
        (entry("inputs", "branch: 9, quantity: closed"), "area 2 has no branch 9"),
        (entry("outputs", "quantity: shed_mw, type: int16"), "needs a `bus`"),
        (entry("outputs", "bus: 2, quantity: p_mw, type: int16"), "takes no `bus`"),
    ]:
        config.write_text(f"{sound}live:\n  connections:\n    - {{{connection}}}\n")
        complaint = daemon("--config", config, "--check", code=2).stderr
        assert f"agent.yaml:{line}: " in complaint
        assert message in complaint


def test_seeds_that_cannot_run_live_are_refused(fleet):
    for options, message in [
        (("--start", "2030-01-01T00:00"), "offset from UTC"),
        (("--step-seconds", 10, "--deadline", 10), "do not fit"),
        (("--deadline", 10, "--skew", 3), "four times"),
    ]:
        assert message in fleet.ask("seed", "--live", *options, code=2)["reason"]
    fleet.configure("live: {safe: [{device: east, p_mw: 0}]}", [1])
    edit(fleet.config(2), "store:", "#store:")
    reason = fleet.start().ask("seed", "--live", code=1)["reason"]
    assert "no device named `east`" in reason
    assert "needs a `store`" in reason


@pytest.mark.exhaustive
def test_the_neighbours_of_a_killed_agent_meet_their_deadlines_on_lab69(make_fleet):
    fleet = make_fleet(case=LAB69.with_name("scenario.yaml"), areas=LAB69.with_name("areas.csv"))
    fleet.start().ask("seed", "--live", "--step-seconds", 5, "--deadline", 4, "--steps", 12)
    await_steps(fleet, 3, 4)
    fleet.kill(3)
    await_steps(fleet, 1, 4)
    fleet.start(3)
    until(lambda: all(agent["live"]["finished"] for agent in fleet.agents().values()))
    until(lambda: not any(agent["live"]["unstored_steps"] for agent in fleet.agents().values()))
    exported = table(fleet)
    assert {row["area"] for row in exported if row["source"] == "missed"} == {"3"}
    assert {row["status"] for row in exported if row["step"] == "11"} == {"optimal"}
    for name in {row["device"] for row in exported if row["kind"] == "storage"}:
        steps = [row for row in exported if row["device"] == name]
        assert len(steps) == 12
        check_history(steps, 0.5, 0.25)
