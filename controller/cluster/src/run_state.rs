//! Reading the state of a server's run.

use formicary_proto::v1;
use formicary_proto::v1::run::State;

/// Whether `run` is done, has failed or was cancelled.
pub fn has_ended(run: &v1::Run) -> bool {
    matches!(run.state(), State::Done | State::Failed | State::Cancelled)
}

/// The state of `run`, in one word.
pub fn state_name(run: &v1::Run) -> String {
    run.state().as_str_name().trim_start_matches("STATE_").to_lowercase()
}
