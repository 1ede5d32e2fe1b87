// The panel beside the map: what is chosen, or else the flows and the latest losses.
import { flowDetails, nodeDetails, packetDetails } from "./details.js";
import { facts, h, link, table } from "./dom.js";
import { count, percent, reasonName } from "./words.js";

const LOSSES_LISTED = 20;

export function panel(view) {
  const { scene, name } = view.activePane;
  if (!scene.snapshot) return [];
  const { node, flow, packet } = view.chosenIn(scene);
  const titled = (title, body) => {
    const close = { "aria-label": "Close", class: "link", onclick: () => view.choose(null) };
    return [h("h3", null, h("span", null, title), h("button", close, "✕")), body];
  };
  return [
    view.panes.length > 1 && h("p", { class: "aside" }, `In ${name}. Click a map to change.`),
    node && titled(`Node ${view.world.names[node.id]}`, nodeDetails(view, node, scene)),
    flow && titled(`Flow ${flow.id}`, flowDetails(view, flow)),
    packet && titled(`Packet ${packet.id}`, packetDetails(view, packet)),
    !(node || flow || packet) && [flowList(view, scene.snapshot), lossList(view, scene.snapshot)],
  ];
}

function flowList(view, { flows, flowCount }) {
  const { names } = view.world;
  if (!flows) return [];
  const rows = flows.map(({ id, source, destination, sent, delivered }) => [
    link(`${names[source]} → ${names[destination]}`, () => view.choose("flow", id)),
    count(sent),
    percent(delivered, sent),
  ]);
  return [
    h("h3", null, `Flows (${count(flowCount)})`),
    h("div", { id: "flows" }, rows.length > 0 && table(["Flow", "Sent", "Delivered"], rows)),
    flowCount > rows.length && h("p", { class: "aside" }, "Search for “flow 7” to see another."),
  ];
}

function lossList(view, { losses, figures }) {
  const rows = losses.slice(-LOSSES_LISTED).toReversed().map((loss) => [
    link(`${loss.time.toFixed(2)} s`, () => view.choose("packet", loss.id)),
    view.world.names[loss.node],
    reasonName(loss.reason),
  ]);
  const reasons = figures?.dropped.map(([reason, total]) => [reasonName(reason), count(total)]);
  const none = h("p", { class: "aside" }, "None so far.");
  return [
    h("h3", null, "Lost packets"),
    reasons?.length > 0 && facts(reasons),
    h("div", { id: "losses" }, rows.length > 0 ? table(["Latest", "At", "Reason"], rows) : none),
  ];
}
