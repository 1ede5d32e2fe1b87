//! The runtime behind a server, driven by whichever thread is waiting for it.
//!
//! Handing a step to a network thread and its reply back would cost two wake-ups, about as much
//! as the round trip itself. So the runtime has no threads: the engine's thread does the I/O while
//! it waits for replies. When the engine stays away (paused, between runs, writing a result), a
//! stand-in thread takes over until it returns.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;

/// How long the engine must stay away for the stand-in to take over.
const ABSENCE: Duration = Duration::from_millis(10);

pub struct Reactor {
    shared: Arc<Shared>,
    stand_in: Option<JoinHandle<()>>,
}

struct Shared {
    runtime: Runtime,
    visited: AtomicBool,
    closing: AtomicBool,
    relief: Notify,
}

impl Reactor {
    pub fn new() -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (visited, closing, relief) = Default::default();
        let shared = Arc::new(Shared { runtime, visited, closing, relief });
        let theirs = shared.clone();
        let stand_in = thread::Builder::new().name("stand-in".into()).spawn(move || {
            while !theirs.closing.load(Relaxed) {
                if theirs.visited.swap(false, Relaxed) {
                    thread::park_timeout(ABSENCE);
                } else {
                    theirs.runtime.block_on(theirs.relief.notified());
                }
            }
        })?;
        Ok(Self { shared, stand_in: Some(stand_in) })
    }

    /// Runs `future`, and meanwhile all the connections, on this thread.
    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        self.shared.visited.store(true, Relaxed);
        self.shared.relief.notify_one();
        self.shared.runtime.block_on(future)
    }

    /// Has the stand-in take over at once.
    pub fn step_away(&self) {
        self.shared.visited.store(false, Relaxed);
        self.stand_in.iter().for_each(|stand_in| stand_in.thread().unpark());
    }
}

impl Drop for Reactor {
    fn drop(&mut self) {
        self.shared.closing.store(true, Relaxed);
        self.shared.relief.notify_one();
        if let Some(stand_in) = self.stand_in.take() {
            stand_in.thread().unpark();
            // The runtime catches the panics of its tasks, and the thread runs nothing else.
            let _ = stand_in.join();
        }
    }
}
