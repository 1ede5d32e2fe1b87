use std::sync::Arc;
use std::time::Duration;

use formicary_routing::{
    Context, DropReason, Frame, NodeId, Packet, Params, Protocol, Received, Recipient, Registry,
    SimTime, Span, Stream, WireError,
};
use formicary_scenario::{ChangeKind, Scenario, Source};
use formicary_types::Position;

use super::{Embedded, Run, RunError};
use crate::metrics::RunResult;

#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
struct Habit {
    /// What to do with a packet.
    habit: String,
}

impl Params for Habit {}

/// Sends packets straight to their destinations, unless it is told to misbehave.
struct Direct;

impl Protocol for Direct {
    const NAME: &'static str = "direct";
    const SUMMARY: &'static str = "";
    const KINDS: &'static [&'static str] = &[];
    type Params = Habit;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        match ctx.params().habit.as_str() {
            "forget" => {}
            "panic" => panic!("out of ants"),
            "stray" => ctx.send(Frame::data(NodeId(77), packet)),
            "boast" => ctx.deliver(packet),
            "shout" => ctx.send(Frame::data(Recipient::Broadcast, packet)),
            "twice" => {
                let copy = ctx.copy_packet(&packet);
                ctx.send(Frame::data(NodeId(2), copy));
                ctx.send(Frame::data(packet.destination, packet));
            }
            "dawdle" => {
                ctx.send_after(Span::from_secs(100), Frame::data(packet.destination, packet))
            }
            _ => ctx.send(Frame::data(packet.destination, packet)),
        }
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        assert!(frame.packet.iter().all(|packet| packet.hops == 1), "one link counts once");
        match frame.packet {
            Some(packet) if packet.destination == ctx.id() => ctx.deliver(packet),
            Some(packet) => ctx.drop_packet(packet, DropReason::NoRoute),
            None => {}
        }
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}
}

fn registry() -> Arc<Registry> {
    Arc::new(Registry::builtin().with::<Direct>())
}

fn load(toml: &str, flows: &str, overrides: &[&str]) -> Scenario {
    let flows = format!("src,dst,start_s,stop_s,packets_per_s,bytes\n{flows}\n");
    let source =
        Source::packed(toml.to_owned(), [("flows.csv".to_owned(), flows.into_bytes())].into());
    let overrides: Vec<_> = overrides.iter().map(|&text| text.to_owned()).collect();
    Scenario::load(&source, &overrides, &registry()).unwrap()
}

