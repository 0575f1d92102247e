//! Requests at the edges get a refusal or an answer, and never a 500.

use serde_json::{Value, json};

use crate::movies;
use crate::support::client::Reply;
use crate::support::server::Server;
use crate::support::shared::with;

/// A request for each route, small enough to be answered at once.
fn requests() -> Vec<(&'static str, Value)> {
    let frames = json!({"frames": [9, 1, 0, 4], "slot": 1, "count": 9});
    let on_off = json!({"on_off": {"peak_rate": 8, "on": 0.25, "period": 1}, "count": 5});
    let link = json!({"sources": [frames, on_off], "capacity": 70, "buffer": 5});
    let lan = json!([{"trace": "lan", "count": 2}]);
    let class = json!({"sources": 4, "load": 0.3, "burst": 3, "weight": 1});
    vec![
        ("/estimate", with(&link, json!({"target": 0.001, "confidence": 0.9, "relative_error": 0.3}))),
        (
            "/estimate",
            json!({"sources": [frames], "capacity": 45, "buffer": 5, "metric": "loss",
                "method": "load_selection"}),
        ),
        ("/estimate", with(&link, json!({"method": "shifted_twist"}))),
        ("/plan", with(&link, json!({"target": 0.001, "solve_for": "capacity"}))),
        ("/plan", json!({"sources": [frames], "capacity": 45, "target": 0.01, "solve_for": "buffer"})),
        ("/curve", json!({"sources": [frames], "capacity": 45, "buffer": 5, "sweep": "count", "points": 3})),
        (
            "/estimate/network",
            json!({"links": [{"name": "a", "capacity": 45, "buffer": 5}],
                "flows": [with(&frames, json!({"route": ["a"]}))]}),
        ),
        ("/analysis/effective-bandwidth", with(&link, json!({"time_scales": [1], "space_scales": [0.1]}))),
        ("/analysis/occupancy", json!({"sources": [frames, on_off], "capacity": 70, "runs": 2})),
        ("/analysis/admissible-region", with(&link, json!({"target": 0.001, "points": 2}))),
        ("/estimate/packet-loss", json!({"trace": "lan", "service_rate": 2, "places": 3})),
        (
            "/estimate/packet-loss",
            json!({"trace": "lan", "capacity": 9, "buffer": 12, "method": "model_less", "slot": 1,
                "pattern_length": 2}),
        ),
        (
            "/estimate/waiting-time",
            json!({"foreground": lan, "background": lan, "capacity": 90, "buffer": 40, "thresholds": [0.1]}),
        ),
        (
            "/estimate/cell-delay",
            json!({"stages": [{"places": 9, "ports": 2, "cycle": 5, "classes": [class, class]}],
                "thresholds": [4]}),
        ),
    ]
}

/// The JSON pointers of the numbers in a request.
fn numbers(value: &Value, at: String) -> Vec<String> {
    match value {
        Value::Number(_) => vec![at],
        Value::Array(items) => items
            .iter()
            .enumerate()
            .take(2)
            .flat_map(|(index, item)| numbers(item, format!("{at}/{index}")))
            .collect(),
        Value::Object(fields) => {
            fields.iter().flat_map(|(name, item)| numbers(item, format!("{at}/{name}"))).collect()
        }
        _ => Vec::new(),
    }
}

/// What is wrong with the reply to an extreme request, if anything is. A refusal must name a field of the request, or say
/// that the target cannot be met. One in time for `deadline` has figures with no hole.
fn fault(reply: &Reply) -> Option<&'static str> {
    let body: Value = serde_json::from_str(&reply.text).unwrap_or_default();
    let has_hole = ["low", "high", "upper_bound", "value", "load"]
        .iter()
        .any(|field| reply.text.contains(&format!("\"{field}\":null")));
    match (reply.status, body["code"].as_str().unwrap_or_default()) {
        (200, _) => has_hole.then_some("a hole"),
        (413, "too_large") | (422, "invalid_request" | "unreachable_target" | "deadline_exceeded") => {
            body["field"].as_str().is_none_or(str::is_empty).then_some("no field")
        }
        _ => Some("no answer and no refusal"),
    }
}

