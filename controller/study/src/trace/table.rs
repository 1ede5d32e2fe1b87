//! A CSV table that is compressed to disk row by row.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;
use formicary_driver::error::Error;
use formicary_types::SimTime;

use crate::output::sheet::Sheet;

const BUFFER_BYTES: usize = 1 << 16;

pub struct Table {
    path: PathBuf,
    out: BufWriter<GzEncoder<File>>,
    /// The first failure, after which nothing is written.
    status: io::Result<()>,
}

impl Table {
    pub fn create(path: PathBuf, header: &str) -> Result<Self, Error> {
        let file = File::create(&path).map_err(|error| Error::writing(&path, error))?;
        let out = BufWriter::with_capacity(BUFFER_BYTES, GzEncoder::new(file, Compression::fast()));
        let mut table = Self { path, out, status: Ok(()) };
        table.row(format_args!("{header}"));
        Ok(table)
    }

    /// Any text in `cells` must be [`quoted`] already.
    pub fn row(&mut self, cells: fmt::Arguments<'_>) {
        if self.status.is_ok() {
            self.status = writeln!(self.out, "{cells}");
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        self.status.as_ref().copied().map_err(|error| Error::writing(&self.path, error.to_string()))
    }

    /// Makes sure that all of it is on disk.
    pub fn finish(self) -> Result<(), Error> {
        self.check()?;
        let write_through = || self.out.into_inner()?.finish()?.sync_data();
        write_through().map_err(|error| Error::writing(&self.path, error))
    }
}

/// `text` as a cell, just as the other tables of a run have it.
pub fn quoted(text: &str) -> String {
    String::from_utf8_lossy(&Sheet::new([text]).finish()).trim_end_matches('\n').to_owned()
}

/// A time in seconds, to the nanosecond.
pub struct Seconds(pub SimTime);

impl Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.0.as_nanos();
        write!(f, "{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000)
    }
}

/// A cell that is empty if it has no value.
pub struct OrEmpty<T>(pub Option<T>);

impl<T: Display> Display for OrEmpty<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_ref().map_or(Ok(()), |value| value.fmt(f))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_reported_during_the_run() {
        let mut table = Table::create("/dev/full".into(), "n").unwrap();
        (0..BUFFER_BYTES).for_each(|number| table.row(format_args!("{number}")));
        let message = table.check().unwrap_err().to_string();
        assert!(message.starts_with("cannot write /dev/full: No space left"), "{message}");
    }

    #[test]
    fn a_name_stays_one_cell() {
        assert_eq!([quoted("7"), quoted("a,\"b"), quoted("=1")], ["7", "\"a,\"\"b\"", "'=1"]);
    }
}