fn play_with(
    scenario: &Scenario,
    shards: usize,
    meddle: impl FnOnce(&mut Run<'_>),
) -> Result<RunResult, RunError> {
    let mut agents = Embedded::split(registry(), shards);
    let mut run = Run::start(scenario, &mut agents, Vec::new())?;
    meddle(&mut run);
    Ok(RunResult::new(scenario, &run.finish()?, Duration::ZERO))
}

fn play(scenario: &Scenario) -> Result<RunResult, RunError> {
    play_with(scenario, 1, |_| {})
}

/// Three nodes in a line, each hearing only the next; node 0 sends ten packets to node 1.
fn line(overrides: &[&str]) -> Scenario {
    let toml = r#"
        duration = 12
        nodes = { placement = "listed", positions = [[0, 0], [200, 0], [400, 0]] }
        radio = { mac = "ideal", bitrate = "1Mbps" }
        protocol.name = "direct"
        traffic.file = "flows.csv"
    "#;
    load(toml, "0,1,1,11,1,97", overrides)
}

#[test]
fn a_packet_takes_the_stack_delay_and_its_airtime() {
    let result = play(&line(&["stack_delay=3ms"])).unwrap();
    assert_eq!((result.sent, result.delivered, result.data_frames), (10, 10, 10));
    // 97 bytes of payload and 28 of IP and UDP take 1 ms at 1 Mbit/s.
    assert_eq!(result.delay_p50_s, Some(0.004));
    assert_eq!((result.hops_mean, result.hop_ratio_mean), (Some(1.0), Some(1.0)));
}

#[test]
fn the_warm_up_is_left_out() {
    let result = play(&line(&["metrics.warm_up=4.0005"])).unwrap();
    assert_eq!((result.sent, result.delivered, result.frames), (6, 6, 6));
}

#[test]
fn throughput_and_energy_are_of_the_measured_time() {
    let draws = ["radio.transmit_draw=2", "radio.receive_draw=1", "radio.idle_draw=5"];
    let result = play(&line(&[&draws[..], &["metrics.warm_up=4.5"]].concat())).unwrap();
    assert_eq!(result.delivered_bytes, Some(6 * 97));
    assert_eq!(result.throughput_bps, Some(6.0 * 97.0 * 8.0 / 7.5));
    assert_eq!((result.jitter_s, result.fairness), (Some(0.0), Some(1.0)));
    // For 1 ms, one radio transmits and one receives.
    assert!((result.energy_per_packet_j.unwrap() - 0.003).abs() < 1e-9, "{result:?}");
    assert_eq!(result.first_battery_empty_s, None);

    let drained = play(&line(&[&draws[..], &["radio.battery=10"]].concat())).unwrap();
    assert!((2.0..2.01).contains(&drained.first_battery_empty_s.unwrap()), "{drained:?}");
}

#[test]
fn a_response_is_timed_from_its_request() {
    let result = play(&line(&["stack_delay=3ms", "traffic.response=222"])).unwrap();
    assert_eq!((result.sent, result.delivered_bytes), (20, Some(10 * (97 + 222))));
    // 1 ms and 2 ms on the air. The stacks delay the request once, and the response twice.
    assert_eq!(result.rtt_p95_s, Some(0.012));
}

#[test]
fn a_copy_can_go_to_a_second_neighbour() {
    let result = play(&line(&["protocol.direct.habit=twice", "radio.range=500"])).unwrap();
    assert_eq!((result.delivered, result.data_frames, result.dropped.len()), (10, 20, 0));
}

#[test]
fn a_transfer_completes_across_a_broken_and_repaired_route() {
    let toml = r#"
        duration = 60
        nodes = { placement = "listed", positions = [[0, 0], [200, 0], [400, 0], [200, 900]] }
        protocol.name = "aodv"
        traffic = { file = "flows.csv", transport = "tcp", transfer = 300001 }
    "#;
    let transfer = |overrides| play(&load(toml, "0,2,1,60,1,1000", overrides)).unwrap();
    let relay_is_replaced =
        ["events=[{at=2,node=1,action='down'},{at=8,node=3,action='move',position=[200,0]}]"];
    let (whole, broken) = (transfer(&[]), transfer(&relay_is_replaced));
    for result in [&whole, &broken] {
        assert_eq!((result.transfers_completed, result.delivered_bytes), (Some(1), Some(300_001)));
    }
    assert!(whole.completion_mean_s < Some(5.0), "{whole:?}");
    assert!(broken.completion_mean_s > Some(7.0) && !broken.dropped.is_empty(), "{broken:?}");
}

#[test]
fn tcp_keeps_to_its_window_and_writes_nothing_after_its_stop() {
    let with = |window| {
        let overrides =
            ["traffic.transport=tcp", "radio.bitrate=1Gbps", "stack_delay=25ms", window];
        play(&line(&overrides)).unwrap().delivered_bytes.unwrap() / 97
    };
    // A round trip takes just over 100 ms, and the handshake is the first of those in 10 s.
    assert_eq!((with("traffic.window=1"), with("traffic.window=4")), (99, 4 * 99));
}

#[test]
fn packets_in_flight_are_found_wherever_they_are() {
    for (overrides, in_flight) in [
        (["duration=1.00005", "protocol.direct.habit=none"], 1), // in the stack
        (["duration=1.0005", "protocol.direct.habit=none"], 1),  // on the air
        (["duration=12", "protocol.direct.habit=dawdle"], 10),   // in a buffer
    ] {
        let result = play(&line(&overrides)).unwrap();
        assert_eq!((result.sent, result.in_flight), (in_flight, in_flight), "{overrides:?}");
        assert_eq!((result.delay_mean_s, result.delivery_ratio), (None, Some(0.0)));
    }
}

#[test]
fn every_loss_has_its_reason() {
    let down = |node| format!("events=[{{at=5.5,node={node},action='down'}}]");
    for (overrides, reason, count) in [
        (["radio.range=100", "seed=1"], "link_failure", 10),
        (["radio.range=100", "protocol.direct.habit=shout"], "unheard", 10),
        ([&down(1), "seed=1"], "link_failure", 5),
        ([&down(0), "seed=1"], "node_down", 5),
        ([&down(0), "protocol.direct.habit=dawdle"], "node_down", 10),
    ] {
        let result = play(&line(&overrides)).unwrap();
        assert_eq!(result.dropped, [(reason.to_owned(), count)].into(), "{overrides:?}");
    }
}

#[test]
fn a_protocol_that_misbehaves_fails_the_run_with_its_node() {
    for (habit, complaint) in [
        ("forget", "node 0 neither sent, delivered, dropped nor buffered packet 0"),
        ("panic", "panicked at node 0, 1 s into the run: out of ants"),
        ("stray", "1 s into the run, node 0 named node 77"),
        ("boast", "node 0 delivered packet 0, which is for another node"),
    ] {
        let error = play(&line(&[&format!("protocol.direct.habit={habit}")])).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
    }
}

/// A small, harsh world: movement, churn, loss and short queues.
fn random_scenario(protocol: &str, seed: u64) -> Scenario {
    let random = &mut Stream::new(seed, protocol, 0);
    let mac = ["ideal", "dcf"][random.index(2)];
    let toml = format!(
        r#"
        duration = {duration}
        seed = {seed}
        stack_delay = {stack_delay}
        nodes = {{ count = {count}, area = [{side}, 300] }}
        mobility = {{ model = "random-waypoint", speed_max = 60, pause = 1 }}
        churn = {{ model = "random", mean_up = 6, mean_down = 1 }}
        radio = {{ mac = "{mac}", loss = {loss}, queue = {queue} }}
        protocol = {{ name = "{protocol}", uniform-ant.max_ttl = 8 }}
        traffic.file = "flows.csv"
        traffic.listed = [
            {{ source = 1, destination = 2, transport = "tcp", window = 3, transfer = 20000 }},
            {{ source = 0, destination = 2, arrivals = "on-off", response = 100 }},
        ]
        "#,
        duration = random.between(3.0, 6.0),
        stack_delay = [1e-6, 1e-4, 5e-3][random.index(3)],
        count = 4 + random.index(8),
        side = random.between(300.0, 900.0),
        loss = [0.0, 0.3][random.index(2)],
        queue = 2 + random.index(20),
    );
    load(&toml, "0,1,0,9,20,512\n2,3,0.5,9,40,64\n3,0,1,9,5,1400", &[])
}

fn for_random_scenarios(check: impl Fn(&Scenario, RunResult)) {
    for entry in registry().entries() {
        for seed in 0..4 {
            let scenario = random_scenario(entry.name, seed);
            check(
                &scenario,
                play(&scenario).unwrap_or_else(|e| panic!("{} {seed}: {e}", entry.name)),
            );
        }
    }
}

#[test]
fn every_packet_is_accounted_for() {
    for_random_scenarios(|_, result| {
        let dropped: u64 = result.dropped.values().sum();
        assert!(result.sent > 100);
        assert_eq!(result.sent, result.delivered + dropped + result.in_flight, "{result:?}");
        assert_eq!(result.malformed_frames, 0, "{result:?}");
    });
}

#[test]
fn the_result_does_not_depend_on_how_nodes_are_split() {
    for_random_scenarios(|scenario, whole| {
        for shards in [3, 99] {
            assert_eq!(play_with(scenario, shards, |_| {}).unwrap(), whole);
        }
    });
}

#[test]
fn the_result_does_not_depend_on_stops_or_looks_inside() {
    for_random_scenarios(|scenario, unbroken| {
        let random = &mut Stream::new(1, "stops", 0);
        let watched = play_with(scenario, 2, |run| {
            while run.now() < run.end() {
                let (now, node) = (run.now(), NodeId(random.index(4) as u32));
                run.routes(node, None).unwrap();
                run.field().shortest_path(now, node, NodeId(0));
                run.advance(now + random.jitter(Span::from_millis(40))).unwrap();
            }
        });
        assert_eq!(watched.unwrap(), unbroken);
    });
}

#[test]
fn recorded_interventions_repeat_the_run() {
    for_random_scenarios(|scenario, untouched| {
        let mut recorded = scenario.clone();
        let moved = ChangeKind::Move(Position::new(10.0, 20.0));
        let live = play_with(scenario, 1, |run| {
            for (millis, action) in [(0, moved), (1000, ChangeKind::Down), (2000, ChangeKind::Up)] {
                run.advance(SimTime::ZERO + Span::from_millis(millis)).unwrap();
                recorded.record(run.change(NodeId(0), action), run.names());
            }
        });
        let live = live.unwrap();
        assert_ne!(live.digest, untouched.digest);
        assert_eq!(play(&recorded).unwrap(), live);
    });
}
