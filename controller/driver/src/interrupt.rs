//! Ctrl-C and SIGTERM, for commands that have something to clean up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGALRM, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::error::Error;

/// How long a command has to end in order.
const GRACE_SECONDS: u32 = 4;

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static DEFERRED: AtomicBool = AtomicBool::new(false);

/// From now on a first signal is only noted, for [`check`] to find. A second ends the process, and
/// so does the first after a few seconds, in case the program is deep in one long step.
pub fn catch() {
    REQUESTED.get_or_init(|| {
        let requested = Arc::new(AtomicBool::new(false));
        let status = Error::Interrupted.exit_status().into();
        for signal in [SIGINT, SIGTERM] {
            // Should this fail, the signal keeps its default action and still ends the process.
            let _ = flag::register_conditional_shutdown(signal, status, requested.clone())
                .and_then(|_| flag::register(signal, requested.clone()))
                .and_then(|_| set_alarm_on(signal));
        }
        let _ = flag::register_conditional_shutdown(SIGALRM, status, requested.clone());
        requested
    });
}

/// An alarm needs no thread, which would slow a run's allocations.
#[allow(unsafe_code)]
fn set_alarm_on(signal: i32) -> std::io::Result<signal_hook::SigId> {
    // SAFETY: the handler reads an atomic and calls alarm(2), which is async-signal-safe and takes
    // no pointer.
    unsafe {
        low_level::register(signal, || {
            if !DEFERRED.load(Ordering::Relaxed) {
                libc::alarm(GRACE_SECONDS);
            }
        })
    }
}

/// What is set when [`check`] begins to fail, if it ever can.
pub fn flag() -> Option<Arc<AtomicBool>> {
    REQUESTED.get().filter(|_| !DEFERRED.load(Ordering::Relaxed)).cloned()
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
