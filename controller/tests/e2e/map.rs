//! The live map's server, without a browser: whom it refuses, and that it leaves a run alone.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Child;

use serde_json::{Value, json};

use crate::support::{Workspace, wait_until};

const ROUTES: &[&str] = &[
    "GET /",
    "GET /elsewhere",
    "HEAD /",
    "OPTIONS /api/steer",
    "GET /api/status",
    "POST /api/world",
    "POST /api/status",
    "POST /api/snapshot",
    "POST /api/steer",
    "POST /api/site",
    "POST /api/overview",
    "POST /api/submit",
    "POST /api/cancel",
];

struct Map {
    program: Child,
    address: String,
    key: String,
}

impl Drop for Map {
    fn drop(&mut self) {
        let _ = self.program.kill().and_then(|()| self.program.wait());
    }
}

impl Map {
    fn start(workspace: &Workspace, args: &[&str]) -> Self {
        let [output, log] = ["output", "log"].map(|f| File::create(workspace.path(f)).unwrap());
        let mut program = workspace.command(args).stdout(output).stderr(log).spawn().unwrap();
        let url = || {
            let log = workspace.read("log");
            Some(log.split_once("the map is at http://")?.1.split_once('\n')?.0.to_owned())
        };
        wait_until("the URL is printed", || {
            url().is_some() || program.try_wait().unwrap().is_some()
        });
        let url = url().unwrap_or_else(|| panic!("{}", workspace.read("log")));
        let (address, query) = url.split_once('/').unwrap();
        let key = query.trim_start_matches("?key=").to_owned();
        Self { program, address: address.to_owned(), key }
    }

    fn send(&self, route: &str, headers: &[String], body: &Value) -> TcpStream {
        let (mut stream, body) = (TcpStream::connect(&self.address).unwrap(), body.to_string());
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let head = format!("{headers}Connection: close\r\nContent-Length: {}", body.len());
        stream.write_all(format!("{route} HTTP/1.1\r\n{head}\r\n\r\n{body}").as_bytes()).unwrap();
        stream
    }

