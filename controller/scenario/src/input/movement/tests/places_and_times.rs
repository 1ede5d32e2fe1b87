//! Degrees, dates, heights, still nodes, and the formats of other simulators.

use formicary_medium::Presence;
use formicary_types::Point;

use super::*;

impl Played {
    fn at(&self, node: usize, seconds: f64) -> Point {
        let time = SimTime::from_secs_f64(seconds);
        self.trace.tracks[node].legs.iter().find(|leg| leg.end > time).unwrap().point(time)
    }
}

fn headed(columns: &str) -> TraceOptions {
    let columns = Some(columns.split(' ').map(str::to_owned).collect());
    TraceOptions { columns, ..TraceOptions::default() }
}

#[test]
fn each_format_puts_the_first_node_at_25_m_after_five_seconds() {
    for text in [
        "0 10 0 300 0 100\n0 0 0 0\n0 1 100 0\n10 0 50 0\n10 1 300 100",
        "100 110 0 300 0 100 0 0\n100 a 0 0\n110 a 50 0",
        "now=+0ns node=0 pos=0.000:0.000:0.000 vel=5.000:0.000:0.000",
        "now=+0.0ns node=0 pos=9:9:0 vel=1:1:0\nnow=+4e+09ns node=0 pos=20:0:0 vel=5:0:0",
        "t,id,x,y\n2024-05-01T12:00:10Z,a,50,0\n2024-05-01T14:00:00+02:00,a,0,0",
        "timestamp,id,x,y\n1714564800,a,0,0\n1714564810,a,50,0\n1714564800,b,100,0",
        "time_ms,id,x,y\n1714564800100,a,0,0\n1714564810100,a,50,0",
        "#Time(s), Device ID, X,Y,Z\n0, 1, 0, 0, 0\n10, 1, 50, 0, 0\n0, 2, 100, 0, 0",
        "time,id,x,y\n(ms),-,(km),(km)\n0,a,0,0\n10000,a,0.05,0",
        "time,id,name,x,y,lat,lon\n0,a,b,0,0,1,1\n10,a,c,50,0,2,2",
    ] {
        let played = play(text);
        played.passes(0, &[[5., 25., 0.]]);
        assert_eq!(played.warnings, [], "{text}");
    }
}

#[test]
fn degrees_become_metres_on_the_ellipsoid() {
    let point = |lat: &str, second: &str| {
        format!("<trkpt lat='{lat}' lon='20'><time>2024-05-01T12:00:{second}Z</time></trkpt>")
    };
    let gpx = format!(
        "<gpx><metadata><name>walk</name></metadata>
         <trk><name><![CDATA[a]]></name><trkseg>{}{}</trkseg></trk>
         <trk><name>b</name><trkseg>{}</trkseg></trk></gpx>",
        point("10", "00"),
        point("10.001", "10"),
        point("10", "00").replace("'20'", "'20.002'"),
    );
    let fcd = r#"<!-- <fcd-output.geo value="true"/> --><fcd-export>
        <timestep time="0"><vehicle id="a" x="20" y="10"/><vehicle id="b" x="20.002" y="10"/></timestep>
        <timestep time="10"><vehicle id="a" x="20" y="10.001"/></timestep></fcd-export>"#;
    let table = "time,id,Latitude (deg),lon\n0,a,10,20\n10,a,10.0010,20\n0,b,10,20.0020";
    for text in [table, &gpx, fcd] {
        let played = play(text);
        assert_eq!((played.names(), played.trace.origin), (vec!["a", "b"], Some([10.0, 20.0])));
        // At 10° north, WGS 84 has 110,608 m to a degree of latitude and 109,639 m of longitude.
        assert!(played.at(0, 10.0).distance(Point::new(0.0, 110.608, 0.0)) < 0.01, "{text}");
        assert!(played.at(1, 0.0).distance(Point::new(219.278, 0.0, 0.0)) < 0.01, "{text}");
    }
    let date_line = play("id,lat,lon\na,0,179.999\nb,0,-179.999");
    assert!((date_line.at(0, 0.0).distance(date_line.at(1, 0.0)) - 222.64).abs() < 0.01);
}

