//! Which rows a trace keeps.

use formicary_proto::v1;
use formicary_types::{Diagnostic, SimTime};
use serde::{Deserialize, Serialize};

/// The words of the column `event`.
pub const EVENTS: [&str; 5] = ["transmit", "receive", "drop", "loop", "malformed"];
/// The words of the column `frame`.
pub const FRAMES: [&str; 3] = ["data", "control", "mac"];

/// Limits on a trace. The default keeps everything.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TraceFilter {
    /// Events at these nodes, and packets from or to them.
    pub nodes: Vec<String>,
    /// Words of `EVENTS` and of `FRAMES`. A row must match each list that any is from.
    pub kinds: Vec<String>,
    /// The first instant, in seconds.
    pub from_s: Option<f64>,
    /// The first instant that is left out.
    pub until_s: Option<f64>,
}

impl TraceFilter {
    /// Refuses an unknown kind, and times between which there is nothing.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let known = [&EVENTS[..], &FRAMES].concat();
        if let Some(kind) = self.kinds.iter().find(|kind| !known.contains(&kind.as_str())) {
            let help = format!("choose among {}", known.join(", "));
            let problem = Diagnostic::new(format!("a trace has no kind `{kind}`"), help);
            return Err(problem.within("--trace-kinds"));
        }
        let times = self.times();
        if times.is_empty() {
            let problem = format!("the trace ends ({}) before it has begun", times.end);
            let help = "give a time after --trace-from";
            return Err(Diagnostic::new(problem, help).within("--trace-until"));
        }
        Ok(())
    }

    pub(super) fn times(&self) -> std::ops::Range<SimTime> {
        let or = |seconds: Option<f64>, usual| seconds.map_or(usual, SimTime::from_secs_f64);
        or(self.from_s, SimTime::ZERO)..or(self.until_s, SimTime::NEVER)
    }

    /// Whether each of these `words` is kept.
    pub(super) fn keeps<const N: usize>(&self, words: [&str; N]) -> [bool; N] {
        let named = words.map(|word| self.kinds.iter().any(|kind| kind == word));
        if named.contains(&true) { named } else { [true; N] }
    }

    /// Whether each of the nodes called `names` is kept.
    pub(super) fn keeps_nodes(&self, names: &[String]) -> Result<Vec<bool>, Diagnostic> {
        let mut kept = vec![self.nodes.is_empty(); names.len()];
        for wanted in &self.nodes {
            let place = names.iter().position(|name| name == wanted.trim()).ok_or_else(|| {
                let help = "`formicary topology` lists the nodes";
                Diagnostic::new(format!("there is no node `{wanted}`"), help)
                    .within("--trace-nodes")
            })?;
            kept[place] = true;
        }
        Ok(kept)
    }
}

impl From<&TraceFilter> for v1::TraceOptions {
    fn from(filter: &TraceFilter) -> Self {
        let nanos = |seconds| SimTime::from_secs_f64(seconds).as_nanos();
        Self {
            nodes: filter.nodes.clone(),
            kinds: filter.kinds.clone(),
            from_ns: filter.from_s.map(nanos),
            until_ns: filter.until_s.map(nanos),
        }
    }
}

impl From<&v1::TraceOptions> for TraceFilter {
    fn from(options: &v1::TraceOptions) -> Self {
        let seconds = |nanos| SimTime::from_nanos(nanos).as_secs_f64();
        Self {
            nodes: options.nodes.clone(),
            kinds: options.kinds.clone(),
            from_s: options.from_ns.map(seconds),
            until_s: options.until_ns.map(seconds),
        }
    }
}
