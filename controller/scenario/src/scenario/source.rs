//! Where a scenario and its input files come from.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use formicary_medium::{BuildingMap, Trace, TraceOptions};
use formicary_types::Diagnostic;

use super::map_config::LinksConfig;
use super::{BUILTINS, Builtin};
use crate::config::{Document, nearest};
use crate::emulation::{OutsidePacket, read_record};
use crate::input::{self, FlowRow, Network};

/// What a run's folder calls its scenario.
pub const SCENARIO_FILE: &str = "scenario.toml";
const MAX_SCENARIO_BYTES: u64 = 64 << 20;
const MAX_INPUT_BYTES: u64 = input::text::MAX_BYTES as u64;

/// A scenario's text and a way to its input files, each of which is read once however often the
/// scenario is loaded.
pub struct Source {
    pub(super) name: String,
    pub(super) document: Result<Document, Diagnostic>,
    /// A save or an export that failed often leaves such a file.
    pub(super) is_blank_file: bool,
    /// Its keys serve several models, so those that are idle are no slip.
    pub(super) is_builtin: bool,
    files: InputFiles,
    traces: Cache<Trace>,
    flows: Cache<Vec<FlowRow>>,
    records: Cache<Vec<OutsidePacket>>,
    graphs: Cache<Network>,
    buildings: Cache<Arc<BuildingMap>>,
}

enum InputFiles {
    /// Paths are relative to this folder.
    Beside(PathBuf),
    Packed(BTreeMap<String, Vec<u8>>),
}

/// An input file, as it was and as it was understood.
pub(super) struct ParsedInput<T> {
    pub(super) path: String,
    pub(super) bytes: Vec<u8>,
    pub(super) content: T,
    pub(super) warnings: Vec<Diagnostic>,
}

/// By path, and by the options that it was read with.
type Cache<T> = Mutex<BTreeMap<(PathBuf, String), Arc<ParsedInput<T>>>>;
type Loaded<T> = Result<Arc<ParsedInput<T>>, Vec<Diagnostic>>;

impl Source {
    /// A file, a run's folder or a built-in, in that order; with `None`, the demo.
    pub fn open(path_or_builtin: Option<&str>) -> Result<Self, Vec<Diagnostic>> {
        let given = path_or_builtin.unwrap_or(BUILTINS[0].name);
        let path = Path::new(given);
        let is_file = |path: &Path| path_or_builtin.is_some() && path.exists() && !path.is_dir();
        let found = [path.to_owned(), path.join(SCENARIO_FILE)].into_iter().find(|p| is_file(p));
        let with_ending = PathBuf::from(format!("{given}.toml"));
        match (found, Builtin::named(given)) {
            (Some(path), _) => Self::file(&path),
            (None, Some(builtin)) => Ok(Self::builtin(builtin)),
            (None, None) if is_file(&with_ending) => Self::file(&with_ending),
            (None, None) => Err(no_such_scenario(given)),
        }
        .map_err(|problem| vec![problem])
    }

    /// A built-in, whatever the current folder holds by its name.
    pub fn builtin(builtin: &Builtin) -> Self {
        let document = Document::parse(builtin.name, builtin.text);
        let files = InputFiles::Beside(PathBuf::new());
        Self { is_builtin: true, ..Self::new(builtin.name, document, files) }
    }

    /// What [`Scenario::pack`](super::Scenario::pack) gave. It never opens a path.
    pub fn packed(toml: String, files: BTreeMap<String, Vec<u8>>) -> Self {
        Self::new("scenario", Document::parse(SCENARIO_FILE, &toml), InputFiles::Packed(files))
    }

    /// A scenario that is a [table](Document::table) of another file, which is in `folder`.
    pub fn from_table(name: &str, table: Document, folder: &Path) -> Self {
        Self::new(name, Ok(table), InputFiles::Beside(folder.to_owned()))
    }

