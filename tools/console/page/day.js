// The charts of the day so far, or of a plain job's solution.

// It outlasts each drawing, so that an open list stays open.
const meterChoice = html("select", { "aria-label": "Meter" });

// Replaces the options only if they differ, and keeps the choice. Each is [value, text].
function setOptions(select, options) {
  const digest = JSON.stringify(options);
  if (select.digest !== digest) {
    const chosen = select.value;
    select.replaceChildren(...options.map(([value, text]) => html("option", { value }, text)));
    select.value = options.some(([value]) => String(value) === chosen) ? chosen : options[0]?.[0];
    select.digest = digest;
  }
}

const faint = (colour) => `color-mix(in srgb, ${colour} 55%, var(--card))`;

function bandCard(report, { line, timeCard }, truth) {
  const rules = voltageRules({ buses: [...report.fixedBuses.values()] });
  const ends = ["Lowest", "Highest"].flatMap((name, end) => [
    line(`${name} measured`, colourAt(end), (step) => step.measured[end]),
    { ...line(`${name} planned`, faint(colourAt(end)), (step) => step.planned[end]), isDashed: true }]);
  const trueEnds = [["Lowest", "vm_min", "var(--ink)"], ["Highest", "vm_max", "var(--wire)"]].map(
    ([name, key, colour]) => line(`${name} true`, colour, (step) => truth.get(step.step)?.[key]));
  return report.hasVoltages && timeCard("Voltages",
    `Measured at the meters, and planned over all buses.${feed.grid.has_case ? "" : " The band needs --case."}`,
    { label: "Voltage (p.u.)" }, [...ends, ...trueEnds], rules);
}

// It starts with the voltage meter that reads lowest.
function meterCard(report, { line, timeCard }, steps) {
  const meters = byKey(steps.flatMap((step) => step.meters.map((meter) => ({ ...meter, key: meter.signal }))), "key");
  if (meters.size === 0) {
    return null;
  }
  const isFirst = !meterChoice.value;
  setOptions(meterChoice, [...meters.keys()].map((signal) => [signal, capital(signalName(signal))])
    .sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true })));
  if (isFirst) {
    meterChoice.value = best([...meters.values()], (meter) => (parseSignal(meter.signal).quantity === "vm_pu" ? -meter.measured : -Infinity)).signal;
  }
  const signal = meterChoice.value;
  const { unit, of } = signalScale(report, signal);
  const series = (name, key, colour) => line(name, colour, (step) => of(step.meters.find((meter) => meter.signal === signal)?.[key]));
  const section = timeCard("Planned against measured", null, { label: `${capital(QUANTITIES[parseSignal(signal).quantity])} (${unit})` },
    [series("Measured", "measured", colourAt(0)), { ...series("Planned", "planned", colourAt(1)), isDashed: true }]);
  section?.querySelector("h3").after(meterChoice);
  return section;
}

// A step with no rounds has no bar, so a fallback also gets a dot.
function roundsCard(steps) {
  const pointOf = (step) => ({
    x: step.step, y: step.rounds,
    tip: () => [`Step ${step.step}`, `${number(step.rounds, 3)} rounds`,
      [...groupBy(step.records, (record) => record.source)].map(
        ([source, records]) => `${SOURCES[source].name}: area ${records.map((record) => record.area).join(", ")}`)],
  });
  const series = Object.entries(SOURCES).map(([source, { name, colour }]) => ({
    name, colour, kind: source === "missed" ? "dots" : "bars", points: steps.filter((step) => step.source === source).map(pointOf),
  }));
  return chartCard("Rounds", "Local solves per agent, coloured by the weakest source of any area's set-points.", {
    x: { label: "Step (from 0)", whole: true, include: [steps[0].step - 0.5, steps.at(-1).step + 0.5] },
    y: { label: "Rounds (solves per agent)", include: [0] },
  }, series);
}

function stepsCard({ units }, steps) {
  return card("Steps", "The newest first.", table([
    ["Step", (step) => step.step], ["Began", (step) => step.time && clockTime(step.time)],
    ["Source", (step) => state(SOURCES[step.source].tone, SOURCES[step.source].name)],
    ["Areas", (step) => `${step.records.length} of ${feed.fleet.agents.length}`],
    ["Rounds", (step) => number(step.rounds, 3)], [units.objective, (step) => number(step.cost, 4)],
  ], [...steps].reverse()));
}

function dayCards(report, steps) {
  const { scaled, p, price, objective } = report.units;
  const starts = [...steps.map((step) => step.step), steps.at(-1).step + 1];
  const charts = timeCharts(steps, starts, { label: "Step (from 0)", whole: true, step: undefined });
  const { over, line, timeCard } = charts;
  const truth = byKey(feed.plant?.steps, "step");
  const batteries = groupBy(steps.flatMap((step) => step.batteries.map(
    ({ name, soc }) => ({ name, x: step.step + 1, y: 100 * soc }))), (point) => point.name);
  return cards(
    bandCard(report, charts, truth),
    meterCard(report, charts, steps),
    timeCard("Generation", "The set-points by kind, against the load.", { label: `Power (${p})` },
      [...stackedOutput(report, over), line("Load", "var(--ink)", (step) => scaled(step.load_mw))]),
    timeCard("Batteries", "At the end of each step.", { label: "State of charge (%)", include: [0, 100] },
      [...batteries].map(([name, points], at) => ({ name, colour: colourAt(at), points }))),
    timeCard("Prices", "Over all buses.", { label: `Price (${price})` },
      ["Lowest", "Highest"].map((name, end) => line(name, colourAt(end), (step) => step.prices[end]))),
    timeCard(objective, "Of the set-points and the shedding.", { label: `${objective} (per step)`, include: [0] },
      [line("Planned", colourAt(0), (step) => step.cost), line("True", "var(--ink)", (step) => truth.get(step.step)?.cost)]),
    roundsCard(steps),
    stepsCard(report, steps));
}

function daySection(report, steps) {
  if (steps.length > 0) {
    const isPartial = steps.some((step) => step.records.length < feed.fleet.agents.length);
    return [html("h2", {}, "The day so far"),
      isPartial && html("p", { class: "note" }, "An area is left out of the steps that it has not reported."),
      dayCards(report, steps)];
  }
  const view = viewPoint(report, feed.point);
  return view.buses.length > 0 && [html("h2", {}, "The solution"),
    cards([voltageCard, priceCard, dispatchCard, loadingCard, tiesCard, limitsCard].map((draw) => draw(report, view)))];
}
