// Which time is on show: the run's own as it goes on, or one in its past, with a clock of its own.

/** Infinity is as fast as the machine can. */
export const SPEEDS = [0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 30, Infinity];
/** The past has no limit but ours. */
const FASTEST_REPLAY = 100;
const STEP_SECONDS = 0.1;
const ENDED = new Set(["done", "failed", "cancelled"]);

export class Playback {
  time = 0;
  speed = 1;
  /** Whether the past is being played. */
  isReplaying = false;

  /** `steer` sends the run a command, and `changed` asks for a new picture. */
  constructor(status, steer, changed) {
    Object.assign(this, { status, steer, changed });
    this.isFollowing = this.isLive;
    this.update(status, 0);
  }

  get isLive() {
    return !ENDED.has(this.status.state);
  }

  get canSteer() {
    return this.isFollowing && this.isLive;
  }

  get isPlaying() {
    return this.isFollowing ? this.status.state === "running" : this.isReplaying;
  }

  /** The speed as a number that times can be multiplied by. */
  get rate() {
    return Math.min(this.speed, FASTEST_REPLAY);
  }

  /** Takes in the run's status, `elapsed` seconds after the last. */
  update(status, elapsed) {
    this.status = status;
    if (this.isReplaying) this.time += elapsed * this.rate;
    if (this.isFollowing || (this.isReplaying && this.time >= status.time)) {
      Object.assign(this, { time: status.time, isReplaying: false, isFollowing: this.isLive });
    }
    if (this.isFollowing) this.speed = status.speed ?? Infinity;
  }

  toggle() {
    if (this.isFollowing) return this.steer({ action: this.isPlaying ? "pause" : "resume" });
    if (this.time >= this.status.time) this.time = 0;
    this.isReplaying = !this.isReplaying;
    return this.changed();
  }

  /** A tenth of a second of the wall clock at this speed, forward (1) or back (-1). */
  step(direction) {
    const seconds = STEP_SECONDS * this.rate;
    if (this.isFollowing && direction > 0) return this.steer({ action: "step", seconds });
    return this.seek(this.time + direction * seconds);
  }

  /** Looking back leaves the run to go on. */
  seek(time) {
    this.time = Math.max(0, Math.min(time, this.status.time));
    this.isFollowing = this.isLive && time >= this.status.time;
    this.isReplaying = false;
    this.changed();
  }

  setSpeed(speed) {
    if (this.isFollowing) return this.steer({ action: "speed", speed });
    this.speed = speed;
    return this.changed();
  }
}
