//! A node's TUN or TAP device.

#[cfg(target_os = "linux")]
mod linux;

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use formicary_proto::v1;
use formicary_types::Diagnostic;
use tokio::net::unix::pipe;
use tokio::sync::mpsc;

/// What the device is called in its namespace.
pub const NAME: &str = "radio0";
/// Where `ip netns` keeps the namespaces that have names.
pub const NAMESPACES: &str = "/run/netns";
/// A device that has been quiet for this long says so.
pub const HEARTBEAT: Duration = Duration::from_millis(20);
/// A device that has said nothing for this long is being kept from the processor.
pub const STALL: Duration = Duration::from_millis(50);

/// The packets that the kernel keeps while nobody reads them. Its own 500 would not outlast a stall.
const QUEUE: u32 = 16_384;
/// The longest IP packet, with an Ethernet header and a VLAN tag.
const LONGEST_PACKET: usize = 65_535 + 18;

/// An open device. It vanishes with its last clone, or with the process.
#[derive(Clone)]
pub struct Device(Arc<File>);

impl Device {
    /// Makes the device, with its addresses and up, here or in the named network namespace.
    pub fn create(wanted: &v1::Device, namespace: Option<&str>) -> Result<Self, Diagnostic> {
        #[cfg(target_os = "linux")]
        return linux::create(wanted, namespace).map(|file| Self(Arc::new(file)));
        #[cfg(not(target_os = "linux"))]
        Err(Diagnostic::new(
            format!("cannot make {wanted:?} in {namespace:?}: devices need Linux"),
            "hold the device in a Linux container, with `formicary agent --device`",
        ))
    }

    /// Hands a packet to the kernel.
    pub fn write(&self, packet: &[u8]) {
        // This fails if the user has taken the interface down, and then nobody is listening.
        let _ = (&*self.0).write(packet);
    }

    /// Sends what comes from the device after `since`, and calls `sent` each time. Returns when
    /// nobody listens any more, and fails when the device is deleted.
    pub async fn watch(
        &self,
        mut since: Instant,
        readings: mpsc::Sender<v1::Reading>,
        sent: impl Fn(),
    ) -> io::Result<()> {
        // A device is waited for just as a pipe is.
        let bell = pipe::Receiver::from_file_unchecked(self.0.try_clone()?)?;
        let (mut buffer, mut packets) = (vec![0; LONGEST_PACKET], Vec::new());
        loop {
            tokio::time::timeout(HEARTBEAT, bell.readable()).await.unwrap_or(Ok(()))?;
            // This makes the next wait last until something more comes.
            let _ = bell.try_io(|| Err::<(), _>(ErrorKind::WouldBlock.into()));
            self.drain(&mut buffer, &mut packets)?;
            if packets.is_empty() {
                packets.push(Vec::new());
            }
            let now = Instant::now();
            let gaps = gaps(now - std::mem::replace(&mut since, now), packets.len());
            for (packet, gap) in packets.drain(..).zip(gaps) {
                let reading = v1::Reading { elapsed_ns: gap.as_nanos() as u64, packet };
                if readings.send(reading).await.is_err() {
                    return Ok(());
                }
                sent();
            }
        }
    }

    fn drain(&self, buffer: &mut [u8], packets: &mut Vec<Vec<u8>>) -> io::Result<()> {
        while packets.len() < QUEUE as usize {
            match (&*self.0).read(buffer) {
                Ok(length) => packets.push(buffer[..length].to_vec()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// The time before each of `count` packets that were found after `elapsed`.
///
/// The kernel does not say when they came. Usually that is just now. After a stall they are spread
/// over it, since all at once they would overflow the node's queue.
fn gaps(elapsed: Duration, count: usize) -> impl Iterator<Item = Duration> {
    (0..count).map(move |place| match place {
        _ if elapsed > STALL => elapsed / count as u32,
        0 => elapsed,
        _ => Duration::ZERO,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_are_spread_only_over_a_stall() {
        let millis = |elapsed| {
            Vec::from_iter(gaps(Duration::from_millis(elapsed), 3).map(|gap| gap.as_millis()))
        };
        assert_eq!(millis(15), [15, 0, 0]);
        assert_eq!(millis(900), [300, 300, 300]);
    }
}
