// The head of the page: what was run, how it ended, and its main figures.

function describeRun(result) {
  const how = {
    flow: "AC power flow",
    central: "solved centrally",
    simulated: counted(result.areas, "simulated agent"),
    daemons: counted(result.areas, "tielined daemon"),
  };
  return [
    result.model && `${result.model} model`,
    result.method && `${result.method} method`,
    how[result.mode],
    result.steps && `${counted(result.steps.length, "step")} with a horizon of ${result.horizon}`,
  ].filter(Boolean).join(", ");
}

function figuresOf({ result, units, hasVoltages }) {
  const hasAgents = result.agents?.length > 0;
  return [
    [units.objective, result.objective, 9, units.objectiveUnit],
    [`${units.objective}, centrally`, result.central?.objective, 9, units.objectiveUnit],
    [`${units.objective}, true`, result.plant?.cost, 6, units.objectiveUnit],
    ["Lowest true voltage", result.plant?.vm_min, 4, "p.u."],
    ["Unserved", result.energy_mwh?.unserved || null, 5, "MWh"],
    ["Load", result.energy_mwh?.load, 5, "MWh"],
    ["Solar", result.plant ? null : result.energy_mwh?.solar, 5, "MWh"],
    ["Loss", hasVoltages ? units.scaled(result.loss_mw) : null, 5, units.p],
    ["Buses", result.buses?.length || null, 9, ""],
    ["Rounds", hasAgents ? result.rounds : null, 4, result.steps ? "a step" : ""],
    ["Mismatch", result.mismatch, 2, "p.u."],
    ["Messages", hasAgents ? result.messages : null, 9, ""],
    ["Time", result.seconds, 3, "s"],
  ].filter(([, value]) => known(value));
}

function remarksOf({ verify, bound, relaxation, warnings, buses, areas }) {
  const isPartial = buses?.length > 0 && new Set(buses.map((bus) => bus.area)).size < areas;
  return [
    isPartial && "The figures and the picture leave out the areas that gave no result.",
    verify && `Verification ${verify.verdict}: ${verify.reason}`,
    known(bound?.gap) && `At most ${percent(bound.gap, 3)} above the global optimum.`,
    relaxation && !relaxation.exact && "The relaxation is not exact, so its objective is a lower bound.",
    ...(warnings ?? []).map((warning) => `Warning: ${warning}`),
  ].filter(Boolean);
}

function summarySection(report) {
  const { result } = report;
  const tone = { optimal: "good", solved: "good", infeasible: "bad", timeout: "bad", failed: "bad" };
  const name = String(result.case ?? "Result").split("/").pop();
  document.title = `${name} – Tieline`;
  return html("header", {},
    html("div", { class: "row" }, html("h1", { title: result.case }, name),
      result.status && html("span", { class: `status ${tone[result.status] ?? ""}` }, result.status)),
    html("p", { class: "note" }, [describeRun(result), result.reason].filter(Boolean).join(": ")),
    remarksOf(result).map((remark) => html("p", { class: "note" }, remark)),
    html("dl", { class: "figures" }, figuresOf(report).map(([label, value, digits, unit]) =>
      html("div", {}, html("dt", {}, label), html("dd", {}, number(value, digits), " ", html("small", {}, unit))))));
}
