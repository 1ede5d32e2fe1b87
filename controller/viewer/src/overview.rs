//! A controller at a glance, as JSON for the page: its runs, agents and machines.

use std::collections::BTreeMap;

use formicary_cluster::{Client, has_ended, state_name};
use formicary_driver::error::Error;
use formicary_proto::v1;
use formicary_types::{Diagnostic, Span};
use serde_json::{Value, json};

/// Of the runs that have ended, the latest are listed.
const MOST_RUNS: usize = 200;
const MOST_AGENTS: usize = 200;

pub fn of(client: &Client, dashboard: Option<&str>) -> Result<Value, Error> {
    let status = client.call(async |api| api.get_status(v1::GetStatusRequest {}).await)?;
    let mut runs = Vec::new();
    let keep = |run| {
        runs.push(run);
        Ok(())
    };
    client.each(async |api| api.list_runs(v1::ListRunsRequest {}).await, keep)?;
    let listed = runs.iter().rev().enumerate().filter(|(n, run)| *n < MOST_RUNS || !has_ended(run));
    let workers = status.workers.iter().map(|worker| (&worker.name, worker.busy, worker.slots));
    Ok(json!({
        "version": status.version,
        "dashboard": dashboard,
        "runCount": runs.len(),
        "runs": listed.map(|(_, one)| run(one)).collect::<Vec<_>>(),
        "agentCount": status.agents.len(),
        "agents": status.agents.iter().take(MOST_AGENTS).map(agent).collect::<Vec<_>>(),
        "machines": machines(&status.agents),
        "workers": workers.collect::<Vec<_>>(),
    }))
}

/// What matters most about `run` in its state.
pub fn remark(run: &v1::Run) -> String {
    match &run.waits_for {
        Some(wait) => Diagnostic::from(wait).message,
        None if run.digest.is_empty() => run.error.clone(),
        None => format!("digest {}", run.digest),
    }
}

/// An error or a warning, with the line that it is about.
pub fn diagnostic(found: &Diagnostic) -> Value {
    json!({ "text": found.to_string(), "line": found.line() })
}

fn run(run: &v1::Run) -> Value {
    json!({
        "id": run.id,
        "name": run.name,
        "protocol": run.protocol,
        "nodes": run.nodes,
        "state": state_name(run),
        "hasEnded": has_ended(run),
        "time": Span::from_nanos(run.time_ns).as_secs_f64(),
        "duration": Span::from_nanos(run.duration_ns).as_secs_f64(),
        "sent": run.sent,
        "delivered": run.delivered,
        "remark": remark(run),
    })
}

fn agent(agent: &v1::Agent) -> Value {
    let busy = agent.busy_ns.checked_div(agent.steps).map(|ns| Span::from_nanos(ns).as_secs_f64());
    json!({ "name": agent.name, "nodes": agent.nodes, "steps": agent.steps, "busy": busy })
}

/// Each address that agents dial from, with how many they are and how many nodes they host.
fn machines(agents: &[v1::Agent]) -> Vec<(&str, (usize, u64))> {
    let mut machines = BTreeMap::<_, (usize, u64)>::new();
    for agent in agents {
        let host = agent.address.rsplit_once(':').map_or(&*agent.address, |(host, _port)| host);
        let (count, nodes) = machines.entry(host).or_default();
        (*count, *nodes) = (*count + 1, *nodes + u64::from(agent.nodes));
    }
    machines.into_iter().collect()
}
