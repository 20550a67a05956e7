"""`tieline plant` as a Modbus client and its control socket see it, with no agents."""

import contextlib
import math
import random
import re
import socket
import struct
from pathlib import Path

import pytest
import yaml

from emulation import VILLAGE, emulate, set_points, write_yaml
from fleets import daemon, edit, until
from harness import LAB69, run, run_json
from served_plants import PATIENCE_S, Plant, own_address, timetable

DAY = LAB69.with_name("scenario.yaml")
METERS = [{"quantity": "vm_pu", "buses": [1, 21, 27, 61]}]
SLOW = 1e5  # seconds a step, so that a test stays within one
SILENT = "exception 11"


def split(folder, content, *options, scenario=DAY, code=0):
    path = write_yaml(folder / "plant.yaml", content)
    return run("split", scenario, "--plant", path, "--out", folder / "f", *options, code=code)


@pytest.fixture
def serve(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(content, step_s=SLOW, step=0, scenario=DAY):
            split(tmp_path, content, *own_address(), scenario=scenario)
            plant = Plant(tmp_path / "f", *timetable(step_s, step))
            stack.callback(plant.close)
            return plant

        yield start


def voltages(state):
    each = [bus["vm"] for bus in state["buses"]]
    return [vm for bus in each for vm in (bus.values() if isinstance(bus, dict) else [bus])]


@pytest.mark.parametrize("scenario", [DAY, VILLAGE / "day.yaml"], ids=["balanced", "feeder"])
def test_the_same_set_points_give_the_grid_of_a_simulated_run(scenario, serve, tmp_path):
    errors = {"loads": [{"factor": 1.1, "spread": 0.1}], "impedances": 1.2, "source_voltage": 0.99}
    (step,) = emulate(scenario, tmp_path, errors, 1)["steps"]
    plant = serve(errors, scenario=scenario)
    expected = pytest.approx(voltages(step["plant"]), abs=1e-6)
    assert voltages(plant.state()) != expected
    units = set_points(step).items()
    plant.write({f"device/{n}/{q}": unit[q] for n, unit in units for q in ("p_mw", "q_mvar")}, SLOW)
    until(lambda: voltages(plant.state()) == expected)
    assert plant.state()["cost"] == pytest.approx(step["plant"]["cost"], rel=1e-4)


def test_devices_keep_their_limits_and_wait_for_the_watchdog(serve):
    plant = serve({})
    asked = {"device/generator-61/p_mw": 5, "device/generator-61/q_mvar": -5}
    plant.write({"device/generator-11/p_mw": 0.2}, None)
    plant.write(asked, SLOW)
    until(lambda: plant.device("generator-61")["p_mw"] == pytest.approx(0.4))
    assert plant.device("generator-61")["q_mvar"] == pytest.approx(-0.3)
    assert plant.device("generator-11")["p_mw"] == 0
    plant.write({"device/generator-11/q_mvar": 0}, SLOW)
    until(lambda: plant.device("generator-11")["p_mw"] == pytest.approx(0.2))


def test_lag_and_charge_run_in_the_scenarios_time(serve):
    """The battery has no lag, so its charge tells how long the set-points have been in force."""
    plant = serve({"lag_s": [{"seconds": 9000, "devices": ["generator-61"]}]}, step_s=0.2)
    earliest = plant.ask()["step"]
    plant.write({"device/generator-61/p_mw": 0.4, "device/storage-61/p_mw": -0.001}, SLOW)
    latest = plant.ask()["step"]
    until(lambda: plant.ask()["step"] >= latest + 4)
    now = plant.ask()
    units = {unit["name"]: unit for unit in now["plant"]["devices"]}
    hours = (units["storage-61"]["soc"] - 0.5) / 0.001  # it holds 1 MWh, and has no losses
    assert now["step"] - latest - 1 <= 4 * hours <= now["step"] - earliest + 1
    assert units["generator-61"]["p_mw"] == pytest.approx(-0.4 * math.expm1(-hours / 2.5), rel=1e-5)


@pytest.mark.parametrize(("on_expiry", "kept_mw"), [("hold", 0.3), ("stop", 0)])
def test_set_points_expire(on_expiry, kept_mw, serve):
    plant = serve({"on_expiry": on_expiry})
    area = plant.entry("device/storage-61/p_mw", ("holding",))["area"]
    before = next(bus for bus in plant.state()["buses"] if bus["id"] == 61)
    asked = {"device/generator-61/p_mw": 0.3, "device/storage-61/p_mw": 0.1, "bus/61/shed_mw": 0.1}
    plant.write(asked, SLOW)
    until(lambda: plant.device("storage-61")["p_mw"] == pytest.approx(0.1))
    after = next(bus for bus in plant.state()["buses"] if bus["id"] == 61)
    assert after["load_mw"] == pytest.approx(before["load_mw"] - 0.1)
    assert after["load_mvar"] / after["load_mw"] == pytest.approx(888 / 1244, rel=1e-4)
    plant.put(area, 0, 0.05)
    until(lambda: plant.device("storage-61")["p_mw"] == 0)
    assert plant.device("generator-61")["p_mw"] == pytest.approx(kept_mw)
    assert plant.state()["shed_mw"] == 0
    assert plant.events() == [f"the set-points of area {area} expire"]
    plant.put(area, 0, SLOW)
    until(lambda: plant.device("storage-61")["p_mw"] == pytest.approx(0.1))


@pytest.mark.sanitize
def test_faulty_meters(serve):
    scripted = [{"step": 0, "meter": "bus/1/vm_pu", "factor": 1000}]
    plant = serve({"meters": METERS, "events": scripted})
    assert plant.read("bus/1/vm_pu") == pytest.approx(1000)
    plant.ask({"meter": "bus/1/vm_pu", "fault": "none"})
    assert plant.read("bus/1/vm_pu") == pytest.approx(1)

    plant.ask({"meter": "bus/27/vm_pu", "fault": "silent"})
    assert plant.read("bus/27/vm_pu") == SILENT
    same_server = plant.read("bus/21/vm_pu")
    assert same_server == pytest.approx(plant.state()["buses"][20]["vm"])
    plant.ask({"meter": "bus/27/vm_pu", "value": 0.5})
    assert plant.read("bus/27/vm_pu") == 0.5

    plant.ask({"meter": "bus/21/vm_pu", "fault": "frozen"})
    plant.ask({"load_factor": 2})
    truth = plant.state()["buses"][20]["vm"]
    assert plant.read("bus/21/vm_pu") == same_server > truth + 0.005
    plant.ask({"meter": "bus/21/vm_pu", "bias": 0.1})
    assert plant.read("bus/21/vm_pu") == pytest.approx(truth + 0.1)
    assert plant.events()[:3] == [
        "meter bus/1/vm_pu reads 1000 times the true value",
        "meter bus/1/vm_pu works again",
        "meter bus/27/vm_pu falls silent",
    ]


def test_a_failed_power_flow_silences_voltages_and_not_positions(serve):
    plant = serve({"meters": METERS})
    plant.ask({"load_factor": 100})
    assert plant.state()["status"] == "failed"
    assert "The power flow has failed" in run("event", plant.socket).stdout
    assert (plant.read("bus/27/vm_pu"), plant.read("branch/12/closed")) == (SILENT, True)
    plant.ask({"load_factor": 1})
    assert 0.9 < plant.read("bus/27/vm_pu") < 1.1


def test_a_forecast_starts_with_the_next_step(serve):
    meters = [{"quantity": "load_mw", "buses": [61], "forecast": True}]
    plant = serve({"meters": meters}, step=28.5)
    rows = DAY.with_name("profiles.csv").read_text().splitlines()
    column = rows[0].split(",").index("commercial")
    expected = [1.244 * float(row.split(",")[column]) for row in rows[1:][29:33]]
    assert len(set(expected)) == 4
    assert plant.read("bus/61/load_mw") == pytest.approx(expected)


@pytest.mark.sanitize
def test_events_by_command(serve):
    plant = serve({"meters": METERS})

    def event(*options):
        return run("event", plant.socket, *options).stdout

    assert event("--trip", "generator-61") == "Done: generator-61 trips\n"
    assert plant.device("generator-61")["off"]
    assert plant.read("device/generator-61/in_service") is False
    event("--return", "generator-61", "--unreported")
    assert "off" not in plant.device("generator-61")
    assert plant.read("device/generator-61/in_service") is False

    assert event("--open", "12") == "Done: branch 12-13 opens\n"
    assert (plant.read("branch/12/closed"), plant.read("bus/27/vm_pu")) == (False, 0)
    event("--close", "15-46")
    assert plant.state()["unserved_mw"] == 0

    usual = plant.state()["buses"][60]["load_mw"]
    event("--load-factor", 1.5)
    event("--load-factor", 1.2, "--bus", 61, "--bus", 64)
    assert plant.state()["buses"][60]["load_mw"] == pytest.approx(1.2 * usual)
    assert "the load at buses 61, 64 steps to 1.2 times normal" in event()
    answer = run_json("event", plant.socket)
    assert answer["meters"][:2] == ["bus/1/vm_pu", "bus/21/vm_pu"]
    for name in answer["meters"]:
        plant.ask({"meter": name, "fault": "none"})

    assert "unknown device `x`" in run("event", plant.socket, "--trip", "x", code=2).stderr
    assert "no plant answers" in run("event", plant.folder / "none", code=1).stderr


BAD_REQUESTS = {
    b"trip": "not valid JSON",
    b"\xff\xfe": "not valid JSON",
    b"[" * 5000: "not valid JSON",
    b"[]": "one JSON object",
    b'{"version":2}': "`version` 1",
    b'{"explode":1}': "an event needs one of",
    b'{"trip":"generator-61","trip":"generator-64"}': "duplicate",
    b'{"trip":"generator-61","open":12}': "`open` does not go with `trip`",
    b'{"trip":"generator-61","step":3}': "`step` does not go with",
    b'{"trip":["generator-61","x"]}': "unknown device `x`",
    b'{"trip":"' + "é".encode() * 2000 + b'"}': "unknown device",
    b'{"trip":[]}': "must be a name",
    b'{"open":1.5}': "must be a name",
    b'{"open":"1-69"}': "unknown branch",
    b'{"open":12,"reported":"no"}': "true or false",
    b'{"load_factor":"2"}': "must be a number",
    b'{"load_factor":-1}': "from 0 to 100",
    b'{"load_factor":2,"buses":[61,70]}': "unknown bus `70`",
    b'{"meter":"bus/27/vm_pu"}': "give one of",
    b'{"meter":"bus/27/vm_pu","fault":"odd"}': "give one of",
    b'{"meter":"bus/27/vm_pu","fault":"odd","value":1}': "give one of",
    b'{"meter":"bus/27/vm_pu","value":1,"area":1}': "in that area",
    b'{"meter":"bus/26/vm_pu","value":1}': "there is no meter",
    b'{"meter":"27","value":1}': "a meter is bus/ID",
}


@pytest.mark.sanitize
def test_bad_requests_change_nothing(serve):
    plant = serve({"meters": METERS})
    before = voltages(plant.state())
    for line, cause in BAD_REQUESTS.items():
        answer = plant.send(line + b"\n")
        assert not answer["ok"], line
        assert cause in answer["error"]
    assert "shorter than" in plant.send(b" " * 65536)["error"]
    assert (voltages(plant.state()), plant.events()) == (before, [])


def frame(pdu):
    return struct.pack(">HHHB", 7, 0, len(pdu) + 1, 1) + pdu


def write_pdu(register, data, count=None):
    return struct.pack(">BHHB", 16, register, count or len(data) // 2, len(data)) + data


@pytest.mark.sanitize
def test_bad_modbus_requests_get_exceptions(serve):
    plant = serve({"meters": METERS})
    one = struct.pack(">f", 1)
    exceptions = {
        b"\x2b\x0e\x01\x00": 1,
        struct.pack(">BHH", 6, 0, 1): 1,
        struct.pack(">BHH", 4, 65535, 2): 2,
        struct.pack(">BHH", 2, 0, 2000): 2,
        struct.pack(">BHH", 4, 0, 0): 3,
        struct.pack(">BHH", 3, 0, 126): 3,
        b"\x04": 3,
        write_pdu(5, one): 2,
        write_pdu(4, one[:2]): 2,
        write_pdu(60000, one): 2,
        write_pdu(4, one, count=8): 3,
        write_pdu(4, struct.pack(">f", math.nan)): 3,
        write_pdu(0, struct.pack(">f", -1)): 3,
    }
    with socket.create_connection(plant.addresses[1], PATIENCE_S) as client:
        client.sendall(b"".join(map(frame, exceptions)))
        with client.makefile("rb") as replies:
            for pdu, code in exceptions.items():
                assert replies.read(9) == frame(bytes([pdu[0] | 0x80, code])), pdu
            for unit in (0, 255):
                client.sendall(struct.pack(">HHHBBHH", 7, 0, 6, unit, 4, 0, 2))
                assert replies.read(13)[6:] == bytes([unit, 4, 4]) + one
    assert plant.ask()["areas"][0]["valid_s"] == 0


@pytest.mark.sanitize
def test_slow_and_garbage_clients_stall_nobody(serve):
    plant = serve({"meters": METERS})
    assert plant.read("bus/1/vm_pu") == 1
    agent = plant.client(1).socket
    read = frame(struct.pack(">BHH", 3, 0, 20))
    with contextlib.ExitStack() as stack:

        def connect():
            return stack.enter_context(socket.create_connection(plant.addresses[1], PATIENCE_S))

        def flood(client):
            while True:
                client.sendall(read * 1000)

        with pytest.raises(ConnectionError):  # it never reads, and is dropped
            flood(connect())
        noise = random.Random(1)
        for _ in range(40):
            connect().sendall(read[:9])
            connect().sendall(noise.randbytes(300))
            idle = stack.enter_context(socket.socket(socket.AF_UNIX))
            idle.connect(str(plant.socket))
            idle.sendall(b'{"trip":')
        slow = connect()
        for byte in read:
            slow.sendall(bytes([byte]))
            assert plant.read("bus/1/vm_pu") == 1
            assert plant.read("bus/27/vm_pu") > 0.9
        assert slow.recv(9) == frame(b"\x03\x28" + bytes(40))[:9]
        assert plant.client(1).socket is agent
        assert plant.ask()["areas"][0]["connections"] <= 16


def resident_kib(process):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


@pytest.mark.parametrize("rounds", [100, pytest.param(3000, marks=pytest.mark.exhaustive)])
def test_memory_is_flat_over_many_events(rounds, serve):
    plant = serve({"meters": METERS}, step_s=0.1)
    if "libasan" in Path(f"/proc/{plant.process.pid}/maps").read_text():
        pytest.skip("the address sanitizer holds freed memory back")

    def disturb(count):
        for n in range(count):
            plant.ask({"return" if n % 2 else "trip": "generator-61", "reported": n % 3 > 0})
            plant.ask({"close" if n % 2 else "open": "15-46"})
            plant.ask({"load_factor": 0.5 + n % 7 / 16})
            plant.ask({"meter": "bus/27/vm_pu", "bias": n})
            plant.write({"device/storage-61/p_mw": (-1) ** n}, 0.01)
            plant.ask()

    disturb(40)
    before = resident_kib(plant.process)
    disturb(rounds)
    after, answer = resident_kib(plant.process), plant.ask()
    print(f"{before} KiB, and {after} KiB after {4 * rounds} events, at step {answer['step']}")
    assert after - before < 200  # keeping the load steps alone would take 3 KiB a round
    assert len(answer["events"]) == 100


def test_a_socket_is_taken_over_only_from_a_dead_plant(serve, tmp_path):
    plant = serve({})
    assert "address already in use" in run("plant", plant.folder, code=2).stderr
    other = ("plant", plant.folder, "--listen", own_address()[1].split(":")[0], "--control")
    assert "address already in use" in run(*other, plant.socket, code=2).stderr
    run(*other, tmp_path / "plant.yaml", code=2)
    assert (tmp_path / "plant.yaml").read_text()
    assert plant.socket.stat().st_mode & 0o777 == 0o660
    plant.process.kill()
    plant.process.wait()
    with contextlib.closing(Plant(tmp_path / "f")) as again:
        assert again.ask()["step"] == 0
    assert not plant.socket.exists()


def test_split_writes_maps_that_the_agents_take(tmp_path):
    done = split(tmp_path, {"meters": METERS}, "--compose", "--step-seconds", 5)
    assert "use --model ac" in done.stderr
    assert yaml.safe_load((tmp_path / "f/fleet.yaml").read_text())["job"]["model"] == "ac"
    files = sorted(path.name for path in (tmp_path / "f/plant").iterdir())
    assert files == ["grid.yaml", "plant.yaml", "registers.csv", "servers.yaml"]
    inputs = []
    for area in range(1, 9):
        config = tmp_path / f"f/area-{area}/agent.yaml"
        daemon("--config", config, "--check")
        (connection,) = yaml.safe_load(config.read_text())["live"]["connections"]
        assert connection["address"].startswith(f"plant-{area}:")
        assert (connection["poll_ms"], connection["max_age_s"]) == (500, 5)
        inputs += connection["inputs"]
    assert {item["branch"] for item in inputs if "branch" in item} == set(range(1, 74))
    assert len([item for item in inputs if item["quantity"] == "in_service"]) == 36


def test_split_refuses_before_it_writes(tmp_path):
    (tmp_path / "hosts.csv").write_text("".join(f"{k},host-{k}.invalid\n" for k in range(1, 9)))
    for content, options, scenario, cause in [
        ({"meters": [{"quantity": "vm_pu", "buses": [70]}]}, (), DAY, "plant.yaml:3: unknown bus"),
        ({}, (), LAB69, "--plant needs a scenario"),
        ({}, ("--hosts", tmp_path / "hosts.csv"), DAY, "--plant-address must say"),
        ({}, ("--plant-address", "localhost:65533"), DAY, "run past 65535"),
        ({}, ("--plant-address", "ipc://plant"), DAY, "takes HOST or HOST:PORT"),
    ]:
        assert cause in split(tmp_path, content, *options, scenario=scenario, code=2).stderr
        assert not (tmp_path / "f").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("plant.yaml", "- 21\n", "- 22\n", r"registers.csv:\d+: .* split again"),
        ("servers.yaml", "[1, ", "[", r"servers.yaml:\d+: no server lists bus 1"),
        ("servers.yaml", "[1, ", "[1, 61, ", r"servers.yaml:\d+: bus 61 is listed twice"),
        ("servers.yaml", "area: 2", "area: 1", r"servers.yaml:\d+: area 1 is listed twice"),
        ("servers.yaml", "version: 1", "version: 2", "needs a newer Tieline"),
    ],
)
def test_a_faulty_folder_is_refused(name, old, new, cause, tmp_path):
    split(tmp_path, {"meters": METERS}, *own_address())
    edit(tmp_path / "f/plant" / name, old, new)
    assert re.search(cause, run("plant", tmp_path / "f/plant", code=2).stderr)
