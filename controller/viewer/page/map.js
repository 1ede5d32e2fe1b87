// The viewer as a whole: what is chosen, and the loops that fetch and draw.
//
// A source has `status()`, `snapshot(protocol, query)` and `steer(command)`.
import { Actions } from "./actions.js";
import { Camera } from "./camera.js";
import { byId, fill, setText } from "./dom.js";
import { readColours } from "./draw.js";
import { bindKeys, bindToolbar } from "./keys.js";
import { Pane } from "./pane.js";
import { panel } from "./panel.js";
import { Playback } from "./playback.js";
import { bindPointer } from "./pointer.js";
import { bindTransport, showTransport } from "./transport.js";

/** Milliseconds. */
const RESTING_INTERVAL = 500;
const TEXT_INTERVAL = 300;
const LONGEST_GLIDE = 400;
const NOTICE_LIFE = 5000;
/** A frame is on show for this many seconds of the wall clock. */
const FRAME_LIFE = 0.7;
/** Links that are shorter than this many pixels would be a grey mist. */
const SHORTEST_LINK = 16;

export class MapView {
  /** The layers that are switched off. */
  hidden = new Set();
  /** The `kind` and `id` of what is chosen. */
  selection = null;
  pointed = null;
  dragged = null;
  panes = [];
  /** Why the picture is not what was asked for. */
  obstacle = "";
  /** How far the server has played the run again, while it is short of the time asked for. */
  playedTo = null;
  describedAt = 0;
  /** The commands that the run has yet to answer. */
  unanswered = 0;
  closing = new AbortController();

