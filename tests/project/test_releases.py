"""The two promises to users of an earlier release, tested against that release's own programs.

1. Its commands, options, JSON keys, config keys, metrics and wire messages keep working.
2. Its files and stores keep opening, with nothing lost.
"""

import csv
import io
import re

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from fleets import MESH12_AC, daemon, edit, until
from harness import BUILD, ROOT, parse_json, run, run_json, shell
from horizons import Day, check_day, optimum
from plant import Broker, write_scenario
from releases import RELEASES, built
from scenarios import mesh_day

# One worker takes them all, so that no other stands idle while a release is built.
pytestmark = pytest.mark.xdist_group("releases")

# Among the release's own examples.
MESH = "mesh12/mesh12.m"
FEEDER = "village/village.dss"
DAY = "lab69/scenario.yaml"
FEEDER_DAY = "village/day.yaml"

LIVE = ("--live", "--step-seconds", 0.5, "--deadline", 0.4, "--skew", 0.05)


@pytest.fixture(scope="module", params=RELEASES)
def old(request):
    """The release's build folder."""
    return built(request.param)


@pytest.fixture
def examples(old):
    return old.parent / "examples"


def keys(value, path=""):
    """The path of every key in a JSON value, such as `.agents[].links[].state`."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if isinstance(value, dict):
        inner = (keys(item, f"{path}.{name}") for name, item in value.items())
        return {f"{path}.{name}" for name in value}.union(*inner)
    return set()


def assert_keys_remain(before, after):
    assert sorted(keys(before) - keys(after)) == []


def assert_values_remain(before, after, path=""):
    """`after` says all that `before` does, and may have further keys."""
    if isinstance(before, dict):
        for name, item in before.items():
            assert name in after, f"{path}.{name}"
            assert_values_remain(item, after[name], f"{path}.{name}")
    elif isinstance(before, list):
        assert len(after) == len(before), path
        for index, pair in enumerate(zip(before, after, strict=True)):
            assert_values_remain(*pair, f"{path}[{index}]")
    else:
        assert after == before, path


def without(result, *names):
    return {name: value for name, value in result.items() if name not in names}


# The command line


def options_in(text):
    return set(re.findall(r"^  (--[a-z-]+)", text, re.M))


def commands_of(build):
    listing = run("--help", build=build).stdout.split("Commands:\n")[1].split("\n\n")[0]
    return set(re.findall(r"^  ([a-z]+)", listing, re.M))


def choices_of(build):
    """Each (command, option, value) that the shell completes, such as a model's name."""
    script = run("--completion", "bash", build=build).stdout
    found = re.findall(r"'(\w+) (--[a-z-]+)'\) words='([^']*)'", script)
    return {(command, option, word) for command, option, words in found for word in words.split()}


def test_commands_and_options_remain(old):
    assert {"check", "rekey"} <= commands_of(old) <= commands_of(BUILD)
    for command in [(), *((name,) for name in commands_of(old))]:
        before, after = (options_in(run(*command, "--help", build=b).stdout) for b in (old, BUILD))
        assert {"--help"} < before <= after, command
    before, after = (options_in(daemon("--help", build=b).stdout) for b in (old, BUILD))
    assert {"--config"} < before <= after
    assert {("solve", "--model", "ac")} < choices_of(old) <= choices_of(BUILD)


# JSON keys, CSV columns and metrics

RUNS = [
    f"check {MESH}",
    f"check {FEEDER}",
    f"check {DAY}",
    "check missing.m",
    f"flow {MESH} --out out",
    f"flow {FEEDER} --out out",
    f"solve {MESH} --verify --bound --out out --trace out/rounds.csv",
    f"solve {MESH} --central --model soc",
    f"solve {MESH} --simulate --fault cut:3:0",
    f"solve {MESH} --simulate --method alm",
    f"solve {MESH} --simulate --method scheduled --model soc",
    f"solve {MESH} --simulate --method dal --model dispatch",
    f"solve {MESH} --simulate --method sharing --model dc --ignore-line-limits --verify",
    f"solve {FEEDER} --simulate --verify --out out",
    f"solve {FEEDER} --central --model sdp --objective loss --tol 1e-2",
    f"run {DAY} --simulate --steps 2 --verify --out out",
    f"run {FEEDER_DAY} --central --steps 1 --out out",
    f"compare {MESH} --simulate --model dispatch --out out",
    f"split {MESH} --compose --out out",
]


