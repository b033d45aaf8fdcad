function render({ model, el }) {
  el.classList.add("afbf-picture");
  el.append(pictureCanvas(model));
}

export default { render };
