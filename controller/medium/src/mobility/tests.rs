//! Each model against a statistic that is known from its definition or from the literature.

use formicary_types::{Leg, Position, SimTime};
use serde_json::{Value, json};

use crate::{MobilityConfig, NodesConfig, Path};

const SIDE: f64 = 1000.0;
/// The mean distance between two uniform points of the unit square.
const MEAN_DISTANCE: f64 = 0.521_405;

fn config(table: Value) -> MobilityConfig {
    serde_json::from_value(table).unwrap()
}

fn paths(count: u32, table: Value) -> Vec<Path> {
    let nodes = NodesConfig { count: Some(count), ..NodesConfig::default() };
    config(table).paths(&nodes.place(1), &nodes, 1)
}

fn legs_of_one_node(count: usize, table: Value) -> Vec<Leg> {
    paths(1, table).remove(0).take(count).collect()
}

fn legs_at(seconds: f64, count: u32, table: &Value) -> Vec<Leg> {
    let time = SimTime::from_secs_f64(seconds);
    let current = |mut path: Path| path.find(|leg| leg.end > time).unwrap();
    let from_now = |leg: Leg| Leg { start: time, origin: leg.position(time), ..leg };
    paths(count, table.clone()).into_iter().map(current).map(from_now).collect()
}

fn mean<T>(items: &[T], value: impl Fn(&T) -> f64) -> f64 {
    items.iter().map(value).sum::<f64>() / items.len() as f64
}

fn share<T>(items: &[T], holds: impl Fn(&T) -> bool) -> f64 {
    mean(items, |item| f64::from(holds(item)))
}

fn length(leg: &Leg) -> f64 {
    leg.origin.distance(leg.position(leg.end))
}

#[track_caller]
fn assert_within(tolerance: f64, measured: f64, expected: f64) {
    assert!((measured / expected - 1.0).abs() < tolerance, "{measured} is not {expected}");
}

#[test]
fn every_model_gives_an_unbroken_path_inside_the_area() {
    for model in [
        "random-waypoint",
        "steady-state-waypoint",
        "random-direction",
        "gauss-markov",
        "manhattan",
        "reference-point",
    ] {
        for path in paths(10, json!({ "model": model, "pause": 3 })) {
            let legs: Vec<Leg> = path.take(500).collect();
            assert_eq!((legs.len(), legs[0].start), (500, SimTime::ZERO), "{model}");
            for [last, next] in legs.array_windows() {
                let Position { x, y } = next.origin;
                assert_eq!(last.end, next.start, "{model}");
                assert!(last.position(last.end).distance(next.origin) < 1e-6, "{model}");
                assert!((0.0..=SIDE).contains(&x) && (0.0..=SIDE).contains(&y), "{model}");
            }
        }
    }
}

#[test]
fn at_speed_zero_nothing_moves() {
    for model in
        ["random-waypoint", "random-direction", "gauss-markov", "manhattan", "reference-point"]
    {
        let table = json!({ "model": model, "speed_min": 0, "speed_max": 0 });
        assert_eq!(legs_at(0.0, 1, &table)[0].origin, legs_at(500.0, 1, &table)[0].origin);
    }
}

#[test]
fn waypoint_trips_have_the_mean_length_and_the_harmonic_mean_speed() {
    let legs = legs_of_one_node(40_000, json!({ "model": "random-waypoint" }));
    assert_within(0.01, mean(&legs, length), MEAN_DISTANCE * SIDE);
    let seconds = mean(&legs, |leg| (leg.end - leg.start).as_secs_f64());
    assert_within(0.02, mean(&legs, length) / seconds, 19.0 / libm::log(20.0));
}

