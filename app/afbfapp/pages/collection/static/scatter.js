// A scatter plot on a canvas: an element for each point would be too slow at 10,000 of them.

const MARGIN = { left: 54, right: 12, top: 8, bottom: 38 };
const REACH = 9; // pixels within which the pointer is on a point
const DRAG = 4; // pixels that tell a drag from a click

function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) for (const value of list) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const room = 0.05 * (high - low) || 0.05 * Math.abs(high) || 0.5;
  return [low - room, high + room];
}

class Plot {
  constructor(canvas) {
    Object.assign(this, { canvas, x: [], y: [], chosen: [], data: {} });
  }

  load(data) {
    const [x = [], y = []] = [arrayOf(Float64Array, data.x), arrayOf(Float64Array, data.y)];
    Object.assign(this, { data, x, y, shades: arrayOf(Uint8Array, data.shades) });
    this.crosses = arrayOf(Uint8Array, data.crosses) ?? [];
    this.bars = arrayOf(Float64Array, data.bars) ?? []; // each point's low and high end
    this.fit();
  }

  fit() {
    const both = this.data.diagonal && extent(this.x, this.y);
    const marked = (axis) => (this.data.marker ? [this.data.marker[axis]] : []);
    this.ranges = [both || extent(this.x, marked(0)), both || extent(this.y, marked(1), this.bars.filter(Number.isFinite))];
  }

  zoom(factor, [left, top]) {
    const shares = [(left - MARGIN.left) / this.width, 1 - (top - MARGIN.top) / this.height];
    const zoomed = this.ranges.map(([low, high], axis) => {
      const fixed = low + shares[axis] * (high - low);
      return [fixed - (fixed - low) * factor, fixed + (high - fixed) * factor];
    });
    if (zoomed.every(([low, high]) => high - low > 1e-7 * Math.abs(high) + 1e-30)) this.ranges = zoomed;
    const [low, high] = extent(this.x, this.data.diagonal ? this.y : []);
    if (this.ranges[0][1] - this.ranges[0][0] >= high - low) this.fit();
  }

  left(x) {
    const [low, high] = this.ranges[0];
    return MARGIN.left + ((x - low) / (high - low)) * this.width;
  }

  top(y) {
    const [low, high] = this.ranges[1];
    return MARGIN.top + ((high - y) / (high - low)) * this.height;
  }

  place(point) {
    return [this.left(this.x[point]), this.top(this.y[point])];
  }

  /** The visible point of least cost, given its offset from a place; null if every cost is infinite. */
  best([left, top], cost) {
    let [found, least] = [null, Infinity];
    for (let point = 0; point < this.x.length; point++) {
      const [x, y] = this.place(point);
      if (x < MARGIN.left || x > MARGIN.left + this.width) continue;
      if (y < MARGIN.top || y > MARGIN.top + this.height) continue;
      const price = cost(x - left, y - top, point);
      if (price < least) [found, least] = [point, price];
    }
    return found;
  }

  where(test) {
    return Uint32Array.from(this.x.keys()).filter(test);
  }

  draw() {
    const { clientWidth, clientHeight } = this.canvas;
    this.width = clientWidth - MARGIN.left - MARGIN.right;
    this.height = clientHeight - MARGIN.top - MARGIN.bottom;
    if (this.width < 1 || this.height < 1) return;
    this.canvas.width = clientWidth * devicePixelRatio;
    this.canvas.height = clientHeight * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(this.canvas);
    const themed = (name) => style.getPropertyValue(`--afbf-${name}`);
    this.drawAxes(pen, themed);
    pen.beginPath();
    pen.rect(MARGIN.left, MARGIN.top, this.width, this.height);
    pen.clip();
    this.drawPoints(pen, themed);
    Object.assign(this.canvas.dataset, { points: this.x.length, selected: this.chosen.length });
  }

