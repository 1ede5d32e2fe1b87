// What the user does to nodes, whether by mouse or by keyboard.

/** A key moves a node by this share of the radio's range. */
const NUDGE = 0.2;

export class Actions {
  /** The node whose new flow awaits its destination. */
  flowSource = null;

  constructor(view) {
    this.view = view;
  }

  /** The chosen node, if it can be steered. Otherwise the user is told why not. */
  steerableNode() {
    const { selection, playback } = this.view;
    if (selection?.kind === "node" && playback.canSteer) return selection.id;
    const why = playback.isLive ? "This is the past. Go to Now to steer." : "This run is over.";
    this.view.notify(playback.canSteer ? "Choose a node first." : why);
    return null;
  }

  switchNode() {
    const [node, { view }] = [this.steerableNode(), this];
    if (node === null) return;
    const action = view.activePane.scene.down.has(node) ? "up" : "down";
    view.steer({ action, node: view.world.names[node] });
  }

  /** The node is drawn at its new place until a snapshot has it there. */
  async move(node, x, y) {
    const { view } = this;
    const dragged = (view.dragged = { node, x, y });
    const [east, north] = [x, y].map((metres) => Number(metres.toFixed(2)));
    await view.steer({ action: "move", node: view.world.names[node], x: east, y: north });
    dragged.doneAt = performance.now();
    view.refresh();
  }

  nudge(right, down) {
    const [node, { view }] = [this.steerableNode(), this];
    if (node === null) return;
    const { dragged } = view;
    const [x, y] =
      dragged?.node === node ? [dragged.x, dragged.y] : view.activePane.scene.position(node);
    const metres = NUDGE * view.world.range;
    this.move(node, x + right * metres, y - down * metres);
  }

  beginFlow() {
    this.flowSource = this.steerableNode();
    this.view.refresh();
  }

  /** Chooses a node, or makes it the destination of the flow that awaits one. */
  pick(node) {
    const { view, flowSource } = this;
    if (flowSource === null || !view.playback.canSteer) return view.choose("node", node);
    const [source, destination] = [flowSource, node].map((end) => view.world.names[end]);
    view.choose(null);
    return view.steer({ action: "flow", source, destination });
  }

  /** The node of that name, or else the first whose name holds the text; -1 if there is none. */
  findNode(text) {
    const { names } = this.view.world;
    const exact = names.indexOf(text);
    const holds = (name) => name.toLowerCase().includes(text.toLowerCase());
    return exact >= 0 ? exact : names.findIndex(holds);
  }

  /** Finds a node by its name, or "flow 3" or "packet 120". Says whether it did. */
  search(text) {
    const { view } = this;
    const { scene } = view.activePane;
    const [, kind, number] = /^(flow|packet) *(\d+)$/i.exec(text) ?? [];
    const [node, id] = [this.findNode(text), Number(number)];
    const isLost = scene.snapshot.losses.some((loss) => loss.id === id);
    if (node >= 0) {
      view.camera.approach(...scene.position(node));
      this.pick(node);
    } else if (kind && (/flow/i.test(kind) ? id < scene.snapshot.flowCount : isLost)) {
      view.choose(kind.toLowerCase(), id);
    } else {
      view.notify(`“${text}” is no node, flow or lately lost packet.`);
      return false;
    }
    return true;
  }
}
