//! What a graph's file has said so far, and the names that formats give to a link's properties.

use std::collections::BTreeMap;

use formicary_medium::{Link, LinkChange};
use formicary_types::{Diagnostic, NodeId, Position, SimTime, Span};

use crate::config::{excerpt, fold, parse_quantity};
use crate::input::file_nodes::FileNodes;
use crate::input::geo::check_degrees;
use crate::input::{checked_coordinate, checked_time, number, whole_id};

/// The properties of a node or a link, by their folded names.
#[derive(Clone, Default)]
pub(super) struct Properties(BTreeMap<String, String>);

/// Where a node is, if the file says.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub metres: Option<Position>,
    pub degrees: Option<[f64; 2]>,
}

/// One entry of a file. Each pair is for the way from the source, and for the way back.
#[derive(Default)]
pub(super) struct LinkEntry {
    pub loss: [Option<f64>; 2],
    /// The share of frames that arrive.
    pub quality: [Option<f64>; 2],
    pub delay: [Option<f64>; 2],
    pub seconds: Option<f64>,
    pub is_down: bool,
    pub is_one_way: bool,
}

#[derive(Default)]
pub(super) struct Description {
    pub nodes: FileNodes<Place>,
    /// Between places in `nodes`, each with whether it was given for its own direction.
    pub links: Vec<(LinkChange, bool)>,
}

impl Description {
    pub fn add_node(&mut self, name: &str, line: usize, of: &Properties) -> Result<(), Diagnostic> {
        let get = |names| number(of.text(names)?).ok();
        let coordinate = |names| checked_coordinate(get(names)?).ok();
        let metres = coordinate("x").zip(coordinate("y")).map(|(x, y)| Position::new(x, y));
        let degrees = get("lat latitude").zip(get("lon lng longitude")).map(<[f64; 2]>::from);
        let degrees = degrees.filter(|&place| check_degrees(place).is_ok());
        *self.nodes.entry(whole_id(name), line)? = Place { metres, degrees };
        Ok(())
    }

    /// A link from a node to itself is left out.
    pub fn add_link(
        &mut self,
        ends: [&str; 2],
        line: usize,
        entry: &LinkEntry,
    ) -> Result<(), Diagnostic> {
        let [from, to] = ends.map(|name| self.nodes.place(whole_id(name), line));
        let (from, to) = (NodeId(from? as u32), NodeId(to? as u32));
        let at = match checked_time(entry.seconds.unwrap_or(0.0))? {
            ..0.0 => return Err(Diagnostic::new("the time is negative", "runs start at 0 s")),
            seconds => SimTime::from_secs_f64(seconds),
        };
        let (there, back) = (entry.link(0)?, entry.link(1)?);
        if from != to {
            self.links.push((LinkChange { from, to, at, link: there }, true));
            let back = LinkChange { from: to, to: from, at, link: back };
            self.links.extend((!entry.is_one_way).then_some((back, false)));
        }
        Ok(())
    }
}

impl LinkEntry {
    /// The way back is like the way there, unless the entry says. A link that loses all is none.
    fn link(&self, way: usize) -> Result<Option<Link>, Diagnostic> {
        let loss = |way: usize| self.loss[way].or(self.quality[way].map(|quality| 1.0 - quality));
        let (loss, delay) = (loss(way).or(loss(0)), self.delay[way].or(self.delay[0]));
        let (loss, delay) = (loss.unwrap_or(0.0), delay.unwrap_or(0.0));
        if !(0.0..=1.0).contains(&loss) {
            let help = "give it as a share such as 0.05, or with its unit as 5%";
            return Err(Diagnostic::new("a link's loss or quality is not from 0 to 1", help));
        }
        if !(0.0..1.0).contains(&delay) {
            let message = format!("a link's delay is {delay} s, and must be from 0 to below 1 s");
            return Err(Diagnostic::new(message, "name its unit, as in `delay_ms` or `10 ms`"));
        }
        Ok((!self.is_down && loss < 1.0).then(|| Link { loss, delay: Span::from_secs_f64(delay) }))
    }
}

/// Whether a word says yes, or up.
pub(super) fn is_yes(word: &str) -> Result<bool, Diagnostic> {
    match word.to_lowercase().as_str() {
        "on" | "up" | "true" | "yes" | "1" => Ok(true),
        "off" | "down" | "false" | "no" | "0" => Ok(false),
        _ => {
            let message = format!("`{}` is neither yes nor no", excerpt(word));
            Err(Diagnostic::new(message, "write `true` or `false`, or `up` or `down`"))
        }
    }
}

impl Properties {
    pub fn insert(&mut self, name: &str, value: String) {
        if !value.is_empty() {
            self.0.insert(fold(name), value);
        }
    }

    /// The value of the first of `names` that it has.
    pub fn text(&self, names: &str) -> Option<&str> {
        names.split(' ').find_map(|name| self.0.get(&fold(name))).map(String::as_str)
    }

    /// In the unit `si`. A name may end in one of `units`, each given with its spelling.
    fn quantity(
        &self,
        names: &str,
        si: &str,
        units: &[(&str, &str)],
    ) -> Result<Option<f64>, Diagnostic> {
        for name in names.split(' ') {
            for (ending, unit) in [("", "")].iter().chain(units) {
                let Some(value) = self.text(&format!("{name}{ending}")) else { continue };
                let unit = if number(value).is_ok() { unit } else { &"" };
                return parse_quantity(&format!("{value} {unit}"), si).map(Some).map_err(|error| {
                    let message = format!("the `{name}` `{}` {}", excerpt(value), error.message);
                    Diagnostic::new(message, error.help)
                });
            }
        }
        Ok(None)
    }

    /// What they say of a link.
    pub fn link(&self, is_one_way: bool) -> Result<LinkEntry, Diagnostic> {
        let share = |names| self.quantity(names, "%", &[("pc", "%"), ("percent", "%")]);
        let time = |names| self.quantity(names, "s", &[("s", "s"), ("ms", "ms"), ("us", "us")]);
        // ETX counts the attempts until a frame and its ACK both arrive.
        let of_etx = self.quantity("etx", "", &[])?.map(|etx| 1.0 / etx.max(1.0).sqrt());
        let quality = share("quality pdr source_tq tq neighbor_link_quality nlq")?.or(of_etx);
        Ok(LinkEntry {
            loss: [share("loss")?, share("reverse_loss")?],
            quality: [quality, share("target_tq link_quality lq")?],
            delay: [time("delay latency")?, time("reverse_delay")?],
            seconds: time("time")?,
            is_down: self.text("state").map(is_yes).transpose()? == Some(false),
            is_one_way: self.text("directed").map(is_yes).transpose()?.unwrap_or(is_one_way),
        })
    }
}
