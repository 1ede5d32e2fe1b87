//! Telling one version of a user's protocol from the next, so that a sweep never resumes from the
//! runs of code that has since changed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use formicary_routing::Registry;
use formicary_scenario::Scenario;

/// Passes to `add` the code of each protocol in `cases` that does not come with Formicary: this
/// program, or an agent's command and the files that it names.
pub fn hash_own_code(cases: &[Scenario], registry: &Registry, mut add: impl FnMut(&[u8])) {
    let used: BTreeSet<_> = cases.iter().map(Scenario::protocol).collect();
    let own = used.into_iter().filter_map(|name| registry.get(name)).filter(|e| !e.is_builtin());
    let mut files = Vec::<PathBuf>::new();
    for entry in own {
        match &entry.command {
            Some(command) => {
                add(command.as_bytes());
                let words = command.split_whitespace().map(|word| word.trim_matches(['\'', '"']));
                files.extend(words.filter(|word| Path::new(word).is_file()).map(PathBuf::from));
            }
            None => files.extend(env::current_exe()),
        }
    }
    files.dedup();
    files.iter().filter_map(|file| fs::read(file).ok()).for_each(|code| add(&code));
}
