//! Waking processes over Unix sockets, and nothing else.

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Command;

/// About the size of a step with one frame, and of its reply.
const MESSAGE_BYTES: usize = 80;

/// Starts `processes` sleepers, and wakes them in turn, `at_once` at a time, `wakes` times in all.
pub fn wake(processes: usize, wakes: usize, at_once: usize) -> io::Result<()> {
    let (mut sockets, mut children) = (Vec::new(), Vec::new());
    for _ in 0..processes {
        let (ours, theirs) = UnixStream::pair()?;
        let mut sleeper = Command::new(std::env::current_exe()?);
        children.push(sleeper.arg("sleeper").stdin(OwnedFd::from(theirs)).spawn()?);
        sockets.push(ours);
    }
    let mut message = [0; MESSAGE_BYTES];
    for first in (0..wakes).step_by(at_once.max(1)) {
        let woken = || (first..wakes.min(first + at_once)).map(|wake| &sockets[wake % processes]);
        woken().try_for_each(|mut socket| socket.write_all(&message))?;
        woken().try_for_each(|mut socket| socket.read_exact(&mut message))?;
    }
    drop(sockets);
    children.iter_mut().try_for_each(|child| child.wait().map(drop))
}

/// Answers each message on standard input, which is a socket.
pub fn sleep_and_answer() -> io::Result<()> {
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let mut message = [0; MESSAGE_BYTES];
    while socket.read_exact(&mut message).is_ok() {
        socket.write_all(&message)?;
    }
    Ok(())
}
