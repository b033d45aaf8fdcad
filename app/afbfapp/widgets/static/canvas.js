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
    const next = channels > 1 ? 1 : 0;
    const rgba = new Uint32Array(image.data.buffer);
    for (let from = 0, to = 0; from < bytes.length; from += channels, to++) {
      const alpha = channels === 4 ? bytes[from + 3] : 255;
      rgba[to] = bytes[from] | (bytes[from + next] << 8) | (bytes[from + 2 * next] << 16) | (alpha << 24);
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    canvas.dataset.frame = ++drawn;
  });
  return canvas;
}
