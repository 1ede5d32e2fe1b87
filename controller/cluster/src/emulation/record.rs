//! Writing `outside.csv` while a live run goes on.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_scenario::emulation::{OutsidePacket, record_header};

/// A record in progress.
pub struct RecordWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl RecordWriter {
    pub fn create(path: &Path) -> Result<Self, Error> {
        let file = File::create(path).map_err(|error| Error::writing(path, error))?;
        let mut recorder = Self { path: path.to_owned(), file: BufWriter::new(file) };
        recorder.line(record_header())?;
        Ok(recorder)
    }

    pub fn add(&mut self, packet: &OutsidePacket) -> Result<(), Error> {
        self.line(packet)
    }

    /// Makes sure that all of it is on disk.
    pub fn finish(mut self) -> Result<(), Error> {
        let written = self.file.flush().and_then(|()| self.file.get_ref().sync_data());
        self.checked(written)
    }

    fn line(&mut self, line: impl Display) -> Result<(), Error> {
        let written = writeln!(self.file, "{line}");
        self.checked(written)
    }

    fn checked(&self, written: io::Result<()>) -> Result<(), Error> {
        written.map_err(|error| Error::writing(&self.path, error))
    }
}
