//! Code that a user of 0.1.0 could have written. It names every documented item, with its
//! signature, and builds and matches each type that is not `non_exhaustive` in full. The compiler
//! is the test: if this stops compiling, so does a user's crate.

#![allow(dead_code, reason = "most of it only has to compile")]
#![allow(clippy::type_complexity, reason = "signatures are spelled out")]

/// Each item has that type.
macro_rules! signatures {
    ($($item:expr => $type:ty;)+) => { $(let _: $type = $item;)+ };
}

/// The types implement those traits.
macro_rules! implement {
    ($($type:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

mod parts;
mod protocol;
mod testing;
mod types;

use std::process::ExitCode;

use formicary::routing::protocols::{
    AntHocNet, Aodv, Greedy, Hsls, LpAntHocNet, Maras, Oracle, Par, ScalableAnt, Termite,
    UniformAnt,
};
use formicary::routing::{Protocol, Registry};

fn programs() {
    signatures! {
        formicary::main => fn(Registry) -> ExitCode;
        formicary_agent::main => fn(Registry) -> ExitCode;
        Registry::builtin => fn() -> Registry;
        Registry::with::<Aodv> => fn(Registry) -> Registry;
    }
    implement!(Registry => Clone + Default + Send + Sync);
}

#[test]
fn the_built_in_protocols_keep_their_types_and_names() {
    assert_eq!(
        [Aodv::NAME, Oracle::NAME, Termite::NAME, Maras::NAME, Greedy::NAME, Hsls::NAME, Par::NAME],
        ["aodv", "oracle", "termite", "maras", "greedy", "hsls", "par"]
    );
    assert_eq!([UniformAnt::NAME, ScalableAnt::NAME], ["uniform-ant", "scalable-ant"]);
    assert_eq!([<AntHocNet>::NAME, LpAntHocNet::NAME], ["anthocnet", "lp-anthocnet"]);
}
