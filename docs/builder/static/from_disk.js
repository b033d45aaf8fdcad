// A page that is opened from disk may neither fetch another file nor offer one as a download.
if (location.protocol === "file:") {
  // biome-ignore lint/correctness/noUndeclaredVariables: Sphinx declares it.
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
  addEventListener("DOMContentLoaded", () => {
    const copy = document.querySelector("[data-notebook]");
    if (!copy) return;
    const link = document.querySelector(".download-lesson a");
    link.download = link.href.split("/").pop();
    link.href = `data:application/x-ipynb+json;base64,${copy.dataset.notebook}`;
  });
}
