//! Each server's calls, replayed. `media_servers` runs nginx itself.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::postgres::Postgres;
use crate::support::server::{Database, Server};
use crate::support::shared::with;
use crate::support::{eventually, together};

crate::on_both_databases!(
    rtmp_calls_count_a_viewer_once_however_they_come,
    #[ignore = "waits in real time"]
    requests_keep_a_place_and_silence_frees_it,
    a_viewer_who_does_not_fit_falls_back
);

pub const SECRET: &str = "choose-your-own-secret";

/// A link with room for two viewers of `news`, and beside them one of `news-low`.
pub fn prepare(client: &mut Client, gate: Value) {
    client.put("/traces/news?unit=bit&slot=1s", "1000\n1000\n").json(201);
    client.put("/traces/news-low?unit=bit&slot=1s", "400\n400\n").json(201);
    client.put("/links/up", json!({"capacity": 2500, "buffer": 1, "target": 1e-6})).json(201);
    client.put("/gates/edge", with(&json!({"links": ["up"]}), gate)).json(201);
}

pub fn places(client: &mut Client) -> usize {
    client.get("/reservations?label=gate:edge").json(200)["reservations"].as_array().unwrap().len()
}

pub fn rtmp(client: &mut Client, call: &str, id: u32, more: &str) -> u16 {
    let form = format!("app=live&flashver=x&addr=192.0.2.1&clientid={id}&call={call}&name=news{more}");
    client.send("POST", "/gates/edge/nginx-rtmp", form.as_bytes()).status
}

pub fn fetch(server: &Server, viewer: u32, uri: &str) -> u16 {
    let client = server.client().with("X-Real-IP", &format!("192.0.2.{viewer}"));
    client.with("X-Original-URI", uri).get("/gates/edge/auth").status
}

fn rtmp_calls_count_a_viewer_once_however_they_come(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    let client = &mut replicas[0].client();
    prepare(client, json!({}));
    assert_eq!(together(8, |index| rtmp(&mut replicas[index % 2].client(), "play", 1, "")), [200; 8]);
    assert_eq!([2, 3].map(|id| rtmp(client, "play", id, "")), [200, 403]);
    assert_eq!((rtmp(client, "publish", 4, ""), places(client)), (200, 2));
    // A viewer's own arguments come last, and change nothing.
    assert_eq!(rtmp(client, "play", 3, "&call=play_done&clientid=1"), 403);
    assert_eq!((rtmp(client, "play_done", 3, "&clientid=1"), places(client)), (200, 2));
    assert_eq!([1, 1].map(|id| rtmp(&mut replicas[1].client(), "play_done", id, "")), [200, 200]);
    assert_eq!([3, 1].map(|id| rtmp(client, "play", id, "")), [200, 403]);

    client.send("PATCH", "/links/up", br#"{"capacity": 500}"#).json(200);
    assert_eq!([2, 3].map(|id| rtmp(client, "update_play", id, "")), [200, 200]);
    // One whose start was never heard of is playing, and so is counted.
    assert_eq!((rtmp(client, "update_play", 9, ""), places(client)), (200, 3));
    let restarted = database.serve(&[]);
    assert_eq!((rtmp(&mut restarted.client(), "update_play", 2, ""), places(client)), (200, 3));
}

fn requests_keep_a_place_and_silence_frees_it(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client, json!({"streams": [{"match": "hls/*", "trace": "news"}], "ttl": "3 s"}));
    let fetches =
        [(1, "/hls/a/index.m3u8?token=1"), (1, "/hls/%61/720p/1.ts"), (2, "/hls/a/1.ts"), (3, "/hls/a/1.ts")];
    assert_eq!(fetches.map(|(viewer, uri)| fetch(&server, viewer, uri)), [200, 200, 200, 403]);
    assert_eq!(["/news-low/../hls/a/1.ts", "/other/1.ts"].map(|uri| fetch(&server, 3, uri)), [403, 403]);
    let first = client.get("/reservations").json(200)["reservations"][0]["id"].clone();
    eventually(|| {
        assert_eq!(fetch(&server, 1, "/hls/a/2.ts"), 200);
        (places(client) == 1).then_some(())
    });
    assert_eq!(client.get("/reservations").json(200)["reservations"][0]["id"], first);
    assert_eq!(fetch(&server, 3, "/vod/news/1.ts"), 200);
}

fn a_viewer_who_does_not_fit_falls_back(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client, json!({"streams": [{"match": "live/news", "trace": "news", "fallback": "*-low"}]}));
    assert_eq!([1, 2, 3, 3, 4].map(|id| rtmp(client, "play", id, "")), [200, 200, 302, 302, 403]);
    let again = client.send(
        "POST",
        "/gates/edge/nginx-rtmp",
        b"app=live&addr=192.0.2.1&clientid=3&call=play&name=news",
    );
    assert_eq!(again.header("location"), Some("news-low"));
    assert_eq!((rtmp(client, "play_done", 3, ""), places(client)), (200, 2));
}

