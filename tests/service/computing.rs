use serde_json::{Value, json};

use crate::support::server::Server;
use crate::support::shared::{number, with};
use crate::support::{eventually, together};
use crate::{endless, movies};

#[path = "../../examples/controller.rs"]
#[allow(dead_code, reason = "its main is not called here")]
mod controller;

const IN_HAND: &str = r#"overbrim_requests_in_hand{priority="estimate"}"#;

#[test]
fn numbers_depend_on_neither_the_threads_nor_the_cache() {
    let servers = [
        Server::new(&["--threads", "1"]),
        Server::new(&["--threads", "5", "--cache", "1MB", "--cache-peak", "1MB"]),
    ];
    let mixed = json!([{"trace": "synthetic-movie", "count": 30},
        {"frames": [9, 1, 1, 4], "frame_rate": "30000/1001", "unit": "kB", "count": 3},
        {"leaky_bucket": {"peak_rate": "2 Mbit/s", "rate": "200 kbit/s", "burst": "180 kbit"}, "count": 20}]);
    let requests = [
        ("/estimate", movies()),
        ("/estimate", with(&movies(), json!({"metric": "loss", "seed": 7}))),
        ("/estimate", with(&movies(), json!({"sources": mixed, "capacity": "90Mbps"}))),
        ("/plan", with(&movies(), json!({"target": 1e-6, "solve_for": "count"}))),
        (
            "/estimate/cell-delay",
            json!({"stages": [{"places": 64, "classes": [{"sources": 24, "load": 0.15, "burst": 3}]}],
                "thresholds": [20]}),
        ),
    ];
    for (route, request) in requests {
        let answers = [0, 0, 1].map(|server| {
            let reply =
                servers[server].client().post(route, &with(&request, json!({"deadline": 120}))).json(200);
            ["estimate", "interval", "upper_bound", "value", "points", "samples", "seed"]
                .map(|field| reply[field].clone())
        });
        assert!(answers[0] == answers[1] && answers[0] == answers[2], "{answers:?}");
    }
    let cached =
        [0, 1].map(|server| {
            [0, 1].map(|_| servers[server].client().post("/estimate", &movies()).json(200))[1]["diagnostics"]
                ["cached"]
                == true
        });
    assert_eq!(cached, [true, false]);
}

#[test]
fn a_leaky_bucket_is_its_on_off_source() {
    let server = Server::new(&["--no-examples"]);
    let sources = [
        json!({"on_off": {"peak_rate": 2560, "on": 0.125, "period": 1}}),
        json!({"leaky_bucket": {"peak": 2560, "rate": 320, "burst": 280}}),
    ];
    let ask =
        |source| json!({"sources": [with(&source, json!({"count": 40}))], "capacity": 24_000, "buffer": 240});
    let [first, second] = sources.map(|source| server.client().post("/estimate", &ask(source)).json(200));
    assert!(
        number(&first["estimate"]) > 0.0
            && first["estimate"] == second["estimate"]
            && first["alignment"] == "free"
    );
}

#[test]
fn a_fault_names_its_field() {
    let server = Server::new(&[]);
    let source = |source: Value| json!({"sources": [{"trace": "synthetic-movie"}, source]});
    let faults = [
        (json!({"capcity": 1}), "capcity"),
        (json!({"capacity": "85 Mbit"}), "capacity"),
        (json!({"capacity": 0}), "capacity"),
        (json!({"buffer": null}), "buffer"),
        (json!({"metric": "delay"}), "buffer"),
        (json!({"confidence": 95}), "confidence"),
        (json!({"target": 0}), "target"),
        (json!({"seed": 1e18}), "seed"),
        (json!({"deadline": 0}), "deadline"),
        (json!({"method": "load_selection"}), "method"),
        (json!({"sources": []}), "sources"),
        (source(json!({"trace": "synthetic-call", "count": -1})), "sources[1].count"),
        (source(json!({"frames": [1, -1], "slot": 1})), "sources[1].frames[1]"),
        (source(json!({"frames": [1]})), "sources[1].slot"),
        (source(json!({"on_off": {"peak_rate": 1, "on": 2, "period": 1}})), "sources[1].on_off.on"),
        (with(&source(json!({"trace": "synthetic-call"})), json!({"alignment": "slotted"})), "alignment"),
    ];
    let client = &mut server.client();
    for (fault, field) in faults {
        assert_eq!(
            client.post("/estimate", &with(&movies(), fault)).problem(422),
            format!("invalid_request {field}")
        );
    }
    assert_eq!(
        client.post("/estimate", &with(&movies(), source(json!({"trace": "absent"})))).problem(404),
        "not_found sources[1].trace"
    );
    assert_eq!(client.send("POST", "/estimate", b"{\"sources\": [").problem(400), "malformed_request");
    assert_eq!(
        [client.get("/estimate").problem(405), client.get("/nowhere").problem(404)],
        ["method_not_allowed", "not_found"]
    );
}

