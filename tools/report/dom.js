// Building the page. Text only ever becomes a text node, so no name in a result can be markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element[name] = value;
    } else if (name === "style") {
      element.style.cssText = value; // a strict content policy forbids the attribute
    } else if (value != null) {
      element.setAttribute(name, value);
    }
  }
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) {
      element.append(child);
    }
  }
  return element;
}

// An attribute that is a function is a handler, or `tip`, which gives the lines to show on hover.
function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

const SVG_NAMESPACE = document.getElementById("blank").namespaceURI;

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

function card(title, note, ...content) {
  return html("section", { class: "card" },
    html("h3", {}, title), note ? html("p", { class: "note" }, note) : null, content);
}

function wide(element) {
  element.classList.add("wide");
  return element;
}

function cards(...content) {
  return html("div", { class: "cards" }, content);
}

function swatch(colour, name) {
  return html("span", {}, html("i", { style: `background:${colour}` }), name);
}

function legend(entries, ...more) {
  const most = 32;
  return html("div", { class: "row legend" },
    entries.slice(0, most).map((entry) => swatch(entry.colour, entry.name)),
    entries.length > most && html("span", {}, `and ${entries.length - most} more`), more);
}

function showTip(event) {
  const box = document.getElementById("tip");
  let target = event.target;
  while (target && !target.tip) {
    target = target.parentNode;
  }
  const lines = target?.tip(event);
  box.hidden = !lines;
  if (lines) {
    box.textContent = lines.flat().filter(Boolean).join("\n");
    box.style.left = `${Math.min(event.clientX + 14, innerWidth - box.offsetWidth - 20)}px`;
    box.style.top = `${Math.min(event.clientY + 14, innerHeight - box.offsetHeight - 4)}px`;
  }
}

// Where the pointer is, in the picture's own units.
function pointIn(picture, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
}
