// One picture of a scene, layer by layer.
import { placeLabels } from "./labels.js";
import { distance } from "./words.js";

const KIND_COLOURS = 9;
const COLOURS = ["field", "ink", "soft", "link", "node", "data", "route", "loss", "chosen"];
/** A loss stays on show for this many times as long as a frame. */
export const LOSS_LIFE = 6;

/** The CSS variable that colours a kind of control frame. */
export const kindColour = (kind) => `kind${kind % KIND_COLOURS}`;

export function readColours(element) {
  const style = getComputedStyle(element);
  const names = [...COLOURS, ...Array.from({ length: KIND_COLOURS }, (_, k) => kindColour(k))];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

export class Painter {
  /** `view` holds what is chosen and what is hidden. */
  constructor(canvas, scene, view) {
    Object.assign(this, { pen: canvas.getContext("2d", { alpha: false }), scene, view });
  }

  paint() {
    const { pen, scene, view } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.font = "11px system-ui, sans-serif";
    this.use("field");
    pen.fillRect(0, 0, view.camera.width + 1, view.camera.height + 1);
    this.links(scene.snapshot.links ?? []);
    if (!view.hidden.has("routes")) this.routes(scene.snapshot.routes);
    const important = this.selection();
    this.frames(scene.snapshot.frames);
    this.nodes();
    if (view.destination !== null && !view.hidden.has("routes")) {
      this.use("route", 2.5);
      this.ring(view.destination, scene.radius + 4);
      important.push(view.destination);
    }
    if (!view.hidden.has("losses")) this.losses();
    if (!view.hidden.has("names")) this.labels(important);
    this.ruler();
  }

  use(colour, width = 1, alpha = 1) {
    const { pen } = this;
    pen.strokeStyle = pen.fillStyle = this.view.colours[colour];
    pen.lineWidth = width;
    pen.globalAlpha = alpha;
  }

  // Shapes are drawn one by one: without a GPU, one path of thousands is many times slower.
  line(x, y, toX, toY) {
    this.pen.beginPath();
    this.pen.moveTo(x, y);
    this.pen.lineTo(toX, toY);
    this.pen.stroke();
  }

  hop(from, to) {
    const { xs, ys } = this.scene;
    this.line(xs[from], ys[from], xs[to], ys[to]);
  }

  circle(x, y, radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  ring(node, radius) {
    this.circle(this.scene.xs[node], this.scene.ys[node], radius);
    this.pen.stroke();
  }

  dot(x, y, radius) {
    if (radius < 1.7) return this.pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    this.circle(x, y, radius);
    return this.pen.fill();
  }

  links(pairs) {
    const { pen, scene } = this;
    this.use("link", this.view.camera.reach > 70 ? 1 : 1 / devicePixelRatio);
    // Thin lines are the exception, and are quicker together.
    pen.beginPath();
    for (let i = 0; i < pairs.length; i += 2) {
      pen.moveTo(scene.xs[pairs[i]], scene.ys[pairs[i]]);
      pen.lineTo(scene.xs[pairs[i + 1]], scene.ys[pairs[i + 1]]);
    }
    pen.stroke();
  }

  /** A wedge from each node that points to its next hop, as broad as that hop is likely. */
  routes(triples) {
    const { pen } = this;
    const { xs, ys, radius } = this.scene;
    this.use("route", 1, 0.6);
    for (let i = 0; i < triples.length; i += 3) {
      const [node, via] = [triples[i], triples[i + 1]];
      const [dx, dy] = [xs[via] - xs[node], ys[via] - ys[node]];
      const breadth = (radius * triples[i + 2]) / 100 / (Math.hypot(dx, dy) || 1);
      pen.beginPath();
      pen.moveTo(xs[node] - dy * breadth, ys[node] + dx * breadth);
      pen.lineTo(xs[node] + dx * 0.85, ys[node] + dy * 0.85);
      if (radius < 1.7) {
        pen.stroke();
      } else {
        pen.lineTo(xs[node] + dy * breadth, ys[node] - dx * breadth);
        pen.fill();
      }
    }
  }

  /** A frame is on the air for a millisecond, and so is drawn out over `view.trail` seconds. */
  frames(fours) {
    const { scene, view } = this;
    const { xs, ys, radius, snapshot } = scene;
    const kinds = snapshot.figures?.control ?? [];
    const isHidden = ["data", ...kinds.map(([name]) => `kind ${name}`)].map((layer) =>
      view.hidden.has(layer),
    );
    const [ahead, ripple] = [snapshot.time - scene.time, Math.min(view.camera.reach / 7, 24)];
    for (let i = 0; i < fours.length; i += 4) {
      const [from, to, kind] = [fours[i + 1], fours[i + 2], fours[i + 3]];
      const age = (fours[i] / 1e6 - ahead) / view.trail;
      if (age < 0 || age >= 1 || isHidden[kind + 1]) continue;
      const [colour, size] = kind < 0 ? ["data", Math.max(radius, 2.6)] : [kindColour(kind), radius];
      this.use(colour, kind < 0 ? size * 0.45 : Math.max(1, size / 4), (1 - age) * 0.85);
      if (to < 0) {
        this.ring(from, radius + 1 + age * ripple);
        continue;
      }
      this.hop(from, to);
      this.pen.globalAlpha = 1;
      const [dx, dy] = [xs[to] - xs[from], ys[to] - ys[from]];
      this.dot(xs[from] + dx * age, ys[from] + dy * age, size * 0.7);
    }
  }

  nodes() {
    const { xs, ys, radius, visible, down } = this.scene;
    this.use("node");
    for (const node of visible) if (!down.has(node)) this.dot(xs[node], ys[node], radius);
    this.use("soft", 1.2);
    for (const node of down) this.ring(node, radius);
  }

  losses() {
    const { scene } = this;
    const span = LOSS_LIFE * this.view.trail;
    const latest = new Map(scene.recentLosses(span).map((loss) => [loss.node, loss.time]));
    for (const [node, time] of latest) {
      this.use("loss", 2.5, Math.min(1, 2 * (1 - (scene.time - time) / span)));
      const [x, y] = [scene.xs[node] + scene.lossOffset, scene.ys[node] - scene.lossOffset];
      this.line(x - 4.5, y - 4.5, x + 4.5, y + 4.5);
      this.line(x - 4.5, y + 4.5, x + 4.5, y - 4.5);
    }
  }

  /** Marks what is chosen, and gives the nodes that most need a name. */
  selection() {
    const { scene, view } = this;
    const { node, flow, packet } = view.chosenIn(scene);
    let [marked, hops] = [[], []];
    if (node) {
      this.use("chosen", 1, 0.6);
      this.ring(node.id, view.camera.reach);
      this.use("chosen", 1.5, 0.8);
      node.neighbors.forEach((neighbor) => this.hop(node.id, neighbor));
      marked = [node.id];
    } else if (flow) {
      marked = [flow.source, flow.destination];
      hops = flow.path.slice(1).map((to, index) => [flow.path[index], to]);
    } else if (packet) {
      marked = [packet.node, packet.source, packet.destination].filter((end) => end !== null);
      hops = packet.events.filter((event) => event[2] === "received").map((e) => [e[3], e[1]]);
    }
    const colour = packet ? "loss" : "chosen";
    this.use(colour, scene.radius + 4, 0.4);
    hops.forEach(([from, to]) => this.hop(from, to));
    this.use(colour, 2);
    marked.forEach((end) => this.ring(end, scene.radius + 6));
    return [...marked, ...(view.pointed === null ? [] : [view.pointed])];
  }

  labels(important) {
    const { pen, scene, view } = this;
    const measure = (text) => pen.measureText(text).width;
    pen.textBaseline = "middle";
    for (const label of placeLabels(scene, view.camera, view.world.names, important, measure)) {
      this.use("field", 1, label.isImportant ? 0.9 : 0.7);
      pen.fillRect(label.x - 1, label.y, label.width + 2, label.height);
      this.use(label.isImportant ? "ink" : "soft");
      pen.fillText(label.text, label.x, label.y + label.height / 2 + 1);
    }
  }

  ruler() {
    const { scale, height } = this.view.camera;
    const power = 10 ** Math.floor(Math.log10(120 / scale));
    const metres = power * ([5, 2].find((digit) => digit * power * scale <= 120) ?? 1);
    this.use("soft", 2);
    this.line(12, height - 12, 12 + metres * scale, height - 12);
    this.pen.textBaseline = "middle";
    this.pen.fillText(distance(metres), 18 + metres * scale, height - 11);
  }
}
