//! The protocols that a program knows, by name.

use std::any::TypeId;

use formicary_types::{Manifest, Setup};
use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::host::{Host, HostError, Nodes};
use crate::protocol::Conformance;
use crate::{Bridge, ControlTraffic, Network, ParamError, Params, Protocol, protocols};

/// A set of protocols.
#[derive(Clone, Default)]
pub struct Registry(Vec<Entry>);

impl Registry {
    /// The protocols that come with Formicary.
    pub fn builtin() -> Self {
        Self::default()
            .with::<protocols::Aodv>()
            .with::<protocols::Oracle>()
            .with::<protocols::Termite>()
            .with::<protocols::Maras>()
            .with::<protocols::Greedy>()
            .with::<protocols::UniformAnt>()
            .with::<protocols::ScalableAnt>()
            .with::<protocols::Hsls>()
            .with::<protocols::Par>()
            .with::<protocols::AntHocNet>()
            .with::<protocols::LpAntHocNet>()
            .with::<protocols::Corridor>()
            .with::<protocols::Olsr>()
            .with::<protocols::Dsdv>()
            .with::<protocols::Dsr>()
            .with::<protocols::Gpsr>()
    }

    /// Adds a protocol, in place of any of the same name.
    pub fn with<P: Protocol>(mut self) -> Self {
        self.0.retain(|entry| entry.name != P::NAME);
        self.0.push(Entry::of::<P>());
        self
    }

    /// Adds a protocol that another program hosts, with the shell command that starts that program,
    /// in place of any of the same name.
    #[doc(hidden)]
    pub fn with_external(mut self, name: &str, command: &str) -> Self {
        self.0.retain(|entry| entry.name != name);
        self.0.push(Entry {
            name: name.to_owned().leak(),
            summary: "Hosted by another program, which is given its parameters unchecked",
            command: Some(command.to_owned()),
            schema: || serde_json::json!({ "type": "object" }),
            resolve: |given| Ok(given.clone()),
            host: |setup| Err(HostError::UnknownProtocol(setup.protocol.clone())),
            ..Entry::of::<Bridge>()
        });
        self
    }

    /// This registry with none but the protocol of this name, whose scenarios load faster.
    #[doc(hidden)]
    pub fn only(&self, name: &str) -> Self {
        Self(Vec::from_iter(self.get(name).cloned()))
    }

    /// The names that [`host`](Self::host) takes.
    #[doc(hidden)]
    pub fn hosted(&self) -> impl Iterator<Item = &'static str> {
        let own = self.0.iter().filter(|entry| entry.command.is_none());
        own.map(|entry| entry.name).chain([Bridge::NAME])
    }

    /// The protocols, in the order they were added.
    #[doc(hidden)]
    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// The protocol of this name.
    #[doc(hidden)]
    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.0.iter().find(|entry| entry.name == name)
    }

    /// Creates the nodes that `setup` asks for.
    #[doc(hidden)]
    pub fn host(&self, setup: &Setup) -> Result<(Box<dyn Host>, Manifest), HostError> {
        let unknown = || HostError::UnknownProtocol(setup.protocol.clone());
        let bridge = (setup.protocol == Bridge::NAME).then(Entry::of::<Bridge>);
        let entry = self.get(&setup.protocol).or(bridge.as_ref()).ok_or_else(unknown)?;
        Ok(((entry.host)(setup)?, (entry.manifest)()))
    }
}

type Forecast = (Vec<ControlTraffic>, Vec<ParamError>);

/// A protocol with its types erased.
#[derive(Clone)]
pub struct Entry {
    /// [`Protocol::NAME`].
    pub name: &'static str,
    /// [`Protocol::SUMMARY`].
    pub summary: &'static str,
    /// What starts the program that hosts it, if that is another. Empty if it is not known.
    pub command: Option<String>,
    /// What the controller must know to run it.
    pub manifest: fn() -> Manifest,
    /// The JSON Schema of its parameters, with defaults and no references.
    pub schema: fn() -> Value,
    /// Fills in the defaults of parameters given in SI units, or says what is wrong with them.
    pub resolve: fn(&Value) -> Result<Value, Vec<ParamError>>,
    /// What it would send with these resolved parameters, and its doubts about them.
    pub forecast: fn(&Value, &Network) -> Forecast,
    /// The type that implements it.
    implementation: TypeId,
    pub(crate) kinds: &'static [&'static str],
    pub(crate) conformance: fn() -> Conformance<String>,
    pub(crate) host: fn(&Setup) -> Result<Box<dyn Host>, HostError>,
}

impl Entry {
    /// Whether it comes with Formicary, and is not a user's protocol of such a name.
    pub fn is_builtin(&self) -> bool {
        let builtin = Registry::builtin();
        builtin.get(self.name).is_some_and(|entry| entry.implementation == self.implementation)
    }

    pub(crate) fn of<P: Protocol>() -> Self {
        Self {
            name: P::NAME,
            summary: P::SUMMARY,
            command: None,
            implementation: TypeId::of::<P>(),
            kinds: P::KINDS,
            conformance: || P::conformance().erased(),
            manifest: || Manifest {
                kinds: P::KINDS.iter().map(|&kind| kind.to_owned()).collect(),
                needs: P::NEEDS,
                port: P::PORT,
            },
            schema: || {
                let settings = SchemaSettings::default().with(|s| s.inline_subschemas = true);
                settings.into_generator().into_root_schema_for::<P::Params>().to_value()
            },
            resolve: |given| {
                serde_json::to_value(parse::<P::Params>(given)?).map_err(whole_table_error)
            },
            forecast: |given, network| {
                let forecast = |it: P::Params| (it.control_traffic(network), it.doubts(network));
                parse(given).map(forecast).unwrap_or_default()
            },
            host: |setup| {
                let params = |text: &str| {
                    serde_json::from_str(text)
                        .map_err(whole_table_error)
                        .and_then(|given| parse(&given))
                        .map_err(|mistakes| HostError::Params(mistakes[0].to_string()))
                };
                Ok(Box::new(Nodes::<P>::new(setup, params)?))
            },
        }
    }
}

fn parse<T: Params>(given: &Value) -> Result<T, Vec<ParamError>> {
    let params = T::deserialize(given).map_err(whole_table_error)?;
    let mistakes = params.mistakes();
    if mistakes.is_empty() { Ok(params) } else { Err(mistakes) }
}

fn whole_table_error(error: serde_json::Error) -> Vec<ParamError> {
    vec![ParamError::new("", error.to_string(), "`formicary protocols` lists the parameters")]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_external_protocol_replaces_the_built_in_one_of_its_name() {
        let registry = Registry::builtin().with_external("olsr", "./mine");
        assert_eq!(registry.entries().len(), Registry::builtin().entries().len());
        assert_eq!(
            ["olsr", "dsr"].map(|name| registry.get(name).unwrap().is_builtin()),
            [false, true]
        );
        assert!(registry.hosted().all(|name| name != "olsr"));
    }
}