def written(folder):
    """The name of each file in a folder, and of each column of its CSV files."""
    names = {str(path.relative_to(folder)) for path in folder.rglob("*")}
    for path in folder.rglob("*.csv"):
        names |= {f"{path.name}: {name}" for name in path.read_text().split("\n")[0].split(",")}
    return names


@pytest.mark.parametrize("line", RUNS)
def test_a_commands_keys_files_and_exit_code_remain(old, examples, tmp_path, line):
    command, name, *options = line.split()

    def run_in(folder, build):
        (folder / "out").mkdir(parents=True)
        done = run(command, examples / name, *options, "--json", code=None, build=build, cwd=folder)
        return done.returncode, parse_json(done.stdout), written(folder)

    old_code, old_result, old_files = run_in(tmp_path / "old", old)
    code, result, files = run_in(tmp_path / "new", BUILD)
    assert ("error" in old_result) == (name == "missing.m")
    assert code == old_code
    assert_keys_remain(old_result, result)
    assert old_files <= files


def metrics(fleet, area):
    """Each series with its labels. That of the release's number is left out, as it changes."""
    page = re.sub(r'release="[^"]*"', "release", fleet.get(area, "metrics")[1])
    types = re.findall(r"^# TYPE (.*)", page, re.M)
    return {*types, *re.findall(r"^(tieline_.*) \S+$", page, re.M)}


def test_a_fleets_keys_and_metrics_remain(old, examples, make_fleet, tmp_path):
    fleets = [make_fleet(case=examples / MESH, build=build).start() for build in (old, BUILD)]

    def ask_both(*command):
        assert_keys_remain(*(fleet.ask(*command) for fleet in fleets))

    for command in ["status", "seed --trace", "collect", "status", "collect --stored", "impair"]:
        ask_both(*command.split())
    before, after = (metrics(fleet, 1) for fleet in fleets)
    assert {'tieline_link_mismatch{neighbour="2"}'} < before <= after
    assert_keys_remain(
        *(run_json("rekey", f.file, "--out", f.folder / "keys", build=f.build) for f in fleets)
    )
    ask_both("stop", "--job-only")
    for fleet in fleets:
        fleet.terminate()
    assert_keys_remain(*(fleet.ask("status", "--timeout", 0.2, code=1) for fleet in fleets))


def exported(fleet):
    return list(csv.DictReader(io.StringIO(fleet.text("export", "--timeout", 100))))


def await_steps(fleet, count):
    """Waits until every area has stored so many live steps."""

    def fewest():
        steps = {(int(row["area"]), row["step"]) for row in exported(fleet)}
        return min(sum(owner == area for owner, _ in steps) for area in fleet.areas)

    until(lambda: fewest() >= count)


def test_a_live_fleets_keys_and_metrics_remain(old, make_fleet, tmp_path, request):
    scenario = write_scenario(tmp_path)
    before, after = fleets = [make_fleet(case=scenario, build=build) for build in (old, BUILD)]
    broker = Broker(tmp_path, before.host)
    request.addfinalizer(broker.stop)
    broker.start()
    for fleet, prefix in zip(fleets, ("old", "new"), strict=True):
        connection = f'{{type: mqtt, address: "{broker.address}", prefix: {prefix}, write: true}}'
        fleet.configure(f"live: {{connections: [{connection}]}}", [2])
    assert_keys_remain(*(fleet.start().ask("seed", *LIVE) for fleet in fleets))
    for fleet in fleets:
        await_steps(fleet, 1)

    # What an agent shows depends on where in a step it is, so wait for a like moment.
    status, series = keys(before.ask("status")), metrics(before, 2)
    assert {".agents[].live.next_step", ".agents[].connections[].name"} < status
    assert "tieline_live_next_step" in series
    until(lambda: status <= keys(after.ask("status")))
    until(lambda: series <= metrics(after, 2))

    topics = ("old/setpoint/battery", "new/setpoint/battery")
    assert_keys_remain(*(until(lambda topic=topic: broker.last(topic)) for topic in topics))
    assert_keys_remain(*(fleet.ask("export", "--out", fleet.folder / "out") for fleet in fleets))
    assert written(before.folder / "out") <= written(after.folder / "out")


# The wire


def schema_of(top, folder):
    """Every field and enum value of a checkout's protobuf files."""
    packed = folder / "schema.bin"
    files = top.glob("proto/*.proto")
    shell("protoc", f"-I{top}/proto", f"--descriptor_set_out={packed}", *files)

    def entries(scope, messages, enums):
        for enum in enums:
            yield from ((scope, enum.name, value.name, value.number) for value in enum.value)
        for message in messages:
            name = f"{scope}.{message.name}"
            for field in message.field:
                yield name, field.name, field.number, field.type, field.type_name, field.label
            yield from entries(name, message.nested_type, message.enum_type)

    return {
        entry
        for file in FileDescriptorSet.FromString(packed.read_bytes()).file
        for entry in entries(file.package, file.message_type, file.enum_type)
    }


