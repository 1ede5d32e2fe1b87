//! What protocols have in common. Each part is bounded and allocates nothing while it is empty.

mod buffer;
mod choice;
mod duplicates;
mod neighbors;
mod row;
mod search;
mod seq;
pub(crate) mod shares;
mod trail;
mod wire;

pub use buffer::PacketBuffer;
pub use choice::{heaviest, weighted_choice};
pub use duplicates::DuplicateCache;
pub(crate) use duplicates::outlasts_jitter;
pub use neighbors::{Hellos, Neighbors};
pub use row::ProbabilityRow;
pub use search::{Attempt, Retry, Searches};
pub(crate) use seq::SeqNo;
pub use trail::Trail;
pub(crate) use wire::MAX_MESSAGE_BYTES;
pub use wire::{Reader, Writer};