    /// The status and the body of the answer.
    fn request(&self, route: &str, headers: &[String], body: &Value) -> (u16, String) {
        let mut answer = String::new();
        self.send(route, headers, body).read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn own_headers(&self) -> [String; 3] {
        let Self { address, key, .. } = self;
        [
            format!("Host: {address}"),
            format!("Origin: http://{address}"),
            format!("Authorization: Bearer {key}"),
        ]
    }

    fn call(&self, name: &str, body: Value) -> Value {
        let (status, text) = self.request(&format!("POST /api/{name}"), &self.own_headers(), &body);
        assert_eq!(status, 200, "{text}");
        serde_json::from_str(&text).unwrap()
    }

    fn check_refusals(&self) {
        let [host, origin, key] = self.own_headers();
        let (nothing, foreign) = ("Accept: */*", "Host: elsewhere.example");
        let cases: [(u16, [&str; 3]); 6] = [
            (401, [&host, &origin, nothing]),
            (401, [&host, &origin, &key[..key.len() - 1]]),
            (403, [&host, "Origin: http://elsewhere.example", &key]),
            (403, [&host, "Origin: null", &key]),
            (403, [foreign, nothing, &key]),
            (403, [foreign, "Origin: http://elsewhere.example", &key]),
        ];
        for route in ROUTES {
            for (expected, headers) in cases {
                let order = json!({ "action": "down", "node": "1", "run": 1 });
                let (status, text) = self.request(route, &headers.map(str::to_owned), &order);
                assert_eq!(status, expected, "{route} with {headers:?}");
                assert!(!text.contains("aodv") && !text.contains(&self.key), "{route}");
            }
        }
        let page = |key: &str| {
            self.request(&format!("GET /?key={key}"), std::slice::from_ref(&host), &json!({})).0
        };
        assert_eq!((page(&self.key), page("wrong")), (200, 401));
    }
}

#[test]
fn a_run_refuses_a_wrong_key_host_or_origin_on_every_route() {
    let workspace = Workspace::new();
    let map = Map::start(&workspace, &["run", "--ui", "--paused", "--ui-host", "lab"]);
    assert!(map.address.starts_with("127.0.0.1:") && map.key.len() == 32);
    map.check_refusals();
    assert_eq!(map.call("status", json!({}))["interventions"], 0);
    let by_name = ["Host: lab:80".to_owned(), map.own_headers()[2].clone()];
    assert_eq!(map.request("GET /", &by_name, &json!({})).0, 200);
    assert_ne!(Map::start(&Workspace::new(), &["view"]).key, map.key);
}

#[test]
fn a_controller_asks_for_its_token_on_every_route_and_never_prints_it() {
    let workspace = Workspace::new();
    workspace.write("token", "s3cret");
    workspace.write("moves.csv", "time,node,x,y\n0,a,0,0\n0,b,9,0\n");
    let serve = ["serve", "--listen", "127.0.0.1:0", "--ui"];
    let refusal = workspace.refused(&[&serve[..], &["0.0.0.0:0"]].concat());
    assert!(refusal.contains("there is no token"), "{refusal}");

    let mut map = Map::start(&workspace, &[&serve[..], &["0", "--token-file", "token"]].concat());
    assert!(!workspace.read("log").contains("s3cret"));
    map.key = "s3cret".to_owned();
    map.check_refusals();

    let text = "mobility = { model = 'trace', file = 'moves.csv' }";
    let pasted = json!({ "name": "n", "text": text, "paused": false, "onlyCheck": false });
    let answer = map.call("submit", pasted).to_string();
    assert!(answer.contains("it did not come with the scenario"), "{answer}");
    assert_eq!(map.call("overview", json!({}))["runCount"], 0);
}

#[test]
fn a_bad_command_is_refused_and_changes_nothing() {
    let workspace = Workspace::new();
    let map = Map::start(&workspace, &["run", "--ui", "--paused"]);
    for (command, expected) in [
        (json!({ "action": "down", "node": "30" }), "there is no node `30`"),
        (json!({ "action": "move", "node": "1", "x": 1e300, "y": 0 }), "off the field"),
        (json!({ "action": "flow", "source": "1", "destination": "1" }), "needs two nodes"),
        (json!({ "action": "speed", "speed": 0 }), "no speed"),
        (json!({ "action": "fly" }), "cannot read the request"),
    ] {
        let answer = map.call("steer", command);
        assert!(answer["problems"][0]["text"].as_str().unwrap().contains(expected), "{answer}");
    }
    let status = map.call("status", json!({}));
    assert!(status["interventions"] == 0 && status["state"] == "paused", "{status}");
    assert_eq!(map.call("snapshot", json!({ "time": 9 }))["time"], 0.0, "no look ahead");
}

#[test]
fn a_page_that_never_reads_holds_up_no_run() {
    let (workspace, scenario) = (Workspace::new(), ["demo", "--set", "duration=10"]);
    let args = [&["run"], &scenario[..], &["--paused", "--out", "out", "--ui"]].concat();
    let mut map = Map::start(&workspace, &args);
    let ask = |page| map.send("POST /api/snapshot", &map.own_headers(), &json!({ "page": page }));
    let _unread: Vec<_> = (0..20).map(ask).collect();
    map.call("steer", json!({ "action": "speed", "speed": null }));
    map.call("steer", json!({ "action": "resume" }));
    assert!(map.program.wait().unwrap().success(), "{}", workspace.read("log"));
    let result: Value = serde_json::from_str(&workspace.read("out/result.json")).unwrap();
    assert_eq!(result["digest"], workspace.result(&scenario)["digest"]);
}

#[test]
fn the_flags_say_what_they_need() {
    let workspace = Workspace::new();
    assert!(workspace.refused(&["run", "--ui", "demo"]).contains("name a scenario before --ui"));
    assert!(workspace.refused(&["run", "--paused"]).contains("--ui"));
    assert!(workspace.refused(&["run", "--ui", "--controller", "127.0.0.1:1"]).contains("--ui"));
}
