//! Transports, ports, other traffic and `max_load`, in questions and on links.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::shared::{number, with};

fn warns(reply: &Value, words: &str) -> bool {
    reply["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

/// 1,004 bytes a frame are 1,078 as RTP: 215.6 kbit/s.
fn add_steady(client: &mut Client, options: &str) -> Value {
    client.put(&format!("/traces/steady?unit=byte&frame_rate=25&{options}"), "1004\n".repeat(50)).json(201)
}

fn steady(count: u32, source: Value, more: Value) -> Value {
    let source = with(&json!({"trace": "steady", "count": count}), source);
    with(&json!({"sources": [source], "capacity": "10 Mbit/s", "buffer": "1 s"}), more)
}

#[test]
fn a_transport_is_stored_and_shown_beside_the_films_rate() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let trace = add_steady(client, "transport=rtp");
    assert_eq!(
        [&trace["holds"], &trace["mean_rate"], &trace["wire_rate"]],
        [&json!("film"), &json!(200_800.0), &json!(215_600.0)]
    );
    let rates = |client: &mut Client, source: Value| {
        let answer = client.post("/estimate", &steady(10, source, json!({}))).json(200);
        ["trace_rate", "wire_rate"].map(|rate| number(&answer["diagnostics"][rate]).round())
    };
    assert_eq!(rates(client, json!({})), [2_008_000.0, 2_156_000.0]);
    assert_eq!(rates(client, json!({"transport": "none", "overhead": 0.5})), [2_008_000.0, 3_012_000.0]);
    // Headers are added to each frame before frames are merged.
    assert_eq!(rates(client, json!({"slot": "1 s"})), [2_008_000.0, 2_156_000.0]);
    client.send("PATCH", "/traces/steady", br#"{"overhead": 0.25}"#).json(200);
    assert_eq!(client.get("/traces/steady").json(200)["wire_rate"], 269_500.0);

    // An export keeps what the trace holds.
    client.send("PATCH", "/traces/steady", br#"{"holds": "segments"}"#).json(200);
    let export = client.get("/traces/steady/export").text;
    assert_eq!(client.put("/traces/again", export).json(201)["holds"], "segments");
    for (source, field) in
        [(json!({"overhead": -1}), "overhead"), (json!({"transport": "pigeon"}), "transport")]
    {
        let problem = client.post("/estimate", &steady(1, source, json!({}))).problem(422);
        assert_eq!(problem, format!("invalid_request sources[0].{field}"));
    }
}

#[test]
fn no_edge_is_silent() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    add_steady(client, "line_rate=paced&sample=false");
    let mut ask = |count, source| client.post("/estimate", &steady(count, source, json!({}))).json(200);
    let bare = ask(48, json!({}));
    assert!(
        bare["estimate"] == 0.0 && warns(&bare, "which add 7% to") && warns(&bare, "overloads the link"),
        "{bare}"
    );
    assert_eq!(ask(20, json!({}))["warnings"], json!([]));
    assert_eq!(ask(48, json!({"transport": "none"}))["warnings"], json!([]));
    assert!(warns(&ask(49, json!({"transport": "none"})), "98.4% of the capacity"));
    assert!(warns(
        &client.post("/estimate", &with(&crate::movies(), json!({"capacity": 105e6}))).json(200),
        "no headers"
    ));
}

#[test]
fn plans_and_links_keep_other_traffic_and_max_load() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let each = number(&add_steady(client, "transport=rtmp")["wire_rate"]);
    let plan = |client: &mut Client, axis: &str, more: Value| {
        client.post("/plan", &with(&steady(30, json!({}), json!({"target": 1e-6, "solve_for": axis})), more))
    };
    for (link, most) in [
        (json!({}), 0.94 * 10e6),
        (json!({"max_load": 0.5, "other_traffic": "2 Mbit/s"}), 3e6),
        (json!({"port_rate": "5 Mbit/s"}), 0.94 * 5e6),
    ] {
        let (fit, counted) = ((most / each).floor(), plan(client, "count", link.clone()).json(200));
        assert!(counted["value"] == fit && counted["limited_by_load"] == true, "{counted}");
        let settings = with(&json!({"capacity": "10 Mbit/s", "buffer": "1 s", "target": 1e-6}), link);
        client.put("/links/l", settings);
        let call = |count: f64| json!({"links": ["l"], "sources": [{"trace": "steady", "count": count}], "label": "x"});
        client.post("/reservations", &call(fit)).json(201);
        assert!(warns(&client.post("/reservations", &call(1.0)).json(409)["evidence"], "max_load is"));
        let replay = &client.get("/decisions?limit=1").json(200)["decisions"][0]["replay"];
        assert_eq!(client.post("/estimate", replay).json(200)["decision"], "reject");
        assert_eq!(client.get("/links/l").json(200)["fullness"], 1.0);
        client.delete("/reservations?label=x").json(200);
    }
    let capacity =
        number(&plan(client, "capacity", json!({"other_traffic": 1e6, "max_load": 0.8})).json(200)["value"]);
    assert!((1.0..1.001).contains(&(capacity * 0.8 / (30.0 * each + 1e6))), "{capacity}");
    assert_eq!(plan(client, "buffer", json!({"max_load": 0.1})).problem(422), "unreachable_target target");
    assert_eq!(
        plan(client, "count", json!({"other_traffic": 1e7})).problem(422),
        "invalid_request other_traffic"
    );
    assert_eq!(plan(client, "count", json!({"max_load": 94})).problem(422), "invalid_request max_load");
}

#[test]
fn other_traffic_takes_capacity_and_leaves_the_buffer() {
    let server = Server::new(&[]);
    let mut client = server.client();
    let mut risk = |more: Value| client.post("/estimate", &with(&crate::movies(), more)).json(200);
    let beside = risk(json!({"capacity": 200e6, "other_traffic": 95e6, "buffer": "25 ms", "seed": 1}));
    let alone = risk(json!({"capacity": 105e6, "buffer": 5e6, "seed": 1}));
    assert!(number(&alone["estimate"]) > 0.0 && beside["estimate"] == alone["estimate"]);
    let load = (number(&alone["diagnostics"]["wire_rate"]) + 95e6) / 200e6;
    assert!((number(&beside["diagnostics"]["load"]) - load).abs() < 1e-12);
}

#[test]
fn a_plan_never_exceeds_the_port() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let live = json!({"sources": [{"trace": "synthetic-movie", "count": 1000, "spread": 0, "transport": "ts_udp"}],
        "buffer": 0, "target": 1e-6, "port_rate": "10 Gbit/s"});
    let plan = |client: &mut Client, more: Value| {
        client.post("/plan", &with(&with(&live, json!({"solve_for": "capacity"})), more))
    };
    let at_the_port = plan(client, json!({})).json(200);
    assert!(at_the_port["value"] == 10e9 && warns(&at_the_port, "the wait is at the port"), "{at_the_port}");
    let buffered = number(&plan(client, json!({"buffer": "50 ms"})).json(200)["value"]);
    assert!(
        buffered < 10e9
            && buffered
                < number(&plan(client, json!({"buffer": "50 ms", "port_rate": null})).json(200)["value"])
    );
    let waiting = plan(client, json!({"buffer": null, "metric": "delay", "delay": "1 ms"}));
    assert!(
        waiting.problem(422) == "unreachable_target target"
            && waiting.text.contains("the wait is at the port")
    );

    let paced = with(
        &live,
        json!({"sources": [{"trace": "synthetic-movie", "count": 1000, "spread": 0}], "capacity": 5e9}),
    );
    let unpaced = &client.post("/stress", &paced).json(200)["cases"]["unpaced"];
    assert!(unpaced["line_rate"] == 10e9 && number(&unpaced["capacity"]) <= 10e9, "{unpaced}");
}

