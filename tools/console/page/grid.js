// The one-line diagram: as measured, as planned, or as the plant truly is.

// These last from one drawing to the next. `view` is the one that the user chose.
const diagram = { camera: { zoom: 1, x: 0, y: 0 } };

const VIEWS = {
  Measured: "The meters' readings that the latest step was solved with. An element without a meter has no value",
  Planned: "What the agents' model expects",
  True: "The emulated grid as it is now, which the agents see only through their meters",
};

const byKey = (items, key) => new Map((items ?? []).map((item) => [item[key], item]));
const lowestOf = (vm) => extent(vm && typeof vm === "object" ? Object.values(vm) : [vm])[0];
const knownBuses = () => Object.values(feed.grid.buses).sort((a, b) => a.row - b.row);
const knownBranches = () => Object.entries(feed.grid.branches).map(([row, branch]) => ({ ...branch, row: Number(row) }));

// The used readings, in the form of a point's buses and branches. A tie is metered at each area's
// own end, and the reading at its from end comes first.
function measuredValues(areaOf) {
  const [buses, branches] = [new Map(), new Map()];
  const used = (feed.point.inputs ?? []).filter((input) => input.verdict === "used" && isReachable(input.area));
  for (const { signal, measured, area } of used) {
    const { element, key, quantity, phase } = parseSignal(signal);
    if (quantity === "vm_pu" && feed.grid.buses[key]) {
      const { id } = feed.grid.buses[key];
      buses.set(id, { vm: { ...buses.get(id)?.vm, [phase ?? ""]: measured } });
    }
    const flow = { p_mw: "p_from_mw", q_mvar: "q_from_mvar" }[quantity];
    if (element === "branch" && flow && !phase && feed.grid.branches[key]) {
      const values = branches.get(Number(key)) ?? {};
      values[flow] = areaOf.get(feed.grid.branches[key].from) === area ? measured : values[flow] ?? -measured;
      branches.set(Number(key), values);
    }
  }
  return { buses, branches };
}

// What each view knows. The last word of an agent that does not answer may no longer hold.
function valuesByView(areaOf) {
  const { buses, branches } = feed.point;
  const isCurrent = (id) => isReachable(areaOf.get(id));
  const all = {
    Measured: measuredValues(areaOf),
    Planned: {
      buses: byKey(buses?.filter((bus) => isCurrent(bus.id)), "id"),
      branches: byKey(branches?.filter((branch) => isCurrent(branch.from)), "row"),
    },
    True: { buses: byKey(trueState()?.buses, "id"), branches: byKey(trueState()?.branches, "row") },
  };
  return Object.fromEntries(Object.entries(all).filter(
    ([name, values]) => name === "Planned" || values.buses.size + values.branches.size > 0));
}

function shownBus(bus, values, view) {
  const own = values[view].buses.get(bus.id);
  const planned = values.Planned.buses.get(bus.id);
  const isMetered = values.Measured?.buses.has(bus.id);
  const isSilent = bus.area && !isReachable(bus.area);
  const others = Object.keys(values).filter((name) => name !== view)
    .map((name) => [name, lowestOf(values[name].buses.get(bus.id)?.vm)]).filter(([, vm]) => known(vm));
  return {
    ...own, id: bus.id, area: bus.area ?? 0, lmp: planned?.lmp,
    dead: view === "True" ? own?.dead : planned?.dead || isSilent,
    reading: isMetered && known(lowestOf(own?.vm)) && perUnit(lowestOf(own.vm)),
    notes: [...others.map(([name, vm]) => `${name} ${number(vm)} p.u.`),
      (view === "True" ? own : planned)?.dead && "No source reaches it", isSilent && "Its agent does not answer"].filter(Boolean),
  };
}

