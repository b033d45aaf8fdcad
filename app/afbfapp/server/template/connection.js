(() => {
  const config = () =>
    JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  const base = document.body.dataset.baseUrl.replace(/voila\/$/, "");
  const cookie = new RegExp(`(?:^|; )_xsrf${base.slice(0, -1).replace(/\W/g, "-")}=([^;]*)`);
  const xsrf = () => document.cookie.match(cookie)?.[1] ?? "";
  const tell = (notice, isSo) => document.querySelector(notice).toggleAttribute("hidden", !isSo);

  const path = location.pathname.replace(/course\/[^/]+$/, "");
  tell(".afbf-misplaced", decodeURI(path) !== decodeURI(base));

  // Behind a proxy, only the browser knows the origin that its WebSocket will come from.
  fetch(`${base}api/origin`, {
    method: "POST",
    headers: { "X-XSRFToken": xsrf() },
    referrerPolicy: "same-origin",
  }).catch(() => null);

  // Voilà tries again and again, and says nothing.
  let [failures, hasOpened] = [0, false];
  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      this.addEventListener("error", () => tell(".afbf-no-socket", !hasOpened && ++failures > 1));
      this.addEventListener("open", () => {
        hasOpened = true;
        tell(".afbf-no-socket", false);
      });
    }
  };

  // Widgets whose kernel is gone, or out of reach, look alive and do nothing: say when that happens.
  let unheard = 0;
  setInterval(async () => {
    const { kernelId } = config();
    if (!kernelId) return;
    const answer = await fetch(`${base}api/kernels/${kernelId}`).catch(() => null);
    const kernel = answer?.ok && (await answer.json());
    unheard = kernel?.connections || !document.querySelector(".afbf") ? 0 : unheard + 1;
    tell(".afbf-lost", !kernel || unheard > 1);
    if (!kernel) tell(".afbf-no-socket", false);
  }, 10000);

  // Voilà ends the kernel at this event, even if the visitor then chooses to stay.
  addEventListener("beforeunload", (event) => {
    event.stopImmediatePropagation();
    if (document.querySelector("[data-unkept]")) event.preventDefault();
  });
  addEventListener("pagehide", () => {
    if (!config().kernelId) return;
    const form = new FormData();
    form.append("_xsrf", xsrf());
    navigator.sendBeacon(`${base}voila/api/shutdown/${config().kernelId}`, form);
  });
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
})();
