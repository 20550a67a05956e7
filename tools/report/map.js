// The grid's picture, with its colours, zoom and key.

const MAP = { width: 1166, tallest: 680, margin: 36, mostNamed: 160 };

function rampPaint(title, unit, values, range = extent(values)) {
  const [low, high] = range;
  const span = Math.max(high - low, 1e-3 * Math.abs(high), 1e-9);
  const stops = [0, 0.25, 0.5, 0.75, 1].map(rampAt).join();
  return values.some(known) && {
    title,
    of: (value) => (known(value) ? rampAt((value - low) / span) : "var(--wire)"),
    key: [number(low, 4), html("i", { class: "ramp", style: `background:linear-gradient(90deg,${stops})` }),
      `${number(low + span, 4)} ${unit}`],
  };
}

function paintsOf(report, view) {
  const wire = (branch) => (branch.isTie ? "var(--ink)" : "var(--wire)");
  const ofBuses = (title, unit, key) => {
    const ramp = rampPaint(title, unit, view.buses.map((bus) => bus[key]));
    return ramp && { ...ramp, bus: (bus) => ramp.of(bus[key]), branch: wire };
  };
  const loading = rampPaint("Loading", "% of the rating", view.branches.map((branch) => branch.loading), [0, 100]);
  return [
    {
      title: "Area",
      bus: (bus) => report.area(bus.area).colour,
      branch: (branch) => (branch.isTie ? "var(--ink)" : report.area(branch.ends[0].area).colour),
      areas: [...new Set(view.buses.map((bus) => bus.area))].sort((a, b) => a - b).map(report.area),
    },
    ofBuses("Voltage", "p.u., lowest phase", "lowest"),
    ofBuses("Price", report.units.price, "lmp"),
    loading && { ...loading, bus: () => "var(--wire)", branch: (branch) => loading.of(100 * (branch.loading ?? NaN)) },
  ].filter(Boolean);
}

// Gives the picture's height, and `at` from a bus's id to its point before any zoom.
function fitLayout({ kind, places }) {
  const [[left, right], [top, bottom]] = ["x", "y"].map((key) => extent([...places.values()].map((at) => at[key])));
  let across = (MAP.width - 2 * MAP.margin) / (right - left || 1e-9);
  let down = (MAP.tallest - 2 * MAP.margin) / (bottom - top || 1e-9);
  if (kind === "diagram") {
    [across, down] = [Math.min(across, 140), Math.min(down, 62)];
  } else {
    down = Math.min(across, down);
    across = Math.min(across, (kind === "given" ? 1 : 1.5) * down);
  }
  const at = (id) => ({
    x: MAP.width / 2 + (places.get(id).x - (left + right) / 2) * across,
    y: MAP.margin + (places.get(id).y - top) * down,
  });
  return { at, height: (bottom - top) * down + 2 * MAP.margin };
}

// Moves `camera` by dragging, by the wheel with Ctrl, and by the buttons that it returns.
function steer(picture, height, camera, redraw) {
  function zoomBy(factor, { x, y } = { x: MAP.width / 2, y: height / 2 }) {
    const change = Math.min(60, Math.max(1, camera.zoom * factor)) / camera.zoom;
    Object.assign(camera, {
      zoom: camera.zoom * change, x: x + (camera.x - x) * change, y: y + (camera.y - y) * change,
    });
    redraw();
  }
  picture.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) {
      event.preventDefault();
      zoomBy(Math.exp(-Math.sign(event.deltaY) / 5), pointIn(picture, event));
    }
  }, { passive: false });
  picture.onpointermove = (event) => {
    if (event.buttons === 1) {
      camera.x += event.movementX / picture.getScreenCTM().a;
      camera.y += event.movementY / picture.getScreenCTM().a;
      redraw();
    }
  };
  return [
    html("button", { class: "apart", "aria-label": "Zoom in", onclick: () => zoomBy(1.8) }, "+"),
    html("button", { "aria-label": "Zoom out", onclick: () => zoomBy(1 / 1.8) }, "−"),
    html("button", { onclick: () => redraw(Object.assign(camera, { zoom: 1, x: 0, y: 0 })) }, "Fit"),
  ];
}

// `state` has the `layout`, `camera` and chosen `paint`, which last from one step to the next.
function mapCard(report, view, state) {
  const { at: home, height } = fitLayout(state.layout);
  const { camera } = state;
  const paints = paintsOf(report, view);
  const picture = svg("svg", { class: "map", viewBox: `0 0 ${MAP.width} ${height}`, role: "img", "aria-label": "The grid" });
  const key = html("div", {});
  const at = (id) => ({ x: home(id).x * camera.zoom + camera.x, y: home(id).y * camera.zoom + camera.y });
  const isSeen = (bus) => at(bus.id).x > 0 && at(bus.id).x < MAP.width && at(bus.id).y > 0 && at(bus.id).y < height;
  const buttons = paints.map(({ title }) => html("button", { onclick: () => redraw(state.paint = title) }, title));

  function redraw() {
    const paint = paints.find(({ title }) => title === state.paint) ?? paints[0];
    const buses = view.buses.filter(isSeen);
    const branches = view.branches.filter((branch) => branch.ends.every(Boolean) && branch.ends.some(isSeen));
    picture.replaceChildren(drawGrid(report, { buses, branches }, {
      at, paint,
      size: Math.min(6.5, Math.max(1.5, (75 * camera.zoom) / Math.sqrt(view.buses.length))),
      isDiagram: state.layout.kind === "diagram",
      isRoomy: buses.length <= MAP.mostNamed,
    }));
    buttons.forEach((button) => button.setAttribute("aria-pressed", button.textContent === paint.title));
    key.replaceChildren(legend(paint.areas ?? [], paint.key && html("span", {}, paint.key),
      swatch("var(--bad)", "At or beyond a limit"), html("span", {}, "■ Generation"), html("span", {}, "╍ Tie"),
      view.branches.some((branch) => branch.open && branch.normally_open) && swatch("var(--wire)", "Normally open"),
      view.branches.some((branch) => branch.open && !branch.normally_open) && swatch("var(--doubt)", "Open switch")));
  }

  const zoomButtons = steer(picture, height, camera, redraw);
  redraw();
  const how = state.layout.kind === "given" ? "At the file's coordinates" : "Laid out, not to scale";
  return wide(card("The grid", `${how}. Hover for values, drag to move, and hold Ctrl to zoom with the wheel.`,
    html("div", { class: "row controls" }, buttons, zoomButtons), picture, key));
}
