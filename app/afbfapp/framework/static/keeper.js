// A tab gets its own work back after a reload; a new tab gets the browser's latest.
function render({ model, el }) {
  const key = model.get("name");
  const off = `${key}-off`;
  el.style.display = "none";

  function store() {
    const kept = model.get("enabled") && model.get("kept");
    try {
      for (const storage of [sessionStorage, localStorage]) {
        if (kept) storage.setItem(key, kept);
        else storage.removeItem(key);
      }
      if (model.get("enabled")) localStorage.removeItem(off);
      else localStorage.setItem(off, "yes");
    } catch {
      model.send({ event: "refused" });
    }
  }

  let kept = null;
  try {
    if (localStorage.getItem(off)) commit(model, { enabled: false });
    else kept = sessionStorage.getItem(key) ?? localStorage.getItem(key);
  } catch {
    // Storage is blocked: the first change says so.
  }
  model.on("change:kept", store);
  model.on("change:enabled", store);
  // Erasing in one tab erases in all of them.
  const follow = (event) => event.key === off && commit(model, { enabled: !event.newValue });
  addEventListener("storage", follow);
  model.send({ event: "mounted", kept });
  return () => removeEventListener("storage", follow);
}

export default { render };
