function fromGreys(bytes, rgba) {
  for (let at = 0; at < rgba.length; at++) rgba[at] = 0xff000000 | (bytes[at] * 0x010101);
}

function fromColours(bytes, rgba) {
  for (let at = 0, from = 0; at < rgba.length; at++, from += 3) {
    rgba[at] = 0xff000000 | bytes[from] | (bytes[from + 1] << 8) | (bytes[from + 2] << 16);
  }
}

/** Keep a canvas filled with the model's frame: grey, RGB or RGBA bytes. */
function pictureCanvas(model) {
  const canvas = html("canvas", { role: "img", "aria-label": model.get("label") });
  let [drawn, image] = [0, null];
  watch(model, ["_frame"], () => {
    const { width, height, data } = model.get("_frame");
    canvas.style.visibility = data ? "" : "hidden";
    if (!data) return;
    // A new image for each frame would keep the garbage collector busy.
    if (image?.width !== width || image.height !== height) {
      image = new ImageData(width, height);
      Object.assign(canvas, { width, height }).style.setProperty("--aspect", width / height);
    }
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    const channels = bytes.length / (width * height);
    const rgba = new Uint32Array(image.data.buffer);
    if (channels === 4) image.data.set(bytes);
    else (channels === 3 ? fromColours : fromGreys)(bytes, rgba);
    canvas.getContext("2d").putImageData(image, 0, 0);
    canvas.dataset.frame = ++drawn;
  });
  return canvas;
}
