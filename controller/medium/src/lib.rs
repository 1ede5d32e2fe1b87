//! Where the nodes are and what their radios hear. Frames are opaque here.
//!
//! This crate is a part of the `formicary` program and has no supported API of its own.
#![doc(hidden)]

mod buildings;
mod churn;
mod environment;
mod field;
mod link_graph;
mod listener;
mod mobility;
mod motion;
mod radio;
mod timer_heap;

pub use field::{Field, ShortestPath};
mod placement;
mod population;
mod trace;

pub use buildings::{Building, BuildingMap, Buildings};
pub use churn::{ChurnConfig, ChurnModel, Switch, churn};
pub use environment::{Environment, OwnRadio};
pub use link_graph::{Link, LinkChange, LinkGraph};
pub use listener::{AirFrame, Listener};
pub use mobility::{
    MobilityConfig, MobilityGroup, MobilityModel, Movement, Presence, TraceOptions, leg_between,
    leg_towards,
};
pub use motion::{Heights, Motion, Path};
pub use placement::{MAX_COORDINATE, MAX_NODES, NodesConfig, Placement};
pub use population::Population;
pub use radio::{Energy, Mac, Medium, Propagation, RadioConfig, Reception, Standard};
pub use timer_heap::TimerHeap;
pub use trace::{Trace, Track};
