// Charts with two axes.
//   An axis has a `label` with its unit, and may have `log`, `whole`, `include`, `step`, `format`.
//   A series has a `name`, a `colour`, a `kind` (line, dots, band or bars) and `points`.
//   A line may be `isDashed`. If the x axis `hasGaps`, it breaks wherever a point has no value.
//   A point has `x` and `y`, and may have `base`, `colour` and `tip`.

const CHART = { width: 570, height: 270, left: 66, right: 16, top: 12, bottom: 42 };

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
}

function makeScale(axis, values, start, end, isSnug) {
  const warp = axis.log ? Math.log10 : (value) => value;
  let [low, high] = extent([...values, ...(axis.include ?? [])].map(warp));
  // Differences within the solver's tolerance must not be blown up to fill the chart.
  const least = axis.log || axis.whole ? 1 : 2e-3 * Math.abs(high) || 1;
  if (high - low < least) {
    [low, high] = [(low + high - least) / 2, (low + high + least) / 2];
  }
  const step = axis.step ?? Math.max(roundStep((high - low) / 6), axis.log || axis.whole ? 1 : 0);
  if (!isSnug) {
    [low, high] = [Math.floor(low / step + 1e-6) * step, Math.ceil(high / step - 1e-6) * step];
  }
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-6); k * step <= high + step * 1e-6 && ticks.length < 50; k++) {
    ticks.push(axis.log ? Number(`1e${k * step}`) : k * step);
  }
  const text = axis.format ?? ((value) => number(value, 7));
  return { ticks, text, at: (value) => start + ((warp(value) - low) / (high - low)) * (end - start) };
}

function drawAxes(axes, x, y) {
  const { width, height, left, right, top, bottom } = CHART;
  const centred = { "text-anchor": "middle" };
  return [
    y.ticks.map((tick) => [
      svg("line", { class: "grid-line", x1: left, x2: width - right, y1: y.at(tick), y2: y.at(tick) }),
      svg("text", { x: left - 7, y: y.at(tick) + 4, "text-anchor": "end" }, y.text(tick))]),
    x.ticks.map((tick) => svg("text", { x: x.at(tick), y: height - bottom + 16, ...centred }, x.text(tick))),
    svg("text", { class: "axis", x: (left + width - right) / 2, y: height - 6, ...centred }, axes.x.label),
    svg("text", {
      class: "axis", transform: `translate(11 ${(top + height - bottom) / 2}) rotate(-90)`, ...centred,
    }, axes.y.label),
  ];
}

function drawSeries({ kind, colour, points, isDashed }, x, y, total) {
  const trace = (list, key) => list.map((point) => `${x.at(point.x)},${y.at(point[key])}`).join(" ");
  if (kind === "band") {
    const outline = `${trace(points, "y")} ${trace([...points].reverse(), "base")}`;
    return svg("polygon", { points: outline, fill: colour, opacity: 0.85 });
  }
  if (kind === "bars") {
    const width = Math.min(24, Math.max(1, 0.8 * (x.at(1) - x.at(0))));
    return points.map((point) => svg("line", {
      x1: x.at(point.x), x2: x.at(point.x), y1: y.at(0), y2: y.at(point.y),
      stroke: point.colour ?? colour, "stroke-width": width,
    }));
  }
  if (kind === "dots" || points.length === 1) {
    const r = Math.min(3.5, Math.max(1.3, 36 / Math.sqrt(total)));
    return points.map((point) =>
      svg("circle", { cx: x.at(point.x), cy: y.at(point.y), r, fill: point.colour ?? colour }));
  }
  return [...groupBy(points, (point) => point.gapsBefore).values()].map((piece) => svg("polyline", {
    points: trace(piece, "y"), fill: "none", stroke: colour, "stroke-width": 1.7, "stroke-dasharray": isDashed ? "4 4" : null,
  }));
}

function followPointer(picture, axes, series, x, y) {
  const marker = picture.appendChild(svg("circle", { class: "marker", r: 0 }));
  const spots = series.flatMap((owner) => owner.points.map((point) => (
    { owner, point, cx: x.at(point.x), cy: y.at((point.y + (point.base ?? point.y)) / 2) })));
  picture.onpointerleave = () => marker.setAttribute("r", 0);
  picture.tip = (event) => {
    const at = pointIn(picture, event);
    const { owner, point, cx, cy } = best(spots, (spot) => -Math.hypot(3 * (spot.cx - at.x), spot.cy - at.y));
    fill(marker, { cx, cy, r: 5 }, []);
    return point.tip?.() ?? [
      owner.name,
      `${axes.x.label}: ${x.text(point.x)}`,
      `${axes.y.label}: ${number(point.y - (point.base ?? 0))}`];
  };
}

// `axes.rules` are limits, drawn as level lines. Gives null if there is nothing to draw.
function chart(axes, allSeries) {
  const { width, height, left, right, top, bottom } = CHART;
  const fits = (point) => known(point.x) && known(point.y) && (!axes.y.log || point.y > 0);
  const drawable = (all) => all.map((point, at) => ({ ...point, at })).filter(fits)
    .map((point, kept) => ({ ...point, gapsBefore: axes.x.hasGaps ? point.at - kept : 0 }));
  const series = allSeries.map((one) => ({ ...one, points: drawable(one.points) }))
    .filter((one) => one.points.length > 0);
  const points = series.flatMap((one) => one.points);
  if (points.length === 0) {
    return null;
  }
  const rules = (axes.rules ?? []).filter((rule) => known(rule.y));
  const heights = [...points, ...rules].flatMap((point) => [point.y, point.base ?? point.y]);
  const x = makeScale(axes.x, points.map((point) => point.x), left + 12, width - right - 8, true);
  const y = makeScale(axes.y, heights, height - bottom, top, false);
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": axes.y.label },
    drawAxes(axes, x, y),
    series.map((one) => drawSeries(one, x, y, points.length)),
    rules.map((rule) => [
      svg("line", { class: "rule", x1: left, x2: width - right, y1: y.at(rule.y), y2: y.at(rule.y) }),
      svg("text", { x: left + 4, y: y.at(rule.y) + (y.at(rule.y) < top + 12 ? 13 : -4) }, rule.name)]));
  followPointer(picture, axes, series, x, y);
  return [picture, series.length > 1 && legend(series)];
}

function chartCard(title, note, axes, series) {
  const content = chart(axes, series);
  return content && card(title, note, content);
}
