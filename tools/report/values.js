// Numbers, lists and colours. A value that does not exist is null or undefined.

const known = Number.isFinite;
const sum = (items, of) => items.reduce((total, item) => total + (of(item) ?? 0), 0);
const best = (items, of) => items.reduce((a, b) => (of(b) > of(a) ? b : a), items[0]);
const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

function extent(values) {
  return values.filter(known).reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    (groups.get(key) ?? groups.set(key, []).get(key)).push(item);
  }
  return groups;
}

// The same in every locale, so that a report reads like the JSON and the terminal.
function number(value, digits = 5) {
  if (!known(value)) {
    return "–";
  }
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e15)) {
    return value.toExponential(1).replace(".0e", "e");
  }
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

const percent = (share, digits = 4) => (known(share) ? `${number(100 * share, digits)}%` : "–");

// Red is kept for limits.
const PALETTE = ["#2a78c8", "#e8890c", "#1b9e77", "#9560c9", "#d9589b", "#14a9c2", "#8c6239",
  "#93a51c", "#4d4fc4", "#c9a800", "#5d7f8c", "#a23b72"];

function colourAt(index) {
  return PALETTE[index] ?? `hsl(${40 + ((index * 173) % 280)} 55% ${42 + (index % 3) * 8}%)`;
}

// From blue through green to yellow, in an order that survives colour blindness and grey print.
function rampAt(share) {
  const part = Math.min(1, Math.max(0, share));
  return `hsl(${255 - 207 * part} ${55 + 35 * part ** 4}% ${36 + 14 * part}%)`;
}
