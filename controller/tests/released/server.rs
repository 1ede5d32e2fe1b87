//! A server takes up the state that the release left, and has its metrics.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::compare::Compare;
use crate::support::{Workspace, wait_until};
use crate::{names, workspace};

/// A server on the release's state: run 1 is done, 2 was waiting for an agent, and 3 is queued.
struct Server {
    processes: Vec<Child>,
    url: String,
    metrics_address: String,
    space: Workspace,
}

impl Server {
    fn start() -> Self {
        let (url, metrics_address, processes) = Default::default();
        let mut server = Self { processes, url, metrics_address, space: workspace() };
        let any = "127.0.0.1:0";
        let serve = server.spawn(&["serve", "--state", "state", "--listen", any, "--metrics", any]);
        let mut lines = BufReader::new(serve.stdout.take().unwrap()).lines();
        let mut after = |prefix: &str| {
            let line = lines.next().expect("the server starts").unwrap();
            line.strip_prefix(prefix).expect(&line).to_owned()
        };
        server.url = after("listening on ");
        server.metrics_address = after("metrics on http://").replace("/metrics", "");
        server
    }

    fn spawn(&mut self, args: &[&str]) -> &mut Child {
        let mut command = self.space.command(args);
        self.processes.push(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        self.processes.last_mut().unwrap()
    }

    fn add_agent(&mut self) {
        let url = self.url.clone();
        self.spawn(&["agent", "--controller", &url, "--name", "a"]);
    }

    #[track_caller]
    fn ask(&self, args: &[&str]) -> String {
        self.space.output(&[args, &["--controller", &self.url]].concat())
    }

    fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.ask(&[args, &["--json"]].concat())).unwrap()
    }

    fn scrape(&self) -> String {
        let mut stream = TcpStream::connect(&self.metrics_address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        for process in &mut self.processes {
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}

#[test]
fn a_finished_run_is_fetched_and_the_queued_ones_are_run() {
    let mut server = Server::start();
    assert_eq!(server.json(&["list"])[2]["state"], "queued");
    server.ask(&["fetch", "1", "--out", "first"]);
    for file in ["result.json", "scenario.toml", "flows.csv"] {
        let stored = server.space.read(&format!("state/runs/1/result/{file}"));
        assert_eq!(server.space.read(&format!("first/{file}")), stored);
    }

    server.add_agent();
    for (id, same_run) in [("2", "run"), ("3", "run-with-files")] {
        let digest = &server.json(&["fetch", id])["digest"];
        assert_eq!(digest, &server.space.result(&[same_run])["digest"]);
    }
    assert_eq!(server.ask(&["run", "run", "--detach"]), "4\n");
}

#[test]
fn the_commands_of_a_cluster_print_their_fields() {
    let mut server = Server::start();
    server.add_agent();
    server.ask(&["run", "run", "--detach", "--paused"]);
    wait_until("run 4 is paused", || server.json(&["list"])[3]["state"] == "paused");
    server.ask(&["step", "4s"]);
    Compare::for_row("run").check("printed/table.csv", &server.ask(&["routes", "0"]));
    Compare::Names.check("printed/status.json", &server.ask(&["status", "--json"]));
    Compare::Names.check("printed/list.json", &server.ask(&["list", "--json"]));
}

#[test]
fn every_metric_is_there_with_its_type_and_labels() {
    let mut server = Server::start();
    server.add_agent();
    server.ask(&["fetch", "3"]);
    let mut found = Vec::new();
    for line in server.scrape().lines() {
        if let Some(typed) = line.strip_prefix("# TYPE ").filter(|it| it.starts_with("formicary")) {
            found.push(typed.to_owned());
        } else if let Some((name, labels)) = line.split_once('{')
            && name.starts_with("formicary")
        {
            let labels = labels.split(',').filter_map(|label| label.split_once('='));
            found.extend(labels.map(|(label, _)| format!("{name} label {label}")));
        }
    }
    names::check("metrics.txt", found);
}