def test_protobuf_fields_keep_their_numbers_names_and_types(old, tmp_path):
    before = schema_of(old.parent, tmp_path)
    assert len(before) > 300
    assert before - schema_of(ROOT, tmp_path) == set()


@pytest.fixture(params=["old coordinator", "new coordinator"])
def mixed_fleet(request, old, make_fleet):
    """Starts a fleet whose odd areas are of the other release than the coordinator and the rest."""
    own, other = (old, BUILD) if request.param == "old coordinator" else (BUILD, old)

    def start(*options, **keywords):
        fleet = make_fleet(*options, build=own, **keywords)
        return fleet.start(*fleet.areas[::2], build=other).start(*fleet.areas[1::2])

    return start


@pytest.mark.parametrize(
    ("name", "areas", "model", "method", "holder"),
    [
        (MESH, "case", "ac", "curvature", "host"),
        (MESH, "case", "dc", "admm", "coordinator"),
        (MESH, "case", "soc", "scheduled", "host"),
        (FEEDER, 3, "ac", "curvature", "coordinator"),
    ],
)
def test_old_and_new_agents_solve_a_case(mixed_fleet, examples, name, areas, model, method, holder):
    options = ("--model", model, "--method", method, "--data", holder)
    result = mixed_fleet(*options, case=examples / name, areas=areas).solve()
    central = run_json("solve", examples / name, "--central", "--model", model)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(central["objective"], rel=1e-4)


def test_old_and_new_agents_run_a_scenario(mixed_fleet, tmp_path):
    scenario = mesh_day(tmp_path)
    result = mixed_fleet("--model", "dc", case=scenario).solve()
    assert [step["status"] for step in result["steps"]] == ["optimal"] * 8
    day = Day(scenario)
    check_day(day, result, 1e-4)
    for number, step in enumerate(result["steps"]):
        least = optimum(day, "dc", result, number)
        assert step["horizon_objective"] == pytest.approx(least, rel=1e-4)


# Files and stores


@pytest.mark.parametrize("name", [DAY, FEEDER_DAY, "every kind of device"])
def test_a_scenario_means_what_it_did(old, examples, tmp_path, name):
    scenario = examples / name if name.endswith(".yaml") else mesh_day(tmp_path)
    before, after = (run_json("check", scenario, build=build) for build in (old, BUILD))
    assert_values_remain(without(before, "tieline_version", "warnings"), after)
    day = ("run", scenario, "--central", "--steps", 3)
    before, after = (run_json(*day, build=build)["steps"] for build in (old, BUILD))
    costs = [step["horizon_objective"] for step in before]
    assert [step["horizon_objective"] for step in after] == pytest.approx(costs, rel=1e-5)


# With what `split` writes, these are all the keys of agent.yaml. Nothing dials the addresses.
OTHER_AGENT_KEYS = """\
allow_plain_tcp: false
checkpoint_ms: 500
limits: {message_bytes: 1000000, messages_per_s: 5000, link_timeout_ms: 5000, results_kept: 5}
impair: {loss: 0.1, delay_ms: 1, jitter_ms: 1, seed: 2}
live:
  steps_kept: 100
  safe: [{device: battery, p_mw: 0, q_mvar: 0}]
  connections:
    - {type: mqtt, address: 127.0.0.1, name: broker, write: true, max_age_s: 60, prefix: two,
       forecast_max_age_s: 600, client_id: two, username: two, password_file: keys/coordinator.key,
       tls: {ca: keys/ca.pem, certificate: keys/certificate.pem, private_key: keys/private.key}}
    - type: modbus
      address: 127.0.0.1
      write: true
      unit: 2
      poll_ms: 500
      timeout_ms: 1000
      inputs:
        - {bus: 2, quantity: load_mw, register: 0, type: float32, word_order: little, scale: 0.001,
           table: input, forecast: 2}
      outputs:
        - {device: battery, quantity: p_mw, register: 20, type: int32}"""


def test_a_config_with_every_key_opens(old, make_fleet, tmp_path):
    fleet = make_fleet(case=write_scenario(tmp_path), build=old)
    fleet.configure(OTHER_AGENT_KEYS, [2])
    key = fleet.path(2, "keys/area-1.key").read_text().strip()
    edit(fleet.config(2), "key_file: keys/area-1.key", f'key: "{key}"\n    address: 127.0.0.1:1')
    fleet.config(2).chmod(0o600)
    for build in (old, BUILD):
        daemon("--config", fleet.config(2), "--check", build=build)


