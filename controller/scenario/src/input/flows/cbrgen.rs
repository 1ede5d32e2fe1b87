//! ns-2 traffic files, as cbrgen writes them and people edit them.

use formicary_types::{Diagnostic, SimTime};
use rustc_hash::FxHashMap;

use super::ns2_tcp::{self, TcpVariables};
use super::{FlowRow, admit, instant, packet_cap, packet_size};
use crate::config::excerpt;
use crate::input::findings::Findings;
use crate::input::tcl::{self, Rejection, TclCommand};
use crate::traffic::{Arrivals, MAX_FLOWS};

const OLD_CBR: &str = "Agent/CBR";
const CBR_CLASSES: [&str; 2] = ["Application/Traffic/CBR", OLD_CBR];
const FTP: &str = "Application/FTP";
const SINK_CLASSES: [&str; 3] = ["Agent/Null", "Agent/LossMonitor", "Agent/TCPSink"];
/// A flow takes two agents, an application, a start and a stop.
const MAX_ENTRIES: usize = 5 * MAX_FLOWS;

/// The variables of a constant-rate source.
#[derive(Clone, Copy)]
struct Cbr {
    size: u32,
    pace: CbrRate,
    jittered: bool,
    max_packets: Option<u64>,
}

#[derive(Clone, Copy)]
enum CbrRate {
    /// ns-2's default: 448 kbit/s for the application, and every 3.75 ms for the old agent.
    Usual,
    BitsPerSecond(f64),
    /// The seconds between packets of this size. The application turns an interval into a bit
    /// rate at once, so a later change of size changes it; the old agent keeps it.
    Interval(f64, u32),
}

/// An agent or an application.
struct Object {
    line: usize,
    class: String,
    cbr: Cbr,
    tcp: TcpVariables,
    /// The node that an agent is on.
    node: Option<String>,
    /// The agent that an application sends through.
    agent: Option<usize>,
    /// The agent that an agent sends to.
    peer: Option<usize>,
    /// When it starts (true) and stops.
    switches: Vec<(SimTime, bool)>,
}

struct TrafficScript {
    objects: Vec<Object>,
    variables: FxHashMap<String, usize>,
    defaults: Cbr,
    tcp_defaults: TcpVariables,
    entries: usize,
}

pub(super) fn read(text: &str, findings: &mut Findings) -> Vec<FlowRow> {
    // The defaults of ns-2.35, whose cap is 2^28 packets.
    let defaults = Cbr { size: 210, pace: CbrRate::Usual, jittered: false, max_packets: None };
    let mut script = TrafficScript {
        objects: Vec::new(),
        variables: FxHashMap::default(),
        defaults,
        tcp_defaults: TcpVariables::DEFAULTS,
        entries: 0,
    };
    tcl::read(text, findings, |command| script.apply_command(command));
    let mut flows = Vec::new();
    for object in &script.objects {
        if let Some(agent) = script.tcp_agent_of(object) {
            if let Err(problem) = script.add_tcp_flows(object, agent, &mut flows) {
                findings.warn(object.line, problem);
            }
            continue;
        }
        match object.omission() {
            Some(problem) => findings.warn(object.line, problem),
            None => findings.check(object.line, script.add_flows(object, &mut flows)),
        }
    }
    flows
}

