//! A server and its agents in one process: real agents, and scripted ones that misbehave.

use std::net::Ipv4Addr;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use formicary_agent::relay::Relay;
use formicary_agent::session::Agent;
use formicary_agent::socket::SocketAgent;
use formicary_engine::{Agents, Embedded, HostingError};
use formicary_proto::v1::agent_message::Message as Answer;
use formicary_proto::v1::agent_service_client::AgentServiceClient;
use formicary_proto::v1::controller_message::Message as Question;
use formicary_proto::{API_VERSION, MAX_MESSAGE_BYTES, v1};
use formicary_routing::{Context, Params, Protocol, Received, Registry, WireError};
use formicary_transport::dial::{Credentials, Dialer};
use formicary_transport::socket::Listener;
use formicary_types::*;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::service::Routes;
use tonic::{Code, Status};

use super::*;

/// Repeats each frame with a random TTL, and panics at a packet.
struct Parrot;

#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct NoParams {}

impl Params for NoParams {}

impl Protocol for Parrot {
    const NAME: &str = "parrot";
    const SUMMARY: &str = "";
    const KINDS: &[&str] = &["squawk"];
    type Params = NoParams;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_packet(&mut self, _: &mut Context<'_, Self>, _: Packet) {
        panic!("parrots carry no packets");
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        got: Received<'_>,
    ) -> Result<(), WireError> {
        let ttl = ctx.random().bits() as u8;
        ctx.send(Frame::control(got.from, MessageKind(0), got.bytes.into()).with_ttl(ttl));
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}
}

fn registry() -> Registry {
    Registry::default().with::<Parrot>()
}

/// `nodes` parrots, dealt out to `shards` shards.
pub fn setups(nodes: u32, shards: u32) -> Vec<Setup> {
    let node =
        |id| NodeSetup { id: NodeId(id), name: format!("n{id}"), is_sink: false, params: None };
    let setup = |shard| Setup {
        protocol: Parrot::NAME.into(),
        params: "{}".into(),
        seed: 1,
        network_size: nodes,
        nodes: (shard..nodes).step_by(shards as usize).map(node).collect(),
    };
    (0..shards).map(setup).collect()
}

/// In round 0 the node starts; in every round it hears `frames` frames of `size` bytes.
fn step(node: u32, round: u64, frames: u32, size: usize) -> Step {
    let (at, node) = (SimTime::from_nanos(round * 10), NodeId(node));
    let frame = |n| Frame::control(node, MessageKind(0), vec![n as u8; size].into());
    let hear = (0..frames).map(|frame| Input::Frame { from: NodeId(0), frame });
    let inputs = (round == 0).then_some(Input::Start).into_iter().chain(hear);
    Step {
        due: at,
        until: at + Span::from_nanos(10),
        frames: (0..frames).map(frame).collect(),
        events: inputs.map(|input| Event { at, node, input }).collect(),
    }
}

/// All that `shards` shards of one node each answer in five rounds.
fn play(agents: &mut dyn Agents, frames: u32, size: usize) -> Result<Vec<Reply>, HostingError> {
    let shards = agents.shards();
    agents.start(setups(shards as u32, shards as u32))?;
    let (busy, mut replies) = (Vec::from_iter(0..shards), vec![Reply::default(); shards]);
    for round in 0..5 {
        let steps: Vec<_> = (0..shards as u32).map(|n| step(n, round, frames, size)).collect();
        agents.exchange(&busy, &steps, &mut replies)?;
    }
    Ok(replies)
}

fn embedded(shards: usize, frames: u32, size: usize) -> Vec<Reply> {
    play(&mut Embedded::split(Arc::new(registry()), shards), frames, size).unwrap()
}

#[derive(Clone, Default)]
struct Warnings(Arc<Mutex<String>>);

impl Supervisor for Warnings {
    fn waiting(&mut self, _: usize) -> Result<(), Error> {
        Ok(())
    }

    fn lost(&mut self, _: &str) -> Result<(), Error> {
        Ok(())
    }

    fn warn(&self, message: &str) {
        self.0.lock().unwrap().push_str(message);
    }
}

struct Bench {
    server: Arc<GrpcServer>,
    options: Options,
    warnings: Warnings,
}

impl Bench {
    fn new() -> Self {
        let address = (Ipv4Addr::LOCALHOST, 0).into();
        let access = Access { address, token: None, identity: None, ping_timeout: None };
        let server = GrpcServer::open(access, Pool::default(), Routes::default()).unwrap();
        let (timeout, spool) = (Duration::from_secs(60), Some(std::env::temp_dir()));
        let options = Options {
            timeout,
            wait: timeout,
            spool,
            log_limit: u64::MAX,
            traceparent: String::new(),
        };
        Self { server, options, warnings: Warnings::default() }
    }

