//! The gRPC API of Formicary, `formicary.v1`, and the conversions between its messages and the
//! engine's types. The .proto files beside this crate's manifest are the API's reference.
//! After a change to them, `cargo codegen` writes `src/generated` again.

mod batch;
mod codec;
mod diagnostic;
mod frame;
mod notice;
mod reply;
mod setup;
mod step;
#[cfg(test)]
mod tests;

pub use batch::MAX_BATCH_BYTES;
pub use diagnostic::{abridged, diagnostics_in, status_with};
pub use reply::{append_reply, reply_parts};
pub use setup::setup_parts;
pub use step::step_parts;

/// The generated messages, clients and servers.
#[allow(missing_docs, clippy::doc_overindented_list_items)]
pub mod v1 {
    include!("generated/formicary.v1.rs");
}

/// What an agent and its controller must agree on.
pub const API_VERSION: u32 = 1;

/// The encoded `FileDescriptorSet` of the API, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// The largest message that either side accepts, which is also gRPC's usual limit.
pub const MAX_MESSAGE_BYTES: usize = 4 << 20;

/// The size at which senders split what they have to say, well below [`MAX_MESSAGE_BYTES`].
pub const PART_BYTES: usize = 1 << 20;

/// An HTTP/2 window that holds the largest message, so that a step never waits for credit.
pub const WINDOW_BYTES: u32 = 8 << 20;

/// No event, action, node or route, nor a frame without its content, encodes to more than this.
const ITEM_BYTES: usize = 96;

/// Why a message means nothing, though it is well-formed protobuf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    /// This field is absent, or holds a case from a later version of the API.
    #[error("`{0}` is missing")]
    Missing(&'static str),
    /// This field holds a value that it may not.
    #[error("`{0}` is out of range")]
    OutOfRange(&'static str),
}

fn narrow<T: TryFrom<u32>>(value: u32, field: &'static str) -> Result<T, Invalid> {
    T::try_from(value).map_err(|_| Invalid::OutOfRange(field))
}
