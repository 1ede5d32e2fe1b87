//! The variables of ns-2's TCP agents and FTP applications.

use formicary_types::Diagnostic;

use crate::config::excerpt;
use crate::input::tcl::Rejection;
use crate::traffic::{MAX_TRANSFER, MAX_WINDOW, SEGMENT_SIZES};

/// What a file says of a TCP flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TcpRow {
    /// The most segments that may be unacknowledged.
    pub window: u32,
    /// The bytes to send, if the file limits them.
    pub transfer: Option<u64>,
}

/// Those of an agent, or of the application on it.
#[derive(Clone, Copy)]
pub(super) struct TcpVariables {
    pub size: u32,
    window: u32,
    amount: Option<Amount>,
}

#[derive(Clone, Copy)]
enum Amount {
    Segments(u64),
    Bytes(u64),
}

impl TcpVariables {
    /// Those of ns-2.35.
    pub const DEFAULTS: Self = Self { size: 1000, window: 20, amount: None };

    /// Takes `set KEY VALUE`, `produce VALUE` or `send VALUE`. A bad value only skips its line,
    /// since a file whose TCP flows are left out must still load.
    pub fn set(&mut self, key: &str, value: &[&str]) -> Result<(), Rejection> {
        let whole = |least: u64, most: u64| {
            let text = value.join(" ");
            let fits = |n: &f64| n.fract() == 0.0 && (least as f64..=most as f64).contains(n);
            text.parse().ok().filter(fits).map(|n| n as u64).ok_or_else(|| {
                let text = excerpt(&text);
                Rejection::Skipped(format!(
                    "`{key}` is `{text}`, and not a whole number from {least} to {most}"
                ))
            })
        };
        let [smallest, largest] = [*SEGMENT_SIZES.start(), *SEGMENT_SIZES.end()].map(u64::from);
        match key {
            "packetSize_" => self.size = whole(smallest, largest)? as u32,
            "window_" => self.window = whole(1, MAX_WINDOW.into())? as u32,
            "maxpkts_" | "produce" => self.amount = Some(Amount::Segments(whole(1, MAX_TRANSFER)?)),
            "send" => self.amount = Some(Amount::Bytes(whole(1, MAX_TRANSFER)?)),
            "type_" | "class_" | "fid_" => {}
            _ => return Err(Rejection::Skipped(format!("our TCP has no `{}`", excerpt(key)))),
        }
        Ok(())
    }

    /// The flow of `application` over this agent.
    pub fn row(self, application: Self) -> TcpRow {
        let transfer = application.amount.map(|amount| match amount {
            Amount::Segments(segments) => segments * u64::from(self.size),
            Amount::Bytes(bytes) => bytes,
        });
        TcpRow { window: self.window, transfer }
    }
}

/// The warning about an application that cannot be played over TCP.
pub(super) fn left_out(reason: &str) -> Diagnostic {
    let help = "attach an `Application/FTP` to an `Agent/TCP`, attach that and a sink to nodes, \
                and connect them";
    Diagnostic::new(format!("{reason}, so this flow is left out"), help)
}
