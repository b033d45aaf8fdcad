const MOST_EARLIER = 4;
const ZIP_IN_BASE_64 = "UEsD";

// A tab gets its own work back after a reload; a new tab gets the browser's latest.
function render({ model, el }) {
  // What is tried in a lesson must not take the place of one's own work.
  const lesson = document.body.matches(".afbf-lesson") ? location.pathname : "";
  const key = stored(model.get("name") + lesson);
  el.style.display = "none";
  let [own, isRefused] = [null, false];

  function attempt(use) {
    try {
      return use();
    } catch {
      return null;
    }
  }

  function warnOnLeaving() {
    const kept = model.get("enabled") && model.get("kept");
    const isDisplaced = kept && attempt(() => localStorage.getItem(key)) !== kept;
    el.toggleAttribute("data-unkept", Boolean(model.get("at_risk") || isDisplaced));
  }

  const earlier = () => attempt(() => JSON.parse(localStorage.getItem(`${key}-earlier`))) ?? [];

  function showEarlier() {
    if (JSON.stringify(earlier()) === JSON.stringify(model.get("earlier"))) return;
    commit(model, { earlier: earlier() });
  }

  function setAside(kept) {
    const at = new Date().toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const entries = [{ kept, at }, ...earlier().filter((one) => one.kept !== kept)];
    const text = JSON.stringify(entries.slice(0, MOST_EARLIER));
    attempt(() => localStorage.setItem(`${key}-earlier`, text));
    showEarlier();
  }

  function store() {
    if (model.get("kept") === null || !model.get("enabled")) return;
    const wasRefused = isRefused;
    isRefused = !attempt(() => {
      sessionStorage.setItem(key, model.get("kept"));
      // Another tab's later work gives way only to work that is later still.
      const latest = localStorage.getItem(key);
      if (latest === null || latest === own || (model.get("edited") && model.get("kept"))) {
        if (latest && latest !== own) setAside(latest);
        if (model.get("kept")) localStorage.setItem(key, model.get("kept"));
        else localStorage.removeItem(key);
      }
      own = model.get("kept");
      return true;
    });
    if (isRefused && !wasRefused && model.get("kept")) model.send({ event: "refused" });
    warnOnLeaving();
  }

  // The switch holds for every page and every tab.
  function followSwitch() {
    const enabled = !attempt(() => localStorage.getItem(OFF));
    if (enabled !== model.get("enabled")) commit(model, { enabled });
    showEarlier();
    warnOnLeaving();
  }

  function obeySwitch() {
    attempt(() => {
      if (model.get("enabled")) return localStorage.removeItem(OFF);
      const isWork = (name) => name.startsWith(stored("afbf-")) && name !== stored("afbf-secret");
      for (const storage of [sessionStorage, localStorage]) {
        for (const name of Object.keys(storage).filter(isWork)) storage.removeItem(name);
      }
      localStorage.setItem(OFF, "yes");
    });
    model.send({ event: "mounted", kept: null, secret: browserSecret() });
    dispatchEvent(new Event("afbf-switched"));
  }

  // The first release kept a bare study, under no prefix. On a hub it could be any user's.
  function claimBareStudy() {
    const name = model.get("name") + lesson;
    for (const storage of [sessionStorage, localStorage]) {
      const kept = storage.getItem(name);
      if (!kept?.startsWith(ZIP_IN_BASE_64) || storage.getItem(key)) continue;
      storage.setItem(key, kept);
      storage.removeItem(name);
    }
  }

  followSwitch();
  if (model.get("enabled")) {
    if (!model.get("on_hub")) attempt(claimBareStudy);
    own = attempt(() => sessionStorage.getItem(key) || localStorage.getItem(key));
  }
  model.on("change:kept", store);
  model.on("msg:custom", (message) => setAside(message.set_aside));
  model.on("change:enabled", obeySwitch);
  model.on("change:at_risk", warnOnLeaving);
  model.send({ event: "mounted", kept: own, secret: browserSecret() });
  const listening = new AbortController();
  for (const type of ["storage", "afbf-switched"])
    addEventListener(type, followSwitch, { signal: listening.signal });
  return () => listening.abort();
}

export default { render };
