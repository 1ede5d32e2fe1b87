//! The child process: plays one job after another, embedded.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{fs, io, process, thread};

use formicary_driver::drive::{RunHook, drive};
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_proto::v1;
use formicary_proto::v1::worker_message::Message;
use formicary_routing::Registry;
use formicary_scenario::{Files, SCENARIO_FILE, Scenario, Source};
use formicary_types::Diagnostic;

use super::channel::{Job, Receiver, send};
use crate::remote;
use crate::telemetry::Telemetry;

const REPORT_INTERVAL: Duration = Duration::from_millis(200);
/// How long the child may outlive its parent's end of the socket, to send its last telemetry.
const LAST_WORK: Duration = Duration::from_secs(2);

/// Plays the jobs that come on standard input, until that closes. Its results name `build`.
pub fn play_jobs(registry: &Arc<Registry>, build: &str) -> Result<(), Error> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned().map_err(Error::failed)?);
    socket.local_addr().map_err(|_| {
        Diagnostic::new("only `sweep` and `worker` start this command", "use `formicary run`")
    })?;
    // When memory runs out, Linux should end a run, and not the process that keeps the others.
    let _ = fs::write("/proc/self/oom_score_adj", "500");
    let (telemetry, mut loaded) = (Telemetry::from_env(), None);
    for job in jobs(socket.try_clone().map_err(Error::failed)?)? {
        let id = job.id;
        let outcome = scenario_of(job, &mut loaded, registry).and_then(|scenario| {
            telemetry.record(id, &scenario, |probe| {
                let agents = &mut *remote::hosts(registry, scenario.protocol())?;
                let mut progress = Progress { socket: &socket, last: Instant::now() };
                let (outcome, result) =
                    drive(&scenario, agents, Vec::new(), &mut [&mut progress, probe])?;
                probe.finish(&outcome, &result);
                Ok(RunResult { build: build.to_owned(), ..result })
            })
        });
        let message = match outcome {
            Ok(result) => Message::ResultJson(result.to_json().into()),
            Err(error) => failure(&error),
        };
        if report(&socket, message).is_err() {
            break;
        }
    }
    Ok(())
}

/// The message that a run has failed.
pub(super) fn failure(error: &Error) -> Message {
    let text = || Diagnostic::plain(error.to_string());
    Message::Failure((&error.diagnostics().first().cloned().unwrap_or_else(text)).into())
}

/// Another thread reads them, and so notices the parent's end however long a step takes.
fn jobs(socket: UnixStream) -> Result<mpsc::Receiver<Job>, Error> {
    let (sender, jobs) = mpsc::channel();
    let read = move || {
        let mut receiver = Receiver::default();
        while let Ok(Some(job)) = receiver.receive(&socket) {
            let _ = sender.send(job);
        }
        drop(sender);
        thread::sleep(LAST_WORK);
        process::exit(Error::Interrupted.exit_status().into());
    };
    thread::Builder::new().name("jobs".into()).spawn::<_, ()>(read).map_err(Error::failed)?;
    Ok(jobs)
}

/// `loaded` keeps the latest files with their scenario, since a large trace takes long to read.
fn scenario_of(
    job: Job,
    loaded: &mut Option<(Files, Scenario)>,
    registry: &Registry,
) -> Result<Scenario, Error> {
    let known = loaded.take().filter(|(files, _)| *files == job.files);
    let scenario = match known {
        Some((_, scenario)) => scenario,
        None => {
            let mut inputs = job.files.clone();
            let toml = inputs.remove(SCENARIO_FILE).unwrap_or_default();
            let source = Source::packed(String::from_utf8_lossy(&toml).into_owned(), inputs);
            Scenario::load(&source, &[], registry)?
        }
    };
    let mut scenario = loaded.insert((job.files, scenario)).1.clone();
    scenario.name = job.name;
    if let Some(seed) = job.seed {
        scenario.settings.seed = seed;
        scenario.warnings = job.warnings.into_iter().map(Diagnostic::plain).collect();
    }
    Ok(scenario)
}

fn report(socket: &UnixStream, message: Message) -> Result<(), Error> {
    send(socket, &v1::WorkerMessage { message: Some(message) }).map_err(|_| Error::Interrupted)
}

struct Progress<'a> {
    socket: &'a UnixStream,
    last: Instant,
}

impl RunHook for Progress<'_> {
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if self.last.elapsed() < REPORT_INTERVAL {
            return Ok(());
        }
        self.last = Instant::now();
        report(self.socket, Message::TimeNs(run.now().as_nanos()))
    }
}
