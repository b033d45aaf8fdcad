// Where the picture lies on the canvas, and the geometry of regions.

const MAX_ZOOM = 32; // screen pixels per image pixel: enough to tell single pixels apart
const HANDLE_REACH = 8; // screen pixels within which the pointer catches a handle

class Camera {
  constructor() {
    Object.assign(this, { width: 1, height: 1, columns: 1, rows: 1, aspect: 1, flip: 1 });
    this.fit();
  }

  get fitZoom() {
    return 0.98 * Math.min(this.width / this.columns, this.height / (this.rows * this.aspect));
  }

  fit() {
    Object.assign(this, { x: this.columns / 2, y: this.rows / 2, zoom: this.fitZoom });
    this.fitted = true;
  }

  // The coefficients of: screen x = a x + e, screen y = d y + f.
  get transform() {
    const a = this.zoom * this.flip;
    const d = this.zoom * this.aspect;
    return { a, d, e: this.width / 2 - a * this.x, f: this.height / 2 - d * this.y };
  }

  toScreen(x, y) {
    const { a, d, e, f } = this.transform;
    return [a * x + e, d * y + f];
  }

  toImage(left, top) {
    const { a, d, e, f } = this.transform;
    return [(left - e) / a, (top - f) / d];
  }

  pan(right, down) {
    const { a, d } = this.transform;
    this.x = clamp(this.x - right / a, 0, this.columns);
    this.y = clamp(this.y - down / d, 0, this.rows);
    this.fitted = false;
  }

  // Zoom, keeping still the image point that lies under (left, top).
  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    const anchor = this.toImage(left, top);
    this.zoom = clamp(this.zoom * factor, this.fitZoom / 2, Math.max(MAX_ZOOM, this.fitZoom));
    const [movedLeft, movedTop] = this.toScreen(...anchor);
    this.pan(left - movedLeft, top - movedTop);
  }

  get visibleBox() {
    const box = boxAround([this.toImage(0, 0), this.toImage(this.width, this.height)], this);
    return { ...box, zoom: this.zoom * window.devicePixelRatio };
  }
}

// The box of whole pixels around some points, cut to the image.
function boxAround(points, { columns, rows }) {
  const span = (values, size) => {
    const start = clamp(Math.round(Math.min(...values)), 0, size - 1);
    return [start, clamp(Math.round(Math.max(...values)), start + 1, size) - start];
  };
  const [x, width] = span(points.map((point) => point[0]), columns);
  const [y, height] = span(points.map((point) => point[1]), rows);
  return { x, y, width, height };
}

// A free shape keeps its corners as fractions of its box, so that it moves and stretches with it.
function freeShape(points, camera) {
  const box = boxAround(points, camera);
  const corners = points.map(([x, y]) => [
    clamp((x - box.x) / box.width, 0, 1),
    clamp((y - box.y) / box.height, 0, 1),
  ]);
  return { ...box, corners };
}

function moved(region, right, down, { columns, rows }) {
  return {
    ...region,
    x: clamp(Math.round(region.x + right), 0, columns - region.width),
    y: clamp(Math.round(region.y + down), 0, rows - region.height),
  };
}

// Handles are named by their place in the box: 0, 0.5 or 1 along each axis.
const HANDLES = [[0, 0], [1, 0], [0, 1], [1, 1], [0.5, 0], [0.5, 1], [0, 0.5], [1, 0.5]];

const placeIn = (box, [u, v]) => [box.x + u * box.width, box.y + v * box.height];

function stretched(region, [u, v], [x, y], camera) {
  const held = placeIn(region, [u === 0 ? 1 : 0, v === 0 ? 1 : 0]);
  const pulled = [u === 0.5 ? region.x + region.width : x, v === 0.5 ? region.y + region.height : y];
  return { ...region, ...boxAround([held, pulled], camera) };
}

function handleAt(region, left, top, camera) {
  // On a region that looks tiny the handles would leave nothing to move it by.
  const reach = Math.min(HANDLE_REACH, (Math.min(region.width, region.height) * camera.zoom) / 3);
  return HANDLES.find((handle) => {
    const [x, y] = camera.toScreen(...placeIn(region, handle));
    return Math.hypot(x - left, y - top) <= reach;
  });
}

function screenPath(region, camera) {
  const path = new Path2D();
  const at = (place) => camera.toScreen(...placeIn(region, place));
  if (region.kind === "ellipse") {
    const { a, d } = camera.transform;
    const radii = [Math.abs(a * region.width) / 2, (d * region.height) / 2];
    path.ellipse(...at([0.5, 0.5]), ...radii, 0, 0, 2 * Math.PI);
    return path;
  }
  const corners = region.kind === "free" ? region.corners : [[0, 0], [1, 0], [1, 1], [0, 1]];
  corners.forEach((corner) => path.lineTo(...at(corner)));
  path.closePath();
  return path;
}
