// The buttons that cause faults. They are built once, so that a redrawing disturbs no input.

const faultControls = {
  token: html("input", { id: "token", spellcheck: "false", autocomplete: "off", "aria-label": "Token", placeholder: "Token" }),
  outcome: html("p", { id: "outcome", role: "status" }),
  ...Object.fromEntries(["Link", "Switch", "Unit", "Bus", "Meter"].map(
    (name) => [name, html("select", { "aria-label": `${name} to disturb` })])),
};

// A token in the address's fragment never reaches a server or its log. It is taken out of the
// address, and kept until the tab is closed.
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
  faultControls.token.value = sessionStorage.getItem("token") ?? "";
}

// Gives the reason if it fails.
async function post(path, body) {
  const token = faultControls.token.value.trim();
  if (!/^[\w-]+$/.test(token)) {
    return "enter the token first";
  }
  sessionStorage.setItem("token", token);
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    return (await (await fetch(`api/${path}`, { method: "POST", headers, body: JSON.stringify(body) })).json()).error;
  } catch {
    return "the console does not answer";
  }
}

// `bodiesOf` gives the requests to send, one after the other.
function faultButton(name, path, bodiesOf) {
  const onclick = async () => {
    const problems = [];
    faultControls.outcome.replaceChildren(state("plain", `${name}: under way.`));
    for (const body of bodiesOf()) {
      problems.push(await post(path, body));
    }
    const problem = problems.find(Boolean);
    faultControls.outcome.replaceChildren(problem ? state("bad", `${name} failed: ${problem}.`) : state("good", `${name}: done.`));
  };
  return html("button", { onclick }, name);
}

const numberField = (label, value, step) => html("input", { type: "number", min: 0, step, value, "aria-label": label });
const faultGroup = (name, ...content) => html("div", { class: "row controls" }, html("b", {}, name), content);

function linkFaults() {
  const [loss, delay] = [numberField("Loss in percent", 30, 5), numberField("Delay in ms", 0, 10)];
  const bothWays = (impairment) => {
    const [area, to] = faultControls.Link.value.split("-").map(Number);
    return area ? [{ area, to, ...impairment }, { area: to, to: area, ...impairment }] : [impairment];
  };
  return faultGroup("Link", faultControls.Link,
    faultButton("Cut", "impair", () => bothWays({ loss: 1 })), faultButton("Heal", "impair", () => bothWays({})),
    loss, "%", delay, "ms",
    faultButton("Impair", "impair", () => bothWays({ loss: loss.value / 100, delay_ms: Number(delay.value) })));
}

function plantFaults() {
  const { Switch, Unit, Bus, Meter } = faultControls;
  const button = (name, eventOf) => faultButton(name, "event", () => [eventOf()]);
  const factor = numberField("Factor on the load", 1.2, 0.1);
  return [
    faultGroup("Switch", Switch,
      button("Open", () => ({ open: Number(Switch.value) })), button("Close", () => ({ close: Number(Switch.value) }))),
    faultGroup("Unit", Unit, button("Trip", () => ({ trip: Unit.value })), button("Return", () => ({ return: Unit.value }))),
    faultGroup("Load", Bus, "×", factor,
      button("Set", () => ({ load_factor: Number(factor.value), ...(Bus.value ? { buses: [JSON.parse(Bus.value)] } : {}) }))),
    faultGroup("Meter", Meter, [["Freeze", "frozen"], ["Silence", "silent"], ["Mend", "none"]].map(
      ([name, fault]) => button(name, () => ({ meter: Meter.value, fault })))),
  ];
}

function faultsSection() {
  return feed.fleet.allows_faults && html("details", { class: "card", open: faultControls.token.value ? "" : null },
    html("summary", {}, "Cause a fault"),
    html("div", { class: "fault-groups" },
      feed.fleet.has_plant && plantFaults(), linkFaults(), faultGroup("Token", faultControls.token)),
    faultControls.outcome);
}

function refreshFaultChoices() {
  const { Link, Switch, Unit, Bus, Meter } = faultControls;
  setOptions(Link, [...feed.fleet.agents.flatMap(({ area, neighbours }) => neighbours.filter((other) => other > area).map(
    (other) => [`${area}-${other}`, `${area} – ${other}`])), ["all", "All"]]);
  const plant = trueState();
  if (plant) {
    setOptions(Switch, plant.branches.map(({ row, open }) => [row, `Branch ${branchName(row)}${open ? " (open)" : ""}`]));
    setOptions(Unit, plant.devices.map(({ name, off }) => [name, `${name}${off ? " (off)" : ""}`]));
    setOptions(Bus, [["", "All buses"], ...plant.buses.map(({ id }) => [JSON.stringify(id), `Bus ${id}`])]);
    setOptions(Meter, [...new Set(feed.plant.meters)].map((meter) => [meter, meter]));
  }
}
