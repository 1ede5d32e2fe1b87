//! Following a cluster's run from a terminal.

use formicary_cluster::{Client, counted};
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_proto::v1;
use formicary_proto::v1::run::State;
use formicary_types::{Diagnostic, Span};
use indicatif::ProgressBar;

use crate::{cluster_view as view, progress};

/// Shows a run's progress until it is done. An interruption leaves the run to go on.
pub fn until_done(client: &Client, run: v1::Run) -> Result<v1::Run, Error> {
    // There is no bar until the run moves, as one that stands still looks like a hang.
    let (mut bar, mut last) = (None::<ProgressBar>, v1::Run { id: run.id, ..Default::default() });
    let outcome = client.follow(&run, |run| {
        let is_new_pause = run.state() == State::Paused && last.state() != State::Paused;
        let is_new_wait = run.waits_for.is_some() && run.waits_for != last.waits_for;
        if run.agents_lost > last.agents_lost {
            bar = None;
            terminal::warn(format_args!(
                "run {} has lost {}",
                run.id,
                counted(run.agents_lost, "agent")
            ));
        }
        if is_new_pause || is_new_wait {
            bar = None;
            let (progress, help) = (view::progress(run), view::help(run));
            terminal::note(Diagnostic::new(format!("run {}: {progress}", run.id), help));
        }
        if run.state() == State::Running && run.waits_for.is_none() {
            let [now, end] =
                [run.time_ns, run.duration_ns].map(|n| Span::from_nanos(n).as_secs_f64());
            let bar = bar.get_or_insert_with(|| progress::bar(&run.name));
            progress::show(bar, now, end, run.sent, run.delivered);
        }
        last = run.clone();
    });
    drop(bar);
    if matches!(outcome, Err(Error::Interrupted)) {
        let (id, url) = (last.id, client.url());
        terminal::note(format_args!(
            "run {id} goes on; `formicary fetch {id} --controller {url}` gets its result, and \
             `formicary cancel {id} --controller {url}` ends it"
        ));
    }
    outcome
}
