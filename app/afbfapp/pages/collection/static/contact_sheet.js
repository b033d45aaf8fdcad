// Only the tiles in view exist. Python describes them, and sends each picture once.

const LEAST_WIDTH = 150;
const CAPTION = 36;
const MOST_PICTURES = 600;

function drawing({ boxes }, picture) {
  if (!picture?.source) return html("div", { class: "afbf-no-picture" }, picture?.problem ?? "");
  const [width, height] = picture.size;
  const rectangle = ({ box: [x, y, across, down], kind, row, picked }) =>
    svg("rect", {
      x,
      y,
      width: across,
      height: down,
      "data-kind": kind,
      "data-row": row,
      "data-picked": picked,
    });
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" },
    svg("image", { href: picture.source, width, height, preserveAspectRatio: "none" }),
    picture.outline ? svg("path", { d: picture.outline }) : null,
    ...boxes.map(rectangle),
  );
}

function contentOf(tile, picture) {
  const sign = tile.sign && html("i", { class: "afbf-mark", role: "img", "aria-label": "warning" });
  const detail = tile.excluded ? `Excluded: ${tile.detail}` : tile.detail;
  return [drawing(tile, picture), html("b", {}, sign || null, tile.name), html("span", {}, detail)];
}

/** The popover that asks for a reason: typed, or one of the recent and usual ones. */
function reasonMenu(exclude) {
  const input = html("input", {
    type: "text",
    placeholder: "Type a reason",
    "aria-label": "Reason",
    maxlength: 200,
  });
  const list = html("div", { role: "menu" });
  const menu = html(
    "div",
    { class: "afbf-popover afbf-menu afbf-reasons", popover: "auto" },
    input,
    list,
  );
  const choose = (reason) => {
    menu.hidePopover();
    input.value = reason;
    exclude(reason);
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter" && input.value.trim()) choose(input.value);
    else if (event.key === "ArrowDown") list.firstChild.focus();
    else return;
    event.preventDefault();
  };
  arrowsMoveFocus(list);
  menu.openWith = (reasons, button) => {
    list.replaceChildren(
      ...reasons.map((reason) =>
        html("button", { role: "menuitem", onclick: () => choose(reason) }, reason),
      ),
    );
    openBelow(menu, button);
    input.focus();
    input.select();
  };
  return menu;
}

