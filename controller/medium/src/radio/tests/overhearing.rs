//! What a radio tells of frames for others, and of signals.

use super::*;

#[test]
fn a_unicast_is_overheard_in_range_and_only_on_request() {
    for mac in [Mac::Ideal, Mac::Dcf] {
        let mut bench = Bench::new(&RadioConfig { mac, ..dcf() }, &[0.0, 100.0, -200.0, 300.0]);
        bench.send(A, B);
        bench.settle();
        assert!(bench.log.overheard.is_empty() && bench.log.margins.is_empty());
        bench.medium.report_overhearing();
        bench.send(A, B);
        bench.settle();
        assert_eq!(bench.log.overheard, [(A, C, 1)]);
        assert_eq!(bench.log.received, [(A, B, 0), (A, B, 1)]);
    }
}

#[test]
fn the_margin_follows_the_propagation_model() {
    use Propagation::*;
    // Half the range is 6.02 dB for each two of the exponent.
    let cases =
        [(Disc, None), (FreeSpace, Some(602)), (TwoRay, Some(1204)), (LogDistance, Some(903))];
    for mac in [Mac::Ideal, Mac::Dcf] {
        for (propagation, expected) in cases {
            let config = RadioConfig { mac, propagation, path_loss_exponent: 3.0, ..dcf() };
            let mut bench = Bench::new(&config, &[0.0, 125.0]);
            bench.medium.report_signals();
            bench.send(A, B);
            bench.settle();
            let measured =
                bench.log.margins.first().map(|(_, margin)| (margin * 100.0).round() as u32);
            assert_eq!(measured, expected, "{mac:?}, {propagation:?}");
        }
    }
}

#[test]
fn the_margin_varies_as_much_as_the_shadowing() {
    for mac in [Mac::Ideal, Mac::Dcf] {
        let config =
            RadioConfig { mac, propagation: Propagation::LogDistance, shadowing: 4.0, ..dcf() };
        let mut bench = Bench::new(&config, &[0.0, 10.0]);
        bench.medium.report_signals();
        for _ in 0..1000 {
            bench.send(A, Recipient::Broadcast);
            bench.settle();
        }
        let margins = || bench.log.margins.iter().map(|&(_, margin)| margin);
        let mean = margins().sum::<f64>() / 1000.0;
        let deviation = (margins().map(|it| (it - mean) * (it - mean)).sum::<f64>() / 999.0).sqrt();
        assert!((deviation - 4.0).abs() < 0.3, "{mac:?}: {deviation}");
    }
}