  constructor(source, world, status, isEmbedded) {
    Object.assign(this, { source, world, isEmbedded });
    // Milliseconds. A snapshot of a large network costs as much as several frames do.
    this.interval = world.names.length > 500 ? 200 : 100;
    this.camera = new Camera(world.bounds, world.range);
    this.actions = new Actions(this);
    this.playback = new Playback(status, (order) => this.steer(order), () => this.refresh());
    this.resizes = new ResizeObserver(([{ contentRect }]) => {
      this.camera.resize(contentRect.width, contentRect.height);
      this.refresh();
    });
    const { signal } = this.closing;
    const recolour = () => {
      this.colours = readColours(byId("map"));
      this.redraw();
    };
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour, { signal });
    recolour();
    this.compareWith(null);
    this.resizes.observe(this.panes[0].canvas);
    this.setDestination(world.destination);
    bindTransport(this.playback);
    bindToolbar(this);
    bindKeys(this, signal);
  }

  close() {
    this.closing.abort();
    this.resizes.disconnect();
  }

  /** For how many seconds of the run a frame is on show. */
  get trail() {
    return FRAME_LIFE * Math.min(this.playback.rate, 10);
  }

  get wantsLinks() {
    return !this.hidden.has("links") && this.camera.reach >= SHORTEST_LINK;
  }

  choose(kind, id) {
    this.selection = kind && { kind, id };
    this.actions.flowSource = null;
    this.refresh();
  }

  /** The details of what is chosen, under its kind, once `scene` has them. */
  chosenIn(scene) {
    const { kind, id, journeys } = this.selection ?? {};
    const found = scene.snapshot[kind]?.id === id ? scene.snapshot[kind] : journeys?.get(scene);
    // A journey is kept, so that it stays on show at a time before the loss, or long after.
    if (found && kind === "packet") (this.selection.journeys ??= new Map()).set(scene, found);
    return found ? { [kind]: found } : {};
  }

  setDestination(node) {
    if (node !== null && this.world.destinations?.includes(node) === false) {
      return this.notify("The report has no samples of the routes to that node.");
    }
    this.destination = node;
    this.hidden.delete("routes");
    byId("destination").value = this.world.names[node] ?? "";
    return this.refresh();
  }

  toggleLayer(layer) {
    if (!this.hidden.delete(layer)) this.hidden.add(layer);
    this.refresh();
  }

  compareWith(protocol) {
    const open = (name) => {
      const pane = new Pane(this, name);
      bindPointer(this, pane);
      return pane;
    };
    this.activePane = this.panes[0] ?? open(null);
    this.panes = [this.activePane, ...(protocol ? [open(protocol)] : [])];
    byId("panes").replaceChildren(...this.panes.map((pane) => pane.element));
    this.refresh();
  }

  /** Commands go one at a time, so that they arrive in the order in which they were given. */
  steer(command) {
    const send = () => this.source.steer(command).catch((error) => this.notify(error.message));
    const finish = () => {
      this.unanswered -= 1;
      this.refresh();
    };
    this.unanswered += 1;
    this.showBusy();
    this.steering = Promise.resolve(this.steering).then(send).then(finish);
    return this.steering;
  }

  notify(text) {
    this.notice = { text, until: performance.now() + NOTICE_LIFE };
    this.refresh();
  }

  /** Has the next snapshot fetched at once. */
  refresh() {
    this.isStale = true;
    this.wake?.();
    this.redraw();
    this.showBusy();
  }

  redraw() {
    this.drawing ??= requestAnimationFrame(() => {
      this.drawing = null;
      if (this.closing.signal.aborted) return;
      const isAtRest = this.panes.map((pane) => pane.draw()).every(Boolean);
      if (!isAtRest) this.redraw();
      this.showBusy();
    });
  }

  /** Fetches and shows until it is closed. It never asks again before it has its answer. */
  async run(sinceLast = 0) {
    const [began, wasAsked] = [performance.now(), this.isStale];
    Object.assign(this, { isStale: false, isFetching: true, wake: null });
    try {
      await this.fetchSnapshots(began, Math.min(sinceLast, LONGEST_GLIDE));
    } catch (error) {
      Object.assign(this, { obstacle: error.message, playedTo: null, shown: null });
    }
    if (this.closing.signal.aborted) return;
    this.isFetching = this.playedTo !== null;
    const { isPlaying } = this.playback;
    if (wasAsked || !isPlaying || began > this.describedAt + TEXT_INTERVAL) this.describe();
    showTransport(this.playback, this.panes[0].scene.snapshot?.time ?? 0);
    this.showBusy();
    const due = began + (isPlaying ? this.interval : RESTING_INTERVAL);
    const next = () => this.run(isPlaying ? performance.now() - began : 0);
    let timer = setTimeout(next, this.isStale || this.isFetching ? 0 : due - performance.now());
    this.wake = () => {
      clearTimeout(timer);
      timer = setTimeout(next);
    };
  }

  async fetchSnapshots(began, elapsed) {
    const { playback, panes, source, playedTo } = this;
    const status = await source.status();
    playback.update(status, playedTo === null ? elapsed / 1000 : 0);
    if (document.hidden) return;
    // A replay that cannot keep up with a run shows how far it has come.
    const isChasing = playback.isFollowing && playback.isPlaying && playedTo !== null;
    const query = this.query(isChasing ? playedTo : playback.time);
    const wanted = JSON.stringify([query, status.interventions, panes.map((pane) => pane.name)]);
    if (wanted !== this.shown) {
      this.shown = null;
      const snapshots = await Promise.all(panes.map((p) => source.snapshot(p.protocol, query)));
      if (snapshots.some((snapshot) => "playedTo" in snapshot)) {
        this.playedTo = Math.max(...snapshots.map((one) => one.playedTo ?? one.time));
        const least = Math.min(...snapshots.map((one) => one.playedTo ?? one.time));
        this.obstacle = `Playing the run again: ${least.toFixed(1)} of ${query.time.toFixed(1)} s`;
        return;
      }
      const glide = playback.isPlaying ? Math.max(elapsed, this.interval) : 0;
      panes.forEach((pane, index) => pane.scene.show(snapshots[index], glide));
      this.redraw();
    }
    Object.assign(this, { shown: wanted, playedTo: null, obstacle: "" });
    if (this.dragged?.doneAt < began) {
      this.dragged = null;
      this.redraw();
    }
  }

  query(time) {
    const { playback, selection } = this;
    const glide = playback.isPlaying ? (LONGEST_GLIDE / 2000) * playback.rate : 0;
    return {
      time,
      span: this.trail + glide,
      area: this.camera.area,
      links: this.wantsLinks,
      destination: this.hidden.has("routes") ? null : this.destination,
      ...(selection && { [selection.kind]: selection.id }),
    };
  }

  /** Updates the figures, the panel and the notice. */
  describe() {
    this.panes.forEach((pane) => pane.describe());
    fill(byId("panel"), panel(this));
    const from = this.world.names[this.actions.flowSource];
    const prompt = from && `Click or search for the destination of a flow from ${from}.`;
    const notice = this.notice?.until > performance.now() && this.notice.text;
    setText(byId("notice"), notice || this.obstacle || prompt || "");
    this.describedAt = performance.now();
  }

  /** Tells assistive tools whether the picture has settled. */
  showBusy() {
    const isBusy = this.drawing || this.isStale || this.isFetching || this.unanswered;
    byId("map").ariaBusy = `${Boolean(isBusy)}`;
  }
}
