// Once per model, not per view, or a page shown twice would save each file twice.
function initialize({ model }) {
  model.on("msg:custom", ({ name }, buffers) => {
    const href = URL.createObjectURL(new Blob(buffers));
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

/** A line for each title, with a button for each of its formats. */
function linesOf(entries, choose) {
  const lines = new Map();
  for (const entry of entries) {
    const [, title, format] = entry.match(/^(.*) \((.*?)\)$/);
    if (!lines.has(title)) lines.set(title, html("div", { class: "afbf-formats", role: "group" }, html("span", {}, title)));
    lines.get(title).append(html("button", { role: "menuitem", "aria-label": entry, onclick: () => choose(entry) }, format));
  }
  return lines.values();
}

function render({ model, el }) {
  const menu = html("div", { class: "afbf-popover afbf-menu", popover: "auto", role: "menu" });
  const button = html("button", { class: "afbf-button" });
  const entries = () => model.get("entries");
  button.addEventListener("click", () => {
    if (entries().length === 1) return model.send({ entry: entries()[0] });
    const choose = (entry) => { menu.hidePopover(); button.focus(); model.send({ entry }); };
    const item = (entry) => html("button", { role: "menuitem", onclick: () => choose(entry) }, entry);
    menu.replaceChildren(...(model.get("compact") ? linesOf(entries(), choose) : entries().map(item)));
    openBelow(menu, button);
    menu.querySelector("button").focus();
  });
  arrowsMoveFocus(menu);
  watch(model, ["busy", "label", "entries"], () => {
    button.setAttribute("aria-haspopup", entries().length > 1);
    button.setAttribute("aria-label", model.get("label"));
    const symbol = icon(model.get("busy") ? "circle-notch fa-spin" : "download");
    button.replaceChildren(symbol, model.get("label"));
  });
  el.append(button, menu);
}

export default { initialize, ...widget("afbf-inline", render) };