#[test]
fn the_steady_state_is_at_the_start_what_plain_waypoint_becomes() {
    let trip = MEAN_DISTANCE * SIDE * libm::log(20.0) / 19.0;
    let moving = trip / (trip + 40.0);
    let in_middle = |leg: &Leg| leg.origin.distance(Position::new(500.0, 500.0)) < 300.0;
    let settled = legs_at(2000.0, 20_000, &json!({ "model": "random-waypoint", "pause": 40 }));
    for seconds in [0.0, 20.0, 100.0] {
        let table = json!({ "model": "steady-state-waypoint", "pause": 40 });
        let legs = legs_at(seconds, 20_000, &table);
        assert_within(0.02, share(&legs, |leg| leg.velocity.speed() > 0.0), moving);
        assert_within(
            0.03,
            mean(&legs, |leg| leg.velocity.speed()),
            moving * 19.0 / libm::log(20.0),
        );
        assert_within(0.04, share(&legs, in_middle), share(&settled, in_middle));
    }
}

#[test]
fn random_direction_leaves_the_border_at_a_uniform_angle() {
    let legs = legs_of_one_node(20_000, json!({ "model": "random-direction" }));
    let on_border = |coordinate: f64| coordinate.min(SIDE - coordinate) < 1e-6;
    assert!(legs[1..].iter().all(|leg| on_border(leg.origin.x) || on_border(leg.origin.y)));
    let cosine_to_normal = |leg: &Leg| {
        let inwards = if on_border(leg.origin.x) { leg.velocity.x } else { leg.velocity.y };
        inwards.abs() / leg.velocity.speed()
    };
    assert_within(0.01, mean(&legs, cosine_to_normal), std::f64::consts::FRAC_2_PI);
}

#[test]
fn gauss_markov_speeds_have_their_mean_deviation_and_memory() {
    let table = json!({ "model": "gauss-markov", "speed_min": 4, "speed_max": 16, "memory": 0.6 });
    let legs = legs_of_one_node(60_000, table.clone());
    let updates = legs.iter().filter(|leg| leg.start.as_nanos().is_multiple_of(1_000_000_000));
    let speeds: Vec<f64> = updates.map(|leg| leg.velocity.speed()).collect();
    let pairs: Vec<_> = speeds.array_windows().map(|[a, b]| (a - 10.0, b - 10.0)).collect();
    let variance = mean(&pairs, |(a, _)| a * a);
    assert_within(0.01, mean(&speeds, |speed| *speed), 10.0);
    assert_within(0.02, variance.sqrt(), 2.0);
    assert_within(0.02, mean(&pairs, |(a, b)| a * b) / variance, 0.6);
    // Borders that reflect keep a uniform density uniform.
    let in_west = |leg: &Leg| leg.origin.x < SIDE / 4.0;
    assert_within(0.1, share(&legs_at(150.0, 3000, &table), in_west), 0.25);
}

#[test]
fn manhattan_keeps_to_the_streets_and_turns_each_way_as_often_as_asked() {
    let table = json!({ "model": "manhattan", "block": 100, "turn_probability": 0.4 });
    let legs = legs_of_one_node(40_000, table);
    assert!(legs[1..].iter().all(|leg| leg.origin.x % 100.0 == 0.0 && leg.origin.y % 100.0 == 0.0));
    assert!(legs[1..].iter().all(|leg| (length(leg) - 100.0).abs() < 1e-6));
    let inner = |at: Position| at.x % SIDE != 0.0 && at.y % SIDE != 0.0;
    let turns: Vec<f64> = legs
        .array_windows()
        .filter(|[_, next]| inner(next.origin))
        .map(|[a, b]| a.velocity.x * b.velocity.y - a.velocity.y * b.velocity.x)
        .collect();
    assert_within(0.04, share(&turns, |turn| *turn > 0.0), 0.2);
    assert_within(0.04, share(&turns, |turn| *turn < 0.0), 0.2);
}

#[test]
fn members_of_a_group_are_two_uniform_points_of_one_disc() {
    let table = json!({ "model": "reference-point", "group_size": 2, "group_radius": 10 });
    let gaps = |seconds| -> Vec<f64> {
        let legs = legs_at(seconds, 8000, &table);
        legs.chunks(2).map(|pair| pair[0].origin.distance(pair[1].origin)).collect()
    };
    assert_within(0.03, mean(&gaps(0.0), |gap| *gap), 10.0 * 128.0 / (45.0 * std::f64::consts::PI));
    assert!(gaps(300.0).iter().all(|gap| *gap <= 20.0));
    let later = legs_at(300.0, 3, &table);
    assert!(later[0].origin.distance(later[2].origin) > 20.0);
}

