// The shapes of pen.js, written straight into pixels. A canvas takes microseconds for each shape
// however small, so for the thousands of a crowded map this is several times as quick.

/** Circles are kept ready for radii and centres in steps of this part of a pixel. */
const STEPS = 3;
const OPAQUE = 0xff000000 | 0;

/** Mixes a colour into a pixel by `weight` 256ths. Red and blue, its `outer` bytes, go together. */
function blend(pixels, index, outer, green, weight) {
  const old = pixels[index];
  const both = Math.imul(outer, weight) + Math.imul(old & 0xff00ff, 256 - weight);
  const middle = Math.imul(green, weight) + Math.imul(old & 0xff00, 256 - weight);
  pixels[index] = OPAQUE | ((both >> 8) & 0xff00ff) | ((middle >> 8) & 0xff00);
}

export class Raster {
  circles = new Map();
  colours = new Map();

  constructor(canvas) {
    this.context = canvas.getContext("2d");
  }

  /** `colour` is written as #rrggbb. */
  use(colour, width = 1, alpha = 1) {
    if (!this.colours.has(colour)) {
      const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      this.colours.set(colour, (blue << 16) | (green << 8) | red);
    }
    this.outer = this.colours.get(colour) & 0xff00ff;
    this.green = this.colours.get(colour) & 0xff00;
    this.width = width * this.density;
    this.alpha = (alpha * 256) | 0;
  }

  clear(colour) {
    const { width, height } = this.context.canvas;
    if (this.columns !== width || this.rows !== height) {
      this.image = new ImageData(width, height);
      this.pixels = new Int32Array(this.image.data.buffer);
      [this.columns, this.rows] = [width, height];
    }
    this.density = devicePixelRatio;
    this.use(colour);
    this.pixels.fill(OPAQUE | this.outer | this.green);
  }

  line(x, y, toX, toY) {
    this.taper(x, y, toX, toY, this.width, this.width);
  }

  wedge(x, y, toX, toY, breadth) {
    this.taper(x, y, toX, toY, breadth * this.density, 0);
  }

  taper(x, y, toX, toY, width, toWidth) {
    const { density: d, columns, rows } = this;
    if (Math.abs(toX - x) >= Math.abs(toY - y)) {
      this.sweep(x * d, y * d, toX * d, toY * d, width, toWidth, 1, columns, columns, rows);
    } else {
      this.sweep(y * d, x * d, toY * d, toX * d, width, toWidth, columns, 1, rows, columns);
    }
  }

  /** Goes along a line's longer axis u, and covers its width on the other, v, at each pixel. */
  sweep(u, v, toU, toV, width, toWidth, uStride, vStride, uLimit, vLimit) {
    const { pixels, outer, green, alpha } = this;
    const first = Math.min(Math.max(Math.round(Math.min(u, toU)), 0), uLimit) | 0;
    const last = Math.min(Math.max(Math.round(Math.max(u, toU)), 0), uLimit) | 0;
    const slope = (toV - v) / (toU - u);
    const stretch = Math.sqrt(1 + slope * slope) / 2;
    const growth = ((toWidth - width) / (toU - u)) * stretch;
    // The edges are in 256ths of a pixel.
    const gone = first + 0.5 - u;
    const lowStep = (slope - growth) * 256;
    const highStep = (slope + growth) * 256;
    let low = (v - width * stretch) * 256 + lowStep * gone;
    let high = (v + width * stretch) * 256 + highStep * gone;
    for (let along = first; along < last; along++, low += lowStep, high += highStep) {
      const end = Math.min(high | 0, vLimit << 8);
      for (let from = Math.max(low | 0, 0); from < end; ) {
        const to = Math.min((from | 255) + 1, end);
        const index = Math.imul(along, uStride) + Math.imul(from >> 8, vStride);
        blend(pixels, index, outer, green, Math.imul(to - from, alpha) >> 8);
        from = to;
      }
    }
  }

  dot(x, y, radius) {
    this.circle(x, y, radius, 0);
  }

  ring(x, y, radius) {
    this.circle(x, y, radius, Math.max(Math.round(this.width), 1));
  }

  /** A `thickness` of 0 fills it. */
  circle(x, y, radius, thickness) {
    const { columns, rows, pixels, outer, green, alpha } = this;
    const scale = this.density * STEPS;
    const size = Math.round(radius * scale);
    const column = Math.floor(x * this.density) | 0;
    const row = Math.floor(y * this.density) | 0;
    const right = (x * scale - column * STEPS) | 0;
    const down = (y * scale - row * STEPS) | 0;
    const key = ((size * 16 + thickness) * STEPS + right) * STEPS + down;
    let cover = this.circles.get(key);
    if (!cover) {
      cover = circleCover((right + 0.5) / STEPS, (down + 0.5) / STEPS, size / STEPS, thickness);
      this.circles.set(key, cover);
    }
    for (let i = 0; i < cover.length; i += 3) {
      const atX = column + cover[i];
      const atY = row + cover[i + 1];
      if (atX >= 0 && atX < columns && atY >= 0 && atY < rows) {
        blend(pixels, atY * columns + atX, outer, green, (cover[i + 2] * alpha) >> 8);
      }
    }
  }

  /** Keeps what has been drawn so far, for `restore`. */
  keep() {
    if (this.kept?.length === this.pixels.length) this.kept.set(this.pixels);
    else this.kept = this.pixels.slice();
  }

  restore() {
    this.pixels.set(this.kept);
  }

  finish() {
    this.context.putImageData(this.image, 0, 0);
  }
}

/** Triples of a pixel's column and row, and the 256ths of it that the circle covers. */
function circleCover(x, y, radius, thickness) {
  const triples = [];
  const reach = Math.ceil(radius + thickness) + 1;
  for (let row = -reach; row <= reach; row++) {
    for (let column = -reach; column <= reach; column++) {
      const inside = radius - Math.hypot(column + 0.5 - x, row + 0.5 - y);
      const share = 0.5 + (thickness ? thickness / 2 - Math.abs(inside) : inside);
      if (share > 0) triples.push(column, row, Math.min(share, 1) * 256);
    }
  }
  return Int16Array.from(triples);
}
