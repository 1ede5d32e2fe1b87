//! From a definition to the checked scenario of every case.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use formicary_routing::Registry;
use formicary_scenario::config::fold;
use formicary_scenario::{KeyUse, Scenario, Source};
use formicary_types::Diagnostic;
use serde_json::Value;
use xxhash_rust::xxh3::Xxh3Default;

use super::file::MOST_RUNS;
use super::fingerprint::hash_own_code;
use super::layout::{FORMAT, coordinates};
use super::{Assignment, Axis, AxisSpec, Definition, Layout, ProtocolVariant, SweepTraces};

/// Each case is loaded and checked before anything runs, which takes about a millisecond.
const MOST_CASES: u64 = 10_000;
/// Opens every fingerprint. It is fixed, so that a new version finds the folders of an old one.
const FINGERPRINT_TAG: &str = "0.1.0";

/// A sweep that can run.
pub struct Plan {
    /// What the default folder is called.
    pub name: String,
    /// Its shape.
    pub layout: Layout,
    /// The scenario of each case.
    pub cases: Vec<Scenario>,
    /// Set if its runs are traced.
    pub traces: Option<SweepTraces>,
    own_warnings: Vec<Diagnostic>,
    registry: Registry,
}

impl Plan {
    /// Loads and checks every case.
    pub fn new(definition: &Definition, registry: &Registry) -> Result<Self, Vec<Diagnostic>> {
        let points = checked_points(definition).map_err(|problem| vec![problem])?;
        let own = [ProtocolVariant { name: String::new(), set: Vec::new() }];
        let protocol_variants = if definition.protocol_variants.is_empty() {
            &own[..]
        } else {
            &definition.protocol_variants
        };
        let default_protocol = own_protocol(definition, registry)?;

        let (mut cases, mut uses) = (Vec::new(), Vec::new());
        for point in 0..points {
            let places = coordinates(definition.vary.iter().map(|axis| axis.levels.len()), point);
            for protocol_variant in protocol_variants {
                let levels = definition
                    .vary
                    .iter()
                    .zip(&places)
                    .flat_map(|(axis, &place)| &axis.levels[place].set);
                let set: Vec<_> =
                    definition.set.iter().chain(&protocol_variant.set).chain(levels).collect();
                let (case, key_use) = load(definition, &set, &default_protocol, registry)?;
                cases.push(case);
                uses.push(key_use);
            }
        }
        let idle_keys = idle_keys(&uses)?;

        let named = protocol_variants.iter().zip(&cases).map(|(protocol_variant, case)| {
            match protocol_variant.name.as_str() {
                "" => case.settings.protocol.name.clone(),
                name => name.to_owned(),
            }
        });
        let first_seed = cases[0].settings.seed;
        let mut layout = Layout {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: String::new(),
            fingerprint: String::new(),
            title: definition.title.clone().unwrap_or_else(|| definition.name.clone()),
            axes: axes(&definition.vary, &cases, registry),
            protocols: named.collect(),
            baseline: definition.baseline,
            seeds: (0..definition.seeds).map(|offset| first_seed.saturating_add(offset)).collect(),
            plots: definition.plots.clone(),
        };
        let overlaps = overlaps(&definition.vary);
        // An axis that another overrides seems to list one value over and over.
        check_distinct(&layout).map_err(|problem| [overlaps.clone(), vec![problem]].concat())?;
        layout.fingerprint = fingerprint(&layout, &cases, registry);
        let own_warnings = [definition.warnings.clone(), overlaps, idle_keys].concat();
        Ok(Self {
            name: definition.name.clone(),
            layout,
            cases,
            traces: None,
            own_warnings,
            registry: registry.clone(),
        })
    }

