//! Networks given as graphs. The format is recognised from the content.

mod csv;
mod description;
mod graphml;
mod node_link;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::sync::Arc;

use formicary_medium::{LinkChange, LinkGraph, Trace, Track};
use formicary_types::{Diagnostic, Leg, NodeId, Position, SimTime};

use self::description::{Description, Place};
use super::Reading;
use super::file_nodes::{Named, natural_order};
use super::findings::Findings;
use super::geo::TangentPlane;
use super::text::Text;

const FORMATS: &str =
    "give NetJSON, meshnet-lab's JSON, GraphML, or a table headed `source,target`";
/// Metres between nodes that have no positions, on the circle where they are drawn.
const SPACING: f64 = 100.0;

/// The nodes and the links of a graph.
#[derive(Debug, PartialEq)]
pub struct Network {
    /// The nodes, which stand still.
    pub nodes: Trace,
    /// Their links.
    pub links: Arc<LinkGraph>,
}

/// Reads a graph in any format, which may be compressed with gzip.
pub fn read_graph(name: &str, bytes: &[u8]) -> Reading<Network> {
    let file = Text::decode(name, bytes).map_err(|problem| vec![problem])?;
    let (mut findings, mut graph) = (Findings::new(name), Description::default());
    match file.content.trim_start().chars().next() {
        Some('{') => node_link::read(&file.content, &mut graph, &mut findings),
        Some('<') => graphml::read(&file.content, &mut graph, &mut findings),
        _ => csv::read(&file.content, &mut graph, &mut findings),
    }
    if graph.links.is_empty() {
        findings.refuse_as_empty(Diagnostic::new("the file has no link", FORMATS));
    }
    file.check_code_page(graph.nodes.nodes.iter().map(|node| &node.name), &mut findings);
    let network = network(graph);
    findings.conclude(network)
}

fn network(Description { nodes, mut links }: Description) -> Network {
    let mut nodes: Vec<_> = nodes.nodes.into_iter().enumerate().collect();
    nodes.sort_by_cached_key(|(_, node)| natural_order(&node.name));
    let mut ids = vec![NodeId(0); nodes.len()];
    NodeId::all(nodes.len()).zip(&nodes).for_each(|(id, (place, _))| ids[*place] = id);
    // The last change of an instant holds: one given for its own direction, and the best of those.
    let loss = |change: &LinkChange| change.link.map_or(2.0, |link| link.loss);
    links.sort_by(|(a, a_own), (b, b_own)| a_own.cmp(b_own).then(loss(b).total_cmp(&loss(a))));
    let renumber = |(change, _): (LinkChange, bool)| LinkChange {
        from: ids[change.from.index()],
        to: ids[change.to.index()],
        ..change
    };
    let links = Arc::new(LinkGraph::new(nodes.len(), links.into_iter().map(renumber).collect()));
    let positions = positions(&nodes.iter().map(|(_, node)| node.history).collect::<Vec<_>>());
    let track = |((_, Named { name, .. }), at): ((usize, Named<Place>), Position)| Track {
        name,
        legs: [Leg::still(SimTime::ZERO, SimTime::NEVER, at)].into(),
        switches: Vec::new(),
    };
    let tracks = nodes.into_iter().zip(positions).map(track).collect();
    Network { nodes: Trace { tracks, origin: None }, links }
}

/// Those of the file if every node has one, and otherwise a circle.
fn positions(places: &[Place]) -> Vec<Position> {
    let degrees: Option<Vec<[f64; 2]>> = places.iter().map(|place| place.degrees).collect();
    let projected = degrees.map(|degrees| {
        let plane = TangentPlane::new(None, degrees.iter().copied());
        degrees.into_iter().map(|place| plane.project(place)).collect()
    });
    let radius = SPACING * places.len() as f64 / TAU;
    let on_circle = |index: usize| {
        let (sin, cos) = libm::sincos(index as f64 * SPACING / radius);
        Position::new(radius * (1.0 + cos), radius * (1.0 + sin))
    };
    let metres: Option<Vec<Position>> = places.iter().map(|place| place.metres).collect();
    metres.or(projected).unwrap_or_else(|| (0..places.len()).map(on_circle).collect())
}
