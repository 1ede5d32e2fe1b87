//! The checks that need the nodes and flows themselves.

use std::net::Ipv4Addr;

use formicary_medium::{Placement, Track};
use formicary_routing::Registry;
use formicary_types::{Diagnostic, SimTime};
use serde_json::Value;

use super::Scenario;
use super::node_names::NodeNames;
use crate::config::Document;
use crate::traffic::{
    Arrivals, Flow, MAX_FLOWS, MAX_PACKETS, MAX_WINDOW_BYTES, SEGMENT_SIZES, Transport,
};

#[derive(Default)]
pub(super) struct CheckResults {
    pub(super) problems: Vec<Diagnostic>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Scenario {
    /// What is wrong or doubtful. Flows are judged only if all else `is_sound`.
    pub(super) fn check(
        &self,
        document: &Document,
        registry: &Registry,
        is_sound: bool,
    ) -> CheckResults {
        let nodes = self.nodes();
        let population = &nodes.population;
        let node_names = NodeNames::new(&population.names);
        let mut check = ScenarioChecker {
            scenario: self,
            document,
            node_names,
            found: CheckResults::default(),
        };
        check.found.problems.extend(nodes.mistake().map(|mistake| document.locate(mistake)));
        check.names();
        check.record(population.names.len());
        check.names_in_params(registry);
        if is_sound && check.found.problems.is_empty() {
            let mut flows = self.flows(&check.node_names, &nodes);
            flows.extend(self.added_flows(&check.node_names, 0));
            check.load(&flows);
            check.tcp(&flows);
            check.idle_flow_keys(&flows);
            check.starts(&flows);
            let heavy = self.settings.heavy_parts(&population.starts, &flows);
            check.found.warnings.extend(heavy.into_iter().map(|it| document.locate(it)));
            check.late_times();
            check.narrow_area();
        }
        check.found
    }
}

struct ScenarioChecker<'a> {
    scenario: &'a Scenario,
    document: &'a Document,
    node_names: NodeNames<'a>,
    found: CheckResults,
}

