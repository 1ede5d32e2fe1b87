//! A cluster's runs and agents, for people and as JSON.

use formicary_cluster::{counted, state_name};
use formicary_proto::v1;
use formicary_proto::v1::run::State;
use formicary_study::wording;
use formicary_types::{Diagnostic, Span};
use serde_json::{Value, json};

/// A longer list of agents is of no use on a terminal; the JSON has them all.
const AGENTS_SHOWN: usize = 32;

fn seconds(nanos: u64) -> f64 {
    Span::from_nanos(nanos).as_secs_f64()
}

/// What would end the wait of `run`, if it waits.
pub fn help(run: &v1::Run) -> String {
    match &run.waits_for {
        Some(wait) => Diagnostic::from(wait).help,
        None if run.state() == State::Paused => {
            format!("`formicary resume {}` lets it go on", run.id)
        }
        None => String::new(),
    }
}

/// The state of `run`, with what matters most in that state.
pub fn progress(run: &v1::Run) -> String {
    let (state, now, end) = (state_name(run), seconds(run.time_ns), seconds(run.duration_ns));
    if let Some(wait) = &run.waits_for {
        return Diagnostic::from(wait).message;
    }
    match run.state() {
        State::Running if !run.worker.is_empty() => {
            format!("running on {}, at {now:.1} of {end} s", run.worker)
        }
        State::Waiting => format!("waiting for {}", counted(run.agents_missing, "more agent")),
        State::Running => format!("running, at {now:.1} of {end} s"),
        State::Paused => format!("paused at {now} of {end} s"),
        State::Done => format!("done, {} of {} delivered", run.delivered, run.sent),
        State::Failed => format!("failed: {}", run.error.lines().next().unwrap_or_default()),
        State::Unspecified | State::Queued | State::Cancelled => state,
    }
}

pub fn runs(runs: &[v1::Run]) -> String {
    if runs.is_empty() {
        return "no runs\n".to_owned();
    }
    let row = |run: &v1::Run| {
        let [id, seed, nodes] = [run.id, run.seed, run.nodes.into()].map(|n| n.to_string());
        [id, run.name.clone(), run.protocol.clone(), seed, nodes, progress(run)]
    };
    table(["run", "scenario", "protocol", "seed", "nodes", "state"], runs.iter().map(row))
}

pub fn status(url: &str, status: &v1::ClusterStatus) -> String {
    let v1::ClusterStatus { version, agents, runs: unfinished, workers } = status;
    let mut counts = vec![counted(agents.len() as u64, "agent")];
    counts.extend((!workers.is_empty()).then(|| counted(workers.len() as u64, "worker")));
    counts.push(counted(unfinished.len() as u64, "unfinished run"));
    let mut text = format!("Formicary {version} at {url}: {}\n", counts.join(", "));
    if !unfinished.is_empty() {
        text += &format!("\n{}", runs(unfinished));
    }
    if let Some(first) = unfinished.iter().find(|run| run.waits_for.is_some()) {
        text += &format!("  help for run {}: {}\n", first.id, help(first));
    }
    if !workers.is_empty() {
        let row = |worker: &v1::Worker| {
            let v1::Worker { name, version, slots, busy } = worker.clone();
            [name, version, format!("{busy} of {slots}")]
        };
        text += &format!("\n{}", table(["worker", "version", "runs"], workers.iter().map(row)));
    }
    if !agents.is_empty() {
        let header = ["agent", "address", "version", "nodes", "steps", "busy per step"];
        text += &format!("\n{}", table(header, agents.iter().take(AGENTS_SHOWN).map(agent_row)));
    }
    if agents.len() > AGENTS_SHOWN {
        text += &format!("and {} more, which --json lists\n", agents.len() - AGENTS_SHOWN);
    }
    text
}

fn agent_row(agent: &v1::Agent) -> [String; 6] {
    let v1::Agent { name, address, version, nodes, steps, busy_ns, .. } = agent.clone();
    let per_step = busy_ns.checked_div(steps).map(|nanos| wording::seconds(seconds(nanos)));
    [name, address, version, nodes.to_string(), steps.to_string(), per_step.unwrap_or_default()]
}

fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = std::iter::once(header.map(str::to_owned)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

pub fn runs_json(runs: &[v1::Run]) -> Value {
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    let run = |run: &v1::Run| {
        json!({
            "id": run.id,
            "name": run.name,
            "state": state_name(run),
            "protocol": run.protocol,
            "seed": run.seed,
            "nodes": run.nodes,
            "time_s": seconds(run.time_ns),
            "duration_s": seconds(run.duration_ns),
            "sent": run.sent,
            "delivered": run.delivered,
            "agents": run.agents,
            "agents_missing": run.agents_missing,
            "agents_lost": run.agents_lost,
            "error": given(&run.error),
            "digest": given(&run.digest),
            "uid": given(&run.uid),
            "worker": given(&run.worker),
            "waits_for": run.waits_for.as_ref().map(|wait| &wait.message),
        })
    };
    runs.iter().map(run).collect()
}

pub fn status_json(status: &v1::ClusterStatus) -> Value {
    let agent = |agent: &v1::Agent| {
        json!({
            "name": agent.name,
            "address": agent.address,
            "version": agent.version,
            "nodes": agent.nodes,
            "steps": agent.steps,
            "busy_s": seconds(agent.busy_ns),
            "awaited_s": seconds(agent.awaited_ns),
        })
    };
    let agents: Value = status.agents.iter().map(agent).collect();
    let worker = |v1::Worker { name, version, slots, busy }: &v1::Worker| json!({ "name": name, "version": version, "slots": slots, "busy": busy });
    let (workers, runs) =
        (Value::from_iter(status.workers.iter().map(worker)), runs_json(&status.runs));
    json!({ "version": status.version, "agents": agents, "workers": workers, "runs": runs })
}
