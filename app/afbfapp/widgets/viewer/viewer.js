// The image viewer: its toolbar, its layers, and its exchanges with Python.

const DETAIL_PAUSE = 120; // milliseconds of stillness before sharper pixels are asked for

const TOOLS = [
  ["move", "Move: drag a region, or drag beside it to pan", "M4 2l9 7-4 .6 2 4-2 1-2-4-3 2.4z"],
  ["rectangle", "Draw a rectangle", "M2.5 3.5h11v9h-11z"],
  ["ellipse", "Draw an ellipse", "M2 8a6 4.5 0 1 0 12 0a6 4.5 0 1 0-12 0"],
  ["free", "Draw a free shape", "M3 5c1-4 5-1 7-2s5 2 3 5 0 6-4 5-3-2-5-2-2-3-1-6z"],
  ["keep", "Brush pixels into the mask", "M2 14l1-4 7-7 3 3-7 7zM11 13h4M13 11v4"],
  ["erase", "Brush pixels out of the mask", "M2 14l1-4 7-7 3 3-7 7zM11 13h4"],
  ["window", "Window and level: drag (or right-drag with any tool)",
    "M8 2a6 6 0 1 0 0 12a6 6 0 1 0 0-12v12M10 3v10M12 4v8"],
];

const KEY_HELP =
  "Image. Arrows move the region, Shift and arrows resize it, Control and arrows pan, " +
  "plus and minus zoom, 0 fits, Enter adds a region, N selects the next, Delete removes it. " +
  "F6 goes to the next panel.";

function iconButton(label, d, onclick) {
  const symbol = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d }));
  return html("button", { title: label, "aria-label": label, onclick }, symbol);
}

const brief = (value) => String(+value.toPrecision(4));

class Viewer {
  redraw = oncePerFrame(() => this.paint());

  constructor(model, root) {
    Object.assign(this, { model, root, camera: new Camera(), window: [0, 1] });
    this.build();
    listenToPointer(this);
    listenToKeys(this);
    const reactions = {
      _picture: () => this.takePicture(),
      _detail: () => (this.detail = this.layer("_detail")),
      _mask: () => (this.mask = this.layer("_mask", maskBitmap)),
      _overlay: () => this.takeOverlay(),
      _regions: () => ({ list: this.regions = [], selected: this.selected } = model.get("_regions")),
      window: () => this.setWindow(...model.get("window")),
      spacing: () => this.takeGeometry(),
      mirrored: () => this.takeGeometry(),
      tool: () => this.takeTool(),
      caption: () => (this.caption.textContent = model.get("caption")),
      active: () => (this.caption.ariaCurrent = model.get("active")),
      opacity: () => {},
    };
    for (const [name, react] of Object.entries(reactions)) {
      react();
      model.on(`change:${name}`, () => (react(), this.redraw()));
    }
  }

  build() {
    this.tools = TOOLS.map(([tool, label, path]) => iconButton(label, path, () => this.setTool(tool)));
    const zooms = [
      iconButton("Zoom out", "M3 8h10", () => this.zoomBy(1 / ZOOM_STEP)),
      iconButton("Zoom in", "M3 8h10M8 3v10", () => this.zoomBy(ZOOM_STEP)),
      iconButton("Fit the image", "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4", () => this.fit()),
    ];
    this.brush = html("input", { type: "range", min: 4, max: 80, value: 18 });
    this.brushLabel = html("label", { class: "afbf-viewer-brush" }, "Brush", this.brush);
    const number = () =>
      liveBox(html("input", { type: "number", step: "any", onchange: () => this.typeWindow() }));
    [this.level, this.width] = [number(), number()];
    this.canvas = html("canvas", { tabindex: 0, "aria-label": KEY_HELP, role: "application" });
    this.caption = html("span", { class: "afbf-viewer-caption" });
    this.legend = html("div", { class: "afbf-viewer-legend" });
    this.readout = html("span", { class: "afbf-viewer-readout" });
    const keys = html("div", { class: "afbf-viewer-keys", "aria-hidden": "true" }, KEY_HELP.slice(7));
    this.stage = html("div", { class: "afbf-viewer-stage" },
      this.canvas, this.caption, this.legend, this.brushLabel, keys);
    const title = "For display only: the estimates use the stored values";
    const bar = html("div", { class: "afbf-viewer-bar", role: "toolbar", "aria-label": "Image tools" },
      ...this.tools, html("span"), ...zooms);
    oneTabStop(bar);
    this.root.append(
      bar,
      this.stage,
      html("div", { class: "afbf-viewer-bar" },
        html("label", { title }, "Level", this.level),
        html("label", { title }, "Window", this.width),
        this.readout),
    );
  }

  // Layers

