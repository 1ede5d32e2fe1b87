//! Quantities as people type them: `2 Mbps`, `1.5km`, `72 km/h`, `1h 30min`.

use std::f64::consts::PI;

use formicary_types::Diagnostic;

use super::names::one_of;
use super::number::Decimal;

/// How a unit turns into the SI unit.
#[derive(Clone, Copy)]
enum Conversion {
    /// Times ten to this power.
    Ten(i32),
    /// Times the first and over the second.
    Ratio(f64, f64),
    /// Decibels above ten to this power.
    Decibels(i32),
    /// People mean different things by it, which these units say plainly.
    Ambiguous(&'static [&'static str]),
}
use Conversion::{Ambiguous, Decibels, Ratio, Ten};

/// A kind of quantity. Each unit has its spellings, the usual one first. A spelling is matched
/// exactly if it can be, and otherwise in any letter case against the earliest unit.
struct Dimension {
    si: &'static str,
    noun: &'static str,
    units: &'static [(&'static str, Conversion)],
}

const DIMENSIONS: &[Dimension] = &[
    Dimension {
        si: "s",
        noun: "a time",
        units: &[
            ("ns nsec nanosecond nanoseconds", Ten(-9)),
            ("us µs μs usec microsecond microseconds", Ten(-6)),
            ("ms msec millisecond milliseconds", Ten(-3)),
            ("s sec secs second seconds", Ten(0)),
            ("min mins minute minutes", Ratio(60.0, 1.0)),
            ("h hr hrs hour hours", Ratio(3600.0, 1.0)),
            ("d day days", Ratio(86_400.0, 1.0)),
            ("m", Ambiguous(&["min", "ms"])),
        ],
    },
    Dimension {
        si: "m",
        noun: "a length",
        units: &[
            ("mm", Ten(-3)),
            ("cm", Ten(-2)),
            ("m meter meters metre metres", Ten(0)),
            ("km kilometer kilometers kilometre kilometres", Ten(3)),
            ("ft foot feet", Ratio(3048.0, 10_000.0)),
            ("mi mile miles", Ratio(1_609_344.0, 1000.0)),
        ],
    },
    Dimension {
        si: "m/s",
        noun: "a speed",
        units: &[
            ("m/s mps m/sec meters/second metres/second", Ten(0)),
            ("km/h kmh kph kmph km/hr km/hour", Ratio(1000.0, 3600.0)),
            ("km/s", Ten(3)),
            ("mph mi/h miles/hour", Ratio(44_704.0, 100_000.0)),
            ("kn kt knot knots", Ratio(1852.0, 3600.0)),
            ("m/h", Ambiguous(&["mph", "km/h"])),
        ],
    },
    Dimension {
        si: "bit/s",
        noun: "a bit rate",
        units: &[
            ("Bps B/S", Ambiguous(&["bit/s", "B/s"])),
            ("KBps kBps kb KB/S kB/S", Ambiguous(&["kbit/s", "kB/s"])),
            ("MBps Mb MB/S", Ambiguous(&["Mbit/s", "MB/s"])),
            ("GBps Gb GB/S", Ambiguous(&["Gbit/s", "GB/s"])),
            ("bit/s bps b/s bits/s bit/sec bits/sec", Ten(0)),
            ("kbit/s kbps Kbps kb/s Kb/s kbit kbits/s kbit/sec k", Ten(3)),
            ("Mbit/s Mbps mbps Mb/s mb/s Mbit Mbits/s Mbit/sec M", Ten(6)),
            ("Gbit/s Gbps gbps Gb/s gb/s Gbit Gbits/s Gbit/sec G", Ten(9)),
            ("B/s byte/s bytes/s", Ratio(8.0, 1.0)),
            ("kB/s KB/s kbyte/s", Ratio(8e3, 1.0)),
            ("MB/s Mbyte/s", Ratio(8e6, 1.0)),
            ("GB/s Gbyte/s", Ratio(8e9, 1.0)),
        ],
    },
    Dimension {
        si: "B",
        noun: "a size",
        units: &[
            ("b", Ambiguous(&["B", "bit"])),
            ("KB k", Ambiguous(&["kB", "KiB", "kbit"])),
            ("Mb", Ambiguous(&["MB", "MiB", "Mbit"])),
            ("B byte bytes octet octets", Ten(0)),
            ("kB kbyte kbytes", Ten(3)),
            ("KiB", Ratio(1024.0, 1.0)),
            ("MB", Ten(6)),
            ("MiB", Ratio(1_048_576.0, 1.0)),
            ("bit bits", Ratio(1.0, 8.0)),
            ("kbit kbits", Ratio(1e3, 8.0)),
            ("Mbit Mbits", Ratio(1e6, 8.0)),
        ],
    },
    Dimension {
        si: "1/s",
        noun: "a rate",
        units: &[
            ("/s 1/s /sec /second Hz pps pkt/s pkts/s packet/s packets/s packets/sec", Ten(0)),
            ("/min 1/min /minute packets/min", Ratio(1.0, 60.0)),
            ("/h 1/h /hour packets/h", Ratio(1.0, 3600.0)),
            ("kHz kpps", Ten(3)),
        ],
    },
    Dimension {
        si: "W",
        noun: "a power",
        units: &[
            ("W watt watts", Ten(0)),
            ("mW milliwatt milliwatts", Ten(-3)),
            ("uW µW μW", Ten(-6)),
            ("nW", Ten(-9)),
            ("dBm", Decibels(-3)),
            ("dBW", Decibels(0)),
            ("MW", Ambiguous(&["mW", "W"])),
            ("dB", Ambiguous(&["dBm", "dBW"])),
        ],
    },
    Dimension {
        si: "J",
        noun: "an energy",
        units: &[
            ("J joule joules", Ten(0)),
            ("mJ", Ten(-3)),
            ("uJ µJ μJ", Ten(-6)),
            ("kJ", Ten(3)),
            ("MJ", Ten(6)),
            ("Wh", Ratio(3600.0, 1.0)),
            ("mWh", Ratio(3600.0, 1000.0)),
        ],
    },
    Dimension { si: "dB", noun: "a ratio in decibels", units: &[("dB decibel decibels", Ten(0))] },
    Dimension {
        si: "Hz",
        noun: "a frequency",
        units: &[("Hz", Ten(0)), ("kHz", Ten(3)), ("MHz", Ten(6)), ("GHz", Ten(9))],
    },
    Dimension {
        si: "rad",
        noun: "an angle",
        units: &[("rad radian radians", Ten(0)), ("deg ° degree degrees", Ratio(PI, 180.0))],
    },
    Dimension { si: "dBm", noun: "a power", units: &[("dBm", Ten(0))] },
    Dimension { si: "deg", noun: "an angle", units: &[("deg ° degree degrees", Ten(0))] },
    Dimension { si: "%", noun: "a share", units: &[("% percent", Ten(-2))] },
];

