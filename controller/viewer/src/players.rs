//! The players of all open pages. There are only a few, as each holds a whole run.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use formicary_driver::error::Error;
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use serde::Deserialize;

use crate::player::Player;
use crate::query::Query;

const MOST_PLAYERS: usize = 6;

/// One map on one page. Each has a player of its own, since each may show another time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Pane {
    /// Drawn at random by the page.
    pub page: u64,
    pub run: u64,
    /// In the place of the run's own.
    pub protocol: Option<String>,
}

pub struct Players {
    registry: Arc<Registry>,
    /// The most recently used is last.
    open: Mutex<Vec<(Pane, Player)>>,
}

impl Players {
    pub fn new(registry: Arc<Registry>) -> Self {
        Self { registry, open: Mutex::default() }
    }

    /// What [`Player::ask`] gives.
    pub fn ask(&self, pane: &Pane, scenario: Arc<Scenario>, query: Query) -> Result<String, Error> {
        if let Some(answer) = self.find(pane)?.ask(scenario.clone(), query.clone()) {
            return answer;
        }
        self.lock().retain(|(its, _)| its != pane);
        let answer = self.find(pane)?.ask(scenario, query);
        answer.unwrap_or_else(|| Err(Error::failed("playing the run again has panicked")))
    }

    fn find(&self, pane: &Pane) -> Result<Player, Error> {
        let mut open = self.lock();
        let player = match open.iter().position(|(its, _)| its == pane) {
            Some(index) => open.remove(index).1,
            None => Player::start(self.registry.clone(), pane.protocol.clone())?,
        };
        if open.len() == MOST_PLAYERS {
            open.remove(0);
        }
        open.push((pane.clone(), player.clone()));
        Ok(player)
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(Pane, Player)>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
