//! Reception by SINR.

use std::sync::Arc;

use super::*;
use crate::{Building, BuildingMap, Buildings, OwnRadio};

/// The radio of benchmarks/peers/link.py.
fn physical(rate: f64) -> RadioConfig {
    RadioConfig {
        reception: Reception::Physical,
        propagation: Propagation::LogDistance,
        bitrate: rate,
        basic_rate: rate,
        ..RadioConfig::of(Standard::A)
    }
}

/// The share of broadcasts from A that B gets.
fn delivery(environment: &Environment, config: &RadioConfig, metres: f64, frames: u32) -> f64 {
    let mut bench = Bench::within(environment, config, &[0.0, metres]);
    for _ in 0..frames {
        bench.send(A, Recipient::Broadcast);
        bench.run_micros(5000);
    }
    bench.log.received.len() as f64 / f64::from(frames)
}

/// The figures of ns-3 are from benchmarks/peers/link.py.
#[test]
fn delivery_falls_to_a_half_within_five_percent_of_where_it_does_in_ns_3() {
    let cases = [
        (6e6, None, 128.1),
        (24e6, None, 65.1),
        (54e6, None, 32.6),
        (6e6, Some(1.0), 111.9),
        (24e6, Some(1.0), 57.1),
        (54e6, Some(1.0), 28.6),
    ];
    let errors = cases.map(|(rate, nakagami, ns_3)| {
        let config = RadioConfig { nakagami, ..physical(rate) };
        let (mut near, mut far) = (1.0, 400.0);
        for _ in 0..14 {
            let middle = (near + far) / 2.0;
            let share = delivery(&Environment::default(), &config, middle, 2000);
            if share > 0.5 { near = middle } else { far = middle }
        }
        println!("{rate}, Nakagami {nakagami:?}: {near:.1} m, ns-3 {ns_3} m");
        assert!(nakagami.is_some() || (config.link_range() / near - 1.0).abs() < 0.01);
        near / ns_3 - 1.0
    });
    assert!(errors.iter().all(|error: &f64| error.abs() < 0.05), "{errors:?}");
}

#[test]
fn two_interferers_that_are_each_harmless_break_a_frame_together() {
    // At B, each of C and D is 15 dB below A, and 24 Mbit/s needs 13 dB. No sender senses another.
    let config = RadioConfig { sensitivity: -62.0, cw_min: 0, ..physical(24e6) };
    let arrives = |interferers: &[NodeId]| {
        let mut bench = Bench::new(&config, &[-10.0, 0.0, 32.0, -32.0]);
        bench.send(A, Recipient::Broadcast);
        bench.run_micros(50);
        interferers.iter().for_each(|&node| bench.send(node, Recipient::Broadcast));
        bench.settle();
        bench.log.received.contains(&(A, B, 0))
    };
    assert_eq!([arrives(&[C]), arrives(&[D]), arrives(&[C, D])], [true, true, false]);
}

#[test]
fn a_saturated_cell_carries_as_much_as_under_the_threshold_model() {
    let ring: Vec<_> = (0..8).map(|n| (NodeId(n), NodeId((n + 1) % 8))).collect();
    for rts_threshold in [None, Some(0)] {
        let [threshold, sinr] = [Reception::Threshold, Reception::Physical].map(|reception| {
            let config = RadioConfig { reception, rts_threshold, ..physical(24e6) };
            Bench::new(&config, &[0.0; 8]).saturate(&ring, 3)
        });
        assert!((sinr / threshold - 1.0).abs() < 0.02, "{sinr} and {threshold}");
    }
}

#[test]
fn walls_and_a_node_s_own_power_show_in_the_margin() {
    let margin = |environment: &Environment| {
        let mut bench = Bench::within(environment, &physical(6e6), &[0.0, 10.0]);
        bench.medium.report_signals();
        bench.send(A, B);
        bench.settle();
        (bench.log.margins[0].1 * 10.0).round() / 10.0
    };
    // 20 dBm, less 46.7 dB in the first metre and 30 dB in the rest, against -90 dBm.
    assert_eq!(margin(&Environment::default()), 33.3);
    let hut = [(2.0, -1.0), (7.0, -1.0), (7.0, 1.0), (2.0, 1.0)].map(|(x, y)| Position::new(x, y));
    let map = Arc::new(BuildingMap::new(vec![Building { rings: vec![hut.into()], height: 3.0 }]));
    let buildings = Some(Buildings { map, wall_loss: 9.0, interior_loss: 0.4 });
    assert_eq!(margin(&Environment { buildings, ..Environment::default() }), 13.3);
    let radios =
        vec![OwnRadio { transmit_power: Some(25.0), ..OwnRadio::default() }, OwnRadio::default()];
    assert_eq!(margin(&Environment { radios, ..Environment::default() }), 38.3);
}
