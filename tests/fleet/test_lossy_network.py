"""Eight hosts and a coordinator, with real packet loss and delay between them."""

import pytest

from fleets import LAB69_AC
from harness import LAB69, TIELINE, TIELINED, parse_json, run, shell
from namespaces import Network


@pytest.mark.parametrize("delay_ms", [10, pytest.param(50, marks=pytest.mark.exhaustive)])
def test_optimum_over_lossy_slow_links(tmp_path, delay_ms):
    areas, fleet, hosts = range(1, 9), tmp_path / "fleet", tmp_path / "hosts.csv"
    hosts.write_text("".join(f"{area},{Network.address(area)}\n" for area in areas))
    run("split", LAB69, "--hosts", hosts, "--out", fleet)

    with Network(tmp_path) as network:
        network.build(9, loss_percent=10, delay_ms=delay_ms, jitter_ms=delay_ms // 5)
        for area in areas:
            network.spawn(area, TIELINED, "--config", fleet / f"area-{area}/agent.yaml")

        def ask(command):
            words = [TIELINE, command, fleet / "fleet.yaml", "--json", "--timeout", 200]
            return parse_json(shell(*network.inside(0), *words).stdout)

        ask("seed")
        result = ask("collect")
        trips = [link["round_trip_ms"] for a in ask("status")["agents"] for link in a["links"]]
        came, dropped = map(sum, zip(*map(network.packets, areas), strict=True))

    print(f"{result['seconds']} s, {result['rounds']} rounds, lost {dropped} of {came}, {trips}")
    assert result["status"] == "optimal"
    assert result["objective"] == LAB69_AC
    assert result["mismatch"] <= 1e-4
    assert 0.05 < dropped / came < 0.15
    # A round trip passes two ports, twice each.
    assert min(trips) >= 4 * 0.8 * delay_ms
