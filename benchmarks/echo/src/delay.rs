//! A TCP proxy that stands in for a network's latency, where the kernel has no netem.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

/// Passes connections on to `target`, and holds what they carry for `one_way` in each direction.
pub fn forward(address: &str, target: &str, one_way: Duration) -> io::Result<()> {
    for near in TcpListener::bind(address)?.incoming() {
        let (near, far) = (near?, TcpStream::connect(target)?);
        for (from, to) in [(near.try_clone()?, far.try_clone()?), (far, near)] {
            thread::spawn(move || copy_late(from, to, one_way));
        }
    }
    Ok(())
}

/// What arrives during a sleep is held longer, so the link is never quicker than it is said to be.
fn copy_late(mut from: TcpStream, mut to: TcpStream, delay: Duration) -> io::Result<()> {
    to.set_nodelay(true)?;
    let mut bytes = vec![0; 1 << 20];
    while let Ok(count @ 1..) = from.read(&mut bytes) {
        thread::sleep(delay);
        to.write_all(&bytes[..count])?;
    }
    to.shutdown(Shutdown::Both)
}
