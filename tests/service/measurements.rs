//! A link that is measured, and `overbrim watch` against mocks of the media servers' lists.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};

use crate::gates::{places, prepare, rtmp};
use crate::support::client::Client;
use crate::support::eventually;
use crate::support::programs::Program;
use crate::support::server::{BINARY, Database, Server};

crate::on_both_databases!(measured_traffic_takes_room_and_gives_it_back);

fn measure(client: &mut Client, seconds: usize, bits: f64) -> Value {
    let post = |_| client.post("/links/up/measurements", &json!({"seconds": 1, "bits": bits})).json(200);
    (0..seconds).map(post).collect::<Vec<_>>().pop().unwrap()
}

fn measured_traffic_takes_room_and_gives_it_back(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    let (client, watch) = (&mut replicas[0].client(), &mut replicas[1].client());
    prepare(client, json!({}));
    client.send("PATCH", "/links/up", br#"{"capacity": 3500, "other_traffic": "measured"}"#).json(200);
    assert_eq!(client.get("/links/up").json(200)["measured"], Value::Null);
    assert_eq!([1, 2].map(|id| rtmp(client, "play", id, "")), [200, 200]);
    assert_eq!(measure(watch, 3, 2000.0)["unexplained"], 0.0);

    let measured = measure(watch, 1, 3000.0);
    assert!((980.0..=1000.0).contains(&measured["unexplained"].as_f64().unwrap()), "{measured}");
    assert_eq!([rtmp(client, "play", 3, ""), rtmp(client, "update_play", 1, "")], [403, 200]);
    assert_eq!(measure(watch, 30, 3000.0)["alert"]["cause"], "other_traffic");
    assert_eq!(replicas[0].metric(r#"overbrim_link_gap{link="up",cause="other_traffic"}"#), 1.0);
    let allowed = client.get("/links/up").json(200)["other_traffic_allowed"].as_f64().unwrap();
    assert!((1400.0..=1500.0).contains(&allowed), "{allowed}");

    // A quiet scene gives back the other traffic's room, and none of the bookings'.
    assert_eq!((measure(watch, 20, 100.0)["load"].is_number(), rtmp(client, "play", 3, "")), (true, 403));
    assert_eq!(measure(watch, 11, 100.0)["alert"], Value::Null);
    assert_eq!([3, 4].map(|id| rtmp(client, "play", id, "")), [200, 403]);
    let history = watch.get("/links/up/history").json(200);
    assert!(history.to_string().contains(r#""measured_load":0."#), "{history}");
}

#[test]
fn absurd_measurements_are_refused_with_their_cause() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({}));
    for (measurement, field) in [
        (json!({"seconds": 0, "bits": 1}), "seconds"),
        (json!({"seconds": 1, "bits": -1}), "bits"),
        (json!({"seconds": 1, "bits": 1e15}), "bits"),
        (json!({"seconds": 1, "bits": 1, "dropped_bits": -1}), "dropped_bits"),
        (json!({"seconds": 1, "bits": 1, "other_bits": 2}), "other_bits"),
    ] {
        assert_eq!(
            client.post("/links/up/measurements", &measurement).problem(422),
            format!("invalid_request {field}")
        );
    }
    assert_eq!(client.post("/links/none/measurements", &json!({"seconds": 1, "bits": 1})).status, 404);
}

fn watch(server: &Server, flags: &str) -> Program {
    Program(
        std::process::Command::new(BINARY)
            .args(format!("watch --to {} {flags}", server.address).split(' '))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap(),
    )
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "waits in real time"]
fn watch_outlives_a_reset_and_a_restart_and_then_the_link_says_that_it_has_stopped() {
    const TOKEN: &str = "an-admit-token-for-tests";
    const ADMIN: &str = "an-admin-token-for-tests";
    let (database, folder) = (Database::sqlite(), tempfile::TempDir::new().unwrap());
    let serve =
        |listen: &str| database.serve(&["--admit-token", TOKEN, "--admin-token", ADMIN, "--listen", listen]);
    let admin = |server: &Server| server.client().with("Authorization", &format!("Bearer {ADMIN}"));
    let measured = |server: &Server| admin(server).get("/links").json(200)["links"][0]["measured"].clone();
    let count = |path: &Path, bytes: &str| std::fs::write(path, bytes).unwrap();
    let (server, counter) = (serve("127.0.0.1:0"), folder.path().join("other"));
    let link = json!({"capacity": "100G", "buffer": 1, "target": 1e-6, "other_traffic": "measured"});
    admin(&server).put("/links/up", link).json(201);
    count(&counter, "5000");
    for wrong in [format!("up --interface none --token {TOKEN}"), "up --interface lo".into()] {
        assert!(!watch(&server, &wrong).0.wait().unwrap().success());
    }

    let flags = format!("up --interface lo --interval 100ms --other {} --token {TOKEN}", counter.display());
    let mut watching = watch(&server, &flags);
    eventually(|| measured(&server)["load"].as_f64().filter(|&load| load > 0.0));
    count(&counter, "0");
    let address = server.address.clone();
    drop(server);
    std::thread::sleep(Duration::from_secs(2));
    let server = serve(&address);
    eventually(|| measured(&server)["age"].as_f64().filter(|&age| age < 1.0));
    assert!(watching.runs());

    drop(watching);
    let stale = eventually(|| Some(measured(&server)).filter(|measured| measured["load"].is_null()));
    assert!(
        stale["age"].as_f64().unwrap() >= 10.0 && stale["warnings"][0].as_str().unwrap().contains("stands")
    );
}

/// A server's viewers, and whether it fails after its first page.
type State = Arc<Mutex<(Vec<u32>, bool)>>;

/// Answers on loopback with `page(viewers, first)`, two viewers at a time. `first` is the query's `page` or `start`.
fn mock(state: &State, page: fn(&[u32], usize) -> Value) -> String {
    let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(state));
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: String = lines.take_while(|line| !line.is_empty()).collect();
            let first = head
                .split(['?', '&', ' '])
                .find_map(|pair| pair.strip_prefix("page=").or(pair.strip_prefix("start=")));
            let (first, (viewers, fails)) =
                (first.map_or(0, |first| first.parse().unwrap()), state.lock().unwrap().clone());
            let status = if fails && first > 0 { 500 } else { 200 };
            _ = write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\n\r\n{}", page(&viewers, first));
        }
    });
    address
}

