// Plain words for the agents' names of things.

// From the best to the worst. A step is as weak as its weakest area.
const SOURCES = {
  solved: { name: "Solved", tone: "good", colour: "#1b9e77", does: "solves its steps again" },
  alone: { name: "Solved alone", tone: "doubt", colour: "#c9a800", does: "cannot agree in time, and solves alone" },
  plan: { name: "Last plan", tone: "doubt", colour: "#e8890c", does: "has no solve, and follows the last agreed plan" },
  safe: { name: "Safe values", tone: "bad", colour: "var(--bad)", does: "has no plan, and gives out its safe values" },
  missed: { name: "Missed", tone: "bad", colour: "var(--ink)", does: "was down, and gave out no set-points" },
};

const QUANTITIES = {
  vm_pu: "voltage", p_mw: "active power", q_mvar: "reactive power", s_mva: "apparent power",
  load_mw: "load", load_mvar: "reactive load", available_mw: "available power", price: "price",
  soc: "state of charge", closed: "switch position", in_service: "service state",
};

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const state = (tone, text) => html("span", { class: `state ${tone}` }, text);
const clockTime = (time) => new Date(time).toLocaleTimeString("en-GB");
const perUnit = (vm) => (known(vm) ? vm.toFixed(3) : "–");

function branchName(row) {
  const branch = feed.grid.branches[row];
  return branch ? branch.name || `${branch.from}–${branch.to}` : `in row ${row}`;
}

// Reads measurement/bus/61/vm_pu/a, or the same without its first part.
function parseSignal(signal) {
  const [element, key, quantity, phase] = signal.replace(/^(measurement|forecast)\//, "").split("/");
  return { element, key, quantity, phase, isForecast: signal.startsWith("forecast/") };
}

function signalName(signal) {
  const { element, key, quantity, phase, isForecast } = parseSignal(signal);
  const place = { bus: `at bus ${feed.grid.buses[key]?.id ?? key}`, branch: `on branch ${branchName(key)}` };
  return `${isForecast ? "forecast " : ""}${QUANTITIES[quantity] ?? quantity} ${place[element] ?? `of ${key}`}` +
    (phase ? `, phase ${phase}` : "");
}

// A signal's `unit`, and `of`, which turns its values into that unit.
function signalScale({ units }, signal) {
  const { quantity } = parseSignal(signal);
  const power = { mw: units.p, mvar: units.q, mva: units.s }[quantity.split("_").pop()];
  if (power) {
    return { unit: power, of: units.scaled };
  }
  return quantity === "soc" ? { unit: "%", of: (soc) => 100 * (soc ?? NaN) }
    : { unit: quantity === "price" ? units.price : "p.u.", of: (value) => value };
}

function signalValue(report, signal, value) {
  const { unit, of } = signalScale(report, signal);
  return `${number(of(value), 4)} ${unit}`;
}
