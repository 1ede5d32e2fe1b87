// Starts the page that a program serves: its one run, or a controller's list and the run in the URL.
import { byId, fill, setText } from "./dom.js";
import { MapView } from "./map.js";
import { showOverview } from "./overview.js";
import { call, serverSource } from "./server.js";
import { bindSubmission } from "./submission.js";
import { count } from "./words.js";

const OVERVIEW_INTERVAL = 1500;

let openView = null;
let overviewTimer = null;

async function openRun(run) {
  const [source, { hash }] = [serverSource(run), location];
  const [world, status] = await Promise.all([source.world(), source.status()]);
  if (hash !== location.hash) return;
  const title = `${world.protocol} on ${world.name}`;
  document.title = `${title} · Formicary`;
  setText(byId("title"), title);
  setText(byId("subtitle"), `${count(world.names.length)} nodes, seed ${world.seed}`);
  byId("cluster").hidden = true;
  byId("map").hidden = false;
  openView?.close();
  openView = new MapView(source, world, status, false);
  if (!openView.playback.isLive) openView.playback.toggle();
  openView.run();
}

async function updateOverview() {
  try {
    if (!document.hidden) showOverview(await call("overview", {}), updateOverview);
  } catch (error) {
    fill(byId("runs"), error.message);
  }
  clearTimeout(overviewTimer);
  if (!byId("cluster").hidden) overviewTimer = setTimeout(updateOverview, OVERVIEW_INTERVAL);
}

function followHash() {
  const run = Number(new URLSearchParams(location.hash.slice(1)).get("run"));
  openView?.close();
  document.title = "Formicary";
  byId("map").hidden = true;
  byId("cluster").hidden = false;
  setText(byId("cluster-notice"), "");
  updateOverview();
  if (run) openRun(run).catch((error) => setText(byId("cluster-notice"), error.message));
}

async function startPage() {
  const site = await call("site", {});
  if (!site.isController) return openRun(0);
  byId("all-runs").hidden = false;
  bindSubmission(site);
  addEventListener("hashchange", followHash);
  return followHash();
}

startPage().catch((error) => setText(byId("notice"), error.message));
