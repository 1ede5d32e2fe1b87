//! The protocols that come with Formicary, one folder each.

mod ant;
mod anthocnet;
mod aodv;
mod corridor;
mod dsdv;
mod dsr;
#[cfg(test)]
mod fields;
mod geographic;
mod gpsr;
mod greedy;
mod hsls;
mod maras;
mod olsr;
mod oracle;
mod par;
mod termite;

pub use ant::{ScalableAnt, UniformAnt};
pub use anthocnet::{AntHocNet, LpAntHocNet};
pub use aodv::Aodv;
pub use corridor::Corridor;
pub use dsdv::Dsdv;
pub use dsr::Dsr;
pub use gpsr::Gpsr;
pub use greedy::Greedy;
pub use hsls::Hsls;
pub use maras::Maras;
pub use olsr::Olsr;
pub use oracle::Oracle;
pub use par::Par;
pub use termite::Termite;
