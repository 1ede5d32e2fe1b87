// The figures above a map, and the legend under it, whose entries hide and show their layers.
import { h } from "./dom.js";
import { kindColour } from "./draw.js";
import { count, percent, rounded, timeSpan } from "./words.js";

/** A line through the values, from zero up to `top` or to the greatest. */
function sparkline(values, top) {
  const highest = top ?? (Math.max(...values) || 1);
  const points = values.flatMap((value, index) => {
    const x = (100 * index) / Math.max(values.length - 1, 1);
    return value === null ? [] : `${x.toFixed(1)} ${(19 - (18 * value) / highest).toFixed(1)}`;
  });
  const line = points.length > 1 && h("path", { d: `M${points.join("L")}` });
  return h("svg", { viewBox: "0 0 100 20", preserveAspectRatio: "none" }, line);
}

export function headlines(figures) {
  const { sent, delivered, delay, delay95, control, timeline } = figures;
  const frames = control.reduce((sum, [, ofKind]) => sum + ofKind, 0);
  const load = rounded(frames / delivered);
  const entries = [
    ["Delivered", percent(delivered, sent), `${count(delivered)} of ${count(sent)}`, 1],
    ["Median delay", timeSpan(delay), `95%: ${timeSpan(delay95)}`],
    ["Control frames", count(frames), delivered ? `${load} a delivery` : "no delivery"],
  ];
  return entries.map(([name, value, remark, top], index) => {
    const text = [h("span", null, name), h("b", null, value), h("span", null, remark)];
    const history = timeline.map((point) => point[index]);
    return h("div", { class: "headline" }, h("div", null, text), sparkline(history, top));
  });
}

export function legend(view, { figures, links, thinned }) {
  const entry = (layer, text, colour, shape, total) => {
    const properties = {
      "data-layer": layer,
      "aria-pressed": `${!view.hidden.has(layer)}`,
      onclick: () => view.toggleLayer(layer),
    };
    const mark = h("i", { class: shape, style: `color: var(--${colour})` });
    return h("button", properties, mark, text, total >= 0 && h("span", null, count(total)));
  };
  const lost = figures?.dropped.reduce((sum, [, packets]) => sum + packets, 0);
  const kinds = (figures?.control ?? []).map(([name, total], kind) =>
    entry(`kind ${name}`, name, kindColour(kind), "ring", total),
  );
  const lacksLinks = !view.hidden.has("links") && (links === null || !view.wantsLinks);
  const leftOut = [lacksLinks && "links", thinned && "all frames"].filter(Boolean).join(" and ");
  return [
    entry("links", "links", "link", "bar"),
    entry("names", "names", "soft", "dot"),
    entry("routes", "routes", "route", "wedge"),
    entry("data", "data", "data", "dot", figures?.data),
    entry("losses", "lost", "loss", "cross", lost),
    kinds,
    leftOut && h("span", null, `Zoom in to see ${leftOut}.`),
  ];
}
