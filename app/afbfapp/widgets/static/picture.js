function render({ model, el }) {
  el.append(pictureCanvas(model));
}

export default widget("afbf-picture", render);
