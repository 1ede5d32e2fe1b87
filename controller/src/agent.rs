//! `formicary agent`: the same code as the slim `formicary-agent` program.

use formicary_agent::AgentError;
pub use formicary_agent::Args;
use formicary_cluster::dial_failure;
use formicary_driver::error::Error;

/// Why the agent ended, as a command's error.
pub fn failure(error: AgentError) -> Error {
    match error {
        AgentError::Dial(error) => dial_failure(error),
        error => Error::failed(error),
    }
}
