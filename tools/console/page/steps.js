// Joins the areas' summaries into the fleet's steps.

// An area's steps on the present timetable, oldest first. A new job that keeps the timetable goes
// on counting, and one that does not starts again. A step that came twice counts once.
function presentRun(records) {
  const run = [];
  for (const record of [...records].reverse()) {
    const later = run.at(-1);
    const isEarlier = !later || record.step < later.step;
    if (isEarlier && (!later || record.job === later.job || (record.time && later.time))) {
      run.push(record);
    } else if (record.job !== later.job) {
      break;
    }
  }
  return run.some((record) => record.job === feed.point.job) ? run.reverse() : [];
}

function joinStep(records) {
  const all = (key) => records.flatMap((record) => record[key]);
  const total = (key) => sum(records, (record) => record[key]);
  const order = Object.keys(SOURCES);
  const meters = all("meters");
  const voltages = meters.filter(({ signal }) => parseSignal(signal).quantity === "vm_pu");
  return {
    records, meters,
    step: records[0].step, time: records[0].time, hours: records[0].hours,
    source: best(records, (record) => order.indexOf(record.source)).source,
    rounds: total("rounds") / records.length,
    cost: total("cost"), load_mw: total("load_mw"), shed_mw: total("shed_mw"), unserved_mw: total("unserved_mw"),
    planned: extent([...all("vm_min"), ...all("vm_max")]),
    measured: extent(voltages.map((meter) => meter.measured)),
    prices: extent([...all("lmp_min"), ...all("lmp_max")]),
    batteries: all("batteries"),
    // As the report's chart of generation takes them.
    generators: records.flatMap((record) => Object.entries(record.output_mw).map(([kind, mw]) => ({ kind, p_mw: mw }))),
    storage: [],
  };
}

// The last 24 hours of the scenario. The newest step waits for the agents that are about to report it.
function stepsSoFar() {
  const records = [...feed.records.values()].flatMap(presentRun).sort((a, b) => a.step - b.step || a.area - b.area);
  const steps = [...groupBy(records, (record) => record.step).values()].map(joinStep);
  const running = feed.status.agents.filter((agent) => agent.job === feed.point.job).length;
  if (steps.length > 1 && steps.at(-1).records.length < Math.min(running, steps.at(-2).records.length)) {
    steps.pop();
  }
  return steps.filter((step) => (steps.at(-1).step - step.step) * step.hours < 24);
}
