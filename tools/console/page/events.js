// The list of events: those that the console saw, those of the plant, and what changed between steps.

const MOST_EVENTS = 200;

// What is out of the ordinary in an area's step. Each has a `key` that lasts as long as it does, a
// `tone`, and what to say when it `begins` and when it `ends`. That of a `signal` ends once it is used.
function conditionsOf(report, record) {
  const area = `Area ${record.area}`;
  const { power } = report.units;
  const source = SOURCES[record.source];
  const condition = (key, tone, begins, ends) => ({ key, tone, begins, ends });
  return [
    record.source !== "solved" && condition(record.source, source.tone, `${area} ${source.does}.`, null),
    // An area that solves alone freezes all its ties, whether or not it hears its neighbours.
    ...(record.source === "alone" ? [] : record.silent_neighbours).map((other) => condition(`silent ${other}`, "doubt",
      `${area} does not hear area ${other}, and freezes their tie flows.`, `${area} hears area ${other} again.`)),
    ...record.open_branches.map((row) => condition(`open ${row}`, "doubt",
      `Branch ${branchName(row)} is open.`, `Branch ${branchName(row)} is closed.`)),
    ...record.off.map(({ name }) => condition(`off ${name}`, "doubt", `${name} is off.`, `${name} is back in service.`)),
    ...record.unused.map(({ signal, verdict, reason }) => ({ signal, ...condition(`${verdict} ${signal}`, "doubt",
      verdict === "stale" ? `${area} has no fresh reading of the ${signalName(signal)}.`
        : `${area} refuses the ${signalName(signal)}: ${reason}.`,
      `${area} uses the ${signalName(signal)} again.`) })),
    ...record.violations.map(({ signal, value, limit, measured }) => condition(`violation ${measured} ${signal}`, "bad",
      `The ${signalName(signal)} is ${measured ? "measured" : "expected"} at ${signalValue(report, signal, value)}, ` +
      `${value < limit ? "below" : "above"} its limit of ${signalValue(report, signal, limit)}`.replace(/\.?$/, "."),
      measured && `The ${signalName(signal)} is no longer measured beyond its limit.`)),
    record.dead_buses > 0 && condition("dead", "bad",
      `${area} has ${record.dead_buses} ${record.dead_buses === 1 ? "bus" : "buses"} without a source, and ${power(record.unserved_mw, 3)} of load is unserved.`,
      `${area} has a source at every bus again.`),
    record.shed_mw > LEAST_SHED_SHARE * record.load_mw && record.load_mw > 0 && condition("shed", "bad",
      `${area} sheds ${power(record.shed_mw, 3)} of load.`, `${area} no longer sheds load.`),
  ].filter(Boolean);
}

// Shedding below this share of the load is the solver's tolerance.
const LEAST_SHED_SHARE = 1e-3;

// Makes one sentence of those that differ only in their area. Each is [text, tone].
function joinAreas(sentences) {
  return [...groupBy(sentences, ([text]) => text.replace(/^Area \d+ /, ""))].map(([rest, alike]) => (alike.length === 1 ? alike[0]
    : [`Each of areas ${alike.map(([text]) => text.split(" ")[1]).join(", ")} ${rest}`, alike[0][1]]));
}

function stepEvents(report, steps) {
  const events = [];
  const earlier = new Map();
  for (const { step, time, records } of steps) {
    const told = new Map(); // both sides of a tie tell of its switch
    for (const record of records) {
      const before = earlier.get(record.area);
      const conditions = byKey(conditionsOf(report, record), "key");
      // What a step cannot tell, as when its agent was down, is taken to last.
      before?.conditions.forEach((condition, key) => {
        const isUnknown = record.source === "missed" || (record.source === "alone" && key.startsWith("silent"));
        if (isUnknown && !SOURCES[key]) {
          conditions.set(key, condition);
        } else if (!conditions.has(key) && condition.ends && (!condition.signal || record.meters.some(({ signal }) => signal === condition.signal))) {
          told.set(condition.ends, "good");
        }
      });
      conditions.forEach(({ key, tone, begins }) => before?.conditions.has(key) || told.set(begins, tone));
      if (before && before.source !== "solved" && record.source === "solved") {
        told.set(`Area ${record.area} ${SOURCES.solved.does}.`, "good");
      }
      earlier.set(record.area, { conditions, source: record.source });
    }
    events.push(...joinAreas([...told]).map(([text, tone]) => ({ step, time, tone, text })));
  }
  return events;
}

function eventsSection(report, steps) {
  const plantEvents = (feed.plant?.events ?? []).map(
    ({ step, time, text }) => ({ step, time: 1000 * time, tone: "plain", text: `In the plant: ${text}.` }));
  const when = (event) => (event.time ? new Date(event.time).getTime() : Infinity);
  const events = [...stepEvents(report, steps), ...feed.events.events, ...plantEvents]
    .sort((a, b) => when(a) - when(b) || 0).slice(-MOST_EVENTS).reverse();
  return card("Events", events.length > 0 ? "The newest first." : "Nothing has happened yet.",
    html("div", { class: "scroll", tabindex: 0 }, html("ol", {}, events.map(({ step, time, tone, text }) => html("li", {},
      html("time", {}, [time && clockTime(time), known(step) && `step ${step}`].filter(Boolean).join(", ")),
      state(tone, text))))));
}
