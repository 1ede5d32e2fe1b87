//! Numbers as people read them.

use indicatif::HumanCount;

/// A time in the unit that suits it.
pub fn seconds(value: f64) -> String {
    match value {
        ..1e-3 => format!("{} µs", significant(value * 1e6)),
        ..1.0 => format!("{} ms", significant(value * 1e3)),
        _ => format!("{} s", significant(value)),
    }
}

/// Bits a second in the unit that suits them.
pub fn bit_rate(value: f64) -> String {
    match value {
        ..1e3 => format!("{} bit/s", significant(value)),
        ..1e6 => format!("{} kbit/s", significant(value / 1e3)),
        _ => format!("{} Mbit/s", significant(value / 1e6)),
    }
}

/// A share, rounded down so that 100.0% means all.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", (share * 1e3 + 1e-9).floor() / 10.0)
}

/// About three significant digits, without an exponent.
pub fn significant(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 => 0,
        size => (2.0 - libm::log10(size).floor()).clamp(0.0, 9.0) as usize,
    };
    format!("{value:.decimals$}")
}

/// A whole or large number with its thousands marked, or else three significant digits.
pub fn figure(value: f64) -> String {
    let is_count = value >= 1e3 || (value >= 0.0 && value.fract() == 0.0);
    if is_count { HumanCount(value.round() as u64).to_string() } else { significant(value) }
}
