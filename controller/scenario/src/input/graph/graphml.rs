//! GraphML, as NetworkX, Gephi, yEd and the Topology Zoo write it.

use formicary_types::Diagnostic;
use rustc_hash::FxHashMap;

use super::FORMATS;
use super::description::{Description, Properties};
use crate::config::excerpt;
use crate::input::findings::Findings;
use crate::input::xml::{self, Part, attributes};

/// More keys with a default than any graph needs, and few enough to copy for each edge.
const MOST_DEFAULTS: usize = 64;

/// The element that is open.
enum Element {
    Node(String),
    Edge([String; 2]),
    /// A key's default, with the key's name.
    Default(String),
    /// A value, with its key's name.
    Data(String),
    Other,
}

#[derive(Default)]
struct GraphMlReader {
    /// The name of each key, by its id.
    names: FxHashMap<String, String>,
    /// The name of the latest key, if edges have it.
    edge_key: Option<String>,
    defaults: Vec<(String, String)>,
    properties: Properties,
    open: Vec<Element>,
    is_directed: bool,
}

pub(super) fn read(text: &str, graph: &mut Description, findings: &mut Findings) {
    let mut reader = GraphMlReader::default();
    xml::read(text, findings, |part, line| match part {
        Part::Open(root, 0, _) if root != "graphml" => {
            let message = format!("the XML is `<{}>`, not `<graphml>`", excerpt(root));
            Err(Diagnostic::new(message, FORMATS))
        }
        Part::Open(name, _, element) => {
            let keys =
                ["id", "source", "target", "key", "attr.name", "for", "edgedefault", "directed"];
            let values = attributes(element, keys)?;
            reader.open(name, values.map(|value| value.unwrap_or_default().trim().to_owned()));
            Ok(())
        }
        Part::Close(text) => reader.close(text, line, graph),
        Part::Comment(_) => Ok(()),
    });
}

impl GraphMlReader {
    fn open(&mut self, element: &str, values: [String; 8]) {
        let [id, source, target, key, name, domain, edge_default, directed] = values;
        let element = match element {
            "key" => {
                let name = if name.is_empty() { id.clone() } else { name };
                self.edge_key = matches!(&*domain, "edge" | "all" | "").then(|| name.clone());
                self.names.insert(id, name);
                Element::Other
            }
            "default" => self.edge_key.take().map_or(Element::Other, Element::Default),
            "graph" => {
                self.is_directed = edge_default == "directed";
                Element::Other
            }
            "node" => {
                self.properties = Properties::default();
                Element::Node(id)
            }
            "edge" => {
                self.properties = Properties::default();
                for (name, value) in self.defaults.iter().take(MOST_DEFAULTS) {
                    self.properties.insert(name, excerpt(value));
                }
                self.properties.insert("directed", directed);
                Element::Edge([source, target])
            }
            "data" => Element::Data(self.names.get(&key).map_or(key, |name| excerpt(name))),
            _ => Element::Other,
        };
        self.open.push(element);
    }

    fn close(
        &mut self,
        text: &str,
        line: usize,
        graph: &mut Description,
    ) -> Result<(), Diagnostic> {
        match self.open.pop() {
            Some(Element::Node(id)) => graph.add_node(&id, line, &self.properties)?,
            Some(Element::Edge([source, target])) => {
                graph.add_link(
                    [&source, &target],
                    line,
                    &self.properties.link(self.is_directed)?,
                )?;
            }
            Some(Element::Default(name)) => self.defaults.push((excerpt(&name), text.to_owned())),
            Some(Element::Data(name)) => self.properties.insert(&name, text.to_owned()),
            Some(Element::Other) | None => {}
        }
        Ok(())
    }
}
