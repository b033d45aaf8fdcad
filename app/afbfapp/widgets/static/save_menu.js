// Once per model, not per view, or a page shown twice would save each file twice.
function initialize({ model }) {
  model.on("msg:custom", ({ name }, buffers) => {
    const href = URL.createObjectURL(new Blob(buffers));
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

function render({ model, el }) {
  const menu = html("div", { class: "afbf-popover afbf-menu", popover: "auto", role: "menu" });
  const button = html("button", { class: "afbf-button" });
  const entries = () => model.get("entries");
  button.addEventListener("click", () => {
    if (entries().length === 1) return model.send({ entry: entries()[0] });
    const choose = (entry) => { menu.hidePopover(); button.focus(); model.send({ entry }); };
    menu.replaceChildren(...entries().map((entry) =>
      html("button", { role: "menuitem", onclick: () => choose(entry) }, entry)));
    openBelow(menu, button);
    menu.firstChild.focus();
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
