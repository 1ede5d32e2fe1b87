//! ns-2 movement files, as setdest, BonnMotion, SUMO and CORE write them.

use formicary_medium::Track;
use formicary_types::{Diagnostic, Point, Position, SimTime};

use super::moves::{self, Move};
use super::{checked_coordinate, settle};
use crate::config::excerpt;
use crate::input::file_nodes::{FileNodes, Named};
use crate::input::findings::Findings;
use crate::input::tcl::{self, Rejection, TclCommand, node_in, number};

/// What a file says of one node.
#[derive(Default)]
struct NodeCommands {
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
    moves: Vec<(SimTime, Move)>,
    heights: Vec<(SimTime, f64)>,
    switches: Vec<(SimTime, bool)>,
    has_entered: bool,
}

enum NodeCommand {
    Move(Move),
    Height(f64),
    Switch(bool),
    /// From SUMO's activity file: the node is absent until then.
    Enter,
    Leave,
}

#[derive(Default)]
struct MovementScript {
    file_nodes: FileNodes<NodeCommands>,
    /// The Tcl array that holds the nodes.
    array: Option<String>,
}

pub(super) fn read(text: &str, findings: &mut Findings) -> Vec<Track> {
    let mut script = MovementScript::default();
    tcl::read(text, findings, |command| script.apply_command(command));
    script.file_nodes.nodes.into_iter().map(|node| track(node, findings)).collect()
}

impl MovementScript {
    fn apply_command(&mut self, command: &TclCommand) -> Result<(), Rejection> {
        let (subject, verb, arguments) = match *command.words {
            [_, "set-dist", ..] | ["set", "god_", ..] | [_, "random-motion", "0"] => return Ok(()),
            [subject, verb, ref arguments @ ..] => (subject, verb, arguments),
            _ => return Err(Rejection::Unknown),
        };
        let (array, id) = node_in(subject).ok_or(Rejection::Unknown)?;
        let order = order(array, verb, arguments)?.ok_or(Rejection::Unknown)?;
        let time = command.time()?.map(SimTime::from_secs_f64);
        if let NodeCommand::Move(_) = order {
            self.check_array(array)?;
        }
        let node = self.file_nodes.entry(id, command.line)?;
        match (order, time.unwrap_or(SimTime::ZERO)) {
            (NodeCommand::Move(Move::SetX(x)), _) if time.is_none() => node.x = Some(x),
            (NodeCommand::Move(Move::SetY(y)), _) if time.is_none() => node.y = Some(y),
            (NodeCommand::Move(order), at) => node.moves.push((at, order)),
            (NodeCommand::Height(z), _) if time.is_none() => node.z = Some(z),
            (NodeCommand::Height(z), at) => node.heights.push((at, z)),
            (NodeCommand::Switch(on), at) => node.switches.push((at, on)),
            (NodeCommand::Enter, at) => {
                if !std::mem::replace(&mut node.has_entered, true) {
                    node.switches.push((SimTime::ZERO, false));
                }
                node.switches.push((at, true));
            }
            // SUMO stops at time 0 a vehicle that is still there in the last step.
            (NodeCommand::Leave, SimTime::ZERO) if node.has_entered => {}
            (NodeCommand::Leave, at) => node.switches.push((at, false)),
        }
        Ok(())
    }

    /// Nodes are known by their index alone, so two arrays would merge their nodes.
    fn check_array(&mut self, array: &str) -> Result<(), Diagnostic> {
        let first = self.array.get_or_insert_with(|| array.to_owned());
        if first.eq_ignore_ascii_case(array) {
            return Ok(());
        }
        let message =
            format!("nodes are in two arrays, `{}` and `{}`", excerpt(first), excerpt(array));
        Err(Diagnostic::new(message, "call every node `$node_(i)`, each with an index of its own"))
    }
}

fn order(array: &str, verb: &str, arguments: &[&str]) -> Result<Option<NodeCommand>, Rejection> {
    let is = |word: &str, known: &str| word.trim_end_matches('_').eq_ignore_ascii_case(known);
    let coordinate = |word| Ok::<_, Rejection>(checked_coordinate(number(word, "coordinate")?)?);
    Ok(Some(match *arguments {
        [x, y, speed] if is(verb, "setdest") => {
            let target = Position::new(coordinate(x)?, coordinate(y)?);
            match number(speed, "speed")? {
                ..0.0 => return Err(Rejection::Skipped("the speed is negative".to_owned())),
                speed => NodeCommand::Move(Move::Towards(target, speed)),
            }
        }
        [_, _, _, _] if is(verb, "setdest") => {
            let message = "`setdest` has four numbers: x y z speed, or x y speed status?";
            return Err(Diagnostic::new(message, "leave only x, y and the speed").into());
        }
        [axis, x] if is(verb, "set") && is(axis, "x") => {
            NodeCommand::Move(Move::SetX(coordinate(x)?))
        }
        [axis, y] if is(verb, "set") && is(axis, "y") => {
            NodeCommand::Move(Move::SetY(coordinate(y)?))
        }
        [axis, z] if is(verb, "set") && is(axis, "z") => NodeCommand::Height(coordinate(z)?),
        [state] if is(verb, "switch") && is(state, "on") => NodeCommand::Switch(true),
        [state] if is(verb, "switch") && is(state, "off") => NodeCommand::Switch(false),
        [] if is(verb, "startup") || is(verb, "on") => NodeCommand::Switch(true),
        [] if is(verb, "shutdown") || is(verb, "off") => NodeCommand::Switch(false),
        [] if array == "g" && is(verb, "start") => NodeCommand::Enter,
        [] if array == "g" && is(verb, "stop") => NodeCommand::Leave,
        _ => return Ok(None),
    }))
}

fn track(Named { name, line, history }: Named<NodeCommands>, findings: &mut Findings) -> Track {
    let NodeCommands { mut x, mut y, z, mut moves, mut heights, switches, .. } = history;
    heights.sort_by_key(|&(at, _)| at);
    let z = z.or(heights.first().map(|&(_, z)| z)).unwrap_or(0.0);
    // A height that is only repeated must not split a leg, whose rounding would then differ.
    heights.insert(0, (SimTime::ZERO, z));
    heights.dedup_by_key(|(_, z)| *z);
    moves.extend(heights[1..].iter().map(|&(at, z)| (at, Move::SetZ(z))));
    for &(_, order) in moves.iter().filter(|(at, _)| *at == SimTime::ZERO) {
        match order {
            Move::SetX(value) => x = x.or(Some(value)),
            Move::SetY(value) => y = y.or(Some(value)),
            Move::Towards(..) | Move::SetZ(_) => {}
        }
    }
    if x.is_none() || y.is_none() {
        let message = format!("node {name} has no start position, so what is missing is 0");
        let help = format!("add `$node_({name}) set X_ ...` and `$node_({name}) set Y_ ...`");
        findings.warn(line, Diagnostic::new(message, help));
    }
    let start = Point::new(x.unwrap_or(0.0), y.unwrap_or(0.0), z);
    Track { name, legs: moves::legs(start, moves).into(), switches: settle(switches) }
}