    /// Whether a folder with that layout, and each case's scenario at `case_folder`, holds this
    /// sweep. A version with more keys writes the same cases differently, and so has another
    /// fingerprint. Only the fingerprint covers the code of a user's protocol.
    pub(super) fn is_stored_as(
        &self,
        stored: &Layout,
        case_folder: impl Fn(usize) -> PathBuf,
    ) -> bool {
        if stored.fingerprint == self.layout.fingerprint {
            return true;
        }
        let mut has_own_code = false;
        hash_own_code(&self.cases, &self.registry, |_| has_own_code = true);
        let is_same_case = |(number, case): (usize, &Scenario)| {
            Source::open(Some(&case_folder(number).to_string_lossy()))
                .and_then(|source| Scenario::load(&source, &[], &self.registry))
                .is_ok_and(|stored| stored.with_seed(0).pack() == case.with_seed(0).pack())
        };
        !has_own_code
            && (&stored.axes, &stored.protocols) == (&self.layout.axes, &self.layout.protocols)
            && self.cases.iter().enumerate().all(is_same_case)
    }

    /// What may not be as its author meant, each once.
    pub fn warnings(&self) -> Vec<&Diagnostic> {
        let mut warnings = Vec::from_iter(&self.own_warnings);
        for warning in self.cases.iter().flat_map(|case| &case.warnings) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        warnings
    }
}

fn checked_points(definition: &Definition) -> Result<usize, Diagnostic> {
    for AxisSpec { key, levels } in &definition.vary {
        let mut assignments = levels.iter().flat_map(|level| &level.set);
        if let Some(fixed) =
            assignments.find(|a| ["seed", "protocol.name"].contains(&a.key.as_str()))
        {
            let message = format!("`{key}` cannot be varied like another key");
            return Err(
                Diagnostic::new(message, "use `seeds` and `protocols`").placed(fixed.place.clone())
            );
        }
    }
    let points = definition
        .vary
        .iter()
        .fold(1, |points: u64, axis| points.saturating_mul(axis.levels.len() as u64));
    let cases = points.saturating_mul(definition.protocol_variants.len().max(1) as u64);
    let runs = cases.saturating_mul(definition.seeds);
    if cases > MOST_CASES || runs > MOST_RUNS {
        let message = format!(
            "this makes {cases} cases and {runs} runs, and the limits are {MOST_CASES} and {MOST_RUNS}"
        );
        return Err(Diagnostic::new(message, "vary less, use fewer seeds, or split the sweep"));
    }
    Ok(points as usize)
}

/// The keys that have no effect in any case, each once: as errors if any is one, else as warnings.
fn idle_keys(uses: &[KeyUse]) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    let mut settled: BTreeSet<&String> = uses.iter().flat_map(|case| &case.effective).collect();
    let errors = uses.iter().flat_map(|case| &case.errors);
    let errors: Vec<_> = errors.filter(|idle| settled.insert(&idle.key)).cloned().collect();
    let warnings = uses.iter().flat_map(|case| &case.warnings);
    let warnings = warnings.filter(|idle| settled.insert(&idle.key)).cloned().collect();
    if errors.is_empty() { Ok(warnings) } else { Err(errors) }
}

/// The axes that set a key which an earlier axis sets too.
fn overlaps(axes: &[AxisSpec]) -> Vec<Diagnostic> {
    fn assignments(axis: &AxisSpec) -> impl Iterator<Item = &Assignment> {
        axis.levels.iter().flat_map(|level| &level.set)
    }
    let mut first_axis = BTreeMap::new();
    let mut warnings = Vec::new();
    for axis in axes {
        let clash = assignments(axis).find_map(|set| Some((set, first_axis.get(&fold(&set.key))?)));
        if let Some((Assignment { key, place, .. }, earlier)) = clash {
            let message = format!(
                "`{}` sets `{key}` over what `{earlier}` sets, so some rows bear a value that did not run",
                axis.key
            );
            warnings.push(Diagnostic::new(message, "set it on one axis").placed(place.clone()));
        }
        first_axis.extend(assignments(axis).map(|set| (fold(&set.key), &axis.key)));
    }
    warnings
}

/// What `protocol.*` means in a sweep that names no protocols.
fn own_protocol(definition: &Definition, registry: &Registry) -> Result<String, Vec<Diagnostic>> {
    if !definition.protocol_variants.is_empty() {
        return Ok(String::new());
    }
    let first_levels = definition.vary.iter().flat_map(|axis| &axis.levels[0].set);
    let set: Vec<_> =
        definition.set.iter().chain(first_levels).filter(|a| !a.key.contains('*')).collect();
    Ok(load(definition, &set, "", registry)?.0.settings.protocol.name)
}

