//! Making a device with the calls of netdevice(7), so that a container needs no `ip` program.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::thread;

use formicary_proto::v1;
use formicary_types::{Diagnostic, NodeId};

use super::{NAME, NAMESPACES, QUEUE};

const CLONE_DEVICE: &str = "/dev/net/tun";

pub fn create(wanted: &v1::Device, namespace: Option<&str>) -> Result<File, Diagnostic> {
    // A namespace is entered by one thread, which can end once the device is open.
    let create = || {
        namespace.map(enter).transpose()?;
        let file = open(wanted.tap)?;
        configure(wanted).map_err(|cause| {
            let help = "this needs CAP_NET_ADMIN, and a kernel with IPv4";
            Diagnostic::new(format!("cannot give {NAME} its address and MTU"), help)
                .caused_by(cause)
        })?;
        Ok(file)
    };
    thread::scope(|scope| scope.spawn(create).join().expect("nothing in it panics"))
}

#[allow(unsafe_code)]
fn enter(namespace: &str) -> Result<(), Diagnostic> {
    let entered = File::open(Path::new(NAMESPACES).join(namespace)).and_then(|file| {
        // SAFETY: the call takes no pointer, and changes only this thread's network namespace.
        checked(unsafe { libc::setns(file.as_raw_fd(), libc::CLONE_NEWNET) })
    });
    entered.map_err(|cause| {
        let help = match cause.kind() {
            ErrorKind::PermissionDenied => "this needs CAP_SYS_ADMIN; run it with sudo",
            _ => "make it with `ip netns add`",
        };
        Diagnostic::new(format!("cannot enter the network namespace {namespace}"), help)
            .caused_by(cause)
    })
}

fn open(tap: bool) -> Result<File, Diagnostic> {
    let file =
        File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(CLONE_DEVICE);
    let file = file.map_err(|cause| {
        let help = "this needs read and write access to it; run it with sudo, give the container \
               `--device /dev/net/tun`, or load the module `tun`";
        Diagnostic::new(format!("cannot open {CLONE_DEVICE}"), help).caused_by(cause)
    })?;
    let kind = if tap { libc::IFF_TAP } else { libc::IFF_TUN };
    let flags = (kind | libc::IFF_NO_PI | libc::IFF_TUN_EXCL) as u16;
    set(&file, libc::TUNSETIFF as _, NAME, &flags.to_ne_bytes()).map_err(|cause| {
        let help = match cause.kind() {
            ErrorKind::PermissionDenied => missing_capability(),
            _ => "give each node of each run a network namespace of its own, with --netns",
        };
        Diagnostic::new(format!("cannot make the device {NAME}"), help).caused_by(cause)
    })?;
    Ok(file)
}

/// Docker's `--cap-add` only allows a capability: a process has it if it is also root.
fn missing_capability() -> &'static str {
    const NET_ADMIN: u64 = 1 << 12;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find_map(|line| line.strip_prefix("CapBnd:"));
    match allowed.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) if mask & NET_ADMIN == 0 => {
            "this needs CAP_NET_ADMIN; give the container `--cap-add NET_ADMIN` and `--user 0`"
        }
        _ => "this needs CAP_NET_ADMIN; run it with sudo, or give the container `--user 0`",
    }
}

fn configure(wanted: &v1::Device) -> io::Result<()> {
    let (socket, node) = (UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?, NodeId(wanted.node));
    let family = |family: u16, rest: &[u8]| [&family.to_ne_bytes(), rest].concat();
    let ipv4 = |[a, b, c, d]: [u8; 4]| family(libc::AF_INET as u16, &[0, 0, a, b, c, d]);
    let radio = |request, value: &[u8]| set(&socket, request, NAME, value);
    if wanted.tap {
        radio(libc::SIOCSIFHWADDR as _, &family(libc::ARPHRD_ETHER, &node.mac()))?;
    }
    radio(libc::SIOCSIFMTU as _, &wanted.mtu.to_ne_bytes())?;
    radio(libc::SIOCSIFTXQLEN as _, &QUEUE.to_ne_bytes())?;
    radio(libc::SIOCSIFADDR as _, &ipv4(node.ipv4()))?;
    // A TAP node gets no route at all: finding them is its daemon's job.
    radio(libc::SIOCSIFNETMASK as _, &ipv4(if wanted.tap { [255; 4] } else { [255, 0, 0, 0] }))?;
    let up = ((libc::IFF_UP | libc::IFF_MULTICAST) as u16).to_ne_bytes();
    radio(libc::SIOCSIFFLAGS as _, &up)?;
    set(&socket, libc::SIOCSIFFLAGS as _, "lo", &(libc::IFF_UP as u16).to_ne_bytes())
}

/// Makes a request whose argument is a `struct ifreq`: a name, and a union that holds `value`.
#[allow(unsafe_code)]
fn set(file: &impl AsFd, request: libc::Ioctl, name: &str, value: &[u8]) -> io::Result<()> {
    let mut ifreq = [0u8; size_of::<libc::ifreq>()];
    ifreq[..name.len()].copy_from_slice(name.as_bytes());
    ifreq[libc::IFNAMSIZ..][..value.len()].copy_from_slice(value);
    // SAFETY: each request in this file copies one `ifreq` in, and perhaps out, and follows no
    // pointer in it.
    checked(unsafe { libc::ioctl(file.as_fd().as_raw_fd(), request, ifreq.as_mut_ptr()) })
}

fn checked(status: libc::c_int) -> io::Result<()> {
    if status < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
