//! Gates on a bad night, through the binary: crowds, changed settings, and servers' odd calls.

use serde_json::{Value, json};

use crate::gates::{fetch, places, prepare, rtmp};
use crate::support::client::Client;
use crate::support::postgres::Postgres;
use crate::support::server::{Database, Server};
use crate::support::{eventually, together};

crate::on_both_databases!(
    a_crowd_gets_exactly_the_places_that_fit_and_leaves_none,
    a_place_moves_with_its_gates_links,
    #[ignore = "waits in real time"]
    no_place_runs_out_while_the_service_is_away
);

fn streams(client: &mut Client, link: &str) -> u64 {
    let links = client.get("/links").json(200);
    let is_it = |own: &&Value| own["name"] == link;
    links["links"].as_array().unwrap().iter().find(is_it).unwrap()["streams"].as_u64().unwrap()
}

fn a_crowd_gets_exactly_the_places_that_fit_and_leaves_none(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    let client = &mut replicas[0].client();
    prepare(client, json!({}));
    client.send("PATCH", "/links/up", br#"{"capacity": 552500}"#).json(200);
    let crowd = |call: &str, shift: usize| {
        let calls = |connection: usize| {
            let client = &mut replicas[(connection + shift) % 2].client();
            (0..30).map(|turn| rtmp(client, call, (30 * connection + turn) as u32, "")).collect::<Vec<_>>()
        };
        let statuses = together(50, calls).concat();
        [200, 403].map(|wanted| statuses.iter().filter(|&&status| status == wanted).count())
    };
    assert_eq!((crowd("play", 0), streams(client, "up")), ([552, 948], 552));

    // The log shares one mix among many entries, and each still replays.
    for query in ["refused=true", "limit=1000"] {
        let decisions = client.get(&format!("/decisions?{query}")).json(200)["decisions"].clone();
        let oldest = decisions.as_array().unwrap().last().unwrap();
        let again = client.post("/estimate", &oldest["replay"]).json(200);
        assert_eq!(again["estimate"], oldest["evidence"]["estimate"], "{oldest}");
    }
    let refusals = client.get("/links/up/refusals").json(200);
    assert!(
        refusals["reasons"]["over_target"] == 948 && refusals["capacity"].as_f64() >= Some(1.5e6),
        "{refusals}"
    );
    assert_eq!(crowd("play_done", 1), [1500, 0]);
    eventually(|| (streams(client, "up") == 0).then_some(()));
}

fn a_place_moves_with_its_gates_links(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client, json!({"streams": [{"match": "low/*", "trace": "news-low"}]}));
    assert_eq!(
        ["/links/up", "/traces/news-low"].map(|path| client.delete(path).problem(409)),
        ["in_use name"; 2]
    );
    assert_eq!([rtmp(client, "play", 1, ""), fetch(&server, 2, "/news/1.ts")], [200, 200]);
    client.put("/links/new", json!({"capacity": 2500, "buffer": 1, "target": 1e-6})).json(201);
    client.put("/gates/edge", json!({"links": ["new"]})).json(200);
    assert_eq!([rtmp(client, "update_play", 1, ""), fetch(&server, 2, "/news/2.ts")], [200, 200]);
    assert_eq!((["up", "new"].map(|link| streams(client, link)), rtmp(client, "play", 3, "")), ([0, 2], 403));
}

fn no_place_runs_out_while_the_service_is_away(database: &Database) {
    let server = database.serve(&[]);
    prepare(&mut server.client(), json!({"ttl": "4 s"}));
    assert_eq!([1, 2].map(|id| rtmp(&mut server.client(), "play", id, "")), [200, 200]);
    drop(server);
    std::thread::sleep(std::time::Duration::from_secs(5));
    let server = database.serve(&[]);
    let client = &mut server.client();
    assert_eq!((rtmp(client, "play", 3, ""), places(client)), (403, 2));
    eventually(|| (places(client) == 0).then_some(()));
}

