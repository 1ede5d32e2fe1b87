//! The log on stderr, and what `-v` and `RUST_LOG` make of it.

use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::{env, fmt};

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{ParseError, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::spans;

/// The environment variable that holds the filter.
pub const FILTER_VARIABLE: &str = "RUST_LOG";
/// The start of each of our targets.
const OURS: &str = "formicary";
/// Each `-v` moves one place on.
const LEVELS: [Level; 4] = [Level::WARN, Level::INFO, Level::DEBUG, Level::TRACE];

static VERBOSE_FILTER: OnceLock<String> = OnceLock::new();

/// The flag that every command has.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Logging")]
pub struct LogArgs {
    /// Log more to stderr; repeat it for more still. RUST_LOG sets a level for each module
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

/// What kind of program is logging, which decides what it logs unasked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// Someone waits for it, and sees only warnings.
    Command,
    /// An agent that shares a command's stderr. The command alone warns of a faulty collector.
    ChildAgent,
    /// It stays up, and logs what it does, with the time.
    Service,
}

impl LogArgs {
    /// Installs the subscriber, unless the program has one already.
    pub fn start(self, program: Program) {
        let asked = env::var_os(FILTER_VARIABLE).unwrap_or_default();
        let asked = asked.to_string_lossy();
        let (targets, mistake) = match parse(&asked) {
            Ok(targets) => (targets, None),
            Err(cause) => (Targets::new(), Some(cause)),
        };
        let filter = self.filter(program, targets);
        if self.verbose > 0 {
            VERBOSE_FILTER.get_or_init(|| filter.to_string());
        }
        let has_more_than_warnings = (filter.iter().map(|(_, level)| level))
            .chain(filter.default_level())
            .any(|level| level > LevelFilter::WARN);
        let log = tracing_subscriber::fmt::layer().with_writer(io::stderr);
        let log = log.log_internal_errors(false);
        let log = if has_more_than_warnings || program == Program::Service {
            log.with_target(self.verbose > 0 || !asked.is_empty()).boxed()
        } else {
            log.event_format(Labelled).boxed()
        };
        let log = log.with_filter(filter.with_target(spans::TARGET, LevelFilter::OFF));
        let _ = tracing_subscriber::registry().with(log).with(spans::layer()).try_init();
        if let Some(cause) = mistake.filter(|_| program != Program::ChildAgent) {
            tracing::warn!(
                "{FILTER_VARIABLE} is ignored: {cause}\n  \
                 help: write it as `debug`, or as `warn,formicary_agent=debug`"
            );
        }
    }

    /// The levels that were `asked` for, over the program's own, and raised by `-v`.
    fn filter(self, program: Program, asked: Targets) -> Targets {
        let usual = usize::from(program == Program::Service);
        let mut filter = Targets::new().with_default(LEVELS[usual]);
        if let Some(level) = asked.default_level() {
            filter = filter.with_default(level);
        } else if program == Program::ChildAgent {
            filter = filter.with_target(env!("CARGO_CRATE_NAME"), Level::ERROR);
        }
        filter = filter.with_targets(asked);
        let raised = LEVELS[(usual + usize::from(self.verbose)).min(LEVELS.len() - 1)];
        if self.verbose > 0 && !filter.would_enable(OURS, &raised) {
            filter = filter.with_target(OURS, raised);
        }
        filter
    }
}

/// `Targets` would read an empty directive as the level `error`.
fn parse(text: &str) -> Result<Targets, ParseError> {
    let directives = Vec::from_iter(text.split(',').map(str::trim).filter(|it| !it.is_empty()));
    if directives.is_empty() { Ok(Targets::new()) } else { directives.join(",").parse() }
}

/// The value of [`FILTER_VARIABLE`] that passes this program's `-v` on to a child, if it had one.
pub fn verbose_filter() -> Option<&'static str> {
    VERBOSE_FILTER.get().map(String::as_str)
}

/// `warning: ` or `error: ` and the event, as a command's other messages have it.
struct Labelled;

impl<S, N> FormatEvent<S, N> for Labelled
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let is_error = *event.metadata().level() == Level::ERROR;
        let (label, color) = if is_error { ("error", 31) } else { ("warning", 33) };
        if io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none() {
            write!(line, "\x1b[1;{color}m{label}:\x1b[0m ")?;
        } else {
            write!(line, "{label}: ")?;
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}

#[cfg(test)]
mod tests {
    use super::Program::{ChildAgent, Command, Service};
    use super::*;

    #[test]
    fn the_flag_raises_our_level_and_the_variable_sets_any() {
        let (warn, info, debug, trace) = LEVELS.map(Some).into();
        for (program, verbose, variable, ours, others) in [
            (Command, 0, "", warn, warn),
            (ChildAgent, 0, " , ", warn, warn),
            (Service, 0, "", info, info),
            (Command, 1, "", info, warn),
            (Service, 1, "", debug, info),
            (Command, 200, "", trace, warn),
            (Service, 0, "off", None, None),
            (Command, 0, "h2=debug,", warn, debug),
            (Command, 0, "off, formicary_agent=info", info, None),
            (Command, 1, "debug", debug, debug),
            (Command, 2, "formicary=warn", debug, warn),
        ] {
            let filter = LogArgs { verbose }.filter(program, parse(variable).unwrap());
            let most = |target| LEVELS.into_iter().rfind(|it| filter.would_enable(target, it));
            let found = (most("formicary_agent::session"), most("h2::codec"));
            assert_eq!(found, (ours, others), "{program:?} {verbose} {variable}");
        }
        assert!(parse("formicary=loud").is_err());
    }
}
