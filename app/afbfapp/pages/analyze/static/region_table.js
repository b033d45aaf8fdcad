/** A figure, with the sign of a warning if it has one, or else of a note. */
function cell([value, detail, scope, warnings, notes]) {
  const said = [...warnings, ...notes];
  const kind = warnings.length ? "warning" : "note";
  const mark = said.length ? html("i", { class: "afbf-mark", role: "img", "aria-label": kind }) : "";
  const title = [scope, ...said].filter(Boolean).join("\n");
  return html("td", { title }, mark, value ?? "–", html("small", {}, detail));
}

function render({ model, el }) {
  function line({ place, name, details, colour, selected, cells, warnings }) {
    const dot = html("i", { style: `background: ${colour}` });
    const lines = details.map((text) => html("small", {}, text));
    const title = html("button", { "aria-pressed": String(selected) }, dot, name, ...lines);
    return html("tr", { onclick: () => model.send({ place }) },
      html("td", { title: warnings.join("\n") }, title),
      ...cells.map(cell));
  }

  watch(model, ["rows"], () => {
    const headings = ["Region", ...model.get("headings")].map((text) => html("th", {}, text));
    refill(el, html("table", { class: "afbf-table" },
      html("thead", {}, html("tr", {}, ...headings)),
      html("tbody", {}, ...model.get("rows").map(line))));
  });
  arrowsMoveFocus(el);
}

export default widget("afbf-region-table", render);
