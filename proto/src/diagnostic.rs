//! Diagnostics as messages, and as the details of a failed call.

use formicary_types::{Diagnostic, Place};
use prost::Message;
use tonic::{Code, Status};

use crate::v1;

const TYPE_URL: &str = "type.googleapis.com/formicary.v1.Diagnostic";
/// The most of any one text that travels. In a header, each byte may be escaped to three.
const TEXT_BYTES: usize = 2000;
const MOST_CAUSES: usize = 8;
/// A status travels in headers, of which gRPC's C core is sure to accept only 8 KiB in all.
const HEADER_BYTES: usize = 7000;

/// `google.rpc.Status`, which is what gRPC's libraries expect a status's details to be.
#[derive(Message)]
struct Details {
    #[prost(int32, tag = "1")]
    code: i32,
    #[prost(string, tag = "2")]
    message: String,
    #[prost(message, repeated, tag = "3")]
    details: Vec<Any>,
}

/// `google.protobuf.Any`.
#[derive(Message)]
struct Any {
    #[prost(string, tag = "1")]
    type_url: String,
    #[prost(bytes, tag = "2")]
    value: Vec<u8>,
}

/// As much of `text` as a field of an error may hold.
pub fn abridged(text: &str) -> String {
    text[..text.floor_char_boundary(TEXT_BYTES)].to_owned()
}

/// A peer's text must not be able to steer the terminal that shows it.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

impl From<&Diagnostic> for v1::Diagnostic {
    fn from(diagnostic: &Diagnostic) -> Self {
        Self {
            origin: abridged(diagnostic.origin().unwrap_or_default()),
            line: diagnostic.line().unwrap_or_default() as u64,
            key: abridged(&diagnostic.key),
            message: abridged(&diagnostic.message),
            causes: diagnostic.causes().iter().take(MOST_CAUSES).map(|c| abridged(c)).collect(),
            help: abridged(&diagnostic.help),
        }
    }
}

impl From<&v1::Diagnostic> for Diagnostic {
    fn from(sent: &v1::Diagnostic) -> Self {
        let line = usize::try_from(sent.line).ok().filter(|&line| line > 0);
        let key = printable(&sent.key);
        let mut head = Self::for_key(&key, printable(&sent.message), printable(&sent.help));
        head.place =
            (!sent.origin.is_empty()).then(|| Place { origin: printable(&sent.origin), line });
        let causes = sent.causes.iter().take(MOST_CAUSES).map(|text| Self::plain(printable(text)));
        match causes.rev().reduce(|inner, outer| outer.caused_by(inner)) {
            Some(source) => head.caused_by(source),
            None => head,
        }
    }
}

/// A status with `diagnostics` as text and as data. A list too long for a header is cut short, and
/// says so. If even its first is too long, that goes as text alone.
pub fn status_with(code: Code, diagnostics: &[Diagnostic]) -> Status {
    let leading = |count: usize| {
        let more = diagnostics.len() - count;
        let rest = Diagnostic::new(format!("and {more} more"), "fix those above to see the rest");
        detailed(code, diagnostics[..count].iter().chain((more > 0).then_some(&rest)))
    };
    let fitting = (1..=diagnostics.len()).map(leading).take_while(fits_in_headers).last();
    fitting.unwrap_or_else(|| {
        Status::new(
            code,
            abridged(&diagnostics.first().map(Diagnostic::to_string).unwrap_or_default()),
        )
    })
}

/// The diagnostics in the details of `status`. There are none if its sender gave only text.
pub fn diagnostics_in(status: &Status) -> Vec<Diagnostic> {
    let details = Details::decode(status.details()).unwrap_or_default().details;
    let ours = details.iter().filter(|any| any.type_url == TYPE_URL);
    ours.filter_map(|any| Some((&v1::Diagnostic::decode(&*any.value).ok()?).into())).collect()
}

