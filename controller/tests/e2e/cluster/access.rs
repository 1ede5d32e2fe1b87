//! Who gets in, and what they can make the controller do.

use std::os::unix::fs::PermissionsExt;

use formicary_cluster::Client;
use formicary_proto::v1;
use formicary_proto::v1::submit_run_request::Part;
use formicary_transport::dial::Bearer;
use formicary_transport::token::Token;
use prost::Message;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Endpoint;
use tonic::{Code, Request};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_reflection::pb as reflection;

use super::*;

/// The path of every method that the controller serves.
fn methods() -> Vec<String> {
    let sets = [
        formicary_proto::DESCRIPTORS,
        tonic_health::pb::FILE_DESCRIPTOR_SET,
        reflection::v1::FILE_DESCRIPTOR_SET,
        reflection::v1alpha::FILE_DESCRIPTOR_SET,
    ];
    let mut paths = Vec::new();
    for file in
        sets.iter().flat_map(|&set| prost_types::FileDescriptorSet::decode(set).unwrap().file)
    {
        for service in &file.service {
            let path = |method| format!("/{}.{}/{method}", file.package(), service.name());
            paths.extend(service.method.iter().map(|method| path(method.name())));
        }
    }
    paths
}

/// How a call with one empty message is answered.
async fn call(url: &str, path: &str, token: Option<Token>) -> Code {
    let channel = Endpoint::new(url.to_owned()).unwrap().connect().await.unwrap();
    let mut grpc = tonic::client::Grpc::new(InterceptedService::new(channel, Bearer(token)));
    grpc.ready().await.unwrap();
    let codec = tonic_prost::ProstCodec::<(), ()>::default();
    let answer = grpc.streaming(Request::new(tokio_stream::once(())), path.parse().unwrap(), codec);
    answer.await.map_or_else(|status| status.code(), |_| Code::Ok)
}

#[test]
fn every_method_refuses_a_missing_or_wrong_token() {
    let (cluster, methods) = (Cluster::new(&[]), methods());
    let token = cluster.space.read("token").trim().to_owned();
    let wrong = ["", "wrong", &token[1..], &format!("{token}0")].map(Token::new);
    assert!(methods.len() >= 16, "{methods:?}");
    runtime().block_on(async {
        for path in &methods {
            for token in wrong.clone() {
                assert_eq!(call(&cluster.url, path, token).await, Code::Unauthenticated, "{path}");
            }
            let admitted = call(&cluster.url, path, Token::new(&token)).await;
            assert!(![Code::Unauthenticated, Code::Unimplemented].contains(&admitted), "{path}");
        }
    });
    assert!(!cluster.space.read("serve.log").contains(&token[1..]));
    assert_eq!(cluster.space.path("token").metadata().unwrap().permissions().mode() & 0o77, 0);
}

#[test]
fn commands_take_the_token_from_the_environment_and_say_when_it_is_refused() {
    let cluster = Cluster::new(&[]);
    let attempt = |command, token: &str| {
        let mut command = cluster.space.command(&[command, "--controller", &cluster.url]);
        let output = command.env("FORMICARY_TOKEN", token).output().unwrap();
        (output.status.code().unwrap(), text(&output.stderr))
    };
    assert_eq!(attempt("status", &cluster.space.read("token")), (0, String::new()));
    for command in ["status", "agent"] {
        for (token, expected) in [("", "the token is missing"), ("guess", "the token is wrong")] {
            let (status, message) = attempt(command, token);
            assert!(status == 1 && message.contains(expected), "{message}");
        }
    }
}

#[test]
fn an_address_beyond_loopback_needs_a_token() {
    let space = Workspace::new();
    assert!(space.refused(&["serve", "--listen", "0.0.0.0:0"]).contains("there is no token"));
    assert!(!space.path("formicary-state").exists());
}

#[test]
fn the_controller_opens_no_path_that_a_client_names_and_runs_no_half_submission() {
    let cluster = Cluster::new(&[]);
    cluster.space.write("flows.csv", "src,dst,start_s,stop_s,packets_per_s,bytes\n0,1,1,2,1,64\n");
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    let submit = |parts: Vec<Part>| {
        let parts = parts.into_iter().map(|part| v1::SubmitRunRequest { part: Some(part) });
        client.call(async |api| api.submit_run(tokio_stream::iter(parts)).await)
    };
    let file =
        |path: &str, text: &str| Part::File(v1::FileChunk { path: path.into(), data: text.into() });
    let (options, stray) = (Part::Options(Default::default()), cluster.space.path("stray"));
    for path in ["flows.csv".into(), cluster.space.path("flows.csv")] {
        let toml = format!("traffic.file = {path:?}");
        let refusal = submit(vec![file("scenario.toml", &toml), options.clone()]).unwrap_err();
        assert!(refusal.to_string().contains("did not come with the scenario"), "{refusal}");
    }
    assert!(submit(vec![file("scenario.toml", SCENARIO)]).is_err());
    let parts = vec![file("scenario.toml", SCENARIO), file(stray.to_str().unwrap(), "x"), options];
    assert_eq!(submit(parts).unwrap().id, 1);
    assert!(!stray.exists());
}

#[test]
fn health_and_reflection_are_served() {
    use reflection::v1::server_reflection_client::ServerReflectionClient;
    use reflection::v1::server_reflection_request::MessageRequest;

    let cluster = Cluster::new(&[]);
    runtime().block_on(async {
        let connection = cluster.dialer().connect().await.unwrap();
        let mut health = tonic_health::pb::health_client::HealthClient::new(connection.clone());
        for service in ["", "formicary.v1.ClusterService"] {
            let request = tonic_health::pb::HealthCheckRequest { service: service.into() };
            let answer = health.check(request).await.unwrap();
            assert_eq!(answer.get_ref().status(), ServingStatus::Serving);
        }
        let request = reflection::v1::ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        let mut reflector = ServerReflectionClient::new(connection);
        let answers = reflector.server_reflection_info(tokio_stream::once(request)).await;
        let listing = format!("{:?}", answers.unwrap().get_mut().message().await.unwrap());
        assert!(listing.contains("formicary.v1.AgentService"), "{listing}");
    });
}
