//! JSON with a list of nodes and a list of links: NetJSON, meshnet-lab, Meshviewer and NetworkX.

use formicary_types::Diagnostic;
use serde_json::Value;

use super::description::{Description, Properties};
use crate::input::findings::Findings;
use crate::input::{json, whole_id};

pub(super) fn read(text: &str, graph: &mut Description, findings: &mut Findings) {
    if let Some(root) = json::parse(text, findings)
        && let Err(problem) = describe(&root, graph, findings)
    {
        findings.refuse_file(problem);
    }
}

fn describe(
    root: &Value,
    graph: &mut Description,
    findings: &mut Findings,
) -> Result<(), Diagnostic> {
    let root = match root["collection"].as_array().map(Vec::as_slice) {
        Some([only]) => only,
        Some(_) => return Err(Diagnostic::new("the collection has not one graph", "keep one")),
        None => root,
    };
    let list = |key: &str| root[key].as_array().map(Vec::as_slice);
    for (index, node) in list("nodes").unwrap_or_default().iter().enumerate() {
        let of = properties(node);
        let name = json::text_of(node).or(of.text("id node_id mac name").map(str::to_owned));
        let name = name.unwrap_or_else(|| index.to_string());
        graph.add_node(&name, 1, &of).map_err(within("node", index))?;
    }
    let listed = graph.nodes.nodes.len();
    // Older files give a link's ends as places in the list of nodes, whose ids are then no numbers.
    let has_places = graph.nodes.nodes.iter().all(|node| node.name.parse::<f64>().is_err());
    let is_etx =
        root["metric"].as_str().is_some_and(|metric| metric.to_lowercase().contains("etx"));
    for (index, link) in list("links").or(list("edges")).unwrap_or_default().iter().enumerate() {
        let mut of = properties(link);
        if let Some(cost) = json::text_of(&link["cost"]).filter(|_| is_etx) {
            of.insert("etx", cost);
        }
        let end = |names: &str, place: usize| {
            let name = of.text(names).map(str::to_owned).or_else(|| json::text_of(&link[place]));
            let name = name.ok_or_else(|| {
                Diagnostic::new("it lacks an end", "give each link a `source` and a `target`")
            })?;
            let place = name.parse::<usize>().ok().filter(|&place| has_places && place < listed);
            Ok(match place.filter(|_| !graph.nodes.contains(whole_id(&name))) {
                Some(place) => graph.nodes.nodes[place].name.clone(),
                None => name,
            })
        };
        let ends = end("source from src", 0).and_then(|from| Ok([from, end("target to dst", 1)?]));
        let added = ends.and_then(|[from, to]: [String; 2]| {
            graph.add_link([&from, &to], 1, &of.link(root["directed"] == true)?)
        });
        added.map_err(within("link", index))?;
    }
    if let Some(first) = graph.nodes.nodes.get(listed).filter(|_| listed > 0) {
        let (name, count) = (&first.name, graph.nodes.nodes.len() - listed);
        let message = format!("links name `{name}` and others that `nodes` lacks ({count} in all)");
        findings.warn_of_file(Diagnostic::new(message, "they run too; check their spelling"));
    }
    Ok(())
}

/// An item's own members, and those of the tables in which formats keep more.
fn properties(item: &Value) -> Properties {
    let mut all = Properties::default();
    for table in [&item["properties"]["location"], &item["location"], &item["properties"], item] {
        for (name, value) in table.as_object().into_iter().flatten() {
            all.insert(name, json::text_of(value).unwrap_or_default());
        }
    }
    all
}

/// JSON has no lines once it is parsed, so an error names the item, counted from 1.
fn within(noun: &str, index: usize) -> impl Fn(Diagnostic) -> Diagnostic {
    move |problem| {
        Diagnostic::new(format!("{noun} {}: {}", index + 1, problem.message), problem.help)
    }
}
