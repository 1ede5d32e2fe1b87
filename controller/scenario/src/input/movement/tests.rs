mod places_and_times;

use formicary_medium::{MobilityConfig, NodesConfig, Population};
use formicary_types::{Diagnostic, NodeId, Position};

use super::*;

/// A file as a run sees it.
struct Played {
    trace: Trace,
    warnings: Vec<Diagnostic>,
}

fn read(bytes: &[u8]) -> Reading<Trace> {
    read_movement("moves", bytes, &TraceOptions::default())
}

#[track_caller]
fn play(text: &str) -> Played {
    play_with(text, &TraceOptions::default())
}

#[track_caller]
fn play_with(text: &str, options: &TraceOptions) -> Played {
    let (trace, warnings) = read_movement("moves", text.as_bytes(), options).unwrap();
    Played { trace, warnings }
}

impl Played {
    fn names(&self) -> Vec<&str> {
        self.trace.tracks.iter().map(|track| track.name.as_str()).collect()
    }

    /// Checks that `node` is at each x and y at its time.
    #[track_caller]
    fn passes(&self, node: u32, places: &[[f64; 3]]) {
        let (nodes, mobility) = (NodesConfig::default(), MobilityConfig::default());
        let mut motion = Population::build(&nodes, &mobility, Some(&self.trace), 1).motion;
        for &[seconds, x, y] in places {
            let at = motion.position(SimTime::from_secs_f64(seconds), NodeId(node));
            assert!(at.distance(Position::new(x, y)) < 1e-6, "at {seconds} s: {at:?}");
        }
    }

    fn switches(&self, node: usize) -> Vec<(f64, bool)> {
        self.trace.tracks[node].switches.iter().map(|&(at, on)| (at.as_secs_f64(), on)).collect()
    }

    fn warned_lines(&self) -> Vec<usize> {
        self.warnings.iter().filter_map(Diagnostic::line).collect()
    }

    fn warns(&self, words: &str) -> bool {
        self.warnings.iter().any(|warning| warning.message.contains(words))
    }
}

const START: &str = "$node_(0) set X_ 10\n$node_(0) set Y_ 20\n";

#[test]
fn ns2_moves_are_followed_in_time_order_from_wherever_the_node_is() {
    let played = play(
        r#"$ns_ at 9 "$node_(0) setdest 500 500 0"
           $ns_ at 6 "$node_(0) setdest 0 0 50"
           $ns_ at 6 "$node_(0) setdest 20 -80 1e1"
           $ns_ at 1 "$node_(0) setdest 110 20 2"
           $ns_ at 12 "$node_(0) setdest 20 -10 5"
           $ns_ at 15 "$node_(0) setdest 700 -10 1e9"
           $node_(0) set Z_ 0
           $node_(0) set Y_ 20
           $node_(0) set X_ 10"#,
    );
    played.passes(0, &[[1., 10., 20.], [6., 20., 20.], [9., 20., -10.], [14., 20., -10.]]);
    played.passes(0, &[[15.001, 700., -10.], [1e6, 700., -10.]]);
    assert_eq!(played.warnings, []);
}

#[test]
fn every_spelling_of_an_ns2_move_means_the_same() {
    let plain = play(&format!("{START}$ns_ at 1 \"$node_(0) setdest 3 4 5\""));
    for line in [
        r#"$ns at 1.0 "\$node(0) setdest 3 4 5  ";# to the corner"#,
        "\t$ns_\tat 1 $node_(0) setdest 3 4 5\r\n",
        "$ns_ at 1 {$node_(0) setdest 3 4 5}",
        "$ns_ at 1 \\\n  “$node_(0) setdest 3 4 5”",
        "$ns_ at 1 \"$god_ set-dist 0 1 2; $node_(0) setdest 3 4 5\"; $node_(0) set X_ 10",
        "set god_ [God instance]\n$ns_ at 1 \"$node_(0) setdest 3 4 5\"\n# $node_(0) set X_ 9",
    ] {
        let played = play(&format!("{START}{line}"));
        assert_eq!((&played.trace, played.warnings), (&plain.trace, vec![]), "{line}");
    }
}