impl Dimension {
    fn of(si: &str) -> Option<&'static Self> {
        DIMENSIONS.iter().find(|dimension| dimension.si == si)
    }

    fn scale(&self, typed: &str) -> Option<Conversion> {
        let find = |is_same: &dyn Fn(&str) -> bool| {
            self.units.iter().find(|(spellings, _)| spellings.split(' ').any(is_same))
        };
        // A spelling such as `MB/S` is listed to be refused as it stands, and not for `Mb/S`.
        let is_alike = |s: &str| s.eq_ignore_ascii_case(typed) && !s.ends_with("/S");
        let unit = find(&|s| s == typed).or_else(|| find(&is_alike));
        unit.map(|&(_, scale)| scale)
    }

    fn usual_spellings(&self) -> Vec<&'static str> {
        let plain = self.units.iter().filter(|(_, scale)| !matches!(scale, Ambiguous(_)));
        plain.filter_map(|(spellings, _)| spellings.split(' ').next()).collect()
    }
}

/// What a quantity in the SI unit `si` is called: "a length".
pub(super) fn noun(si: &str) -> &'static str {
    Dimension::of(si).map_or("a number", |dimension| dimension.noun)
}

/// The value of `text` in the SI unit `si`, which a bare number is taken to be in already.
///
/// With `si` empty the text must be a bare number; with `%`, a fraction or a percentage.
///
/// An error's message has the text as its subject: "is not a number".
pub fn parse_quantity(text: &str, si: &str) -> Result<f64, Diagnostic> {
    let text = text.trim();
    let value = match si {
        _ if is_unbounded(text) => f64::NAN,
        "s" if text.contains(':') => clock_time(text)?,
        "s" => sum_of_times(text)?,
        _ => single(text, si)?,
    };
    let not_finite = || Diagnostic::new("is not a finite number", "write an ordinary number");
    value.is_finite().then_some(value).ok_or_else(not_finite)
}

