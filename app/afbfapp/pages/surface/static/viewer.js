// The three panes, and the camera that they share.

// Purple and green stay apart for colour-blind eyes, and are the colours of neither β nor τ.
const SCALE = ["#5d3a9b", "#f6f6f4", "#00835f"];
const PANES = [
  { title: "Observed", mesh: "observed", colours: Array(3).fill("#e9dcc8"), relief: 1 },
  { title: "Reference", mesh: "recovered", colours: Array(3).fill("#ccd6e2"), relief: 1 },
  { title: "Displacement", mesh: "recovered", colours: SCALE, relief: 0.45 },
];
const START_ZOOM = 0.9;
const KEY_TURN = Math.PI / 18;

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
const product = (a, b) => a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));

/** Turn about the screen's vertical, then about its horizontal. */
function turned(turn, right, down) {
  const [c, s, C, S] = [Math.cos(right), Math.sin(right), Math.cos(down), Math.sin(down)];
  return product(product([[1, 0, 0], [0, C, -S], [0, S, C]], [[c, 0, s], [0, 1, 0], [-s, 0, c]]), turn);
}

/** The broad side of the shape, with z up if it can be: a hemisphere is then seen from its side. */
function firstTurn(thinnest) {
  const along = [
    [[0, -1, 0], [0, 0, 1], [-1, 0, 0]],
    [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
  ];
  return turned(along[thinnest], 0.2, 0.2);
}

function render({ model, el }) {
  const canvas = html("canvas");
  const ends = [html("span"), html("span")];
  const bar = html("i", { style: `background: linear-gradient(90deg, ${SCALE})` });
  const legend = html("div", { class: "afbf-mesh-legend" }, ends[0], bar, ends[1]);
  const panes = PANES.map(({ title }, k) =>
    html(
      "div",
      { class: "afbf-mesh-pane", "data-pane": title },
      html("button", { title: "Show this one large", onclick: () => enlarge(k) }, title),
      title === "Displacement" && legend,
    ),
  );
  const tool = (name, label, onclick) => html("button", { title: label, "aria-label": label, onclick }, icon(name));
  const tools = html(
    "div",
    { class: "afbf-mesh-tools" },
    tool("home", "Reset the view (0)", reset),
    tool("camera", "Save this view as a picture", savePicture),
  );
  const label = "The surface in three dimensions. Arrow keys turn it; + and − zoom; 0 resets.";
  const stage = html("div", { class: "afbf-mesh-stage", tabindex: 0, role: "group", "aria-label": label }, canvas, ...panes, tools);
  el.append(stage);

  let scene = createScene(canvas);
  let turn, zoom;
  if (!scene) panes[0].append(html("p", {}, "This browser has no WebGL, so the surface cannot be shown. The estimates still work."));

  function paint() {
    const outer = stage.getBoundingClientRect();
    if (!scene || !outer.width) return;
    const pixels = (length) => Math.round(length * devicePixelRatio);
    const size = { width: pixels(outer.width), height: pixels(outer.height) };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    scene.clear();
    PANES.forEach(({ mesh, colours, relief }, k) => {
      const { left, bottom, width, height } = panes[k].getBoundingClientRect();
      const box = [left - outer.left, outer.bottom - bottom, width, height].map(pixels);
      scene.draw(mesh, box, { turn, zoom, colours: colours.map(rgb), relief });
    });
  }
  const redraw = oncePerFrame(paint);

  function reset() {
    [turn, zoom] = [firstTurn(model.get("_shape").thinnest), START_ZOOM];
    redraw();
  }
  function turnBy(right, down) {
    turn = turned(turn, right, down);
    redraw();
  }
  function zoomBy(factor) {
    zoom = clamp(zoom * factor, 0.3, 20);
    redraw();
  }
  function enlarge(chosen) {
    panes.forEach((pane, k) => pane.classList.toggle("afbf-large", k === chosen));
    redraw();
  }
  function savePicture() {
    html("a", { href: canvas.toDataURL("image/png"), download: "surface.png" }).click();
  }

  // Traits that change together are announced one by one, so each loader reads what it needs anew.
  function loadObserved() {
    scene?.setMesh("observed", arrayOf(Float32Array, model.get("_observed")));
    redraw();
  }
  function loadRecovered() {
    const { positions, values, ends: labels, zoom: enlarged } = model.get("_recovered");
    scene?.setMesh("recovered", arrayOf(Float32Array, positions), arrayOf(Float32Array, values));
    legend.hidden = !positions;
    for (const pane of panes.slice(1)) {
      pane.firstChild.textContent = pane.dataset.pane + (enlarged > 1 ? `, enlarged ${enlarged}×` : "");
    }
    labels?.forEach((text, k) => (ends[k].textContent = text));
    redraw();
  }
  function loadAll() {
    scene?.setFaces(arrayOf(Uint32Array, model.get("_shape").faces));
    loadObserved();
    loadRecovered();
  }
  watch(model, ["_shape"], () => (loadAll(), reset()));
  model.on("change:_observed", loadObserved);
  model.on("change:_recovered", loadRecovered);
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => ((scene = createScene(canvas)), loadAll()));

  onDrag(stage, (last, { target }) => {
    function move(place) {
      const perPixel = 4 / (stage.clientHeight * Math.max(zoom, 1));
      turnBy((place[0] - last[0]) * perPixel, (place[1] - last[1]) * perPixel);
      last = place;
    }
    return target.closest("button") ? null : { move };
  });
  onWheel(stage, (pixels) => zoomBy(Math.exp(-pixels / 600)));
  onKeys(stage, {
    Arrow: ([right, down]) => turnBy(KEY_TURN * right, KEY_TURN * down),
    "+": () => zoomBy(1.25),
    "=": () => zoomBy(1.25),
    "-": () => zoomBy(0.8),
    0: reset,
  });
  enlarge(0);
  return onResize(stage, redraw);
}

export default widget("afbf-mesh-viewer", render);