  layer(name, prepare = (layer) => layer) {
    const sent = this.model.get(name);
    return sent.data ? prepare({ ...sent }) : null;
  }

  takePicture() {
    this.picture = this.layer("_picture");
    this.detail = this.table = null;
    if (!this.picture) return;
    [this.camera.rows, this.camera.columns] = this.picture.shape;
    this.fit();
  }

  takeGeometry() {
    const [perRow = 1, perColumn = 1] = this.model.get("spacing");
    this.camera.aspect = perRow / perColumn;
    this.camera.flip = this.model.get("mirrored") ? -1 : 1;
    if (this.camera.fitted) this.fit();
  }

  takeOverlay() {
    const overlay = (this.overlay = this.layer("_overlay", colourBitmap));
    this.legend.hidden = !overlay;
    if (!overlay) return;
    for (const name of ["values", "angles", "strengths"]) {
      overlay[name] &&= arrayOf(Float32Array, overlay[name]);
    }
    const bar = html("i", { style: `background: linear-gradient(to right, ${overlay.colours})` });
    const ticks = overlay.ticks.map((tick) => html("span", {}, tick));
    this.legend.replaceChildren(overlay.label, bar, html("div", {}, ...ticks));
  }

  takeTool() {
    const tool = this.model.get("tool");
    this.tools.forEach((button, index) => (button.ariaPressed = TOOLS[index][0] === tool));
    this.brushLabel.hidden = tool !== "keep" && tool !== "erase";
  }

  setTool(tool) {
    commit(this.model, { tool });
  }

  get brushRadius() {
    return this.brush.valueAsNumber / this.camera.zoom;
  }

  // Window and level

  setWindow(black, white) {
    this.window = [black, white];
    this.table = null;
    // The level needs as many decimals as the width, however far it lies from zero.
    const decimals = clamp(3 - Math.floor(Math.log10(white - black)), 0, 30);
    this.level.show(+((black + white) / 2).toFixed(decimals));
    this.width.show(brief(white - black));
    this.redraw();
  }

  saveWindow() {
    const [black, white] = this.window;
    commit(this.model, { window: this.window });
    this.model.send({ event: "window", black, white });
  }

  typeWindow() {
    const [level, half] = [this.level.valueAsNumber, this.width.valueAsNumber / 2];
    const usable = Number.isFinite(level + half) && half > 0;
    this.setWindow(...(usable ? [level - half, level + half] : this.window));
    this.saveWindow();
  }

  // Camera

  resize() {
    const { width, height } = this.stage.getBoundingClientRect();
    if (!width || !height) return;
    Object.assign(this.camera, { width, height });
    this.canvas.width = Math.round(width * window.devicePixelRatio);
    this.canvas.height = Math.round(height * window.devicePixelRatio);
    if (this.camera.fitted) this.camera.fit();
    this.cameraMoved();
    this.paint();
  }

  fit() {
    this.camera.fit();
    this.cameraMoved();
  }

  zoomBy(...how) {
    this.camera.zoomBy(...how);
    this.cameraMoved();
  }

  cameraMoved() {
    clearTimeout(this.stillness);
    const ask = () => this.model.send({ event: "look", ...this.camera.visibleBox });
    this.stillness = setTimeout(ask, DETAIL_PAUSE);
    this.redraw();
  }

  // Regions. The one in hand, or just dropped, is where the hand has it, whatever Python last said.

  get shownRegions() {
    const ahead = [this.held, this.dropped];
    return this.regions.map((region) => ahead.find((one) => one?.id === region.id) ?? region);
  }

  get selectedRegion() {
    return this.shownRegions.find((region) => region.id === this.selected);
  }

  // The smallest region under the pointer, so that one inside another can be reached.
  regionAt(screen) {
    const pen = this.canvas.getContext("2d");
    pen.resetTransform();
    return this.shownRegions
      .filter((region) => pen.isPointInPath(screenPath(region, this.camera), ...screen))
      .sort((one, other) => one.width * one.height - other.width * other.height)[0];
  }

  select(id) {
    this.selected = id;
    this.model.send({ event: "select", id });
  }

  selectNext() {
    const index = this.regions.findIndex((region) => region.id === this.selected);
    if (this.regions.length) this.select(this.regions[(index + 1) % this.regions.length].id);
  }

  dragRegion(region) {
    this.held = region;
    if (!this.reported) this.reportDrag();
  }

  // Only the newest move waits for Python's answer to the last.
  async reportDrag() {
    const region = this.held;
    this.reported = region;
    await ask(this.model, { event: "drag", region });
    if (this.reported !== region) return;
    this.reported = null;
    if (this.held !== region) this.reportDrag();
  }

