//! The runtime behind a server, driven by whichever thread is waiting for it.
//!
//! Handing a step to a network thread and its reply back would cost two wake-ups, about as much
//! as the round trip itself. So the runtime has no threads: the engine's thread does the I/O while
//! it waits for replies. When the engine stays away (paused, between runs, writing a result), a
//! background thread takes over until it returns.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;

/// How long the engine must stay away for the background thread to take over.
const IDLE_BEFORE_HANDOVER: Duration = Duration::from_millis(10);

pub struct Reactor {
    shared: Arc<ReactorState>,
    background: Option<JoinHandle<()>>,
}

struct ReactorState {
    runtime: Runtime,
    visited: AtomicBool,
    closing: AtomicBool,
    engine_returned: Notify,
}

impl Reactor {
    pub fn new() -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (visited, closing, engine_returned) = Default::default();
        let shared = Arc::new(ReactorState { runtime, visited, closing, engine_returned });
        let theirs = shared.clone();
        let background = thread::Builder::new().name("background-io".into()).spawn(move || {
            while !theirs.closing.load(Relaxed) {
                if theirs.visited.swap(false, Relaxed) {
                    thread::park_timeout(IDLE_BEFORE_HANDOVER);
                } else {
                    theirs.runtime.block_on(theirs.engine_returned.notified());
                }
            }
        })?;
        Ok(Self { shared, background: Some(background) })
    }

    /// Runs `future`, and meanwhile all the connections, on this thread.
    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        self.shared.visited.store(true, Relaxed);
        self.shared.engine_returned.notify_one();
        self.shared.runtime.block_on(future)
    }

    /// Has the background thread take over at once.
    pub fn hand_over_io(&self) {
        self.shared.visited.store(false, Relaxed);
        self.background.iter().for_each(|background| background.thread().unpark());
    }
}

impl Drop for Reactor {
    fn drop(&mut self) {
        self.shared.closing.store(true, Relaxed);
        self.shared.engine_returned.notify_one();
        if let Some(background) = self.background.take() {
            background.thread().unpark();
            // The runtime catches the panics of its tasks, and the thread runs nothing else.
            let _ = background.join();
        }
    }
}
