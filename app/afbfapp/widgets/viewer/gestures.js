// What the pointer and the keyboard do. A gesture is { move(point, event), end() }.

const CLICK_SLACK = 3; // screen pixels that the pointer may stray during a click
const LASSO_STEP = 4; // screen pixels between the corners of a free shape
const MAX_CORNERS = 400;
const ZOOM_STEP = 1.4;

function panGesture(viewer, start) {
  let last = start.screen;
  return {
    move({ screen }) {
      viewer.camera.pan(screen[0] - last[0], screen[1] - last[1]);
      last = screen;
      viewer.cameraMoved();
    },
    click: () => viewer.clicked(start.image),
  };
}

// Sideways widens the window; downwards darkens the picture.
function windowGesture(viewer, start) {
  const [black, white] = viewer.window;
  return {
    move({ screen }) {
      const width = (white - black) * Math.exp((screen[0] - start.screen[0]) / 200);
      const level = (black + white) / 2 + ((white - black) * (screen[1] - start.screen[1])) / 300;
      viewer.setWindow(level - width / 2, level + width / 2);
    },
    end: () => viewer.saveWindow(),
  };
}

function editGesture(viewer, start, region, handle) {
  const wasSelected = region.id === viewer.selected;
  viewer.select(region.id);
  return {
    move({ image }) {
      const [right, down] = [image[0] - start.image[0], image[1] - start.image[1]];
      viewer.dragRegion(
        handle
          ? stretched(region, handle, image, viewer.camera)
          : moved(region, right, down, viewer.camera),
      );
    },
    end: () => viewer.dropRegion(),
    click: () => wasSelected && !handle && viewer.clicked(start.image),
    cancel: () => viewer.dropRegion(region),
  };
}

function drawGesture(viewer, start, kind) {
  let trail = [start];
  return {
    move(point) {
      const [left, top] = trail.at(-1).screen;
      if (Math.hypot(point.screen[0] - left, point.screen[1] - top) >= LASSO_STEP) trail.push(point);
      if (trail.length > MAX_CORNERS) trail = trail.filter((_, index) => index % 2 === 0);
      const shape =
        kind === "free"
          ? freeShape(trail.map(({ image }) => image), viewer.camera)
          : boxAround([start.image, point.image], viewer.camera);
      viewer.sketch = { kind, colour: "white", ...shape };
    },
    end: () => viewer.addRegion(viewer.sketch),
  };
}

function brushGesture(viewer, start, keep) {
  const points = [start.image];
  const radius = viewer.brushRadius;
  const move = ({ image }) => {
    if (viewer.mask) brushOnto(viewer.mask, points.at(-1), image, radius, keep);
    points.push(image);
  };
  const end = () => viewer.model.send({ event: "brush", points, radius, keep });
  move(start);
  return { move, end, click: end, cancel: end };
}

// What a press at this point would start, and the cursor that announces it.
function intent(viewer, point, event) {
  const tool = viewer.model.get("tool");
  if (event.buttons & 2 || tool === "window") return ["ns-resize", windowGesture];
  if (event.buttons & 4) return ["grab", panGesture];
  if (tool === "keep" || tool === "erase") return ["none", brushGesture, tool === "keep"];
  if (tool !== "move") return ["crosshair", drawGesture, tool];
  const selected = viewer.selectedRegion;
  const handle = selected && handleAt(selected, ...point.screen, viewer.camera);
  if (handle) {
    const [u, v] = [(handle[0] - 0.5) * viewer.camera.flip, handle[1] - 0.5];
    const way = u === 0 ? "ns" : v === 0 ? "ew" : u * v > 0 ? "nwse" : "nesw";
    return [`${way}-resize`, editGesture, selected, handle];
  }
  const region = viewer.regionAt(point.screen);
  return region ? ["move", editGesture, region] : ["grab", panGesture];
}