fn detailed<'a>(code: Code, diagnostics: impl Iterator<Item = &'a Diagnostic>) -> Status {
    let (texts, details): (Vec<_>, _) = diagnostics
        .map(|diagnostic| {
            let value = v1::Diagnostic::from(diagnostic).encode_to_vec();
            (diagnostic.to_string(), Any { type_url: TYPE_URL.to_owned(), value })
        })
        .unzip();
    let details = Details { code: code.into(), message: texts.join("\nerror: "), details };
    Status::with_details(code, &details.message, details.encode_to_vec().into())
}

fn fits_in_headers(status: &Status) -> bool {
    let mut headers = Default::default();
    status.add_header(&mut headers).is_ok()
        && headers.values().map(|value| value.len()).sum::<usize>() <= HEADER_BYTES
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the caller gets, and the bytes of the headers that took it there.
    fn send(diagnostics: &[Diagnostic]) -> (Status, usize) {
        let response = status_with(Code::InvalidArgument, diagnostics).into_http::<()>();
        // HTTP/2 counts 32 bytes more for each header (RFC 9113, section 6.5.2).
        let sizes = response.headers().iter().map(|(k, v)| k.as_str().len() + v.len() + 32);
        (Status::from_header_map(response.headers()).unwrap(), sizes.sum())
    }

    #[test]
    fn every_part_arrives_as_data_and_as_text() {
        let cause = Diagnostic::plain("cannot open it").caused_by("denied");
        let sent = [
            Diagnostic::for_key("traffic.file", "no flows", "fix it").caused_by(cause).at("s", 3),
            Diagnostic::plain("a name with\n  help: in it").within("--set"),
        ];
        let (status, _) = send(&sent);
        assert_eq!(diagnostics_in(&status), sent);
        assert_eq!(
            status.message(),
            "s:3: no flows: cannot open it: denied\n  help: fix it\n\
             error: --set: a name with\n  help: in it"
        );
    }

    #[test]
    fn the_details_are_a_google_rpc_status() {
        let (status, _) = send(&[Diagnostic::plain("no")]);
        let bytes =
            [b"\x08\x03\x12\x02no\x1a\x33\x0a\x2b", TYPE_URL.as_bytes(), b"\x12\x04\x22\x02no"];
        assert_eq!(status.details(), bytes.concat());
    }

    #[test]
    fn a_long_list_is_cut_to_fit_a_header_and_counts_the_rest() {
        let sent = vec![Diagnostic::new("ü".repeat(40), "fix it"); 500];
        let (status, bytes) = send(&sent);
        let mut got = diagnostics_in(&status);
        let last = got.pop().unwrap();
        assert!(bytes <= 8192 && got.len() > 5 && got == sent[..got.len()], "{bytes} {got:?}");
        assert_eq!(last.message, format!("and {} more", 500 - got.len()));
    }

    #[test]
    fn one_that_fits_no_header_goes_as_text() {
        let (status, bytes) = send(&[Diagnostic::plain("€".repeat(9000))]);
        assert!(bytes <= 8192 && status.message().starts_with("€€") && status.details().is_empty());
    }

    #[test]
    fn details_of_another_kind_are_passed_over() {
        let details = vec![Any { type_url: "a/b".into(), value: b"\x22\x02no".to_vec() }];
        let foreign = Details { details, ..Default::default() }.encode_to_vec();
        for details in [Vec::new(), vec![0xff; 3], foreign] {
            assert_eq!(
                diagnostics_in(&Status::with_details(Code::NotFound, "", details.into())),
                []
            );
        }
    }

    #[test]
    fn a_peer_sends_no_escape_codes_and_no_endless_chain() {
        let causes = (0..100_000).map(|n| n.to_string()).collect();
        let got = Diagnostic::from(&v1::Diagnostic {
            message: "\x1b[2J".into(),
            causes,
            ..Default::default()
        });
        assert_eq!(got.to_string(), " [2J: 0: 1: 2: 3: 4: 5: 6: 7");
    }
}
