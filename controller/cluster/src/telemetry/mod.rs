//! Metrics and traces, through OpenTelemetry.
//!
//! A run's [`Probe`] posts its figures on a board a few times a second. Exporters read the
//! board on threads of their own, so a run never waits for a collector or a scraper.

mod board;
mod instruments;
mod phases;
mod probe;
mod workload;

use std::net::SocketAddr;
use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_scenario::Scenario;
use formicary_telemetry::otlp::{self, Flush, Signal};
use formicary_telemetry::{process_name, scrape, spans};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;

use self::board::Board;
pub use self::board::ClusterStatus;
use self::phases::Phases;
pub use self::probe::Probe;
pub(crate) use self::workload::Roster;

const SERVICE: &str = "formicary";

/// Where a program's telemetry goes, which may be nowhere.
pub struct Telemetry {
    board: Arc<Board>,
    /// There is one while spans are exported.
    traces: Option<Flush>,
    pushed: Option<SdkMeterProvider>,
    is_scraped: bool,
}

impl Telemetry {
    /// Exports what the `OTEL_*` variables ask for. With none of them set it starts nothing.
    pub fn from_env() -> Self {
        let board = Arc::new(Board::default());
        let traces = spans::export(SERVICE, &process_name());
        let pushed =
            Signal::METRICS.export(|| Ok(instruments::provider(otlp::meter_provider()?, &board)));
        Self { board, traces, pushed, is_scraped: false }
    }

    /// Also lets Prometheus scrape `/metrics` at `address`, and gives the port that it got.
    pub fn listen(&mut self, address: SocketAddr) -> Result<SocketAddr, Error> {
        self.is_scraped = true;
        scrape::listen(address, &|builder| instruments::provider(builder, &self.board))
            .map_err(|cause| Error::caused_by(format!("cannot serve metrics on {address}"), cause))
    }

    /// Reports on a cluster as a whole, by asking `cluster_status` at each export.
    pub fn watch_cluster(
        &self,
        cluster_status: impl Fn() -> ClusterStatus + Send + Sync + 'static,
    ) {
        self.board.cluster_status.get_or_init(|| Box::new(cluster_status));
    }

    /// Records run number `id` for as long as `carry_out` takes.
    pub fn record<T>(
        &self,
        id: u64,
        scenario: &Scenario,
        carry_out: impl FnOnce(&mut Probe<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let board = (self.is_scraped || self.pushed.is_some()).then_some(&*self.board);
        let phases = self.traces.is_some().then(|| Phases::begin(id, scenario));
        let mut probe = Probe::new(id, scenario, board, phases);
        let outcome = carry_out(&mut probe);
        probe.end(outcome.as_ref().err());
        outcome
    }
}

/// Sends what is left to send, and waits a second for that at most.
impl Drop for Telemetry {
    fn drop(&mut self) {
        let pushed = self.pushed.take().map(|it| Box::new(move || it.shutdown()) as Flush);
        otlp::flush(self.traces.take().into_iter().chain(pushed).collect());
    }
}

fn resource() -> Resource {
    otlp::resource(SERVICE, &process_name())
}
