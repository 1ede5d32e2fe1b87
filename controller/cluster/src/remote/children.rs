//! The agent processes of `--agents N`: started, replaced, and never left behind.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_telemetry::log;
use formicary_transport::socket::SOCKET_VARIABLE;
use formicary_transport::token::TOKEN_VARIABLE;
use rustix::process::{Pid, Resource, Signal, getrlimit, kill_process_group};

use super::Supervisor;

/// How long agents get to end by themselves.
const GRACE: Duration = Duration::from_millis(500);
/// How often to look for agents that ended before they attached.
const ROLL_CALL: Duration = Duration::from_millis(100);
/// How many agents in a row are started in place of one that ended before it joined.
const RETRIES: usize = 3;
/// The files that the controller needs beside a socket for each agent.
const SPARE_FILES: usize = 32;

/// The command that starts an agent. The environment tells it whom to dial and what it is called.
#[derive(Clone, Debug)]
pub struct Launch {
    program: OsString,
    args: Vec<OsString>,
}

impl Launch {
    /// This program's `agent` command, which has the same protocols.
    pub fn own() -> Result<Self, Error> {
        let program = env::current_exe()
            .map_err(|cause| Error::caused_by("cannot find this program's file", cause))?;
        Ok(Self { program: program.into(), args: vec!["agent".into()] })
    }

    /// A user's command line, as the shell reads it.
    pub fn shell(line: &str) -> Self {
        // `exec` makes the agent the very process that is told of the controller's death.
        Self { program: "sh".into(), args: vec!["-c".into(), format!("exec {line}").into()] }
    }
}

struct Process {
    child: Child,
    joined: bool,
}

impl Process {
    fn signal(&mut self, signal: Signal) {
        // Once the child has been reaped, its id may be another's.
        if self.is_running() {
            let _ = kill_process_group(Pid::from_child(&self.child), signal);
        }
    }

    fn is_running(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
        let _ = self.child.wait();
    }
}

pub struct Children {
    launch: Launch,
    url: String,
    /// The quicker way, for agents that know it.
    socket: Option<PathBuf>,
    token: String,
    processes: BTreeMap<String, Process>,
    started: usize,
    /// How many more agents may end before one joins. None may until the command has worked once.
    retries: usize,
    last_roll_call: Instant,
}

impl Children {
    pub fn start(
        launch: Launch,
        server: SocketAddr,
        socket: Option<PathBuf>,
        token: String,
        count: usize,
    ) -> Result<Self, Error> {
        let needed = count.saturating_add(SPARE_FILES);
        if let Some(limit) = getrlimit(Resource::Nofile).current.filter(|&n| n < needed as u64) {
            return Err(Error::failed_with_help(
                format!("{count} agents need {needed} open files, and the system allows {limit}"),
                "use fewer agents, or raise the hard limit (`ulimit -Hn`)",
            ));
        }
        let (url, processes) = (format!("http://{server}"), BTreeMap::new());
        let mut children = Self {
            launch,
            url,
            socket,
            token,
            processes,
            started: 0,
            retries: 0,
            last_roll_call: Instant::now(),
        };
        for _ in 0..count {
            children.check_cancelled()?;
            children.add()?;
        }
        Ok(children)
    }

    fn add(&mut self) -> Result<(), Error> {
        self.started += 1;
        let name = format!("agent-{}", self.started);
        let mut command = Command::new(&self.launch.program);
        command
            .args(&self.launch.args)
            .env("FORMICARY_CONTROLLER", &self.url)
            .env("FORMICARY_AGENT_NAME", &name)
            .env("FORMICARY_AGENT_ONCE", "true")
            .env_remove(SOCKET_VARIABLE)
            .envs(self.socket.iter().map(|path| (SOCKET_VARIABLE, path)))
            .env(TOKEN_VARIABLE, &self.token)
            .envs(log::verbose_filter().map(|filter| (log::FILTER_VARIABLE, filter)))
            .env_remove("FORMICARY_TOKEN_FILE")
            .stdin(Stdio::null())
            // The controller's stdout may be carrying a result.
            .stdout(io::stderr())
            // Out of the terminal's reach, or Ctrl-C would look like the loss of every agent.
            .process_group(0);
        #[cfg(target_os = "linux")]
        die_with_parent(&mut command);
        let child = command
            .spawn()
            .map_err(|cause| Error::caused_by(format!("cannot start agent `{name}`"), cause))?;
        tracing::debug!(agent = %name, pid = child.id(), "started an agent");
        self.processes.insert(name, Process { child, joined: false });
        Ok(())
    }
}

/// An agent ends when its connection does, but one that is stopped or stuck would not notice.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn die_with_parent(command: &mut Command) {
    let arm = || Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?);
    // SAFETY: between fork and exec the closure makes one system call, and neither allocates nor
    // takes a lock.
    unsafe { command.pre_exec(arm) };
}

impl Supervisor for Children {
    fn waiting(&mut self, missing: usize) -> Result<(), Error> {
        if missing == 0 || self.last_roll_call.elapsed() < ROLL_CALL {
            return Ok(());
        }
        self.last_roll_call = Instant::now();
        let absent = self.processes.iter_mut().filter(|(_, process)| !process.joined);
        let ended =
            absent.filter_map(|(name, it)| Some((name.clone(), it.child.try_wait().ok()??)));
        for (name, status) in Vec::from_iter(ended) {
            let problem = format!("agent `{name}` ended before it joined the run ({status})");
            self.retries = self.retries.checked_sub(1).ok_or_else(|| Error::failed(&*problem))?;
            self.warn(&format!("{problem}; starting another"));
            self.lost(&name)?;
        }
        Ok(())
    }

    fn lost(&mut self, agent: &str) -> Result<(), Error> {
        self.processes.remove(agent);
        self.add()
    }

    fn warn(&self, message: &str) {
        terminal::warn(message);
    }

    fn joined(&mut self, agent: &str) {
        if let Some(process) = self.processes.get_mut(agent) {
            process.joined = true;
            self.retries = RETRIES;
        }
    }

    fn expected(&self) -> Vec<String> {
        let absent = self.processes.iter().filter(|(_, process)| !process.joined);
        absent.map(|(name, _)| name.clone()).collect()
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.processes.values_mut().for_each(|process| process.signal(Signal::TERM));
        let deadline = Instant::now() + GRACE;
        while self.processes.values_mut().any(Process::is_running) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}
