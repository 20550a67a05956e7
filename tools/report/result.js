// A result's JSON, joined with its grid's limits and put in the terms that the views share.

// A limit binds within this share of it, as in the terminal's summary.
const BINDING = 1e-4;

function unitsOf(result, points) {
  const totals = points.map((point) => sum(point.generators ?? [], (unit) => Math.abs(unit.p_mw)));
  const isSmall = extent(totals)[1] < 10;
  const scale = isSmall ? 1000 : 1;
  const prefix = isSmall ? "k" : "M";
  // An interior-point solve ends near zero and not on it, which would otherwise read as a value.
  const floor = 1e-6 * extent(totals)[1];
  const scaled = (mw) => (known(mw) ? (Math.abs(mw) < floor ? 0 : mw * scale) : null);
  const isLoss = result.minimised === "loss";
  return {
    scaled,
    p: `${prefix}W`,
    q: isSmall ? "kvar" : "MVAr",
    s: `${prefix}VA`,
    power: (mw, digits) => `${number(scaled(mw), digits)} ${prefix}W`,
    price: isLoss ? "MW per MW" : "per MWh",
    objective: isLoss ? "Generation" : "Cost",
    objectiveUnit: (result.steps ? ["in all", "MWh"] : ["per hour", "MW"])[+isLoss],
  };
}

function limitReached(value, low, high, margin) {
  if (!known(value) || (known(low) && known(high) && high - low <= 2 * margin)) {
    return null;
  }
  if (known(high) && value >= high - margin) {
    return "upper";
  }
  return known(low) && value <= low + margin ? "lower" : null;
}

function viewBus(bus, fixed, hasVoltages) {
  const byPhase = bus.vm && typeof bus.vm === "object" ? bus.vm : { "": bus.vm };
  const phases = Object.entries(byPhase).filter(([, vm]) => hasVoltages && known(vm));
  const limits = phases.map(([, vm]) => limitReached(vm, fixed?.vm_min, fixed?.vm_max, BINDING));
  return {
    ...fixed, ...bus, phases,
    label: fixed?.name ? `${bus.id} (${fixed.name})` : String(bus.id),
    lowest: extent(phases.map(([, vm]) => vm))[0],
    limit: limits.find(Boolean),
    units: [],
  };
}

function viewUnit(unit, fixed) {
  const low = fixed?.p_min_mw;
  const high = unit.available_mw ?? fixed?.p_max_mw;
  const range = known(low) && known(high) ? high - low : Math.abs(unit.p_mw);
  return {
    ...unit, low, high,
    label: unit.name || `Generator ${unit.row}`,
    limit: unit.off ? null : limitReached(unit.p_mw, low, high, BINDING * range),
  };
}

function viewBranch(branch, buses) {
  const ends = [buses.get(branch.from), buses.get(branch.to)];
  return {
    ...branch, ends,
    label: `${branch.name ? `${branch.name}, ` : ""}${branch.from} – ${branch.to}`,
    isTie: ends.every(Boolean) && ends[0].area !== ends[1].area,
    binds: branch.loading >= 1 - 10 * BINDING,
  };
}

// One operating point: a solve, a power flow, or a step of a time series.
function viewPoint(report, point) {
  const buses = new Map((point.buses ?? []).map(
    (bus) => [bus.id, viewBus(bus, report.fixedBuses.get(bus.id), report.hasVoltages)]));
  const units = [...(point.generators ?? []), ...(point.storage ?? [])].map(
    (unit) => viewUnit(unit, report.fixedUnits.get(unit.row)));
  units.forEach((unit) => buses.get(unit.bus)?.units.push(unit));
  const branches = (point.branches ?? []).map((branch) => viewBranch(branch, buses));
  return { buses: [...buses.values()], units, branches };
}

function viewResult(result) {
  const labels = new Map((result.agents ?? []).map((agent) => [agent.area, agent.label]));
  return {
    result,
    units: unitsOf(result, result.steps ?? [result]),
    hasVoltages: !["dc", "dispatch"].includes(result.model),
    fixedBuses: new Map((result.grid?.buses ?? []).map((bus) => [bus.id, bus])),
    fixedUnits: new Map((result.grid?.generators ?? []).map((unit) => [unit.row, unit])),
    area(area) {
      const label = labels.get(area) ?? String(area);
      const name = label === String(area) ? `Area ${area}` : `Area ${area} (${label})`;
      return { name, colour: colourAt(Math.max(0, area - 1)) };
    },
  };
}

// What each area sends out over its ties, in MW.
function exportsOf(view) {
  const exports = new Map();
  for (const tie of view.branches.filter((branch) => branch.isTie)) {
    [tie.p_from_mw, tie.p_to_mw].forEach((mw, end) =>
      exports.set(tie.ends[end].area, (exports.get(tie.ends[end].area) ?? 0) + mw));
  }
  return exports;
}
