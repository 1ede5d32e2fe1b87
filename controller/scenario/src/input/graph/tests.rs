use formicary_medium::Link;
use formicary_types::Span;

use super::*;

#[track_caller]
fn read(text: &str) -> Network {
    let (network, warnings) = read_graph("graph", text.as_bytes()).unwrap();
    assert_eq!(warnings, [], "{text}");
    network
}

impl Network {
    fn link(&self, seconds: f64, from: u32, to: u32) -> Option<Link> {
        self.links.link(SimTime::from_secs_f64(seconds), NodeId(from), NodeId(to))
    }
}

#[test]
fn every_format_gives_the_same_network() {
    let plain = read("source,target,loss,reverse_loss,delay\na,b,0.25,0.5,0.002\nc,b,,,");
    let delay = Span::from_millis(2);
    assert_eq!(plain.link(0.0, 0, 1), Some(Link { loss: 0.25, delay }));
    assert_eq!(plain.link(0.0, 1, 0), Some(Link { loss: 0.5, delay }));
    assert_eq!((plain.link(0.0, 1, 2), plain.link(0.0, 0, 2)), (Some(Link::default()), None));
    for text in [
        "From;To;Loss (%);Latency (ms)\na;b;25;2,0\nb;c;0;0\nb;a;50;2",
        r#"{"links": [{"source": "a", "target": "b", "source_tq": 0.75, "target_tq": 0.5, "latency_ms": 2},
                      {"source": "b", "target": "c"}, {"source": "b", "target": "c", "loss_pc": 9}]}"#,
        r#"{"type": "NetworkGraph", "metric": "ETX", "nodes": [{"id": "c"}, {"id": "b"}, {"id": "a"}],
            "links": [{"source": "b", "target": "a", "cost": 4, "properties": {"delay": "2ms", "lq": 0.75}},
                      {"source": 0, "target": 1, "cost": 1}]}"#,
        r#"<graphml><key id="d0" for="edge" attr.name="loss"><default>0</default></key>
           <key id="d1" for="edge" attr.name="delay_ms"><default>2</default></key>
           <graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>
           <edge source="a" target="b"><data key="d0">25%</data></edge>
           <edge source="b" target="a"><data key="d0">0.5</data></edge>
           <edge source="b" target="c" directed="false"><data key="d1">0</data></edge></graph></graphml>"#,
    ] {
        let network = read(text);
        assert_eq!(network.nodes, plain.nodes, "{text}");
        for (from, to) in (0..3).flat_map(|from| (0..3).map(move |to| (from, to))) {
            assert_eq!(
                network.link(0.0, from, to),
                plain.link(0.0, from, to),
                "{from}-{to}: {text}"
            );
        }
    }
}

#[test]
fn links_come_go_and_may_lead_one_way() {
    let network = read("time,src,dst,state,one_way\n9,1,2,down,\n0,1,2,up,\n5,2,10,,yes");
    let ups = |from, to| [0.0, 5.0, 9.0].map(|seconds| network.link(seconds, from, to).is_some());
    assert_eq!(
        [ups(1, 0), ups(1, 2), ups(2, 1)],
        [[true, true, false], [false, true, true], [false; 3]]
    );
}

#[test]
fn nodes_keep_their_positions_if_all_have_one() {
    let network = read(
        r#"{"nodes": [{"id": 1, "x": 5, "y": 6}, {"id": 0, "x": 7, "y": 8}], "edges": [[0, 1]]}"#,
    );
    assert_eq!(network.nodes.tracks[1].legs[0].origin, Position::new(5.0, 6.0));
}

#[test]
fn what_cannot_be_read_for_sure_is_refused() {
    for (text, cause) in [
        ("source,target,loss\na,b,5", "from 0 to 1"),
        ("source,target,delay\na,b,10", "below 1 s"),
        ("source,target,los\na,b,0.1", "`los`"),
        (r#"{"links": [{"source": "a", "target": "b"}, {"source": "a"}]}"#, "link 2: it lacks"),
        (r#"{"nodes": []"#, "malformed"),
        ("<gexf/>", "`<gexf>`"),
        ("{}", "no link"),
    ] {
        let errors = read_graph("graph", text.as_bytes()).expect_err(text);
        assert!(errors[0].message.contains(cause), "{text}: {errors:?}");
    }
}