#[test]
fn a_timed_set_jumps_on_one_axis_and_the_trip_goes_on() {
    let moves = "$ns_ at 0 \"$node_(0) setdest 110 20 10\"\n$ns_ at 2 \"$node_(0) set X_ 80\"";
    let played = play(&format!("{START}{moves}"));
    played.passes(0, &[[1., 20., 20.], [2., 80., 20.], [3., 90., 20.], [9., 110., 20.]]);
}

#[test]
fn skipped_lines_are_warned_of_by_number_and_make_no_node() {
    let played = play(&format!(
        "{START}$node_(-1) set X_ 1\n$node_(1.5) set X_ 1\n$ns_ at -1 \"$node_(2) setdest 1 1 1\"\n\
         $ns_ at 1 \"$node_(3) setdest 1 1 -1\"\n$ns_ at \"$node_(4) setdest 1 1 1\"\nputs hello\n\
         $node_($i) set X_ 1\n$node_(5) set X_ $x"
    ));
    assert_eq!(played.warned_lines(), [3, 4, 5, 6, 7, 8]);
    assert!(played.warnings[0].message.contains("(2 commands skipped, the first on line 9)"));
    assert_eq!(played.names(), ["0"]);
    assert!(played.warns("no node ever moves"));
}

#[test]
fn warnings_and_errors_are_bounded() {
    let played = play(&format!("{START}{}", "what\n".repeat(5000)));
    assert_eq!(played.warned_lines().len(), 20);
    assert!(played.warns("4980 more"));
    let errors = read("$node_(0) set X_ nan\n".repeat(5000).as_bytes());
    assert_eq!(errors.unwrap_err().len(), 20);
}

#[test]
fn ids_keep_their_names_and_a_missing_start_is_warned_of() {
    let played = play("$n10 set X_ 1\n$n10 set Y_ 1\n$n10 set Z_ 1\n$n2 set X_ 1\n$n2 set Z_ 2");
    assert_eq!((played.names(), played.warned_lines()), (vec!["2", "10"], vec![4]));
    assert_eq!([0, 1].map(|node| played.trace.tracks[node].legs[0].height), [2.0, 1.0]);
}

#[test]
fn ns2_nodes_are_switched_in_each_dialect() {
    let orders = [(1, "switch OFF"), (2, "switch ON"), (3, "shutdown"), (4, "off"), (5, "startup")];
    let lines = orders.map(|(at, order)| format!("$ns_ at {at} \"$node_(0) {order}\"\n")).concat();
    let switched = play(&format!("{START}{lines}")).switches(0);
    assert_eq!(switched, [(1.0, false), (2.0, true), (3.0, false), (5.0, true)]);
    let activity = play(&format!("{START}$ns_ at 4 \"$g(0) start\"\n$ns_ at 6 \"$g(0) stop\""));
    assert_eq!(activity.switches(0), [(0.0, false), (4.0, true), (6.0, false)]);
}

#[test]
fn a_sumo_vehicle_that_never_leaves_stays_on_and_one_may_return() {
    let switches = |orders: &[(u32, &str)]| {
        let line = |(at, order): &(u32, &str)| format!("$ns_ at {at} \"$g(0) {order}\"\n");
        play(&format!("{START}{}", orders.iter().map(line).collect::<String>())).switches(0)
    };
    assert_eq!(switches(&[(0, "start"), (0, "stop")]), []);
    assert_eq!(switches(&[(0, "start"), (5, "stop"), (9, "start")]), [(5.0, false), (9.0, true)]);
}

#[test]
fn sumo_s_own_ids_keep_their_names() {
    let script = "$node_(bus#1) set X_ 5 # $node_(no) set X_ 1\n$node_(1_2) set X_ 9";
    assert_eq!(play(script).names(), ["1_2", "bus#1"]);
    assert_eq!(play("t,id,x,y\n0,1.0,0,0\n0,1.1,5,5\n0,1,9,9").names(), ["1", "1.0", "1.1"]);
    assert_eq!(play("t,id,x,y\n0,1.1,0,0\n0,2.0,5,5").names(), ["2.0", "1.1"]);
}

