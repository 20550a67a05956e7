// Tables. A column is [heading, row => text, number or element]; one that is empty throughout is left out.

// A longer table is cut, to keep the page quick.
const MOST_ROWS = 200;

function table(allColumns, rows) {
  const isEmpty = (value) => value == null || Number.isNaN(value);
  const columns = allColumns.filter(([, of]) => rows.some((row) => !isEmpty(of(row))));
  const text = (value) => (typeof value === "string" || value instanceof Node ? value : number(value, 6));
  return [
    html("div", { class: "scroll", tabindex: 0 }, html("table", {},
      html("tr", {}, columns.map(([heading]) => html("th", {}, heading))),
      rows.slice(0, MOST_ROWS).map((row) =>
        html("tr", {}, columns.map(([, of]) => html("td", {}, text(of(row)))))))),
    rows.length > MOST_ROWS && html("p", { class: "note" }, `The first ${MOST_ROWS} of ${rows.length}.`),
  ];
}

// Closed at first, and searched by each row's `label`.
function foldedTable(title, columns, rows) {
  const body = html("div", {}, table(columns, rows));
  const oninput = (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    const found = rows.filter((row) => row.label.toLowerCase().includes(wanted));
    body.replaceChildren(html("div", {}, found.length ? table(columns, found) : "None found."));
  };
  return html("details", { class: "card wide" },
    html("summary", {}, `${title} (${rows.length})`),
    html("p", { class: "controls" },
      html("input", { type: "search", placeholder: "Find", "aria-label": `Find in ${title}`, oninput })),
    body);
}