function listenToPointer(viewer) {
  const { canvas } = viewer;
  let start = null;
  let dragged = false;
  const locate = (event) => {
    const screen = placeOf(event, canvas);
    return { screen, image: viewer.camera.toImage(...screen) };
  };
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    [start, dragged] = [locate(event), false];
    viewer.model.send({ event: "focus" });
    const [, begin, ...details] = intent(viewer, start, event);
    viewer.gesture = begin(viewer, start, ...details);
    viewer.redraw();
  });
  canvas.addEventListener("pointermove", (event) => {
    const point = (viewer.pointer = locate(event));
    if (viewer.gesture) {
      const [left, top] = start.screen;
      dragged ||= Math.hypot(point.screen[0] - left, point.screen[1] - top) > CLICK_SLACK;
      if (dragged) viewer.gesture.move(point);
    } else {
      canvas.style.cursor = intent(viewer, point, event)[0];
    }
    viewer.redraw();
  });
  canvas.addEventListener("pointerup", () => viewer.finish(dragged ? "end" : "click"));
  canvas.addEventListener("pointercancel", () => viewer.finish("cancel"));
  canvas.addEventListener("pointerleave", () => {
    viewer.pointer = null;
    viewer.redraw();
  });
  onWheel(canvas, (pixels, place) => viewer.zoomBy(Math.exp(-pixels / 400), ...place));
}

const KEY_STEP = 8; // screen pixels for one press of an arrow

function pressArrow(viewer, [right, down], event) {
  const { camera, selectedRegion: region } = viewer;
  if (event.ctrlKey || event.metaKey || !region) {
    camera.pan(-5 * KEY_STEP * right, -5 * KEY_STEP * down);
    return viewer.cameraMoved();
  }
  const step = Math.max(1, Math.round(KEY_STEP / camera.zoom));
  const [x, y] = placeIn(region, [1, 1]);
  const corner = [Math.max(x + step * right, region.x + 1), Math.max(y + step * down, region.y + 1)];
  viewer.dragRegion(
    event.shiftKey
      ? stretched(region, [1, 1], corner, camera)
      : moved(region, step * right * camera.flip, step * down, camera),
  );
}

// Enter adds a region in the middle of the view, of the shape that the tool draws.
function addCentredRegion(viewer) {
  const { camera } = viewer;
  const view = camera.visibleBox;
  const half = Math.min(view.width, view.height) / 6;
  const corners = [-half, half].map((offset) => [camera.x + offset, camera.y + offset]);
  const kind = viewer.model.get("tool") === "ellipse" ? "ellipse" : "rectangle";
  viewer.addRegion({ kind, ...boxAround(corners, camera) });
}

function listenToKeys(viewer) {
  // A gesture knows its region by its place in the list, which must stay as it is meanwhile.
  const handsFree = (act) => (way, event) => viewer.gesture || act(way, event);
  const actions = {
    Arrow: handsFree((way, event) => pressArrow(viewer, way, event)),
    "+": () => viewer.zoomBy(ZOOM_STEP),
    "=": () => viewer.zoomBy(ZOOM_STEP),
    "-": () => viewer.zoomBy(1 / ZOOM_STEP),
    0: () => viewer.fit(),
    n: handsFree(() => viewer.selectNext()),
    Enter: handsFree(() => addCentredRegion(viewer)),
    Delete: handsFree(() => viewer.removeSelected()),
    Backspace: handsFree(() => viewer.removeSelected()),
    Escape: () => (viewer.gesture ? viewer.finish("cancel") : viewer.setTool("move")),
  };
  // Of two images side by side, the first key chooses this one; merely tabbing past does not.
  const onceActive = (act) => (way, event) => {
    if (viewer.model.get("active")) act(way, event);
    else viewer.model.send({ event: "focus" });
    viewer.redraw();
  };
  for (const key in actions) actions[key] = onceActive(actions[key]);
  onKeys(viewer.canvas, actions);
  const release = () => viewer.gesture || viewer.dropRegion();
  fill(viewer.canvas, { onkeyup: release, onblur: release });
  // Other controls may move the region now, and the answer to its drop may never come.
  fill(viewer.canvas, { onblur: () => viewer.trustPython() });
}
