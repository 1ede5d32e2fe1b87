// Which part of the field is on show. The field is in metres with y upward, the screen in pixels.

const FIT_MARGIN = 28;

export class Camera {
  width = 1;
  height = 1;

  constructor(bounds, range) {
    this.bounds = bounds;
    this.range = range;
    this.fit();
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.isFitted) this.fit();
  }

  /** Shows the whole field, and goes on doing so until it is moved. */
  fit() {
    const [left, bottom, right, top] = this.bounds;
    const room = (pixels, metres) =>
      Math.max(pixels - 2 * FIT_MARGIN, 1) / Math.max(metres, this.range);
    this.widest = Math.min(room(this.width, right - left), room(this.height, top - bottom));
    this.scale = this.widest;
    this.centre((left + right) / 2, (bottom + top) / 2);
    this.isFitted = true;
  }

  centre(x, y) {
    Object.assign(this, { x, y, isFitted: false });
  }

  /** Comes near enough to tell the neighbours of a node at this place apart. */
  approach(x, y) {
    this.scale = Math.max(this.scale, Math.min(this.width, this.height) / (8 * this.range));
    this.centre(x, y);
  }

  pan(right, down) {
    this.centre(this.x - right / this.scale, this.y + down / this.scale);
  }

  /** Keeps the point under this pixel where it is. */
  zoom(factor, column = this.width / 2, row = this.height / 2) {
    const [x, y] = this.toField(column, row);
    this.scale = Math.min(Math.max(this.scale * factor, this.widest / 4), 20_000 / this.range);
    this.pan(column - this.column(x), row - this.row(y));
  }

  column(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  row(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  toField(column, row) {
    const [right, down] = [column - this.width / 2, row - this.height / 2];
    return [this.x + right / this.scale, this.y - down / this.scale];
  }

  /** The radio's range in pixels. */
  get reach() {
    return this.range * this.scale;
  }

  /** What is on show, and enough around it for links and for the next moment of a drag. */
  get area() {
    const margin = this.reach + 100;
    const least = this.toField(-margin, this.height + margin);
    return [...least, ...this.toField(this.width + margin, -margin)];
  }
}
