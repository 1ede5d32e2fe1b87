//! `--trace` and its filters, which runs and sweeps share.

use formicary_study::trace::TraceFilter;
use formicary_types::Span;

use crate::scenario_args::time;

#[derive(clap::Args)]
pub struct TraceArgs {
    /// Also write every packet to packets.csv.gz, and every transmission, reception and drop to
    /// events.csv.gz
    #[arg(long)]
    trace: bool,

    /// Trace only events at these nodes, and packets from or to them
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    trace_nodes: Vec<String>,

    /// Trace only these events (transmit, receive, drop, loop, malformed) and frames (data,
    /// control, mac)
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    trace_kinds: Vec<String>,

    /// Trace from this time on, as in 30 or 1.5min
    #[arg(long, value_name = "TIME", value_parser = time)]
    trace_from: Option<Span>,

    /// Trace only before this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    trace_until: Option<Span>,
}

impl TraceArgs {
    /// What to trace, if anything. A filter alone asks for a trace too.
    pub fn filter(&self) -> Option<TraceFilter> {
        let filter = TraceFilter {
            nodes: self.trace_nodes.clone(),
            kinds: self.trace_kinds.clone(),
            from_s: self.trace_from.map(Span::as_secs_f64),
            until_s: self.trace_until.map(Span::as_secs_f64),
        };
        (self.trace || filter != TraceFilter::default()).then_some(filter)
    }
}