    fn spawn<T: Send + 'static>(
        &self,
        agent: impl AsyncFnOnce(Dialer) -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let dialer =
            Dialer::new(&self.server.address().to_string(), &Credentials::default()).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        thread::spawn(move || runtime.block_on(agent(dialer)))
    }

    fn real_agent(&self) {
        self.spawn(async |dialer| {
            Agent { dialer, name: "real".into(), registry: &registry() }
                .attach_once()
                .await
                .unwrap()
        });
    }

    /// An agent that answers each step as `script` says, and leaves when that gives nothing. It
    /// ends with the status that it was given.
    fn mock(
        &self,
        api_version: u32,
        script: impl Fn(&v1::Step) -> Option<Vec<Answer>> + Send + 'static,
    ) -> JoinHandle<Result<(), Status>> {
        self.spawn(async move |dialer| {
            let (outbox, outgoing) = tokio::sync::mpsc::unbounded_channel();
            let send = |message| drop(outbox.send(v1::AgentMessage { message: Some(message) }));
            let (name, protocols) = ("mock".into(), vec![Parrot::NAME.into()]);
            send(Answer::Hello(v1::Hello { api_version, name, protocols, ..Default::default() }));
            let mut client = AgentServiceClient::new(dialer.connect().await.unwrap());
            let mut inbox = client.attach(UnboundedReceiverStream::new(outgoing)).await?;
            while let Some(question) = inbox.get_mut().message().await? {
                match question.message.unwrap() {
                    Question::Setup(_) => {
                        send(Answer::Manifest((registry().entries()[0].manifest)().into()));
                    }
                    Question::Step(step) => match script(&step) {
                        Some(answers) => answers.into_iter().for_each(send),
                        None => break,
                    },
                    Question::Finish(_) | Question::Disconnect(_) => break,
                }
            }
            Ok(())
        })
    }

    fn gather(&self, count: usize) -> Result<Remote, Error> {
        let (server, count) = (self.server.clone(), NonZeroUsize::new(count));
        let supervisor = Box::new(self.warnings.clone());
        Remote::gather(server, Parrot::NAME, count, self.options.clone(), supervisor)
    }

    fn failure(&self, count: usize) -> String {
        play(&mut self.gather(count).unwrap(), 1, 1).unwrap_err().to_string()
    }
}

fn reply(node: u32, time_ns: u64) -> Option<Vec<Answer>> {
    let effect = Some(v1::action::Effect::Malformed(v1::Nothing {}));
    let actions = vec![v1::Action { time_ns, node, effect }];
    Some(vec![Answer::Reply(v1::Reply { actions, ..Default::default() })])
}

#[test]
fn steps_and_replies_beyond_one_message_arrive_whole_run_after_run() {
    let bench = Bench::new();
    bench.real_agent();
    let frames = (MAX_MESSAGE_BYTES / 50_000 + 10) as u32;
    for (frames, size) in [(frames, 50_000), (3, 10)] {
        let remote = play(&mut bench.gather(1).unwrap(), frames, size).unwrap();
        assert!(remote == embedded(1, frames, size));
    }
    assert_eq!(bench.server.pool.agents()[0].steps, 10);
}

#[test]
fn a_setup_beyond_one_message_arrives_whole() {
    let bench = Bench::new();
    bench.real_agent();
    let mut setups = setups(100, 1);
    setups[0].nodes.iter_mut().for_each(|node| node.name = "n".repeat(50_000));
    let (mut remote, mut replies) = (bench.gather(1).unwrap(), [Reply::default()]);
    remote.start(setups).unwrap();
    for node in [0, 99] {
        remote.exchange(&[0], &[step(node, 0, 1, 1)], &mut replies).unwrap();
    }
    assert_eq!(replies[0].actions.len(), 2);
}

#[test]
fn an_agent_that_speaks_out_of_turn_is_told_why_and_another_takes_over() {
    type Script = fn(&v1::Step) -> Option<Vec<Answer>>;
    let cases: [(Script, &str); 3] = [
        (|step| reply(1 - step.shard, 0), "not in the step's shard"),
        (|step| reply(step.shard, 11), "outside the step"),
        (|_| Some(vec![Answer::Hello(Default::default())]), "did not answer a Step"),
    ];
    for (script, reason) in cases {
        let bench = Bench::new();
        bench.real_agent();
        let mock = bench.mock(API_VERSION, script);
        assert_eq!(play(&mut bench.gather(2).unwrap(), 2, 4).unwrap(), embedded(2, 2, 4));
        let status = mock.join().unwrap().unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert!(status.message().contains(reason), "{status}");
        assert!(bench.warnings.0.lock().unwrap().contains("agent `mock` broke a rule"));
    }
}

#[test]
fn an_agent_of_another_version_is_turned_away() {
    let bench = Bench::new();
    let status = bench.mock(API_VERSION + 1, |_| None).join().unwrap().unwrap_err();
    assert_eq!(status.code(), Code::FailedPrecondition);
    assert!(status.message().contains("version 2"), "{status}");
}

