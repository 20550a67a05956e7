// The lines that hovering over an element of the grid shows.

function busTip(report, bus) {
  const { power, price } = report.units;
  return [
    `Bus ${bus.label}`,
    report.area(bus.area).name,
    bus.phases.map(([phase, vm]) => `Voltage ${phase} ${number(vm)} p.u.`),
    bus.notes,
    bus.limit && `At or beyond its ${bus.limit} voltage limit`,
    known(bus.lmp) && `Price ${number(bus.lmp)} ${price}`,
    bus.load_mw && `Load ${power(bus.load_mw)}`,
    bus.units.map((unit) => `${unit.label}: ${power(unit.p_mw)}`),
  ];
}

function branchTip(report, branch) {
  const { power, scaled, q, s } = report.units;
  const [from, to] = branch.p_from_mw >= 0 ? [branch.from, branch.to] : [branch.to, branch.from];
  return [
    `${branch.isTie ? "Tie" : "Branch"} ${branch.label}`,
    branch.open && "Open",
    known(branch.p_from_mw) && `${power(Math.abs(branch.p_from_mw))} from ${from} to ${to}`,
    report.hasVoltages && known(branch.q_from_mvar) && `${number(scaled(branch.q_from_mvar))} ${q} in at ${branch.from}`,
    known(branch.loading) && `${percent(branch.loading)} of ${number(scaled(branch.rate_mva))} ${s}`,
    branch.notes,
    branch.tap && `Tap ${number(branch.tap)}`,
  ];
}

function unitTip(report, unit) {
  const { power, scaled, q } = report.units;
  return [
    unit.label,
    `Bus ${unit.bus}, ${report.area(unit.area).name}`,
    power(unit.p_mw) + (unit.limit ? `, at its ${unit.limit} limit` : ""),
    report.hasVoltages && `${number(scaled(unit.q_mvar))} ${q}`,
    known(unit.high) && `At most ${power(unit.high)}`,
    known(unit.soc) && `State of charge ${percent(unit.soc)}`,
  ];
}
