// One picture of a scene, layer by layer.
import { placeLabels } from "./labels.js";
import { Pen } from "./pen.js";
import { Raster } from "./raster.js";
import { distance } from "./words.js";

const KIND_COLOURS = 9;
const COLOURS = ["field", "ink", "soft", "link", "node", "data", "route", "loss", "chosen"];
/** A map with more nodes than this is drawn pixel by pixel. */
const CROWD = 100;
/** A loss stays on show for this many times as long as a frame. */
export const LOSS_LIFE = 6;

/** The CSS variable that colours a kind of control frame. */
export const kindColour = (kind) => `kind${kind % KIND_COLOURS}`;

export function readColours(element) {
  const style = getComputedStyle(element);
  const names = [...COLOURS, ...Array.from({ length: KIND_COLOURS }, (_, k) => kindColour(k))];
  const colour = (name) => [name, style.getPropertyValue(`--${name}`).trim()];
  return Object.fromEntries(names.map(colour));
}

export class Painter {
  /** `view` holds what is chosen and what is hidden. */
  constructor(canvas, scene, view) {
    Object.assign(this, { smooth: new Pen(canvas), quick: new Raster(canvas), scene, view });
  }

  paint() {
    const { scene, view } = this;
    const { context } = this.smooth;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.font = "11px system-ui, sans-serif";
    context.textBaseline = "middle";

    this.pen = scene.visible.length > CROWD ? this.quick : this.smooth;
    this.background();
    this.frames(scene.snapshot.frames);
    this.nodes();
    this.pen.finish();

    this.pen = this.smooth;
    const important = this.selection();
    if (view.destination !== null && !view.hidden.has("routes")) {
      this.use("route", 2.5);
      this.ring(view.destination, scene.radius + 4);
      important.push(view.destination);
    }
    if (!view.hidden.has("losses")) this.losses();
    if (!view.hidden.has("names")) this.labels(important);
    this.ruler();
  }

  use(colour, width, alpha) {
    this.pen.use(this.view.colours[colour], width, alpha);
  }

  hop(from, to) {
    const { xs, ys } = this.scene;
    this.pen.line(xs[from], ys[from], xs[to], ys[to]);
  }

  ring(node, radius) {
    this.pen.ring(this.scene.xs[node], this.scene.ys[node], radius);
  }

  /** Links and routes. A crowded map keeps them until they change, or a node has visibly moved. */
  background() {
    const { pen, scene, view, kept } = this;
    const { snapshot, xs, ys } = scene;
    const { width, height } = view.camera;
    const inputs = [pen, snapshot, view.colours, width, height, devicePixelRatio];
    const hasStayed = (x, node) => Math.abs(x - xs[node]) + Math.abs(kept.ys[node] - ys[node]) < 0.7;
    if (kept?.inputs.every((input, i) => input === inputs[i]) && kept.xs.every(hasStayed)) {
      this.quick.restore();
      return;
    }
    pen.clear(view.colours.field);
    this.links(snapshot.links ?? []);
    this.routes(snapshot.routes);
    if (pen !== this.quick) return;
    this.quick.keep();
    this.kept = { inputs, xs: xs.slice(), ys: ys.slice() };
  }

  links(pairs) {
    this.use("link", this.view.camera.reach > 70 ? 1 : 0.7);
    for (let i = 0; i < pairs.length; i += 2) this.hop(pairs[i], pairs[i + 1]);
  }

  /** A wedge from each node that points to its next hop, as broad as that hop is likely. */
  routes(triples) {
    const { xs, ys, radius } = this.scene;
    this.use("route", 1, 0.6);
    for (let i = 0; i < triples.length; i += 3) {
      const [node, via] = [triples[i], triples[i + 1]];
      const [x, y, breadth] = [xs[node], ys[node], (2 * radius * triples[i + 2]) / 100];
      this.pen.wedge(x, y, x + (xs[via] - x) * 0.85, y + (ys[via] - y) * 0.85, breadth);
    }
  }

  /** A frame is on the air for a millisecond, and so is drawn out over `view.trail` seconds. */
  frames(fours) {
    const { scene, view } = this;
    const { xs, ys, radius, snapshot } = scene;
    const style = (layer, colour, size, width) => !view.hidden.has(layer) && { colour, size, width };
    const data = style("data", "data", Math.max(radius, 3.2), Math.max(radius * 0.45, 1.7));
    const control = (snapshot.figures?.control ?? []).map(([name], kind) =>
      style(`kind ${name}`, kindColour(kind), Math.max(radius, 2), Math.max(radius / 4, 1)),
    );
    const [ahead, ripple] = [snapshot.time - scene.time, Math.min(view.camera.reach / 7, 24)];
    const { trail } = view;
    for (let i = 0; i < fours.length; i += 4) {
      const [from, to, kind] = [fours[i + 1], fours[i + 2], fours[i + 3]];
      const [age, look] = [(fours[i] / 1e6 - ahead) / trail, kind < 0 ? data : control[kind]];
      if (age < 0 || age >= 1 || !look) continue;
      this.use(look.colour, look.width, (1 - age) * 0.85);
      if (to < 0) {
        this.ring(from, radius + 1 + age * ripple);
        continue;
      }
      this.hop(from, to);
      this.use(look.colour);
      const [dx, dy] = [xs[to] - xs[from], ys[to] - ys[from]];
      this.pen.dot(xs[from] + dx * age, ys[from] + dy * age, look.size * 0.7);
    }
  }

  nodes() {
    const { xs, ys, radius, visible, down } = this.scene;
    this.use("node");
    for (const node of visible) if (!down.has(node)) this.pen.dot(xs[node], ys[node], radius);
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
      this.pen.line(x - 4.5, y - 4.5, x + 4.5, y + 4.5);
      this.pen.line(x - 4.5, y + 4.5, x + 4.5, y - 4.5);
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
    const { scene, view } = this;
    const { context } = this.smooth;
    const measure = (text) => context.measureText(text).width;
    for (const label of placeLabels(scene, view.camera, view.world.names, important, measure)) {
      this.use("field", 1, label.isImportant ? 0.9 : 0.7);
      context.fillRect(label.x - 1, label.y, label.width + 2, label.height);
      this.use(label.isImportant ? "ink" : "soft");
      context.fillText(label.text, label.x, label.y + label.height / 2 + 1);
    }
  }

  ruler() {
    const { scale, height } = this.view.camera;
    const power = 10 ** Math.floor(Math.log10(120 / scale));
    const metres = power * ([5, 2].find((digit) => digit * power * scale <= 120) ?? 1);
    this.use("soft", 2);
    this.pen.line(12, height - 12, 12 + metres * scale, height - 12);
    this.smooth.context.fillText(distance(metres), 18 + metres * scale, height - 11);
  }
}