function render({ model, el }) {
  const state = () => model.get("_state");
  const body = html("div", { class: "afbf-tiles" });
  const sheet = html(
    "div",
    {
      class: "afbf-sheet-scroll",
      role: "listbox",
      tabindex: 0,
      "aria-multiselectable": "true",
      "aria-label":
        "Contact sheet. Arrows select, Shift extends, X excludes, I includes, Enter opens, B puts back.",
    },
    body,
  );
  const [pictures, nodes, prefix] = [new Map(), new Map(), newId()];
  let [cursor, anchor, columns, pitch] = [-1, 0, 1, 1];
  let [isAsking, isDue, isAway] = [false, false, false];

  const act = (action, more) => {
    model.send({ action, ...more });
    sheet.focus();
    isAway = action === "open";
  };
  const menu = reasonMenu((reason) => act("exclude", { reason }));
  const button = (symbol, label, title, onclick) =>
    html("button", { class: "afbf-button", title, onclick }, icon(symbol), label);
  const askReason = () =>
    (state().chosen || cursor >= 0) && menu.openWith(state().reasons, exclude);
  const exclude = button(
    "ban",
    "Exclude…",
    "Leave the selected rows out of every study (X)",
    askReason,
  );
  const include = button("check", "Include", "Take the selected rows back in (I)", () =>
    act("include"),
  );
  const open = button(
    "arrows-alt",
    "Move in Analyze",
    "Open it there, to move or resize it (Enter)",
    () => act("open"),
  );
  const putBack = button("undo", "Put back", "Return a moved row to where the run put it (B)", () =>
    act("put back"),
  );
  const chosen = html("span", { class: "afbf-note", role: "status" });
  const key = html(
    "div",
    { class: "afbf-key" },
    ...Object.entries({ own: "region", moved: "moved", excluded: "excluded", mask: "mask" }).map(
      ([kind, word]) => html("span", {}, html("i", { "data-kind": kind }), word),
    ),
  );
  el.append(
    html("div", { class: "afbf-sheet-bar" }, exclude, include, open, putBack, chosen, key),
    sheet,
    menu,
  );

  function layOut() {
    columns = Math.max(Math.floor(sheet.clientWidth / LEAST_WIDTH), 1);
    pitch = Math.floor(sheet.clientWidth / columns) + CAPTION;
    body.style.cssText = `height:${Math.ceil(state().count / columns) * pitch}px;--side:${pitch - CAPTION}px`;
    for (const [index, node] of nodes) {
      node.style.translate = `${(index % columns) * (pitch - CAPTION)}px ${Math.floor(index / columns) * pitch}px`;
      node.classList.toggle("afbf-cursor", index === cursor);
    }
    sheet.setAttribute("aria-activedescendant", nodes.has(cursor) ? prefix + cursor : "");
  }

  function draw(start, tiles) {
    for (const [index, node] of nodes) {
      if (index >= start && index < start + tiles.length) continue;
      node.remove();
      nodes.delete(index);
    }
    tiles.forEach(({ selected, ...tile }, offset) => {
      const [index, picture] = [start + offset, pictures.get(tile.picture)];
      if (!nodes.has(index))
        nodes.set(index, html("div", { role: "option", id: prefix + index, "data-index": index }));
      const node = nodes.get(index);
      const drawn = JSON.stringify([tile, picture?.done]);
      // A tile that is left alone does not blink, and hears the second click of two.
      if (node.drawn !== drawn) node.replaceChildren(...contentOf(tile, picture));
      node.drawn = drawn;
      fill(node, {
        title: tile.help,
        "aria-selected": `${selected}`,
        "aria-posinset": index + 1,
        "aria-setsize": state().count,
        "data-excluded": `${tile.excluded}`,
        "data-done": `${Boolean(picture?.done)}`,
      });
      if (!node.parentNode)
        body.insertBefore(
          node,
          [...body.children].find((one) => +one.dataset.index > index) ?? null,
        );
    });
    layOut();
  }

  /** One question is under way at a time, so a quick scroll asks for little but where it ends. */
  async function refresh() {
    isDue = true;
    if (isAsking || !sheet.clientWidth) return;
    [isAsking, isDue] = [true, false];
    layOut();
    if (pictures.size > MOST_PICTURES) pictures.clear();
    const start = Math.floor(sheet.scrollTop / pitch) * columns;
    const count = (Math.ceil(sheet.clientHeight / pitch) + 1) * columns;
    const have = Object.fromEntries([...pictures].map(([name, { done }]) => [name, done]));
    const answer = await ask(model, { action: "tiles", start, count, have });
    for (const [name, picture] of Object.entries(answer.pictures ?? {}))
      pictures.set(name, picture);
    draw(start, answer.tiles ?? []);
    isAsking = false;
    if (isDue) refresh();
  }

  function reveal() {
    const top = Math.floor(cursor / columns) * pitch;
    sheet.scrollTop = Math.min(Math.max(sheet.scrollTop, top + pitch - sheet.clientHeight), top);
  }

  function moveTo(index, { shiftKey, ctrlKey, metaKey }, row) {
    cursor = clamp(index, 0, Math.max(state().count - 1, 0));
    if (!shiftKey) anchor = cursor;
    const mode = ctrlKey || metaKey ? "toggle" : "replace";
    model.send({
      action: "select",
      mode,
      row,
      start: Math.min(anchor, cursor),
      stop: Math.max(anchor, cursor) + 1,
    });
    layOut();
  }

  function select(stop) {
    cursor = -1;
    model.send({ action: "select", mode: "replace", start: 0, stop });
  }

  body.onpointerdown = (event) => {
    const [tile, row] = [event.target.closest("[data-index]"), event.target.dataset.row];
    if (tile && !event.button)
      moveTo(+tile.dataset.index, event, row && !event.shiftKey ? +row : undefined);
  };
  body.ondblclick = () => act("open");
  sheet.onkeydown = (event) => {
    const isCommand = event.ctrlKey || event.metaKey || event.altKey;
    const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const page = columns * Math.max(Math.floor(sheet.clientHeight / pitch), 1);
    const move = {
      ArrowRight: 1,
      ArrowLeft: -1,
      ArrowDown: columns,
      ArrowUp: -columns,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
    }[name];
    const command = isCommand
      ? { a: () => select(state().count) }[name]
      : {
          x: askReason,
          Delete: askReason,
          i: () => act("include"),
          b: () => act("put back"),
          Enter: () => act("open"),
          Escape: () => select(0),
        }[name];
    if (move && !isCommand) {
      moveTo(cursor < 0 && move < Infinity ? 0 : cursor + move, { shiftKey: event.shiftKey });
      reveal();
    } else if (command) command();
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  sheet.onscroll = refresh;

  watch(model, ["_state"], () => {
    const { count, chosen: rows, first, can_include, can_open, can_put_back } = state();
    [exclude.disabled, include.disabled, putBack.disabled] = [!rows, !can_include, !can_put_back];
    Object.assign(open, { disabled: !rows, hidden: !can_open });
    const hint = count
      ? "Select a picture by a click or the arrow keys."
      : "No row is of this kind.";
    chosen.textContent = rows
      ? `${rows.toLocaleString("en")} ${rows > 1 ? "rows" : "row"} selected`
      : hint;
    cursor = Math.min(cursor, count - 1);
    layOut();
    if (state().reveal && first != null) {
      cursor = anchor = first;
      requestAnimationFrame(() => {
        layOut();
        reveal();
      });
    }
    refresh();
  });
  model.on("change:_pictures_read", refresh);
  return onResize(sheet, () => {
    // Back from Analyze, the keys work at once.
    if (isAway && sheet.clientWidth) sheet.focus();
    isAway &&= !sheet.clientWidth;
    refresh();
  });
}

export default widget("afbf-sheet", render);
