// The address names the page, so that a bookmark or a reload comes back to it.
function render({ model }) {
  model.on("msg:custom", () => {
    const words = "AFBF Studio could not start. The server's terminal says why.";
    document.querySelector(".afbf-splash").replaceChildren(words);
  });
  model.send({ page: location.hash.slice(1) });
}

export default { render };
