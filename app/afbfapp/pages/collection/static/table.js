// Only the rows in view exist. Python sorts and formats them, a block at a time.

const ROW_HEIGHT = 26;
const BLOCK = 100;

function render({ model, el }) {
  const head = html("div", { class: "afbf-grid-head", role: "row" });
  const body = html("div", { class: "afbf-grid-body", role: "rowgroup" });
  const grid = html("div", {
    class: "afbf-grid", role: "grid", tabindex: 0,
    "aria-label": "Results. Arrows move, Shift extends the selection, Enter opens the image.",
  }, head, body);
  el.append(grid);
  arrowsMoveFocus(head);

  let [blocks, shown] = [new Map(), new Map()];
  let [cursor, anchor, sorted] = [-1, 0, ""];
  const state = () => model.get("_state");
  const rowAt = (source, index) => source.get(Math.floor(index / BLOCK))?.[index % BLOCK];

  async function fetchBlock(block) {
    const own = blocks;
    own.set(block, null);
    own.set(block, (await ask(model, { action: "rows", start: block * BLOCK, count: BLOCK })).rows);
    if (own === blocks) draw();
  }

  function draw() {
    const first = Math.max(Math.floor(grid.scrollTop / ROW_HEIGHT) - 5, 0);
    const last = Math.min(first + Math.ceil(grid.clientHeight / ROW_HEIGHT) + 10, state().count);
    const rows = [];
    for (let index = first; index < last; index++) {
      if (!blocks.has(Math.floor(index / BLOCK))) fetchBlock(Math.floor(index / BLOCK));
      // Until the new rows come the old ones stay, so that nothing blinks.
      const row = rowAt(blocks, index) ?? rowAt(shown, index);
      if (!row) continue;
      rows.push(html("div", {
        role: "row", "aria-rowindex": index + 2, "aria-selected": `${row.selected}`, "data-index": index,
        "data-excluded": row.excluded,
        class: index === cursor ? "afbf-cursor" : null, style: `top:${index * ROW_HEIGHT}px`,
      }, ...row.cells.map((text, column) => html("span", {
        role: "gridcell", title: text, class: state().columns[column]?.numeric ? "afbf-numeric" : null,
      }, column ? text : html("a", { title: `Open ${text}` }, text)))));
    }
    body.replaceChildren(...rows);
  }

  function moveTo(index, { shiftKey, ctrlKey, metaKey }) {
    cursor = Math.max(Math.min(index, state().count - 1), 0);
    if (!shiftKey) anchor = cursor;
    const mode = ctrlKey || metaKey ? "toggle" : "replace";
    model.send({ action: "select", mode, start: Math.min(anchor, cursor), stop: Math.max(anchor, cursor) + 1 });
    const lowest = (cursor + 1) * ROW_HEIGHT + head.offsetHeight - grid.clientHeight;
    grid.scrollTop = Math.min(Math.max(grid.scrollTop, lowest), cursor * ROW_HEIGHT);
  }

  body.onpointerdown = (event) => {
    const row = event.target.closest("[data-index]");
    if (!row || event.button) return;
    if (event.target.matches("a")) model.send({ action: "open", index: +row.dataset.index });
    else moveTo(+row.dataset.index, event);
  };
  grid.onkeydown = (event) => {
    if (event.target !== grid) return;
    const page = Math.floor(grid.clientHeight / ROW_HEIGHT) - 2;
    const move = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[event.key];
    if (move) moveTo(cursor + move, { shiftKey: event.shiftKey });
    else if (event.key === "Enter" && cursor >= 0) model.send({ action: "open", index: cursor });
    else if (event.key === "Escape") model.send({ action: "select", mode: "replace", start: 0, stop: 0 });
    else return;
    event.preventDefault();
  };
  grid.onscroll = draw;

  watch(model, ["_state"], () => {
    const { columns, count, sort, descending, reveal } = state();
    const heading = JSON.stringify([columns, sort, descending]);
    if (heading !== sorted) {
      refill(head, ...columns.map(({ name, label, help, numeric }, column) => html("span", {
        role: "columnheader", class: numeric ? "afbf-numeric" : null,
        "aria-sort": name === sort ? (descending ? "descending" : "ascending") : null,
      }, html("button", {
        title: help || label, tabindex: column ? -1 : 0, onclick: () => model.send({ action: "sort", name }),
      }, label))));
      [sorted, cursor, grid.scrollTop] = [heading, -1, 0];
    }
    grid.style.setProperty("--columns", columns.map(({ width }) => `${width}px`).join(" "));
    grid.setAttribute("aria-rowcount", count + 1);
    body.style.height = `${count * ROW_HEIGHT}px`;
    if (reveal != null) [grid.scrollTop, cursor] = [reveal * ROW_HEIGHT, -1];
    if ([...blocks.values()].some(Boolean)) shown = blocks;
    blocks = new Map();
    draw();
  });
  return onResize(grid, draw);
}

export default widget("afbf-rows", render);
