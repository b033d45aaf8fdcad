function render({ model, el }) {
  const button = ({ source, title, detail, help, tone }, index) =>
    html("button", { title: help || title, tabindex: index ? -1 : 0, "data-tone": tone, onclick: () => model.send({ index }) },
      source ? html("img", { src: source, alt: "" }) : html("div", { class: "afbf-no-picture" }, icon("image")),
      html("b", {}, title),
      html("span", {}, detail));
  fill(el, { role: "toolbar", "aria-label": model.get("label") });
  arrowsMoveFocus(el);
  watch(model, ["_items"], () => refill(el, ...model.get("_items").map(button)));
  watch(model, ["_items", "selected"], () => {
    if (model.get("selected") === null) return;
    for (const one of el.children) one.ariaPressed = one.title === model.get("selected");
  });
}

export default widget("afbf-gallery", render);
