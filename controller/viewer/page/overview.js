// A controller's runs, agents and machines.
import { byId, fill, h, link, setText, table } from "./dom.js";
import { call } from "./server.js";
import { count, percent, timeSpan } from "./words.js";

const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

/** `changed` is called once a run has been cancelled. */
export function showOverview(overview, changed) {
  const { version, runs, runCount, agentCount, machines, dashboard } = overview;
  const census = `${counted(agentCount, "agent")} on ${counted(machines.length, "machine")}`;
  setText(byId("census"), `${version}, ${census}`);
  for (const anchor of [byId("dashboard"), byId("run-dashboard")]) {
    if (dashboard) Object.assign(anchor, { href: dashboard, hidden: false });
  }
  const header = ["Run", "Scenario", "State", "Time", "Delivered", ""];
  fill(
    byId("runs"),
    runs.length > 0 ? table(header, runs.map((run) => runRow(run, changed))) : "None yet.",
    runCount > runs.length && h("p", { class: "aside" }, "`formicary list` has the earlier ones."),
  );
  fill(byId("hosts"), hostTables(overview));
}

function runRow(run, changed) {
  const cancel = () => {
    if (!confirm(`Cancel run ${run.id}?`)) return;
    call("cancel", { run: run.id }).then(changed, (error) => alert(error.message));
  };
  const about = h("small", null, `${run.protocol}, ${counted(run.nodes, "node")}`);
  return [
    run.id,
    [h("a", { href: `#run=${run.id}` }, run.name), about],
    [h("span", { "data-state": run.state }, run.state), h("small", null, run.remark)],
    [
      `${run.time.toFixed(0)} of ${run.duration} s`,
      !run.hasEnded && h("progress", { value: run.time, max: run.duration }),
    ],
    percent(run.delivered, run.sent),
    !run.hasEnded && link("Cancel", cancel),
  ];
}

function hostTables({ machines, agents, agentCount, workers }) {
  const section = (title, header, rows) =>
    rows.length > 0 && [h("h3", null, title), table(header, rows)];
  const machineRow = ([address, totals]) => [address, ...totals.map(count)];
  const workerRow = ([name, busy, slots]) => [name, `${busy} of ${slots}`];
  const agentRow = (one) => [one.name, count(one.nodes), count(one.steps), timeSpan(one.busy)];
  const none = "No agent is attached, so runs will wait. `formicary agent` starts one.";
  return [
    agentCount === 0 && h("p", { class: "aside" }, none),
    section("Machines", ["Address", "Agents", "Nodes"], machines.map(machineRow)),
    section("Workers", ["Name", "Runs"], workers.map(workerRow)),
    section("Agents", ["Name", "Nodes", "Steps", "Busy in each"], agents.map(agentRow)),
    agentCount > agents.length && h("p", { class: "aside" }, "`status --json` lists them all."),
  ];
}
