//! The arguments that open the live map.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_routing::Registry;
use formicary_viewer::{Address, Runs, Viewer};

const ANY_LOOPBACK_PORT: &str = "127.0.0.1:0";
const POLL: Duration = Duration::from_millis(50);
/// An open page asks at least once a second.
const UNWATCHED_LIMIT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
#[command(next_help_heading = "The live map")]
pub struct UiArgs {
    /// Serve the live map at HOST:PORT or PORT, and print its URL [default: a free loopback port]
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = ANY_LOOPBACK_PORT)]
    ui: Option<Address>,

    /// A host name that the map answers to, beside localhost and the one in ADDR
    #[arg(long, value_name = "NAME", requires = "ui")]
    ui_host: Vec<String>,
}

impl UiArgs {
    /// Whether `--ui` was given.
    pub fn is_wanted(&self) -> bool {
        self.ui.is_some()
    }

    /// Where the map is to listen.
    pub fn address(&self) -> Address {
        let any = || ANY_LOOPBACK_PORT.parse().expect("it is an address");
        let mut address = self.ui.clone().unwrap_or_else(any);
        address.names.extend_from_slice(&self.ui_host);
        address
    }

    /// Shows `runs` behind a new key.
    pub fn open(&self, runs: Arc<dyn Runs>, registry: &Arc<Registry>) -> Result<Viewer, Error> {
        let viewer = Viewer::with_new_key(&self.address(), runs, registry.clone())?;
        announce(&viewer);
        Ok(viewer)
    }
}

/// Tells the user where the map is.
pub fn announce(viewer: &Viewer) {
    terminal::note(format_args!("the map is at {}", viewer.url()));
}

/// Returns once a signal has come, or `is_over`.
pub fn wait_until(is_over: impl Fn() -> bool) {
    while !interrupt::is_requested() && !is_over() {
        thread::sleep(POLL);
    }
}

/// Keeps the map of a finished run open. A script is held up only while someone is watching.
pub fn linger(viewer: &Viewer) {
    let is_attended = io::stderr().is_terminal();
    if is_attended {
        terminal::note("the map stays open; Ctrl-C closes it");
    }
    wait_until(|| !is_attended && viewer.unwatched_for() > UNWATCHED_LIMIT);
}
