function render({ model, el }) {
  function line({ place, name, image, colour, selected, cells, warnings }) {
    const dot = html("i", { style: `background: ${colour}` });
    const title = html("button", { "aria-pressed": String(selected) }, dot, name, html("small", {}, image));
    return html("tr", { onclick: () => model.send({ place }) },
      html("td", {}, title),
      ...cells.map(([value, detail]) => html("td", {}, value ?? "–", html("small", {}, detail))),
      html("td", { title: warnings.join("\n") }, warnings.length ? `⚠ ${warnings.length}` : ""));
  }

  watch(model, ["rows"], () => {
    const headings = ["Region", ...model.get("headings"), ""].map((text) => html("th", {}, text));
    refill(el, html("table", { class: "afbf-table" },
      html("thead", {}, html("tr", {}, ...headings)),
      html("tbody", {}, ...model.get("rows").map(line))));
  });
  arrowsMoveFocus(el);
}

export default widget("afbf-region-table", render);
