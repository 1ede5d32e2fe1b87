//! The socket between a process that hands out runs and the child that plays them.
//!
//! [`Job`]s go one way and `WorkerMessage`s the other, each after its length. The socket is the
//! child's standard input, so that a protocol may print to standard output as it likes.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;

use formicary_scenario::{SCENARIO_FILE, Scenario};
use prost::Message;

const LENGTH_BYTES: usize = size_of::<u64>();

/// One run to play.
#[derive(Clone, PartialEq, Message)]
pub struct Job {
    /// The run's number in telemetry.
    #[prost(uint64, tag = "1")]
    pub(super) id: u64,
    #[prost(string, tag = "2")]
    pub(super) name: String,
    /// `scenario.toml`, and the files that it names.
    #[prost(btree_map = "string, bytes", tag = "3")]
    pub(super) files: BTreeMap<String, Vec<u8>>,
    /// In place of the scenario's own, together with the `warnings`.
    #[prost(uint64, optional, tag = "4")]
    pub(super) seed: Option<u64>,
    #[prost(string, repeated, tag = "5")]
    pub(super) warnings: Vec<String>,
}

impl Job {
    /// Run number `id`, of `scenario`. The seed travels apart from the files, so that a child
    /// reads those once for all the seeds of a case.
    pub fn new(id: u64, scenario: &Scenario) -> Self {
        let (toml, mut files) = scenario.with_seed(0).pack();
        files.insert(SCENARIO_FILE.to_owned(), toml.into_bytes());
        let warnings = scenario.warnings.iter().map(|warning| warning.message.clone()).collect();
        Self {
            id,
            name: scenario.name.clone(),
            files,
            seed: Some(scenario.settings.seed),
            warnings,
        }
    }
}

pub fn send(mut socket: &UnixStream, message: &impl Message) -> io::Result<()> {
    let mut bytes = (message.encoded_len() as u64).to_le_bytes().to_vec();
    message.encode(&mut bytes)?;
    socket.write_all(&bytes)
}

/// Reads messages, and keeps the part of one that a timeout cuts short.
#[derive(Default)]
pub struct Receiver(Vec<u8>);

impl Receiver {
    /// The next message, or none if the socket's read timeout passes first.
    pub fn receive<M: Message + Default>(&mut self, socket: &UnixStream) -> io::Result<Option<M>> {
        loop {
            let length = self.0.first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
            let missing = length.saturating_add(LENGTH_BYTES as u64) - self.0.len() as u64;
            if missing == 0 {
                return Ok(Some(M::decode(&std::mem::take(&mut self.0)[LENGTH_BYTES..])?));
            }
            match socket.take(missing).read_to_end(&mut self.0) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                outcome => drop(outcome?),
            }
        }
    }
}
