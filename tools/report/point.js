// The charts of one operating point.

function busPoints(report, view, valueOf) {
  return view.buses.map((bus, at) => ({ x: at + 1, y: valueOf(bus), tip: () => busTip(report, bus), bus }));
}

const BUS_AXIS = { label: "Bus (place in the file)", whole: true };
const inAreaColours = (report, points) =>
  points.map((point) => ({ ...point, colour: report.area(point.bus.area).colour }));

// The limit that most buses have.
function commonLimit(view, key) {
  const groups = groupBy(view.buses.filter((bus) => known(bus[key])), (bus) => bus[key]);
  return best([...groups], ([, buses]) => buses.length)?.[0];
}

function voltageRules(view) {
  return [["vm_min", "Lower limit"], ["vm_max", "Upper limit"]].map(([key, name]) => ({ y: commonLimit(view, key), name }));
}

function voltageCard(report, view) {
  const series = ["", "a", "b", "c"].map((phase, at) => {
    const points = busPoints(report, view, (bus) => bus.phases.find(([name]) => name === phase)?.[1]);
    return { name: `Phase ${phase}`, kind: "dots", colour: colourAt(at - 1), points: phase ? points : inAreaColours(report, points) };
  });
  const [low, high] = extent(view.buses.flatMap((bus) => bus.phases.map(([, vm]) => vm)));
  return chartCard("Voltage profile", `From ${number(low)} to ${number(high)} p.u.`,
    { x: BUS_AXIS, y: { label: "Voltage (p.u.)" }, rules: voltageRules(view) }, series);
}

function priceCard(report, view) {
  const [low, high] = extent(view.buses.map((bus) => bus.lmp));
  return chartCard("Prices", `From ${number(low)} to ${number(high)} ${report.units.price}, coloured by area.`,
    { x: BUS_AXIS, y: { label: `Price (${report.units.price})` } },
    [{ kind: "dots", points: inAreaColours(report, busPoints(report, view, (bus) => bus.lmp)) }]);
}

// Bars from the greatest value to the least.
function rankedBars(items, valueOf, pointOf) {
  return items.filter((item) => known(valueOf(item))).sort((a, b) => valueOf(b) - valueOf(a))
    .map((item, at) => ({ x: at + 1, y: valueOf(item), ...pointOf(item) }));
}

function dispatchCard(report, view) {
  const { scaled, power, p } = report.units;
  const points = rankedBars(view.units, (unit) => scaled(unit.p_mw),
    (unit) => ({ colour: report.area(unit.area).colour, tip: () => unitTip(report, unit), unit }));
  const x = { label: "Unit (rank by output)", whole: true, include: [0.5, points.length + 0.5] };
  if (points.length <= 20) {
    Object.assign(x, { label: "Unit (its bus)", step: 1, format: (rank) => String(points[rank - 1].unit.bus).slice(0, 9) });
  }
  const total = power(sum(view.units, (unit) => unit.p_mw), 6);
  return chartCard("Dispatch", `${total} from ${counted(points.length, "unit")}, coloured by area.`,
    { x, y: { label: `Output (${p})`, include: [0] } }, [{ kind: "bars", points }]);
}

function loadingCard(report, view) {
  const points = rankedBars(view.branches, (branch) => 100 * (branch.loading ?? NaN),
    (branch) => ({ colour: branch.binds ? "var(--bad)" : "var(--wire)", tip: () => branchTip(report, branch) }));
  const binding = view.branches.filter((branch) => branch.binds).length;
  return chartCard("Loading", `${binding} of ${points.length} rated branches at or beyond the rating.`, {
    x: { label: "Branch (rank by loading)", whole: true, include: [0.5, points.length + 0.5] },
    y: { label: "Loading (% of the rating)", include: [0, 100] },
  }, [{ kind: "bars", points }]);
}

// A function that draws a point of this result. Points with the same buses share one layout.
function pointDrawer(report) {
  const state = { camera: { zoom: 1, x: 0, y: 0 } };
  return (point) => {
    const view = viewPoint(report, point);
    if (view.buses.length === 0) {
      return html("p", { class: "note" }, "There is no solution to draw.");
    }
    if (!view.buses.every((bus) => state.layout?.places.has(bus.id))) {
      state.layout = layOut(view);
    }
    return cards(mapCard(report, view, state),
      [voltageCard, priceCard, dispatchCard, loadingCard, tiesCard, limitsCard, listings].map(
        (draw) => draw(report, view)));
  };
}
