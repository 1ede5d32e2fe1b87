//! The verdicts on a paper, as claims.csv, as a page and for the terminal.

use std::path::Path;

use formicary_scenario::Files;

use super::claim::{Check, Claim, ClaimVerdict, METHOD};
use super::{Evidence, Paper};
use crate::cells;
use crate::output::sheet::Sheet;
use crate::report::Page;
use crate::sweep::Results;
use crate::wording::seconds;

/// The file of the verdicts.
pub const CLAIMS: &str = "claims.csv";

/// The verdicts on a paper's claims.
pub struct Conclusion<'a> {
    paper: &'a Paper,
    evidence: &'a Evidence,
    caveats: Vec<String>,
    findings: Vec<Finding>,
}

struct Finding {
    id: String,
    claim: &'static Claim,
    checks: Vec<Check>,
    verdict: ClaimVerdict,
    is_restated: bool,
    /// Whether the user has changed the sweeps, so that the stored cause may not be theirs.
    is_edited: bool,
}

impl Finding {
    fn cause(&self) -> &'static str {
        match (self.verdict, self.claim.cause) {
            (ClaimVerdict::Holds, _) => "",
            (ClaimVerdict::Unclear, _) if !self.checks.iter().all(Check::is_measured) => {
                "The sweeps lack runs or figures that it needs."
            }
            (ClaimVerdict::Unclear, _) => "These runs cannot tell; more seeds may.",
            (ClaimVerdict::Fails, _) if self.is_edited => "None is given for edited sweeps.",
            (ClaimVerdict::Fails, "") => "None is known.",
            (ClaimVerdict::Fails, cause) => cause,
        }
    }

    /// What must be said beside the verdict: where another reading gives another, or that it is no
    /// test of the paper.
    fn note(&self) -> String {
        let mut readings: Vec<_> = self.checks.iter().map(|check| check.reading).collect();
        readings.dedup();
        let differing = readings.into_iter().filter_map(|reading| {
            let verdict = ClaimVerdict::of_reading(&self.checks, reading);
            (verdict != self.verdict).then(|| format!("{} {reading}", verdict.name()))
        });
        let restated = self.is_restated.then(|| "this only restates our code".to_owned());
        differing.chain(restated).collect::<Vec<_>>().join("; ")
    }

    /// One part of each check, numbered if there are several.
    fn listed(&self, part: fn(&Check) -> String) -> String {
        let numbered = |(check, number)| match self.checks.len() {
            1 => part(check),
            _ => format!("({number}) {}", part(check)),
        };
        self.checks.iter().zip(1..).map(numbered).collect::<Vec<_>>().join("; ")
    }
}

impl<'a> Conclusion<'a> {
    /// Judges every claim.
    pub fn new(paper: &'a Paper, evidence: &'a Evidence, caveats: Vec<String>) -> Self {
        let judge = |(claim, number): (&'static Claim, usize)| {
            let checks = (claim.checks)(evidence);
            let id = format!("{}-{number}", paper.name);
            let (verdict, is_restated) =
                (ClaimVerdict::of(&checks), paper.restated.contains(&number));
            Finding { id, claim, verdict, checks, is_restated, is_edited: false }
        };
        Self {
            paper,
            evidence,
            caveats,
            findings: paper.claims.iter().zip(1..).map(judge).collect(),
        }
    }

    /// Says whether the sweeps were a user's own.
    pub fn edited(mut self, is_edited: bool) -> Self {
        self.findings.iter_mut().for_each(|finding| finding.is_edited = is_edited);
        self
    }

    /// claims.csv, report.html and the plots.
    pub fn files(&self) -> Files {
        let mut files = self.page().finish();
        files.insert(CLAIMS.to_owned(), self.sheet());
        files
    }

    /// A line for each claim.
    pub fn describe(&self, folder: &Path) -> String {
        let mut text = format!("{}, \"{}\"\n\n", self.paper.authors, self.paper.title);
        for finding @ Finding { id, claim, verdict, .. } in &self.findings {
            text += &format!("  {id:11}  {:7}  {}\n", verdict.name(), claim.says);
            if !finding.note().is_empty() {
                text += &format!("{:24}({})\n", "", finding.note());
            }
        }
        text += "\n";
        let radio = |(name, results): &(String, Results)| format!("{name}: {}\n", results.radios());
        text.extend(self.evidence.sweeps.iter().map(radio));
        text.extend(self.caveats.iter().map(|caveat| format!("{caveat}\n")));
        text + &format!("{CLAIMS}, the plots and report.html are in {}\n", folder.display())
    }

