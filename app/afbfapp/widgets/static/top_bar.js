function logo() {
  const petal = (colour, angle, long, short) =>
    svg("ellipse", {
      rx: long, ry: short, transform: `rotate(${angle})`,
      fill: "none", stroke: colour, "stroke-width": 2.2,
    });
  return svg("svg", { viewBox: "-13 -13 26 26", width: 26, height: 26, "aria-hidden": "true" },
    petal("#56b4e9", -35, 12, 5.5), petal("#f08a3c", 55, 8.5, 4));
}

function render({ model, el }) {
  const served = model.get("served");
  const tabs = model.get("pages").map((page) =>
    html("button", { role: "tab", onclick: () => commit(model, { page }) }, page));
  const list = html("nav", { role: "tablist", "aria-label": "Pages" }, ...tabs);
  arrowsMoveFocus(list);
  document.querySelector(".afbf-splash")?.remove();
  el.append(
    html("h1", {}, logo(), html("b", {}, "AFBF"), "Studio"),
    list,
    html("span", { class: "afbf-disclaimer" }, "For research. Not a medical device."),
  );
  if (served) el.append(html("a", { href: "course", target: "_blank" }, icon("book-open"), "Course"));

  watch(model, ["page", "shown"], () => {
    for (const tab of tabs) {
      const chosen = tab.textContent === model.get("page");
      tab.setAttribute("aria-selected", chosen);
      tab.setAttribute("aria-busy", chosen && tab.textContent !== model.get("shown"));
    }
  });

  // The address names the page, so that a bookmark or a reload comes back to it.
  if (served) {
    const secret = browserSecret();
    const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
    const isBack = Boolean(secret) && (isReload || localStorage.getItem(stored("afbf-server")) === served);
    model.send({ secret, is_back: isBack });
    if (secret && !isBack) localStorage.setItem(stored("afbf-server"), served);
    const hashOf = (page) => `#${page.toLowerCase()}`;
    watch(model, ["shown"], () => history.replaceState(null, "", hashOf(model.get("shown"))));
    addEventListener("hashchange", () => {
      const page = model.get("pages").find((one) => hashOf(one) === location.hash.toLowerCase());
      if (page) commit(model, { page });
    });
  }
}

export default widget("afbf-top-bar", render);