def upgrade(fleet):
    """Puts the new programs in place of the old, on the same files."""
    fleet.terminate()
    fleet.build = BUILD
    fleet.start()


def assert_no_store_was_refused(fleet):
    assert [
        agent["store_problem"] for agent in fleet.agents().values() if agent["store_problem"]
    ] == []
    assert not list(fleet.folder.rglob("*damaged*"))
    assert not [area for area in fleet.areas if "cannot use" in fleet.log(area)]


@pytest.mark.parametrize("holder", ["host", "coordinator"])
@pytest.mark.parametrize("name", [MESH, FEEDER, FEEDER_DAY, "every kind of device"])
def test_an_upgraded_fleet_keeps_its_job_and_result(
    old, examples, make_fleet, tmp_path, name, holder
):
    case = examples / name if "/" in name else mesh_day(tmp_path)
    steps = ("--steps", 2) if case.suffix == ".yaml" else ()
    fleet = make_fleet("--data", holder, *steps, case=case, areas=3, build=old).start()
    # Restarted agents solve their present job again, so it is an earlier one that must not change.
    earlier, present = fleet.solve()["job"], fleet.solve("--new")["job"]
    before = fleet.ask("collect", "--job", earlier)
    upgrade(fleet)
    after = fleet.ask("collect", "--job", earlier)
    assert_values_remain(without(before, "tieline_version", "seconds", "reason"), after)

    # A seed counts as repeated only if fleet.yaml and each area.yaml, as the new programs read
    # them, give the very job that the old programs made of them.
    again = fleet.ask("seed")
    assert (again["job"], again["repeated"]) == (present, True)
    assert fleet.solve("--new")["objective"] == pytest.approx(before["objective"], rel=1e-3)
    assert_no_store_was_refused(fleet)


def test_an_upgraded_fleet_resumes_from_its_checkpoints(old, examples, make_fleet):
    fleet = make_fleet(case=examples / MESH, build=old)
    fleet.configure("impair: {delay_ms: 20}\ncheckpoint_ms: 10")
    job = fleet.start().ask("seed")["job"]
    until(lambda: all(fleet.metric(area, "solves_total") >= 4 for area in fleet.areas))
    upgrade(fleet)
    result = fleet.ask("collect")
    assert (result["job"], result["objective"]) == (job, MESH12_AC)
    assert all("from its checkpoint" in fleet.log(area) for area in fleet.areas)
    assert_no_store_was_refused(fleet)


def test_an_upgraded_live_fleet_keeps_its_steps_and_its_charge(old, make_fleet, tmp_path):
    fleet = make_fleet(case=write_scenario(tmp_path), build=old).start()
    fleet.ask("seed", *LIVE)
    until(lambda: any(row["source"] == "solved" for row in exported(fleet) if row["area"] == "2"))
    before = exported(fleet)
    upgrade(fleet)
    await_steps(fleet, len({row["step"] for row in exported(fleet)}) + 1)
    after = {(row["area"], row["step"], row["device"]): row for row in exported(fleet)}
    for row in before:
        assert_values_remain(row, after[row["area"], row["step"], row["device"]])

    soc = 0.1
    for row in (row for row in after.values() if row["device"] == "battery"):
        soc -= float(row["p_mw"]) * 0.25 / 10  # a quarter of an hour, and 10 MWh
        assert float(row["soc"]) == pytest.approx(soc, abs=1e-9)
    assert_no_store_was_refused(fleet)


@pytest.mark.parametrize(
    "line",
    [
        f"flow {FEEDER}",
        f"solve {MESH} --simulate --verify --bound",
        f"run {DAY} --central --steps 2",
        f"compare {MESH} --simulate --model dispatch",
    ],
)
def test_a_result_opens_whole_in_a_report(old, examples, tmp_path, line):
    command, name, *options = line.split()
    result, page = tmp_path / "result.json", tmp_path / "report.html"
    result.write_text(run(command, examples / name, *options, "--json", build=old).stdout)
    assert_keys_remain(*(run_json("report", result, "--out", page, build=b) for b in (old, BUILD)))
    shown = re.search(r"<script[^>]*application/json[^>]*>(.*?)</script>", page.read_text(), re.S)
    assert_values_remain(parse_json(result.read_text()), parse_json(shown[1]))
