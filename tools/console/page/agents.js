// The tables of the agents and of the links between them.

const STATUS_TONES = { optimal: "good", running: "good", idle: "plain", approximate: "doubt", degraded: "doubt" };

// From the best to the worst. A link is shown as the worse of its two ends.
const LINK_STATES = {
  agreed: ["good", "Agreed"], iterating: ["good", "Iterating"], waiting: ["plain", "Waiting"],
  silent: ["doubt", "Ties frozen"], conflict: ["bad", "Data conflict"],
};

// Between its solves a live agent's verdict says little, so it is judged by its health.
function agentState(agent) {
  if (!agent.reachable || agent.health_problem) {
    return state("bad", agent.reachable ? "Unwell" : "No answer");
  }
  if (agent.live) {
    return agent.live.finished ? state("plain", "Finished") : state("good", "Live");
  }
  return state(STATUS_TONES[agent.status] ?? "bad", capital(agent.status));
}

function connectionsState({ connections }) {
  const up = connections?.filter((connection) => connection.connected).length;
  return connections?.length ? state(up === connections.length ? "good" : "bad", `${up} of ${connections.length}`) : null;
}

function duration(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([one]) => seconds >= 2 * one) ?? [1, "s"];
  return known(seconds) ? `${Math.floor(seconds / size)} ${unit}` : null;
}

function agentsCard(report) {
  const sourceOf = (agent) => SOURCES[agent.live?.source];
  const latest = (agent) => (agent.live ? feed.records.get(agent.area)?.at(-1) : null);
  return card("Agents", null, table([
    ["Area", (agent) => html("span", { class: "legend" }, swatch(report.area(agent.area).colour, report.area(agent.area).name))],
    ["State", agentState],
    ["Last step", (agent) => sourceOf(agent) && state(sourceOf(agent).tone, sourceOf(agent).name)],
    ["Rounds", (agent) => (agent.job ? latest(agent)?.rounds ?? agent.solves : null)],
    ["Fresh inputs", ({ live }) => live && `${live.inputs.fresh} of ${live.inputs.fresh + live.inputs.stale}`],
    ["Connections", connectionsState],
    ["Up for", (agent) => duration(agent.uptime_s)],
  ], feed.status.agents));
}

function linkState(areas, ends) {
  if (!areas.every(isReachable)) {
    return state("bad", "Agent away");
  }
  if (ends.length === 0) {
    return state("plain", "Not in use");
  }
  const worst = best(ends, (end) => Object.keys(LINK_STATES).indexOf(end.state));
  return ends.every((end) => end.connected) ? state(...(LINK_STATES[worst.state] ?? ["doubt", worst.state])) : state("bad", "Down");
}

function linksCard() {
  const endOf = (area, other) => feed.status.agents[area - 1].links?.find((link) => link.neighbour === other);
  const links = feed.fleet.agents.flatMap(({ area, neighbours }) => neighbours.filter((other) => other > area).map(
    (other) => ({ areas: [area, other], ends: [endOf(area, other), endOf(other, area)].filter(Boolean) })));
  const worst = (key, text) => ({ ends }) => {
    const value = extent(ends.map((end) => end[key]))[1];
    return known(value) ? text(value) : null;
  };
  return links.length > 0 && card("Links", null, table([
    ["Areas", ({ areas }) => areas.join(" – ")],
    ["State", ({ areas, ends }) => linkState(areas, ends)],
    ["Round trip", worst("round_trip_ms", (ms) => `${ms.toFixed(1)} ms`)],
    ["Loss", worst("loss", (loss) => `${Math.round(100 * loss)}%`)],
    ["Mismatch", worst("mismatch", (mismatch) => `${number(mismatch, 2)} p.u.`)],
  ], links));
}

function agentsSection(report) {
  return [html("h2", {}, "The fleet"), cards(agentsCard(report), linksCard())];
}
