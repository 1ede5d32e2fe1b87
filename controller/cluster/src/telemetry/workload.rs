//! What each agent has done for one run. The pool counts from an agent's attaching, across runs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use formicary_proto::v1;

use crate::remote::Pool;

/// Agents of a run beyond this many have no series of their own.
const AGENTS_SHOWN: usize = 128;

#[derive(Clone, Copy, Default)]
pub struct Workload {
    pub nodes: u32,
    pub steps: u64,
    pub busy_ns: u64,
    pub awaited_ns: u64,
}

/// The names of one run's agents, and how many it has lost. Clones share them.
#[derive(Clone, Default)]
pub struct Roster(Arc<Mutex<(BTreeSet<String>, u64)>>);

impl Roster {
    pub fn add(&self, agent: &str) {
        self.lock().0.insert(agent.to_owned());
    }

    pub fn lose(&self, agent: &str) {
        let (names, losses) = &mut *self.lock();
        names.remove(agent);
        *losses += 1;
    }

    fn lock(&self) -> MutexGuard<'_, (BTreeSet<String>, u64)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Follows a pool from the start of a run.
pub struct PoolWatch {
    pool: Pool,
    /// At the last call, by address: an agent that dials again counts from zero under its old name.
    seen: BTreeMap<String, v1::Agent>,
    losses: u64,
    /// With none, the run has the pool to itself.
    roster: Option<Roster>,
}

impl PoolWatch {
    pub fn new(pool: Pool) -> Self {
        Self { seen: by_address(pool.agents()), losses: pool.losses(), pool, roster: None }
    }

    pub fn follow_only(&mut self, roster: Roster) {
        (self.losses, self.roster) = (0, Some(roster));
    }

    /// Adds the work done since the last call to `by_name`.
    pub fn call(&mut self, by_name: &mut BTreeMap<String, Workload>) {
        let (agents, newcomer) = (self.pool.agents(), v1::Agent::default());
        by_name.values_mut().for_each(|workload| workload.nodes = 0);
        let is_ours = |name| self.roster.as_ref().is_none_or(|it| it.lock().0.contains(name));
        for agent in agents.iter().filter(|agent| agent.nodes > 0 && is_ours(agent.name.as_str())) {
            if by_name.len() < AGENTS_SHOWN || by_name.contains_key(&agent.name) {
                let before = self.seen.get(&agent.address).unwrap_or(&newcomer);
                let workload = by_name.entry(agent.name.clone()).or_default();
                workload.nodes += agent.nodes;
                workload.steps += agent.steps.saturating_sub(before.steps);
                workload.busy_ns += agent.busy_ns.saturating_sub(before.busy_ns);
                workload.awaited_ns += agent.awaited_ns.saturating_sub(before.awaited_ns);
            }
        }
        self.seen = by_address(agents);
    }

    /// The agents lost since this was last asked.
    pub fn new_losses(&mut self) -> u64 {
        let losses = self.roster.as_ref().map_or_else(|| self.pool.losses(), |it| it.lock().1);
        losses - std::mem::replace(&mut self.losses, losses)
    }
}

fn by_address(agents: Vec<v1::Agent>) -> BTreeMap<String, v1::Agent> {
    agents.into_iter().map(|agent| (agent.address.clone(), agent)).collect()
}
