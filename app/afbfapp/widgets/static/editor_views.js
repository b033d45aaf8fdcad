// The two geometries of the function editor. Each maps (angle in degrees, value) to the screen and
// back, and draws its own axes. `depth` is how far a place lies inside the plot, in pixels, and
// `height` how far above the value zero.

const wrapDegrees = (angle, start = -90) => ((((angle - start) % 180) + 180) % 180) + start;

function tidy(value, digits = 4) {
  const rounded = +value.toPrecision(digits);
  const isLong = rounded && (Math.abs(rounded) >= 1e5 || Math.abs(rounded) < 1e-3);
  return (isLong ? rounded.toExponential().replace("+", "") : `${rounded}`).replace(/^-/, "−");
}

const tickText = (value) => tidy(value, 3);
const pathOf = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

/** The stripes that energy at this angle makes: they run across it. */
function stripes(x, y, angle) {
  const bars = [[-3.5, 4], [0, 5.5], [3.5, 4]].map(([at, half]) => `M${at},${-half}V${half}`);
  return svg("path", { class: "stripes", d: bars.join(""), transform: `translate(${x},${y}) rotate(${-angle})` });
}

function straightView(width, height, top) {
  const [left, right, ceiling, floor] = [36, width - 14, 8, height - 26];
  const x = (angle) => left + ((angle + 90) / 180) * (right - left);
  const y = (value) => floor - clamp(value / top, 0, 1.04) * (floor - ceiling);
  const line = (xs, ys) => xs.map((angle, k) => [x(angle), y(ys[k])]);
  return {
    curve: (xs, ys) => pathOf(line(xs, ys)),
    band: (xs, low, high) => `${pathOf([...line(xs, low), ...line(xs, high).reverse()])}Z`,
    places: (angle, value) => [[x(wrapDegrees(angle)), y(value)]],
    edgePlace: (angle) => [x(wrapDegrees(angle)), floor],
    read: (px, py) => ({
      angle: clamp(((px - left) / (right - left)) * 180 - 90, -90, 89.999),
      value: ((floor - py) / (floor - ceiling)) * top,
    }),
    depth: (px, py) => Math.min(px - left, right - px, py - ceiling, floor - py),
    height: (_, py) => floor - py,
    turn: (from, to) => to - from,
    axes: () => [
      ...roundTicks([0, top], height > 110 ? 4 : 2).flatMap((value) => [
        svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
        svg("text", { x: left - 6, y: y(value) + 3.5, "text-anchor": "end" }, tickText(value)),
      ]),
      ...[-90, -45, 0, 45, 90].flatMap((angle) => {
        const at = clamp(x(angle), left + 8, right - 12);
        return [
          svg("path", { class: "grid", d: `M${x(angle)},${ceiling}V${floor}` }),
          svg("text", { x: at + 6, y: floor + 21, "text-anchor": "end" }, `${tidy(angle)}°`),
          stripes(at + 16, floor + 17.5, angle),
        ];
      }),
    ],
  };
}

function polarView(width, height, top) {
  const [cx, cy, rim] = [width / 2, height / 2, Math.max(Math.min(width, height) / 2 - 5, 1)];
  const point = (angle, value) => {
    const [radius, radians] = [clamp(value / top, 0, 1.04) * rim, (angle * Math.PI) / 180];
    return [cx + radius * Math.cos(radians), cy - radius * Math.sin(radians)];
  };
  const curve = (xs, ys) =>
    `${pathOf([0, 180].flatMap((half) => xs.map((angle, k) => point(angle + half, ys[k]))))}Z`;
  return {
    curve,
    band: (xs, low, high) => curve(xs, low) + curve(xs, high),
    places: (angle, value) => [point(angle, value), point(angle + 180, value)],
    read: (px, py) => ({
      angle: wrapDegrees((Math.atan2(cy - py, px - cx) * 180) / Math.PI),
      value: (Math.hypot(px - cx, py - cy) / rim) * top,
    }),
    depth: (px, py) => rim - Math.hypot(px - cx, py - cy),
    height: (px, py) => Math.hypot(px - cx, py - cy),
    turn: (from, to) => wrapDegrees(to - from),
    axes: () => [
      ...[...roundTicks([0, top], 4).slice(1), top].map((value) =>
        svg("circle", { class: "grid", cx, cy, r: (value / top) * rim })),
      ...[0, 45, 90, 135].map((angle) =>
        svg("path", { class: "grid", d: pathOf([point(angle, top), point(angle + 180, top)]) })),
      svg("text", { x: cx + rim - 3, y: cy - 3, "text-anchor": "end" }, "0°"),
      svg("text", { x: cx + 3, y: cy - rim + 12 }, "90°"),
    ],
  };
}
