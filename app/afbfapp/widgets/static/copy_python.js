async function copy(listing) {
  try {
    await navigator.clipboard.writeText(listing.textContent);
    return true;
  } catch {
    // A shared server speaks plain HTTP, where browsers offer no clipboard object.
    getSelection().selectAllChildren(listing);
    return document.execCommand("copy");
  }
}

function render({ model, el }) {
  const [status, listing] = [html("p", { role: "status" }), html("pre", { tabindex: 0 })];
  const popover = html("div", { class: "afbf-popover afbf-code", popover: "auto" }, status, listing);
  const button = html("button", {
    class: "afbf-button", "aria-label": "Copy as Python", title: "Copy the lines that reproduce what is shown",
    onclick: async () => {
      listing.textContent = (await ask(model, {})).code;
      status.textContent = "Copying…";
      openBelow(popover, button);
      status.textContent = (await copy(listing)) ? "Copied to the clipboard" : "Select and copy:";
    },
  }, icon("code"), html("span", {}, html("span", { class: "afbf-if-wide" }, "Copy as "), "Python"));
  el.append(button, popover);
}

export default widget("afbf-inline", render);
