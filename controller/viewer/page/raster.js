// The shapes of pen.js, written straight into pixels. A canvas takes microseconds for each shape
// however small, so for the thousands of a crowded map this is several times as quick.

/** Circles are kept ready for radii and centres in steps of this part of a pixel. */
const STEPS = 3;
const OPAQUE = 0xff000000 | 0;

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
      this.colours.set(colour, OPAQUE | (blue << 16) | (green << 8) | red);
    }
    this.colour = this.colours.get(colour);
    this.width = width * this.density;
    this.alpha = alpha * 256;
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
    this.pixels.fill(this.colour);
  }

  /** Mixes the colour into a pixel that it covers by this share. Red and blue go together. */
  blend(index, share) {
    const { colour, pixels } = this;
    const old = pixels[index];
    const weight = (share * this.alpha) | 0;
    const outer = Math.imul(colour & 0xff00ff, weight) + Math.imul(old & 0xff00ff, 256 - weight);
    const green = Math.imul(colour & 0xff00, weight) + Math.imul(old & 0xff00, 256 - weight);
    pixels[index] = OPAQUE | ((outer >>> 8) & 0xff00ff) | ((green >>> 8) & 0xff00);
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
    const slope = (toV - v) / (toU - u);
    const stretch = Math.sqrt(1 + slope * slope) / 2;
    const growth = (toWidth - width) / (toU - u);
    const last = Math.min(Math.round(Math.max(u, toU)), uLimit);
    for (let along = Math.max(Math.round(Math.min(u, toU)), 0); along < last; along++) {
      const gone = along + 0.5 - u;
      const half = (width + growth * gone) * stretch;
      const low = Math.max(v + slope * gone - half, 0);
      const high = Math.min(v + slope * gone + half, vLimit);
      for (let across = Math.floor(low); across < high; across++) {
        const share = Math.min(across + 1, high) - Math.max(across, low);
        this.blend(along * uStride + across * vStride, share);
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
    const { columns, rows } = this;
    const scale = this.density * STEPS;
    const size = Math.round(radius * scale);
    const [fineX, fineY] = [Math.round(x * scale), Math.round(y * scale)];
    const [column, row] = [Math.floor(fineX / STEPS), Math.floor(fineY / STEPS)];
    const [right, down] = [fineX - column * STEPS, fineY - row * STEPS];
    const key = ((size * 16 + thickness) * STEPS + right) * STEPS + down;
    let cover = this.circles.get(key);
    if (!cover) {
      cover = circleCover(right / STEPS, down / STEPS, size / STEPS, thickness);
      this.circles.set(key, cover);
    }
    for (let i = 0; i < cover.length; i += 3) {
      const atX = column + cover[i];
      const atY = row + cover[i + 1];
      if (atX >= 0 && atX < columns && atY >= 0 && atY < rows) {
        this.blend(atY * columns + atX, cover[i + 2] / 256);
      }
    }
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