fn is_unbounded(text: &str) -> bool {
    text.parse::<f64>().is_ok_and(|value| !value.is_finite())
}

/// A time given to a flag, with an error that reads well after the flag's name and value.
pub fn parse_seconds(text: &str) -> Result<f64, String> {
    parse_quantity(text, "s").map_err(|error| format!("it {}; {}", error.message, error.help))
}

fn single(text: &str, si: &str) -> Result<f64, Diagnostic> {
    let (number, rest) = Decimal::split(text)?;
    let unit: String =
        rest.split_whitespace().map(|word| if word == "per" { "/" } else { word }).collect();
    if unit.is_empty() || unit == si && si != "%" {
        return Ok(number.shifted(0));
    }
    match Dimension::of(si).and_then(|dimension| dimension.scale(&unit)) {
        Some(Ten(power)) => Ok(number.shifted(power)),
        Some(Ratio(times, over)) => Ok(number.shifted(0) * times / over),
        Some(Decibels(power)) => Ok(libm::exp10(number.shifted(-1) + f64::from(power))),
        Some(Ambiguous(choices)) => Err(Diagnostic::new(
            format!("has the ambiguous unit `{unit}`"),
            format!("write {}", one_of(choices)),
        )),
        None => Err(wrong_unit(&unit, si)),
    }
}

fn wrong_unit(unit: &str, si: &str) -> Diagnostic {
    let Some(wanted) = Dimension::of(si) else {
        return Diagnostic::new("is not a plain number", "write the number alone");
    };
    let is_plain = |scale| !matches!(scale, Ambiguous(_));
    let problem = match DIMENSIONS.iter().find(|other| other.scale(unit).is_some_and(is_plain)) {
        Some(other) => format!("is {}, not {}", other.noun, wanted.noun),
        None => "has an unknown unit".to_owned(),
    };
    Diagnostic::new(problem, format!("give it in {}", one_of(&wanted.usual_spellings())))
}

/// `90 s`, or `1min 30s`, where every part needs its unit.
fn sum_of_times(text: &str) -> Result<f64, Diagnostic> {
    let (mut total, mut rest) = (0.0, text);
    loop {
        let (_, after) = Decimal::split(rest)?;
        let next = after.find(|c: char| c.is_ascii_digit() || c == '.').unwrap_or(after.len());
        let (part, later) = rest.split_at(rest.len() - after.len() + next);
        let is_alone = part.len() == text.len();
        if !is_alone && (after[..next].trim().is_empty() || text.starts_with(['-', '−'])) {
            return Err(Diagnostic::new("is not a time", "write it like `90 s` or `1min 30s`"));
        }
        total += single(part, "s")?;
        if later.is_empty() {
            return Ok(total);
        }
        rest = later;
    }
}

/// `1:30:00`.
fn clock_time(text: &str) -> Result<f64, Diagnostic> {
    let part = |part: &str| part.parse().ok().filter(|value: &f64| value.is_sign_positive());
    match text.split(':').map(part).collect::<Option<Vec<f64>>>().as_deref() {
        Some(&[hours, minutes, seconds]) => Ok(hours * 3600.0 + minutes * 60.0 + seconds),
        Some(&[first, second]) => Err(Diagnostic::new(
            "is ambiguous: it may be hours and minutes, or minutes and seconds",
            format!("write `{first}h {second}min` or `{first}min {second}s`"),
        )),
        _ => Err(Diagnostic::new("is not a time", "write it like `90 s` or `0:01:30`")),
    }
}

#[cfg(test)]
#[path = "units_tests.rs"]
mod tests;
