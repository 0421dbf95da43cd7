// Axes, lines and colours that the drawings share.

export const INK = "#1c2330", GREY = "#8a919c", RED = "#c0211a", BLUE = "#2563b0";

export const colour = (scene, index, alpha = 1) =>
  scene.colours[index] + Math.round(255 * alpha).toString(16).padStart(2, "0");
export const label = (scene, index) => scene.names[index] ?? String(index + 1);
export const figure = (value, digits = 3) => {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
};
export const measure = (value, unit) => `${figure(value)} ${unit}`.trim();

// The least and the greatest of the values that are known, or `otherwise`.
export function extent(values, otherwise = [0, 1]) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : otherwise;
}

export function widened([low, high]) {
  const margin = Math.max(0.06 * (high - low), 1e-9 * Math.abs(high)) * (high > low) || 0.5;
  return [low - margin, high + margin];
}

export function ticks([low, high], least = 0) {
  const rough = (high - low) / 7, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * ([1, 2, 5].find(m => m * power >= rough) ?? 10));
  const first = Math.ceil(low / step);
  return Array.from({ length: 9 }, (_, i) => (first + i) * step).filter(value => value <= high);
}

export class Plot {
  constructor(canvas) {
    const ratio = devicePixelRatio, { clientWidth: width, clientHeight: height } = canvas;
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    this.pen = canvas.getContext("2d");
    this.pen.scale(ratio, ratio);
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.lineJoin = "round";
    Object.assign(this, { left: 56, top: 8, width: width - 72, height: height - 30 });
  }

  // Draws the grid, and clips all that follows to it.
  axes(xs, ys, { xUnit = "", yTicks = ticks(ys), yLabel = value => figure(value, 10) } = {}) {
    const { pen, left, top, width, height } = this;
    this.x = value => left + width * (value - xs[0]) / (xs[1] - xs[0]);
    this.y = value => top + height * (ys[1] - value) / (ys[1] - ys[0]);
    for (const x of ticks(xs)) {
      this.line([[x, ys[0]], [x, ys[1]]], "#eceef1");
      this.text(figure(x, 10) + xUnit, this.x(x), top + height + 13, "#566070", "center");
    }
    for (const y of yTicks) {
      this.line([[xs[0], y], [xs[1], y]], "#eceef1");
      this.text(yLabel(y), left - 6, this.y(y), "#566070", "right");
    }
    pen.beginPath();
    pen.rect(left, top, width, height);
    this.stroke("#c9ced6");
    pen.clip();
  }

  // A point that is not known leaves a gap.
  line(points, style, width = 1, dash = []) {
    let joined = false;
    this.pen.beginPath();
    for (const point of points) {
      const known = Number.isFinite(point?.[0]) && Number.isFinite(point?.[1]);
      if (known) this.pen[joined ? "lineTo" : "moveTo"](this.x(point[0]), this.y(point[1]));
      joined = known;
    }
    this.stroke(style, width, dash);
  }

  // It points from `start` at this angle. The lengths are in pixels.
  arrow(start, angle, [from, to], style, width) {
    const pixel = 1 / (this.x(1) - this.x(0));
    const along = ([x, y], turn, length) => [x + pixel * length * Math.cos(turn), y + pixel * length * Math.sin(turn)];
    const tip = along(start, angle, to), [left, right] = [0.5, -0.5].map(side => along(tip, angle + side, -7));
    this.line([along(start, angle, from), tip, null, left, tip, right], style, width);
  }

  // Fills what is inside an odd number of the rings. The path stays, as that of a disc does.
  region(rings, style) {
    this.pen.beginPath();
    for (const ring of rings) {
      ring.forEach(([x, y], k) => this.pen[k ? "lineTo" : "moveTo"](this.x(x), this.y(y)));
      this.pen.closePath();
    }
    this.pen.fillStyle = style;
    this.pen.fill("evenodd");
  }

  // The radius is in pixels. The path stays, so that `stroke` can outline it.
  disc([x, y], radius, style) {
    this.pen.beginPath();
    this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fillStyle = style;
    this.pen.fill();
  }

  stroke(strokeStyle, lineWidth = 1, dash = []) {
    Object.assign(this.pen, { strokeStyle, lineWidth }).setLineDash(dash);
    this.pen.stroke();
  }

  text(words, x, y, fillStyle, textAlign = "left") {
    Object.assign(this.pen, { fillStyle, textAlign, textBaseline: "middle" }).fillText(words, x, y);
  }
}
