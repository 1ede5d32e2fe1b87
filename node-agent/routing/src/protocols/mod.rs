//! The protocols that come with Formicary, one folder each.

mod ant;
mod anthocnet;
mod aodv;
mod corridor;
mod geographic;
mod greedy;
mod hsls;
mod maras;
mod oracle;
mod par;
mod termite;

pub use ant::{ScalableAnt, UniformAnt};
pub use anthocnet::{AntHocNet, LpAntHocNet};
pub use aodv::Aodv;
pub use corridor::Corridor;
pub use greedy::Greedy;
pub use hsls::Hsls;
pub use maras::Maras;
pub use oracle::Oracle;
pub use par::Par;
pub use termite::Termite;
