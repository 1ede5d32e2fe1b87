//! Dialling again after the controller is lost.

use std::time::{Duration, SystemTime};

use formicary_types::Stream;

use crate::error::AgentError;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

/// Pauses that double, with jitter, so that a thousand agents do not all dial at once.
pub struct Retry {
    ceiling: Duration,
    random: Stream,
    /// The latest failure, which is logged only once.
    reported: String,
}

impl Retry {
    pub fn new(name: &str) -> Self {
        let nanos = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let random = Stream::new(nanos as u64, name, 0);
        Self { ceiling: FIRST_PAUSE, random, reported: String::new() }
    }

    /// How long to pause after an attachment that ended for this reason, or could not be made.
    /// It is an error if dialling again cannot help.
    pub fn after(&mut self, attempt: Result<String, AgentError>) -> Result<Duration, AgentError> {
        let failure = match attempt {
            Ok(end_reason) => {
                self.ceiling = FIRST_PAUSE;
                self.reported.clear();
                format!("lost the controller: {end_reason}")
            }
            Err(error) if error.may_pass() => error.to_string(),
            Err(error) => return Err(error),
        };
        if failure != self.reported {
            tracing::warn!(cause = %failure, "no controller; trying again");
            self.reported = failure;
        }
        Ok(self.pause())
    }

    fn pause(&mut self) -> Duration {
        let pause = self.ceiling.mul_f64(self.random.between(0.5, 1.0));
        self.ceiling = (self.ceiling * 2).min(LONGEST_PAUSE);
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_to_a_limit_and_differ_between_agents() {
        let pauses = |name| {
            let mut retry = Retry::new(name);
            (0..12).map(|_| retry.pause()).collect::<Vec<_>>()
        };
        let (ours, theirs) = (pauses("a"), pauses("b"));
        assert!(ours[0] <= FIRST_PAUSE);
        assert!((LONGEST_PAUSE / 2..=LONGEST_PAUSE).contains(&ours[11]));
        assert_ne!(ours, theirs);
    }
}