#[test]
fn groups_take_the_first_nodes_and_leave_the_others_as_they_were() {
    let plain = json!({ "model": "random-waypoint" });
    let fixed_speed = json!({ "count": 2, "model": "manhattan", "speed_min": 7, "speed_max": 7 });
    let mixed = json!({ "model": "random-waypoint", "groups": [{ "count": 1 }, fixed_speed] });
    let legs = legs_at(50.0, 5, &mixed);
    let speeds: Vec<f64> = legs[..3].iter().map(|leg| leg.velocity.speed().round()).collect();
    assert_eq!(speeds, [0.0, 7.0, 7.0]);
    assert_eq!(legs[3..], legs_at(50.0, 5, &plain)[3..]);
}

#[test]
fn contradictions_are_mistakes() {
    for (table, key) in [
        (json!({ "model": "random-waypoint", "speed_min": 30 }), "speed_min"),
        (json!({ "model": "steady-state-waypoint", "speed_min": 0 }), "speed_min"),
        (json!({ "model": "trace" }), "model"),
        (json!({ "file": "moves.ns2" }), "file"),
        (json!({ "groups": [{ "model": "trace" }] }), "groups"),
        (json!({ "groups": [{ "model": "manhattan", "speed_max": 0.5 }] }), "groups[0].speed_min"),
        (json!({ "groups": [{ "count": 51 }] }), "groups"),
    ] {
        let config = config(table);
        let mistakes = [config.mistakes(), config.mistakes_with(&NodesConfig::default())].concat();
        assert_eq!(mistakes.iter().map(|mistake| &mistake.key).collect::<Vec<_>>(), [key]);
    }
}

#[test]
fn the_table_and_its_schema_are_flat_and_closed() {
    assert!(serde_json::from_value::<MobilityConfig>(json!({ "sped_max": 1 })).is_err());
    let schema = schemars::schema_for!(MobilityConfig).to_value();
    assert_eq!(schema["additionalProperties"], false);
    assert_eq!(schema["properties"]["speed_max"]["default"], 20.0);
}

#[test]
fn waypoints_and_gauss_markov_fill_the_heights_at_their_speed_and_other_models_keep_level() {
    let fly = |model: &str, heights| {
        let nodes =
            NodesConfig { count: Some(1), heights: Some(heights), ..NodesConfig::default() };
        let table = json!({ "model": model, "speed_min": 10, "speed_max": 10 });
        config(table).paths(&nodes.place(1), &nodes, 1).remove(0).take(40_000).collect::<Vec<_>>()
    };
    for model in ["random-waypoint", "gauss-markov"] {
        let legs = fly(model, [50.0, 150.0]);
        assert!(legs.iter().all(|leg| (50.0..=150.0).contains(&leg.height)), "{model}");
        let is_joined = |[a, b]: &[Leg; 2]| a.point(a.end).distance(b.point(b.start)) < 1e-6;
        assert!(legs.array_windows().all(is_joined), "{model}");
        assert_within(0.001, mean(&legs, |leg| libm::hypot(leg.velocity.speed(), leg.climb)), 10.0);
        assert_within(0.1, share(&legs, |leg| leg.height < 75.0), 0.25);
        let thin = fly(model, [0.0, 1e-12]);
        assert!(thin[39_999].end > SimTime::from_secs_f64(100.0), "{model}");
    }
    for model in ["static", "steady-state-waypoint", "manhattan", "reference-point"] {
        let legs = fly(model, [50.0, 150.0]);
        assert!(legs.iter().all(|leg| leg.climb == 0.0 && leg.height == legs[0].height), "{model}");
    }
}
