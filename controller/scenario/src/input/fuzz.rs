//! Whatever a file holds, a reader gives an error with a place, or something that a run can use.
//!
//! For a longer search, set `PROPTEST_CASES` and `PROPTEST_RNG_SEED`.

use formicary_medium::{Presence, TraceOptions};
use formicary_types::{Diagnostic, SimTime, Span};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::{read_buildings, read_flows, read_graph, read_movement};

const SAMPLES: &[&str] = &[
    "$node_(0) set X_ 1\n$node_(0) set Y_ 2\n$ns_ at 1 \"$node_(0) setdest 30 40 5\"\n\
     $ns_ at 2 \"$node_(0) set X_ 7; $node_(0) switch OFF\"\n$ns_ at 3 \"$g(0) start\"\n",
    "0 1 2 10 30 40 10 50 60 20 1 1\n-5 7 7 5 8 8\n",
    "#3D\n0 1 2 3 10 4 5 6\n",
    "<fcd-export><timestep time=\"0\"><vehicle id=\"a\" x=\"1\" y=\"2\" z=\"0\"/></timestep>\n\
     <timestep time=\"0:0:1\"/><timestep time=\"2\"><person id=\"a\" x=\"3\" y=\"4\"/></timestep>\n\
     </fcd-export>",
    "Title\ntime (ms);node;x_km;y;state\n-1;\"a\";1,5;2 m;on\n2000;a;1,250;3;off\n",
    "src,dst,start_s,stop_s,packets_per_s,bytes,max_packets,arrivals\n0,1,1,2min,4,512,9,poisson\n",
    "date,device,lat,lon,alt\n,,deg,deg,ft\n2024-05-01T12:00:00Z,a,10,20,5\n2024-05-01 14:00:09+02,a,11,21,\n",
    "0 10 0 300 0 100\n0 0 0 0\n0 1 100 0\n10 0 50 0\n",
    "now=+0ns node=0 pos=0:0:1 vel=5:0:1\nnow=+2e+09ns node=0 pos=10:0:3 vel=0:1:0\n",
    "<gpx><trk><name>a</name><trkseg><trkpt lat=\"1\" lon=\"2\"><ele>3</ele>\n\
     <time>2024-05-01T12:00:00Z</time></trkpt></trkseg></trk></gpx>",
    "src dst start interval bytes\n0 1 1 0.5 64\n",
    "set u [new Agent/UDP]\n$ns_ attach-agent $node_(1) $u\nset n [new Agent/Null]\n\
     $ns_ attach-agent $node_(2) $n\nset c [new Application/Traffic/CBR]\n$c set interval_ 4\n\
     $c set packetSize_ 512\n$c attach-agent $u\n$ns_ connect $u $n\n$ns_ at 1 \"$c start\"\n\
     $ns_ at 9 \"$c stop\"\n",
];
const MAP_SAMPLES: &[&str] = &[
    "time;source;target;loss (%);delay_ms;state\n0;a;b;2,5;3;up\n9;a;b;;;down\n",
    r#"{"metric":"etx","nodes":[{"id":"a","x":1,"y":2},"b"],"links":[{"source":0,"target":"b","cost":2}]}"#,
    "<graphml><key id=\"d\" attr.name=\"loss\"><default>0.1</default></key><graph><node id=\"a\"/>\n\
     <edge source=\"a\" target=\"b\"><data key=\"d\">0.5</data></edge></graph></graphml>",
    "<additional><poly type=\"building\" shape=\"0,0 10,0 10,10\"/></additional>",
    r#"{"properties":{"height":9},"geometry":{"type":"Polygon","coordinates":[[[1,2],[1.1,2],[1,2.1]]]}}"#,
];
const WORDS: &str = "0 -0 -1 1e8 -1e8 1e-9 1e-320 1e308 nan inf 1,234 99999999999999999999 é − “ \
                     \u{feff} \u{a0} \" ; , # $ \\ ( ) < > / & : . \n \r \t \0";

