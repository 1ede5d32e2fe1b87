//! An error or a warning, as users read it and programs receive it.

use std::error::Error;
use std::sync::Arc;
use std::{fmt, iter};

/// Any error, or a text that stands for one.
pub type BoxError = Box<dyn Error + Send + Sync>;

/// What is wrong, where, why, and what to do about it.
///
/// ```
/// # use formicary_types::Diagnostic;
/// let diagnostic = Diagnostic::new("cannot read moves.ns2", "name a file that can be read")
///     .caused_by(std::io::Error::other("it is a folder"))
///     .at("convoy.toml", 14);
/// assert_eq!(
///     diagnostic.to_string(),
///     "convoy.toml:14: cannot read moves.ns2: it is a folder\n  help: name a file that can be read"
/// );
/// ```
#[derive(Clone, Debug, Default)]
pub struct Diagnostic {
    /// Where the user wrote what is wrong.
    pub place: Option<Place>,
    /// The setting at fault, such as `events[0].at`, or empty. It is not printed.
    pub key: String,
    /// What is wrong, without its causes.
    pub message: String,
    /// What to do about it, or empty.
    pub help: String,
    /// Boxed twice to take one word, which keeps a `Result` of this type small.
    source: Option<Arc<BoxError>>,
}

/// A file, a line of one, or a flag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's name, or the flag.
    pub origin: String,
    /// Counted from 1.
    pub line: Option<usize>,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), ..Self::default() }
    }

    /// One that has no help to offer.
    pub fn plain(message: impl Into<String>) -> Self {
        Self::new(message, "")
    }

    /// One about the setting `key`, from which the reader of the settings finds its place.
    pub fn for_key(key: &str, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::new(message, help).with_key(key)
    }

    /// One that says what `error` says, and keeps it as its source.
    pub fn from_error(error: impl Into<BoxError>) -> Self {
        match error.into().downcast::<Self>() {
            Ok(diagnostic) => *diagnostic,
            Err(error) => Self::plain(error.to_string()).caused_by(error),
        }
    }

    /// Sets its source. If that is a diagnostic, its help stands in for a missing one.
    pub fn caused_by(mut self, cause: impl Into<BoxError>) -> Self {
        let cause = cause.into();
        if let Some(inner) = cause.downcast_ref::<Self>().filter(|_| self.help.is_empty()) {
            self.help.clone_from(&inner.help);
        }
        Self { source: Some(Arc::new(cause)), ..self }
    }

    /// Sets its help.
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: help.into(), ..self }
    }

    /// Sets its key.
    pub fn with_key(self, key: impl Into<String>) -> Self {
        Self { key: key.into(), ..self }
    }

    /// Takes its key to be within `table`. With no key, it is about the table.
    pub fn under(self, table: &str) -> Self {
        let dot = if self.key.is_empty() { "" } else { "." };
        Self { key: format!("{table}{dot}{}", self.key), ..self }
    }

    /// Sets its place.
    pub fn placed(self, place: Place) -> Self {
        Self { place: Some(place), ..self }
    }

    /// Places it in a whole file or a flag.
    pub fn within(self, origin: impl Into<String>) -> Self {
        self.placed(Place { origin: origin.into(), line: None })
    }

    /// Places it on a line of a file.
    pub fn at(self, origin: impl Into<String>, line: usize) -> Self {
        self.placed(Place { origin: origin.into(), line: Some(line) })
    }

    /// The file or flag of its place.
    pub fn origin(&self) -> Option<&str> {
        Some(&self.place.as_ref()?.origin)
    }

    /// The line of its place.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref()?.line
    }

    /// What its sources say, outermost first. Many errors quote their source, which is then left out.
    pub fn causes(&self) -> Vec<String> {
        let mut causes: Vec<String> = Vec::new();
        for source in iter::successors(self.source(), |&error| error.source()) {
            let text = source.downcast_ref().map_or_else(|| source.to_string(), Self::headline);
            let before = causes.last().unwrap_or(&self.message).strip_suffix(&text);
            if !before.is_some_and(|rest| rest.is_empty() || rest.ends_with(": ")) {
                causes.push(text);
            }
        }
        causes
    }

    fn headline(&self) -> String {
        match &self.place {
            Some(place) => format!("{place}: {}", self.message),
            None => self.message.clone(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        self.causes().iter().try_for_each(|cause| write!(f, ": {cause}"))?;
        if self.help.is_empty() { Ok(()) } else { write!(f, "\n  help: {}", self.help) }
    }
}

impl Error for Diagnostic {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&***self.source.as_ref()?)
    }
}

/// Sources are compared by what they say.
impl PartialEq for Diagnostic {
    fn eq(&self, other: &Self) -> bool {
        (&self.place, &self.key, &self.message, &self.help, self.causes())
            == (&other.place, &other.key, &other.message, &other.help, other.causes())
    }
}

impl Eq for Diagnostic {}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.origin)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

    /// An error with this text and a source.
    #[derive(Debug)]
    struct Outer(&'static str, io::Error);

    impl fmt::Display for Outer {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }
    }

    impl Error for Outer {
        fn source(&self) -> Option<&(dyn Error + 'static)> {
            Some(&self.1)
        }
    }

    #[test]
    fn only_the_parts_that_it_has_are_printed() {
        let full = || Diagnostic::for_key("range", "too far", "lower it");
        assert_eq!(Diagnostic::plain("too far").to_string(), "too far");
        assert_eq!(full().within("--set").to_string(), "--set: too far\n  help: lower it");
        assert_eq!(full().at("s.toml", 3).to_string(), "s.toml:3: too far\n  help: lower it");
    }

    #[test]
    fn a_source_keeps_its_type() {
        let diagnostic =
            Diagnostic::plain("no").caused_by(io::Error::from(io::ErrorKind::NotFound));
        let source = diagnostic.source().and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::NotFound));
    }

    #[test]
    fn each_cause_is_told_once_whether_or_not_its_error_quotes_it() {
        for outer in ["cannot save", "cannot save: disk full"] {
            let error = || Outer(outer, io::Error::other("disk full"));
            assert_eq!(Diagnostic::from_error(error()).to_string(), "cannot save: disk full");
            let wrapped = Diagnostic::plain("run 1").caused_by(error());
            assert_eq!(wrapped.to_string(), "run 1: cannot save: disk full");
        }
        assert_eq!(Diagnostic::plain("the disk is not full").caused_by("full").causes(), ["full"]);
    }

    #[test]
    fn a_diagnostic_within_another_gives_one_help_at_the_end() {
        let inner = Diagnostic::new("cannot open", "use sudo").caused_by("denied").within("tun");
        let outer = Diagnostic::plain("node 3").caused_by(inner.clone());
        assert_eq!(outer.causes(), ["tun: cannot open", "denied"]);
        assert_eq!(outer.to_string(), "node 3: tun: cannot open: denied\n  help: use sudo");
        assert_eq!(Diagnostic::new("node 3", "own").caused_by(inner.clone()).help, "own");
        assert_eq!(Diagnostic::from_error(inner.clone()), inner);
    }

    #[test]
    fn a_key_grows_outwards() {
        let diagnostic = Diagnostic::plain("wrong").under("groups[0]").under("mobility");
        assert_eq!(diagnostic.key, "mobility.groups[0]");
    }
}
