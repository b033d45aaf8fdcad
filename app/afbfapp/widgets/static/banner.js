const INFO_MILLISECONDS = 6000;
const ICONS = { error: "exclamation-circle", warning: "exclamation-triangle", info: "info-circle" };

function render({ model, el }) {
  const dismiss = () => commit(model, { text: "" });
  let timer;
  watch(model, ["text", "kind", "answers"], () => {
    const [text, kind] = [model.get("text"), model.get("kind")];
    clearTimeout(timer);
    const hasFocus = el.parentNode?.contains(document.activeElement);
    el.replaceChildren();
    if (!text) return;
    el.append(html("div", { class: `afbf-${kind}`, role: kind === "info" ? "status" : "alert" },
      icon(ICONS[kind]),
      html("p", {}, text),
      ...model.get("answers").map((answer) =>
        html("button", { class: "afbf-button", onclick: () => model.send({ answer }) }, answer)),
      html("button", { "aria-label": "Dismiss", onclick: dismiss }, icon("times"))));
    // Whoever asked by keyboard can answer so.
    if (hasFocus) el.querySelector(".afbf-button")?.focus();
    if (kind === "info") timer = setTimeout(dismiss, INFO_MILLISECONDS);
  });
  const onKey = (event) => event.key === "Escape" && model.get("text") && dismiss();
  document.addEventListener("keydown", onKey, true);
  return () => document.removeEventListener("keydown", onKey, true);
}

export default widget("afbf-banner", render);
