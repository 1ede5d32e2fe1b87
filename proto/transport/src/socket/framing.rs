//! Telling messages apart in a stream of bytes.

use std::io::{self, ErrorKind, Read};

use formicary_proto::MAX_MESSAGE_BYTES;
use prost::Message;

const LENGTH_BYTES: usize = 4;
/// Enough for the usual step, and little for a relay to keep for each of a thousand agents.
const FIRST_CAPACITY: usize = 2048;

/// Adds a message that is already encoded to the bytes that are to be written.
pub fn append_bytes(message: &[u8], unsent: &mut Vec<u8>) {
    unsent.extend((message.len() as u32).to_le_bytes());
    unsent.extend_from_slice(message);
}

/// Encodes a message onto the end of the bytes that are to be written.
pub fn append_message(message: &impl Message, unsent: &mut Vec<u8>) {
    let start = unsent.len() + LENGTH_BYTES;
    unsent.resize(start, 0);
    message.encode_raw(unsent);
    let length = (unsent.len() - start) as u32;
    unsent[start - LENGTH_BYTES..start].copy_from_slice(&length.to_le_bytes());
}

/// Bytes that have been read and not yet taken as messages.
#[derive(Default)]
pub struct ReadBuffer {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl ReadBuffer {
    /// The next message, if all of it has come.
    pub fn take(&mut self) -> io::Result<Option<&[u8]>> {
        let Some((length, rest)) = self.bytes[self.start..self.end].split_first_chunk() else {
            return Ok(None);
        };
        let length = u32::from_le_bytes(*length) as usize;
        if length > MAX_MESSAGE_BYTES {
            let problem = format!("a message of {length} bytes is beyond {MAX_MESSAGE_BYTES}");
            return Err(io::Error::new(ErrorKind::InvalidData, problem));
        }
        let message = rest.get(..length);
        self.start += message.map_or(0, |_| LENGTH_BYTES + length);
        Ok(message)
    }

    /// Reads once, and says whether that took all that `source` had. Its end is an error.
    pub fn fill(&mut self, mut source: impl Read) -> io::Result<bool> {
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.end == self.bytes.len() {
            self.bytes.resize(FIRST_CAPACITY.max(2 * self.end), 0);
        }
        match source.read(&mut self.bytes[self.end..]) {
            Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "it closed the socket")),
            Ok(count) => {
                self.end += count;
                Ok(self.end < self.bytes.len())
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(false),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(true),
            Err(error) => Err(error),
        }
    }
}
