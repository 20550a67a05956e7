// The head of the page: what runs, what is wrong now, and the main figures.

// More alerts than this would push the grid off the screen.
const MOST_ALERTS = 4;

const liveStatus = () => feed.status.agents.find((agent) => agent.live && agent.job === feed.status.job)?.live;

// As [tone, text].
function fleetState(latest) {
  const { status, agents } = feed.status;
  const live = liveStatus();
  if (!live) {
    return [STATUS_TONES[status] ?? "bad", { idle: "no job", unreachable: "no agent answers" }[status] ?? status];
  }
  if (live.finished) {
    return ["plain", "finished"];
  }
  const isWhole = agents.every((agent) => agent.job === feed.status.job) && (!latest || latest.source === "solved");
  return isWhole ? ["good", "live"] : ["doubt", "live, degraded"];
}

function describeJob() {
  const live = liveStatus();
  const { job, model, method } = feed.point;
  if (!job) {
    return feed.status.status === "idle" ? "The agents wait for a job. Give them one with tieline seed." : "";
  }
  return [`Job ${job}`, `${model} model`, `${method} method`, live && `a step every ${number(live.step_s)} s`,
    live && !live.source && `step ${live.next_step} begins at ${clockTime(Date.parse(live.start) + 1000 * live.step_s * live.next_step)}`,
    !live && feed.status.reason].filter(Boolean).join(", ");
}

function alertsOf(report, latest) {
  const { agents, job } = feed.status;
  const records = (latest?.records ?? []).filter((record) => isReachable(record.area));
  const plantProblem = feed.plant?.error ?? feed.plant?.plant?.reason;
  return [
    ...agents.filter((agent) => !agent.reachable).map((agent) => `${capital(agent.reason)}.`),
    ...agents.filter((agent) => agent.health_problem).map((agent) => `Area ${agent.area}: ${agent.health_problem}.`),
    ...agents.filter((agent) => job && agent.reachable && agent.job !== job).map(
      (agent) => `Area ${agent.area} does not run this job. Run tieline seed again.`),
    plantProblem && `The plant: ${plantProblem}.`,
    feed.grid.is_other_case && "The agents have buses that the file of --case lacks, so it is of another grid.",
    ...records.flatMap((record) => conditionsOf(report, record)).filter(({ tone }) => tone === "bad").map(({ begins }) => begins),
  ].filter(Boolean);
}

// Each is [label, text, unit, whether it is bad].
function figuresOf(report, steps) {
  const { scaled, p, objective, objectiveUnit } = report.units;
  const { agents } = feed.status;
  const latest = steps.at(-1);
  const answering = agents.filter((agent) => agent.reachable).length;
  const floor = commonLimit({ buses: [...report.fixedBuses.values()] }, "vm_min");
  const voltage = (label, vm) => report.hasVoltages && known(vm) && [label, perUnit(vm), "p.u.", vm < floor - 1e-3];
  const lost = latest ? latest.shed_mw + latest.unserved_mw : 0;
  return [
    latest && ["Step", latest.step, latest.time ? `at ${clockTime(latest.time)}` : ""],
    ["Agents", `${answering} of ${agents.length}`, "", answering < agents.length],
    voltage("Lowest measured voltage", latest?.measured[0]) ||
      voltage("Lowest planned voltage", extent((feed.point.buses ?? []).map((bus) => lowestOf(bus.vm)))[0]),
    voltage("Lowest true voltage", trueState()?.vm_min),
    latest && ["Load", number(scaled(latest.load_mw), 4), p],
    lost > LEAST_SHED_SHARE * latest?.load_mw && ["Shed or unserved", number(scaled(lost), 3), p, true],
    latest ? [objective, number(sum(steps, (step) => step.cost), 5), `in ${counted(steps.length, "step")}`]
      : known(feed.point.objective) && [objective, number(feed.point.objective, 7), objectiveUnit],
    known(feed.point.rounds) && ["Rounds", number(latest?.rounds ?? feed.point.rounds, 3), ""],
  ].filter(Boolean);
}

function headSection(report, steps) {
  const name = feed.fleet.case.split("/").slice(-2).join("/");
  const [tone, text] = fleetState(steps.at(-1));
  const alerts = alertsOf(report, steps.at(-1));
  document.title = `${name}: ${text} – Tieline`;
  return [
    html("div", { class: "row" }, html("h1", { title: feed.fleet.case }, name), html("span", { class: `status ${tone}` }, text)),
    html("p", { class: "note" }, describeJob()),
    html("dl", { class: "figures" }, figuresOf(report, steps).map(([label, value, unit, isBad]) => html("div", {},
      html("dt", {}, label), html("dd", { class: isBad ? "bad" : null }, value, " ", html("small", {}, unit))))),
    alerts.slice(0, MOST_ALERTS).map((alert) => html("p", { class: "alert bad" }, alert)),
    alerts.length > MOST_ALERTS && html("p", { class: "note" }, `And ${alerts.length - MOST_ALERTS} more.`),
  ];
}
