//! Ladders, sessions and edges, with each player's requests replayed. The browser tests play a real one.

use serde_json::{Value, json};

use crate::support::client::{Client, Reply};
use crate::support::server::{Database, Server};
use crate::support::shared::with;
use crate::support::{eventually, together};

crate::on_both_databases!(
    #[ignore = "waits in real time"]
    a_place_follows_its_rendition,
    a_crowd_fills_unequal_edges_across_replicas,
    any_of_takes_the_emptiest_links_that_admit
);

/// The ladder `film` has 1,000 and 3,000 bit/s, and each link has one edge of its name.
fn prepare(client: &mut Client, capacities: &[(&str, u32)], gate: Value) {
    for (name, rate) in [("low", 1000), ("high", 3000)] {
        client.put(&format!("/traces/{name}?unit=bit&slot=1s"), format!("{rate}\n{rate}\n")).json(201);
    }
    let renditions = ["low", "high"].map(|name| json!({"name": name, "trace": name}));
    client.put("/ladders/film", json!({"renditions": renditions})).json(201);
    let edge = |&(name, capacity): &(&str, u32)| {
        client
            .put(&format!("/links/{name}"), json!({"capacity": capacity, "buffer": 1, "target": 1e-6}))
            .json(201);
        json!({"name": name, "url": format!("https://{name}.example"), "links": [name]})
    };
    let edges: Vec<Value> = capacities.iter().map(edge).collect();
    client.put("/gates/web", with(&json!({"edges": edges}), gate)).json(201);
}

fn play(client: &mut Client) -> Reply {
    client.get("/gates/web/play/hls/film/master.m3u8")
}

/// The edge's name, and the path of the title there.
fn sent_to(reply: &Reply) -> (String, String) {
    let location = reply.header("location").expect(&reply.text).strip_prefix("https://").unwrap();
    let (edge, path) = location.split_once(".example").unwrap();
    (edge.into(), path.strip_suffix("/master.m3u8").unwrap().into())
}

fn fetch(server: &Server, title: &str, file: &str) -> u16 {
    let client = server.client().with("X-Real-IP", "192.0.2.1");
    client.with("X-Original-URI", &format!("{title}/{file}")).get("/gates/web/auth").status
}

/// As `edge rendition viewers`.
fn whereabouts(client: &mut Client) -> Vec<String> {
    let places = client.get("/gates/web").json(200)["activity"]["places"].clone();
    let line =
        |place: &Value| format!("{} {} {}", place["edge"], place["trace"], place["viewers"]).replace('"', "");
    let mut lines: Vec<String> = places.as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

fn a_place_follows_its_rendition(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 4500)], json!({"ttl": "6 s"}));
    let [(_, first), (_, second)] = [(); 2].map(|()| sent_to(&play(client)));
    assert_eq!((whereabouts(client), play(client).status), (vec!["a high 1".into(), "a low 1".into()], 403));
    assert_eq!(["high/1.ts", "low/2.ts", "high/3.ts"].map(|file| fetch(&server, &first, file)), [200; 3]);
    assert_eq!(
        ["low/1.ts", "high/2.ts", "low/2.ts"].map(|file| fetch(&server, &second, file)),
        [200, 403, 200]
    );
    eventually(|| {
        assert_eq!([&first, &second].map(|title| fetch(&server, title, "low/4.ts")), [200; 2]);
        (whereabouts(client) == ["a low 2"]).then_some(())
    });
    assert_eq!([&second, &first].map(|title| fetch(&server, title, "high/5.ts")), [200, 403]);
    assert_eq!(["/ladders/film", "/links/a", "/traces/low"].map(|path| client.delete(path).status), [409; 3]);
}

fn a_crowd_fills_unequal_edges_across_replicas(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    let client = &mut replicas[0].client();
    prepare(client, &[("a", 30_500), ("b", 61_500), ("c", 9_500)], json!({}));
    let statuses = together(50, |index| play(&mut replicas[index % 2].client()).status);
    assert_eq!(statuses.iter().filter(|&&status| status == 307).count(), 34, "{statuses:?}");
    assert_eq!(whereabouts(client), ["a high 10", "b high 20", "b low 1", "c high 3"]);
}

fn any_of_takes_the_emptiest_links_that_admit(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 1500), ("b", 2500), ("core", 9000)], json!({}));
    let call = json!({"any_of": [["a", "core"], ["b", "core"]], "sources": [{"trace": "low"}]});
    let taken = [(); 3].map(|()| client.post("/reservations", &call).json(201)["links"].to_string());
    assert_eq!(taken, [r#"["a","core"]"#, r#"["b","core"]"#, r#"["b","core"]"#]);
    assert_eq!(client.post("/reservations", &call).json(409)["code"], "refused");
    assert_eq!(client.post("/reservations", &with(&call, json!({"links": ["a"]}))).status, 422);
}

#[test]
fn a_session_cannot_be_made_up_moved_or_found_in_a_log() {
    let server = Server::new(&["--log-level", "debug"]);
    let client = &mut server.client();
    prepare(client, &[("a", 90_000), ("b", 90_000)], json!({}));
    let (edge, title) = sent_to(&play(client));
    let session = title.split('/').nth(2).unwrap();
    let forged = title.replace(&session[..8], &session[..8].chars().rev().collect::<String>());
    assert_eq!([&title, &forged].map(|title| fetch(&server, title, "low/1.ts")), [200, 403]);
    let at = |edge: &str| {
        let client = server.client().with("X-Real-IP", "192.0.2.1");
        client
            .with("X-Original-URI", &format!("{title}/low/1.ts"))
            .get(&format!("/gates/web/auth?edge={edge}"))
            .status
    };
    assert_eq!((&*edge, ["a", "b"].map(at)), ("a", [200, 403]));

    let stall = "low/2.ts?CMCD=bl%3D0%2Cbs%2Csid%3D%22x%22";
    assert_eq!(
        (fetch(&server, &title, stall), server.metric(r#"overbrim_link_stalls_total{link="a"}"#)),
        (200, 1.0)
    );
    let seen =
        ["/gates", "/reservations", "/decisions", "/metrics"].map(|path| client.get(path).text).concat();
    assert!(!(seen + &server.stop()).contains(&session[..24]));
}

#[test]
fn cmcd_tells_the_players_of_one_address_apart() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 90_000)], json!({}));
    client.put("/gates/web", json!({"links": ["a"]})).json(200);
    let files = ["one", "two", "one"].map(|id| format!("low/1.ts?CMCD=sid%3D%22{id}%22"));
    assert_eq!(files.map(|file| fetch(&server, "/hls/film", &file)), [200; 3]);
    assert_eq!(whereabouts(client), ["null low 2"]);
    assert!(play(client).header("location").unwrap().starts_with("/v/"));
}

