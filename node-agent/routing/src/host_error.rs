//! How hosting fails.

use formicary_types::SimTime;

/// Why nodes could not be hosted or run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HostError {
    /// The registry has no such protocol.
    #[error("this program has no protocol named `{0}`")]
    UnknownProtocol(String),
    /// The parameters do not suit the protocol.
    #[error("bad parameters: {0}")]
    Params(String),
    /// The step names a node or a frame that is not there.
    #[error("bad step: {0}")]
    BadStep(String),
    /// The protocol has a bug. The same inputs would bring it out again.
    #[error("the protocol panicked at node {node}, {at} into the run: {message}")]
    Panicked {
        /// The node's name.
        node: String,
        /// The time of the event.
        at: SimTime,
        /// What the panic said.
        message: String,
    },
    /// The protocol has a bug, which would change the result if its frames came late.
    #[error(
        "the protocol has a bug: {at} into the run, node {node} acted on {frame}, which it had \
         promised to ignore"
    )]
    BrokenPromise {
        /// The node's name.
        node: String,
        /// When the frame arrived.
        at: SimTime,
        /// The frame, in words.
        frame: String,
    },
}
