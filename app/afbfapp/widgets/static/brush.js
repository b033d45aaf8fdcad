const KEY_STEP = 0.025; // of the picture's side
const LEAST_MOVE = 0.008;

function render({ model, el }) {
  const canvas = pictureCanvas(model);
  const ring = html("div", { class: "afbf-brush" });
  let stroke = null;
  let place = [0.5, 0.5];

  function placeRing() {
    const size = 2 * model.get("radius") * canvas.offsetWidth;
    Object.assign(ring.style, {
      width: `${size}px`, height: `${size}px`,
      left: `${canvas.offsetLeft + place[0] * canvas.offsetWidth}px`,
      top: `${canvas.offsetTop + place[1] * canvas.offsetHeight}px`,
    });
  }
  const report = (done) => commit(model, { _stroke: { ...stroke, points: [...stroke.points], done } });
  function lower() {
    if (stroke || !model.get("radius")) return;
    stroke = { gesture: newId(), points: [place] };
    report(false);
  }
  function lift() {
    if (stroke) report(true);
    stroke = null;
  }
  function moveTo(x, y) {
    place = [x, y];
    placeRing();
    const last = stroke?.points.at(-1);
    if (!last || Math.hypot(x - last[0], y - last[1]) < LEAST_MOVE) return;
    stroke.points.push(place);
    report(false);
  }
  const move = ([left, top]) => moveTo(left / canvas.offsetWidth, top / canvas.offsetHeight);
  function press(start) {
    move(start);
    lower();
    return { move, end: lift };
  }

  onDrag(canvas, press, move);
  onKeys(canvas, {
    Arrow: (way) => moveTo(...place.map((at, k) => clamp(at + KEY_STEP * way[k], 0, 1))),
    " ": lower,
  });
  fill(canvas, { onfocus: placeRing, onblur: lift, onkeyup: ({ key }) => key === " " && lift() });
  watch(model, ["radius"], () => {
    el.classList.toggle("afbf-painting", model.get("radius") > 0);
    canvas.tabIndex = model.get("radius") ? 0 : -1;
    placeRing();
  });
  el.append(canvas, ring);
}

export default widget("afbf-picture", render);
