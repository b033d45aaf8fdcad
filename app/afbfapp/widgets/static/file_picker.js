// Well under the 10 MiB at which a default Jupyter server silently drops a message.
const PIECE_BYTES = 4 * 2 ** 20;

async function upload(model, files, report) {
  const accepted = async (message, buffers) => (await ask(model, message, buffers)).accepted;
  const total = files.reduce((sum, file) => sum + file.size, 0);
  let sent = 0;
  if (!(await accepted({ step: "begin", files: files.map(({ name, size }) => ({ name, size })) }))) {
    return;
  }
  for (const [index, file] of files.entries()) {
    for (let start = 0; start < file.size; start += PIECE_BYTES) {
      const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
      if (!(await accepted({ step: "piece", index }, [piece]))) return;
      report((sent += piece.byteLength) / total);
    }
  }
  await accepted({ step: "end" });
}

function render({ model, el }) {
  const caption = html("span", {}, model.get("label"));
  let sending = false;

  async function send(files) {
    if (sending || !files.length) return;
    sending = true;
    el.toggleAttribute("data-unkept", true);
    try {
      await upload(model, model.get("multiple") ? files : files.slice(0, 1), (share) => {
        caption.textContent = `Uploading ${Math.round(100 * share)} %`;
      });
    } catch {
      await ask(model, { step: "unreadable" });
    }
    sending = false;
    el.toggleAttribute("data-unkept", false);
    caption.textContent = model.get("label");
    input.value = "";
  }

  const input = html("input", {
    type: "file", hidden: "", accept: model.get("accept") || null, multiple: model.get("multiple"),
    onchange: () => send([...input.files]),
  });
  const button = html("button", {
    class: "afbf-button", title: "Choose a file, or drop it on this button",
    onclick: () => input.click(),
    ondragover: (event) => { event.preventDefault(); button.classList.add("afbf-drop"); },
    ondragleave: () => button.classList.remove("afbf-drop"),
    ondrop: (event) => {
      event.preventDefault();
      button.classList.remove("afbf-drop");
      send([...event.dataTransfer.files]);
    },
  }, icon("folder-open"), caption);
  el.append(input, button);

  if (!model.get("placeholder")) return;
  el.append(liveBox(html("input", {
    type: "text", placeholder: model.get("placeholder"), spellcheck: "false",
    "aria-label": "Path on the server",
    onkeydown: ({ key, target }) => key === "Enter" && ask(model, { step: "path", path: target.value }),
  })));
}

export default widget("afbf-file-picker", render);
