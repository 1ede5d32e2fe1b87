//! What the `OTEL_*` variables ask for (OpenTelemetry, "OTLP Exporter Configuration Options").

use std::env;
use std::time::Duration;

use formicary_types::Diagnostic;
use hyper::header::{HeaderName, HeaderValue};
use hyper::{HeaderMap, Uri};
use percent_encoding::percent_decode_str;

const GRPC_PORT: u16 = 4317;
const HTTP_PORT: u16 = 4318;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A kind of telemetry.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    /// As the path over HTTP has it, and the variables in capitals.
    pub(super) name: &'static str,
    grpc_path: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protocol {
    Grpc,
    HttpProtobuf,
}

/// One way to a collector.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub protocol: Protocol,
    pub url: Uri,
}

/// A variable's name and value.
pub(super) type Setting = (String, String);

/// OpenTelemetry takes an empty variable as unset.
pub(super) fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn named(name: String) -> Option<Setting> {
    variable(&name).map(|value| (name, value))
}

impl Signal {
    /// Spans.
    pub const TRACES: Self = Self {
        name: "traces",
        grpc_path: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
    };
    /// Counters and gauges.
    pub const METRICS: Self = Self {
        name: "metrics",
        grpc_path: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
    };

    fn own_setting(self, key: &str) -> Option<Setting> {
        named(format!("OTEL_EXPORTER_OTLP_{}_{key}", self.name.to_uppercase()))
    }

    /// This signal's own variable, or else the one for all.
    pub(super) fn setting(self, key: &str) -> Option<Setting> {
        self.own_setting(key).or_else(|| named(format!("OTEL_EXPORTER_OTLP_{key}")))
    }

    fn word(self, key: &str) -> Option<Setting> {
        self.setting(key).map(|(name, value)| (name, value.trim().to_lowercase()))
    }

    pub(super) fn is_wanted(self) -> Result<bool, Diagnostic> {
        if variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Ok(false);
        }
        let exporters = named(format!("OTEL_{}_EXPORTER", self.name.to_uppercase()));
        let Some((name, exporters)) = exporters else {
            return Ok(self.setting("ENDPOINT").is_some());
        };
        match exporters.to_lowercase() {
            list if list == "none" => Ok(false),
            list if list.split(',').any(|one| one.trim() == "otlp") => Ok(true),
            list => Err(Diagnostic::new(
                format!("{name} is `{list}`, and Formicary has only `otlp`"),
                "set it to `otlp` or `none`",
            )),
        }
    }

    /// The ways to try, in order. With no protocol named there are two: the specification's
    /// default is HTTP, and version 0.1 spoke gRPC unasked.
    pub(super) fn routes(self) -> Result<Vec<Route>, Diagnostic> {
        match self.word("PROTOCOL") {
            Some((_, word)) if word == "grpc" => Ok(vec![self.route(Protocol::Grpc)?]),
            Some((_, word)) if word == "http/protobuf" => {
                Ok(vec![self.route(Protocol::HttpProtobuf)?])
            }
            Some((name, word)) => Err(Diagnostic::new(
                format!("{name} is `{word}`, which Formicary does not speak"),
                "set it to `http/protobuf` or `grpc`",
            )),
            None => {
                let (http, grpc) =
                    (self.route(Protocol::HttpProtobuf)?, self.route(Protocol::Grpc)?);
                let is_grpc_likely = grpc.url.port_u16() == Some(GRPC_PORT);
                Ok(if is_grpc_likely { vec![grpc, http] } else { vec![http, grpc] })
            }
        }
    }

    fn route(self, protocol: Protocol) -> Result<Route, Diagnostic> {
        let port = if protocol == Protocol::Grpc { GRPC_PORT } else { HTTP_PORT };
        let usual = || (String::new(), format!("http://localhost:{port}"));
        let (name, given) = self.setting("ENDPOINT").unwrap_or_else(usual);
        let is_insecure = self.word("INSECURE").is_some_and(|(_, word)| word == "true");
        let base = match given.trim() {
            url if url.contains("://") => url.to_owned(),
            address => format!("{}://{address}", if is_insecure { "http" } else { "https" }),
        };
        let url = base.parse::<Uri>().ok().and_then(|base| {
            let scheme = base.scheme_str().filter(|it| matches!(*it, "http" | "https"))?;
            let origin = format!("{scheme}://{}", base.authority()?);
            let path = match (protocol, self.own_setting("ENDPOINT")) {
                (Protocol::Grpc, _) => self.grpc_path.to_owned(),
                (_, Some(_)) => base.path_and_query()?.to_string(),
                (_, None) => format!("{}/v1/{}", base.path().trim_end_matches('/'), self.name),
            };
            format!("{origin}{path}").parse().ok()
        });
        let help = "write it as http://HOST:PORT or https://HOST:PORT";
        let invalid = || Diagnostic::new(format!("{name} is an invalid endpoint"), help);
        Ok(Route { protocol, url: url.ok_or_else(invalid)? })
    }

    pub(super) fn is_gzipped(self) -> Result<bool, Diagnostic> {
        match self.word("COMPRESSION") {
            Some((name, word)) if word != "gzip" && word != "none" => Err(Diagnostic::new(
                format!("{name} is `{word}`, which Formicary does not have"),
                "set it to `gzip` or `none`",
            )),
            setting => Ok(setting.is_some_and(|(_, word)| word == "gzip")),
        }
    }

    pub(super) fn timeout(self) -> Duration {
        let millis = self.word("TIMEOUT").and_then(|(_, word)| word.parse().ok());
        millis.map_or(DEFAULT_TIMEOUT, Duration::from_millis)
    }

    /// A pair that is no header is left out. No message shows one, as it may be a secret.
    pub(super) fn headers(self) -> HeaderMap {
        let (name, list) = self.setting("HEADERS").unwrap_or_default();
        let header = |pair: &str| {
            let (key, value) = pair.split_once('=')?;
            let value = Vec::from_iter(percent_decode_str(value.trim()));
            Some((HeaderName::try_from(key.trim()).ok()?, HeaderValue::try_from(value).ok()?))
        };
        let headers =
            Vec::from_iter(list.split(',').filter(|it| !it.trim().is_empty()).map(header));
        if headers.contains(&None) {
            tracing::warn!("a part of {name} is ignored\n  help: write it as KEY=VALUE,KEY=VALUE");
        }
        headers.into_iter().flatten().collect()
    }
}
