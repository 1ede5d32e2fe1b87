//! Whom an `https://` collector must be known to, and how this program proves who it is.

use std::path::Path;
use std::sync::Arc;

use formicary_types::{BoxError, Diagnostic};
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::settings::{Setting, Signal, variable};

/// Where Debian, Fedora, openSUSE, and Alpine and macOS keep the authorities that they trust.
const SYSTEM_BUNDLES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];

pub(super) fn config(signal: Signal) -> Result<ClientConfig, Diagnostic> {
    let of_system = || {
        let bundle = SYSTEM_BUNDLES.into_iter().find(|path| Path::new(path).exists());
        let path = variable("SSL_CERT_FILE").or(bundle.map(str::to_owned))?;
        Some(("the system's certificates".to_owned(), path))
    };
    let authorities = signal.setting("CERTIFICATE").or_else(of_system).ok_or_else(|| {
        Diagnostic::new(
            "there is no certificate to verify the https:// collector with",
            "name a PEM file in OTEL_EXPORTER_OTLP_CERTIFICATE",
        )
    })?;
    let mut roots = RootCertStore::empty();
    if roots.add_parsable_certificates(certificates(&authorities)?).0 == 0 {
        return Err(unusable(&authorities, "it holds no certificate"));
    }
    #[allow(deprecated, reason = "ring is what tonic's TLS has built already")]
    let provider = Arc::new(ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder.map_err(Diagnostic::from_error)?.with_root_certificates(roots);
    let Some((chain, key)) = signal.setting("CLIENT_CERTIFICATE").zip(signal.setting("CLIENT_KEY"))
    else {
        return Ok(builder.with_no_client_auth());
    };
    let secret = PrivateKeyDer::from_pem_file(&key.1).map_err(|cause| unusable(&key, cause))?;
    builder.with_client_auth_cert(certificates(&chain)?, secret).map_err(|it| unusable(&key, it))
}

fn certificates(file: &Setting) -> Result<Vec<CertificateDer<'static>>, Diagnostic> {
    let read = CertificateDer::pem_file_iter(&file.1).and_then(Iterator::collect);
    read.map_err(|cause| unusable(file, cause))
}

fn unusable((name, path): &Setting, cause: impl Into<BoxError>) -> Diagnostic {
    Diagnostic::new(format!("cannot use {path} for {name}"), "name a PEM file").caused_by(cause)
}
