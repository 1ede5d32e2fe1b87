//! Every row of digests.txt gives its digest. That file's head describes its format.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::support::Workspace;
use crate::{read_pinned, workspace};

const CORRECTIONS_HEADING: &str = "### Corrected results";

struct Row {
    released: String,
    /// What follows `formicary run`.
    arguments: String,
    corrections: Vec<Correction>,
}

struct Correction {
    digest: String,
    /// The bold words that open its entry in the changelog.
    title: String,
}

impl Row {
    fn digest(&self) -> &str {
        self.corrections.last().map_or(&self.released, |correction| &correction.digest)
    }

    /// Runs the row. If it is wrong, gives the line that would make it right.
    fn check(&self, space: &Workspace) -> Option<String> {
        let Self { released, arguments, .. } = self;
        let result = space.result(&Vec::from_iter(arguments.split_whitespace()));
        assert!(result["delivered"].as_u64() > Some(0), "`{arguments}` delivers nothing");
        match result["digest"].as_str().unwrap() {
            digest if digest == self.digest() => None,
            digest if released == "new" => Some(format!("{digest}  {arguments}")),
            digest => Some(format!("{released}  {arguments}\n  corrected {digest}  TITLE")),
        }
    }
}

fn parse(table: &str) -> Vec<Row> {
    let split = |line: &str| {
        let (digest, rest) = line.split_once(' ').unwrap_or_else(|| panic!("not a row: {line}"));
        (digest.to_owned(), rest.trim().to_owned())
    };
    let mut rows = Vec::<Row>::new();
    for line in table.lines().map(str::trim).filter(|l| !l.is_empty() && !l.starts_with('#')) {
        if let Some((digest, title)) = line.strip_prefix("corrected ").map(split) {
            let row = rows.last_mut().expect("a correction follows its row");
            row.corrections.push(Correction { digest, title });
        } else {
            let (released, arguments) = split(line);
            rows.push(Row { released, arguments, corrections: Vec::new() });
        }
    }
    rows
}

fn table() -> Vec<Row> {
    parse(&read_pinned("digests.txt"))
}

/// The titles of the corrections that `changelog` does not list as corrected results.
fn unannounced<'a>(rows: &'a [Row], changelog: &str) -> Vec<&'a str> {
    let sections = changelog.split(CORRECTIONS_HEADING).skip(1);
    let lines = sections.flat_map(|text| text.lines().take_while(|line| !line.starts_with('#')));
    let announced: Vec<_> =
        lines.filter_map(|line| Some(line.strip_prefix("- **")?.split_once("**")?.0)).collect();
    let titles = rows.iter().flat_map(|row| &row.corrections).map(|it| it.title.as_str());
    titles.filter(|title| !announced.contains(title)).collect()
}

/// Whether the result of the row with these arguments has been corrected since its release.
pub fn is_corrected(arguments: &str) -> bool {
    let row = table().into_iter().find(|row| row.arguments == arguments);
    !row.unwrap_or_else(|| panic!("digests.txt has no row `{arguments}`")).corrections.is_empty()
}

#[test]
fn every_row_gives_its_digest() {
    let (rows, space, next) = (table(), workspace(), AtomicUsize::new(0));
    let check_rows = || {
        let mine = std::iter::from_fn(|| rows.get(next.fetch_add(1, Relaxed)));
        mine.filter_map(|row| row.check(&space)).collect::<Vec<_>>()
    };
    let wrong: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(check_rows)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert!(
        wrong.is_empty(),
        "{} rows of digests.txt are new or give another digest; its head says what to do:\n{}\n",
        wrong.len(),
        wrong.join("\n")
    );
}

#[test]
fn the_changelog_names_every_correction() {
    let (rows, changelog) = (table(), read_pinned("../../../CHANGELOG.md"));
    let missing = unannounced(&rows, &changelog);
    assert!(missing.is_empty(), "`{CORRECTIONS_HEADING}` in CHANGELOG.md lacks {missing:?}");
}

#[test]
fn a_correction_counts_only_under_its_heading() {
    let rows = parse("aa  demo\n  corrected bb  Late ACKs.\n  corrected cc  Lost hellos.\n");
    assert_eq!((rows[0].released.as_str(), rows[0].digest()), ("aa", "cc"));
    let changelog =
        "### Corrected results\n\n- **Late ACKs.** …\n\n### Added\n\n- **Lost hellos.**";
    assert_eq!(unannounced(&rows, changelog), ["Lost hellos."]);
}