  drawAxes(pen, themed) {
    const [right, bottom] = [MARGIN.left + this.width, MARGIN.top + this.height];
    const written = (value) => `${+value.toPrecision(8)}`.replace("-", "−");
    Object.assign(pen, { fillStyle: themed("grid"), font: `10.5px ${themed("font")}` });
    const across = roundTicks(this.ranges[0], Math.max(this.width / 70, 3));
    const up = roundTicks(this.ranges[1], Math.max(this.height / 45, 3));
    for (const x of across) pen.fillRect(Math.round(this.left(x)), MARGIN.top, 1, this.height);
    for (const y of up) pen.fillRect(MARGIN.left, Math.round(this.top(y)), this.width, 1);
    Object.assign(pen, { fillStyle: themed("muted"), textAlign: "right", textBaseline: "middle" });
    for (const y of up) pen.fillText(written(y), MARGIN.left - 6, this.top(y), 34);
    pen.textAlign = "center";
    for (const x of across) pen.fillText(written(x), this.left(x), bottom + 11);
    pen.font = `11.5px ${themed("font")}`;
    pen.fillText(this.data.x_label ?? "", (MARGIN.left + right) / 2, bottom + 29);
    pen.rotate(-Math.PI / 2);
    pen.fillText(this.data.y_label ?? "", -(MARGIN.top + bottom) / 2, 7);
    pen.rotate(Math.PI / 2);
  }

  drawPoints(pen, themed) {
    if (this.data.diagonal) {
      pen.beginPath();
      for (const end of this.ranges[0]) pen.lineTo(this.left(end), this.top(end));
      pen.strokeStyle = themed("faint");
      pen.stroke();
    }
    pen.globalAlpha = this.chosen.length ? 0.15 : 0.45;
    for (let point = 0; 2 * point < this.bars.length; point++) {
      const [bottom, top] = [this.top(this.bars[2 * point]), this.top(this.bars[2 * point + 1])];
      pen.fillStyle = this.data.colours[this.shades[point]];
      pen.fillRect(this.left(this.x[point]) - 0.75, top, 1.5, bottom - top);
    }
    const radius = clamp(60 / Math.sqrt(this.x.length), 1.8, 5);
    const cross = ([left, top]) => {
      pen.beginPath();
      for (const tilt of [-1, 1]) {
        pen.moveTo(left - 4, top - 4 * tilt);
        pen.lineTo(left + 4, top + 4 * tilt);
      }
      pen.stroke();
    };
    const dot = (point, outlined) => {
      if (this.crosses[point]) return cross(this.place(point));
      pen.fillStyle = this.data.colours[this.shades[point]];
      pen.beginPath();
      pen.arc(...this.place(point), radius, 0, 2 * Math.PI);
      pen.fill();
      if (outlined) pen.stroke();
    };
    Object.assign(pen, { globalAlpha: this.chosen.length ? 0.22 : 0.8, strokeStyle: themed("ink") });
    for (let point = 0; point < this.x.length; point++) dot(point, false);
    pen.globalAlpha = 1;
    for (const point of this.chosen) if (point < this.x.length) dot(point, this.chosen.length < 300);
    if (!this.data.marker) return;
    const [left, top] = [this.left(this.data.marker[0]), this.top(this.data.marker[1])];
    pen.beginPath();
    for (const [dx, dy] of [[0, -9], [9, 0], [0, 9], [-9, 0]]) pen.lineTo(left + dx, top + dy);
    pen.closePath();
    Object.assign(pen, { fillStyle: "white", lineWidth: 1.5 });
    pen.fill();
    pen.stroke();
  }
}

function legendOf({ legend = [], ramp, colours, marker, crosses }, selectShade) {
  const swatch = (background) => html("i", { style: `background:${background}` });
  const excluded = crosses ? [html("span", {}, "✕ excluded")] : [];
  if (ramp) {
    const stops = colours.slice(0, -1).join(",");
    return [html("span", { class: "afbf-ramp" }, ramp[0], swatch(`linear-gradient(90deg,${stops})`), ramp[1]), ...excluded];
  }
  return [
    ...legend.map((name, shade) =>
      html("button", { title: `Select ${name}`, onclick: () => selectShade(shade) }, swatch(colours[shade]), name)),
    ...(marker ? [html("span", { class: "afbf-marker" }, swatch("white"), "unknown")] : []),
    ...excluded,
  ];
}

