function render({ model, el }) {
  fill(el, { role: "toolbar", "aria-label": model.get("label") });
  arrowsMoveFocus(el);
  watch(model, ["_pictures", "selected"], () => {
    const pictures = Object.entries(model.get("_pictures"));
    // Buttons are kept while their names are, so that the focus stays where it is.
    if (pictures.map(([name]) => name).join() !== [...el.children].map((b) => b.title).join()) {
      el.replaceChildren(...pictures.map(([name], index) =>
        html("button", { title: name, tabindex: index ? -1 : 0, onclick: () => model.send({ name }) },
          html("img", { alt: "" }), html("span", {}, name))));
    }
    pictures.forEach(([name, source], index) => {
      el.children[index].firstChild.src = source;
      el.children[index].setAttribute("aria-pressed", name === model.get("selected"));
    });
  });
}

export default widget("afbf-gallery", render);
