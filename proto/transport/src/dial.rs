//! Reaching a controller, as its agents and its users both do.

use std::error::Error;
use std::path::PathBuf;
use std::pin::Pin;
use std::time::Duration;

use formicary_proto::{PART_BYTES, WINDOW_BYTES};
use formicary_types::{BoxError, Diagnostic};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Uri};
use tonic::{Request, Status};

use crate::token::{Token, TokenError};

/// Where `formicary serve` listens unless it is told otherwise.
pub const DEFAULT_URL: &str = "http://127.0.0.1:7460";

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A controller that leaves a ping unanswered for this long is taken to be cut off.
const PING_TIMEOUT: Duration = Duration::from_secs(10);

/// A connection whose every call carries the token.
pub type Connection = InterceptedService<Channel, Bearer>;

/// How the two ends of a connection come to trust each other.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Credentials {
    /// Read the controller's token from this file, and not from FORMICARY_TOKEN
    #[arg(long, value_name = "FILE", env = "FORMICARY_TOKEN_FILE")]
    pub token_file: Option<PathBuf>,

    /// The certificate (PEM) that authenticates an https:// controller
    #[arg(long, value_name = "FILE", env = "FORMICARY_CA_FILE")]
    pub ca_file: Option<PathBuf>,
}

/// Why a controller was not reached.
#[derive(Debug, thiserror::Error)]
pub enum DialError {
    /// The settings are wrong, and trying again cannot help.
    #[error(transparent)]
    Settings(Diagnostic),
    /// There is no token where one should be.
    #[error(transparent)]
    Token(#[from] TokenError),
    /// Nothing answered, or the handshake failed.
    #[error("cannot reach the controller at {url}: {cause}")]
    Unreachable {
        /// Where it was sought.
        url: String,
        /// What the system said.
        cause: String,
    },
}

/// The way to one controller.
#[derive(Clone, Debug)]
pub struct Dialer {
    url: String,
    endpoint: Endpoint,
    token_file: Option<PathBuf>,
}

impl Dialer {
    /// Checks `url`, which may leave out `http://`, and reads the certificate.
    pub fn new(url: &str, credentials: &Credentials) -> Result<Self, DialError> {
        let url = if url.contains("://") { url.to_owned() } else { format!("http://{url}") };
        let uri = url.parse::<Uri>().ok().filter(|uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
        });
        let uri = uri.ok_or_else(|| {
            DialError::Settings(Diagnostic::new(
                format!("`{url}` is not a controller's URL"),
                "write it as http://HOST:PORT or https://HOST:PORT",
            ))
        })?;
        let secure = uri.scheme_str() == Some("https");
        let mut endpoint = Endpoint::from(uri)
            .connect_timeout(CONNECT_TIMEOUT)
            .tcp_nodelay(true)
            .max_frame_size(PART_BYTES as u32)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES);
        if secure {
            endpoint = trusting(endpoint, credentials)?;
        }
        Ok(Self { url, endpoint, token_file: credentials.token_file.clone() })
    }

    /// Makes connections notice a controller that is cut off or frozen.
    pub fn with_pings(mut self) -> Self {
        self.endpoint = (self.endpoint)
            .http2_keep_alive_interval(PING_TIMEOUT / 2)
            .keep_alive_timeout(PING_TIMEOUT);
        self
    }

    /// The controller's URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The token as it is now.
    pub fn token(&self) -> Result<Option<Token>, TokenError> {
        Token::find(self.token_file.as_deref())
    }

    /// Connects, with the token as it is now.
    ///
    /// Boxed, or else each crate that awaits it would compile the whole HTTP/2 client again.
    pub fn connect(
        &self,
    ) -> Pin<Box<dyn Future<Output = Result<Connection, DialError>> + Send + '_>> {
        Box::pin(self.dial())
    }

    async fn dial(&self) -> Result<Connection, DialError> {
        let token = self.token()?;
        let unreachable =
            |error| DialError::Unreachable { url: self.url.clone(), cause: root_cause(&error) };
        let channel = self.endpoint.connect().await.map_err(unreachable)?;
        Ok(InterceptedService::new(channel, Bearer(token)))
    }
}

fn trusting(endpoint: Endpoint, credentials: &Credentials) -> Result<Endpoint, DialError> {
    let help = "give --ca-file the controller's certificate, or that of its issuer, in PEM";
    let path = (credentials.ca_file.as_ref()).ok_or_else(|| {
        DialError::Settings(Diagnostic::new(
            "there is no certificate to verify the https:// controller with",
            help,
        ))
    })?;
    let unusable = |cause: BoxError| {
        let message = format!("cannot use {}", path.display());
        DialError::Settings(Diagnostic::new(message, help).caused_by(cause))
    };
    let pem = std::fs::read(path).map_err(|error| unusable(error.into()))?;
    let tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem));
    endpoint
        .tls_config(tls.timeout(CONNECT_TIMEOUT))
        .map_err(|error| unusable(root_cause(&error).into()))
}

/// The innermost of a chain of errors. The outer ones say little more than "transport error".
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |&error| error.source()).last();
    let innermost = innermost.unwrap_or(error);
    match innermost.downcast_ref::<Status>() {
        Some(status) => status.message().to_owned(),
        None => innermost.to_string(),
    }
}

/// Puts the token on each call.
#[derive(Clone, Debug)]
pub struct Bearer(pub Option<Token>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            request.metadata_mut().insert("authorization", token.header().clone());
        }
        Ok(request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_checked_before_anything_is_dialled() {
        let dialer = |url| Dialer::new(url, &Credentials::default());
        assert_eq!(dialer("localhost:7460").unwrap().url(), "http://localhost:7460");
        for url in ["", "ftp://localhost", "http://a b", "http://:1", "https://localhost:7460"] {
            assert!(matches!(dialer(url), Err(DialError::Settings(_))), "{url}");
        }
    }
}
