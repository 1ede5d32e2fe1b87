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