fn load(
    definition: &Definition,
    set: &[&Assignment],
    default_protocol: &str,
    registry: &Registry,
) -> Result<(Scenario, KeyUse), Vec<Diagnostic>> {
    let choice = set.iter().rfind(|assignment| assignment.key == "protocol.name");
    let protocol = choice.map_or(default_protocol, |choice| choice.value.trim_matches('"'));
    let key = |assignment: &Assignment| assignment.key.replace('*', protocol);
    let overrides: Vec<_> = set.iter().map(|a| format!("{}={}", key(a), a.value)).collect();

    // The loader points at a `--set`, which the user did not type.
    let relocate = |problem: Diagnostic| {
        let flag = problem.origin().and_then(|origin| origin.strip_prefix("--set "));
        let source_of_error =
            flag.and_then(|flag| set.iter().rfind(|a| flag.split('=').next() == Some(&key(a))));
        match source_of_error {
            Some(Assignment { place, .. }) => problem.placed(place.clone()),
            None => problem,
        }
    };
    match Scenario::load_case(&definition.source, &overrides, registry) {
        Ok((mut scenario, mut uses)) => {
            for list in [&mut scenario.warnings, &mut uses.errors, &mut uses.warnings] {
                *list = list.drain(..).map(relocate).collect();
            }
            Ok((scenario, uses))
        }
        Err(problems) => Err(problems.into_iter().map(relocate).collect()),
    }
}

/// The axes with their values in SI units, as the scenarios understood them.
fn axes(dimensions: &[AxisSpec], cases: &[Scenario], registry: &Registry) -> Vec<Axis> {
    let schema = formicary_scenario::schema(registry);
    let mut stride = cases.len();
    let axis = |AxisSpec { key, levels }: &AxisSpec| {
        stride /= levels.len();
        let path = key.replace('*', &cases[0].settings.protocol.name);
        let number = |place: usize| {
            let settings = resolved(&cases[place * stride]);
            Some(path.split('.').fold(&settings, |table, part| &table[part]).as_f64()?.to_string())
        };
        let numbers: Option<Vec<_>> = (0..levels.len()).map(number).collect();
        let described = path.split('.').fold(&schema, |table, part| &table["properties"][part]);
        Axis {
            key: key.clone(),
            unit: described["x-unit"].as_str().filter(|_| numbers.is_some()).map(str::to_owned),
            values: numbers
                .unwrap_or_else(|| levels.iter().map(|level| level.label.clone()).collect()),
        }
    };
    dimensions.iter().map(axis).collect()
}

fn resolved(case: &Scenario) -> Value {
    toml::from_str(&case.resolved()).expect("a resolved scenario is TOML")
}

fn check_distinct(layout: &Layout) -> Result<(), Diagnostic> {
    let lists = layout.axes.iter().map(|axis| (axis.key.as_str(), &axis.values));
    for (name, values) in lists.chain([("protocols", &layout.protocols)]) {
        if let Some((_, twice)) =
            values.iter().enumerate().find(|(i, value)| values[..*i].contains(value))
        {
            return Err(Diagnostic::new(format!("`{name}` lists `{twice}` twice"), "remove one"));
        }
    }
    Ok(())
}

fn fingerprint(layout: &Layout, cases: &[Scenario], registry: &Registry) -> String {
    let mut hasher = Xxh3Default::new();
    let mut add = |bytes: &[u8]| {
        hasher.update(&(bytes.len() as u64).to_le_bytes());
        hasher.update(bytes);
    };
    add(serde_json::json!([FINGERPRINT_TAG, layout.axes, layout.protocols]).to_string().as_bytes());
    for case in cases {
        let (settings, files) = case.with_seed(0).pack();
        add(settings.as_bytes());
        files.values().for_each(|file| add(file));
    }
    hash_own_code(cases, registry, add);
    format!("{:032x}", hasher.digest128())
}
