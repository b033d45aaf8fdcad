// Turn the layers that Python sends into bitmaps, and paint one frame.

const LEVELS = 65535; // grey levels travel as 16-bit integers
const MASK_TINT = [214, 84, 128, 62];
const LABEL_FONT = "600 11px Inter, 'Segoe UI', 'Liberation Sans', sans-serif";

// A layer keeps its canvas and its bytes, since a change of window refills them at every frame.
function bitmap(layer, fill) {
  const { columns: width, rows: height } = layer;
  layer.bitmap ??= html("canvas", { width, height });
  layer.pixels ??= new ImageData(width, height);
  fill(new Uint32Array(layer.pixels.data.buffer));
  layer.bitmap.getContext("2d").putImageData(layer.pixels, 0, 0);
  return layer;
}

const packed = (colour) => new Uint32Array(new Uint8Array(colour).buffer)[0];

function greyTable([first, last], [black, white]) {
  const table = new Uint32Array(LEVELS + 1);
  for (let level = 0; level <= LEVELS; level++) {
    const value = first + ((last - first) * level) / LEVELS;
    const grey = clamp(Math.round((255 * (value - black)) / (white - black)), 0, 255);
    table[level] = 0xff000000 | (grey * 0x010101);
  }
  return table;
}

function greyBitmap(layer, table) {
  return bitmap(layer, (out) => {
    const levels = (layer.levels ??= arrayOf(Uint16Array, layer.data));
    for (let i = 0; i < out.length; i++) out[i] = table[levels[i]];
  });
}

function maskBitmap(layer) {
  const bits = arrayOf(Uint8Array, layer.data);
  const tint = packed(MASK_TINT);
  return bitmap(layer, (out) => {
    for (let i = 0; i < out.length; i++) if (!((bits[i >> 3] >> (7 - (i & 7))) & 1)) out[i] = tint;
  });
}

const colourBitmap = (layer) => bitmap(layer, (out) => out.set(arrayOf(Uint32Array, layer.data)));

// The index of the layer's cell that lies over an image point, or -1.
function cellAt(layer, x, y) {
  const column = Math.floor(((x - layer.x) / layer.width) * layer.columns);
  const row = Math.floor(((y - layer.y) / layer.height) * layer.rows);
  const inside = column >= 0 && row >= 0 && column < layer.columns && row < layer.rows;
  return inside ? row * layer.columns + column : -1;
}

const covers = (layer, { x, y, width, height }) =>
  layer.x <= x && layer.y <= y &&
  layer.x + layer.width >= x + width && layer.y + layer.height >= y + height;

// Show a brush stroke at once; the exact mask follows from Python.
function brushOnto(layer, from, to, radius, keep) {
  layer.strokes = (layer.strokes ?? 0) + 1;
  const pen = layer.bitmap.getContext("2d");
  pen.setTransform(layer.columns / layer.width, 0, 0, layer.rows / layer.height, 0, 0);
  Object.assign(pen, { lineWidth: 2 * radius, lineCap: "round" });
  const line = new Path2D(`M${from}L${to}`);
  Object.assign(pen, { globalCompositeOperation: "destination-out", strokeStyle: "black" });
  pen.stroke(line);
  if (keep) return;
  const tint = `rgba(${MASK_TINT.slice(0, 3)},${MASK_TINT[3] / 255})`;
  Object.assign(pen, { globalCompositeOperation: "source-over", strokeStyle: tint });
  pen.stroke(line);
}

function clearedPen(canvas) {
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  return pen;
}

function paintLayer(pen, layer, camera, { opacity = 1, smooth = false } = {}) {
  if (!layer) return;
  const { a, d, e, f } = camera.transform;
  pen.save();
  pen.transform(a, 0, 0, d, e, f);
  pen.clip(new Path2D(`M0 0H${camera.columns}V${camera.rows}H0Z`));
  pen.globalAlpha = opacity;
  // Enlarged pixels stay square: smoothing would show a texture that is not there.
  pen.imageSmoothingEnabled = smooth || (camera.zoom * layer.width) / layer.columns < 2;
  pen.drawImage(layer.bitmap, layer.x, layer.y, layer.width, layer.height);
  pen.restore();
}

const HATCH_ROOM = 8; // screen pixels between lines

