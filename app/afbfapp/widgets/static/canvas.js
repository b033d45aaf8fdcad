/** Keep a canvas filled with the model's frame: grey, RGB or RGBA bytes. */
function pictureCanvas(model) {
  const canvas = html("canvas", { role: "img", "aria-label": model.get("label") });
  let drawn = 0;
  watch(model, ["_frame"], () => {
    const { width, height, data } = model.get("_frame");
    canvas.style.visibility = data ? "" : "hidden";
    if (!data) return;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    const channels = bytes.length / (width * height);
    const next = channels > 1 ? 1 : 0;
    const image = new ImageData(width, height);
    const rgba = image.data;
    for (let from = 0, to = 0; from < bytes.length; from += channels, to += 4) {
      rgba[to] = bytes[from];
      rgba[to + 1] = bytes[from + next];
      rgba[to + 2] = bytes[from + 2 * next];
      rgba[to + 3] = channels === 4 ? bytes[from + 3] : 255;
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    canvas.style.setProperty("--aspect", width / height);
    canvas.dataset.frame = ++drawn;
  });
  return canvas;
}