#[test]
fn a_stream_with_no_trace_is_counted_and_passes_only_in_shadow_mode() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({}));
    assert_eq!(fetch(&server, 1, "/a-token/other/1.ts"), 403);
    client.send("PATCH", "/links/up", br#"{"mode": "shadow"}"#).json(200);
    assert_eq!((fetch(&server, 2, "/a-token/other/1.ts"), places(client)), (200, 0));
    assert_eq!(server.metric(r#"overbrim_gate_viewers_total{gate="edge",outcome="no_trace"}"#), 2.0);
    let gate = client.get("/gates/edge");
    assert_eq!(gate.json(200)["activity"]["no_trace"], 2);
    assert!(!(gate.text + &client.get("/metrics").text + &server.stop()).contains("a-token"));
}

#[test]
fn a_stream_is_found_whatever_its_server_adds_to_its_name() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({"streams": [{"match": "live/sport", "trace": "news"}]}));
    let srs = json!({"action": "on_play", "client_id": "a", "app": "live", "stream": "sport.m3u8"});
    assert_eq!([fetch(&server, 1, "/vod/news.mp4"), client.post("/gates/edge/srs", &srs).status], [200, 200]);
    assert_eq!(places(client), 2);
}

#[test]
fn each_live_stream_under_one_rule_is_a_channel_of_its_own() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({"streams": [{"match": "live/*", "trace": "news"}]}));
    client.send("PATCH", "/traces/news", br#"{"spread": 0}"#).json(200);
    client.send("PATCH", "/links/up", br#"{"capacity": 9000}"#).json(200);
    let fetches = [(1, "/live/one/1.ts"), (2, "/live/two/1.ts"), (3, "/live/two/2.ts")];
    assert_eq!(fetches.map(|(viewer, uri)| fetch(&server, viewer, uri)), [200; 3]);
    let sources = client.get("/decisions").json(200)["decisions"][0]["replay"]["sources"].clone();
    let mut counts: Vec<_> =
        sources.as_array().unwrap().iter().map(|source| source["count"].as_u64()).collect();
    counts.sort();
    assert_eq!(counts, [Some(1), Some(2)], "{sources}");
}

#[test]
#[ignore = "waits in real time"]
fn mediamtx_readers_count_once_and_those_who_never_play_leave_early() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({"ttl": "6 s"}));
    let call = |action: &str, protocol: &str, id: Option<&str>| {
        let call =
            json!({"ip": "192.0.2.1", "action": action, "path": "news", "protocol": protocol, "id": id});
        server.client().post("/gates/edge/mediamtx", &call).status
    };
    assert_eq!(([None, Some("web")].map(|id| call("read", "webrtc", id)), places(client)), ([200, 200], 1));
    assert_eq!((call("unread", "", Some("web")), places(client)), (200, 0));

    // Two readers of one address, whose calls cross.
    let crossed = ["describe-1", "describe-2", "setup-1", "setup-2"].map(|id| call("read", "rtsp", Some(id)));
    assert_eq!(crossed, [200; 4]);
    eventually(|| {
        assert_eq!(["setup-1", "setup-2"].map(|id| call("renew", "", Some(id))), [200; 2]);
        Some(places(client)).inspect(|&count| assert!(count >= 2)).filter(|&count| count == 2)
    });
    client.delete("/reservations?label=gate:edge").json(200);

    assert_eq!(call("read", "hls", Some("waiting")), 200);
    let place = client.get("/reservations").json(200)["reservations"][0].clone();
    let lasts = place["expires_at"].as_f64().unwrap() - place["created_at"].as_f64().unwrap();
    assert!(lasts < 3.1, "{place}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn stops_wait_for_the_database_and_a_read_only_one_counts_as_down() {
    let database = Database::Postgres(Postgres::new());
    let (server, Database::Postgres(postgres)) = (database.serve(&[]), &database) else { unreachable!() };
    let client = &mut server.client();
    prepare(client, json!({"ttl": "1 h"}));
    assert_eq!([1, 2].map(|id| rtmp(client, "play", id, "")), [200, 200]);
    postgres.crash();
    assert_eq!([1, 2].map(|id| rtmp(client, "play_done", id, "")), [200, 200]);
    assert_eq!(rtmp(client, "update_play", 9, ""), 200);
    postgres.start_with("-c default_transaction_read_only=on");
    eventually(|| (client.get("/gates/edge").status == 200).then_some(()));
    assert!(client.get("/metrics").text.contains("\noverbrim_database_up 0\n"));
    postgres.crash();
    postgres.start();
    eventually(|| (server.metric("overbrim_database_up") == 1.0 && places(client) == 1).then_some(()));
}