#[test]
fn heights_are_followed_and_a_missing_one_is_the_last() {
    let played = play("time,id,x,y,alt_ft\n0,a,0,0,0\n10,a,0,0,1000\n20,a,5,0,");
    assert_eq!([5.0, 20.0].map(|seconds| played.at(0, seconds).z), [152.4, 304.8]);
    assert_eq!(play("#3D\n0 0 0 10 10 0 0 30").at(0, 5.0).z, 20.0);
    let lifted = play(&format!("{START}$node_(0) set Z_ 2\n$ns_ at 3 \"$node_(0) set Z_ 9\""));
    assert_eq!([1.0, 3.0].map(|seconds| lifted.at(0, seconds).z), [2.0, 9.0]);
    let masts = play("<gpx><wpt lat='1' lon='2'><ele>30</ele><name>a &amp; b</name></wpt></gpx>");
    assert_eq!((masts.names(), masts.at(0, 0.0).z), (vec!["a & b"], 30.0));
}

#[test]
fn a_table_without_times_has_still_nodes_and_the_scenario_may_name_its_columns() {
    for played in [
        play("node_id,x,y\n0,0,0\n1,200,5"),
        play("x;y\n0;0\n200;5"),
        play("0.0 0 0\n0.0 200 5"),
        play_with("0 0 0\n1 200 5", &headed("node x y")),
        play_with("east,north,up\n0,0,30\n200,5,30", &headed("x y z")),
        play_with("# a note\n7;0;0\n8;200,0;5", &headed("- x y")),
        play_with("1 0 0\n2 200 5", &headed("time x y")),
    ] {
        assert_eq!(played.names(), ["0", "1"]);
        played.passes(1, &[[0., 200., 5.], [50., 200., 5.]]);
    }
}

#[test]
fn sumo_s_table_has_persons_too() {
    let played = play(
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n\
         0.00;car;0;0;;;\n0.00;;;;walker;100;0\n10.00;car;50;0;;;\n10.00;;;;walker;110;0",
    );
    assert_eq!(played.names(), ["car", "walker"]);
    played.passes(1, &[[5., 105., 0.]]);
}

#[test]
fn nodes_enter_and_leave_with_their_rows_on_request() {
    let text = "time,id,x,y\n0,a,0,0\n20,a,0,1\n1,c,200,0\n2,c,200,5";
    let with = |presence| TraceOptions { presence: Some(presence), ..TraceOptions::default() };
    assert!(play(text).warns("`c` has rows only from 1 to 2 s"));
    assert_eq!(play_with(text, &with(Presence::Always)).warnings, []);
    let played = play_with(text, &with(Presence::Rows));
    assert_eq!(played.switches(0), []);
    assert_eq!(played.switches(1), [(0.0, false), (1.0, true), (2.0, false)]);
}

#[test]
fn a_time_offset_starts_the_run_within_the_file() {
    let text = r#"<fcd-export><timestep time="28800"><vehicle id="a" x="0" y="0"/></timestep>
        <timestep time="28860"><vehicle id="a" x="60" y="0"/></timestep></fcd-export>"#;
    for (offset, x) in [(28_800, 5.0), (28_830, 35.0)] {
        let time_offset = Some(Span::from_secs(offset));
        let played = play_with(text, &TraceOptions { time_offset, ..TraceOptions::default() });
        played.passes(0, &[[5., x, 0.]]);
        assert_eq!((played.switches(0), played.warnings), (vec![], vec![]));
    }
}

#[test]
fn a_damaged_line_is_skipped_and_what_is_lost_comes_before_a_script_s_set_up() {
    let played = play(&format!(
        "{}{START}$ns_ at 1 \"$node_(0) setdest 14 20 1\"\n$ns_ at 2 \"$node_(0) setdest 7 9.. fast\"\n\
         for {{set i 2}} {{$i < 6}} {{incr i}} {{\n$node_($i) set X_ [expr 100 * $i]\n}}\n",
        "set val(x) 1\n".repeat(30)
    ));
    played.passes(0, &[[9., 14., 20.]]);
    assert!(played.warnings[0].message.starts_with("a loop"));
    assert_eq!(played.warned_lines(), [34, 1]);
}
