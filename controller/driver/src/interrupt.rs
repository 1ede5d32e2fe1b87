//! Ctrl-C and SIGTERM, for commands that have something to clean up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::Error;

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static DEFERRED: AtomicBool = AtomicBool::new(false);

/// From now on a first signal is only noted, for [`check`] to find. A second ends the process.
pub fn catch() {
    REQUESTED.get_or_init(|| {
        let requested = Arc::new(AtomicBool::new(false));
        let status = Error::Interrupted.exit_status().into();
        for signal in [SIGINT, SIGTERM] {
            // Should this fail, the signal keeps its default action and still ends the process.
            let _ = flag::register_conditional_shutdown(signal, status, requested.clone())
                .and_then(|_| flag::register(signal, requested.clone()));
        }
        requested
    });
}

/// From now on [`check`] does not fail: the caller watches [`is_requested`], and ends in order.
pub fn defer() {
    DEFERRED.store(true, Ordering::Relaxed);
}

/// Whether a signal has come.
pub fn is_requested() -> bool {
    REQUESTED.get().is_some_and(|requested| requested.load(Ordering::Relaxed))
}

/// Fails once a signal has come.
pub fn check() -> Result<(), Error> {
    let must_stop = is_requested() && !DEFERRED.load(Ordering::Relaxed);
    if must_stop { Err(Error::Interrupted) } else { Ok(()) }
}
