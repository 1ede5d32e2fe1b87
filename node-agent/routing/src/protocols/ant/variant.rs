//! What tells the two ant protocols apart.

/// A name, and whether the three schemes are on unless a scenario says otherwise.
pub trait Variant: Send + Sync + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const SCHEMES: bool;
    /// The `max_ttl` of format 2. An ant that wanders for longer points the wrong way.
    const SHORT_TTL: u16;
}

/// Marks `uniform-ant`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Uniform;

/// Marks `scalable-ant`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scalable;

impl Variant for Uniform {
    const NAME: &'static str = "uniform-ant";
    const SUMMARY: &'static str = "Ants that walk at random and mark the way back to their source";
    const SCHEMES: bool = false;
    const SHORT_TTL: u16 = 5;
}

impl Variant for Scalable {
    const NAME: &'static str = "scalable-ant";
    const SUMMARY: &'static str = "Ants with stepped lifetimes that migrate away from their source";
    const SCHEMES: bool = true;
    const SHORT_TTL: u16 = 16;
}
