//! The page, put together from the files in `page/`, so that it is one file that loads no other.

const STYLE: &str = include_str!("../page/map.css");
const MARKUP: &str = include_str!("../page/map.html");

macro_rules! modules {
    ($($name:literal),+) => { &[$(include_str!(concat!("../page/", $name, ".js"))),+] };
}

/// Each after those that it imports.
const MAP: &[&str] = modules![
    "dom",
    "words",
    "camera",
    "scene",
    "labels",
    "pen",
    "raster",
    "draw",
    "pane",
    "figures",
    "details",
    "panel",
    "playback",
    "transport",
    "actions",
    "pointer",
    "keys",
    "map"
];
const LIVE: &[&str] = modules!["server", "overview", "submission", "live"];
const REPORT: &[&str] = modules!["samples", "report"];

/// The map as a part of a report, whose element `samples` it shows.
pub fn embedded() -> String {
    format!("<style>\n{STYLE}</style>\n{MARKUP}{}", script(&[MAP, REPORT].concat()))
}

pub(crate) fn live() -> String {
    let (style, lists) =
        (include_str!("../page/cluster.css"), include_str!("../page/cluster.html"));
    document(&format!("<style>\n{style}</style>\n{MARKUP}{lists}{}", script(&[MAP, LIVE].concat())))
}

/// Asks for the token, and shows nothing of any run.
pub(crate) fn sign_in() -> String {
    document(&format!("{}{}", include_str!("../page/sign-in.html"), script(modules!["sign-in"])))
}

fn document(body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\" class=\"map-page\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>Formicary</title>\n\
         <style>\n{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
    )
}

/// Joins JavaScript modules into one. So each `import` must be one line, and no two modules may
/// define the same name.
fn script(modules: &[&str]) -> String {
    let lines = modules.iter().flat_map(|module| module.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    let lines: Vec<_> = lines.map(|line| line.trim_start_matches("export ")).collect();
    format!("<script>\n(() => {{\n\"use strict\";\n{}\n}})();\n</script>\n", lines.join("\n"))
}
