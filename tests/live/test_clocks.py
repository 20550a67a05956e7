"""What a live agent keeps through wrong clocks, restarts, new jobs and a damaged store."""

import contextlib
import sqlite3
import time
from datetime import UTC, datetime

import pytest

from fleets import until
from harness import run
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
)

YEAR_S = 365 * 86400
FIRST_SOC, SOC_PER_MW = 0.1, 0.025  # of the battery in plant.SCENARIO
CHECKPOINT, STEP = 2, 5  # kinds of the store's records


def battery(fleet, *options):
    return rows(fleet, "battery", "--area", 2, *options)


def health(fleet):
    return fleet.get(2, "healthz")


def charge(fleet):
    """Waits until the battery is well above the scenario's charge."""
    until(lambda: [row for row in battery(fleet) if float(row["soc"]) > FIRST_SOC + 0.004])


def soc_at_start(fleet, job):
    first = until(lambda: battery(fleet, "--job", job))[0]
    return float(first["soc"]) + float(first["p_mw"]) * SOC_PER_MW


def damage(fleet, kind, place):
    """Spoils one of area 2's records of that kind, and leaves the file sound."""
    with contextlib.closing(sqlite3.connect(fleet.path(2, "state.db"))) as store, store:
        query = "SELECT number, data FROM records WHERE kind = ? ORDER BY number"
        number, data = store.execute(query, [kind]).fetchall()[place]
        store.execute("UPDATE records SET data = ? WHERE number = ?", [data[::-1], number])


def test_a_jump_of_a_year_is_ridden_through(fleet, broker, tmp_path):
    connect(fleet, mqtt(broker, ", write: true"))
    clock = Clock(tmp_path)
    fleet.start(1).start(2, env=clock.env).ask("seed", *FAST)
    before = until(lambda: battery(fleet))
    clock.set("+365d")
    assert health(fleet)[0] == 503
    assert "jumped ahead by 31536000.0 s" in fleet.text("status")
    live = fleet.agents()[2]["live"]
    assert (live["clock_state"], live["clock_jump_s"]) == ("holdover", pytest.approx(YEAR_S, abs=1))
    assert fleet.metric(2, "clock_holdover") == 1

    # By the host's clock this reading is a year old, and every set-point has expired.
    broker.publish("two/measurement/bus/2/load_mw", {"value": 1.5, "time": time.time()})
    await_output(broker, "east", 0.8)
    assert broker.last("two/setpoint/east")["expires"] < time.time() + 1

    clock.set("+0")
    assert health(fleet) == (200, "ok\n")
    assert fleet.metric(2, "clock_jumps_total") >= 1
    await_steps(fleet, 2, 1)
    after = battery(fleet)
    assert after[: len(before)] == before
    check_history(after, FIRST_SOC, SOC_PER_MW)


@pytest.mark.exhaustive
def test_a_jump_that_lasts_is_adopted_and_so_is_the_return(fleet, tmp_path):
    fleet.configure("live: {holdover_s: 1, steps_kept: 200}", [2])
    clock = Clock(tmp_path)
    fleet.start(1).start(2, env=clock.env).ask("seed", *FAST)
    before = until(lambda: battery(fleet))
    clock.set("+365d")
    until(lambda: next_step(fleet, 2) > 2 * YEAR_S)
    assert health(fleet)[0] == 200
    clock.set("+0")
    until(lambda: next_step(fleet, 2) < 1000)
    until(lambda: battery(fleet)[-1]["status"] == "optimal")
    assert battery(fleet)[0] == before[0]


def test_a_boot_in_1970_is_unhealthy_and_gives_out_nothing(fleet, broker, tmp_path):
    connect(fleet, mqtt(broker, ", write: true"))
    fleet.start().ask("seed", *FAST)
    await_output(broker, "east", 0.55)
    fleet.terminate(2)
    clock = Clock(tmp_path, f"-{int(time.time()) - 100}")
    fleet.start(2, env=clock.env)
    status, text = health(fleet)
    assert status == 503
    assert "the clock says 1970-01-01" in text
    until(lambda: fleet.metric(2, 'connection_up{name="broker"}'))
    await_steps(fleet, 1, 1)
    agent = fleet.agents()[2]
    assert (agent["live"]["clock_state"], agent["connections"][0]["commands"]) == ("too_early", 0)

    clock.set("+0")
    assert health(fleet)[0] == 200
    until(lambda: fleet.metric(2, 'live_steps_total{source="solved"}'))
    check_history(battery(fleet), FIRST_SOC, SOC_PER_MW)


