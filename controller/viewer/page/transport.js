// The bar under the map: play, step, the time line and the speed.
import { byId, fill, h, setText } from "./dom.js";
import { SPEEDS } from "./playback.js";

export function bindTransport(playback) {
  byId("play").onclick = () => playback.toggle();
  byId("step-back").onclick = () => playback.step(-1);
  byId("step").onclick = () => playback.step(1);
  byId("now").onclick = () => playback.seek(Infinity);
  byId("scrub").oninput = ({ target }) => playback.seek(Number(target.value));
  byId("speed").onchange = ({ target }) => playback.setSpeed(Number(target.value));
}

/** `shown` is the time in the picture, which may be on its way to the playback's. */
export function showTransport(playback, shown) {
  const { status, speed, isFollowing, isLive } = playback;
  setText(byId("play"), playback.isPlaying ? "Pause" : "Play");
  const digits = Math.max(2, 1 - Math.floor(Math.log10(playback.rate)));
  setText(byId("clock"), `${shown.toFixed(digits)} of ${Number(status.duration.toFixed(3))} s`);
  Object.assign(byId("scrub"), { max: status.duration, value: playback.time });
  byId("scrub").style.setProperty("--reached", `${(100 * status.time) / status.duration}%`);
  Object.assign(byId("now"), { hidden: !isLive, disabled: isFollowing });

  const speeds = [...new Set([...SPEEDS, speed])].toSorted((a, b) => a - b);
  const option = (value) => h("option", { value }, value < Infinity ? `${value}×` : "max");
  fill(byId("speed"), speeds.map(option));
  if (byId("speed").value !== `${speed}`) byId("speed").value = speed;

  byId("state").dataset.state = status.state;
  setText(byId("state"), isLive && !isFollowing ? `${status.state}, looking back` : status.state);
  setText(byId("remark"), status.remark);
}
