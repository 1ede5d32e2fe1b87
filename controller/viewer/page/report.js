// Starts the replay in a report.
import { byId } from "./dom.js";
import { MapView } from "./map.js";
import { SPEEDS } from "./playback.js";
import { SampleSource } from "./samples.js";

/** At the speed that it opens with, the whole run takes no longer. */
const SECONDS_TO_PLAY = 60;

const samples = new SampleSource(JSON.parse(byId("samples").textContent));
const replay = new MapView(samples, samples.world, samples.status(), true);
const sampledSeconds = samples.status().duration;
replay.playback.setSpeed(SPEEDS.find((v) => v >= Math.max(1, sampledSeconds / SECONDS_TO_PLAY)));
// It opens where there is most likely something to see: among the packets.
replay.playback.seek(samples.packets[samples.packets.length >> 1]?.time ?? sampledSeconds / 2);
replay.run();
