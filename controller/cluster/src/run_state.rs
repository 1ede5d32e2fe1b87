//! The state of a server's run.

use formicary_driver::error::Error;
use formicary_proto::v1;
use formicary_proto::v1::run::State;
use formicary_types::Diagnostic;

/// How a controller's refusal begins when the same submission may succeed later.
pub const QUEUE_IS_FULL: &str = "the queue is full";

/// "1 agent", or "2 agents".
pub fn counted(number: impl Into<u64>, noun: &str) -> String {
    match number.into() {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// Whether two statuses are of one run. Before version 0.2 a run had no `uid`.
pub fn is_same_run(a: &v1::Run, b: &v1::Run) -> bool {
    (a.id, &a.uid, &a.name, &a.protocol) == (b.id, &b.uid, &b.name, &b.protocol)
        && (a.seed, a.nodes, a.duration_ns) == (b.seed, b.nodes, b.duration_ns)
}

/// Whether `run` is done, has failed or was cancelled.
pub fn has_ended(run: &v1::Run) -> bool {
    matches!(run.state(), State::Done | State::Failed | State::Cancelled)
}

/// The state of `run`, in one word.
pub fn state_name(run: &v1::Run) -> String {
    run.state().as_str_name().trim_start_matches("STATE_").to_lowercase()
}

/// Marks `run` as failed, and says why both as text and as data.
pub fn fail(run: &mut v1::Run, error: &Error) {
    run.set_state(State::Failed);
    run.error = formicary_proto::abridged(&error.to_string());
    run.diagnostics = error.diagnostics().iter().map(Into::into).collect();
}

/// Why `run` has failed. A controller or a record of version 0.1 has only the text.
pub fn failure_of(run: &v1::Run) -> Diagnostic {
    let cause = match &run.diagnostics[..] {
        [only] => only.into(),
        _ => Diagnostic::plain(&run.error),
    };
    Diagnostic::plain(format!("run {} has failed", run.id)).caused_by(cause)
}
