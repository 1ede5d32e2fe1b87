use formicary_scenario::ChangeKind;
use formicary_types::{NodeId, Position};
use serde_json::Value;

use super::*;

fn demo(protocol: &str) -> Arc<Scenario> {
    let settings = ["duration=8".to_owned(), format!("protocol.name={protocol}")];
    let source = Source::open(None).ok().unwrap();
    Arc::new(Scenario::load(&source, &settings, &Registry::builtin()).unwrap())
}

fn player(protocol: Option<&str>) -> Player {
    Player::start(Arc::new(Registry::builtin()), protocol.map(str::to_owned)).unwrap()
}

fn look(player: &Player, scenario: &Arc<Scenario>, time: f64) -> Value {
    let query = || Query {
        time,
        span: 1.0,
        links: true,
        destination: Some(9),
        node: Some(3),
        flow: Some(0),
        ..Query::default()
    };
    let ask = || player.ask(scenario.clone(), query()).unwrap().unwrap();
    let mut answers = std::iter::repeat_with(|| serde_json::from_str::<Value>(&ask()).unwrap());
    answers.find(|answer| answer.get("playedTo").is_none()).unwrap()
}

/// Node 3 goes down, node 4 moves, and a flow starts, all at `seconds`.
fn steered(scenario: &Scenario, seconds: f64) -> Arc<Scenario> {
    let (mut scenario, at) = (scenario.clone(), SimTime::from_secs_f64(seconds));
    let names = scenario.world().names;
    for (node, action) in [(3, ChangeKind::Down), (4, ChangeKind::Move(Position::new(5.0, 5.0)))] {
        scenario.record(Change { at, node: NodeId(node), action }, &names);
    }
    scenario.record_flow(at, [NodeId(1), NodeId(9)], &names).unwrap();
    Arc::new(scenario)
}

#[test]
fn an_instant_looks_the_same_however_it_is_reached() {
    let (scenario, player) = (demo("aodv"), player(None));
    let first = look(&player, &scenario, 6.0);
    assert!(first["figures"]["delivered"].as_u64().unwrap() > 0);
    assert_ne!(look(&player, &scenario, 7.0), first);
    for time in [0.0, 2.5, 5.999] {
        look(&player, &scenario, time);
    }
    assert_eq!(look(&player, &scenario, 6.0), first);
}

#[test]
fn interventions_give_the_same_run_whenever_they_become_known() {
    // This protocol acts on whether a node awaits packets, which an added flow must not change.
    for scenario in [demo("aodv"), demo("scalable-ant")] {
        let steered = steered(&scenario, 3.0);
        let expected = look(&player(None), &steered, 6.0);
        assert_eq!((&expected["down"], &expected["flowCount"]), (&json!([3]), &json!(6)));
        assert!(expected["flows"][5]["sent"].as_u64().unwrap() > 0);
        for known_at in [1.0, 3.0, 4.0] {
            let player = player(None);
            look(&player, &scenario, known_at);
            assert_eq!(look(&player, &steered, 6.0), expected, "{known_at}");
        }
    }
}

#[test]
fn another_protocol_meets_the_same_world() {
    let scenario = steered(&demo("aodv"), 3.0);
    let [own, other] = [None, Some("oracle")].map(|name| look(&player(name), &scenario, 6.0));
    for same in ["positions", "links", "down"] {
        assert_eq!(own[same], other[same], "{same}");
    }
    assert_eq!(own["figures"]["sent"], other["figures"]["sent"]);
    assert_ne!(own["figures"]["control"], other["figures"]["control"]);
    assert!(player(Some("none")).ask(scenario, Query::default()).unwrap().is_err());
}

#[test]
fn questions_about_what_does_not_exist_have_no_answer() {
    let (node, flow) = (Some(u32::MAX), Some(usize::MAX));
    let query =
        Query { time: -1.0, span: 1e300, destination: node, node, flow, ..Query::default() };
    let answer = player(None).ask(demo("aodv"), query).unwrap().unwrap();
    let answer: Value = serde_json::from_str(&answer).unwrap();
    assert!(answer["time"] == 0.0 && answer["node"].is_null() && answer["flow"].is_null());
}
