//! What a scenario says of real programs: which nodes have devices, and the packets to replay.

mod config;
mod record;

pub use config::EmulationConfig;
pub use record::{OutsidePacket, RECORD, read_record, record_header};
