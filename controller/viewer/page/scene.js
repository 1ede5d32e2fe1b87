// Where everything is on the screen. Snapshots come a few times a second, and it glides between.

export class Scene {
  snapshot = null;
  /** The nodes on the screen. */
  visible = [];

  constructor(world) {
    this.metres = world.range / 1000;
    this.xs = new Float64Array(world.names.length);
    this.ys = new Float64Array(world.names.length);
  }

  /** Goes to `snapshot` within this many milliseconds. */
  show(snapshot, glide) {
    const isOnward = glide > 0 && snapshot.time > this.snapshot?.time;
    this.before = isOnward ? this.snapshot : snapshot;
    Object.assign(this, { snapshot, glide: isOnward ? glide : 0, since: performance.now() });
    this.down = new Set(snapshot.down);
  }

  /** A node's place in the latest snapshot, in metres. */
  position(node) {
    return [0, 1].map((axis) => this.snapshot.positions[2 * node + axis] * this.metres);
  }

  /** Sets `time`, `xs`, `ys`, `visible` and the nodes' `radius`. Says whether it has arrived. */
  place(camera, dragged) {
    const { before, snapshot, xs, ys, metres } = this;
    const share = this.glide ? Math.min(1, (performance.now() - this.since) / this.glide) : 1;
    const at = (index) =>
      (before.positions[index] * (1 - share) + snapshot.positions[index] * share) * metres;
    this.time = snapshot.time - (snapshot.time - before.time) * (1 - share);
    this.visible = [];
    for (let node = 0; node < xs.length; node++) {
      const isHeld = node === dragged?.node;
      const x = (xs[node] = camera.column(isHeld ? dragged.x : at(2 * node)));
      const y = (ys[node] = camera.row(isHeld ? dragged.y : at(2 * node + 1)));
      if (x > -9 && y > -9 && x < camera.width + 9 && y < camera.height + 9) {
        this.visible.push(node);
      }
    }
    const spacing = Math.sqrt((camera.width * camera.height) / Math.max(this.visible.length, 1));
    this.radius = Math.max(1, Math.min(6, spacing / 11, camera.reach / 14));
    return share === 1;
  }

  /** The item whose node is nearest to a pixel, if any is within `pixels`. */
  nearest(items, nodeOf, [x, y], pixels) {
    let found = null;
    for (const item of items) {
      const away = Math.hypot(this.xs[nodeOf(item)] - x, this.ys[nodeOf(item)] - y);
      if (away <= pixels) [found, pixels] = [item, away];
    }
    return found;
  }

  nodeAt(point) {
    return this.nearest(this.visible, (node) => node, point, this.radius + 6);
  }

  /** The losses of the last `span` seconds. */
  recentLosses(span) {
    return this.snapshot.losses.filter(({ time }) => time <= this.time && time > this.time - span);
  }

  /** How far right of and above its node a loss is marked, so that either can be clicked. */
  get lossOffset() {
    return this.radius + 8;
  }

  lossAt([x, y], span) {
    const point = [x - this.lossOffset, y + this.lossOffset];
    return this.nearest(this.recentLosses(span), (loss) => loss.node, point, 7);
  }
}
