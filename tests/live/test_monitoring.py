"""The files of deploy/prometheus, under promtool and in a real Prometheus that scrapes daemons."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

import pytest
import yaml

from fleets import edit, free_ports, until
from harness import HANG_SECONDS, LAB69, ROOT, run_json, shell
from live_fleets import FAST, Clock, connect, mqtt
from plant import SCENARIO, Broker, write_scenario

FILES = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((FILES / "rules.yml").read_text())["groups"][0]["rules"]
ALERTS = {rule["alert"] for rule in RULES}


@pytest.fixture(autouse=True)
def need_prometheus():
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Prometheus is not installed")


class Prometheus:
    """A server with the shipped files. Only its targets and its pace are the test's."""

    def __init__(self, folder, fleet):
        shutil.copytree(FILES, folder)
        for key in ("scrape_interval: 15s", "scrape_timeout: 5s", "evaluation_interval: 15s"):
            edit(folder / "prometheus.yml", key, re.sub(r"\d+s", "500ms", key))
        agents = [
            {"targets": [f"{fleet.host}:{port}"], "labels": {"area": str(area)}}
            for area, port in fleet.metrics_ports.items()
        ]
        (folder / "agents.yml").write_text(yaml.safe_dump(agents))
        self.address = f"{fleet.host}:{free_ports(fleet.host, 1)[0]}"
        self.process = subprocess.Popen(
            [
                "prometheus",
                f"--config.file={folder}/prometheus.yml",
                f"--storage.tsdb.path={folder}/data",
                f"--web.listen-address={self.address}",
            ]
        )

    def close(self):
        self.process.terminate()
        self.process.wait(HANG_SECONDS)

    def query(self, expression):
        """The labels of each series of the answer; none while the server starts."""
        assert self.process.poll() is None
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://{self.address}/api/v1/query?" + urllib.parse.urlencode({"query": expression})
        with contextlib.suppress(OSError), opener.open(url, timeout=HANG_SECONDS) as answer:
            return [series["metric"] for series in json.load(answer)["data"]["result"]]
        return []

    def await_alert(self, name, area):
        """Pending will do: promtool's test covers the minutes until it fires."""
        return until(lambda: self.query(f'ALERTS{{alertname="Tieline{name}",area="{area}"}}'))


def test_each_alert_fires_under_promtool():
    shell("promtool", "check", "config", FILES / "prometheus.yml")
    shell("promtool", "test", "rules", FILES / "rules_test.yml")
    tests = yaml.safe_load((FILES / "rules_test.yml").read_text())["tests"]
    checks = [check for test in tests for check in test.get("alert_rule_test", [])]
    assert {check["alertname"] for check in checks if check.get("exp_alerts")} == ALERTS


def test_the_manual_names_each_alert():
    assert set(re.findall(r"`(Tieline\w+)`", (ROOT / "docs/monitoring.md").read_text())) == ALERTS


def test_the_shipped_targets_are_those_of_a_local_fleet(tmp_path):
    agents = run_json("split", LAB69, "--out", tmp_path)["agents"]
    assert yaml.safe_load((FILES / "agents.yml").read_text()) == [
        {"targets": [agent["metrics"]], "labels": {"area": str(agent["area"])}} for agent in agents
    ]


def test_prometheus_scrapes_a_live_fleet_and_sees_its_faults(make_fleet, tmp_path):
    # Bus 2 is to be 0.1 p.u. above bus 1, which no dispatch can bring about.
    scenario = write_scenario(tmp_path)
    scenario.write_text(SCENARIO.replace("model: dispatch", "model: ac"))
    edit(tmp_path / "pair.m", "1.1 0.9;", "1 1;")
    edit(tmp_path / "pair.m", "1.1 0.9]", "1.2 1.1]")
    fleet = make_fleet("--plain-tcp", case=scenario)
    with contextlib.ExitStack() as stack:
        prometheus = stack.enter_context(contextlib.closing(Prometheus(tmp_path / "server", fleet)))
        broker = Broker(tmp_path, fleet.host)
        stack.callback(broker.stop)
        broker.start()
        connect(fleet, mqtt(broker, ", max_age_s: 2"))
        clock = Clock(tmp_path)
        fleet.start(1).start(2, env=clock.env).ask("seed", *FAST)

        def alerts_on_readings():
            broker.publish("two/measurement/bus/2/vm_pu", {"value": 1.01})
            broker.publish("two/measurement/bus/2/load_mw", {"value": 1000})
            names = "TielineLimitViolated|TielineLimitCannotBeMet|TielineMeterRefused"
            found = prometheus.query(f'last_over_time(ALERTS{{alertname=~"{names}"}}[5m])')
            return {(alert["alertname"], alert["area"], alert["signal"]) for alert in found}

        expected = {
            ("TielineLimitViolated", "2", "bus/2/vm_pu"),
            ("TielineLimitCannotBeMet", "2", "bus/2/vm_pu"),
            ("TielineMeterRefused", "2", "measurement/bus/2/load_mw"),
        }
        until(lambda: expected <= alerts_on_readings())
        assert not prometheus.query('ALERTS{alertname=~"TielineClock.*"}')

        # A misspelt name would keep its alert quiet for ever.
        used = set(re.findall(r"tieline_\w+", " ".join(rule["expr"] for rule in RULES)))
        scraped = prometheus.query('last_over_time({__name__=~"tieline_.*"}[5m])')
        assert used <= {series["__name__"] for series in scraped}

        prometheus.await_alert("MeterStale", 2)
        broker.stop()
        prometheus.await_alert("ConnectionDown", 2)
        fleet.kill(1)
        prometheus.await_alert("AgentDown", 1)
        prometheus.await_alert("LinkDown", 2)
        clock.set("+3600")
        prometheus.await_alert("ClockWrong", 2)
        prometheus.await_alert("AgentUnhealthy", 2)

        # A restart adopts the wrong time, and skips an hour's steps. Only Prometheus can tell.
        fleet.terminate(2)
        fleet.start(2, env=clock.env)
        prometheus.await_alert("ClockOffset", 2)
        until(lambda: "missed" in {a["source"] for a in prometheus.await_alert("StepNotSolved", 2)})
