//! Hosting a protocol that only another program has.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_engine::{Agents, Embedded};
use formicary_routing::Registry;
use formicary_types::Diagnostic;

use super::{Launch, Options, Remote};

/// An interpreter may be slow to start and to answer, above all beside a sweep's other runs.
const MAX_WAIT: Duration = Duration::from_secs(60);

/// What starts the agents of `protocol`, if that is not this program.
pub fn external_launch(registry: &Registry, protocol: &str) -> Result<Option<Launch>, Diagnostic> {
    match registry.get(protocol).and_then(|entry| entry.command.as_deref()) {
        Some("") => {
            let problem = format!("no command is given that starts an agent of `{protocol}`");
            Err(Diagnostic::new(problem, format!("write {protocol}=COMMAND")).within("--external"))
        }
        command => Ok(command.map(Launch::shell)),
    }
}

/// This process if it has `protocol`, and else one agent process that does.
pub fn hosts(registry: &Arc<Registry>, protocol: &str) -> Result<Box<dyn Agents>, Error> {
    let Some(launch) = external_launch(registry, protocol)? else {
        return Ok(Box::new(Embedded::new(registry.clone())));
    };
    let options = Options {
        timeout: MAX_WAIT,
        wait: MAX_WAIT,
        spool: None,
        log_limit: 0,
        traceparent: String::new(),
    };
    Ok(Box::new(Remote::local(launch, protocol, NonZeroUsize::MIN, options)?))
}
