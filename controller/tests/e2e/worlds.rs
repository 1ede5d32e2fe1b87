//! Heights, groups, graphs and other radios, from a scenario to its result.

use crate::support::{Workspace, rows};

#[test]
fn heights_part_nodes_and_survive_an_export() {
    let space = Workspace::new();
    space.write("moves.csv", "time,id,x,y,z\n0,ground,0,0,0\n0,uav,100,0,400\n10,uav,100,0,0\n");
    space.write("s.toml", "mobility = { model = 'trace', file = 'moves.csv' }");
    space.expect(0, &["export", "s.toml", "--out", "out"]);
    for file in ["mobility.file=moves.csv", "mobility.file=out/moves.csv"] {
        let uav =
            |at| rows(&space.output(&["topology", "s.toml", "--set", file, "--at", at])).remove(1);
        assert_eq!((&*uav("0")["z"], uav("0")["neighbors"].is_empty()), ("400", true));
        assert_eq!((&*uav("5")["z"], uav("5")["neighbors"].is_empty()), ("200", false));
    }
}

#[test]
fn greedy_climbs_a_tower_of_nodes_alike_on_agents() {
    let space = Workspace::new();
    space.write(
        "s.toml",
        "duration = 8
         nodes = { placement = 'listed', positions = [[0, 0], [0, 0, 200], [0, 0, 400], [0, 0, 600]] }
         protocol.name = 'greedy'
         traffic.listed = [{ source = 3, destination = 0, start = 4 }]",
    );
    let embedded = space.result(&["s.toml"]);
    assert_eq!((&embedded["delivery_ratio"], &embedded["hops_mean"]), (&1.0.into(), &3.0.into()));
    assert_eq!(space.result(&["s.toml", "--agents", "2"])["digest"], embedded["digest"]);
}

#[test]
fn a_height_that_all_nodes_share_changes_nothing() {
    let space = Workspace::new();
    let run = |key| space.result(&["--protocol", "maras", "--set", "duration=6", key]);
    assert_eq!(run("nodes.heights=[30,30]")["digest"], run("seed=1")["digest"]);
}

/// Three nodes in a line, with a flow through the middle one, and then `more`.
fn line(more: &str) -> Workspace {
    let space = Workspace::new();
    let line = "duration = 21
        nodes = { placement = 'line', count = 3, spacing = 200 }
        protocol.name = 'oracle'
        traffic = { rate = 50, listed = [{ source = 0, destination = 2 }] }";
    space.write("s.toml", format!("{line}\n{more}"));
    space
}

#[test]
fn a_relay_drops_its_share_and_a_jammer_gets_the_blame() {
    let dropped =
        line("groups = [{ name = 'selfish', ids = [1], drop = 0.3 }]").result(&["s.toml"]);
    let lost = dropped["dropped"]["misbehaviour"].as_u64().unwrap();
    assert!((255..345).contains(&lost) && dropped["delivered"] == 1000 - lost, "{dropped}");
    let jammer = "[[groups]]\nname = 'j'\nplacement = 'listed'\npositions = [[600, 0]]\njam = 1";
    let jammed = line(jammer).result(&["s.toml"]);
    assert_eq!(jammed["dropped"], serde_json::json!({ "jammed": 1000 }));
}

#[test]
fn a_graph_s_delays_add_up_and_its_packets_on_the_way_are_counted() {
    let space = Workspace::new();
    space.write("g.json", r#"{"links": [{"source": "a", "target": "b", "delay_ms": 300}, {"source": "b", "target": "c", "delay_ms": 200}]}"#);
    space.write(
        "s.toml",
        "duration = 11
         links.file = 'g.json'
         protocol.name = 'oracle'
         traffic = { rate = 10, listed = [{ source = 'a', destination = 'c' }] }
         events = [{ at = 5.05, node = 'c', action = 'down' }, { at = 5.15, node = 'c', action = 'up' }]",
    );
    assert_eq!(rows(&space.output(&["topology", "s.toml"]))[1]["neighbors"], "a c");
    let result = space.result(&["s.toml", "--out", "out"]);
    assert!((0.5..0.51).contains(&result["delay_mean_s"].as_f64().unwrap()), "{result}");
    assert!(result["in_flight"] == 5 && result["dropped"]["node_down"] == 1, "{result}");
    assert_eq!(space.result(&["out", "--agents", "2"])["digest"], result["digest"]);
}

#[test]
fn roadside_units_stand_beside_a_trace_and_buildings_hide_them() {
    let space = Workspace::new();
    space.write("cars.csv", "time,id,x,y\n0,a,0,0\n9,a,0,20\n");
    space.write("map.xml", "<shapes><poly shape='20,-99 60,-99 60,99 20,99'/></shapes>");
    space.write(
        "s.toml",
        "duration = 6
         radio = { standard = '802.11p', reception = 'physical', propagation = 'free-space' }
         traffic = { from = 'car', to = 'rsu', flows = 1 }
         [[groups]]
         name = 'car'
         mobility = { model = 'trace', file = 'cars.csv' }
         [[groups]]
         name = 'rsu'
         placement = 'listed'
         positions = [[300, 0, 6]]",
    );
    let open = space.result(&["s.toml"]);
    assert_eq!(
        (&open["nodes"], &open["groups"]["car"]["delivery_ratio"]),
        (&2.into(), &1.0.into())
    );
    assert_eq!(open["groups"]["rsu"]["received"], open["sent"]);
    let hidden = space.result(&["s.toml", "--out", "out", "--set", "buildings.file=map.xml"]);
    assert_eq!(hidden["delivered"], 0);
    assert_eq!(space.result(&["out"])["digest"], hidden["digest"]);
}

#[test]
fn black_holes_swallow_data_only_with_their_group_s_parameter() {
    let space = Workspace::new();
    let run = |more: &[&str]| space.result(&[&["blackhole", "--set", "duration=8"], more].concat());
    let (attacked, honest) = (run(&[]), run(&["groups[1].protocol.aodv.black_hole=false"]));
    let ratio = |result: &serde_json::Value| result["delivery_ratio"].as_f64().unwrap();
    assert!(ratio(&attacked) < 0.6 * ratio(&honest), "{attacked}\n{honest}");
    assert!(
        attacked["dropped"]["misbehaviour"].is_u64() && honest["dropped"]["misbehaviour"].is_null()
    );
    assert_eq!(run(&["--agents", "3"])["digest"], attacked["digest"]);
}

#[test]
fn the_new_worlds_deliver_alike_on_agents() {
    let space = Workspace::new();
    for name in ["drones", "street", "mesh"] {
        let embedded = space.result(&[name, "--set", "duration=3"]);
        assert!(embedded["delivery_ratio"].as_f64() > Some(0.5), "{embedded}");
        let on_agents = space.result(&[name, "--agents", "2", "--set", "duration=3"]);
        assert_eq!(on_agents["digest"], embedded["digest"], "{name}");
    }
}

#[test]
fn mistakes_in_groups_are_named() {
    for (more, cause) in [
        ("groups = [{ name = 'g' }]", "has no nodes"),
        ("groups = [{ name = 'g', ids = [7] }]", "no node `7`"),
        ("groups = [{ name = 'g', ids = [1], count = 2 }]", "placed and moved already"),
        ("groups = [{ name = 'g', count = 1, protocol.aodv.helo = true }]", "`hello`"),
        ("links.text = 'source,target\ta,b'", "links"),
    ] {
        let message = line(more).refused(&["check", "s.toml"]);
        assert!(message.contains(cause), "{message}");
    }
}
