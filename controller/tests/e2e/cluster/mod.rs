//! `formicary serve`, its agents and its commands.

mod access;
mod diagnostics;
mod faults;
mod recovery;
mod relays;
mod runs;
mod sharing;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use formicary_transport::dial::{Credentials, Dialer};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Workspace, text, wait_until};

const SCENARIO: &str = r#"
duration = "8s"
nodes = { count = 12, area = [700, 400] }
mobility.model = "random-waypoint"
protocol.name = "aodv"
traffic = { flows = 4, start = 0.5, start_window = 0.5 }
"#;

/// A process that a failing test does not leave behind.
struct Daemon(Child);

impl Daemon {
    fn pid(&self) -> Pid {
        Pid::from_child(&self.0)
    }

    fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    fn end(&mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        self.status()
    }

    /// Its exit status, once it has ended.
    fn status(&mut self) -> Option<i32> {
        wait_until("the process has ended", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A controller that has made its own token, in a folder that holds `s.toml`.
struct Cluster {
    server: Daemon,
    url: String,
    space: Workspace,
}

fn serve(space: &Workspace, address: &str, flags: &[&str]) -> (Daemon, String) {
    serve_with(space.command(&[]), space, address, flags)
}

fn serve_with(
    mut command: Command,
    space: &Workspace,
    address: &str,
    flags: &[&str],
) -> (Daemon, String) {
    command.args(["serve", "--listen", address, "--token-file", "token"]);
    let log = std::fs::File::create(space.path("serve.log")).unwrap();
    let mut server =
        Daemon(command.args(flags).stdout(Stdio::piped()).stderr(log).spawn().unwrap());
    let mut line = String::new();
    BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut line).unwrap();
    let url = line.trim().strip_prefix("listening on ");
    (server, url.unwrap_or_else(|| panic!("{}", space.read("serve.log"))).to_owned())
}

impl Cluster {
    fn new(flags: &[&str]) -> Self {
        let space = Workspace::new();
        space.write("s.toml", SCENARIO);
        let (server, url) = serve(&space, "127.0.0.1:0", flags);
        Self { server, url, space }
    }

    /// Starts a controller again, with the same address and folder.
    fn restart(&mut self) {
        self.server = serve(&self.space, self.url.trim_start_matches("http://"), &[]).0;
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = self.space.command(args);
        command.args(["--controller", &self.url, "--token-file", "token"]);
        command
    }

    fn agent(&self, name: &str) -> Daemon {
        Daemon(self.command(&["agent", "--name", name]).stderr(Stdio::null()).spawn().unwrap())
    }

    /// A command that goes on, once it has written `awaited` to `client.log`.
    fn client(&self, args: &[&str], awaited: &str) -> Daemon {
        let log = std::fs::File::create(self.space.path("client.log")).unwrap();
        let client = Daemon(self.command(args).stdout(Stdio::null()).stderr(log).spawn().unwrap());
        wait_until(awaited, || self.space.read("client.log").contains(awaited));
        client
    }

    /// What a command prints on stdout if `status` is 0, and otherwise on stderr.
    #[track_caller]
    fn expect(&self, status: i32, args: &[&str]) -> String {
        let output = self.command(args).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{args:?}: {}", text(&output.stderr));
        text(if status == 0 { &output.stdout } else { &output.stderr })
    }

    #[track_caller]
    fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.expect(0, &[args, &["--json"]].concat())).unwrap()
    }

    fn submit(&self, flags: &[&str]) -> usize {
        self.expect(0, &[&["run", "s.toml", "--detach"], flags].concat()).trim().parse().unwrap()
    }

    fn run(&self, id: usize) -> Value {
        self.json(&["list"])[id - 1].clone()
    }

    #[track_caller]
    fn await_state(&self, id: usize, state: &str) {
        wait_until(&format!("run {id} is {state}"), || self.run(id)["state"] == state);
    }

    /// Submits a run on `agents` agents, and takes it to the middle of its time.
    fn halfway(&self, agents: &str, flags: &[&str]) -> usize {
        let id = self.submit(&[&["--paused", "--agents", agents], flags].concat());
        self.await_state(id, "paused");
        assert_eq!(self.expect(0, &["step", "4s"]), format!("run {id}: paused at 4 of 8 s\n"));
        // The report's snapshot of this instant asks the agents, and comes between two commands.
        for _ in 0..2 {
            self.expect(0, &["pause"]);
        }
        id
    }

    fn embedded_digest(&self) -> Value {
        self.space.result(&["s.toml"])["digest"].take()
    }

    fn credentials(&self) -> Credentials {
        Credentials { token_file: Some(self.space.path("token")), ca_file: None }
    }

    fn dialer(&self) -> Dialer {
        Dialer::new(&self.url, &self.credentials()).unwrap()
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}
