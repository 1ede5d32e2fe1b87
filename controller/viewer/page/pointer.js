// The mouse and fingers on a map: click to choose, drag to pan or to move a node, and zoom.
import { LOSS_LIFE } from "./draw.js";

/** A press that moves less than this many pixels is a click. */
const CLICK_SLACK = 4;
/** Among more nodes than this a drag moves only the chosen one, so that panning moves none. */
const MOST_DRAGGABLE = 200;

const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function bindPointer(view, pane) {
  const { canvas, scene } = pane;
  const { camera } = view;
  const pointers = new Map();
  let press = null;

  const lossAt = (point) =>
    view.hidden.has("losses") ? null : scene.lossAt(point, LOSS_LIFE * view.trail);
  const isMovable = (node) => {
    const isChosen = view.selection?.kind === "node" && view.selection.id === node;
    const isApart = scene.visible.length <= MOST_DRAGGABLE;
    return node !== null && view.playback.canSteer && (isChosen || isApart);
  };

  function hover(point) {
    const node = scene.nodeAt(point);
    canvas.style.cursor = node !== null || lossAt(point) ? "pointer" : "";
    if (node !== view.pointed) view.redraw();
    view.pointed = node;
  }

  function drag(from, to) {
    press.isDrag ||= gap(press.point, to) > CLICK_SLACK;
    if (!press.isDrag) return;
    if (press.isMovable) {
      const [x, y] = camera.toField(...to);
      view.dragged = { node: press.node, x, y };
    } else {
      camera.pan(to[0] - from[0], to[1] - from[1]);
    }
  }

  function release({ isDrag, node, loss, isMovable: isMove }) {
    if (isDrag) {
      if (isMove) view.actions.move(node, view.dragged.x, view.dragged.y);
    } else if (loss && view.actions.flowSource === null) view.choose("packet", loss.id);
    else if (node !== null) view.actions.pick(node);
    else view.choose(null);
  }

  canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !scene.snapshot) return;
    const point = [event.offsetX, event.offsetY];
    const node = scene.nodeAt(point);
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, point);
    view.activePane = pane;
    view.dragged = null;
    const first = { point, node, loss: lossAt(point), isMovable: isMovable(node), isDrag: false };
    press = pointers.size === 1 ? first : null;
  };
  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
    if (!from) return scene.snapshot && hover(to);
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((point) => point !== to);
    if (other) camera.zoom(gap(to, other) / (gap(from, other) || 1), ...other);
    else if (press) drag(from, to);
    return view.redraw();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    if (press && event.type === "pointerup") release(press);
    else view.dragged = null;
    press = null;
    view.refresh();
  };
  canvas.onpointerleave = () => {
    view.pointed = null;
    view.redraw();
  };
  const zoom = (event) => {
    // In a report the wheel scrolls the page, until the map has been clicked.
    if (view.isEmbedded && !event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    camera.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), event.offsetX, event.offsetY);
    view.redraw();
  };
  canvas.addEventListener("wheel", zoom, { passive: false });
}