  // The next drag waits for no answer to this one, which a broken connection may have lost.
  async dropRegion(region = this.held) {
    if (!region) return;
    this.held = this.dropped = region;
    [this.regions, this.held, this.reported] = [this.shownRegions, null, null];
    await ask(this.model, { event: "drop", region });
    if (this.dropped === region) this.trustPython();
  }

  // A drag may have been refused, or undone.
  trustPython() {
    [this.regions, this.dropped] = [this.model.get("_regions").list ?? [], null];
    this.redraw();
  }

  addRegion(region) {
    this.model.send({ event: "add", region });
    this.setTool("move");
  }

  removeSelected() {
    if (this.selectedRegion) this.model.send({ event: "remove" });
  }

  clicked([x, y]) {
    const inside = x >= 0 && y >= 0 && x < this.camera.columns && y < this.camera.rows;
    if (inside) this.model.send({ event: "click", x, y });
  }

  finish(how) {
    this.gesture?.[how]?.();
    this.gesture = this.sketch = null;
    this.redraw();
  }

  // Painting

  // Scaling the layers is the costly part, and a drag of a region leaves them as they are.
  paintBackdrop() {
    const { camera, model, picture, overlay, canvas: { width, height } } = this;
    const view = JSON.stringify([camera.transform, width, height, model.get("opacity")]);
    const inputs = [view, picture, this.detail, this.table, this.mask, this.mask?.strokes, overlay];
    if (inputs.every((input, index) => input === this.painted?.[index])) return;
    this.painted = inputs;
    if (this.backdrop?.width !== width || this.backdrop.height !== height) {
      this.backdrop = html("canvas", { width, height });
    }
    const pen = clearedPen(this.backdrop);
    pen.scale(window.devicePixelRatio, window.devicePixelRatio);
    const detail = this.detail?.serial === picture.serial ? [this.detail] : [];
    const enough = detail.some((layer) => covers(layer, camera.visibleBox));
    for (const layer of enough ? detail : [picture, ...detail]) {
      if (layer.table !== this.table) greyBitmap(layer, (layer.table = this.table));
      paintLayer(pen, layer, camera);
    }
    (overlay ? paintHatched : paintLayer)(pen, this.mask, camera);
    paintLayer(pen, overlay, camera, { opacity: model.get("opacity"), smooth: overlay?.smooth });
    if (overlay?.angles) paintStrokes(pen, overlay, camera);
  }

  paint() {
    const { camera, model, overlay } = this;
    const pen = clearedPen(this.canvas);
    if (!this.picture) return;
    this.table ??= greyTable(this.picture.range, this.window);
    this.paintBackdrop();
    pen.drawImage(this.backdrop, 0, 0);
    pen.scale(window.devicePixelRatio, window.devicePixelRatio);
    for (const region of this.shownRegions) {
      paintRegion(pen, region, camera, { selected: region.id === this.selected, onMap: overlay });
    }
    if (this.sketch) paintRegion(pen, this.sketch, camera);
    if (this.pointer && !this.brushLabel.hidden) {
      const ring = new Path2D();
      ring.arc(...this.pointer.screen, this.brush.valueAsNumber, 0, 2 * Math.PI);
      outlined(pen, ring, "white", 1);
    }
    paintScaleBar(pen, camera, model.get("spacing")[1]);
    // Even the same words would have the page laid out again.
    if (this.readout.textContent !== this.describe()) this.readout.textContent = this.describe();
    this.canvas.dataset.transform = JSON.stringify(camera.transform);
  }

  /** A width and a height: in millimetres, if the pixels' size is known. */
  sides(width, height) {
    const [down, across] = this.model.get("spacing");
    if (!across) return `${width} × ${height} px`;
    return `${+(width * across).toPrecision(3)} × ${+(height * down).toPrecision(3)} mm`;
  }

  describe() {
    const { camera, overlay } = this;
    const zoom = `${Math.round(100 * camera.zoom)} %`;
    const box = this.sketch ?? this.held;
    if (box) return `${this.sides(box.width, box.height)} · ${zoom}`;
    const [x, y] = this.pointer?.image ?? [-1, -1];
    if (cellAt(this.picture, x, y) < 0) {
      return `${this.sides(camera.columns, camera.rows)} · ${zoom}`;
    }
    const value = overlay?.values[cellAt(overlay, x, y)];
    const mapped = Number.isFinite(value) ? `map ${+value.toPrecision(3)} · ` : "";
    return `${mapped}x ${Math.floor(x)}, y ${Math.floor(y)} · ${zoom}`;
  }
}

function render({ model, el }) {
  const viewer = new Viewer(model, el);
  return onResize(viewer.stage, () => viewer.resize());
}

export default widget("afbf-viewer", render);
