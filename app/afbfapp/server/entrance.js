// The address names the page, so that a bookmark or a reload comes back to it.
function render({ model }) {
  model.on("msg:custom", () => {
    const words = "AFBF Studio could not start. The server's terminal says why.";
    document.querySelector(".afbf-splash").replaceChildren(words);
  });
  model.send({ page: location.hash.slice(1) });
  // While the page is being built, fetch the scripts that its plots will need.
  model.widget_manager.loadClass?.("FigureModel", "bqplot", "*").catch(() => {});
}

export default { render };
