// Starts the page that a program serves.
import { byId, setText } from "./dom.js";
import { MapView } from "./map.js";
import { serverSource } from "./server.js";
import { count } from "./words.js";

async function openRun(run) {
  const source = serverSource(run);
  const [world, status] = await Promise.all([source.world(), source.status()]);
  const title = `${world.protocol} on ${world.name}`;
  document.title = `${title} · Formicary`;
  setText(byId("title"), title);
  setText(byId("subtitle"), `${count(world.names.length)} nodes, seed ${world.seed}`);
  const view = new MapView(source, world, status, false);
  if (!view.playback.isLive) view.playback.toggle();
  view.run();
  return view;
}

openRun(0).catch((error) => setText(byId("notice"), error.message));
