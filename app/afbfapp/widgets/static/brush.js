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
    stroke = { gesture: Math.random().toString(36).slice(2), points: [place] };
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
  const follow = (event) => moveTo(event.offsetX / canvas.offsetWidth, event.offsetY / canvas.offsetHeight);

  fill(canvas, {
    onpointerdown(event) {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      follow(event);
      lower();
    },
    onpointermove: follow,
    onlostpointercapture: lift,
    onfocus: placeRing,
    onblur: lift,
    onkeyup: ({ key }) => key === " " && lift(),
    onkeydown(event) {
      const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (way) moveTo(...place.map((at, k) => Math.min(Math.max(at + KEY_STEP * way[k], 0), 1)));
      else if (event.key === " ") lower();
      else return;
      event.preventDefault();
      event.stopPropagation();
    },
  }, []);
  watch(model, ["radius"], () => {
    el.classList.toggle("afbf-painting", model.get("radius") > 0);
    canvas.tabIndex = model.get("radius") ? 0 : -1;
    placeRing();
  });
  el.classList.add("afbf-picture");
  el.append(canvas, ring);
}

export default { render };
