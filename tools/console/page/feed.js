// Keeps a copy of the console's documents and of its history.

// A console that takes longer than this over one answer counts as gone.
const ANSWER_TIMEOUT_MS = 10000;

// `records` has each area's step summaries in the order that they came; `last` numbers the newest.
const feed = { tags: {}, records: new Map(), last: 0 };

async function ask(path, headers) {
  const answer = await fetch(`api/${path}`, { headers, signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
  if (!answer.ok && answer.status !== 304) {
    throw new Error(`${path}: ${answer.status}`);
  }
  return answer;
}

async function refreshDocument(name) {
  const answer = await ask(name, feed.tags[name] ? { "If-None-Match": feed.tags[name] } : {});
  if (answer.status !== 304) {
    feed[name] = await answer.json();
    feed.tags[name] = answer.headers.get("ETag");
  }
}

async function refreshHistory() {
  for (let more = true; more;) {
    const page = await (await ask(`history?after=${feed.last}`)).json();
    for (const [area, records] of groupBy(page.records, (record) => record.area)) {
      feed.records.set(area, [...(feed.records.get(area) ?? []), ...records].slice(-feed.fleet.steps_kept));
    }
    feed.last = page.last;
    more = page.more;
  }
}

// Throws if the console does not answer. The grid comes after the point, so it has all its buses.
async function refreshFeed() {
  const earlier = feed.fleet?.console;
  await refreshDocument("fleet");
  if (feed.fleet.console !== earlier) {
    Object.assign(feed, { records: new Map(), last: 0, plant: undefined });
    delete feed.tags.plant;
  }
  for (const name of ["status", "point", "grid", "events", ...(feed.fleet.has_plant ? ["plant"] : [])]) {
    await refreshDocument(name);
  }
  await refreshHistory();
}

const isReachable = (area) => feed.status.agents[area - 1]?.reachable;
const trueState = () => (feed.plant?.plant?.buses ? feed.plant.plant : null);

// The fleet in the terms of the report's views.
function fleetReport() {
  const { model, minimised, generators } = feed.point;
  const report = viewResult({
    model, minimised, generators, agents: feed.fleet.agents, grid: { buses: Object.values(feed.grid.buses) },
  });
  return { ...report, area: (area) => (area ? report.area(area) : { name: "Area not known", colour: "var(--wire)" }) };
}