def test_a_new_job_on_the_same_timetable_frees_an_agent_that_ran_ahead(fleet, tmp_path):
    fleet.configure("live: {steps_kept: 50}", [2])
    start = fleet.start().ask("seed", *FAST)["start"]
    fleet.terminate(2)
    fleet.start(2, env=Clock(tmp_path, "+365d").env)
    until(lambda: next_step(fleet, 2) > YEAR_S)
    fleet.terminate(2)
    job = fleet.start(2).ask("seed", *FAST, "--start", start, "--new")["job"]
    assert next_step(fleet, 2) < 1000
    until(lambda: "optimal" in {row["status"] for row in battery(fleet, "--job", job)})


def test_a_seed_that_lands_just_before_a_step_leaves_that_step_alone(fleet):
    fleet.configure("impair: {delay_ms: 80}")  # so that the areas cannot agree in the time left
    fleet.start()
    start = datetime.fromtimestamp(time.time() + 0.2, UTC).isoformat()
    fleet.ask("seed", "--live", "--step-seconds", 2, "--deadline", 1.6, "--start", start)
    first = until(lambda: rows(fleet, "east"))[0]
    assert float(first["p_mw"]) > 0.5 or first.get("state") == "withheld"
    assert int(first["step"]) > 0


@pytest.mark.sanitize
def test_a_new_job_carries_on_after_a_stop_and_a_restart(fleet):
    fleet.start().ask("seed", *FAST)
    charge(fleet)
    fleet.ask("stop", "--job-only")
    fleet.terminate(2)
    soc = float(battery(fleet.start(2))[-1]["soc"])
    assert soc_at_start(fleet, fleet.ask("seed", *FAST)["job"]) == pytest.approx(soc)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("between", "option", "is_kept"),
    [
        (None, "--new", False),
        (("stop", "--job-only"), "--new", True),
        (("stop", "--job-only"), "--reset-state", False),
        (("seed", "--new"), "--new", True),
    ],
)
def test_the_charge_is_reset_only_on_request(fleet, between, option, is_kept):
    fleet.start().ask("seed", *FAST)
    charge(fleet)
    if between:
        fleet.ask(*between)
    if between and between[0] == "seed":
        fleet.ask("collect")  # its checkpoints replace the live job's
        fleet.terminate(2)
        fleet.start(2)
    expected = float(battery(fleet)[-1]["soc"]) if is_kept else FIRST_SOC
    assert soc_at_start(fleet, fleet.ask("seed", *FAST, option)["job"]) == pytest.approx(expected)


@pytest.mark.sanitize
def test_damaged_records_lose_themselves_alone(fleet):
    fleet.start().ask("seed", *FAST)
    charge(fleet)
    before = battery(fleet)
    fleet.terminate(2)
    damage(fleet, STEP, 0)
    damage(fleet, CHECKPOINT, -1)
    fleet.start(2)
    assert "the checkpoint, is damaged" in fleet.agents()[2]["store_problem"]
    assert "a live step, is damaged" in run("export", fleet.file).stderr
    await_steps(fleet, 2, 2)
    await_stored(fleet, "battery", -0.1)
    after = battery(fleet)
    assert after[: len(before) - 1] == before[1:]
    check_history(after, float(before[0]["soc"]), SOC_PER_MW)
    assert fleet.metric(2, "store_errors_total") == 2
    assert not list(fleet.folder.rglob("*.damaged-*"))


@pytest.mark.exhaustive
def test_the_charge_outlasts_a_store_that_is_set_aside(fleet):
    fleet.start().ask("seed", *FAST)
    charge(fleet)
    fleet.terminate(2)
    damage(fleet, 1, -1)  # the job
    (last,) = battery(fleet.start(2))
    assert fleet.path(2, "state.db.damaged-1").exists()
    fleet.ask("seed", *FAST)
    until(lambda: len(battery(fleet)) > 2)
    check_history(battery(fleet)[1:], float(last["soc"]), SOC_PER_MW)


def test_collect_on_a_live_job_points_to_export(fleet):
    job = fleet.start().ask("seed", "--live", "--start", "2100-01-01T00:00Z")["job"]
    answer = fleet.ask("collect", code=1)
    assert answer["job"] == job
    assert f"step 0. It has no result to collect: `tieline export {fleet.file}`" in answer["reason"]
    printed = run("collect", fleet.file, code=1)
    assert "2147483647" not in f"{answer}{printed.stdout}{printed.stderr}"
