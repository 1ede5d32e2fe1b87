//! The five papers: their experiments, their figures, and a verdict on each of their claims.
//!
//! A paper's *experiments* are ordinary sweep files. Its *probes* watch small scenarios for what
//! no `result.json` holds. Both give *evidence*, and a claim is a few *checks* of that evidence.

mod claim;
mod conclusion;
mod evidence;
mod lab;
mod leibnitz;
mod ohtaki;
mod paper;
mod plots;
mod prasad;
mod rahman;
mod ramya;
mod sample;
#[cfg(test)]
mod tests;

pub use conclusion::{CLAIMS, Conclusion};
pub use evidence::Evidence;
pub use lab::ProbeRunner;
pub use paper::{Extent, Paper};

/// Every paper that can be reproduced.
pub const PAPERS: &[Paper] =
    &[ohtaki::PAPER, prasad::PAPER, rahman::PAPER, ramya::PAPER, leibnitz::PAPER];
