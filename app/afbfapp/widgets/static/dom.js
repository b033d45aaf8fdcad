// Helpers that stand in front of every widget's own script.

function fill(node, attributes, children) {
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

/** A widget that hears `add_class` and `remove_class`, as anywidget's own views do not. */
const followingClasses = (widget) => ({
  ...widget,
  render(context) {
    const { model, el } = context;
    let given = [];
    watch(model, ["_dom_classes"], () => {
      el.classList.remove(...given);
      given = model.get("_dom_classes");
      el.classList.add(...given);
    });
    return widget.render(context);
  },
});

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
  const id = Math.random().toString(36).slice(2);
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
  container.addEventListener("keydown", (event) => {
    const move = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (!move) return;
    const buttons = [...container.querySelectorAll("button")];
    buttons.at((buttons.indexOf(document.activeElement) + move) % buttons.length).focus();
    event.preventDefault();
  });
}

/** Tab passes a container's buttons in one press, and the arrow keys move among them. */
function oneTabStop(container) {
  const buttons = [...container.querySelectorAll("button")];
  const stopAt = (chosen) => buttons.forEach((button) => (button.tabIndex = button === chosen ? 0 : -1));
  container.addEventListener("focusin", ({ target }) => stopAt(target));
  stopAt(buttons[0]);
  arrowsMoveFocus(container);
}
