// A map's source that has only the samples in a report, which study/src/report/replay.rs took.

/** Positions are in thousandths of the radio's range. */
const RANGE = 1000;
const MOST_LINKS = 20_000;
const MOST_FRAMES = 1500;

export class SampleSource {
  constructor({ names, packets, field }) {
    const { frames, destinations, range } = field;
    const bounds = [Infinity, Infinity, -Infinity, -Infinity];
    frames.forEach((frame, index) => {
      frame.positions?.forEach((value, place) => {
        const [axis, metres] = [place % 2, (value * range) / RANGE];
        bounds[axis] = Math.min(bounds[axis], metres);
        bounds[axis + 2] = Math.max(bounds[axis + 2], metres);
      });
      frame.positions ??= frames[index - 1].positions;
      frame.routes ??= frames[index - 1].routes;
    });
    const destination = destinations[0] ?? null;
    this.world = { names, range, bounds, destinations, destination, protocols: [] };
    Object.assign(this, { frames, packets });
    const lost = packets.filter(({ loss }) => loss && loss[1] !== null);
    this.losses = lost.map(sampledLoss).toSorted((a, b) => a.time - b.time);
  }

  status() {
    const { time } = this.frames.at(-1);
    return { time, duration: time, state: "done", remark: "" };
  }

  snapshot(_protocol, query) {
    const { time, span } = query;
    const index = this.frames.findLastIndex((frame) => frame.time <= time);
    const [before, after] = [this.frames[index], this.frames[index + 1] ?? this.frames[index]];
    const share = (time - before.time) / (after.time - before.time || 1);
    const positions = before.positions.map((at, i) => at + (after.positions[i] - at) * share);
    const links = query.links || "node" in query ? linksInRange(positions, before.down) : [];
    const hops = this.hopsBetween(time - span, time);
    const stride = Math.ceil(hops.length / MOST_FRAMES);
    return {
      time,
      positions,
      down: before.down,
      links: query.links ? links : [],
      routes: before.routes[this.world.destinations.indexOf(query.destination)] ?? [],
      frames: hops.filter((_, number) => number % stride === 0).flat(),
      losses: this.losses.filter((loss) => loss.time <= time),
      node: "node" in query && this.node(query.node, links ?? [], before.routes),
      packet: this.losses.find((loss) => loss.id === query.packet),
    };
  }

  hopsBetween(start, end) {
    const found = [];
    for (const { time, hops } of this.packets) {
      for (let i = 0; i < hops.length && time <= end; i += 3) {
        const at = time + hops[i] / 1e6;
        if (at > start && at <= end) found.push([(end - at) * 1e6, hops[i + 1], hops[i + 2], -1]);
      }
    }
    return found;
  }

  node(id, links, routes) {
    const neighbors = links.filter((_, index) => links[index ^ 1] === id).toSorted((a, b) => a - b);
    const entries = this.world.destinations.flatMap((destination, index) =>
      triplesOf(routes[index])
        .filter(([node]) => node === id)
        .map(([, via, percentage]) => [destination, via, percentage / 100, null, null]),
    );
    return { id, neighbors, table: entries, entries: entries.length };
  }
}

const triplesOf = (flat) =>
  Array.from({ length: flat.length / 3 }, (_, index) => flat.slice(3 * index, 3 * index + 3));

function sampledLoss({ id, time, ends: [source, destination], hops, loss: [after, node, reason] }) {
  const at = (microseconds) => time + microseconds / 1e6;
  const events = [
    [time, source, "sent", destination, null],
    ...triplesOf(hops).map(([when, from, to]) => [at(when), to, "received", from, null]),
    [at(after), node, "dropped", null, reason],
  ];
  return { id, time: at(after), node, reason, source, destination, events, omitted: 0 };
}

/** Pairs of nodes that are up and in range of each other, unless there are too many. */
function linksInRange(positions, down) {
  const [x, y] = [0, 1].map((axis) => (node) => positions[2 * node + axis]);
  const isDown = new Set(down);
  const all = Array.from({ length: positions.length / 2 }, (_, node) => node);
  const up = all.filter((node) => !isDown.has(node)).toSorted((a, b) => x(a) - x(b));
  const pairs = [];
  for (const [i, node] of up.entries()) {
    for (let j = i + 1; j < up.length && x(up[j]) - x(node) <= RANGE; j++) {
      if (Math.hypot(x(up[j]) - x(node), y(up[j]) - y(node)) <= RANGE) pairs.push(node, up[j]);
    }
    if (pairs.length > 2 * MOST_LINKS) return null;
  }
  return pairs;
}