impl TrafficScript {
    fn apply_command(&mut self, command: &TclCommand) -> Result<(), Rejection> {
        let time = command.time()?;
        match *command.words {
            [name, verb @ ("start" | "stop")] => {
                self.count_entry()?;
                let switch = (instant(time.unwrap_or(0.0))?, verb == "start");
                self.object(name)?.switches.push(switch);
            }
            [name, verb @ ("produce" | "send"), ref amount @ ..] if self.is_unused_ftp(name) => {
                let start = instant(time.unwrap_or(0.0)).map_err(|_| Rejection::Unknown)?;
                let ftp = self.object(name)?;
                ftp.tcp.set(verb, amount)?;
                ftp.switches.push((start, true));
            }
            [name, "set", key, ..] if time.is_some() && key.ends_with('_') => {
                self.find(name)?;
                let help = "stop the flow at that time, and start another";
                return Err(Diagnostic::new("a flow cannot change while it runs", help).into());
            }
            _ if time.is_some() => return Err(Rejection::Unknown),
            ["set", name, "new", class] => self.create(name, class, command.line)?,
            ["set", name, agent, "attach-source" | "attach-app", kind] => {
                let agent = self.find(agent)?;
                self.create(name, &format!("Application/{kind}"), command.line)?;
                self.objects.last_mut().into_iter().for_each(|source| source.agent = Some(agent));
            }
            ["set", name, _, "create-connection", kind, from, sink, to, _] => {
                let peer = self.create_agent("", sink, to, command.line)?;
                let agent = self.create_agent(name, kind, from, command.line)?;
                self.connect(agent, peer);
            }
            [_, "attach-agent", node, agent] => self.object(agent)?.node = Some(node_id(node)?),
            [source, "attach-agent", agent] => self.object(source)?.agent = Some(self.find(agent)?),
            [_, "connect", agent, peer] => self.connect(self.find(agent)?, self.find(peer)?),
            [class, "set", key, ref value @ ..] if CBR_CLASSES.contains(&class) => {
                self.defaults.set(key, value)?;
            }
            ["Agent/TCP", "set", key, ref value @ ..] => self.tcp_defaults.set(key, value)?,
            [name, "set", key, ref value @ ..] if name.starts_with('$') => {
                let object = self.object(name)?;
                if object.is_cbr() {
                    object.cbr.set(key, value)?;
                } else if object.is_tcp() || object.class == FTP {
                    object.tcp.set(key, value)?;
                }
            }
            _ => return Err(Rejection::Unknown),
        }
        Ok(())
    }

    fn count_entry(&mut self) -> Result<(), Diagnostic> {
        self.entries += 1;
        if self.entries <= MAX_ENTRIES {
            return Ok(());
        }
        let message = format!("the file is too long for the limit of {MAX_FLOWS} flows");
        Err(Diagnostic::new(message, "merge or remove flows"))
    }

    fn create(&mut self, name: &str, class: &str, line: usize) -> Result<(), Diagnostic> {
        self.count_entry()?;
        self.variables.insert(name.to_owned(), self.objects.len());
        let (class, cbr, switches) = (excerpt(class), self.defaults, Vec::new());
        self.objects.push(Object {
            line,
            class,
            cbr,
            tcp: self.tcp_defaults,
            node: None,
            agent: None,
            peer: None,
            switches,
        });
        Ok(())
    }

    /// Makes an agent on a node, and gives its place.
    fn create_agent(
        &mut self,
        name: &str,
        kind: &str,
        node: &str,
        line: usize,
    ) -> Result<usize, Diagnostic> {
        self.create(name, &format!("Agent/{kind}"), line)?;
        let place = self.objects.len() - 1;
        self.objects[place].node = node_id(node).ok();
        Ok(place)
    }

    fn connect(&mut self, agent: usize, peer: usize) {
        self.objects[agent].peer = Some(peer);
        self.objects[peer].peer = Some(agent);
    }

    fn find(&self, word: &str) -> Result<usize, Rejection> {
        let found = word.strip_prefix('$').and_then(|name| self.variables.get(name));
        let unset = || format!("`{}` is no agent or application so far", excerpt(word));
        found.copied().ok_or_else(|| Rejection::Skipped(unset()))
    }

    fn object(&mut self, word: &str) -> Result<&mut Object, Rejection> {
        let index = self.find(word)?;
        Ok(&mut self.objects[index])
    }

    /// Only a first `produce` or `send` is a transfer of its own.
    fn is_unused_ftp(&self, word: &str) -> bool {
        let found = self.find(word).ok().map(|index| &self.objects[index]);
        found.is_some_and(|it| it.class == FTP && it.switches.iter().all(|&(_, starts)| !starts))
    }

