//! The rules, on made-up results.

use formicary_engine::metrics::RunResult;
use formicary_routing::Registry;

use super::claim::ClaimVerdict::{Fails, Holds, Unclear};
use super::claim::{Check, ClaimVerdict};
use super::sample::Sample;
use super::{Evidence, Extent, PAPERS, Paper};
use crate::sweep::Results;

fn sample(values: &[f64]) -> Sample {
    Sample { unit: "%", values: (1..).zip(values.iter().copied()).collect() }
}

/// The quick sweeps of a paper, with results that `make_up` gives for a protocol and a point.
fn made_up(paper: &Paper, make_up: impl Fn(&str, &[&str], f64) -> RunResult) -> Evidence {
    let mut evidence = Evidence::default();
    for plan in paper.plans(Extent::Quick, Some(4), &Registry::builtin()).unwrap() {
        let (layout, mut results) = (&plan.layout, Results::new(plan.layout.clone()));
        for case in 0..layout.cases() {
            let (point, protocol) = layout.split(case);
            for &seed in &layout.seeds {
                let run = make_up(&layout.protocols[protocol], &layout.values(point), seed as f64);
                results.add(case, seed, Ok(RunResult { seed, ..run }));
            }
        }
        evidence.sweeps.push((plan.name, results));
    }
    evidence
}

fn verdict(paper: &Paper, number: usize, evidence: &Evidence) -> ClaimVerdict {
    ClaimVerdict::of(&(paper.claims[number - 1].checks)(evidence))
}

#[test]
fn a_comparison_is_made_seed_by_seed() {
    // The worlds differ far more than the protocols do, and the fourth has no partner.
    let (high, low) = (sample(&[11.0, 51.1, 90.9, 0.0]), sample(&[10.0, 50.0, 90.0]));
    let check = Check::above("", &high, &low);
    assert_eq!((check.verdict, &*check.measured), (Holds, "51% against 50% (+1.00 ± 0.25)"));
    assert_eq!(Check::below("", &high, &low).verdict, Fails);
    assert_eq!(Check::above("", &sample(&[13.0, 49.0, 91.0]), &low).verdict, Unclear);
    assert_eq!(Check::above("", &low, &low).verdict, Fails);
}

#[test]
fn a_limit_is_judged_by_the_whole_interval() {
    let ten = sample(&[9.0, 10.0, 11.0]); // 7.5 to 12.5
    for (limit, at_least, at_most) in
        [(7.0, Holds, Fails), (8.0, Unclear, Unclear), (13.0, Fails, Holds)]
    {
        assert_eq!(Check::at_least("", &ten, limit).verdict, at_least, "{limit}");
        assert_eq!(Check::at_most("", &ten, limit).verdict, at_most, "{limit}");
    }
    assert_eq!(Check::near("", &ten, 10.0, 30.0).verdict, Holds);
    assert_eq!(Check::near("", &ten, 10.0, 20.0).verdict, Unclear);
    assert_eq!(Check::near("", &ten, 20.0, 30.0).verdict, Fails);
    assert_eq!(Check::occurs("", &sample(&[0.0, 0.0, 1.0])).verdict, Holds);
    assert_eq!(Check::occurs("", &sample(&[0.0])).verdict, Unclear);
    assert_eq!(Check::occurs("", &sample(&[0.0, 0.0])).verdict, Fails);
    assert_eq!(Check::at_least("", &sample(&[99.0]), 1.0).verdict, Unclear);
    assert_eq!(Check::between("delivery", &ten, 5.0, 15.0).rule, "delivery is 5 to 15%");
}

#[test]
fn one_failed_check_fails_a_claim_and_one_doubt_leaves_it_unclear() {
    let of = |verdicts: &[ClaimVerdict]| {
        let check =
            |&verdict| Check { rule: String::new(), measured: String::new(), verdict, reading: "" };
        ClaimVerdict::of(&verdicts.iter().map(check).collect::<Vec<_>>())
    };
    assert_eq!(of(&[Holds, Holds]), Holds);
    assert_eq!(of(&[Holds, Unclear]), Unclear);
    assert_eq!(of(&[Unclear, Fails, Holds]), Fails);
}

#[test]
fn no_claim_is_settled_without_evidence() {
    for paper in PAPERS {
        for number in 1..=paper.claims.len() {
            assert_eq!(verdict(paper, number, &Evidence::default()), Unclear, "{}", paper.name);
        }
    }
}

#[test]
fn the_verdict_on_a_table_follows_the_runs() {
    let paper = Paper::named("prasad").unwrap();
    let table = |slope: &dyn Fn(f64) -> f64| {
        let evidence = made_up(paper, |protocol, point, seed| {
            let lead = if protocol == "par" { 0.1 } else { 0.0 };
            let delivery = 0.5 + lead + slope(seed) * point[0].parse::<f64>().unwrap();
            RunResult { delivery_ratio: Some(delivery), ..RunResult::default() }
        });
        verdict(paper, 4, &evidence)
    };
    assert_eq!(table(&|_| 1e-3), Holds);
    assert_eq!(table(&|_| -1e-3), Fails);
    assert_eq!(table(&|seed| (seed - 2.5) * 1e-4), Unclear);
}

#[test]
fn every_sweep_loads_in_full_and_is_cut_down_for_a_quick_run() {
    for paper in PAPERS {
        let runs = |extent| {
            let plans = paper.plans(extent, None, &Registry::builtin()).unwrap();
            assert!(plans.iter().all(|plan| plan.warnings().is_empty()), "{}", paper.name);
            plans.iter().map(|plan| plan.cases.len() * plan.layout.seeds.len()).sum::<usize>()
        };
        assert!(2 * runs(Extent::Quick) < runs(Extent::Full), "{}", paper.name);
    }
}

#[test]
fn every_claim_has_a_row() {
    let counts = [("ohtaki", 13), ("prasad", 7), ("rahman", 8), ("ramya", 6), ("leibnitz", 10)];
    for (name, claims) in counts {
        let evidence = Evidence::default();
        let files = super::Conclusion::new(Paper::named(name).unwrap(), &evidence, vec![]).files();
        let text = String::from_utf8_lossy(&files[super::CLAIMS]);
        let ids: Vec<_> = text.lines().skip(1).filter_map(|row| row.split(',').next()).collect();
        assert_eq!(ids, (1..=claims).map(|number| format!("{name}-{number}")).collect::<Vec<_>>());
    }
}

#[test]
fn another_reading_is_told_but_gives_no_verdict_and_edited_runs_get_no_stored_cause() {
    let paper = Paper::named("ramya").unwrap();
    let evidence = made_up(paper, |protocol, _, _| {
        let hop_ratio = if protocol == "termite" { 2.0 } else { 1.0 };
        RunResult { hop_ratio_mean: Some(hop_ratio), ..RunResult::default() }
    });
    let row = |is_edited| {
        let conclusion = super::Conclusion::new(paper, &evidence, vec![]).edited(is_edited);
        let table = String::from_utf8_lossy(&conclusion.files()[super::CLAIMS]).into_owned();
        table.lines().find(|row| row.starts_with("ramya-5")).unwrap().to_owned()
    };
    assert!(row(false).contains(",fails,") && row(false).contains("holds with F = 1"));
    let cause = paper.claims[4].cause;
    assert!(row(false).contains(cause) && !row(true).contains(cause));
}
