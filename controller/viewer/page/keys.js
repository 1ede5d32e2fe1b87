// The keyboard, and the toolbar above the map.
import { byId, fill, h } from "./dom.js";

const PAN_PIXELS = 60;
const ZOOM_STEP = 1.5;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** A browser is slow to suggest among more names. */
const MOST_SUGGESTED = 2048;

export function bindKeys(view, signal) {
  const { camera, playback, actions } = view;
  const help = byId("help");
  const commands = {
    " ": () => playback.toggle(),
    ".": () => playback.step(1),
    ",": () => playback.step(-1),
    n: () => playback.seek(Infinity),
    "+": () => camera.zoom(ZOOM_STEP),
    "=": () => camera.zoom(ZOOM_STEP),
    "-": () => camera.zoom(1 / ZOOM_STEP),
    0: () => camera.fit(),
    "/": () => byId("search").select(),
    "?": () => help.togglePopover(),
    d: () => actions.switchNode(),
    f: () => actions.beginFlow(),
    r: () => view.selection?.kind === "node" && view.setDestination(view.selection.id),
    Escape: () => (help.matches(":popover-open") ? help.hidePopover() : view.choose(null)),
  };
  const carryOut = (command) => {
    command();
    view.refresh();
  };
  for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["fit", "0"]]) {
    byId(id).onclick = () => carryOut(commands[key]);
  }

  const onKey = (event) => {
    const { target, key, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (target.matches("select, input:not([type=range])")) return;
    if (key === " " && target.matches("button")) return;
    const arrow = target.matches("canvas, body") && ARROWS[key];
    const steer = () =>
      shiftKey ? actions.nudge(...arrow) : camera.pan(...arrow.map((way) => -way * PAN_PIXELS));
    const command = arrow ? steer : commands[key];
    if (!command) return;
    event.preventDefault();
    carryOut(command);
  };
  (view.isEmbedded ? byId("map") : document).addEventListener("keydown", onKey, { signal });
}

export function bindToolbar(view) {
  const { world, actions } = view;
  const options = (names) => names.map((value) => h("option", { value }, value));
  const sampled = world.destinations?.map((node) => world.names[node]);
  fill(byId("node-names"), options(world.names.slice(0, MOST_SUGGESTED)));
  fill(byId("destinations"), options(sampled ?? world.names.slice(0, MOST_SUGGESTED)));

  byId("search").onkeydown = ({ key, target }) => {
    const text = target.value.trim();
    const isSought = key === "Enter" && text && view.activePane.scene.snapshot;
    if (key !== "Escape" && !(isSought && actions.search(text))) return;
    target.value = "";
    view.activePane.canvas.focus();
  };
  byId("destination").onchange = ({ target }) => {
    const text = target.value.trim();
    const node = text ? actions.findNode(text) : null;
    if (node >= 0) return view.setDestination(node);
    return view.notify(`There is no node “${text}”.`);
  };

  const others = world.protocols.filter((name) => name !== world.protocol);
  fill(byId("compare"), h("option", { value: "" }, "none"), options(others));
  byId("compare").value = "";
  byId("compare").parentElement.hidden = others.length === 0;
  byId("compare").onchange = ({ target }) => view.compareWith(target.value || null);
}