    fn tcp_agent_of(&self, application: &Object) -> Option<&Object> {
        application.agent.map(|agent| &self.objects[agent]).filter(|agent| agent.is_tcp())
    }

    /// A connection for each time that `source` starts. An error leaves out only these flows.
    fn add_tcp_flows(
        &self,
        source: &Object,
        agent: &Object,
        flows: &mut Vec<FlowRow>,
    ) -> Result<(), Diagnostic> {
        if source.class != FTP {
            return Err(ns2_tcp::left_out(&format!("`{}` is not played over TCP", source.class)));
        }
        let destination = agent.peer.and_then(|peer| self.objects[peer].node.as_ref());
        let (Some(from), Some(to)) = (&agent.node, destination) else {
            return Err(ns2_tcp::left_out("this TCP source does not lead from a node to a node"));
        };
        let periods = source.active_periods();
        if periods.is_empty() {
            let help = "add a line such as `$ns_ at 10 \"$ftp_(0) start\"`";
            return Err(Diagnostic::new("this FTP source never starts", help));
        }
        periods.into_iter().try_for_each(|(start, stop)| {
            let flow = FlowRow {
                source: from.clone(),
                destination: to.clone(),
                start: Some(start),
                stop,
                rate: None,
                size: Some(agent.tcp.size),
                max_packets: None,
                arrivals: None,
                tcp: Some(agent.tcp.row(source.tcp)),
                line: source.line,
            };
            admit(flow, flows)
        })
    }

    /// A flow for each time that `source` starts. The old `Agent/CBR` is its own agent.
    fn add_flows(&self, source: &Object, flows: &mut Vec<FlowRow>) -> Result<(), Diagnostic> {
        let agent = source.agent.map_or(source, |agent| &self.objects[agent]);
        if !source.is_cbr() {
            return Ok(());
        }
        let destination = agent.peer.and_then(|peer| self.objects[peer].node.as_ref());
        let (Some(from), Some(to)) = (&agent.node, destination) else {
            let help = "attach it to an agent, attach that and a sink to nodes, and connect them";
            return Err(Diagnostic::new(
                "this CBR source does not lead from a node to a node",
                help,
            ));
        };
        let Cbr { size, pace, jittered, max_packets } = source.cbr;
        let is_old = source.class == OLD_CBR;
        let rate = match pace {
            CbrRate::Usual if is_old => 1.0 / 0.003_75,
            CbrRate::Usual => 448_000.0 / (8.0 * f64::from(size)),
            CbrRate::BitsPerSecond(bits) => bits / (8.0 * f64::from(size)),
            CbrRate::Interval(seconds, _) if is_old => 1.0 / seconds,
            CbrRate::Interval(seconds, bytes) => f64::from(bytes) / f64::from(size) / seconds,
        };
        let arrivals = Some(if jittered { Arrivals::Jittered } else { Arrivals::Constant });
        let line = source.line;
        source.active_periods().into_iter().try_for_each(|(start, stop)| {
            let (source, destination) = (from.clone(), to.clone());
            let flow = FlowRow {
                source,
                destination,
                start: Some(start),
                stop,
                rate: Some(rate),
                size: Some(size),
                max_packets,
                arrivals,
                tcp: None,
                line,
            };
            admit(flow, flows)
        })
    }
}

impl Object {
    fn is_cbr(&self) -> bool {
        CBR_CLASSES.contains(&self.class.as_str())
    }

    fn is_tcp(&self) -> bool {
        self.class == "Agent/TCP" || self.class.starts_with("Agent/TCP/")
    }

