//! Walking through an XML file, with the line of each element.

use std::borrow::Cow;
use std::fmt::Display;

use formicary_types::Diagnostic;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::findings::Findings;
use crate::config::excerpt;

/// What a reader is told of. An empty element opens and closes like any other.
pub(super) enum Part<'a> {
    /// An element, with its name less any prefix, and how many are open around it.
    Open(&'a str, usize, &'a BytesStart<'a>),
    /// The end of an element, with the text since the tag before.
    Close(&'a str),
    Comment(&'a str),
}

/// Hands each part of `text` to `take` with its line, up to the first error.
pub(super) fn read(
    text: &str,
    findings: &mut Findings,
    mut take: impl FnMut(Part, usize) -> Result<(), Diagnostic>,
) {
    let mut reader = Reader::from_str(text);
    let (mut line, mut counted, mut depth, mut content_start) = (1, 0, 0, 0);
    loop {
        let position = text.len().min(reader.buffer_position() as usize);
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let taken = match reader.read_event() {
            Ok(Event::Eof) if depth == 0 => return,
            Ok(Event::Eof) => Err(malformed("the file ends before its last tag is closed")),
            Ok(Event::Start(element)) => {
                (depth, content_start) = (depth + 1, reader.buffer_position() as usize);
                take(Part::Open(local(element.name().0), depth - 1, &element), line)
            }
            Ok(Event::Empty(element)) => {
                let name = local(element.name().0);
                take(Part::Open(name, depth, &element), line)
                    .and_then(|()| take(Part::Close(""), line))
            }
            Ok(Event::End(_)) => {
                let content = text.get(content_start..position).unwrap_or_default();
                (depth, content_start) = (depth.max(1) - 1, reader.buffer_position() as usize);
                take(Part::Close(&plain(content.trim())), line)
            }
            Ok(Event::Comment(comment)) => take(Part::Comment(&comment), line),
            Ok(_) => Ok(()),
            Err(cause) => Err(malformed(cause)),
        };
        if let Err(problem) = taken {
            return findings.refuse(line, problem);
        }
    }
}

/// The name of the outermost element.
pub(super) fn root(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(root) | Event::Empty(root) => {
                return Some(local(root.name().0).to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

fn plain(content: &str) -> Cow<'_, str> {
    match content.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>")) {
        Some(literal) => literal.trim().into(),
        None => unescape(content).unwrap_or(content.into()),
    }
}

pub(super) fn attributes<'e, const N: usize>(
    element: &'e BytesStart,
    keys: [&str; N],
) -> Result<[Option<Cow<'e, str>>; N], Diagnostic> {
    let mut values = [const { None }; N];
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(malformed)?;
        if let Some(place) = keys.iter().position(|&key| key == attribute.key.0) {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            values[place] = Some(value.map_err(malformed)?);
        }
    }
    Ok(values)
}

pub(super) fn malformed(cause: impl Display) -> Diagnostic {
    let message = format!("the XML is malformed: {}", excerpt(&cause.to_string()));
    Diagnostic::new(message, "let the program that writes it finish, and copy the whole file")
}