    /// The built-in's name, or the file's without its ending.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn new(name: &str, document: Result<Document, Diagnostic>, files: InputFiles) -> Self {
        let (traces, flows, records, graphs, buildings) = Default::default();
        Self {
            name: name.to_owned(),
            document,
            is_blank_file: false,
            is_builtin: false,
            files,
            traces,
            flows,
            records,
            graphs,
            buildings,
        }
    }

    fn file(path: &Path) -> Result<Self, Diagnostic> {
        let origin = path.to_string_lossy();
        let bytes = read_at_most(path, MAX_SCENARIO_BYTES).map_err(|cause| {
            Diagnostic::new(
                format!("cannot read it: {cause}"),
                "name a scenario file that can be read",
            )
            .within(&*origin)
        })?;
        let document = Document::parse(&origin, &input::text::decode(&origin, &bytes)?);
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let folder = path.parent().unwrap_or(Path::new(""));
        let is_blank_file = document.as_ref().is_ok_and(|file| file.tree == serde_json::json!({}));
        Ok(Self {
            is_blank_file,
            ..Self::new(&name, document, InputFiles::Beside(folder.to_owned()))
        })
    }

    pub(super) fn movement(
        &self,
        document: &Document,
        key: &str,
        file: &str,
        options: &TraceOptions,
    ) -> Loaded<Trace> {
        let read = |name: &str, bytes: &[u8]| input::read_movement(name, bytes, options);
        self.input(document, key, file, format!("{options:?}"), &self.traces, read)
    }

    pub(super) fn flows(&self, document: &Document, file: &str) -> Loaded<Vec<FlowRow>> {
        self.input(document, "traffic.file", file, String::new(), &self.flows, input::read_flows)
    }

    pub(super) fn graph(
        &self,
        document: &Document,
        links: &LinksConfig,
    ) -> Option<Loaded<Network>> {
        if let Some(file) = &links.file {
            let (key, read) = ("links.file", input::read_graph);
            return Some(self.input(document, key, file, String::new(), &self.graphs, read));
        }
        let (path, bytes) = ("links.text".to_owned(), links.text.clone()?.into_bytes());
        let read = input::read_graph(&path, &bytes);
        Some(
            read.map(|(content, warnings)| {
                Arc::new(ParsedInput { path, bytes, content, warnings })
            }),
        )
    }

    pub(super) fn buildings(
        &self,
        document: &Document,
        file: &str,
        origin: Option<[f64; 2]>,
    ) -> Loaded<Arc<BuildingMap>> {
        let read = |name: &str, bytes: &[u8]| {
            input::read_buildings(name, bytes, origin).map(|(map, warnings)| (map.into(), warnings))
        };
        self.input(document, "buildings.file", file, format!("{origin:?}"), &self.buildings, read)
    }

    pub(super) fn record(&self, document: &Document, file: &str) -> Loaded<Vec<OutsidePacket>> {
        self.input(document, "emulation.replay", file, String::new(), &self.records, read_record)
    }

    fn input<T>(
        &self,
        document: &Document,
        key: &str,
        file: &str,
        options: String,
        cache: &Cache<T>,
        parse: impl FnOnce(&str, &[u8]) -> input::Reading<T>,
    ) -> Loaded<T> {
        let path = self.files.find(file, document.is_overridden(key));
        let mut cache = cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(input) = cache.get(&(path.clone(), options.clone())) {
            return Ok(Arc::clone(input));
        }
        let name = path.to_string_lossy().into_owned();
        let bytes = self.files.read(&path).map_err(|cause| {
            let unread = Diagnostic::plain(format!("cannot read {name}")).caused_by(cause);
            vec![document.locate(unread.with_key(key))]
        })?;
        let (content, warnings) = parse(&name, &bytes)?;
        let input = Arc::new(ParsedInput { path: name, bytes, content, warnings });
        cache.insert((path, options), Arc::clone(&input));
        Ok(input)
    }
}

impl InputFiles {
    /// A path from the command line is looked for in the working folder first, as the shell's
    /// completion would have it. One typed on Windows may have backslashes.
    fn find(&self, file: &str, is_overridden: bool) -> PathBuf {
        match self {
            Self::Packed(_) => file.into(),
            Self::Beside(_) if is_overridden && Path::new(file).exists() => file.into(),
            Self::Beside(folder) if folder.join(file).exists() => folder.join(file),
            Self::Beside(folder) => folder.join(file.replace('\\', "/")),
        }
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, Diagnostic> {
        match self {
            Self::Packed(files) => files.get(&*path.to_string_lossy()).cloned().ok_or_else(|| {
                Diagnostic::new("it did not come with the scenario", "send the file along with it")
            }),
            Self::Beside(_) => read_at_most(path, MAX_INPUT_BYTES).map_err(|cause| {
                let usual = "name a file that can be read, by its path from the scenario's folder";
                let near = nearest_file(path).map(|near| format!("did you mean `{near}`?"));
                Diagnostic::from_error(cause).with_help(near.as_deref().unwrap_or(usual))
            }),
        }
    }
}

/// The bytes of a file, unless it has more than `limit`.
pub fn read_at_most(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("it is larger than {} MiB", limit >> 20));
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    if length > limit {
        return Err(too_large());
    }
    // A pipe has no length, so the limit must hold for what is read as well.
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The name of the file beside the missing `path` that is most like it.
fn nearest_file(path: &Path) -> Option<String> {
    let typed = path.file_name().filter(|_| !path.exists())?.to_str()?;
    let entries = fs::read_dir(Path::new(".").join(path.parent()?)).ok()?.flatten();
    let files = entries.filter(|entry| !entry.path().is_dir());
    let mut names: Vec<String> = files.filter_map(|e| e.file_name().into_string().ok()).collect();
    names.sort();
    nearest(typed, names.iter().map(String::as_str)).map(str::to_owned)
}

fn no_such_scenario(given: &str) -> Diagnostic {
    if Path::new(given).is_dir() {
        let problem = format!("this is a folder with no {SCENARIO_FILE}");
        return Diagnostic::new(problem, "name a scenario file").within(given);
    }
    let builtin = nearest(given, BUILTINS.iter().map(|builtin| builtin.name));
    let help = match nearest_file(Path::new(given)).as_deref().or(builtin) {
        Some(near) => format!("did you mean `{near}`?"),
        None => {
            "`formicary scenarios` lists the built-ins, and `formicary init` makes a file".into()
        }
    };
    Diagnostic::new("there is no such file or built-in scenario", help).within(given)
}
