// In pixels. Within `reach` of an edge's marker or of the plot, a press can start a drag, once it has
// moved by `slop`. Within `floor` of zero, a press alone sets no value.
const MOUSE = { reach: 8, slop: 2, floor: 2 };
const FINGER = { reach: 22, slop: 6, floor: 14 };
const LEAST_WIDTH = 0.5; // degrees
const MOST_DOTS = 48; // more would merge into a line

const stepAt = (edges, angle) => {
  const inside = wrapDegrees(angle + 1e-9, edges[0]);
  return clamp(edges.findLastIndex((edge) => edge <= inside), 0, edges.length - 2);
};

/** Both sides of every jump, and enough points between them for the polar view. */
function staircase({ edges, values }) {
  const sides = edges.flatMap((edge) => [wrapDegrees(edge - 1e-4), wrapDegrees(edge + 1e-4)]);
  const x = [...sides, ...Array.from({ length: 91 }, (_, k) => clamp(2 * k - 90, -90, 89.9999))];
  x.sort((a, b) => a - b);
  return { x, y: x.map((angle) => values[stepAt(edges, angle)]) };
}

/** What is being edited: Python's last word, or a draft until Python has answered it. */
class Sketch {
  selected = 0;
  top = 0;
  draft = null;
  dragging = false;

  constructor(model, redraw) {
    Object.assign(this, { model, redraw });
  }

  get shape() {
    return { ...this.model.get("_shape"), ...this.draft };
  }

  get isAnswered() {
    return !this.sent || this.model.get("_answered") === this.sent;
  }

  sync() {
    if (this.waiting && this.isAnswered) this.send();
    if (!this.dragging && this.model.get("_answered") === this.serial) this.draft = null;
    const { values, curve, high, stepped } = this.shape;
    this.selected = Math.min(this.selected, values.length - 1);
    const peak = Math.max(...values, ...curve.y, ...this.model.get("_target").flatMap(({ y }) => y));
    if (high !== null) this.top = Math.ceil(high);
    else if (!this.dragging && (peak > 0.92 * this.top || peak < 0.3 * this.top)) {
      const step = roundStep((1.3 * peak || 1) / 4);
      this.top = step * Math.ceil((1.3 * peak || 1) / step);
    }
    // Steps in hand are drawn from the draft, and the picture needs this frame more.
    if (!(this.dragging && this.draft && stepped)) this.redraw();
  }

  /** One gesture is one step of the undo history. */
  begin() {
    this.gesture = newId();
  }

  propose(change, draft) {
    this.serial = newId();
    this.last = change;
    this.draft = { ...this.draft, ...draft };
    const { serial, gesture } = this;
    this.waiting = { ...change, serial, gesture, done: !this.dragging };
    // Of a drag's moves, only the newest waits for Python's answer to the last.
    if (this.isAnswered || !this.dragging) this.send();
    this.redraw();
  }

  send() {
    const _stroke = this.waiting;
    [this.sent, this.waiting] = [_stroke.serial, null];
    commit(this.model, { _stroke });
  }

  bounded(value) {
    const { low, high } = this.shape;
    return +clamp(value, low, high ?? 1.25 * this.top).toPrecision(3);
  }

  setValue(value) {
    const values = this.shape.values.with(this.selected, value);
    this.propose({ values }, { values });
  }

  /** Set every step that the pointer crossed, however fast it went. */
  paint(from, to, turn) {
    const { edges } = this.shape;
    const values = [...this.shape.values];
    const samples = Math.ceil(Math.abs(turn) * 4) + 1;
    const start = stepAt(edges, from.angle);
    for (let k = 1; k <= samples; k++) {
      const step = stepAt(edges, from.angle + (turn * k) / samples);
      if (step === start && k < samples) continue;
      values[step] = this.bounded(from.value + ((to.value - from.value) * k) / samples);
      this.selected = step;
    }
    this.propose({ values }, { values });
  }

  /** Python may renumber the steps meanwhile, so it moves the edge from where the gesture began. */
  dragEdge(angle) {
    const [edges, edge] = [[...this.shape.edges], this.selected];
    const low = edge ? edges[edge - 1] : edges.at(-2) - 180;
    const wanted = edges[edge] + wrapDegrees(Math.round(2 * angle) / 2 - edges[edge]);
    if (edges[edge + 1] - low < 2 * LEAST_WIDTH) return;
    edges[edge] = clamp(wanted, low + LEAST_WIDTH, edges[edge + 1] - LEAST_WIDTH);
    edges[edges.length - 1] = edges[0] + 180;
    this.propose({ edge, angle: edges[edge] }, { edges, values: this.shape.values });
  }
}

