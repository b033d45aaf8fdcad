// Behaviour that the standard widgets lack, and that every page should have.

const shown = (selector) => [...document.querySelectorAll(selector)].filter((el) => el.offsetParent);
const openFolds = () => shown(".afbf-floating > .mod-active");

function closeOtherFolds({ target }) {
  for (const toggle of openFolds()) if (!toggle.parentNode.contains(target)) toggle.click();
}

function onKey(event) {
  if (event.key === "Escape") {
    for (const toggle of openFolds()) {
      toggle.click();
      toggle.focus();
    }
  }
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if ((key !== "z" && key !== "y") || event.target.closest("input, textarea, [contenteditable]")) return;
  // In a notebook these keys are Jupyter's, unless the focus is inside a page.
  if (!event.target.closest(".afbf, .afbf-served")) return;
  const scope = event.target.closest(".afbf-page") ?? document.body;
  const name = key === "y" || event.shiftKey ? "redo" : "undo";
  const button = shown(`.afbf .fa-${name}`).find((symbol) => scope.contains(symbol))?.parentNode;
  if (!button) return;
  button.click();
  event.preventDefault();
}

/** Screen readers should hear every control's name and state, and no icon's code point. */
function describe({ target }) {
  const control = target.closest(".afbf .widget-inline-hbox");
  const label = control?.querySelector(".widget-label")?.textContent.trim();
  const name = label || control?.querySelector("[title]")?.title || control?.title;
  const unnamed = label ? ".noUi-handle, .widget-readout" : "select, input[type=number], .noUi-handle";
  if (name && target.matches(unnamed)) target.setAttribute("aria-label", name);
  if (!target.matches(".afbf .jupyter-button")) return;
  target.querySelector("i")?.setAttribute("aria-hidden", "true");
  const state = target.matches(".afbf-floating > *, .afbf-fold > *") ? "aria-expanded" : "aria-pressed";
  if (target.matches(".widget-toggle-button")) target.setAttribute(state, target.matches(".mod-active"));
}

function render({ model, el }) {
  model.send({ shown: true });
  el.style.display = "none";
  if (window.afbfListening) return;
  window.afbfListening = true;
  document.addEventListener("pointerdown", closeOtherFolds, true);
  document.addEventListener("keyup", (event) => event.key === "Tab" && closeOtherFolds(event));
  document.addEventListener("keydown", onKey);
  for (const type of ["focusin", "click"]) document.addEventListener(type, describe);
}

export default { render };
