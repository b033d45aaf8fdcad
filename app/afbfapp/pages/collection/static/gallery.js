function greyCanvas({ width, grey }) {
  if (!grey) return html("div", { class: "afbf-no-picture" }, icon("image"));
  const bytes = new Uint8Array(grey.buffer, grey.byteOffset, grey.byteLength);
  const image = new ImageData(width, bytes.length / width);
  bytes.forEach((level, at) => image.data.set([level, level, level, 255], 4 * at));
  const canvas = html("canvas", { width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function render({ model, el }) {
  arrowsMoveFocus(el);
  watch(model, ["_items"], () => {
    el.replaceChildren(...model.get("_items").map((item, index) => html("button", {
      title: item.help, tabindex: index ? -1 : 0, "data-tone": item.tone,
      onclick: () => model.send({ index }),
    }, greyCanvas(item), html("b", {}, item.title), html("span", {}, item.detail))));
  });
}

export default widget("afbf-strip", render);
