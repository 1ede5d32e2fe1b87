// One protocol's map, with its figures and its legend. A comparison has two.
import { fill, h } from "./dom.js";
import { Painter } from "./draw.js";
import { headlines, legend } from "./figures.js";
import { Scene } from "./scene.js";

export class Pane {
  /** `protocol` is null for the run's own. */
  constructor(view, protocol) {
    Object.assign(this, { view, protocol, scene: new Scene(view.world) });
    this.name = protocol ?? view.world.protocol;
    const label = "The network. Arrow keys pan, + and - zoom, and ? lists the other keys.";
    this.canvas = h("canvas", { tabindex: 0, role: "application", "aria-label": label });
    this.painter = new Painter(this.canvas, this.scene, view);
    this.figures = h("div", { class: "pane-figures" });
    this.legend = h("div", { class: "legend" });
    const frame = h("div", { class: "pane-field" }, this.canvas);
    this.element = h("section", { class: "pane" }, this.figures, frame, this.legend);
  }

  describe() {
    const { snapshot } = this.scene;
    if (!snapshot) return;
    const title = this.view.panes.length > 1 && h("h3", null, this.name);
    fill(this.figures, title, snapshot.figures && headlines(snapshot.figures));
    fill(this.legend, legend(this.view, snapshot));
  }

  /** Says whether the picture is at rest. */
  draw() {
    const { canvas, scene, view } = this;
    if (!scene.snapshot) return true;
    for (const side of ["width", "height"]) {
      const pixels = Math.max(Math.round(view.camera[side] * devicePixelRatio), 1);
      if (canvas[side] !== pixels) canvas[side] = pixels;
    }
    const hasArrived = scene.place(view.camera, view.dragged);
    this.painter.paint();
    return hasArrived;
  }
}
