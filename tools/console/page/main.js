// Follows the console, and redraws each section when what it shows has changed.

const REFRESH_MS = 1000;
// Under this width the charts are drawn narrower, so that their text stays legible.
const PHONE = matchMedia("(max-width: 700px)");
const CHART_WIDTHS = { wide: CHART.width, phone: 360 };

// Replacing what is under a pressed pointer would lose the click or end the drag.
let pressed = null;

// `inputs` are what the section depends on. Its lists keep their scroll positions.
function update(id, inputs, draw) {
  const section = document.getElementById(id);
  const digest = JSON.stringify(inputs);
  if (section.digest === digest || section.contains(pressed) || section.querySelector("select:focus")) {
    return;
  }
  const lists = () => [...section.querySelectorAll(".scroll, .sideways")];
  const positions = lists().map((list) => [list.scrollLeft, list.scrollTop]);
  section.replaceChildren(...[draw()].flat(Infinity).filter(Boolean));
  lists().forEach((list, at) => list.scrollTo(...(positions[at] ?? [0, 0])));
  section.digest = digest;
}

function redraw() {
  const { tags, last } = feed;
  const report = fleetReport();
  const steps = stepsSoFar();
  const reachable = feed.status.agents.map((agent) => agent.reachable);
  CHART.width = PHONE.matches ? CHART_WIDTHS.phone : CHART_WIDTHS.wide;
  update("head", [tags, last], () => headSection(report, steps));
  update("grid", [tags.point, tags.grid, trueState(), reachable, diagram.view], () => gridSection(report, redraw));
  update("faults", [tags.fleet], faultsSection);
  update("events", [tags.events, tags.grid, feed.plant?.events, last, steps.length], () => eventsSection(report, steps));
  update("agents", [tags.status], () => agentsSection(report));
  update("day", [tags.point, tags.grid, last, steps.length, meterChoice.value, CHART.width], () => daySection(report, steps));
  refreshFaultChoices();
}

async function follow() {
  const hasAnswered = await refreshFeed().then(() => true, () => false);
  document.getElementById("offline").hidden = hasAnswered;
  setTimeout(follow, REFRESH_MS);
  if (hasAnswered) {
    redraw();
  }
}

document.addEventListener("pointermove", showTip);
document.addEventListener("pointerdown", (event) => {
  pressed = event.target;
  showTip(event);
});
for (const ending of ["pointerup", "pointercancel", "change"]) {
  document.addEventListener(ending, () => { pressed = null; }, true);
}
meterChoice.onchange = () => {
  meterChoice.blur();
  redraw();
};
addEventListener("hashchange", takeToken);
takeToken();
follow();