fn follows_the_list(kind: &str, start: fn(u32) -> Value, page: fn(&[u32], usize) -> Value) {
    let (server, state) = (Server::new(&[]), State::new(Mutex::new(((1..=5).collect(), false))));
    let client = &mut server.client();
    prepare(client, json!({"ttl": "3 s", "streams": [{"match": "*", "trace": "news"}]}));
    client.send("PATCH", "/links/up", br#"{"capacity": 90000}"#).json(200);
    let _watching =
        watch(&server, &format!("--gate edge --{kind} {} --list-interval 100ms", mock(&state, page)));
    // The fifth started while the service was away.
    (1..=4).for_each(|id| assert_eq!(client.post(&format!("/gates/edge/{kind}"), &start(id)).status, 200));
    eventually(|| (places(client) >= 5).then_some(()));
    assert_eq!(places(client), 5);

    *state.lock().unwrap() = (vec![1, 2, 3], true);
    std::thread::sleep(Duration::from_secs(4));
    assert_eq!(places(client), 5);
    client
        .put(
            "/gates/edge",
            json!({"links": ["up"], "ttl": "1 h", "streams": [{"match": "*", "trace": "news"}]}),
        )
        .json(200);
    std::thread::sleep(Duration::from_secs(2));
    state.lock().unwrap().1 = false;
    eventually(|| (places(client) == 3).then_some(()));
}

#[test]
#[ignore = "waits in real time"]
fn watch_follows_mediamtxs_list() {
    let start = |id| json!({"action": "read", "protocol": "webrtc", "ip": "192.0.2.1", "id": format!("r{id}"), "path": format!("cam{id}")});
    follows_the_list("mediamtx", start, |viewers, page| {
        let path = |id: &u32| {
            let readers =
                json!([{"type": "webRTCSession", "id": format!("r{id}")}, {"type": "hlsMuxer", "id": ""}]);
            json!({"name": format!("cam{id}"), "readers": readers})
        };
        let items: Vec<Value> = viewers.iter().skip(2 * page).take(2).map(path).collect();
        json!({"itemCount": viewers.len(), "pageCount": viewers.len().div_ceil(2), "items": items})
    });
}

#[test]
#[ignore = "waits in real time"]
fn watch_follows_srss_list() {
    let start = |id| {
        json!({"action": "on_play", "server_id": "vid-1", "service_id": "s1", "client_id": format!("c{id}"),
            "vhost": "__defaultVhost__", "app": "live", "stream": if id == 1 { "news.m3u8" } else { "news" }})
    };
    follows_the_list("srs", start, |viewers, first| {
        let client = |id: &u32| json!({"id": format!("c{id}"), "vhost": "vid-2", "url": "/live/news", "publish": *id == 0});
        let clients: Vec<Value> = [0].iter().chain(viewers).skip(first).take(2).map(client).collect();
        json!({"code": 0, "server": "vid-1", "service": "s1", "clients": clients})
    });
}