function shownBranch(report, branch, values, view) {
  const own = values[view].branches.get(branch.row);
  const rating = values.Planned.branches.get(branch.row)?.rate_mva;
  const open = view === "True" ? own?.open : feed.point.open_branches?.includes(branch.row) ?? branch.normally_open;
  const others = Object.keys(values).filter((name) => name !== view)
    .map((name) => [name, values[name].branches.get(branch.row)?.p_from_mw]).filter(([, mw]) => known(mw));
  return {
    rate_mva: rating, loading: rating ? Math.hypot(own?.p_from_mw, own?.q_from_mvar ?? 0) / rating : null,
    ...(open ? {} : own), ...branch, open,
    closesLoop: diagram.loops.has(branch.row),
    notes: open ? [] : others.map(([name, mw]) => `${name} ${report.units.power(mw)} in at ${branch.from}`),
  };
}

// The rows of the branches that close a loop, when they are added in the order given.
function loopRows(branches) {
  const parents = new Map();
  const rootOf = (id) => {
    while (parents.has(id)) {
      const parent = parents.get(id);
      parents.set(id, parents.get(parent) ?? parent);
      id = parent;
    }
    return id;
  };
  return new Set(branches.filter(({ from, to }) => {
    const [a, b] = [rootOf(from), rootOf(to)];
    return a === b || !parents.set(a, b);
  }).map((branch) => branch.row));
}

// A grid that is operated radially is laid out as a tree, whichever of its switches are open.
function placeBuses(report) {
  const branches = knownBranches().sort((a, b) => Boolean(a.normally_open) - Boolean(b.normally_open));
  const isClosed = (branch) => !(feed.grid.has_case ? branch.normally_open : feed.point.open_branches?.includes(branch.row));
  const loops = loopRows(branches.filter(isClosed)).size === 0 ? loopRows(branches) : new Set();
  const layout = layOut(viewPoint(report, { buses: knownBuses(), branches: branches.filter(({ row }) => !loops.has(row)) }));
  Object.assign(diagram, { loops, layout, tag: feed.tags.grid });
}

// The extremes get their values too, so that a grid without meters shows some.
function labelExtremes(buses) {
  const live = buses.filter((bus) => known(bus.lowest));
  for (const bus of live.length > 0 ? [best(live, (one) => -one.lowest), best(live, (one) => one.lowest)] : []) {
    bus.reading = perUnit(bus.lowest);
  }
}

function gridSection(report, redraw) {
  if (knownBuses().length === 0) {
    return card("The grid", "No agent has reported a solution yet. With --case, the console draws the grid without one.");
  }
  if (diagram.tag !== feed.tags.grid) {
    placeBuses(report);
  }
  const values = valuesByView(new Map(knownBuses().map((bus) => [bus.id, bus.area])));
  const chosen = values[diagram.view] ? diagram.view : Object.keys(values)[0];
  const trueUnits = chosen === "True" && trueState().devices;
  const view = viewPoint(report, {
    buses: knownBuses().map((bus) => shownBus(bus, values, chosen)),
    branches: knownBranches().map((branch) => shownBranch(report, branch, values, chosen)),
    generators: trueUnits || feed.point.generators, storage: trueUnits ? [] : feed.point.storage,
  });
  labelExtremes(view.buses);
  const section = mapCard(report, view, diagram);
  section.querySelector(".note").textContent =
    `${VIEWS[chosen]}. ${report.hasVoltages ? "Voltages are in p.u. " : ""}Point at a bus or a branch for more.`;
  const choices = Object.keys(values).map((name) => html("button", {
    "aria-pressed": String(name === chosen), onclick: () => redraw(diagram.view = name),
  }, name));
  section.querySelector(".controls").prepend(
    choices.length > 1 ? html("span", { class: "row views" }, html("span", { class: "note" }, "Values"), choices) : "",
    html("span", { class: "note" }, "Colour"));
  const picture = section.querySelector(".map");
  const frame = html("div", { class: "sideways" });
  picture.replaceWith(frame);
  frame.append(picture);
  return section;
}
