"""The console's page in Chromium."""

import contextlib
import re

import pytest

from browser import Browser
from fleets import edit, until
from harness import HANG_SECONDS, case_path
from live_fleets import FAST, next_step, table
from plant import write_scenario
from served_plants import Plant, own_address, timetable

pytestmark = pytest.mark.xdist_group("console page")


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    started = Browser(tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


@pytest.fixture
def browser(chromium, serve):
    """The page must log, throw and show nothing amiss. It is left before its console ends."""
    yield chromium
    complaints, markup = chromium.complaints(), "".join(chromium.each("main", "e.innerHTML"))
    chromium.open("about:blank")
    assert complaints == []
    assert not re.search("NaN|undefined|Infinity|null", markup)


def await_text(browser, selector, text):
    until(lambda: any(text in shown for shown in browser.each(selector)))


def test_it_follows_a_killed_and_a_healed_agent(fleet, serve, browser):
    name = "<img src=x><b>"
    edit(fleet.file, "  - area: 2\n", f'  - area: 2\n    label: "{name}"\n')
    browser.open(serve(fleet.start()).url)
    browser.evaluate("window.isSamePage = true")
    await_text(browser, ".status", "no job")
    fleet.ask("seed", *FAST)
    await_text(browser, "#day h3", "Batteries")
    until(lambda: len(browser.each(".bus")) == 2)
    assert f"Area 2 ({name})" in browser.each("#agents td")
    assert browser.each("img, b, #faults button") == []

    fleet.kill(2)
    await_text(browser, "#agents td", "No answer")
    await_text(browser, "#events li", "The agent of area 2 does not answer.")
    await_text(browser, "dd", "1 of 2")
    until(lambda: len(browser.each(".bus[opacity]")) == 1)
    fleet.start(2)
    await_text(browser, "#events li", "The agent of area 2 answers again.")
    until(lambda: browser.each(".status") == ["live"] and not browser.each(".bus[opacity]"))
    assert browser.evaluate("window.isSamePage")

    browser.resize(390, 800)
    until(lambda: browser.evaluate("document.documentElement.scrollWidth") == 390)
    browser.resize(1280, 900)


def test_a_button_opens_a_switch(make_fleet, serve, browser, tmp_path):
    (tmp_path / "plant.yaml").write_text("version: 1\nmeters: [{quantity: vm_pu, at: buses}]\n")
    options = ("--plant", tmp_path / "plant.yaml", *own_address(), "--step-seconds", 0.5)
    fleet = make_fleet(*options, case=write_scenario(tmp_path)).start()
    times = timetable(0.5)
    with contextlib.closing(Plant(fleet.folder, *times)) as plant:
        fleet.ask("seed", "--live", *times)
        grid = plant.folder / "grid.yaml"
        console = serve(fleet, "--plant", plant.socket, "--case", grid, "--allow-faults")
        browser.open(console.url)
        await_text(browser, "#grid button", "Measured")
        await_text(browser, "#day svg text", "Lower limit")
        await_text(browser, "#faults option", "Branch 1\N{EN DASH}2")
        await_text(browser, ".reading", "1.000")
        assert console.token not in browser.evaluate("location.href")
        assert browser.each(".open-switch") == []

        browser.press("Open")
        await_text(browser, "#outcome", "Open: done.")
        assert plant.state()["branches"][0]["open"]
        await_text(browser, "#events li", "Branch 1\N{EN DASH}2 is open.")
        until(lambda: browser.each(".open-switch"))
        browser.each("#grid button", "e.textContent == 'True' && e.click()")
        assert "True" in browser.each("[aria-pressed=true]")
        assert len(browser.each(".open-switch")) == 1
        browser.press("Close")
        until(lambda: not browser.each(".open-switch"))
        assert console.post("event", {"trip": "nothing"}).status == 400
    await_text(browser, ".alert", "The plant: ")


@pytest.mark.exhaustive
def test_twenty_pages_cost_no_step(fleet, serve, browser):
    console = serve(fleet.start())
    fleet.ask("seed", "--live", "--step-seconds", 1)
    browser.open(console.url)
    own = browser.session
    targets, sessions = [], [own]
    browser.session = {}
    for _ in range(19):
        # A window of its own keeps each visible, and so at its full rate.
        targets.append(browser.call("Target.createTarget", url=console.url, newWindow=True))
        sessions.append(browser.call("Target.attachToTarget", flatten=True, **targets[-1]))

    def await_step_on_all(step):
        for browser.session in sessions:
            until(lambda: int("".join(browser.each("#day td:first-child")[:1]) or -1) >= step)

    try:
        await_step_on_all(0)
        first = next_step(fleet, 1)
        until(lambda: next_step(fleet, 1) > first + 30, HANG_SECONDS)
        await_step_on_all(first + 30)
    finally:
        browser.session = {}
        for target in targets:
            browser.call("Target.closeTarget", **target)
        browser.session = own
    sources = [row["source"] for row in table(fleet) if 0 <= int(row["step"]) - first < 30]
    print("Set-points by source:", {source: sources.count(source) for source in set(sources)})
    assert len(sources) == 30 * 3
    assert "missed" not in sources


@pytest.mark.exhaustive
def test_a_fleet_of_over_a_thousand_buses(make_fleet, serve, browser):
    case = case_path("pglib/pglib_opf_case1354_pegase.m")
    fleet = make_fleet("--plain-tcp", "--model", "dc", case=case, areas=8).start()
    browser.open(serve(fleet).url)
    result = fleet.solve()
    await_text(browser, ".status", "optimal")
    await_text(browser, "dd", f"{result['objective']:.0f}"[:4])
    until(lambda: len(browser.each(".bus")) == 1354)
