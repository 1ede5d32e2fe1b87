//! Who may ask. Every request passes here, whatever its path.
//!
//! Any site that the user visits can send requests to this machine. It cannot forge `Origin`, and
//! if it points its own name at this address (DNS rebinding), that name shows in `Host`.

use std::net::IpAddr;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use formicary_transport::token::Token;
use subtle::ConstantTimeEq;

#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    ForeignHost,
    ForeignOrigin,
    Key,
}

pub struct Guard {
    /// What every request must carry.
    pub key: Option<Token>,
    /// Host names beside `localhost`.
    pub names: Vec<String>,
    /// Otherwise a request may name any address, as it cannot be known how the server is reached.
    pub is_loopback: bool,
}

impl Guard {
    pub fn check(&self, request: &Parts) -> Result<(), Refusal> {
        let host = match request.headers.get(HOST) {
            Some(host) => Authority::try_from(host.as_bytes()).ok(),
            // HTTP/2 has it here.
            None => request.uri.authority().cloned(),
        };
        let host = host.filter(|host| self.is_ours(host)).ok_or(Refusal::ForeignHost)?;
        // A proxy in front may have added TLS.
        let origins = ["http", "https"].map(|scheme| format!("{scheme}://{host}"));
        let mut given = request.headers.get_all(ORIGIN).iter();
        if given.any(|origin| origins.iter().all(|own| origin != own.as_str())) {
            return Err(Refusal::ForeignOrigin);
        }
        let Some(key) = &self.key else { return Ok(()) };
        let in_header = request.headers.get(AUTHORIZATION).map(|value| value.as_bytes().to_vec());
        let in_url = || {
            let mut pairs = request.uri.query()?.split('&');
            Some(format!("Bearer {}", pairs.find_map(|pair| pair.strip_prefix("key="))?).into())
        };
        let given = in_header.or_else(in_url).unwrap_or_default();
        if given.ct_eq(key.header().as_bytes()).into() { Ok(()) } else { Err(Refusal::Key) }
    }

    fn is_ours(&self, host: &Authority) -> bool {
        let name = host.host();
        let mut names = self.names.iter().map(String::as_str).chain(["localhost"]);
        let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
        names.any(|known| known.eq_ignore_ascii_case(name))
            || address.is_ok_and(|address| address.is_loopback() || !self.is_loopback)
    }
}

#[cfg(test)]
mod tests {
    use axum::http::Request;

    use super::*;

    fn check(is_loopback: bool, uri: &str, headers: &[(&str, &str)]) -> Result<(), Refusal> {
        let guard = Guard { key: Token::new("k3y"), names: vec!["Lab".into()], is_loopback };
        let request = Request::builder().uri(uri);
        let request = headers.iter().fold(request, |request, &(k, v)| request.header(k, v));
        guard.check(&request.body(()).unwrap().into_parts().0)
    }

    #[test]
    fn only_names_that_no_stranger_controls_are_hosts() {
        let at = |is_loopback, host| check(is_loopback, "/?key=k3y", &[("host", host)]);
        for host in ["localhost:1", "LOCALHOST", "127.0.0.1:7461", "[::1]:80", "lab:9"] {
            assert_eq!(at(true, host), Ok(()), "{host}");
        }
        for host in ["", "a.example", "localhost.a.example", "127.0.0.1.a.example", "lab.example"] {
            assert_eq!(at(false, host), Err(Refusal::ForeignHost), "{host}");
        }
        assert_eq!(at(true, "192.0.2.1:7461"), Err(Refusal::ForeignHost));
        assert_eq!(at(false, "192.0.2.1:7461"), Ok(()));
        assert_eq!(check(true, "/?key=k3y", &[]), Err(Refusal::ForeignHost));
        assert_eq!(check(true, "https://localhost:1/?key=k3y", &[]), Ok(()));
    }

    #[test]
    fn another_port_of_this_machine_is_a_foreign_origin() {
        let from = |origin| check(true, "/?key=k3y", &[("host", "lab:1"), ("origin", origin)]);
        assert_eq!(from("http://lab:1"), Ok(()));
        for origin in ["http://lab:2", "http://lab", "http://lab:1.a.example", "null", ""] {
            assert_eq!(from(origin), Err(Refusal::ForeignOrigin), "{origin}");
        }
    }

    #[test]
    fn the_key_must_be_whole() {
        let with = |key| check(true, "/", &[("host", "lab"), ("authorization", key)]);
        assert_eq!(with("Bearer k3y"), Ok(()));
        assert_eq!(with("Bearer k3"), Err(Refusal::Key));
        for uri in ["/", "/?key=", "/?key=k3y0", "/?monkey=k3y"] {
            assert_eq!(check(true, uri, &[("host", "lab")]), Err(Refusal::Key), "{uri}");
        }
    }
}
