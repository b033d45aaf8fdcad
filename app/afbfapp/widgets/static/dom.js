// Helpers that stand in front of every widget's own script.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const newId = () => Math.random().toString(36).slice(2);

// Python's bytes may start at any offset of their buffer, so they are copied.
const arrayOf = (Type, view) =>
  view && new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 2.5, 5, 10].find((factor) => power * factor >= rough * 0.999);
}

function roundTicks([low, high], count) {
  const step = roundStep((high - low) / count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, k) => (first + k) * step);
}

function fill(node, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const icon = (name) => html("i", { class: `fa fa-${name}`, "aria-hidden": "true" });

/** Call `draw` now, and whenever one of these traits changes. */
function watch(model, names, draw) {
  for (const name of names) model.on(`change:${name}`, draw);
  draw();
}

/** A script's default export. It hears `add_class` and `remove_class`, as anywidget's views do not. */
const widget = (className, render) => ({
  render({ model, el }) {
    let given = [];
    watch(model, ["_dom_classes"], () => {
      el.classList.remove(...given);
      given = model.get("_dom_classes");
      el.classList.add(className, ...given);
    });
    return render({ model, el });
  },
});

/** Returns what ends the watch, for `render` to return in its turn. */
function onResize(node, draw) {
  const observer = new ResizeObserver(draw);
  observer.observe(node);
  return () => observer.disconnect();
}

/** Keep these keys from the browser and from Jupyter. `Arrow` is all four, and gets [right, down]. */
function onKeys(node, actions) {
  node.addEventListener("keydown", (event) => {
    const way = ARROWS[event.key];
    const act = actions[way ? "Arrow" : event.key];
    if (!act || (!way && (event.ctrlKey || event.metaKey || event.altKey))) return;
    act(way, event);
    event.preventDefault();
    event.stopPropagation();
  });
}

function placeOf({ clientX, clientY }, node) {
  const { left, top } = node.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** A press calls `begin(place, event)`, which may return a gesture: { move(place), end(event) }. */
function onDrag(node, begin, hover) {
  let gesture = null;
  node.addEventListener("pointerdown", (event) => {
    gesture = event.button ? null : begin(placeOf(event, node), event);
    if (gesture) node.setPointerCapture(event.pointerId);
  });
  node.addEventListener("pointermove", (event) => (gesture?.move ?? hover)?.(placeOf(event, node)));
  const end = (event) => {
    gesture?.end?.(event);
    gesture = null;
  };
  fill(node, { onpointerup: end, onlostpointercapture: end });
}

/** `zoom` gets how far the wheel turned, in pixels, and the pointer's place. */
function onWheel(node, zoom) {
  node.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(event.deltaY * (event.deltaMode ? 30 : 1), placeOf(event, node));
  });
}

/** However often the result is called, `draw` runs once before the next paint. */
function oncePerFrame(draw) {
  let pending = 0;
  return () => {
    pending ||= requestAnimationFrame(() => {
      pending = 0;
      draw();
    });
  };
}

/** Let `box.show(text)` rewrite an input at any moment, without disturbing whoever is in it. */
function liveBox(box) {
  box.typing = false;
  box.addEventListener("input", () => { box.typing = true; });
  for (const done of ["blur", "change"]) {
    box.addEventListener(done, () => { box.typing = false; }, { capture: true });
  }
  // A box for numbers drops a decimal comma, and 2,5 would become 25.
  box.addEventListener("beforeinput", (event) => {
    if (box.type !== "number" || !event.data?.includes(",")) return;
    event.preventDefault();
    document.execCommand("insertText", false, event.data.replace(",", "."));
  });
  box.show = (text) => {
    if (box.typing || box.value === String(text)) return;
    box.value = text;
    // A new value drops the selection that Tab made, and the next key would add to the number.
    if (box === document.activeElement) box.select();
  };
  return box;
}

function commit(model, values) {
  for (const [name, value] of Object.entries(values)) model.set(name, value);
  model.save_changes();
}

/** Send a message to Python, and resolve with the answer that carries the same id. */
function ask(model, message, buffers = []) {
  const id = newId();
  return new Promise((resolve) => {
    const listen = (answer) => {
      if (answer.id !== id) return;
      model.off("msg:custom", listen);
      resolve(answer);
    };
    model.on("msg:custom", listen);
    model.send({ ...message, id }, undefined, buffers);
  });
}

/** Open a popover under its button, inside the window. */
function openBelow(popover, button) {
  popover.showPopover();
  const anchor = button.getBoundingClientRect();
  const left = Math.min(anchor.left, innerWidth - popover.offsetWidth - 12);
  const top = Math.min(anchor.bottom + 6, innerHeight - popover.offsetHeight - 12);
  Object.assign(popover.style, { left: `${Math.max(left, 12)}px`, top: `${Math.max(top, 12)}px` });
}

/** Let the arrow keys move the focus among a container's buttons. */
function arrowsMoveFocus(container) {
  const Arrow = ([right, down]) => {
    const buttons = [...container.querySelectorAll("button")];
    buttons.at((buttons.indexOf(document.activeElement) + right + down) % buttons.length).focus();
  };
  onKeys(container, { Arrow });
}

/** Tab passes a container's buttons in one press, and the arrow keys move among them. */
function oneTabStop(container) {
  const buttons = [...container.querySelectorAll("button")];
  const stopAt = (chosen) => buttons.forEach((button) => (button.tabIndex = button === chosen ? 0 : -1));
  container.addEventListener("focusin", ({ target }) => stopAt(target));
  stopAt(buttons[0]);
  arrowsMoveFocus(container);
}

/** Replace a container's children. The focus stays on the button in the same place. */
function refill(container, ...children) {
  const focused = [...container.querySelectorAll("button")].indexOf(document.activeElement);
  container.replaceChildren(...children);
  container.querySelectorAll("button")[focused]?.focus();
}

/** A name in the browser's storage. Servers under different prefixes share an origin, but no name. */
function stored(name) {
  window.afbfBaseUrl ??= JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}").baseUrl ?? "/";
  return window.afbfBaseUrl === "/" ? name : `${window.afbfBaseUrl}#${name}`;
}

// The first release named the switch after the one page that had it.
const OFF = stored("afbf-study-off");

/** What leads to this browser's files on the server; null if it is to keep nothing, or cannot. */
function browserSecret() {
  try {
    if (localStorage.getItem(OFF)) return null;
    const key = stored("afbf-secret");
    if (!localStorage.getItem(key)) {
      localStorage.setItem(key, crypto.getRandomValues(new Uint32Array(4)).join("-"));
    }
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}