/// Gives each number of each request each of the `extremes` in turn. At most a share `most_late` of the replies may be
/// refusals for the deadline, which show nothing about the number.
fn try_extremes(extremes: &[f64], deadline: &str, most_late: f64) {
    let server = Server::new(&["--no-examples", "--threads", "1"]);
    let client = &mut server.client();
    client.put("/traces/lan?unit=bit", "0.0 8\n0.1 3\n0.15 9\n1.7 2\n2.5 8\n").json(201);
    let (mut faults, mut asked, mut late) = (Vec::new(), 0, 0);
    for (route, request) in requests() {
        client.post(route, &with(&request, json!({"deadline": 60}))).json(200);
        for pointer in numbers(&request, String::new()) {
            for &extreme in extremes {
                let mut request = with(&request, json!({"deadline": deadline}));
                let is_whole = extreme.fract() == 0.0 && extreme < 1e9;
                *request.pointer_mut(&pointer).unwrap() =
                    if is_whole { json!(extreme as u64) } else { json!(extreme) };
                let reply = client.post(route, &request);
                faults.extend(
                    fault(&reply).map(|fault| format!("{fault}: {route} {request}: {:.300}", reply.text)),
                );
                asked += 1;
                late += u32::from(reply.text.contains("deadline_exceeded"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(f64::from(late) <= most_late * f64::from(asked), "{late} of {asked} were late");
}

#[test]
fn any_number_may_be_zero_or_huge() {
    try_extremes(&[0.0, 1e18], "100 ms", 0.05);
}

#[test]
#[ignore = "long"]
fn any_number_may_be_extreme() {
    try_extremes(&[0.0, 1e-300, 1e-9, 1.0, 999_990.0, 1e14, 1e18], "500 ms", 0.02);
}

#[test]
fn a_load_within_a_billionth_of_the_capacity_is_answered() {
    let server = Server::new(&["--no-examples"]);
    let sources = json!([{"frames": [9, 1, 2], "slot": 1, "count": 50},
        {"frames": [0, 0, 7, 7, 1, 0, 6], "slot": 1, "count": 50}]);
    for capacity in [1.0 - 1e-9, 1.0, 1.0 + 1e-9].map(|share| 350.0 * share) {
        for (metric, alignment) in
            [("overflow", "slotted"), ("loss", "slotted"), ("overflow", "free"), ("loss", "free")]
        {
            let request = json!({"sources": sources, "capacity": capacity, "buffer": 100, "metric": metric,
                "alignment": alignment, "deadline": 1});
            assert!(
                server.client().post("/estimate", &request).json(200)["upper_bound"].as_f64() > Some(0.0)
            );
        }
    }
}

#[test]
#[ignore = "waits in real time"]
fn large_deep_and_slow_bodies_are_refused() {
    let server = Server::new(&[]);
    let mut slow = server.client();
    slow.write("POST", "/estimate", 1000, b"{").unwrap();
    let client = &mut server.client();
    let deep = format!("{{\"sweep\": \"count\", \"from\": {}", "[".repeat(100_000));
    assert_eq!(client.send("POST", "/curve", deep.as_bytes()).problem(400), "malformed_request");
    assert_eq!(client.put("/traces/deep?unit=bit&slot=1s", deep).problem(422), "invalid_trace");
    assert_eq!(
        client.post("/estimate", &with(&movies(), json!({"sources": vec![json!({}); 100_000]}))).problem(422),
        "invalid_request sources"
    );
    assert_eq!(
        client
            .post(
                "/estimate",
                &with(&movies(), json!({"sources": [{"trace": "synthetic-lan", "slot": "1 ns"}]}))
            )
            .problem(422),
        "invalid_request sources[0].slot"
    );
    assert_eq!(client.send("POST", "/reservations", &vec![b' '; 1 << 20]).problem(413), "too_large");
    assert_eq!(slow.read().unwrap().problem(408), "slow_body");
}
