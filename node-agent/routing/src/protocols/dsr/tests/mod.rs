mod behaviour;
mod messages;
mod paths;

use super::path::Path;
use super::wire::Request;
use super::*;
use crate::testing::{A, B, C, D, E, F, Lost, Net, at, line, millis, secs};

fn path(nodes: &[NodeId]) -> Path {
    nodes.into()
}