#[test]
fn vehicles_in_sumo_s_table_enter_and_leave() {
    let played = play(
        "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;;;\n1.00;a;0.00;0.00\n2.00;b;5.00;5.00",
    );
    assert_eq!(played.switches(0), [(0.0, false), (1.0, true), (2.0, false)]);
    assert_eq!(played.switches(1), [(0.0, false), (2.0, true)]);
    let thinned = play("timestep_time,id,x,y,state\n0,a,0,0,\n2,a,9,9,\n1,b,5,5,on");
    assert_eq!((thinned.warned_lines(), thinned.switches(1)), (vec![2], vec![]));
}

#[test]
fn a_cut_last_line_and_degrees_are_warned_of() {
    let cut = format!("{START}$ns_ at 1 \"$node_(0) setdest 50 50 1");
    assert_eq!(play(&cut).warned_lines(), [3]);
    assert!(play("t,id,x,y\n0,a,8.68,50.11\n9,a,8.69,50.12").warns("within a metre"));
}

#[test]
fn bonnmotion_waypoints_have_three_numbers_or_four() {
    for text in [
        "10 50 5 20 150 5 30 150 5\n\n0 7 7",
        "#3D\n10 50 5 0 20 150 5 0\n0 7 7 0",
        "10 50 5 0 20 150 5 0\n0 7 7 0\n",
    ] {
        let played = play(text);
        played.passes(0, &[[0., 50., 5.], [10., 50., 5.], [15., 100., 5.], [99., 150., 5.]]);
        played.passes(1, &[[5., 7., 7.]]);
    }
}

#[test]
fn fcd_vehicles_are_on_only_in_the_steps_that_list_them() {
    let played = play(
        r#"<?xml version="1.0"?><!-- <timestep time="9"/> --><fcd-export>
           <timestep time="0.00"><vehicle id="bus#1" x="-10" y="0" speed="3"/></timestep>
           <timestep time="00:00:02"><vehicle y="0" x="10" id="bus#1"/><person id="a&amp;b" x="1" y="1"/></timestep>
           <timestep time="4"/>
           <timestep time="0:00:01:00"><vehicle id="bus#1" x="500" y="0"></vehicle></timestep>
           </fcd-export>"#,
    );
    assert_eq!(played.names(), ["a&b", "bus#1"]);
    assert_eq!(played.switches(0), [(0.0, false), (2.0, true), (4.0, false)]);
    assert_eq!(played.switches(1), [(4.0, false), (60.0, true)]);
    played.passes(1, &[[1., 0., 0.], [30., 10., 0.], [60., 500., 0.]]);
}

#[test]
fn a_table_has_jumps_states_and_times_before_the_start() {
    let played = play("t,id,x,y,state\n10,a,100,0,off\n10,a,7,7\n-10,a,-100,0,\n20,a,7,17,ON");
    played.passes(0, &[[0., 0., 0.], [9., 90., 0.], [10., 7., 7.], [15., 7., 12.]]);
    assert_eq!(played.switches(0), [(10.0, false), (20.0, true)]);
    assert!(played.warns("negative time"));
}

#[test]
fn a_row_taken_for_a_comment_is_warned_of() {
    assert_eq!(play("node,t,x,y\n1,0,0,0\n#2,0,5,5\n# 3,0,5,5").warned_lines(), [3]);
}

#[test]
fn names_survive_a_stray_byte_and_a_legacy_one_is_warned_of() {
    let bytes = b"t,id,x,y\n0,B\xc3\xbcs\xc2\xa01,0,0\n9,B\xfcs 1,5,5";
    let (trace, warnings) = read(bytes).unwrap();
    let played = Played { trace, warnings };
    assert_eq!(played.names(), ["Büs 1"]);
    assert!(played.warns("Windows-1252"));
}

#[test]
fn every_spelling_of_a_table_means_the_same() {
    let plain = play("time,node,x,y\n0,1,1500,2.5\n60,1,1.125,0\n");
    for text in [
        "Walk, 3 May\n\n Y (m) , X [m], Node ID ,\"Time_s\"\n0,1.125, 1 ,60\n,,,\n2.5,1500,1.0,0\n",
        "sep=;\r\ntime;node;x;y;\r\n0;1;1.500,0;2,5;\r\ntime;node;x;y;\r\n60;1;1,125;0;",
        "time_min\tnode\tx_km\ty\n0\t1\t1.5\t2.5\n1\t1\t0.001125\t0\n",
        "# time node x y\n0 1  1500 2.5\n  # later\n60 1 1.125 0\n",
        "# time, node, x, y\nt|id|x|y\n0:00:00|1|1.5 km|250cm\n# 1|1|1|1\n1min|1|1.125|0\n",
        "time,node,x,y,note\n0,1,1 500,\"2,5\",\"two\nlines\"\n60,1,\"1,125\",0,\n",
    ] {
        assert_eq!(play(text).trace, plain.trace, "{text}");
    }
}