    fn sheet(&self) -> Vec<u8> {
        let mut sheet =
            Sheet::new(["id", "claim", "paper", "measured", "verdict", "rule", "cause", "note"]);
        for finding in &self.findings {
            sheet.row(cells![
                finding.id,
                finding.claim.says,
                finding.claim.paper,
                finding.listed(|check| check.measured.clone()),
                finding.verdict.name(),
                finding.listed(rule),
                finding.cause(),
                finding.note(),
            ]);
        }
        sheet.finish()
    }

    fn page(&self) -> Page {
        let subtitle = format!("{}, reproduced. Bars are 95% intervals.", self.paper.authors);
        let mut page = Page::new(self.paper.title, &subtitle);
        self.caveats.iter().for_each(|caveat| page.warning(caveat));
        for (name, results) in &self.evidence.sweeps {
            if let failed @ 1.. = results.failures().count() {
                page.warning(&format!("{failed} runs of {name} failed; its report lists them."));
            }
        }
        self.overview(&mut page);
        (self.paper.draw)(self.evidence, &mut page);
        if !self.evidence.figures.is_empty() {
            page.heading("From small scenarios");
            page.figures(self.evidence.figures.iter().cloned());
        }
        self.details(&mut page);
        page.heading("What was run");
        page.note("Each sweep's folder has its own report.html, with all its metrics and runs.");
        let header = ["Folder", "Varied", "Duration", "Seeds", "Runs", "Running time\non one core"];
        let rows = self.evidence.sweeps.iter().map(|(name, results)| sweep_row(name, results));
        page.table(2, &header.map(str::to_owned), rows);
        page
    }

    fn overview(&self, page: &mut Page) {
        let count = |(label, verdict): (&'static str, ClaimVerdict)| {
            let count = self.findings.iter().filter(|finding| finding.verdict == verdict).count();
            (label, count.to_string(), format!("of {} claims", self.findings.len()))
        };
        let kinds = [
            ("Hold", ClaimVerdict::Holds),
            ("Fail", ClaimVerdict::Fails),
            ("Unclear", ClaimVerdict::Unclear),
        ];
        page.headlines(&kinds.map(count));
        page.heading("Verdicts");
        let row = |finding @ Finding { id, claim, verdict, .. }: &Finding| {
            vec![id.clone(), verdict.name().to_owned(), claim.says.to_owned(), finding.note()]
        };
        page.table(
            4,
            &["Id", "Verdict", "Claim", "Note"].map(str::to_owned),
            self.findings.iter().map(row),
        );
    }

    fn details(&self, page: &mut Page) {
        page.heading("Rules, measurements and causes");
        page.note(METHOD);
        for finding @ Finding { id, claim, checks, verdict, .. } in &self.findings {
            page.subheading(&format!("{id} ({}): {}", verdict.name(), claim.says));
            page.note(&format!("In the paper: {}.", claim.paper));
            let row = |check: &Check| {
                vec![rule(check), check.measured.clone(), check.verdict.name().to_owned()]
            };
            let header = ["Rule", "Measured", "Verdict"].map(str::to_owned);
            page.table(1, &header, checks.iter().map(row));
            if *verdict == ClaimVerdict::Fails {
                page.warning(&format!("Likely cause: {}", finding.cause()));
            }
        }
    }
}

fn rule(check: &Check) -> String {
    match check.reading {
        "" => check.rule.clone(),
        reading => format!("{reading}: {}", check.rule),
    }
}

fn sweep_row(name: &str, results: &Results) -> Vec<String> {
    let (layout, runs) = (&results.layout, || results.runs.values().flatten());
    let axes =
        layout.axes.iter().map(|axis| format!("{}: {}", axis.heading(), axis.values.join(", ")));
    let varied: Vec<_> = axes.chain([layout.protocols.join(", "), results.radios()]).collect();
    vec![
        name.to_owned(),
        varied.join("; "),
        seconds(runs().map(|run| run.duration_s).fold(0.0, f64::max)),
        layout.seeds.len().to_string(),
        results.runs.len().to_string(),
        seconds(runs().map(|run| run.wall_s).sum()),
    ]
}
