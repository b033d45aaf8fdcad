const STEPS = { undo: "Undo (Ctrl+Z)", redo: "Redo (Ctrl+Y)" };

function render({ model, el }) {
  el.classList.add("afbf-history");
  for (const [step, title] of Object.entries(STEPS)) {
    const look = { class: "afbf-button afbf-icon-only", title, "aria-label": title.split(" ")[0] };
    const button = html("button", { ...look, onclick: () => model.send({ step }) }, icon(step));
    watch(model, [`can_${step}`], () =>
      button.toggleAttribute("disabled", !model.get(`can_${step}`)),
    );
    el.append(button);
  }

  function onKey(event) {
    const { target, shiftKey } = event;
    const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
    // Text that is being typed has an undo of its own.
    const isTyping =
      target.typing ?? target.matches("textarea, input[type=text], input[type=number]");
    if ((key !== "z" && key !== "y") || isTyping || !el.offsetParent) return;
    // In a notebook these keys are Jupyter's, unless the focus is inside this page or its studio.
    const scope = target.closest(".afbf-page") ?? target.closest(".afbf, .afbf-served");
    if (!scope?.contains(el)) return;
    model.send({ step: key === "y" || shiftKey ? "redo" : "undo" });
    event.preventDefault();
    event.stopImmediatePropagation();
  }
  // The standard widgets keep their keys from bubbling.
  document.addEventListener("keydown", onKey, true);
  return () => document.removeEventListener("keydown", onKey, true);
}

export default { render };