function drawing(view, sketch, layers) {
  const { edges, values, curve, stepped, hasEdges } = sketch.shape;
  const { x, y } = stepped ? staircase(sketch.shape) : curve;
  const [floor, selected] = [x.map(() => 0), sketch.selected];
  const chosen = x.map((angle, k) => (stepAt(edges, angle) === selected ? y[k] : 0));
  const path = (name, d) => svg("path", { class: name, d });
  const dots = values.flatMap((value, k) =>
    values.length > MOST_DOTS && k !== selected ? [] :
      view.places((edges[k] + edges[k + 1]) / 2, value).map(([cx, cy]) =>
        svg("circle", { class: k === selected ? "dot chosen" : "dot", cx, cy, r: view.edgePlace ? 4 : 2.5 })));
  const markers = hasEdges && view.edgePlace && values.length <= MOST_DOTS ? edges.slice(0, -1) : [];
  return [
    ...view.axes(),
    path("area", view.band(x, floor, y)),
    path("area", view.band(x, floor, chosen)),
    path("curve", view.curve(x, y)),
    ...Object.entries(layers).map(([name, curves]) => svg("g", { class: name }, ...curves.flatMap((one) => [
      one.low && path("band", view.band(one.x, one.low, one.high)),
      path(`found ${one.style}`, view.curve(one.x, one.y)),
    ]))),
    ...dots,
    ...markers.map((edge) => path("edge", `M${view.edgePlace(edge)}l4,7h-8Z`)),
  ];
}

/** What stays as it is needs no new style, layout or paint. */
function replaceChanged(parent, nodes) {
  const old = [...parent.childNodes];
  if (old.length !== nodes.length) return parent.replaceChildren(...nodes);
  nodes.forEach((node, k) => node.isEqualNode(old[k]) || old[k].replaceWith(node));
}

function followPointer(canvas, sketch, currentView) {
  function edgeNear([px, py], { reach, floor }) {
    const [view, { edges, hasEdges }] = [currentView(), sketch.shape];
    if (!hasEdges || !view.edgePlace || edges.length > MOST_DOTS + 1) return -1;
    const gaps = edges.slice(0, -1).map(view.edgePlace)
      .map(([x, y]) => (py > y - floor && py < y + reach + 6 ? Math.abs(px - x) : Infinity));
    return Math.min(...gaps) < reach ? gaps.indexOf(Math.min(...gaps)) : -1;
  }
  function painting(start) {
    let previous = currentView().read(...start);
    return (place) => {
      const here = currentView().read(...place);
      sketch.paint(previous, here, currentView().turn(previous.angle, here.angle));
      previous = here;
    };
  }
  /** The edge keeps its distance from the pointer, which may have taken it from the side. */
  function carrying(edge, start) {
    const offset = currentView().edgePlace(sketch.shape.edges[edge])[0] - start[0];
    return ([px, py]) => sketch.dragEdge(currentView().read(px + offset, py).angle);
  }
  function press(start, { pointerType, target }) {
    const [view, hand] = [currentView(), pointerType === "touch" ? FINGER : MOUSE];
    const paints = (place) => view.depth(...place) >= 0 && view.height(...place) >= hand.floor;
    const [edge, isNear] = [edgeNear(start, hand), view.depth(...start) > -hand.reach / 2];
    let follow = null;
    function choose(place) {
      const [across, down] = place.map((at, k) => Math.abs(at - start[k]));
      if (Math.hypot(across, down) < hand.slop) return null;
      if (edge >= 0 && across >= down) return carrying(edge, start);
      return isNear && paints(place) ? painting(place) : null;
    }
    function move(place) {
      follow ??= choose(place);
      follow?.(place);
    }
    function end() {
      sketch.dragging = false;
      if (sketch.last) sketch.propose(sketch.last, {});
      else sketch.redraw();
    }
    Object.assign(sketch, { dragging: true, last: null }).begin();
    if (edge >= 0) sketch.selected = edge;
    else if (paints(start) && !target.matches("text")) follow = painting(start);
    follow?.(start);
    return { move, end };
  }
  onDrag(canvas, press, (place) => canvas.classList.toggle("on-edge", edgeNear(place, MOUSE) >= 0));
}

