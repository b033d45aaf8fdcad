// A square of levels, one byte a pair, with the sheets named down its side.

function render({ model, el }) {
  const canvas = html("canvas", {
    tabindex: 0, role: "application", "aria-label": "Affinity matrix. Arrows move among the pairs.",
  });
  const tip = html("div", { class: "afbf-tip", hidden: "", "aria-live": "polite" });
  const mark = html("div", { class: "afbf-ring", hidden: "" });
  const names = html("div", { class: "afbf-bands" });
  const legend = html("div", { class: "afbf-key" });
  el.append(html("div", { class: "afbf-canvas" },
    html("div", { class: "afbf-square" }, names, html("div", {}, canvas, mark, tip))), legend);

  let cell = null;
  const size = () => model.get("_matrix").size ?? 0;

  async function pointAt(next) {
    if (`${next}` === `${cell}`) return;
    cell = next;
    tip.hidden = true;
    mark.hidden = !next;
    if (!next) return;
    const [top, left] = next.map((at) => ((at + 0.5) / size()) * canvas.clientWidth);
    Object.assign(mark.style, { left: `${left}px`, top: `${top}px` });
    await new Promise((resolve) => setTimeout(resolve, 60));
    const answer = cell === next && (await ask(model, { cell }));
    if (cell !== next || !answer) return;
    Object.assign(tip, { textContent: answer.text, hidden: false });
    placeTip(tip, left, top);
  }

  const within = (at) => Math.max(Math.min(Math.floor(at), size() - 1), 0);
  canvas.onpointermove = ({ offsetX, offsetY }) =>
    size() && pointAt([offsetY, offsetX].map((at) => within((at / canvas.clientWidth) * size())));
  canvas.onpointerleave = canvas.onblur = () => pointAt(null);
  canvas.onkeydown = (event) => {
    const way = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
    if (!way || !size()) return;
    event.preventDefault();
    pointAt(way.map((step, axis) => within((cell?.[axis] ?? 0) + step)));
  };

  watch(model, ["_matrix"], () => {
    const { levels, colours = [], words = [], bands = [] } = model.get("_matrix");
    pointAt(null);
    canvas.width = canvas.height = canvas.dataset.size = size();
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