#[test]
fn without_a_log_a_lost_agent_fails_the_run_by_name() {
    let mut bench = Bench::new();
    bench.options.spool = None;
    bench.mock(API_VERSION, |_| None);
    assert!(bench.failure(1).contains("agent `mock` closed its connection"));
    bench.options.timeout = Duration::from_millis(500);
    bench.mock(API_VERSION, |_| Some(Vec::new()));
    assert!(bench.failure(1).contains("agent `mock` was silent for 0.5 s"));
}

#[test]
fn at_its_cap_the_log_goes_and_the_run_goes_on_until_an_agent_is_lost() {
    let mut bench = Bench::new();
    bench.options.log_limit = 1 << 20;
    bench.real_agent();
    assert!(play(&mut bench.gather(1).unwrap(), 10, 50_000).unwrap() == embedded(1, 10, 50_000));
    let warning = "the replay log outgrew --max-replay-mib (1) and was deleted";
    assert_eq!(bench.warnings.0.lock().unwrap().matches(warning).count(), 1);

    bench.mock(API_VERSION, |step| reply(step.shard, step.due_ns).filter(|_| step.due_ns < 40));
    let error = play(&mut bench.gather(2).unwrap(), 10, 50_000).unwrap_err().to_string();
    assert!(error.contains(&format!("its nodes are lost: {warning}")), "{error}");
}

#[test]
fn steps_and_replies_beyond_one_message_cross_a_relay_and_its_sockets() {
    let (bench, folder) = (Bench::new(), tempfile::tempdir().unwrap());
    let path = folder.path().join("relay");
    let (its_path, (ready, is_ready)) = (path.clone(), std::sync::mpsc::channel());
    bench.spawn(async move |dialer| {
        let listener = Listener::bind(&its_path).await.unwrap();
        ready.send(()).unwrap();
        Relay { dialer, listener }.attach_once().await.unwrap()
    });
    is_ready.recv().unwrap();
    for path in [path.clone(), path] {
        thread::spawn(move || {
            let registry = &registry();
            SocketAgent { path: &path, token_file: None, name: "near", registry }.attach_once()
        });
    }
    let frames = (MAX_MESSAGE_BYTES / 50_000 + 10) as u32;
    for (frames, size) in [(frames, 50_000), (3, 10)] {
        let remote = play(&mut bench.gather(2).unwrap(), frames, size).unwrap();
        assert!(remote == embedded(2, frames, size));
    }
    assert_eq!(*bench.warnings.0.lock().unwrap(), "");
}

#[test]
fn with_no_agent_left_the_run_waits_and_then_fails() {
    let mut bench = Bench::new();
    bench.mock(API_VERSION, |_| None);
    while bench.server.pool.agents().is_empty() {
        thread::sleep(Duration::from_millis(5));
    }
    bench.options.wait = Duration::from_millis(100);
    let absent = bench.gather(3).err().unwrap().to_string();
    assert!(absent.starts_with("2 agents did not connect within 0.1 s"), "{absent}");
    let message = bench.failure(1);
    assert!(
        message.contains("`mock` closed its connection; then an agent did not connect"),
        "{message}"
    );
}

#[test]
fn a_step_that_kills_every_agent_is_not_tried_for_ever() {
    let bench = Bench::new();
    (0..5).for_each(|_| drop(bench.mock(API_VERSION, |_| None)));
    assert!(bench.failure(1).contains("lost 4 times at the same point"));
}

#[test]
fn a_replay_that_takes_another_course_fails_the_run() {
    let bench = Bench::new();
    bench.real_agent();
    let early =
        |step: &v1::Step| reply(step.shard, step.until_ns - 10).filter(|_| step.until_ns < 30);
    bench.mock(API_VERSION, early);
    assert!(bench.failure(2).contains("on agent `real` did not do what they did before"));
}

#[test]
fn a_panic_fails_the_run_with_its_node_and_time_and_spares_the_agent() {
    let bench = Bench::new();
    bench.real_agent();
    let mut remote = bench.gather(1).unwrap();
    remote.start(setups(1, 1)).unwrap();
    let (node, mut step) = (NodeId(0), step(0, 0, 0, 0));
    let packet = Packet { id: PacketId(0), source: node, destination: node, hops: 0, size: 1 };
    let at = SimTime::from_nanos(5);
    step.events.push(Event { at, node, input: Input::Packet(packet) });
    let error = remote.exchange(&[0], &[step], &mut [Reply::default()]).unwrap_err();
    let expected = format!("at node n0, {at} into the run: parrots carry no packets");
    assert!(error.to_string().ends_with(&expected), "{error}");
    drop(remote);
    assert_eq!(play(&mut bench.gather(1).unwrap(), 1, 1).unwrap(), embedded(1, 1, 1));
}
