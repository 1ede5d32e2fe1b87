//! `capture.pcap`: every transmission of a run, streamed to disk for Wireshark.

mod headers;

use std::cell::RefCell;
use std::error::Error as StdError;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::{Observer, Run};
use formicary_medium::AirFrame;
use formicary_types::{Manifest, NodeId, SimTime};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriteError, PcapWriter};
use pcap_file::{DataLink, Endianness};

/// The file's name in a run's folder.
pub const CAPTURE: &str = "capture.pcap";
/// libpcap's largest, which holds any IP packet with its link headers.
const SNAPSHOT_BYTES: u32 = 262_144;
const BUFFER_BYTES: usize = 1 << 18;

/// A capture in progress. It is both the observer that writes it and, through a second handle, the
/// hook that stops the run when a write has failed.
#[derive(Clone)]
pub struct Capture {
    path: PathBuf,
    frames: Rc<RefCell<FrameWriter>>,
}

struct FrameWriter {
    writer: PcapWriter<BufWriter<File>>,
    control_port: u16,
    bytes: Vec<u8>,
    /// The first failure, after which nothing is written.
    status: Result<(), PcapWriteError>,
}

impl Capture {
    /// Begins a capture at `path`.
    pub fn create(path: &Path) -> Result<Self, Error> {
        let header = PcapHeader {
            snaplen: SNAPSHOT_BYTES,
            datalink: DataLink::IEEE802_11,
            ts_resolution: PcapTsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        let file = File::create(path).map_err(|error| Error::writing(path, error))?;
        let writer = PcapWriter::with_header(BufWriter::with_capacity(BUFFER_BYTES, file), header)
            .map_err(|error| unwritten(path, &error))?;
        let frames = FrameWriter { writer, control_port: 0, bytes: Vec::new(), status: Ok(()) };
        Ok(Self { path: path.to_owned(), frames: Rc::new(RefCell::new(frames)) })
    }

    /// Makes sure that all of it is on disk. This must be the last handle.
    pub fn finish(self) -> Result<(), Error> {
        self.check()?;
        let write_through = |mut file: BufWriter<File>| -> io::Result<()> {
            file.flush()?;
            file.get_ref().sync_data()
        };
        let last = Rc::into_inner(self.frames).expect("the other handle has been dropped");
        write_through(last.into_inner().writer.into_inner())
            .map_err(|error| Error::writing(&self.path, error))
    }

    fn check(&self) -> Result<(), Error> {
        self.frames.borrow().status.as_ref().copied().map_err(|error| unwritten(&self.path, error))
    }
}

impl FrameWriter {
    fn record(
        &mut self,
        now: SimTime,
        node: NodeId,
        frame: AirFrame<'_>,
    ) -> Result<(), PcapWriteError> {
        headers::encode(node, frame, self.control_port, &mut self.bytes);
        let timestamp = Duration::from_nanos(now.as_nanos());
        let packet = PcapPacket::new(timestamp, self.bytes.len() as u32, &self.bytes[..])?;
        self.writer.write_packet(&packet).map(drop)
    }
}

impl Observer for Capture {
    fn started(&mut self, _names: &[String], manifest: &Manifest) {
        self.frames.borrow_mut().control_port = manifest.port;
    }

    fn on_air(&mut self, now: SimTime, node: NodeId, frame: AirFrame<'_>) {
        let mut frames = self.frames.borrow_mut();
        if frames.status.is_ok() {
            frames.status = frames.record(now, node, frame);
        }
    }
}

impl RunHook for Capture {
    fn visit(&mut self, _run: &mut Run<'_>) -> Result<(), Error> {
        self.check()
    }
}

/// The library's own message leaves out what the system said.
fn unwritten(path: &Path, error: &PcapWriteError) -> Error {
    Error::writing(path, error.source().unwrap_or(error).to_string())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_reported_during_the_run() {
        let mut capture = Capture::create(Path::new("/dev/full")).unwrap();
        for _ in 0..BUFFER_BYTES {
            capture.on_air(SimTime::ZERO, NodeId(0), AirFrame::Ack { to: NodeId(1) });
        }
        let message = capture.check().unwrap_err().to_string();
        assert!(message.starts_with("cannot write /dev/full: No space left"), "{message}");
        assert!(capture.finish().is_err());
    }
}
