// A square of levels, one byte a pair, with the sheets named down its side.

function render({ model, el }) {
  const canvas = html("canvas", {
    tabindex: 0, role: "application", "aria-label": "Affinity matrix. Arrows move among the pairs.",
  });
  const size = () => model.get("_matrix").size ?? 0;
  const middleOf = (cell) => cell.map((at) => ((at + 0.5) / size()) * canvas.clientWidth).reverse();
  const spot = new Spotlight(middleOf, (cell) => ask(model, { cell }));
  const names = html("div", { class: "afbf-bands" });
  const legend = html("div", { class: "afbf-key" });
  el.append(html("div", { class: "afbf-canvas" },
    html("div", { class: "afbf-square" }, names, html("div", {}, canvas, spot.ring, spot.tip))), legend);

  const within = (at) => clamp(Math.floor(at), 0, size() - 1);
  canvas.onpointermove = ({ offsetX, offsetY }) =>
    size() && spot.moveTo([offsetY, offsetX].map((at) => within((at / canvas.clientWidth) * size())));
  canvas.onpointerleave = canvas.onblur = () => spot.moveTo(null);
  onKeys(canvas, {
    Arrow: ([right, down]) =>
      size() && spot.moveTo([down, right].map((step, axis) => within((spot.item?.[axis] ?? 0) + step))),
  });

  watch(model, ["_matrix"], () => {
    const { levels, colours = [], words = [], bands = [] } = model.get("_matrix");
    spot.moveTo(null);
    canvas.width = canvas.height = size();
    names.replaceChildren(...bands.map(([name, count]) =>
      html("div", { style: `flex:${count} 1 0`, title: name }, html("span", {}, name))));
    legend.replaceChildren(...words.map((word, level) =>
      html("span", {}, html("i", { style: `background:${colours[level + 1]}` }), word)));
    if (!levels) return;
    const rgba = colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
    const palette = new Uint32Array(Uint8Array.from(rgba.flatMap((rgb) => [...rgb, 255])).buffer);
    const image = new ImageData(size(), size());
    const pixels = new Uint32Array(image.data.buffer);
    for (let at = 0; at < pixels.length; at++) pixels[at] = palette[levels.getUint8(at)];
    canvas.getContext("2d").putImageData(image, 0, 0);
  });
}

export default widget("afbf-matrix", render);