function render({ model, el }) {
  const canvas = html("canvas", {
    tabindex: 0, role: "application",
    "aria-label": "Scatter plot. Arrows move among the points, Enter opens one, Space selects it, Escape clears.",
  });
  const plot = new Plot(canvas);
  const spot = new Spotlight((point) => plot.place(point), (point) => ask(model, { action: "describe", point }));
  const [lasso, legend] = [html("div", { class: "afbf-lasso", hidden: "" }), html("div", { class: "afbf-key" })];
  el.append(html("div", { class: "afbf-canvas" }, canvas, lasso, spot.ring, spot.tip), legend);

  const redraw = oncePerFrame(() => plot.draw());
  const open = (point) => model.send({ action: "open", point });
  const select = (points, mode) => model.send({ action: "select", mode }, undefined, [points.buffer]);
  const toggle = (point) => select(Uint32Array.of(point), "toggle");
  const near = (at) => plot.best(at, (dx, dy) => (Math.hypot(dx, dy) < REACH ? Math.hypot(dx, dy) : Infinity));

  function press(start) {
    let [xs, ys] = [[], []]; // the lasso's edges
    function move(place) {
      const [left, top] = start.map((at, axis) => Math.min(at, place[axis]));
      const [width, height] = start.map((at, axis) => Math.abs(at - place[axis]));
      if (lasso.hidden && Math.max(width, height) < DRAG) return;
      spot.moveTo(null);
      [xs, ys, lasso.hidden] = [[left, left + width], [top, top + height], false];
      lasso.style.cssText = `left:${left}px;top:${top}px;width:${width}px;height:${height}px`;
    }
    function isInside(point) {
      const [x, y] = plot.place(point);
      return xs[0] <= x && x <= xs[1] && ys[0] <= y && y <= ys[1];
    }
    function end({ shiftKey }) {
      const clicked = lasso.hidden ? near(start) : null;
      lasso.hidden = true;
      if (clicked !== null) (shiftKey ? toggle : open)(clicked);
      else select(plot.where(isInside), shiftKey ? "add" : "replace");
    }
    return { move, end };
  }

  const here = () => (spot.item === null ? [canvas.clientWidth / 2, canvas.clientHeight / 2] : plot.place(spot.item));
  function zoom(factor, at = here()) {
    plot.zoom(factor, at);
    spot.moveTo(null);
    redraw();
  }
  function step([right, down]) {
    const next = plot.best(here(), (dx, dy) => {
      const [ahead, aside] = [dx * right + dy * down, dx * down - dy * right];
      return ahead > 0 || spot.item === null ? Math.abs(ahead) + 2 * Math.abs(aside) : Infinity;
    });
    spot.moveTo(next ?? spot.item);
  }

  onDrag(canvas, press, (place) => spot.moveTo(near(place)));
  onWheel(canvas, (pixels, place) => zoom(Math.exp(pixels / 500), place));
  onKeys(canvas, {
    Arrow: step,
    Enter: () => spot.item !== null && open(spot.item),
    " ": () => spot.item !== null && toggle(spot.item),
    Escape: () => select(new Uint32Array(), "replace"),
    "+": () => zoom(0.7),
    "-": () => zoom(1 / 0.7),
  });
  canvas.onpointerleave = canvas.onblur = () => spot.moveTo(null);

  watch(model, ["_points"], () => {
    plot.load(model.get("_points"));
    const selectShade = (shade) => select(plot.where((point) => plot.shades[point] === shade), "replace");
    legend.replaceChildren(...legendOf(plot.data, selectShade));
    spot.moveTo(null);
    redraw();
  });
  watch(model, ["_chosen"], () => {
    plot.chosen = arrayOf(Uint32Array, model.get("_chosen").points) ?? [];
    redraw();
  });
  return onResize(canvas, redraw);
}

export default widget("afbf-scatter", render);
