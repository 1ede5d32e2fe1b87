//! Running the program as a user would, in a folder of its own.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub struct Workspace(tempfile::TempDir);

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The rows of a compressed table.
    #[track_caller]
    pub fn gzip_rows(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        let file = flate2::read::GzDecoder::new(std::fs::File::open(self.path(name)).unwrap());
        rows(&std::io::read_to_string(file).unwrap())
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_formicary"));
        command.args(args).current_dir(self.path("")).env_remove("FORMICARY_TOKEN");
        command
    }

    /// Runs a command that must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, args: &[&str]) -> Output {
        let output = self.command(args).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{args:?}: {}", text(&output.stderr));
        output
    }

    /// What a command that must succeed prints.
    #[track_caller]
    pub fn output(&self, args: &[&str]) -> String {
        text(&self.expect(0, args).stdout)
    }

    /// The result.json of `formicary run` with these arguments.
    #[track_caller]
    pub fn result(&self, args: &[&str]) -> serde_json::Value {
        serde_json::from_str(&self.output(&[&["run", "--json"], args].concat())).unwrap()
    }

    /// The message of a command that must be refused as bad input.
    #[track_caller]
    pub fn refused(&self, args: &[&str]) -> String {
        text(&self.expect(2, args).stderr)
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The rows of a CSV table, each by column name.
pub fn rows(table: &str) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// The limit only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A number from Linux's /proc/PID/status, if the process is there and has that line.
#[cfg(target_os = "linux")]
pub fn proc_status(pid: rustix::process::Pid, key: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", pid.as_raw_pid())).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    line.split_whitespace().next()?.parse().ok()
}
