// Behaviour that the standard widgets lack, and that every page should have.

const shown = (selector) => [...document.querySelectorAll(selector)].filter((el) => el.offsetParent);
const openFolds = () => shown(".afbf-floating > .mod-active");

function closeOtherFolds({ target }) {
  for (const toggle of openFolds()) if (!toggle.parentNode.contains(target)) toggle.click();
}

/** Focus the first control of the next panel, or of the one before, since Tab is a long way round. */
function leavePanel(page, step) {
  const controls = shown('.afbf :is(button, select, input, [tabindex="0"]):not(:disabled, [tabindex="-1"])');
  const panelOf = (control) => control.closest(".afbf-toolbar, .afbf-card");
  const panels = [...new Set(controls.map(panelOf))].filter((panel) => page.contains(panel));
  const next = panels.at((panels.indexOf(panelOf(document.activeElement)) + step) % panels.length);
  const inside = controls.filter((control) => panelOf(control) === next);
  (inside.find((control) => control.matches("canvas, .afbf-tabs .mod-active")) ?? inside[0])?.focus();
}

/** A click anywhere in a page gives it the keys, which would else go to its notebook's cell. */
function takeFocus({ target }) {
  const page = target.closest(".afbf-page") ?? target.closest(".afbf-studio");
  if (page && !page.closest(".afbf-served")) page.tabIndex = -1;
}

/** JupyterLab may still save and run. But X must not cut the cell, nor Ctrl-Z undo its text. */
function keepFromJupyter({ target, key, ctrlKey, metaKey, altKey, shiftKey }) {
  const isJupyters = ctrlKey || metaKey || altKey ? !/^[yz]$/i.test(key) : shiftKey && key === "Enter";
  target.closest(".afbf")?.toggleAttribute("data-lm-suppress-shortcuts", !isJupyters);
  target.closest(".afbf-studio")?.toggleAttribute("data-lm-suppress-shortcuts", !isJupyters);
}

function onKey(event) {
  keepFromJupyter(event);
  if (event.key === "F6") {
    const page = event.target.closest(".afbf-page") ?? shown(".afbf-served .afbf-page")[0];
    if (!page) return;
    leavePanel(page, event.shiftKey ? -1 : 1);
    event.preventDefault();
  }
  if (event.key === "Escape") {
    for (const toggle of openFolds()) {
      toggle.click();
      toggle.focus();
    }
  }
}

/** Screen readers should hear every control's name and state. */
function describe({ target }) {
  const list = target.matches(".afbf select") && target.parentNode;
  if (list && !list.querySelector(".widget-label").textContent.trim()) {
    target.ariaLabel = list.querySelector("[title]")?.title || list.title;
  }
  if (!target.matches(".afbf .widget-toggle-button")) return;
  for (const one of target.parentNode.querySelectorAll(":scope > .widget-toggle-button")) {
    one[one.matches(".afbf-floating > *") ? "ariaExpanded" : "ariaPressed"] = one.matches(".mod-active");
  }
}

/** Nor should they hear an icon's code point. A button makes its icon anew whenever it changes. */
function nameButtons() {
  for (const symbol of document.querySelectorAll(".afbf .jupyter-button > i:not([aria-hidden])")) {
    symbol.setAttribute("aria-hidden", "true");
    const button = symbol.parentNode;
    if (button.matches(".afbf-icon-only")) button.setAttribute("aria-label", button.title);
  }
}

/** A figure or a notice that is written anew would drop the keyboard's focus on the floor. */
function keepFocus() {
  let [focused, holder] = [null, null];
  document.addEventListener("focusin", ({ target }) => {
    [focused, holder] = [target, target.closest(".afbf .widget-html-content")];
  });
  document.addEventListener("pointerdown", () => (holder = null), true);
  return () => {
    if (!holder || focused.isConnected || document.activeElement !== document.body) return;
    holder.querySelector('[tabindex="0"]')?.focus({ preventScroll: true });
  };
}

function render({ model, el }) {
  model.send({ shown: true });
  el.style.display = "none";
  if (window.afbfListening) return;
  window.afbfListening = true;
  for (const act of [closeOtherFolds, takeFocus]) document.addEventListener("pointerdown", act, true);
  document.addEventListener("keyup", (event) => event.key === "Tab" && closeOtherFolds(event));
  // The standard boxes keep their keys from bubbling.
  document.addEventListener("keydown", onKey, true);
  for (const type of ["focusin", "click"]) document.addEventListener(type, describe);
  for (const follow of [oncePerFrame(nameButtons), keepFocus()]) {
    new MutationObserver(follow).observe(document.body, { childList: true, subtree: true });
  }
  nameButtons();
}

export default { render };