// Beside a map, a flat tint would pass for one of its colours, so the mask is hatched instead.
function paintHatched(pen, layer, camera) {
  if (!layer) return;
  const { width, height } = pen.canvas;
  const sheet = Object.assign((layer.sheet ??= html("canvas")), { width, height });
  const onSheet = sheet.getContext("2d");
  onSheet.setTransform(pen.getTransform());
  paintLayer(onSheet, layer, camera);
  const lines = new Path2D();
  for (let x = 0; x < camera.width + camera.height; x += HATCH_ROOM) {
    lines.moveTo(x, 0);
    lines.lineTo(x - camera.height, camera.height);
  }
  const strokeStyle = `rgb(${MASK_TINT.slice(0, 3)})`;
  Object.assign(onSheet, { globalCompositeOperation: "source-in", strokeStyle, lineWidth: 1.5 });
  onSheet.stroke(lines);
  // The lines have the tint's faintness, and cover little: they need several coats.
  for (let coat = 0; coat < 4; coat++) {
    pen.drawImage(sheet, 0, 0, width / window.devicePixelRatio, height / window.devicePixelRatio);
  }
}

function outlined(pen, path, colour, width, halo = "rgba(0,0,0,.55)") {
  Object.assign(pen, { strokeStyle: halo, lineWidth: width + 2 });
  pen.stroke(path);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke(path);
}

const STROKE_ROOM = 15; // screen pixels between strokes, below which some are left out

function paintStrokes(pen, overlay, camera) {
  const { columns, rows, angles, strengths } = overlay;
  const cell = (camera.zoom * overlay.width) / columns;
  const stride = Math.ceil(STROKE_ROOM / cell);
  const path = new Path2D();
  for (let row = stride >> 1; row < rows; row += stride) {
    for (let column = stride >> 1; column < columns; column += stride) {
      const index = row * columns + column;
      if (Number.isNaN(angles[index] + strengths[index])) continue;
      const place = [(column + 0.5) / columns, (row + 0.5) / rows];
      const [x, y] = camera.toScreen(...placeIn(overlay, place));
      const half = 0.48 * Math.min(cell * stride, 3 * STROKE_ROOM) * strengths[index];
      const [right, up] = [camera.flip * Math.cos(angles[index]), Math.sin(angles[index])];
      path.moveTo(x - half * right, y + half * up);
      path.lineTo(x + half * right, y - half * up);
    }
  }
  pen.lineCap = "round";
  outlined(pen, path, "white", 1.2);
}

function paintRegion(pen, region, camera, { selected, onMap } = {}) {
  // A map may have the region's very colour, and only white stands out from all of them.
  const halo = onMap ? "white" : undefined;
  outlined(pen, screenPath(region, camera), region.colour, selected ? 2 : 1.25, halo);
  if (selected) {
    for (const handle of HANDLES) {
      const [x, y] = camera.toScreen(...placeIn(region, handle));
      Object.assign(pen, { fillStyle: "white", strokeStyle: "black", lineWidth: 1 });
      pen.fillRect(x - 3, y - 3, 6, 6);
      pen.strokeRect(x - 3, y - 3, 6, 6);
    }
  }
  if (!region.name) return;
  const [left, top] = camera.toScreen(...placeIn(region, [camera.flip > 0 ? 0 : 1, 0]));
  const baseline = top < 24 && top > -8 ? top + 19 : top - 10;
  Object.assign(pen, { font: LABEL_FONT, fillStyle: "rgba(10,12,16,.78)" });
  pen.fillRect(left, baseline - 12, pen.measureText(region.name).width + 14, 16);
  pen.fillStyle = region.colour;
  pen.fillRect(left, baseline - 12, 4, 16);
  pen.fillStyle = "white";
  pen.fillText(region.name, left + 9, baseline);
}

function paintScaleBar(pen, camera, millimetres) {
  const perScreenPixel = (millimetres ?? 1) / camera.zoom;
  const most = 90 * perScreenPixel;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = [5, 2, 1].map((n) => n * decade).find((candidate) => candidate <= most);
  const [left, bottom] = [12, camera.height - 10];
  outlined(pen, new Path2D(`M${left} ${bottom}h${length / perScreenPixel}`), "white", 2);
  const text = `${+length.toPrecision(1)} ${millimetres ? "mm" : "px"}`;
  Object.assign(pen, { font: LABEL_FONT, fillStyle: "white", strokeStyle: "#0008", lineWidth: 3 });
  pen.strokeText(text, left, bottom - 6);
  pen.fillText(text, left, bottom - 6);
}
