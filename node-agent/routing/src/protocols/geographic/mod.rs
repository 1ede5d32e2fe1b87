//! What the geographic protocols share: learning from frames where the neighbours are.

mod locator;
mod params;
mod wire;

pub(super) use locator::{LocatedPacket, Locator, Timer};
pub(super) use params::LocatorParams;
#[cfg(test)]
pub(super) use params::PositionSource;
pub(super) use wire::FIRST_FREE_KIND;
