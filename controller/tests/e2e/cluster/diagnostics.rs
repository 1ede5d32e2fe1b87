//! Errors reach a client as data, and those of version 0.1, which are only text, still read well.

use formicary_cluster::Client;
use formicary_proto::v1;
use formicary_proto::v1::submit_run_request::Part;

use super::*;

#[test]
fn each_mistake_in_a_submission_arrives_with_its_place_key_and_help() {
    let cluster = Cluster::new(&[]);
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    let data = "seed = 1\nradio.rnage = 100\ntraffic.file = \"flows.csv\"\n".into();
    let parts = [
        Part::File(v1::FileChunk { path: "scenario.toml".into(), data }),
        Part::Options(Default::default()),
    ];
    let parts = parts.map(|part| v1::SubmitRunRequest { part: Some(part) });
    let error =
        client.call(async |api| api.submit_run(tokio_stream::iter(parts)).await).unwrap_err();
    let [typo, missing] = error.diagnostics() else { panic!("{error}") };
    assert_eq!(error.exit_status(), 2);
    assert_eq!((typo.origin(), typo.line()), (Some("scenario.toml"), Some(2)));
    assert_eq!((&*typo.key, &*typo.help), ("radio.rnage", "did you mean `range`?"));
    assert_eq!((missing.line(), &*missing.key), (Some(3), "traffic.file"));
    assert_eq!(missing.causes(), ["it did not come with the scenario"]);
}

#[test]
fn a_failed_run_keeps_its_help_apart_across_a_restart() {
    let mut cluster = Cluster::new(&[]);
    let told = cluster.expect(1, &["run", "s.toml", "--agent-wait", "0.1s"]);
    cluster.server.end(Signal::TERM);
    cluster.restart();
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    let waited = client.wait(1, |_| ()).unwrap_err();
    let refused = client.result(&client.find(1).unwrap()).unwrap_err();
    for error in [waited, refused] {
        let [failure] = error.diagnostics() else { panic!("{error}") };
        assert_eq!((&*failure.message, failure.causes().len()), ("run 1 has failed", 1));
        assert!(failure.help.contains("--agent-wait"), "{failure}");
        assert!(told.ends_with(&format!("error: {failure}\n")), "{told}");
    }
}

#[test]
fn a_status_without_details_is_shown_with_one_help() {
    let cluster = Cluster::new(&[]);
    let client = Client::new(&cluster.url, &cluster.credentials()).unwrap();
    for (sent, shown) in [
        ("no node\n  help: list them", "no node\n  help: list them"),
        ("no node", "no node\n  help: see docs/cluster.md"),
    ] {
        let error =
            client.call::<()>(async |_| Err(tonic::Status::invalid_argument(sent))).unwrap_err();
        assert_eq!((error.exit_status(), &*error.to_string()), (2, shown));
    }
}
