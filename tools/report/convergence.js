// How the agents came to agree, and how methods compare.

function traceSeries(style, trace, valueAt) {
  return { ...style, points: (trace?.round ?? []).map((x, at) => ({ x, y: valueAt(trace, at) })) };
}

const mismatchAt = (trace, at) => trace.mismatch[at];
const errorAgainst = (objective) => (trace, at) => 100 * Math.abs((trace.objective[at] ?? NaN) / objective - 1);

function mismatchCard(report, note, x, series) {
  const rules = [{ y: report.result.tolerance, name: "Tolerance" }];
  return chartCard("Mismatch", note, { x, y: { label: "Mismatch (p.u.)", log: true }, rules }, series);
}

const TRAFFIC_COLUMNS = [["Messages", (row) => row.messages], ["Sent (kB)", (row) => Math.round(row.bytes / 100) / 10]];

function agentSections(report) {
  const { agents, trace, objective } = report.result;
  const x = { label: "Round (local solves)", whole: true };
  return agents?.length > 0 && [html("h2", {}, "The agents"), cards(
    mismatchCard(report, "The largest disagreement on each agent's ties.", x,
      agents.map((agent) => traceSeries(report.area(agent.area), agent.trace, mismatchAt))),
    chartCard(report.units.objective, "The sum over the agents, against its final value.",
      { x, y: { label: "Distance from the final value (%)", log: true } },
      [traceSeries({ name: "All agents", colour: colourAt(0) }, trace, errorAgainst(objective))]),
    wide(card("Work", null, table([
      ["Agent", (agent) => report.area(agent.area).name], ["Status", (agent) => agent.status],
      ["Solves", (agent) => agent.solves], ...TRAFFIC_COLUMNS, ["Dropped", (agent) => agent.dropped],
    ], agents))))];
}

function comparisonSections(report) {
  const { methods, central } = report.result;
  const x = { label: "Round (local solves per agent)", log: true };
  const curves = (valueAt) => methods.map((run, at) =>
    traceSeries({ name: run.method, colour: colourAt(at) }, run.trace, valueAt));
  return cards(
    wide(card("Methods", null, table([
      ["Method", (run) => run.method], ["Status", (run) => run.status], ["Rounds", (run) => run.rounds?.toFixed(1)],
      ...TRAFFIC_COLUMNS, ["Time (s)", (run) => number(run.seconds, 3)],
      [report.units.objective, (run) => number(run.objective, 9)], ["Error", (run) => (known(run.cost_error) ? `${(100 * run.cost_error).toFixed(4)}%` : null)],
    ], methods),
    methods.filter((run) => run.status === "refused").map((run) => html("p", { class: "note" }, run.reason)))),
    mismatchCard(report, "The largest disagreement on any tie.", x, curves(mismatchAt)),
    chartCard(`${report.units.objective} error`, "Against the central solve.",
      { x, y: { label: "Error (%)", log: true } }, curves(errorAgainst(central?.objective))));
}
