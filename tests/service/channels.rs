//! Renditions of one channel, key frames on one clock, and frames that are handed over whole.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::server::{Database, Server};
use crate::support::shared::{number, with};

crate::on_both_databases!(a_link_admits_renditions_as_one_channel);

/// Synthetic: a key frame of 100 bits in every ten, and 10 bits in the others.
fn keyed(frames: usize) -> Vec<u32> {
    (0..frames).map(|frame| if frame % 10 == 0 { 100 } else { 10 }).collect()
}

/// Two live sources. With no buffer, the link overflows in the slots where both send a key frame.
fn pair(more: Value) -> Value {
    let source = with(&json!({"frames": keyed(200), "slot": 0.1, "spread": 0, "line_rate": "paced"}), more);
    json!({"sources": [source, source], "capacity": 1500, "buffer": 0, "metric": "loss", "relative_error": 0.02})
}

fn loss(client: &mut Client, request: &Value) -> f64 {
    number(&client.post("/estimate", request).json(200)["estimate"])
}

/// Each estimate is allowed 2.5 half-widths, a false-alarm rate of 1e-6.
#[test]
fn a_channel_or_a_clock_brings_key_frames_together() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let always = 50.0 / 380.0;
    for (more, truth) in [
        (json!({}), always / 10.0),
        (json!({"channel": "none", "key_clock": "none"}), always / 10.0),
        (json!({"channel": "news"}), always),
        (json!({"key_clock": "1 s"}), always),
        (json!({"key_clock": "1 s", "spread": "independent"}), always),
    ] {
        assert!((loss(client, &pair(more.clone())) / truth - 1.0).abs() < 0.05, "{more}");
    }
}

#[test]
#[ignore = "long"]
fn a_clock_that_would_matter_is_warned_of_and_stressed() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let six = |more: Value| {
        let sources = vec![pair(more)["sources"][0].clone(); 6];
        json!({"sources": sources, "capacity": 4500, "buffer": 0, "target": 1e-3, "deadline": 120})
    };
    let mut warnings = |more| client.post("/estimate", &six(more)).json(200)["warnings"].to_string();
    assert!(warnings(json!({})).contains("key_clock"));
    assert_eq!(warnings(json!({"key_clock": "none"})), "[]");
    let case = &client.post("/stress", &six(json!({}))).json(200)["cases"]["key_clock"];
    assert!((number(&case["capacity"]) / 6000.0 - 1.0).abs() < 0.02, "{case}");

    let even = client.post("/stress", &six(json!({"frames": [5, 6, 5, 4]}))).json(200);
    let case = &even["cases"]["key_clock"];
    assert!(case["capacity"].is_null() && case["warnings"].to_string().contains("key frames"), "{case}");
}

#[test]
fn segments_are_warned_of_as_frames_are() {
    let server = Server::new(&["--no-examples"]);
    let source = json!({"frames": [9e6, 12e6, 10e6, 11e6], "slot": 4, "count": 200});
    let request = json!({"sources": [source], "capacity": 6e8, "buffer": "50 ms"});
    assert!(
        server.client().post("/estimate", &request).json(200)["warnings"].to_string().contains("line_rate")
    );
}

#[test]
fn what_cannot_be_on_a_clock_or_a_channel_is_refused_by_name() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let mut fault = |request: &Value| client.post("/estimate", request).problem(422);
    assert_eq!(fault(&pair(json!({"key_clock": "150 ms"}))), "invalid_request sources[0].key_clock");
    assert_eq!(fault(&pair(json!({"key_clock": "1 h"}))), "invalid_request sources[0].key_clock");
    let mut mixed = pair(json!({"channel": "news"}));
    mixed["sources"][1]["key_clock"] = json!(1);
    assert_eq!(fault(&mixed), "invalid_request sources[1].key_clock");

    mixed["sources"][1] = with(&mixed["sources"][0], json!({"frames": keyed(100)}));
    assert!(
        client.post("/estimate", &mixed).json(200)["warnings"].to_string().contains("cut to the shortest")
    );
}

fn a_link_admits_renditions_as_one_channel(database: &Database) {
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    let file: String = keyed(200).iter().map(|size| format!("{size}\n")).collect();
    for name in ["high", "low"] {
        let path = format!("/traces/{name}?unit=bit&slot=100ms&channel=news&key_clock=1s&line_rate=at_once");
        let stored = client.put(&path, &file).json(201);
        assert!(
            stored["channel"] == "news" && stored["key_clock"] == 1.0 && stored["line_rate"] == "at_once"
        );
    }
    client.put("/links/a", json!({"capacity": 1e4, "buffer": 150, "target": 2e-3})).json(201);
    let call = |trace: &str| json!({"links": ["a"], "sources": [{"trace": trace}]});
    client.post("/reservations", &call("high")).json(201);
    client.post("/reservations", &call("low")).json(409);
    client.send("PATCH", "/traces/low", br#"{"channel": null, "key_clock": null}"#).json(200);
    client.post("/reservations", &call("low")).json(201);
}
