//! Following a cluster's run from a terminal.

use formicary_cluster::Client;
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_proto::v1;
use formicary_proto::v1::run::State;
use formicary_types::Span;

use crate::{cluster_view as view, progress};

/// Shows a run's progress until it is done. An interruption leaves the run to go on.
pub fn until_done(client: &Client, id: u64) -> Result<v1::Run, Error> {
    let (bar, mut last) = (progress::bar(""), v1::Run { id, ..Default::default() });
    let outcome = client.wait(id, |run| {
        let is_news = (run.state, run.agents_missing) != (last.state, last.agents_missing);
        if is_news && matches!(run.state(), State::Waiting | State::Paused) {
            bar.suspend(|| terminal::note(format_args!("run {}: {}", run.id, view::progress(run))));
        }
        if run.agents_lost > last.agents_lost {
            let lost = view::count(run.agents_lost, "agent");
            bar.suspend(|| terminal::warn(format_args!("run {} has lost {lost}", run.id)));
        }
        let [now, end] = [run.time_ns, run.duration_ns].map(|n| Span::from_nanos(n).as_secs_f64());
        bar.set_prefix(run.name.clone());
        progress::show(&bar, now, end, run.sent, run.delivered);
        last = run.clone();
    });
    drop(bar);
    if matches!(outcome, Err(Error::Interrupted)) && last.id > 0 {
        let (id, url) = (last.id, client.url());
        terminal::note(format_args!(
            "run {id} goes on; `formicary fetch {id} --controller {url}` gets its result, and \
             `formicary cancel {id} --controller {url}` ends it"
        ));
    }
    outcome
}
