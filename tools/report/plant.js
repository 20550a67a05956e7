// What the emulated grid went through, and what the agents of a live job noticed.

// A step whose power flow failed has no values, and so leaves a gap in each chart.
function plantCards(report, starts) {
  const { steps } = report.result;
  const { line, timeCard } = timeCharts(steps, starts);
  const planned = steps.map((step) => viewPoint(report, step));
  const plannedVoltages = planned.map((view) => extent(view.buses.flatMap((bus) => bus.phases.map(([, vm]) => vm))));
  const pair = (name, colour, trueOf, plannedOf) => [
    { ...line(`${name}, planned`, `color-mix(in srgb, ${colour} 45%, var(--card))`, plannedOf), isDashed: true },
    line(name, colour, (step) => trueOf(step.plant))];
  const { scaled, p, objective } = report.units;
  const lost = [["Shed", "shed_mw"], ["Unserved", "unserved_mw"]].map(
    ([name, key], at) => line(name, colourAt(at), (step) => scaled(step.plant[key])));
  return cards(
    timeCard("True voltages", "Over all live buses and phases, once the devices have settled.", { label: "True voltage (p.u.)" },
      [...pair("Lowest", colourAt(0), (plant) => plant.vm_min, (_, at) => plannedVoltages[at][0]),
        ...pair("Highest", colourAt(1), (plant) => plant.vm_max, (_, at) => plannedVoltages[at][1])],
      voltageRules({ buses: [...report.fixedBuses.values()] })),
    known(report.result.plant.loading) &&
      timeCard("True loading", "Of the branch that is nearest to its rating.", { label: "Worst loading (% of the rating)" },
        pair("Worst", colourAt(0), (plant) => 100 * (plant.loading ?? NaN),
          (_, at) => 100 * extent(planned[at].branches.map((branch) => branch.loading))[1]),
        [{ y: 100, name: "Rating" }]),
    timeCard(`True ${objective.toLowerCase()}`, "With what the source gives to make up for the model's error.",
      { label: `${objective} (per step)` }, pair(objective, colourAt(0), (plant) => plant.cost, (step) => step.objective)),
    lost.some(({ points }) => points.some((point) => point.y > 0)) &&
      timeCard("Lost load", "Shed by the agents, or cut off from every source.", { label: `Lost load (${p})`, include: [0] }, lost),
    incidentsCard(report));
}

// Each is [what, detail]. The first is the same for as long as the incident lasts.
function incidentsOf(step) {
  const off = (step.plant.devices ?? []).filter((unit) => unit.off);
  return [
    step.plant.status === "failed" && ["The plant's power flow failed", step.plant.reason],
    ...(step.areas ?? []).filter((area) => area.source !== "solved").map(
      (area) => [`Area ${area.area} follows ${area.source}`, `Its solve ended as ${area.status}`]),
    ...(step.inputs ?? []).filter((input) => input.reason != null).map(
      (input) => [`Area ${input.area} refuses ${input.signal}`, input.reason]),
    ...off.map((unit) => [`${unit.name} is off`]),
    step.unserved?.length > 0 && [`${step.unserved.length} of the buses are dead`, step.unserved.map((lost) => lost.bus).join(", ")],
  ].filter(Boolean);
}

function incidentsCard(report) {
  const rows = [];
  const latest = new Map();
  for (const step of report.result.steps) {
    for (const [what, detail] of incidentsOf(step)) {
      if (latest.get(what)?.last !== step.step - 1) {
        rows.push(latest.set(what, { what, detail, first: step.step }).get(what));
      }
      latest.get(what).last = step.step;
    }
  }
  return rows.length > 0 && wide(card("Incidents", "Fallbacks, refused readings, trips and dead buses.", table([
    ["What", (row) => row.what], ["First step", (row) => row.first], ["Last step", (row) => row.last],
    ["Detail", (row) => row.detail]], rows)));
}

function plantSections(report, starts) {
  const { plant } = report.result;
  return plant && [html("h2", {}, `The plant, in ${plant.open_loop ? "open" : "closed"} loop`), plantCards(report, starts)];
}