#[test]
fn what_cannot_be_read_for_sure_is_refused_with_its_line_and_cause() {
    let step = |inner: &str| format!("<fcd-export>\n<timestep time='1'>\n{inner}</timestep>");
    for (text, line, cause) in [
        ("", None, "not recognised"),
        ("$god_ set-dist 0 1 1", None, "places no node"),
        ("\n$ns_ at 1 \"$node_(0) setdest 1 2 3 4\"", Some(2), "four numbers"),
        ("$node_(0) set X_ 1,5", Some(1), "`1,5`"),
        ("$node_(0) set X_ inf", Some(1), "finite"),
        ("$node_(0) set X_ 1e300", Some(1), "not within"),
        ("$ns_ at 1.7e9 \"$node_(0) set X_ 1\"", Some(1), "not within"),
        ("$node_(0) set X_ 1\n$base_(0) set X_ 2", Some(2), "two arrays"),
        ("0 1 1 5 2 2\n0 1 1 5 2", Some(2), "cut short"),
        ("5 1 1 4 2 2", Some(1), "goes back"),
        ("0 1 10 10\n1 1 20 10", None, "no header"),
        ("<routes/>", Some(1), "`<routes>`"),
        ("0 0 30\n200 0 30", None, "`x y z`, `node x y` or `time x y`"),
        ("{\"nodes\": []}", None, "graph"),
        ("t,id,x,y\n1714564800000,a,0,0", None, "no date in seconds"),
        ("t,id,x,y\n01/02/2024 10:00,a,0,0", Some(2), "ambiguous"),
        ("t,id,lat,lon\n0,a,120,30", Some(2), "no latitude"),
        ("t,unit,x,y\n0,a,0,0", Some(2), "no column for `node`; it has `t`, `unit`"),
        ("frame,id,x,y\n0,a,0,0\n1,a,5,5", Some(3), "no column for `time`"),
        ("<gpx><trk><trkseg><trkpt lat='1' lon='2'/></trkseg></trk></gpx>", Some(1), "<time>"),
        (&step(""), Some(3), "ends before"),
        (&step("<vehicle id='a' x='1'/>"), Some(3), "no `y`"),
        (&step("<vehicle id='a' x='1' y='1'/><person id='a' x='2' y='2'/>"), Some(3), "twice"),
        ("time,node,east,north\n0,1,50,8", Some(1), "`x`, `y`"),
        ("time,node,x,y,X\n0,1,2,3,4", Some(1), "same column"),
        ("time,node,x,y\n\n# note\n0,1,2,5,3,5", Some(4), "6 cells"),
        ("title\ntime,node,x,y\n0,1,2,3\n1,1,,3\n", Some(4), "nothing under `x`"),
        ("time;node;x;y\n0;1;1.234;0", Some(2), "ambiguous"),
        ("time;node;x;y\n0;1;1,234;0", Some(2), "ambiguous"),
        ("time,node,x,y\n0.5,1,\"1,234\",0", Some(2), "ambiguous"),
        ("time,node,x,y\n1:30,1,0,0", Some(2), "ambiguous"),
        ("time,node,x,y\n0,1,0,0\n#DIV/0!,1,5,5", Some(3), "spreadsheet"),
        ("time,node,x,y\n0,1,NaN,0", Some(2), "finite"),
        ("time,node,x,y\n0,Car 1,0,0\n1,car1,0,0", Some(3), "one node or two"),
        ("time,node,x,y,note\n0,1,0,0,\"open\n1,1,5,5,\n", Some(2), "quote"),
    ] {
        let errors = read(text.as_bytes()).expect_err(text);
        assert!(errors[0].message.contains(cause), "{text}: {errors:?}");
        assert_eq!((errors[0].origin(), errors[0].line()), (Some("moves"), line), "{text}");
    }
}
