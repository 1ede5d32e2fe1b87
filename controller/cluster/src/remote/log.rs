//! The replay log: every step of a run, from which a lost agent's nodes are built again.
//!
//! The file has no name, so the system takes it back however the controller ends. A record is a
//! length, as four little-endian bytes, and then a `Step` message.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use formicary_proto::v1;
use prost::Message;
use rustix::fs::{OFlags, fcntl_setfl};

const BUFFER_BYTES: usize = 256 << 10;

pub struct ReplayLog {
    file: BufWriter<File>,
    record: Vec<u8>,
    bytes: u64,
    limit: u64,
}

impl ReplayLog {
    pub fn create(folder: &Path, limit: u64) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        // Readers share the file's position, which must not move the place of the next record.
        fcntl_setfl(&file, OFlags::APPEND)?;
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            record: Vec::new(),
            bytes: 0,
            limit,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Adds a step, or says why the log is of no more use.
    pub fn append(&mut self, step: &v1::Step) -> Result<(), String> {
        self.record.clear();
        step.encode_raw(&mut self.record);
        self.bytes += 4 + self.record.len() as u64;
        if self.bytes > self.limit {
            let mib = self.limit >> 20;
            return Err(format!("the replay log outgrew --max-replay-mib ({mib}) and was deleted"));
        }
        let length = (self.record.len() as u32).to_le_bytes();
        let written = self.file.write_all(&length).and_then(|()| self.file.write_all(&self.record));
        written.map_err(|cause| format!("the replay log could not be written: {cause}"))
    }

    /// Reads from the start. Nothing may be appended while the reader is in use.
    pub fn read(&mut self) -> io::Result<LogReader> {
        self.file.flush()?;
        let mut file = self.file.get_ref().try_clone()?;
        file.rewind()?;
        Ok(LogReader { file: BufReader::with_capacity(BUFFER_BYTES, file), record: Vec::new() })
    }
}

pub struct LogReader {
    file: BufReader<File>,
    record: Vec<u8>,
}

/// A `Step` without its frames and events, which decoding skips.
#[derive(Clone, Copy, PartialEq, Message)]
struct StepHeader {
    #[prost(uint32, tag = "1")]
    shard: u32,
}

impl LogReader {
    /// Moves to the next record and gives its shard, or nothing at the end of the log.
    pub fn advance(&mut self) -> io::Result<Option<usize>> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut length = [0; 4];
        self.file.read_exact(&mut length)?;
        self.record.resize(u32::from_le_bytes(length) as usize, 0);
        self.file.read_exact(&mut self.record)?;
        Ok(Some(StepHeader::decode(&*self.record)?.shard as usize))
    }

    /// The record that [`LogReader::advance`] moved to.
    pub fn step(&self) -> io::Result<v1::Step> {
        Ok(v1::Step::decode(&*self.record)?)
    }
}