function followKeys(canvas, sketch) {
  function choose(across) {
    const count = sketch.shape.values.length;
    sketch.selected = (sketch.selected + across + count) % count;
    sketch.redraw();
  }
  function raise(notches, { repeat, shiftKey }) {
    if (!repeat) sketch.begin();
    const notch = roundStep(sketch.top / 100) * (shiftKey ? 10 : 1);
    sketch.setValue(sketch.bounded(sketch.shape.values[sketch.selected] + notches * notch));
  }
  onKeys(canvas, {
    Arrow: ([right, down], event) => (right ? choose(right) : raise(-down, event)),
    PageUp: (_, event) => raise(10, event),
    PageDown: (_, event) => raise(-10, event),
  });
}

function numberBox(label, onNumber) {
  const box = liveBox(html("input", { type: "text", inputmode: "decimal", "aria-label": label }));
  box.addEventListener("change", () => {
    const typed = box.value.trim().replace(",", ".").replace("−", "-");
    const valid = typed !== "" && Number.isFinite(+typed);
    box.setCustomValidity(valid ? "" : `“${box.value}” is not a number.`);
    if (box.reportValidity()) onNumber(+typed);
  });
  return box;
}

function render({ model, el }) {
  const symbol = model.get("symbol");
  const straight = svg("svg", {
    class: "straight", tabindex: 0, role: "slider",
    "aria-label": `${symbol} by direction. Left and right choose a step; up and down move it.`,
  });
  const polar = svg("svg", { class: "polar", "aria-hidden": "true" });
  const [caption, legend] = [html("span"), html("span", { class: "legend" })];
  const views = new Map();
  const sketch = new Sketch(model, oncePerFrame(redraw));
  const typed = (act) => (number) => { sketch.begin(); act(number); };
  const valueBox = numberBox(`${symbol} on this step`, typed((value) => sketch.setValue(value)));
  const edgeBox = numberBox(`Start of this step of ${symbol}, in degrees`,
    typed((angle) => sketch.propose({ edge: sketch.selected, angle }, {})));
  const edgeLabel = html("label", {}, "from", edgeBox, "°");

  function redraw() {
    const layers = { target: model.get("_target"), overlay: model.get("_overlay") };
    for (const [canvas, geometry] of [[straight, straightView], [polar, polarView]]) {
      const { width, height } = canvas.getBoundingClientRect();
      if (!width) return;
      views.set(canvas, geometry(width, height, sketch.top));
    }
    for (const [canvas, view] of views) replaceChanged(canvas, drawing(view, sketch, layers));
    const [{ edges, values, hasEdges }, step] = [sketch.shape, sketch.selected];
    const middle = tidy(+wrapDegrees((edges[step] + edges[step + 1]) / 2).toFixed(1));
    replaceChanged(caption, [new Text(values.length > 1 ? `${symbol}(${middle}°) =` : `${symbol} =`)]);
    valueBox.show(tidy(values[step]));
    edgeBox.show(tidy(+wrapDegrees(edges[step] + 1e-9).toFixed(2)));
    edgeLabel.hidden = !hasEdges;
    fill(straight, { "aria-valuenow": values[step], "aria-valuetext": `${caption.textContent} ${valueBox.value}` });
    replaceChanged(legend, Object.entries(layers).flatMap(([name, curves]) =>
      curves.map(({ label, style }) => html("span", { class: `${name} ${style}` }, label))));
    el.classList.toggle("overlay-stale", model.get("overlay_stale"));
  }

  el.style.setProperty("--tone", model.get("colour"));
  el.append(straight, polar, html("footer", {}, html("label", {}, caption, valueBox), edgeLabel, legend));
  for (const canvas of [straight, polar]) followPointer(canvas, sketch, () => views.get(canvas));
  followKeys(straight, sketch);
  watch(model, ["_shape", "_answered", "_target"], () => sketch.sync());
  watch(model, ["_overlay", "_target", "overlay_stale"], sketch.redraw);
  return onResize(el, redraw);
}

export default widget("afbf-editor", render);