#[test]
fn a_full_queue_sheds_and_a_client_that_hangs_up_frees_its_place() {
    let server = Server::new(&["--queue", "1", "--threads", "1"]);
    let body = endless().to_string();
    let waiting = together(5, |_| {
        let mut client = server.client();
        client.write("POST", "/estimate", body.len(), body.as_bytes()).map(|()| client).unwrap()
    });
    eventually(|| (server.metric(IN_HAND) == 5.0).then_some(()));
    let shed = server.client().post("/estimate", &movies());
    assert_eq!((shed.problem(503).as_str(), shed.header("retry-after")), ("overloaded", Some("1")));
    drop(waiting);
    // Only a lane whose work has stopped can answer.
    eventually(|| (server.client().post("/estimate", &movies()).status == 200).then_some(()));
}

#[test]
fn a_deadline_gives_what_was_reached_and_shutdown_waits_for_it() {
    let server = Server::new(&["--threads", "1"]);
    let (mut client, body) = (server.client(), with(&endless(), json!({"deadline": "2 s"})).to_string());
    client.write("POST", "/estimate", body.len(), body.as_bytes()).unwrap();
    eventually(|| (server.metric(IN_HAND) == 1.0).then_some(()));
    server.stop();
    let answer = client.read().unwrap().json(200);
    assert!(
        answer["stopped"] == "deadline"
            && number(&answer["upper_bound"]) > 0.0
            && answer["warnings"][0].is_string()
    );
}

/// Each example's name, its route, and a figure of its reply with the range in which that must lie.
const EXAMPLES: [(&str, &str, &str, std::ops::Range<f64>); 7] = [
    ("admissible-region", "/analysis/admissible-region", "/points/0/confirmed", 39.0..43.0),
    ("cell-multiplexer", "/estimate/cell-delay", "/points/1/estimate", 1.8e-5..3e-5),
    ("cell-switch", "/estimate/cell-delay", "/points/0/estimate", 1e-4..1e-1),
    ("cell-tandem", "/estimate/cell-delay", "/points/0/estimate", 2e-3..4e-3),
    ("effective-bandwidth", "/analysis/effective-bandwidth", "/time_scales/0", 0.039..0.041),
    ("network", "/estimate/network", "/links/0/estimate", 2e-7..4e-7),
    ("occupancy", "/analysis/occupancy", "/points/0/many_sources", 7e-3..8e-3),
];

/// The ranges are five or more standard errors wide on either side: a false-alarm rate under 1e-5.
#[test]
#[ignore = "long"]
fn every_example_request_is_answered() {
    let server = Server::new(&[]);
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/requests");
    assert_eq!(folder.read_dir().unwrap().count(), EXAMPLES.len());
    for (name, route, figure, range) in EXAMPLES {
        let request =
            serde_json::from_slice(&std::fs::read(folder.join(format!("{name}.json"))).unwrap()).unwrap();
        let seconds = if name.starts_with("cell") { 10 } else { 120 };
        let reply = server.client().post(route, &with(&request, json!({"deadline": seconds}))).json(200);
        assert!(
            reply.pointer(figure).and_then(Value::as_f64).is_some_and(|found| range.contains(&found)),
            "{reply}"
        );
    }
}

#[test]
fn the_example_controller_fills_a_link_and_empties_it() {
    let server = Server::new(&[]);
    let admitted = controller::run(&format!("http://{}", server.address), None).unwrap();
    let link = server.client().get("/links/example").json(200);
    let plan = with(
        &movies(),
        json!({"capacity": link["capacity"], "buffer": link["buffer"], "target": link["target"],
            "solve_for": "count"}),
    );
    assert!(
        (number(&server.client().post("/plan", &plan).json(200)["value"]) - admitted as f64).abs() <= 1.0
    );
    assert_eq!(link["sources"], json!([]));
}
