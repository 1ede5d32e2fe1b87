//! Promises and planned frames: they spare wakes, and change no result.

use std::sync::Arc;
use std::time::Duration;

use formicary_routing::{
    Context, DropReason, Frame, FramePattern, MessageKind, Needs, Packet, Params, Protocol,
    Received, Recipient, Registry, Span, WireError,
};
use formicary_scenario::{Scenario, Source};
use formicary_types::{Manifest, Reply, Setup, Step};

use super::{Agents, Embedded, HostingError, Run, RunError};
use crate::metrics::RunResult;

#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
struct Conduct {
    /// How to break the promise, if at all.
    breach: String,
}

impl Params for Conduct {}

/// Chatters in whole milliseconds, so that plans, timers and stops often fall on one instant. It
/// answers some frames, except while it has promised not to.
struct Chatter {
    is_quiet: bool,
    heard: u8,
}

impl Chatter {
    fn frame(&self, ctx: &Context<'_, Self>) -> Frame {
        let message = [self.heard, ctx.queue_length() as u8];
        Frame::control(Recipient::Broadcast, MessageKind(0), message[..].into())
    }
}

impl Protocol for Chatter {
    const NAME: &'static str = "chatter";
    const SUMMARY: &'static str = "";
    const KINDS: &'static [&'static str] = &["remark"];
    const NEEDS: Needs = Needs::NOTHING.with_radio();
    type Params = Conduct;
    type Timer = ();

    fn start(ctx: &mut Context<'_, Self>) -> Self {
        ctx.set_timer(Span::ZERO, ());
        Self { is_quiet: false, heard: 0 }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        ctx.drop_packet(packet, DropReason::NoRoute);
    }

    fn on_frame(&mut self, ctx: &mut Context<'_, Self>, _: Received<'_>) -> Result<(), WireError> {
        self.heard = self.heard.wrapping_add(1);
        match (self.is_quiet, ctx.params().breach.as_str()) {
            (false, _) if ctx.random().chance(0.1) => ctx.send(self.frame(ctx)),
            (true, "send") => ctx.send(self.frame(ctx)),
            (true, "plan") => ctx.send_after(Span::from_secs(100), self.frame(ctx)),
            (true, "timer") => ctx.set_timer(Span::from_secs(100), ()),
            (true, "withdraw") => ctx.withdraw_promise(FramePattern::broadcasts()),
            _ => {}
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, (): ()) {
        self.is_quiet = ctx.random().chance(0.7);
        match self.is_quiet {
            true => ctx.promise_to_ignore(FramePattern::broadcasts(), Span::FOREVER),
            false => ctx.withdraw_promise(FramePattern::broadcasts()),
        }
        let [first, second, next] = [0; 3].map(|_| Span::from_millis(ctx.random().below(12)));
        ctx.send(self.frame(ctx));
        ctx.send_after(first, self.frame(ctx).with_ttl(2));
        ctx.set_timer(next + Span::from_millis(1), ());
        ctx.send_after(second, self.frame(ctx).with_ttl(3));
    }
}

/// Counts the steps that shards are woken for.
struct Counted {
    hosts: Embedded,
    wakes: usize,
}

impl Agents for Counted {
    fn shards(&self) -> usize {
        self.hosts.shards()
    }

    fn processes(&self) -> usize {
        0
    }

    fn start(&mut self, setups: Vec<Setup>) -> Result<Manifest, HostingError> {
        self.hosts.start(setups)
    }

    fn exchange(
        &mut self,
        busy: &[usize],
        steps: &[Step],
        replies: &mut [Reply],
    ) -> Result<(), HostingError> {
        self.wakes += busy.len();
        self.hosts.exchange(busy, steps, replies)
    }
}

/// The result, and the wakes that it took.
fn play(toml: &str, shards: usize) -> Result<(RunResult, usize), RunError> {
    let registry = Arc::new(Registry::builtin().with::<Chatter>());
    let source = Source::packed(toml.to_owned(), Default::default());
    let scenario = Scenario::load(&source, &[], &registry).unwrap();
    let mut agents = Counted { hosts: Embedded::split(registry, shards), wakes: 0 };
    let outcome = Run::start(&scenario, &mut agents, Vec::new())?.finish()?;
    Ok((RunResult::new(&scenario, &outcome, Duration::ZERO), agents.wakes))
}

fn chatter(stack_delay: &str, breach: &str) -> String {
    let outages = (1..40).map(|n| {
        let (at, node) = (n * 13, n % 6);
        let change =
            |at, action| format!("{{ at = '{at}ms', node = {node}, action = '{action}' }}");
        format!("{}, {}", change(at, "down"), change(at + 1 + n % 3, "up"))
    });
    format!(
        "duration = 0.6\nstack_delay = '{stack_delay}'\nnodes = {{ count = 6, area = [400, 300] }}\n\
         protocol = {{ name = 'chatter', chatter.breach = '{breach}' }}\nevents = [{}]",
        outages.collect::<Vec<_>>().join(", ")
    )
}

#[test]
fn ties_withdrawals_and_restarts_leave_the_result_as_it_is_without_notices() {
    for stack_delay in ["1us", "1ms", "4ms"] {
        let toml = chatter(stack_delay, "none");
        let (whole, _) = play(&toml, 1).unwrap();
        assert!(whole.frames > 1000, "{}", whole.frames);
        for shards in [2, 6] {
            assert_eq!(play(&toml, shards).unwrap().0, whole, "{stack_delay}, {shards} shards");
        }
    }
}

#[test]
fn a_broken_promise_fails_the_run_however_the_nodes_are_split() {
    for breach in ["send", "plan", "timer", "withdraw"] {
        for shards in [1, 6] {
            let error = play(&chatter("100us", breach), shards).unwrap_err().to_string();
            let is_named = error.contains("acted on a `remark` frame from the node with id");
            assert!(is_named && error.ends_with("promised to ignore"), "{breach}: {error}");
        }
    }
}

#[test]
fn a_flood_wakes_each_node_about_once_and_hellos_hardly_any() {
    let world = "nodes = { count = 60, area = [700, 700] }\ntraffic = { flows = 6, rate = 1 }";
    let cases = [
        ("duration = 3\nprotocol = { name = 'aodv', aodv.ttl_start = 30 }", 2),
        ("duration = 9\nprotocol = { name = 'aodv', aodv.hello = true }", 5),
    ];
    for (protocol, most_for_a_frame) in cases {
        let toml = format!("{protocol}\n{world}");
        let (result, wakes) = play(&toml, 60).unwrap();
        // Each broadcast has about 17 receivers.
        let frames = result.frames as usize;
        assert!(wakes < most_for_a_frame * frames, "{wakes} wakes for {frames} frames");
        assert_eq!(result, play(&toml, 1).unwrap().0);
    }
}