#[derive(Clone, Debug)]
enum Edit {
    Insert(Vec<u8>),
    ReplaceWord(&'static str),
    Delete(usize),
    Repeat(usize),
}

fn mutated(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let word = || select(WORDS.split(' ').collect::<Vec<_>>());
    let edit = prop_oneof![
        1 => any::<u8>().prop_map(|byte| Edit::Insert(vec![byte])),
        2 => word().prop_map(|word| Edit::Insert(word.into())),
        4 => word().prop_map(Edit::ReplaceWord),
        1 => (1..40usize).prop_map(Edit::Delete),
        1 => (1..80usize).prop_map(Edit::Repeat),
    ];
    let edits = prop::collection::vec((any::<Index>(), edit), 0..5);
    (select(samples), edits)
        .prop_map(|(sample, edits)| edits.into_iter().fold(sample.into(), apply))
}

fn apply(mut bytes: Vec<u8>, (place, edit): (Index, Edit)) -> Vec<u8> {
    let at = place.index(bytes.len() + 1);
    let rest = &bytes[at..];
    let (removed, added) = match edit {
        Edit::Insert(added) => (0, added),
        Edit::ReplaceWord(word) => {
            (rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count(), word.into())
        }
        Edit::Delete(count) => (count.min(rest.len()), Vec::new()),
        Edit::Repeat(count) => (0, rest[..count.min(rest.len())].to_vec()),
    };
    bytes.splice(at..at + removed, added);
    bytes
}

fn check_problems(problems: &[Diagnostic], bytes: &[u8]) {
    let lines = 1 + bytes.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).count();
    for problem in problems {
        assert_eq!(problem.origin(), Some("file"));
        assert!(problem.line().is_none_or(|line| (1..=lines).contains(&line)), "{problem}");
    }
}

fn check_movement(bytes: &[u8]) {
    let (time_offset, presence) = (Some(Span::from_secs(1)), Some(Presence::Rows));
    let columns = Some(["time", "node", "x", "y"].map(str::to_owned).to_vec());
    check_movement_with(bytes, &TraceOptions::default());
    check_movement_with(bytes, &TraceOptions { time_offset, presence, ..TraceOptions::default() });
    check_movement_with(bytes, &TraceOptions { columns, ..TraceOptions::default() });
}

fn check_movement_with(bytes: &[u8], options: &TraceOptions) {
    let (trace, warnings) = match read_movement("file", bytes, options) {
        Ok(read) => read,
        Err(errors) => return check_problems(&errors, bytes),
    };
    check_problems(&warnings, bytes);
    for track in &trace.tracks {
        let mut now = SimTime::ZERO;
        for leg in track.legs.iter() {
            let end = leg.point(leg.end);
            assert!(leg.start == now && leg.end > now, "{track:?}");
            assert!([end.x, end.y, end.z].iter().all(|metres| metres.abs() < 2e8), "{track:?}");
            now = leg.end;
        }
        assert_eq!(now, SimTime::NEVER);
        assert!(track.switches.array_windows().all(|[a, b]| a.0 < b.0 && a.1 != b.1));
    }
}

fn check_flows(bytes: &[u8]) {
    let (flows, warnings) = match read_flows("file", bytes) {
        Ok(read) => read,
        Err(errors) => return check_problems(&errors, bytes),
    };
    check_problems(&warnings, bytes);
    for flow in flows {
        assert!(flow.rate.is_none_or(|rate| rate.is_normal() && rate > 0.0), "{flow:?}");
        assert_ne!(flow.size, Some(0));
        assert!(flow.stop.is_none_or(|stop| flow.start <= Some(stop)), "{flow:?}");
    }
}

fn check_map(bytes: &[u8]) -> usize {
    let graph = read_graph("file", bytes).map(|(_, warnings)| warnings);
    let buildings = read_buildings("file", bytes, Some([2.0, 1.0])).map(|(_, warnings)| warnings);
    let readings = [graph, buildings];
    readings.iter().for_each(|(Ok(problems) | Err(problems))| check_problems(problems, bytes));
    readings.iter().flatten().count()
}

fn config() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    config.cases = config.cases.max(2000);
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

#[test]
fn each_sample_is_sound_before_it_is_mutated() {
    assert!(MAP_SAMPLES.iter().all(|sample| check_map(sample.as_bytes()) == 1));
    for bytes in SAMPLES.iter().map(|sample| sample.as_bytes()) {
        assert_ne!(
            read_movement("file", bytes, &TraceOptions::default()).is_ok(),
            read_flows("file", bytes).is_ok()
        );
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn mutated_files_are_read_or_refused(bytes in mutated(SAMPLES)) {
        check_movement(&bytes);
        check_flows(&bytes);
    }

    #[test]
    fn mutated_graphs_and_buildings_are_read_or_refused(bytes in mutated(MAP_SAMPLES)) {
        check_map(&bytes);
    }

    #[test]
    fn arbitrary_bytes_are_read_or_refused(
        start in select(vec![&b""[..], b"\x1f\x8b\x08", b"\xff\xfe", b"<", b"$", b"t,id,x,y\n"]),
        rest in prop::collection::vec(any::<u8>(), 0..64),
    ) {
        let bytes = [start, &rest].concat();
        check_movement(&bytes);
        check_flows(&bytes);
    }
}