#[test]
fn monitoring_data_is_never_bursts() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let rows: String = (0..200).map(|step| format!("{},{}\n", 60 * step, 10 + step * step % 37)).collect();
    assert_eq!(
        client.put("/traces/site", format!("time [s],rate [Mbit/s]\n{rows}")).json(201)["holds"],
        "counter"
    );
    let question =
        json!({"sources": [{"trace": "site", "count": 20}], "capacity": 750e6, "buffer": 0, "target": 1e-3});
    let cases = &client.post("/stress", &question).json(200)["cases"];
    assert_eq!(cases["unpaced"]["capacity"], cases["as_asked"]["capacity"]);
    assert_eq!(client.post("/estimate", &question).json(200)["warnings"], json!([]));
    let sent = with(
        &question,
        json!({"sources": [{"trace": "site", "count": 20, "transport": "hls_ts", "line_rate": 1e10}]}),
    );
    let answer = client.post("/estimate", &sent).json(200);
    assert!(answer["alignment"] == "slotted" && warns(&answer, "line_rate was not applied"), "{answer}");
}

#[test]
fn a_rare_loss_in_bursts_is_estimated_and_admitted() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let question = json!({"sources": [{"trace": "synthetic-movie", "count": 485, "transport": "ts_udp"}],
        "capacity": "1G", "buffer": "50 ms", "metric": "loss", "deadline": "60 s", "seed": 1});
    // Its first bound is 1, and plain draws would never meet such a loss.
    let rough = client.post("/estimate", &with(&question, json!({"relative_error": 0.25}))).json(200);
    assert!(number(&rough["estimate"]) > 0.0 && number(&rough["estimate"]) < 1e-9, "{rough}");
    let decided = client.post("/estimate", &with(&question, json!({"target": 1e-6}))).json(200);
    assert_eq!(decided["decision"], "admit", "{decided}");
}