#[test]
fn mediamtx_and_srs_are_answered_in_their_own_ways() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, json!({}));
    let mediamtx = |action: &str, protocol: &str, id: Value| {
        let call = json!({"ip": "192.0.2.1", "user": "", "action": action, "path": "news", "protocol": protocol,
            "id": id});
        server.client().post("/gates/edge/mediamtx", &call).status
    };
    let rtsp = [
        "connection-1",
        "connection-1",
        "session-1",
        "session-1",
        "connection-2",
        "session-2",
        "connection-3",
    ];
    assert_eq!(rtsp.map(|id| mediamtx("read", "rtsp", id.into())), [200, 200, 200, 200, 200, 200, 403]);
    assert_eq!(["publish", "api"].map(|action| mediamtx(action, "rtmp", Value::Null)), [200, 403]);
    assert_eq!((mediamtx("unread", "", "session-1".into()), places(client)), (200, 1));
    assert_eq!([0, 0].map(|_| mediamtx("read", "hls", Value::Null)), [200, 200]);
    assert_eq!(client.delete("/reservations?label=gate:edge").json(200)["released"], 2);

    let srs = |action: &str, id: &str| {
        let call = json!({"server_id": "s", "action": action, "client_id": id, "app": "live", "stream": "news",
            "param": "?a=1"});
        server.client().post("/gates/edge/srs", &call)
    };
    assert_eq!(srs("on_play", "a").json(200), json!({"code": 0}));
    assert_eq!(["a", "b", "c"].map(|id| srs("on_play", id).status), [200, 200, 403]);
    assert_eq!((["a", "a"].map(|id| srs("on_stop", id).status), places(client)), ([200, 200], 1));
}

#[test]
fn a_secret_opens_its_gate_alone_and_no_secret_is_kept() {
    const TOKEN: &str = "an-admin-token-for-tests";
    let database = Database::sqlite();
    let server = database.serve(&["--admin-token", TOKEN, "--log-level", "debug"]);
    let admin = &mut server.client().with("Authorization", &format!("Bearer {TOKEN}"));
    prepare(admin, json!({"secret": SECRET}));
    admin.put("/gates/other", json!({"links": ["up"]})).json(201);
    let call = json!({"action": "read", "path": "news", "id": "x", "password": "viewers-password",
        "query": "viewers-password"});
    let paths = [
        "edge/mediamtx?secret=wrong",
        "edge/mediamtx",
        "other/mediamtx?secret=S",
        "none/mediamtx?secret=S",
        "edge/mediamtx?secret=S",
    ];
    let statuses = paths
        .map(|path| server.client().post(&format!("/gates/{}", path.replace('S', SECRET)), &call).status);
    assert_eq!(statuses, [401, 401, 401, 401, 200]);
    assert_eq!(
        server.client().with("Authorization", &format!("Bearer {SECRET}")).get("/gates/edge").status,
        401
    );
    assert_eq!(admin.put("/gates/edge", json!({"links": ["up"]})).json(200)["has_secret"], true);

    let mut seen =
        ["/gates", "/reservations", "/decisions", "/metrics"].map(|path| admin.get(path).text).concat();
    seen += &admin.post("/gates/edge/mediamtx", &json!({"action": ["viewers-password"]})).text;
    seen += &server.stop();
    seen += &String::from_utf8_lossy(&std::fs::read(database.url().replace("sqlite:", "")).unwrap());
    assert!(seen.contains("gate:edge") && !seen.contains(SECRET) && !seen.contains("viewers-password"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn viewers_stay_in_through_an_outage_longer_than_the_ttl() {
    let database = Database::Postgres(Postgres::new());
    let (server, Database::Postgres(postgres)) = (database.serve(&[]), &database) else { unreachable!() };
    let client = &mut server.client();
    prepare(client, json!({"ttl": "3 s"}));
    assert_eq!([rtmp(client, "play", 1, ""), fetch(&server, 2, "/news/1.ts")], [200, 200]);
    let keep_watching = || {
        assert_eq!(
            [rtmp(&mut server.client(), "update_play", 1, ""), fetch(&server, 2, "/news/2.ts")],
            [200, 200]
        )
    };
    let is_over = std::sync::atomic::AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            eventually(|| {
                keep_watching();
                is_over.load(std::sync::atomic::Ordering::Relaxed).then_some(())
            })
        });
        postgres.crash();
        assert_eq!([rtmp(client, "play", 3, ""), fetch(&server, 4, "/news/1.ts")], [503, 503]);
        postgres.start();
        assert_eq!(eventually(|| Some(rtmp(client, "play", 3, "")).filter(|&status| status != 503)), 403);
        is_over.store(true, std::sync::atomic::Ordering::Relaxed);
    });
}
