// Numbers and reasons, as people read them.

const NO_VALUE = "–";
const WHOLE = new Intl.NumberFormat("en");

export const count = (number) => WHOLE.format(number);
export const rounded = (number) => (number === null ? NO_VALUE : `${Number(number.toPrecision(3))}`);
export const percent = (part, whole) => (whole ? `${((100 * part) / whole).toFixed(1)}%` : NO_VALUE);
export const distance = (metres) =>
  metres < 1000 ? `${rounded(metres)} m` : `${rounded(metres / 1000)} km`;

export function timeSpan(seconds) {
  if (seconds === null) return NO_VALUE;
  return seconds < 1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`;
}

export const reasonName = (reason) => reason.replaceAll("_", " ");

/** What each drop reason of docs/results.md means. */
export const REASONS = {
  no_route: "The node knew no way to the destination, or its search for one failed.",
  ttl_expired: "The packet used up its hops.",
  queue_full: "The radio's queue was full.",
  link_failure: "The next hop did not answer, and the protocol gave the packet up.",
  node_down: "The node that held it was down, or went down.",
  buffer_full: "The buffer of packets that await a route was full.",
  buffer_timeout: "It waited too long for a route.",
  duplicate: "The node had seen it before.",
  unheard: "It was broadcast, and no node received it.",
  malformed: "Its routing header could not be decoded.",
  dead_end: "The protocol's rules left no neighbour to pass it to.",
};
