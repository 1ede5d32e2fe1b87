use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn reads_quantities_as_people_type_them() {
    let cases: &[(&str, f64, &[&str])] = &[
        (
            "bit/s",
            2e6,
            &["2 Mbps", "2Mbit/s", "2mbps", "2 Mb/S", "2000 kb/s", "250 kB/s", "2,000,000"],
        ),
        ("bit/s", 5.5e6, &["5,5 MBit/s", "5.5e6", "5 500 000 bps", "5.500.000", "5_500 kbps"]),
        ("m", 1500.0, &["1.5 km", "1,5km", "1.5 KM", " 1500\u{a0}m ", "1,500.0 m", "1.500,0 m"]),
        ("m", -0.125, &["-0,125", "−12.5 cm"]),
        ("m/s", 20.0, &["72 km/h", "72kph", "72 km / h", "72 km per hour", "20 m/s"]),
        ("s", 300.0, &["5min", "5 Minutes", "300s", "4min 60s", "0:05:00", "3e5ms"]),
        ("s", 0.0001, &["100us", "100 µs", "0.1 ms", ".1ms"]),
        ("B", 64.0, &["512 bits", "64B", "64 Bytes", "0.0625 KiB"]),
        ("1/s", 4.0, &["4/s", "4 1/s", "4 pps", "240/min", "4 per second", "4 Hz"]),
        ("W", 0.1, &["100 mW", "20 dBm"]),
        ("Hz", 914e6, &["914 MHz", "0.914ghz"]),
        ("rad", PI, &["180°", "180 deg"]),
        ("%", 0.07, &["7%", "0.07"]),
        ("furlong", 3.0, &["3 furlong"]),
    ];
    for &(si, value, spellings) in cases {
        for text in spellings {
            assert_eq!(parse_quantity(text, si), Ok(value), "{text}");
        }
    }
}

#[test]
fn refuses_what_is_ambiguous_or_wrong_and_says_why() {
    for (text, si, expected) in [
        ("5m", "s", "`min` or `ms`"),
        ("5:30", "s", "`5h 30min` or `5min 30s`"),
        ("2 MBps", "bit/s", "`Mbit/s` or `MB/s`"),
        ("2 MB/S", "bit/s", "`Mbit/s` or `MB/s`"),
        ("2 MBPS", "bit/s", "`Mbit/s` or `MB/s`"),
        ("1 KB", "B", "`kB`, `KiB` or `kbit`"),
        ("512b", "B", "`B` or `bit`"),
        ("1,500 m", "m", "write 1500 or 1.500"),
        ("250 s", "m", "is a time, not a length"),
        ("250 parsec", "m", "unknown unit"),
        ("1h 30", "s", "is not a time"),
        ("1.2.3", "m", "is not a number"),
        ("", "s", "is not a number"),
        ("3 m", "", "is not a plain number"),
        ("nan", "m", "not a finite number"),
        ("1e999 s", "s", "not a finite number"),
    ] {
        let error = parse_quantity(text, si).unwrap_err().to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_text_gives_a_finite_number_or_an_error(text in "[-−+0-9.,:eE _'µskmhB/]{0,12}|\\PC{0,8}") {
        for dimension in DIMENSIONS {
            prop_assert!(parse_quantity(&text, dimension.si).map_or(true, f64::is_finite));
        }
    }

    #[test]
    fn a_printed_number_is_read_back_exactly(value in prop::num::f64::NORMAL) {
        prop_assert_eq!(parse_quantity(&format!("{value:e} m"), "m"), Ok(value));
    }
}
