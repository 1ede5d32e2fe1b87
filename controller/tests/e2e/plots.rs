//! What a sweep draws.

use crate::support::Workspace;

const SWEEP: &str = r#"
    scenario = "demo"
    seeds = 2
    protocols = ["aodv", "oracle"]
    set.duration = 3
    vary.mobility.speed_max = [1, 30]
    vary.traffic.rate = [1, 20]
"#;

/// The texts of a plot that have this anchor: `end` for the vertical axis, `middle` for the other.
fn texts(svg: &str, anchor: &str) -> Vec<String> {
    let mark = format!("text-anchor=\"{anchor}\">");
    svg.split(&mark).skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
}

#[test]
fn plots_are_in_words_and_share_scales_and_are_redrawn_as_the_file_says() {
    let space = Workspace::new();
    space.write("s.toml", SWEEP);
    let printed = space.output(&["sweep", "s.toml"]);
    let folder = printed.split_whitespace().last().unwrap();
    let plot = |name: &str| space.read(&format!("{folder}/plots/{name}.svg"));

    let [light, heavy] = ["throughput_bps-1", "throughput_bps-2"].map(plot);
    assert_eq!(texts(&light, "end"), texts(&heavy, "end"));
    let words = "0|5|10|15|20|25|30|Maximum speed (m/s)|Throughput (kbit/s)";
    assert_eq!(texts(&light, "middle").join("|"), words);
    let lines = light.split("<polyline points=\"").skip(3);
    let starts = Vec::from_iter(lines.map(|line| line.split(',').next()));
    assert!(starts.len() == 2 && starts[0] != starts[1], "the series are set apart");

    let runs = space.read(&format!("{folder}/runs.csv"));
    let plots = r#"
        [plots]
        metrics = ["delivery_ratio"]
        legend.aodv = "AODV"
        titles.delivery_ratio = "Under load"
        x = { label = "Speed", scale = "log", max = 50 }
        y.delivery_ratio = { label = "PDR", min = 50, max = 100 }
    "#;
    space.write("s.toml", format!("{SWEEP}{plots}"));
    for source in ["s.toml", folder] {
        space.output(&["report", source]);
        let svg = plot("delivery_ratio-1");
        assert_eq!(texts(&svg, "middle").join("|"), "Under load|1|2|5|10|20|50|Speed|PDR");
        assert_eq!(texts(&svg, "end").join("|"), "50|60|70|80|90|100");
        assert_eq!(texts(&svg, "start"), ["AODV", "oracle"]);
        assert_eq!(std::fs::read_dir(space.path(&format!("{folder}/plots"))).unwrap().count(), 2);
    }
    assert_eq!(space.read(&format!("{folder}/runs.csv")), runs);
}

#[test]
fn a_mistake_in_the_plots_is_refused_with_its_line() {
    let space = Workspace::new();
    for (line, complaint) in [
        ("metrics = ['jiter_s']", "jitter_s"),
        ("legend.aodw = 'A'", "`aodv`"),
        ("y.jitter_s = { min = 2, max = 1 }", "not below"),
        ("x = { scale = 'log', min = 0 }", "cannot reach zero"),
        ("x.scale = 'round'", "linear"),
    ] {
        space.write("s.toml", format!("scenario = 'demo'\n[plots]\n{line}"));
        let message = space.refused(&["sweep", "s.toml"]);
        assert!(message.contains("s.toml:3") && message.contains(complaint), "{message}");
    }
}
