// A tab gets its own work back after a reload; a new tab gets the browser's latest.
const KEY = "afbf-study";
const OFF = "afbf-study-off";

function render({ model, el }) {
  el.style.display = "none";

  function store() {
    const kept = model.get("enabled") && model.get("kept");
    try {
      for (const storage of [sessionStorage, localStorage]) {
        if (kept) storage.setItem(KEY, kept);
        else storage.removeItem(KEY);
      }
      if (model.get("enabled")) localStorage.removeItem(OFF);
      else localStorage.setItem(OFF, "yes");
    } catch {
      model.send({ event: "refused" });
    }
  }

  let kept = null;
  try {
    if (localStorage.getItem(OFF)) commit(model, { enabled: false });
    else kept = sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  } catch {
    // Storage is blocked: the first change says so.
  }
  model.on("change:kept", store);
  model.on("change:enabled", store);
  // Erasing in one tab erases in all of them.
  const follow = ({ key, newValue }) => key === OFF && commit(model, { enabled: !newValue });
  addEventListener("storage", follow);
  model.send({ event: "mounted", kept });
  return () => removeEventListener("storage", follow);
}

export default { render };