    /// Why this is left out of the run, if a user would miss it.
    fn omission(&self) -> Option<Diagnostic> {
        let starts = self.switches.iter().any(|&(_, starts)| starts);
        let is_sink = SINK_CLASSES.contains(&self.class.as_str());
        let replace = "replace it with `Application/Traffic/CBR` over `Agent/UDP`";
        if starts && self.class == FTP {
            Some(ns2_tcp::left_out("this FTP source has no TCP agent"))
        } else if self.is_cbr() && !starts {
            let help = "add a line such as `$ns_ at 10 \"$cbr_(0) start\"`";
            Some(Diagnostic::new("this CBR source never starts", help))
        } else if starts && !self.is_cbr() && !is_sink {
            let message = format!("`{}` is not supported, so this flow is left out", self.class);
            Some(Diagnostic::new(message, replace))
        } else {
            None
        }
    }

    /// Each start, with the stop that follows it.
    fn active_periods(&self) -> Vec<(SimTime, Option<SimTime>)> {
        let mut switches = self.switches.clone();
        switches.sort_by_key(|&(at, _)| at);
        let mut active_periods = Vec::new();
        for (at, starts) in switches {
            match (active_periods.last_mut(), starts) {
                (Some((_, stop @ None)), false) => *stop = Some(at),
                (None | Some((_, Some(_))), true) => active_periods.push((at, None)),
                _ => {}
            }
        }
        active_periods
    }
}

impl Cbr {
    fn set(&mut self, key: &str, value: &[&str]) -> Result<(), Rejection> {
        let read = |units| quantity(key, value, units);
        match key {
            "packetSize_" | "packet_size_" => self.size = packet_size(read(&[])?)?,
            "rate_" => self.pace = CbrRate::BitsPerSecond(read(BANDWIDTHS)?),
            "interval_" => match read(DELAYS)? {
                ..=0.0 => {
                    let help = "give the time between packets";
                    return Err(Diagnostic::new("`interval_` is not above zero", help).into());
                }
                seconds => self.pace = CbrRate::Interval(seconds, self.size),
            },
            // ns-2 takes a word such as `null` for 0.
            "random_" if matches!(value, [word] if word.chars().all(char::is_alphabetic)) => {
                self.jittered = value == ["true"];
            }
            "random_" => self.jittered = read(&[])? != 0.0,
            "maxpkts_" => self.max_packets = Some(packet_cap(read(&[])?)?),
            "type_" | "class_" | "fid_" => {}
            _ => return Err(Rejection::Skipped(format!("CBR has no `{}`", excerpt(key)))),
        }
        Ok(())
    }
}

/// ns-2's suffixes, each with its spellings and its worth in SI units.
const BANDWIDTHS: &[(&str, f64)] = &[
    ("b bps", 1.0),
    ("k K kb Kb kbps Kbps", 1e3),
    ("m M mb Mb mbps Mbps", 1e6),
    ("g G gb Gb gbps Gbps", 1e9),
    ("kB KB", 8e3),
    ("mB MB", 8e6),
];
const DELAYS: &[(&str, f64)] = &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)];

fn quantity(key: &str, value: &[&str], units: &[(&str, f64)]) -> Result<f64, Diagnostic> {
    let read = || {
        let [word] = value else { return None };
        let (digits, suffix) = word.split_at(word.trim_end_matches(char::is_alphabetic).len());
        let unit = units.iter().find(|(spellings, _)| spellings.split(' ').any(|s| s == suffix));
        let scale = if suffix.is_empty() { 1.0 } else { unit?.1 };
        Some(digits.parse::<f64>().ok()? * scale).filter(|value| value.is_finite())
    };
    read().ok_or_else(|| {
        let message = format!("`{key}` is `{}`, which is not a number", excerpt(&value.join(" ")));
        Diagnostic::new(message, "write the value itself, like 512, 0.25 or 64kb: Tcl is not run")
    })
}

fn node_id(word: &str) -> Result<String, Diagnostic> {
    let (_, id) = tcl::node_in(word).ok_or_else(|| {
        let message = format!("`{}` is not a node", excerpt(word));
        Diagnostic::new(message, "write it like `$node_(3)`: Tcl is not run")
    })?;
    Ok(id.to_owned())
}
