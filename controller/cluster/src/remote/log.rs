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
}

impl ReplayLog {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        // Readers share the file's position, which must not move the place of the next record.
        fcntl_setfl(&file, OFlags::APPEND)?;
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            record: Vec::new(),
            bytes: 0,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn append(&mut self, step: &v1::Step) -> io::Result<()> {
        self.record.clear();
        step.encode_raw(&mut self.record);
        self.bytes += 4 + self.record.len() as u64;
        self.file.write_all(&(self.record.len() as u32).to_le_bytes())?;
        self.file.write_all(&self.record)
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
