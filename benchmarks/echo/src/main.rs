//! Prints the seconds that a message of a given size takes to another process and back, on a
//! tonic stream that does nothing else. Each side has one thread, which is tonic at its quickest.
//!
//! `formicary-echo sockets` and `formicary-echo delay` do what the modules of those names say.

mod delay;
mod sockets;

use std::error::Error;
use std::process::Command;
use std::time::{Duration, Instant};

use formicary_proto::v1::agent_service_client::AgentServiceClient;
use formicary_proto::v1::agent_service_server::{AgentService, AgentServiceServer};
use formicary_proto::v1::{self, agent_message, controller_message};
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

const USAGE: &str = "usage: formicary-echo ROUND_TRIPS BYTES | sockets PROCESSES WAKES AT_ONCE | \
                     delay ADDRESS TARGET MICROSECONDS";

/// Borrows the agent service's stream, and one text field in each direction.
struct Echo;

#[tonic::async_trait]
impl AgentService for Echo {
    type AttachStream = BoxStream<v1::ControllerMessage>;

    async fn attach(
        &self,
        request: Request<Streaming<v1::AgentMessage>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let answers = request.into_inner().map(|question| match question?.message {
            Some(agent_message::Message::Hello(hello)) => {
                let setup = v1::Setup { protocol: hello.name, ..Default::default() };
                Ok(v1::ControllerMessage {
                    message: Some(controller_message::Message::Setup(setup)),
                })
            }
            _ => Err(Status::invalid_argument("not a hello")),
        });
        Ok(Response::new(Box::pin(answers)))
    }
}

async fn time_round_trips(url: &str, count: u32, bytes: usize) -> Result<(), Box<dyn Error>> {
    let hello = v1::Hello { name: "x".repeat(bytes), ..Default::default() };
    let question = v1::AgentMessage { message: Some(agent_message::Message::Hello(hello)) };
    let (questions, outgoing) = mpsc::unbounded_channel();
    let mut client = AgentServiceClient::connect(url.to_owned()).await?;
    let mut answers = client.attach(UnboundedReceiverStream::new(outgoing)).await?.into_inner();
    let began = Instant::now();
    for _ in 0..count {
        questions.send(question.clone())?;
        answers.message().await?.ok_or("the echo ended")?;
    }
    println!("{}", began.elapsed().as_secs_f64() / f64::from(count));
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sockets", processes, wakes, at_once] => {
            Ok(sockets::wake(processes.parse()?, wakes.parse()?, at_once.parse()?)?)
        }
        ["sleeper"] => Ok(sockets::sleep_and_answer()?),
        ["delay", address, target, micros] => {
            Ok(delay::forward(address, target, Duration::from_micros(micros.parse()?))?)
        }
        _ => echo(&args),
    }
}

#[tokio::main(flavor = "current_thread")]
async fn echo(args: &[String]) -> Result<(), Box<dyn Error>> {
    match args {
        [count, bytes, url] => time_round_trips(url, count.parse()?, bytes.parse()?).await,
        [count, bytes] => {
            let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?.with_nodelay(Some(true));
            let url = format!("http://{}", incoming.local_addr()?);
            tokio::spawn(
                Server::builder().serve_with_incoming(AgentServiceServer::new(Echo), incoming),
            );
            let mut client =
                Command::new(std::env::current_exe()?).args([count, bytes, &url]).spawn()?;
            let status = tokio::task::spawn_blocking(move || client.wait()).await??;
            if status.success() { Ok(()) } else { Err("the client failed".into()) }
        }
        _ => Err(USAGE.into()),
    }
}
