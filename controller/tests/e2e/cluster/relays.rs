//! `formicary relay`, and the agents behind it.

use std::os::unix::fs::PermissionsExt;

use super::*;

impl Cluster {
    fn relay(&self, socket: &str) -> Daemon {
        Daemon(self.command(&["relay", "--socket", socket]).stderr(Stdio::null()).spawn().unwrap())
    }

    /// They are not told where the controller is.
    fn agents_at(&self, socket: &str, count: usize) -> Vec<Daemon> {
        let start = |number| {
            let name = format!("{socket}-{number}");
            let args = ["agent", "--socket", socket, "--token-file", "token", "--name", &name];
            Daemon(self.space.command(&args).stderr(Stdio::null()).spawn().unwrap())
        };
        (0..count).map(start).collect()
    }

    fn await_agents(&self, count: usize) {
        let attached = || self.json(&["status"])["agents"].as_array().unwrap().len();
        wait_until(&format!("{count} agents are attached"), || attached() == count);
    }
}

#[test]
fn a_run_survives_a_killed_relay_whose_agents_return_with_its_successor() {
    let cluster = Cluster::new(&[]);
    let _agents =
        (cluster.agents_at("east", 6), cluster.agents_at("west", 5), cluster.agent("far"));
    let [mut east, _west] = ["east", "west"].map(|socket| cluster.relay(socket));
    let id = cluster.halfway("12", &[]);
    east.end(Signal::KILL);
    cluster.expect(0, &["resume"]);
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());
    assert_eq!(cluster.run(id)["agents_lost"], 6);
    let log = cluster.space.read("serve.log");
    assert_eq!(log.matches("was lost with 6 of the agents").count(), 1, "{log}");

    let mut east = cluster.relay("east");
    let again = cluster.json(&["run", "s.toml", "--agents", "12"]);
    assert_eq!(again["digest"], cluster.embedded_digest());
    assert_eq!(east.end(Signal::TERM), Some(0));
}

#[test]
fn a_run_whose_only_relay_is_killed_waits_for_the_next() {
    let cluster = Cluster::new(&[]);
    let (mut relay, _agents) = (cluster.relay("here"), cluster.agents_at("here", 4));
    let id = cluster.halfway("4", &[]);
    relay.end(Signal::KILL);
    cluster.expect(0, &["resume"]);
    cluster.await_state(id, "waiting");
    let _successor = cluster.relay("here");
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());
    assert_eq!(cluster.run(id)["agents_lost"], 4);
}

#[test]
fn a_killed_or_frozen_agent_costs_its_relay_no_other() {
    let cluster = Cluster::new(&["--agent-timeout", "2s"]);
    let (_relay, mut agents) = (cluster.relay("here"), cluster.agents_at("here", 4));
    let id = cluster.halfway("4", &[]);
    agents[0].end(Signal::KILL);
    agents[1].signal(Signal::STOP);
    cluster.expect(0, &["resume"]);
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());
    assert_eq!(cluster.run(id)["agents_lost"], 2);
    agents[1].signal(Signal::CONT);
    cluster.await_agents(3);
}

#[test]
fn a_relay_and_its_agents_outlast_their_controller() {
    let mut cluster = Cluster::new(&[]);
    let (_relay, _agents) = (cluster.relay("here"), cluster.agents_at("here", 2));
    cluster.await_agents(2);
    cluster.server.end(Signal::KILL);
    cluster.restart();
    let result = cluster.json(&["run", "s.toml", "--agents", "2"]);
    assert_eq!(result["digest"], cluster.embedded_digest());
}

#[test]
fn both_hops_ask_for_the_token_and_the_socket_is_its_owners() {
    let cluster = Cluster::new(&[]);
    let (_relay, _agent) = (cluster.relay("here"), cluster.agents_at("here", 1));
    cluster.await_agents(1);
    let mode = std::fs::metadata(cluster.space.path("here")).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    cluster.space.write("wrong", "guess");
    let failure = |args: &[&str]| text(&cluster.space.expect(1, args).stderr);
    let agent = ["agent", "--socket", "here"];
    assert!(failure(&agent).contains("the token is missing"));
    assert!(failure(&[&agent[..], &["--token-file", "wrong"]].concat()).contains("token is wrong"));
    let nameless = failure(&[&agent[..], &["--token-file", "token", "--name", ""]].concat());
    assert!(nameless.contains("an agent needs a name"), "{nameless}");
    let relay =
        ["relay", "--socket", "there", "--controller", &cluster.url, "--token-file", "wrong"];
    assert!(failure(&relay).contains("rejected this relay: the token is wrong"));
}

#[test]
fn a_relay_takes_neither_a_file_nor_a_live_socket() {
    let cluster = Cluster::new(&[]);
    let (_relay, _agent) = (cluster.relay("here"), cluster.agents_at("here", 1));
    cluster.await_agents(1);
    for (path, problem) in [("here", "another program listens"), ("s.toml", "not a socket")] {
        let message = cluster.expect(2, &["relay", "--socket", path]);
        assert!(message.contains(problem), "{message}");
    }
    assert_eq!(cluster.space.read("s.toml"), SCENARIO);
}
