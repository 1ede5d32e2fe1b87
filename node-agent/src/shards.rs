//! The nodes that an agent hosts, and its answers to the controller. No I/O happens here.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::v1::fault::Cause;
use formicary_proto::{API_VERSION, Invalid, PART_BYTES, reply_parts, v1};
use formicary_routing::Registry;
use formicary_routing::host::{Host, HostError};
use formicary_types::{Reply, Setup, Step};

use crate::spans::ShardSpan;

/// How an agent introduces itself.
pub fn hello(name: &str, registry: &Registry) -> v1::Hello {
    v1::Hello {
        api_version: API_VERSION,
        name: name.to_owned(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        protocols: registry.hosted().map(str::to_owned).collect(),
    }
}

struct Shard {
    host: Box<dyn Host>,
    span: Option<Arc<ShardSpan>>,
}

pub struct Shards<'a> {
    registry: &'a Registry,
    hosted: BTreeMap<u32, Shard>,
    /// The nodes of a setup whose last part is yet to come.
    announced: Vec<v1::NodeSetup>,
    /// The leading pieces of its parameters, if those are long.
    params_head: String,
    step: Step,
    reply: Reply,
}

impl<'a> Shards<'a> {
    pub fn new(registry: &'a Registry) -> Self {
        let (hosted, announced, params_head, step, reply) = Default::default();
        Self { registry, hosted, announced, params_head, step, reply }
    }

    /// Acts on one message, and passes any answer to `send`.
    pub fn handle(&mut self, question: Question, mut send: impl FnMut(Answer)) {
        let outcome = match question {
            Question::Setup(setup) => self.set_up(setup, &mut send),
            Question::Step(step) => self.step(step, &mut send),
            Question::Finish(_) | Question::Disconnect(_) => {
                return *self = Self::new(self.registry);
            }
        };
        if let Err(error) = outcome {
            tracing::error!(cause = %error, "cannot go on with the run");
            send(Answer::Fault(fault(error)));
        }
    }

    fn set_up(
        &mut self,
        mut part: v1::Setup,
        mut send: impl FnMut(Answer),
    ) -> Result<(), HostError> {
        if part.more && part.nodes.is_empty() {
            self.params_head += &part.params_json;
        }
        self.announced.append(&mut part.nodes);
        if part.more {
            return Ok(());
        }
        part.nodes = std::mem::take(&mut self.announced);
        part.params_json.insert_str(0, &std::mem::take(&mut self.params_head));
        let (shard, nodes, takes_notices) = (part.shard, part.nodes.len(), part.takes_notices);
        let span = ShardSpan::begin(&part.traceparent, shard, nodes);
        let setup = Setup::try_from(part).map_err(bad_step)?;
        let (mut host, manifest) = self.registry.host(&setup)?;
        if takes_notices {
            host.send_notices();
        }
        let (protocol, network_size) = (&setup.protocol, setup.network_size);
        tracing::info!(shard, nodes, network_size, %protocol, "hosting nodes");
        self.hosted.insert(shard, Shard { host, span });
        send(Answer::Manifest(manifest.into()));
        Ok(())
    }

    fn step(&mut self, step: v1::Step, mut send: impl FnMut(Answer)) -> Result<(), HostError> {
        let began = Instant::now();
        let absent = || HostError::BadStep(format!("shard {} is not hosted here", step.shard));
        let shard = self.hosted.get_mut(&step.shard).ok_or_else(absent)?;
        step.read_into(&mut self.step).map_err(bad_step)?;
        self.reply.actions.clear();
        self.reply.notices.clear();
        shard.host.step(&self.step, &mut self.reply)?;
        let busy_ns = began.elapsed().as_nanos() as u64;
        shard.span.iter().for_each(|span| span.stepped(busy_ns));
        reply_parts(&self.reply, PART_BYTES, |part| {
            send(Answer::Reply(v1::Reply { busy_ns, ..part }));
        });
        Ok(())
    }
}

fn bad_step(invalid: Invalid) -> HostError {
    HostError::BadStep(invalid.to_string())
}

fn fault(error: HostError) -> v1::Fault {
    let plain =
        |cause: Cause, message| v1::Fault { cause: cause.into(), message, ..Default::default() };
    match error {
        HostError::UnknownProtocol(name) => plain(Cause::UnknownProtocol, name),
        HostError::Params(message) => plain(Cause::BadParams, message),
        HostError::BadStep(message) => plain(Cause::BadStep, message),
        HostError::Panicked { node, at, message } => {
            v1::Fault { node_name: node, time_ns: at.as_nanos(), ..plain(Cause::Panic, message) }
        }
        HostError::BrokenPromise { node, at, frame } => {
            let fault = plain(Cause::BrokenPromise, frame);
            v1::Fault { node_name: node, time_ns: at.as_nanos(), ..fault }
        }
    }
}
