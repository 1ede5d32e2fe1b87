// The map's few shapes, drawn by the canvas. Lengths are in CSS pixels.

export class Pen {
  constructor(canvas) {
    this.context = canvas.getContext("2d", { alpha: false });
  }

  /** Sets the colour, the width of lines and rings, and the opacity. */
  use(colour, width = 1, alpha = 1) {
    const { context } = this;
    context.strokeStyle = context.fillStyle = colour;
    context.lineWidth = width;
    context.globalAlpha = alpha;
  }

  clear(colour) {
    const { width, height } = this.context.canvas;
    this.use(colour);
    this.context.fillRect(0, 0, width / devicePixelRatio, height / devicePixelRatio);
  }

  line(x, y, toX, toY) {
    const { context } = this;
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(toX, toY);
    context.stroke();
  }

  /** A line that narrows from `breadth` to a point. */
  wedge(x, y, toX, toY, breadth) {
    const { context } = this;
    const scale = breadth / 2 / (Math.hypot(toX - x, toY - y) || 1);
    const [across, down] = [(y - toY) * scale, (toX - x) * scale];
    context.beginPath();
    context.moveTo(x + across, y + down);
    context.lineTo(toX, toY);
    context.lineTo(x - across, y - down);
    context.fill();
  }

  dot(x, y, radius) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fill();
  }

  ring(x, y, radius) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.stroke();
  }

  /** Makes all that was drawn part of the canvas, which here it already is. */
  finish() {}
}
