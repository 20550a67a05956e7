// The tables of one operating point.

function branchColumns({ units: { scaled, p, q, s }, hasVoltages }) {
  return [
    ["Branch", (branch) => branch.label],
    ["Areas", (branch) => (branch.isTie ? branch.ends.map((bus) => bus.area).join(" – ") : null)],
    [`P (${p})`, (branch) => scaled(branch.p_from_mw)],
    [`Q (${q})`, (branch) => (hasVoltages ? scaled(branch.q_from_mvar) : null)],
    [`Rating (${s})`, (branch) => scaled(branch.rate_mva)],
    ["Loading", (branch) => (known(branch.loading) ? percent(branch.loading) : null)],
  ];
}

function tiesCard(report, view) {
  const ties = view.branches.filter((branch) => branch.isTie)
    .sort((a, b) => Math.abs(b.p_from_mw) - Math.abs(a.p_from_mw));
  return ties.length > 0 &&
    card("Tie flows", "Into each tie at its first bus, the largest first.", table(branchColumns(report), ties));
}

function limitsCard(report, view) {
  const { power, scaled, s } = report.units;
  const rows = [
    ...view.branches.filter((branch) => branch.binds).map((branch) =>
      [`Branch ${branch.label}`, `${number(scaled(branch.rate_mva))} ${s}`, percent(branch.loading)]),
    ...view.buses.filter((bus) => bus.limit).map((bus) => [`Bus ${bus.label}`,
      `${bus.limit} ${bus.limit === "upper" ? bus.vm_max : bus.vm_min} p.u.`,
      `${bus.phases.map(([, vm]) => number(vm)).join(", ")} p.u.`]),
    ...view.units.filter((unit) => unit.limit).map((unit) => [`${unit.label} at bus ${unit.bus}`,
      `${unit.limit} ${power(unit.limit === "upper" ? unit.high : unit.low)}`, power(unit.p_mw)]),
  ];
  const columns = ["Element", "Limit", "Value"].map((heading, at) => [heading, (row) => row[at]]);
  return card("Binding limits", `${counted(rows.length, "element")} at or beyond a limit.`,
    rows.length > 0 && table(columns, rows));
}

function listings(report, view) {
  const { scaled, p, q, price } = report.units;
  const voltage = (phase) => [`Voltage ${phase} (p.u.)`, (bus) => bus.phases.find(([name]) => name === phase)?.[1]];
  return [
    foldedTable("Buses", [
      ["Bus", (bus) => bus.label], ["Area", (bus) => bus.area], ...["", "a", "b", "c"].map(voltage),
      ["Angle (degrees)", (bus) => (known(bus.va) ? bus.va : null)],
      [`Price (${price})`, (bus) => bus.lmp], [`Load (${p})`, (bus) => scaled(bus.load_mw)],
      [`Unserved (${p})`, (bus) => scaled(bus.unserved_mw)],
    ], view.buses),
    foldedTable("Units", [
      ["Unit", (unit) => unit.label], ["Bus", (unit) => unit.bus], ["Area", (unit) => unit.area],
      [`P (${p})`, (unit) => scaled(unit.p_mw)],
      [`Q (${q})`, (unit) => (report.hasVoltages ? scaled(unit.q_mvar) : null)],
      [`At most (${p})`, (unit) => scaled(unit.high)],
    ], view.units),
    foldedTable("Branches", branchColumns(report), view.branches),
  ];
}