impl ScenarioChecker<'_> {
    fn refuse(&mut self, key: &str, problem: String, help: &str) {
        self.found.problems.push(self.document.locate(Diagnostic::for_key(key, problem, help)));
    }

    fn warn(&mut self, key: &str, problem: String, help: &str) {
        self.found.warnings.push(self.document.locate(Diagnostic::for_key(key, problem, help)));
    }

    /// Given flows choose their own transport and arrivals, which no key's condition can see.
    fn idle_flow_keys(&mut self, flows: &[Flow]) {
        let traffic = &self.scenario.settings.traffic;
        if traffic.draws() && traffic.added.is_empty() {
            return;
        }
        let tcp = (flows.iter().any(|flow| flow.transport == Transport::Tcp), "uses TCP");
        let on_off = (flows.iter().any(|flow| flow.arrivals == Arrivals::OnOff), "is on-off");
        for (key, is_given, (is_used, what)) in [
            ("traffic.window", traffic.window.is_some(), tcp),
            ("traffic.transfer", traffic.transfer.is_some(), tcp),
            ("traffic.mean_on", traffic.mean_on.is_some(), on_off),
            ("traffic.mean_off", traffic.mean_off.is_some(), on_off),
        ] {
            if is_given && !is_used {
                self.warn(key, format!("`{key}` has no effect, since no flow {what}"), "remove it");
            }
        }
    }

    /// Every node that is named must exist.
    fn names(&mut self) {
        let (scenario, document) = (self.scenario, self.document);
        let at = |key| at_key(document, key);
        let (traffic, events) = (&scenario.settings.traffic, &scenario.settings.events);
        if let Some(sink) = &traffic.sink {
            self.node(sink, at("traffic.sink".to_owned()));
        }
        for (key, flow) in traffic.named_flows() {
            let end = |end: &str| at(format!("traffic.{key}.{end}"));
            self.node(&flow.source, end("source"));
            self.far_end(&flow.source, &flow.destination, end("destination"));
        }
        for (index, event) in events.iter().enumerate() {
            self.node(&event.node, at(format!("events[{index}].node")));
        }
        for (index, group) in scenario.settings.groups.iter().enumerate() {
            for (place, name) in group.ids.iter().enumerate() {
                self.node(name, at(format!("groups[{index}].ids[{place}]")));
            }
        }
        let (key, with_devices) = scenario.settings.emulation.nodes();
        for (index, name) in with_devices.iter().enumerate() {
            self.node(name, at(format!("emulation.{key}[{index}]")));
        }
        let Some(file) = &scenario.flow_file else { return };
        for row in scenario.flow_rows() {
            let at_row = |problem: Diagnostic| problem.at(&file.path, row.line);
            self.node(&row.source, at_row);
            self.far_end(&row.source, &row.destination, at_row);
        }
    }

    /// A protocol compares names letter for letter, so these must be spelled as the nodes' are.
    fn names_in_params(&mut self, registry: &Registry) {
        let (scenario, document) = (self.scenario, self.document);
        let Some(protocol) = registry.get(&scenario.settings.protocol.name) else { return };
        let schema = (protocol.schema)();
        let params = scenario.params.as_object().into_iter().flatten();
        for (param, value) in params.filter(|(p, _)| schema["properties"][p]["x-node"] == true) {
            let key = format!("protocol.{}.{param}", protocol.name);
            let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            for name in values.iter().filter_map(Value::as_str) {
                match self.node_names.spelling(name).filter(|&spelling| spelling != name) {
                    Some(spelling) => {
                        let help = format!("did you mean `{spelling}`?");
                        self.refuse(&key, format!("there is no node `{name}`"), &help);
                    }
                    None => self.node(name, at_key(document, key.clone())),
                }
            }
        }
    }

    /// A record must fit the network that replays it.
    fn record(&mut self, node_count: usize) {
        let (packets, key) = (self.scenario.recorded(), "emulation.replay");
        let help = "replay it with the scenario.toml that was beside it";
        let ends = packets.iter().flat_map(|p| [p.source, p.destination.unwrap_or(p.source)]);
        if let Some(node) = ends.max().filter(|node| node.index() >= node_count) {
            let address = Ipv4Addr::from(node.ipv4());
            self.refuse(key, format!("the record names {address}, which no node has"), help);
        }
        let has_broadcasts = packets.iter().any(|packet| packet.destination.is_none());
        if has_broadcasts && !self.scenario.settings.emulation.is_tap() {
            self.refuse(key, "the record has broadcasts, which only TAP nodes send".into(), help);
        }
    }

    fn far_end(&mut self, source: &str, name: &str, place: impl Fn(Diagnostic) -> Diagnostic) {
        if self.node_names.find(source).is_some_and(|node| Some(node) == self.node_names.find(name))
        {
            let problem = format!("this flow goes from node {source} to itself");
            self.found
                .problems
                .push(place(Diagnostic::new(problem, "give it two different nodes")));
        }
        self.node(name, place);
    }

    fn node(&mut self, name: &str, place: impl Fn(Diagnostic) -> Diagnostic) {
        let (nodes, is_found) =
            (&self.scenario.settings.nodes, self.node_names.find(name).is_some());
        let is_drawn = nodes.placement == Placement::Poisson && self.scenario.trace().is_none();
        // Which nodes there are then depends on the seed, and every seed must be able to run.
        let is_chancy = is_drawn
            && name.parse().is_ok_and(|node: usize| !is_found || node >= nodes.nominal_count() / 2);
        if is_chancy {
            let problem = format!("a seed that draws no node {name} leaves this out");
            let help = "the number of nodes is random with \"poisson\"; \"uniform\" fixes it";
            self.found.warnings.push(place(Diagnostic::new(problem, help)));
        } else if !is_found {
            let problem =
                Diagnostic::new(format!("there is no node `{name}`"), self.node_names.describe());
            self.found.problems.push(place(problem));
        }
    }

    fn load(&mut self, flows: &[Flow]) {
        let (count, packets) = (flows.len(), flows.iter().map(Flow::expected_packets).sum::<f64>());
        if count > MAX_FLOWS {
            let problem = format!("there are {count} flows; the most is {MAX_FLOWS}");
            self.refuse("traffic", problem, "use fewer flows");
        } else if packets > MAX_PACKETS as f64 {
            let problem = format!("the flows send {packets} packets; the most is {MAX_PACKETS}");
            self.refuse("traffic.rate", problem, "lower the rate, the flows or the duration");
        }
    }

    fn tcp(&mut self, flows: &[Flow]) {
        let tcp = || flows.iter().filter(|flow| flow.is_tcp());
        if let Some(flow) = tcp().find(|flow| !SEGMENT_SIZES.contains(&flow.size)) {
            let (least, most) = (SEGMENT_SIZES.start(), SEGMENT_SIZES.end());
            let problem = format!("a TCP segment cannot have {} bytes", flow.size);
            self.refuse("traffic.size", problem, &format!("use a size from {least} to {most}"));
        }
        let bytes: u64 = tcp().map(|flow| u64::from(flow.window) * u64::from(flow.size)).sum();
        if bytes > MAX_WINDOW_BYTES {
            let problem =
                format!("the TCP windows hold {bytes} bytes; the most is {MAX_WINDOW_BYTES}");
            self.refuse("traffic.window", problem, "lower the window, the size or the flows");
        }
        if let Some(file) = &self.scenario.flow_file
            && self.scenario.skips_tcp_rows()
            && let Some(row) = file.content.iter().find(|row| row.tcp.is_some())
        {
            let problem = "this file's TCP flows are left out, as they were in version 0.1.0";
            let warning = Diagnostic::new(problem, "set `format = 2` in the scenario to play them");
            self.found.warnings.push(warning.at(&file.path, row.line));
        }
    }

    fn starts(&mut self, flows: &[Flow]) {
        let settings = &self.scenario.settings;
        let (duration, end) = (settings.duration, SimTime::ZERO + settings.duration);
        let silent = flows.iter().filter(|flow| flow.start >= flow.stop).count();
        match flows.iter().map(|flow| flow.start).min() {
            None if settings.traffic.draws() && settings.traffic.flows != Some(0) => {
                let problem = "there are no flows, for want of two nodes to join".to_owned();
                self.warn("traffic", problem, "add nodes, or bring them within range");
            }
            Some(first) if first >= end => {
                let first = first.as_secs_f64();
                let problem = format!(
                    "no flow starts within the run's {duration}: the first is at {first:.3} s"
                );
                self.warn("duration", problem, "raise `duration`, or start the flows sooner");
            }
            Some(_) if silent > 0 => {
                let problem = format!("{silent} of {} flows start too late to send", flows.len());
                self.warn("duration", problem, "raise `duration` or `stop`, or start them sooner");
            }
            _ => {}
        }
    }

    /// In `1.5 x 1.5 km` the first number is bare, and so in metres.
    fn narrow_area(&mut self) {
        let [width, height] = self.scenario.settings.nodes.area;
        if width > 0.0 && width * 100.0 < height {
            let problem = format!("the area is only {width} m wide, and {height} m high");
            self.warn("nodes.area", problem, "if you meant km, give each side its own unit");
        }
    }

    fn late_times(&mut self) {
        let settings = &self.scenario.settings;
        if settings.metrics.warm_up >= settings.duration {
            let problem = "the warm-up lasts the whole run, so nothing is measured".to_owned();
            self.warn("metrics.warm_up", problem, "lower it, or raise `duration`");
        }
        let tracks = self.scenario.trace().into_iter().flat_map(|trace| &trace.tracks);
        if let Some(first) = tracks.filter_map(Track::first_move).min()
            && first >= SimTime::ZERO + settings.duration
        {
            let problem = format!("no node moves within the run: the first does at {first}");
            self.warn("duration", problem, "raise `duration`, or set `mobility.time_offset`");
        }
        if let Some(index) = settings.events.iter().position(|event| event.at > settings.duration) {
            let problem = format!("this event comes after the run's {}", settings.duration);
            self.warn(&format!("events[{index}].at"), problem, "lower `at`, or raise `duration`");
        }
    }
}

fn at_key(document: &Document, key: String) -> impl Fn(Diagnostic) -> Diagnostic {
    move |problem| document.locate(problem.with_key(&key))
}
