//! `formicary topology`: where the nodes are at one instant, and who hears whom.

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_medium::Field;
use formicary_routing::Registry;
use formicary_scenario::{ChangeKind, World};
use formicary_types::{NodeId, SimTime, Span};

use crate::scenario_args::{ScenarioArgs, time};

/// Rows are printed this many at a time, since a crowded field has more links than memory holds.
const ROWS_AT_ONCE: usize = 256;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The instant, in seconds or with a unit, as in 2min
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = time)]
    #[arg(allow_negative_numbers = true)]
    at: Span,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        let at = SimTime::ZERO + self.at;
        let World { names, motion, environment, changes, .. } = scenario.world();
        let mut field = scenario.settings.radio.field(motion, &environment);
        for change in changes.take_while(|change| change.at <= at) {
            match change.action {
                ChangeKind::Down => field.set_up(change.node, false),
                ChangeKind::Up => field.set_up(change.node, true),
                ChangeKind::Move(to) => field.place(change.at, change.node, to),
            }
        }
        let has_heights = field.heights().exist();
        terminal::print(format!("node,x,y,neighbors{}\n", if has_heights { ",z" } else { "" }))?;
        for nodes in Vec::from_iter(NodeId::all(names.len())).chunks(ROWS_AT_ONCE) {
            let mut rows = csv::Writer::from_writer(Vec::new());
            for &node in nodes {
                let cells = row(&mut field, at, node, &names);
                rows.write_record(&cells[..4 + usize::from(has_heights)]).map_err(Error::failed)?;
            }
            terminal::print(rows.into_inner().map_err(Error::failed)?)?;
        }
        Ok(())
    }
}

fn row(field: &mut Field, at: SimTime, node: NodeId, names: &[String]) -> [String; 5] {
    let mut neighbors = Vec::new();
    if field.is_up(node) {
        field.neighbors(at, node, &mut neighbors);
    }
    let neighbors: Vec<&str> = neighbors.iter().map(|node| names[node.index()].as_str()).collect();
    let position = field.point(at, node);
    [
        names[node.index()].clone(),
        position.x.to_string(),
        position.y.to_string(),
        neighbors.join(" "),
        position.z.to_string(),
    ]
}
