// The marks of the grid's picture. A frame has `at` (bus id to point), `size` (a bus's radius),
// `isDiagram`, `isRoomy` (whether names fit) and `paint` (the colours of buses and branches).

// With more ties than this, their labels would hide the grid.
const MOST_LABELLED_TIES = 24;
const MOST_READINGS = 40;

// A diagram's lateral leaves its path at a right angle. A branch that `closesLoop` is no lateral.
function route(frame, branch) {
  const [a, b] = [frame.at(branch.from), frame.at(branch.to)];
  if (frame.isDiagram && branch.closesLoop && a.y === b.y) {
    // It passes over the buses that lie between its ends.
    const [y, inset] = [a.y - 36, 12 * Math.sign(b.x - a.x)];
    return [a, { x: a.x + inset, y }, { x: b.x - inset, y }, b];
  }
  if (!frame.isDiagram || a.y === b.y || branch.closesLoop) {
    return [a, b];
  }
  return [a, a.x < b.x ? { x: a.x, y: b.y } : { x: b.x, y: a.y }, b];
}

const pathOf = (points) => `M${points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

function drawAreas(report, view, frame) {
  const inner = groupBy(view.branches.filter((branch) => !branch.isTie && !branch.open), (branch) => branch.ends[0].area);
  return [...groupBy(view.buses, (bus) => bus.area)].map(([area, buses]) => svg("path", {
    d: [...buses.map((bus) => pathOf([frame.at(bus.id), frame.at(bus.id)])),
      ...(inner.get(area) ?? []).map((branch) => pathOf(route(frame, branch)))].join(""),
    fill: "none", stroke: report.area(area).colour, "stroke-width": 4 * frame.size + 5, opacity: 0.13,
  }));
}

// The label goes on the bus that is nearest to the middle of its area.
function drawAreaNames(view, frame) {
  const areas = [...groupBy(view.buses, (bus) => bus.area)];
  return areas.length > 1 && areas.length <= 40 && areas.map(([area, buses]) => {
    const points = buses.map((bus) => frame.at(bus.id));
    const [x, y] = ["x", "y"].map((key) => sum(points, (point) => point[key]) / points.length);
    return svg("text", { class: "area", ...best(points, (point) => -Math.hypot(point.x - x, point.y - y)) }, area);
  });
}

// A point on the branch near its middle that is clear of the buses, and the direction there.
function switchPlace(view, frame, branch) {
  const points = route(frame, branch);
  const buses = view.buses.map((bus) => frame.at(bus.id));
  const pieces = points.slice(1).map((b, at) => [points[at], b]);
  const [a, b] = best(pieces, ([one, other]) => Math.hypot(other.x - one.x, other.y - one.y));
  const places = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8].map((share) => ({ x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) }));
  const room = ({ x, y }) => Math.min(26, extent(buses.map((bus) => Math.hypot(bus.x - x, bus.y - y)))[0]);
  return { ...best(places, room), degrees: (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI };
}

// A dotted line, and on it a switch with its blade lifted.
function drawOpenBranch(report, view, frame, branch) {
  const { x, y, degrees } = switchPlace(view, frame, branch);
  return svg("g", { class: `open-switch ${branch.normally_open ? "normally" : ""}`, tip: () => branchTip(report, branch) },
    svg("path", { class: "wire", d: pathOf(route(frame, branch)) }),
    svg("g", { transform: `translate(${x} ${y}) rotate(${degrees})` },
      svg("circle", { r: 9 }), svg("path", { d: "M-9 0H-4L3-5M4 0H9" })));
}

function drawBranch(report, frame, branch) {
  const width = Math.max(0.7, frame.size / 3);
  return svg("path", {
    d: pathOf(route(frame, branch)), fill: "none",
    stroke: branch.binds ? "var(--bad)" : frame.paint.branch(branch),
    "stroke-width": branch.binds ? width + 2.2 : width,
    "stroke-dasharray": branch.isTie ? `${2 * width} ${(branch.binds ? 4 : 2) * width}` : null,
    tip: () => branchTip(report, branch),
  });
}

// Of the two sides of the tie, the one where the label is further from any bus and its name.
function flowLabelPlace(view, frame, { x, y }, isSteep, text) {
  const half = 3.8 * text.length;
  const sides = isSteep ? [{ x: x + half + 9, y: y + 4 }, { x: x - half - 9, y: y + 4 }] : [{ x, y: y - 13 }, { x, y: y + 32 }];
  const buses = view.buses.map((bus) => frame.at(bus.id));
  const readings = view.buses.filter((bus) => bus.reading).map((bus) => frame.at(bus.id));
  const room = (side) => extent([
    ...buses.map((bus) => Math.max(Math.abs(bus.x - side.x) - half, Math.abs(bus.y + 9 - side.y) - 14)),
    ...readings.map((bus) => Math.max(Math.abs(bus.x - side.x) - half - 18, Math.abs(bus.y - 12 - side.y) - 10))])[0];
  return best(sides, (side) => Math.min(room(side), 6));
}

function drawTieFlow(report, view, frame, tie) {
  const points = route(frame, tie);
  const isUpright = points.length === 3;
  const [a, b] = points.length > 2 && points[0].x !== points[1].x ? points.slice(1) : points;
  // Laterals may share an upright, so the arrow stays near the corner of its own.
  const [x, middle] = [(a.x + b.x) / 2, (a.y + b.y) / 2];
  const y = isUpright ? Math.max(points[1].y - 28, Math.min(points[1].y + 28, middle)) : middle;
  const degrees = (Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI + (tie.p_from_mw < 0 ? 180 : 0);
  const text = report.units.power(Math.abs(tie.p_from_mw), 3);
  const place = flowLabelPlace(view, frame, { x, y }, Math.abs(b.y - a.y) > Math.abs(b.x - a.x), text);
  return [
    svg("path", {
      d: "M6 0L-4 5L-4-5Z", transform: `translate(${x} ${y}) rotate(${degrees})`,
      fill: tie.binds ? "var(--bad)" : "var(--ink)", tip: () => branchTip(report, tie),
    }),
    svg("text", { class: "flow", ...place }, text),
  ];
}

function drawBus(report, frame, bus) {
  const { x, y } = frame.at(bus.id);
  const r = frame.size * (bus.units.length ? 1.15 : 0.85);
  return svg("rect", {
    class: "bus", x: x - r, y: y - r, width: 2 * r, height: 2 * r, rx: bus.units.length ? r / 5 : r,
    fill: frame.paint.bus(bus), opacity: bus.dead ? 0.25 : null,
    stroke: bus.limit ? "var(--bad)" : "var(--card)",
    "stroke-width": frame.size * (bus.limit ? 0.4 : 0.15),
    tip: () => busTip(report, bus),
  });
}

// A name that would run into an earlier one is left out until the picture is zoomed.
function drawBusNames(view, frame) {
  const taken = [];
  return view.buses.map((bus) => {
    const { x, y } = frame.at(bus.id);
    const half = 3.2 * String(bus.id).length;
    if (taken.some((other) => Math.abs(other.x - x) < half + other.half && Math.abs(other.y - y) < 11)) {
      return null;
    }
    taken.push({ x, y, half });
    return svg("text", { class: "name", x, y: y + frame.size + 12 }, bus.id);
  });
}

// A bus's `reading` is a text to show above it. Those at a limit come first if room is short.
function drawReadings(view, frame) {
  const taken = [];
  const buses = view.buses.filter((bus) => bus.reading);
  return buses.sort((a, b) => Boolean(b.limit) - Boolean(a.limit)).map((bus) => {
    const { x, y } = frame.at(bus.id);
    if (taken.length >= MOST_READINGS || taken.some((other) => Math.abs(other.x - x) < 36 && Math.abs(other.y - y) < 13)) {
      return null;
    }
    taken.push({ x, y });
    return svg("text", { class: `reading ${bus.limit ? "bad" : ""}`, x, y: y - frame.size - 6 }, bus.reading);
  });
}

function drawGrid(report, view, frame) {
  const [open, closed] = [true, false].map((isOpen) => view.branches.filter((branch) => Boolean(branch.open) === isOpen));
  const ties = closed.filter((branch) => branch.isTie && known(branch.p_from_mw));
  const onTop = (branch) => 2 * branch.binds + branch.isTie;
  return svg("g", {},
    drawAreas(report, view, frame),
    closed.sort((a, b) => onTop(a) - onTop(b)).map((branch) => drawBranch(report, frame, branch)),
    view.buses.map((bus) => drawBus(report, frame, bus)),
    open.map((branch) => drawOpenBranch(report, view, frame, branch)),
    drawReadings(view, frame),
    frame.isRoomy ? drawBusNames(view, frame) : drawAreaNames(view, frame),
    ties.length <= MOST_LABELLED_TIES && ties.map((tie) => drawTieFlow(report, view, frame, tie)));
}
