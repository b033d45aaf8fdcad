(() => {
  const config = () =>
    JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");

  // Widgets whose kernel is gone, or out of reach, look alive and do nothing: say when that happens.
  let unheard = 0;
  setInterval(async () => {
    const { baseUrl, kernelId } = config();
    if (!kernelId) return;
    const answer = await fetch(`${baseUrl}api/kernels/${kernelId}`).catch(() => null);
    const kernel = answer?.ok && (await answer.json());
    unheard = kernel?.connections || !document.querySelector(".afbf") ? 0 : unheard + 1;
    document.querySelector(".afbf-lost").hidden = Boolean(kernel) && unheard < 2;
  }, 10000);

  // Voilà ends the kernel at this event, even if the visitor then chooses to stay.
  addEventListener("beforeunload", (event) => {
    event.stopImmediatePropagation();
    if (document.querySelector("[data-unkept]")) event.preventDefault();
  });
  addEventListener("pagehide", () => {
    const form = new FormData();
    form.append("_xsrf", document.cookie.match(/\b_xsrf=([^;]*)/)?.[1] ?? "");
    navigator.sendBeacon(`${config().baseUrl}voila/api/shutdown/${config().kernelId}`, form);
  });
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
})();
