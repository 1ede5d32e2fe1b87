// What the panel says of a chosen node, flow or lost packet. A report's samples lack some of it.
import { facts, h, link, table } from "./dom.js";
import { REASONS, count, percent, reasonName, rounded, timeSpan } from "./words.js";

const MOST_LINKED_NODES = 60;
const COUNTERS = {
  originated: "Packets of its own",
  delivered: "Delivered to it",
  lost: "Lost here",
  data: "Data frames sent",
  control: "Control frames sent",
  retries: "Retries",
  received: "Frames received",
};
const EVENTS = {
  sent: "sent, for ",
  queued: "queued for ",
  broadcast: "broadcast",
  received: "received from ",
  recalled: "taken back from the queue",
  unacknowledged: "not acknowledged",
  copy_dropped: "a copy dropped: ",
  dropped: "lost: ",
};

export function nodeLink(view, node) {
  if (node === null) return "a node not sampled";
  return link(view.world.names[node], () => view.choose("node", node));
}

function nodeList(view, nodes, separator) {
  const links = nodes.slice(0, MOST_LINKED_NODES).map((node) => nodeLink(view, node));
  const rest = nodes.length > links.length && ` and ${nodes.length - links.length} more`;
  return h("p", null, links.map((one, index) => [index > 0 && separator, one]), rest);
}

export function nodeDetails(view, node, scene) {
  const { actions } = view;
  const isDown = scene.down.has(node.id);
  const button = (text, onclick, disabled) => h("button", { onclick, disabled }, text);
  const locked = !view.playback.canSteer;
  const steering = view.playback.isLive && [
    button(isDown ? "Bring up" : "Take down", () => actions.switchNode(), locked),
    button("Start a flow", () => actions.beginFlow(), locked),
  ];
  const hasRoutes = view.world.destinations?.includes(node.id) ?? true;
  const toward = button("Routes to it", () => view.setDestination(node.id), !hasRoutes);
  const counters = Object.entries(node.counters ?? {});
  const rows = node.table.map(([destination, via, probability, value, hops]) => [
    nodeLink(view, destination),
    nodeLink(view, via),
    `${Math.round(100 * probability)}%`,
    rounded(value),
    rounded(hops),
  ]);
  return [
    h("div", { class: "buttons" }, steering, toward),
    steering && locked && h("p", { class: "aside" }, "This is the past. Go to Now to steer."),
    facts([
      ["State", isDown ? "down" : "up"],
      ["Position", `${scene.position(node.id).map(Math.round).join(", ")} m`],
      ...(node.counters ? [["Frames in its queue", count(node.queue)]] : []),
      ...counters.map(([name, total]) => [COUNTERS[name], count(total)]),
    ]),
    h("h4", null, `Neighbours (${node.neighbors.length})`),
    nodeList(view, node.neighbors, ", "),
    h("h4", null, `Table (${count(node.entries)})`),
    rows.length > 0 && table(["To", "Via", "Share", "Value", "Hops"], rows),
    node.entries > rows.length && h("p", { class: "aside" }, "`inspect table` prints the rest."),
  ];
}

export function flowDetails(view, flow) {
  return [
    facts([
      ["From", nodeLink(view, flow.source)],
      ["To", nodeLink(view, flow.destination)],
      ["Starts at", `${flow.start.toFixed(3)} s`],
      ["Sends", `${rounded(flow.rate)} × ${flow.size} B a second`],
      ["Delivered", `${count(flow.delivered)} of ${count(flow.sent)}`],
      ["Share delivered", percent(flow.delivered, flow.sent)],
      ["Mean delay", timeSpan(flow.delay)],
      ["Mean hops", rounded(flow.hops)],
      ["Shortest path now", flow.shortest === null ? "none" : `${flow.shortest} hops`],
    ]),
    h("h4", null, "Path of the last packet that arrived"),
    flow.path.length > 0 ? nodeList(view, flow.path, " → ") : h("p", null, "None has yet."),
  ];
}

export function packetDetails(view, packet) {
  const sentAt = packet.events[0][0];
  const rows = packet.events.map(([time, node, what, peer, reason]) => [
    timeSpan(time - sentAt),
    nodeLink(view, node),
    [EVENTS[what], peer !== null && nodeLink(view, peer), reason && reasonName(reason)],
  ]);
  const gap = `${count(packet.omitted)} events before the last are left out.`;
  return [
    h("p", { class: "reason" }, h("b", null, reasonName(packet.reason)), REASONS[packet.reason]),
    facts([
      ["From", nodeLink(view, packet.source)],
      ["To", nodeLink(view, packet.destination)],
      ["Lost at", nodeLink(view, packet.node)],
      ["Sent", link(`${sentAt.toFixed(3)} s`, () => view.playback.seek(sentAt))],
      ["Lost", link(`${packet.time.toFixed(3)} s`, () => view.playback.seek(packet.time + 0.001))],
    ]),
    h("h4", null, "Journey"),
    h("div", { class: "journey" }, table(["After", "At", "What"], rows)),
    packet.omitted > 0 && h("p", { class: "aside" }, gap),
  ];
}