#[test]
fn redirects_go_only_to_edges_that_are_not_draining() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 90_000), ("b", 90_000)], json!({"streams": [{"match": "*", "ladder": "film"}]}));
    let (_, title) = sent_to(&play(client));
    client.send("PATCH", "/gates/web/edges/a", br#"{"draining": true}"#).json(200);
    assert_eq!(fetch(&server, &title, "high/1.ts"), 200);
    for path in
        ["/evil.example/x", "%2F%2Fevil.example", "@evil.example", "x%0D%0ASet-Cookie:a", "%5Cevil.example"]
    {
        let reply = client.get(&format!("/gates/web/play/{path}?secret=s&token=1"));
        let location = reply.header("location").expect(path);
        assert!(location.starts_with("https://b.example/v/") && location.ends_with("?token=1"), "{location}");
        assert!(!location.contains(['\\', '@']) && !location.contains("secret"), "{location}");
    }
    assert_eq!(client.get("/gates/web/play/a/%2E%2E/b").status, 403);
}

#[test]
#[ignore = "waits in real time"]
fn one_client_cannot_fill_a_link_with_places_that_it_never_plays() {
    let server = Server::new(&[]);
    let client = &mut server.client().with("X-Real-IP", "192.0.2.1");
    prepare(client, &[("a", 90_000)], json!({"most_unused": 2, "ttl": "6 s"}));
    let (_, title) = sent_to(&play(client));
    assert_eq!([(); 2].map(|()| play(client).status), [307, 403]);
    assert_eq!(play(&mut server.client().with("X-Real-IP", "192.0.2.2")).status, 307);
    assert_eq!((fetch(&server, &title, "high/1.ts"), play(client).status), (200, 307));
    eventually(|| {
        assert_eq!(fetch(&server, &title, "high/2.ts"), 200);
        (whereabouts(client) == ["a high 1"]).then_some(())
    });
}

#[test]
fn bad_settings_name_their_field() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 9000)], json!({}));
    let edge = |changes| json!({"edges": [with(&json!({"name": "a", "url": "https://a.example", "links": ["a"]}), changes)]});
    for (path, body, field) in [
        ("/gates/x", edge(json!({"url": "https://user@a.example"})), "edges[0].url"),
        ("/gates/x", edge(json!({"url": "a.example"})), "edges[0].url"),
        ("/gates/x", edge(json!({"links": ["none"]})), "edges[0].links"),
        (
            "/gates/x",
            json!({"links": ["a"], "streams": [{"match": "*", "ladder": "none"}]}),
            "streams[0].ladder",
        ),
        ("/ladders/x", json!({"renditions": []}), "renditions"),
        ("/ladders/x", json!({"renditions": [{"name": "a", "trace": "none"}]}), "renditions[0].trace"),
    ] {
        let reply = client.put(path, &body);
        assert!(
            reply.status >= 400 && reply.problem(reply.status).ends_with(field),
            "{body}: {}",
            reply.text
        );
    }
}

#[test]
fn a_question_takes_a_ladder_with_shares() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    prepare(client, &[("a", 9000)], json!({}));
    let load = |source: Value| {
        let request = json!({"sources": [source], "capacity": "100k", "buffer": 1});
        server.client().post("/estimate", &request).json(200)["diagnostics"]["wire_rate"].as_f64().unwrap()
    };
    let ladder = json!({"ladder": "film", "count": 10});
    assert_eq!(
        [load(with(&ladder, json!({"shares": [0.3, 0.7]}))), load(ladder.clone())],
        [24_000.0, 30_000.0]
    );
    // The renditions that nobody takes have a count of 0, and with a transport their frames come at once.
    let top = json!({"sources": [with(&ladder, json!({"transport": "hls_ts"}))], "metric": "delay", "delay": 4,
        "target": 1e-4, "solve_for": "capacity"});
    assert_eq!(client.post("/plan", &top).json(200)["limited_by_load"], true);
    let plan = json!({"sources": [with(&ladder, json!({"shares": [1, 1]}))], "capacity": 100_500, "buffer": 1,
        "target": 1e-6, "solve_for": "count", "vary": "all"});
    let reply = client.post("/plan", &plan).json(200);
    assert_eq!(reply["value"], 50.0, "{reply}");
}
