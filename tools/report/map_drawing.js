// The marks of the grid's picture. A frame has `at` (bus id to point), `size` (a bus's radius),
// `isDiagram`, `isRoomy` (whether names fit) and `paint` (the colours of buses and branches).

// With more ties than this, their labels would hide the grid.
const MOST_LABELLED_TIES = 24;

// A diagram's lateral leaves its path at a right angle.
function route(frame, branch) {
  const [a, b] = [frame.at(branch.from), frame.at(branch.to)];
  if (!frame.isDiagram || a.y === b.y) {
    return [a, b];
  }
  return [a, a.x < b.x ? { x: a.x, y: b.y } : { x: b.x, y: a.y }, b];
}

const pathOf = (points) => `M${points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

function drawAreas(report, view, frame) {
  const inner = groupBy(view.branches.filter((branch) => !branch.isTie), (branch) => branch.ends[0].area);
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
  const room = (side) => extent(buses.map(
    (bus) => Math.max(Math.abs(bus.x - side.x) - half, Math.abs(bus.y + 9 - side.y) - 14)))[0];
  return best(sides, (side) => Math.min(room(side), 6));
}

function drawTieFlow(report, view, frame, tie) {
  const points = route(frame, tie);
  const isUpright = points.length === 3;
  const [a, b] = isUpright && points[0].x !== points[1].x ? points.slice(1) : points;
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

function drawGrid(report, view, frame) {
  const ties = view.branches.filter((branch) => branch.isTie);
  const onTop = (branch) => 2 * branch.binds + branch.isTie;
  return svg("g", {},
    drawAreas(report, view, frame),
    [...view.branches].sort((a, b) => onTop(a) - onTop(b)).map((branch) => drawBranch(report, frame, branch)),
    view.buses.map((bus) => drawBus(report, frame, bus)),
    frame.isRoomy ? drawBusNames(view, frame) : drawAreaNames(view, frame),
    ties.length <= MOST_LABELLED_TIES && ties.map((tie) => drawTieFlow(report, view, frame, tie)));
}
