//! The child processes that play runs: started as they are needed, and kept for the next run.

use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{env, io, thread};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::v1;
use formicary_proto::v1::worker_message::Message;
use formicary_routing::Registry;
use formicary_telemetry::log;
use formicary_types::Diagnostic;
use rustix::process::Signal;

use super::channel::{Job, Receiver, send};

const POLL: Duration = Duration::from_millis(100);
/// A signal for all of a sweep's or a worker's processes may reach a child this much sooner.
const SIGNAL_SPREAD: Duration = Duration::from_millis(200);
/// The status with which Rust ends a program that panics.
const PANIC_STATUS: i32 = 101;

/// Threads may share them, and each run in progress has a process to itself.
pub struct Players {
    /// What gives a child this program's external protocols.
    flags: Vec<String>,
    idle: Mutex<Vec<Player>>,
}

struct Player {
    process: Child,
    socket: UnixStream,
}

impl Drop for Player {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

impl Players {
    /// Players with the protocols of `registry`, which must be this program's.
    pub fn new(registry: &Registry) -> Self {
        let entries = registry.entries().iter();
        let flags = entries.filter_map(|entry| {
            Some(format!("--external={}={}", entry.name, entry.command.as_ref()?))
        });
        Self { flags: flags.collect(), idle: Mutex::default() }
    }

    /// Plays `job`, and gives its result.json. Several times a second, `progress` is told the
    /// virtual time in nanoseconds, and may stop the run with an error.
    pub fn play(
        &self,
        job: &Job,
        progress: &mut dyn FnMut(u64) -> Result<(), Error>,
    ) -> Result<Vec<u8>, Error> {
        interrupt::check()?;
        let mut player = self.take().map_err(|cause| Error::caused_by("cannot start it", cause))?;
        // If the child has ended, the first read says so.
        let _ = send(&player.socket, job);
        let (mut receiver, mut now) = (Receiver::default(), 0);
        let outcome = loop {
            interrupt::check()?;
            let Ok(next) = receiver.receive::<v1::WorkerMessage>(&player.socket) else {
                let status = player.process.wait().map_err(Error::failed)?;
                thread::sleep(SIGNAL_SPREAD);
                return interrupt::check().and(Err(death(status)));
            };
            match next.and_then(|next| next.message) {
                Some(Message::ResultJson(json)) => break Ok(json),
                Some(Message::Failure(why)) => break Err(Error::failed(Diagnostic::from(&why))),
                Some(Message::TimeNs(reached)) => now = reached,
                Some(Message::Hello(_)) | None => {}
            }
            progress(now)?;
        };
        self.idle().push(player);
        outcome
    }

    fn take(&self) -> io::Result<Player> {
        let mut idle = self.idle();
        idle.retain_mut(|player| matches!(player.process.try_wait(), Ok(None)));
        idle.pop().map_or_else(|| self.start(), Ok)
    }

    fn start(&self) -> io::Result<Player> {
        // A build may have replaced the program's file since it began, and Linux keeps the old one.
        let program = Some(env::current_exe()?).filter(|path| path.exists());
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_read_timeout(Some(POLL))?;
        let process = Command::new(program.unwrap_or_else(|| "/proc/self/exe".into()))
            .arg("play")
            .args(&self.flags)
            .envs(log::verbose_filter().map(|filter| (log::FILTER_VARIABLE, filter)))
            .stdin(OwnedFd::from(theirs))
            .spawn()?;
        Ok(Player { process, socket })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Player>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lets the idle children end by themselves, which sends their telemetry.
impl Drop for Players {
    fn drop(&mut self) {
        let mut idle = self.idle();
        idle.retain(|player| player.socket.shutdown(Shutdown::Both).is_ok());
        for player in idle.iter_mut() {
            let _ = player.process.wait();
        }
    }
}

/// Rust aborts when an allocation fails, and Linux kills when it has promised too much.
fn death(status: ExitStatus) -> Error {
    let of_memory = [Signal::ABORT, Signal::KILL].map(Signal::as_raw);
    if status.signal().is_some_and(|signal| of_memory.contains(&signal)) {
        let message = format!("its process ended ({status}), most likely for want of memory");
        let help = "`formicary check` names the keys that take much memory, and with fewer \
                    --jobs each run has more";
        Error::failed_with_help(message, help)
    } else if status.code() == Some(PANIC_STATUS) {
        Error::failed("formicary panicked, which is a bug")
    } else {
        Error::failed(format!("its process ended ({status})"))
    }
}
