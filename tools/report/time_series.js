// A scenario's steps over time, and any one of them in full.

const KINDS = [["import", "Import", "#5d7f8c"], ["generator", "Generators", "#2a78c8"],
  ["solar", "Solar", "#e8b40c"], ["storage", "Storage", "#1b9e77"], ["shed", "Shed load", "var(--bad)"]];

// The hours from the start to each step, and to the end of the last.
function startsOf(steps) {
  const starts = [0];
  steps.forEach((step, at) => starts.push(starts[at] + (step.hours ?? steps[0].hours ?? 1)));
  return starts;
}

function outputOf(step, kind) {
  const units = [...step.generators, ...step.storage].filter((unit) => unit.kind === kind);
  return kind === "shed" ? step.shed_mw ?? 0 : sum(units, (unit) => unit.p_mw);
}

// What is drawn from the grid, such as a battery that charges, is stacked below zero.
function stackedOutput(report, over) {
  const tops = { 1: [], [-1]: [] };
  return KINDS.flatMap(([kind, name, colour]) => [1, -1].map((sign) => {
    const points = over((step, at) => {
      const base = tops[sign][at] ?? 0;
      tops[sign][at] = base + sign * Math.max(0, sign * report.units.scaled(outputOf(step, kind)));
      return { base, y: tops[sign][at] };
    });
    const below = { import: ["Export", "#a9bfc7"], storage: ["Charging", "#8fd6c1"] }[kind] ?? [`${name}, drawing`, colour];
    const [shownName, shownColour] = sign > 0 ? [name, colour] : below;
    return { name: shownName, colour: shownColour, kind: "band", points };
  })).filter(({ points }) => points.some((point) => Math.abs(point.y - point.base) > 1e-3 * extent(tops[1])[1]));
}

// What a chart over time is made of. `starts` are hours, unless `axis` says otherwise.
function timeCharts(steps, starts, axis = {}) {
  // A set-point holds throughout its step.
  const over = (pointOf) => steps.flatMap((step, at) => {
    const point = pointOf(step, at);
    return [{ x: starts[at], ...point }, { x: starts[at + 1], ...point }];
  });
  const line = (name, colour, valueOf) => ({ name, colour, points: over((step, at) => ({ y: valueOf(step, at) })) });
  const hours = starts[steps.length];
  const x = { label: "Time from the start (h)", hasGaps: true, step: hours > 12 && hours <= 30 ? 3 : undefined, ...axis };
  const timeCard = (title, note, y, series, rules) => chartCard(title, note, { x, y, rules }, series);
  return { over, line, timeCard };
}

function timeCards(report, starts) {
  const { steps } = report.result;
  const { scaled, p, price } = report.units;
  const { over, line, timeCard } = timeCharts(steps, starts);
  const range = (valuesOf) => ["Lowest", "Highest"].map((name, end) =>
    line(name, colourAt(end), (step, at) => extent(valuesOf(step, at))[end]));
  const views = steps.map((step) => viewPoint(report, step));
  const exports = views.map(exportsOf);
  const areas = [...new Set(exports.flatMap((byArea) => [...byArea.keys()]))].sort((a, b) => a - b);
  const batteries = groupBy(steps.flatMap((step, at) => step.storage.map(
    (battery) => ({ battery, x: starts[at + 1], y: 100 * battery.soc }))), (point) => point.battery.name);
  return cards(
    timeCard("Generation", "By kind, against the load.", { label: `Power (${p})` },
      [...stackedOutput(report, over), line("Load", "var(--ink)", (step) => scaled(step.load_mw))]),
    timeCard("Storage", "At the end of each step.", { label: "State of charge (%)", include: [0, 100] },
      [...batteries].map(([name, points], at) => ({ name, colour: colourAt(at), points }))),
    timeCard("Exchange", "What each area sends out over its ties.", { label: `Export (${p})` },
      areas.map((area) => ({ ...line("", "", (_, at) => scaled(exports[at].get(area))), ...report.area(area) }))),
    timeCard("Prices", "Over all buses.", { label: `Price (${price})` },
      range((step) => step.buses.map((bus) => bus.lmp))),
    timeCard("Voltages", "Over all buses and phases.", { label: "Voltage (p.u.)" },
      range((_, at) => views[at].buses.flatMap((bus) => bus.phases.map(([, vm]) => vm)))),
    report.result.mode !== "central" &&
      timeCard("Rounds", "Local solves per agent in each step.", { label: "Rounds (solves per agent)", include: [0] },
        [line("Rounds", colourAt(0), (step) => step.rounds)]));
}

function stepChooser(report, starts) {
  const { steps } = report.result;
  const drawPoint = pointDrawer(report);
  const caption = html("p", { class: "note" });
  const body = html("div", {});
  const show = (at) => {
    const step = steps[at];
    caption.textContent = `Step ${step.step}, ${number(starts[at])} h from the start: ${step.status}, ` +
      `load ${report.units.power(step.load_mw)}, ${report.units.objective.toLowerCase()} ${number(step.objective)}.`;
    body.replaceChildren(drawPoint(step));
  };
  const peak = steps.indexOf(best(steps, (step) => step.load_mw));
  show(peak);
  const slider = html("input", {
    type: "range", max: steps.length - 1, value: peak, "aria-label": "Step",
    oninput: (event) => show(Number(event.target.value)),
  });
  return [caption, html("div", { class: "row controls" }, slider), body];
}

function timeSeriesSections(report) {
  const starts = startsOf(report.result.steps);
  return report.result.steps.length > 0 && [
    plantSections(report, starts),
    html("h2", {}, "Over time"), timeCards(report, starts),
    html("h2", {}, "One step"), stepChooser(report, starts),
  ];
}
