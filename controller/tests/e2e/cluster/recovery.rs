//! Lost agents, a lost controller, and a protocol that cannot be saved.

use formicary::routing::{Context, Packet, Params, Protocol, Received, Registry, WireError};
use formicary_agent::session::Agent;

use super::*;

#[test]
fn a_run_survives_a_killed_agent_and_a_frozen_one() {
    let cluster = Cluster::new(&["--agent-timeout", "2s"]);
    let mut agents = ["a", "b", "c"].map(|name| cluster.agent(name));
    let id = cluster.halfway("3", &[]);
    agents[0].end(Signal::KILL);
    cluster.expect(0, &["step", "1s"]);
    agents[1].signal(Signal::STOP);
    cluster.expect(0, &["resume"]);
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());
    assert_eq!(cluster.run(id)["agents_lost"], 2);

    agents[1].signal(Signal::CONT);
    let again = cluster.json(&["run", "s.toml", "--agents", "2"]);
    assert_eq!(again["digest"], cluster.embedded_digest());
}

#[test]
fn a_run_with_no_agent_left_waits_for_a_replacement() {
    let cluster = Cluster::new(&[]);
    let mut only = cluster.agent("a");
    let id = cluster.halfway("1", &[]);
    assert_eq!(only.end(Signal::TERM), Some(0));
    cluster.expect(0, &["resume"]);
    cluster.await_state(id, "waiting");
    let _replacement = cluster.agent("b");
    assert_eq!(cluster.json(&["fetch"])["digest"], cluster.embedded_digest());
}

#[test]
fn a_run_fails_clearly_when_its_agent_is_not_replaced_or_recovery_is_off() {
    let cases = [
        (&["--agent-wait", "0.2s"][..], "then an agent did not connect within 0.2 s"),
        (&["--no-recovery"], "recovery is off"),
    ];
    let cluster = Cluster::new(&[]);
    for (flags, expected) in cases {
        let mut only = cluster.agent("a");
        wait_until("it has attached", || cluster.json(&["status"])["agents"][0].is_object());
        cluster.halfway("1", flags);
        only.end(Signal::KILL);
        cluster.expect(0, &["resume"]);
        let message = cluster.expect(1, &["fetch"]);
        assert!(message.contains("agent `a` closed") && message.contains(expected), "{message}");
    }
}

#[test]
fn a_killed_controller_keeps_its_results_and_reruns_what_it_had_accepted() {
    let mut cluster = Cluster::new(&[]);
    let _agent = cluster.agent("a");
    let first = cluster.json(&["run", "s.toml"]);
    let steered = cluster.halfway("1", &[]);
    cluster.expect(0, &["down", "3"]);
    let queued = cluster.submit(&[]);

    for (signal, status) in [(Signal::KILL, None), (Signal::TERM, Some(0))] {
        assert_eq!(cluster.server.end(signal), status);
        cluster.restart();
        cluster.await_state(steered, "paused");
    }
    assert_eq!(cluster.json(&["fetch", "1"]), first);
    cluster.expect(0, &["resume"]);
    assert_eq!(cluster.json(&["fetch", &queued.to_string()])["digest"], first["digest"]);
    cluster.expect(0, &["fetch", &steered.to_string(), "--out", "steered"]);
    assert!(cluster.space.read("steered/scenario.toml").contains(r#"action = "down""#));
    assert_eq!(cluster.submit(&[]), 4);
}

#[test]
fn a_run_during_which_controllers_keep_dying_is_given_up() {
    let mut cluster = Cluster::new(&[]);
    let id = cluster.submit(&[]);
    for _ in 0..3 {
        cluster.await_state(id, "waiting");
        cluster.server.end(Signal::KILL);
        cluster.restart();
    }
    assert!(cluster.expect(1, &["fetch"]).contains("the controller died 3 times"));
}

#[test]
fn a_state_folder_serves_one_controller_of_its_own_format() {
    let mut cluster = Cluster::new(&[]);
    let again = ["serve", "--listen", "127.0.0.1:0"];
    assert!(cluster.space.refused(&again).contains("another controller is using this folder"));
    cluster.server.end(Signal::TERM);
    cluster.space.write("formicary-state/format", "formicary state 99\n");
    assert!(cluster.space.refused(&again).contains("not in a format that is known"));
}

/// Goes by the name of the scenario's protocol, and panics at its first packet.
struct Faulty;

#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Ignored {}

impl Params for Ignored {}

impl Protocol for Faulty {
    const NAME: &str = "aodv";
    const SUMMARY: &str = "";
    const KINDS: &[&str] = &[];
    type Params = Ignored;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, _: Packet) {
        panic!("at node {}, {} into the run", ctx.name(), ctx.now());
    }

    fn on_frame(&mut self, _: &mut Context<'_, Self>, _: Received<'_>) -> Result<(), WireError> {
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}
}

#[test]
fn a_panic_fails_the_run_once_with_its_node_and_time() {
    let cluster = Cluster::new(&[]);
    let dialer = cluster.dialer();
    std::thread::spawn(move || {
        let registry = &Registry::default().with::<Faulty>();
        runtime().block_on(Agent { dialer, name: "faulty".into(), registry }.attach_once())
    });
    let message = cluster.expect(1, &["run", "s.toml"]);
    let (_, report) = message.trim().split_once("the protocol panicked ").expect(&message);
    let (blamed, actual) = report.split_once(": ").unwrap();
    assert_eq!(blamed, actual);
    assert_eq!(cluster.run(1)["agents_lost"], 0);

    let unable = ["run", "s.toml", "--protocol", "oracle", "--agent-wait", "0.2s"];
    assert!(cluster.expect(1, &unable).contains("1 of the attached agents cannot host `oracle`"));
}
