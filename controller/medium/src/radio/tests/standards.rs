//! The OFDM layers.

use super::*;

#[test]
fn frames_take_whole_symbols_and_are_answered_at_a_mandatory_rate() {
    // Microseconds from RTS to CTS, to the 1064-byte frame, and to its ACK, each with its SIFS.
    for (standard, bitrate, expected) in [
        (Standard::A, 6e6, [52 + 16, 44 + 16, 1444 + 16]),
        (Standard::A, 54e6, [52 + 16, 44 + 16, 180 + 16]),
        (Standard::G, 54e6, [58 + 10, 50 + 10, 186 + 10]),
        (Standard::P, 6e6, [72 + 32, 64 + 32, 1464 + 32]),
    ] {
        let config = RadioConfig { bitrate, rts_threshold: Some(0), ..RadioConfig::of(standard) };
        let mut bench = Bench::new(&config, &[0.0, 100.0]);
        bench.send(A, B);
        bench.settle();
        let gaps: Vec<u64> = bench.log.aired.array_windows().map(|[a, b]| b.0 - a.0).collect();
        assert_eq!((gaps, bench.log.fates), (expected.to_vec(), vec![(0, Fate::Sent)]));
    }
}

#[test]
fn a_rate_that_the_standard_lacks_is_named() {
    let config = RadioConfig { bitrate: 54e6, ..RadioConfig::of(Standard::P) };
    assert!(config.mistakes()[0].help.contains("3, 4.5, 6, 9, 12, 18, 24, 27"));
}

/// The case and ns-3's goodputs in kbit/s are those of benchmarks/peers/more-cases/cell10-fast.
#[test]
fn a_saturated_cell_is_within_three_percent_of_ns_3() {
    use Standard::{A, G, P};
    let cases = [
        (A, 6e6, 4099.4),
        (A, 24e6, 13493.2),
        (A, 54e6, 23425.4),
        (G, 6e6, 3930.4),
        (G, 24e6, 12317.7),
        (G, 54e6, 20045.4),
        (P, 6e6, 3918.4),
    ];
    let errors = cases.map(|(standard, bitrate, ns_3)| {
        let (propagation, frequency) = (Propagation::TwoRay, 914e6);
        let config = RadioConfig { bitrate, propagation, frequency, ..RadioConfig::of(standard) };
        let circle = (0..10).map(|n| libm::sincos(f64::from(n) * std::f64::consts::TAU / 10.0));
        let motion = Motion::still(circle.map(|(sin, cos)| Position::new(25.0 * cos, 25.0 * sin)));
        let mut cell = Bench {
            medium: Medium::new(&config, motion, &Environment::default(), 1),
            ..Bench::new(&config, &[])
        };
        let across: Vec<_> = (0..10).map(|n| (NodeId(n), NodeId((n + 5) % 10))).collect();
        let measured = cell.saturate(&across, 10);
        println!("{standard:?} at {bitrate}: {measured:.0}, ns-3 {ns_3:.0} kbit/s");
        measured / ns_3 - 1.0
    });
    assert!(errors.iter().all(|error| error.abs() < 0.03), "{errors:?}");
}
