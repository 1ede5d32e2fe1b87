//! Devices on the controller's own machine, each in a network namespace with a name.

use std::net::Ipv4Addr;
use std::path::Path;
use std::process::Command;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use formicary_agent::device::{Device, NAME, NAMESPACES};
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_scenario::config::file_stem;
use formicary_types::Diagnostic;
use tokio::sync::{mpsc, oneshot};

use super::{BACKLOG, DeviceSpec, PortHandle};
use crate::remote;

/// The devices of one run. They vanish when this and their ports are dropped, and so do the
/// namespaces that were made for them.
#[derive(Default)]
pub struct LocalDevices {
    made: Vec<String>,
    /// The thread that reads them, and what keeps it going.
    reader: Option<(JoinHandle<()>, oneshot::Sender<()>)>,
    /// For the user: where each device is.
    pub places: String,
}

impl LocalDevices {
    /// Gives each node a device in the namespace that is called `prefix` and the node's name.
    pub fn open(spec: &DeviceSpec, prefix: &str) -> Result<(Self, Vec<PortHandle>), Error> {
        remote::raise_open_file_limit();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(Error::failed)?;
        let (mut devices, mut ports) = (Self::default(), Vec::new());
        for (node, name) in &spec.nodes {
            interrupt::check()?;
            let namespace = file_stem(&format!("{prefix}{name}"));
            devices.provide(&namespace)?;
            let device = Device::create(&spec.device(*node), Some(&namespace))
                .map_err(|error| Error::caused_by(format!("node {name}"), error))?;
            let address = Ipv4Addr::from(node.ipv4());
            devices.places +=
                &format!("node {name}: {address} on {NAME} in namespace {namespace}\n");

            let ((sender, readings), clock) = (mpsc::channel(BACKLOG), Instant::now());
            let (read, engine) = (device.clone(), thread::current());
            // The run learns of a failure from the end of the readings.
            runtime.spawn(async move { read.watch(clock, sender, || engine.unpark()).await });
            ports.push(PortHandle {
                readings,
                write: Box::new(move |bytes| device.write(bytes)),
                clock,
            });
        }
        let (keep_going, stopped) = oneshot::channel();
        let read = move || drop(runtime.block_on(stopped));
        let reader = thread::Builder::new().name("devices".into()).spawn(read);
        devices.reader = Some((reader.map_err(Error::failed)?, keep_going));
        Ok((devices, ports))
    }

    fn provide(&mut self, namespace: &str) -> Result<(), Error> {
        if !Path::new(NAMESPACES).join(namespace).exists() {
            ip_netns("add", namespace).map_err(|cause| {
                Error::caused_by(format!("cannot make the network namespace {namespace}"), cause)
            })?;
            self.made.push(namespace.to_owned());
        }
        Ok(())
    }
}

impl Drop for LocalDevices {
    fn drop(&mut self) {
        if let Some((reader, keep_going)) = self.reader.take() {
            drop(keep_going);
            // The runtime catches the panics of its tasks, and the thread runs nothing else.
            let _ = reader.join();
        }
        for namespace in &self.made {
            if let Err(cause) = ip_netns("delete", namespace) {
                terminal::warn(format_args!("cannot remove the namespace {namespace}: {cause}"));
            }
        }
    }
}

fn ip_netns(verb: &str, namespace: &str) -> Result<(), Diagnostic> {
    let output = Command::new("ip").args(["netns", verb, namespace]).output().map_err(|cause| {
        Diagnostic::new("cannot run `ip`", "this needs Linux, with iproute2 installed")
            .caused_by(cause)
    })?;
    output.status.success().then_some(()).ok_or_else(|| {
        let said = String::from_utf8_lossy(&output.stderr);
        Diagnostic::new(said.trim(), "this needs CAP_SYS_ADMIN; run it with sudo")
    })
}
