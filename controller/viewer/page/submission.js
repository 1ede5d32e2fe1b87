// The form that checks a scenario and queues a run of it.
import { byId, fill, h } from "./dom.js";
import { call } from "./server.js";

/** `builtins` are pairs of a name and a text. */
export function bindSubmission({ builtins, protocols }) {
  const texts = new Map(builtins);
  const option = (name) => h("option", { value: name }, name);
  const empty = (text) => h("option", { value: "" }, text);
  fill(byId("builtin"), [...texts.keys()].map(option), empty("an empty page"));
  fill(byId("run-protocol"), empty("the scenario's"), protocols.map(option));
  byId("builtin").onchange = () => {
    byId("scenario").value = texts.get(byId("builtin").value) ?? "";
    byId("run-name").value = byId("builtin").value || "pasted";
    fill(byId("mistakes"));
  };
  byId("builtin").selectedIndex = byId("run-protocol").selectedIndex = 0;
  byId("builtin").onchange();
  byId("check").onclick = () => submitScenario(true);
  byId("submission").onsubmit = (event) => {
    event.preventDefault();
    submitScenario(false);
  };
}

async function submitScenario(onlyCheck) {
  const request = {
    name: byId("run-name").value,
    text: byId("scenario").value,
    protocol: byId("run-protocol").value || null,
    speed: Number(byId("run-speed").value) || null,
    paused: byId("run-paused").checked,
    onlyCheck,
  };
  const show = (found) => () => selectLine(found.line);
  const entry = (kind) => (found) =>
    h("button", { type: "button", class: `link ${kind}`, onclick: show(found) }, found.text);
  byId("submit-run").disabled = true;
  try {
    const { run, warnings } = await call("submit", request);
    const verdict = onlyCheck && h("p", null, "No mistakes.");
    fill(byId("mistakes"), verdict, warnings.map(entry("warning")));
    if (run) location.hash = `run=${run}`;
  } catch (error) {
    fill(byId("mistakes"), (error.problems ?? [{ text: error.message }]).map(entry("error")));
  }
  byId("submit-run").disabled = false;
}

function selectLine(line) {
  if (!line) return;
  const area = byId("scenario");
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (area.scrollHeight * (line - 3)) / lines.length;
}
