//! Requests on which an estimator is easily wrong, with answers that were reached another way.
//!
//! An estimate is allowed 25%, which is 2.5 of its half-widths: a false-alarm rate of about 1e-6 each.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::shared::{number, path, with};

#[track_caller]
fn assert_near(answer: &Value, truth: f64) {
    let is_near = (number(&answer["estimate"]) / truth - 1.0).abs() < 0.25;
    // The end of an interval falls under the truth once in 40.
    let holds = answer["proved"] == false || number(&answer["upper_bound"]) >= 0.97 * truth;
    assert!(is_near && holds, "{truth} {answer}");
}

fn ask(client: &mut Client, request: &Value) -> Value {
    client.post("/estimate", &with(request, json!({"deadline": 120}))).json(200)
}

/// With no buffer, the queue is busy for as long as the link takes to send all that comes.
#[test]
fn the_shortest_windows_are_met() {
    let server = Server::new(&["--no-examples"]);
    for line in [json!(4e8), json!(1e15), json!("at_once")] {
        let source =
            json!({"frames": [120_000, 10_000, 20_000], "slot": 0.04, "count": 3, "line_rate": line});
        let answer = ask(&mut server.client(), &json!({"sources": [source], "capacity": 3e8, "buffer": 0}));
        assert_near(&answer, 3.0 * 50_000.0 / 0.04 / 3e8);
    }
}

/// Of 12,000 bits at 10 Gbit/s, 2,400 leave meanwhile and 6,000 are held. At once, none leave.
#[test]
fn a_line_is_never_slowed() {
    let server = Server::new(&["--no-examples"]);
    for (line, lost) in [(json!(1e10), 0.3), (json!("at_once"), 0.5)] {
        let source = json!({"frames": [12_000], "slot": 12, "line_rate": line});
        let request = json!({"sources": [source], "capacity": 2e9, "buffer": 6000, "metric": "loss"});
        assert!((number(&ask(&mut server.client(), &request)["estimate"]) - lost).abs() < 1e-6);
    }
}

/// A spread of 64.5 periods favours one half of the phases. At the best of them, a share of 32.5 / 64.5 is on, so 100,000
/// streams pass a capacity that independent ones, 2.45 deviations further off, pass far more seldom.
#[test]
fn a_spread_of_many_periods_is_still_a_spread() {
    let server = Server::new(&["--no-examples"]);
    let bound = |spread: Value| {
        let source = json!({"frames": [1, 0], "slot": 1, "count": 100_000, "spread": spread});
        let request = json!({"sources": [source], "capacity": 51_000, "buffer": 0, "bounds_only": true});
        number(&ask(&mut server.client(), &request)["upper_bound"])
    };
    // Half the time, the level is 3.87 deviations above the mean.
    let truth = 0.5 * 5.4e-5;
    assert!(bound(json!(128)) > truth && bound(json!("independent")) < 1e-7);
}

#[test]
fn a_link_that_loses_next_to_nothing_leaves_the_total_known() {
    let server = Server::new(&[]);
    let links = [("origin", 8e9), ("edge", 3.6e9)]
        .map(|(name, capacity)| json!({"name": name, "capacity": capacity, "buffer": "50 ms"}));
    let flow =
        json!({"name": "films", "trace": "synthetic-movie", "count": 2000, "route": ["origin", "edge"]});
    let request = json!({"links": links, "flows": [flow], "deadline": 120});
    let network = server.client().post("/estimate/network", &request).json(200);
    assert!(network["links"][0]["estimate"].is_null(), "{network}");
    assert_near(&network, number(&network["links"][1]["estimate"]));
}

/// The two key frames meet once in 4 s, when 5 of the 35 bits are lost. That holds wherever the second trace starts.
#[test]
fn clocks_of_two_intervals_meet_on_their_key_frames() {
    let server = Server::new(&["--no-examples"]);
    for longer in [[10, 1, 1, 1], [1, 10, 1, 1]] {
        let sources = [
            json!({"frames": ([10, 1].repeat(16)), "slot": 1, "key_clock": 2}),
            json!({"frames": longer.repeat(8), "slot": 1, "key_clock": 4}),
        ];
        let request = json!({"sources": sources, "capacity": 15, "buffer": 0, "metric": "loss"});
        assert_near(&ask(&mut server.client(), &request), 5.0 / 35.0);
    }
}

/// A port that holds 60 of a frame's 100 bits sends them in 1.2 s, in which the link gains 12 and has room for 6.
#[test]
fn what_does_not_fit_the_port_is_lost_too() {
    let server = Server::new(&["--no-examples"]);
    let source = json!({"frames": [100, 0, 0, 0], "slot": 1, "line_rate": "at_once"});
    let link = json!({"sources": [source], "capacity": 40, "buffer": 6, "metric": "loss", "port_rate": 50});
    for (port_buffer, lost) in [(json!(60), 0.46), (json!("1.2 s"), 0.46), (json!(null), 0.14)] {
        let answer = ask(&mut server.client(), &with(&link, json!({"port_buffer": port_buffer})));
        assert_near(&answer, lost);
    }
}

/// The port never queues. The link gains 10 bits in 1 s, a wait of 0.25 s, and holds over 8 of them for 0.3 s in 4.
#[test]
fn a_delay_behind_a_port_counts_other_traffic_once() {
    let server = Server::new(&["--no-examples"]);
    let link = json!({
        "sources": [{"frames": [30, 0, 0, 0], "slot": 1}], "alignment": "free", "metric": "delay",
        "capacity": 40, "port_rate": 40, "other_traffic": 20,
    });
    for (delay, late) in [(0.3, 0.0), (0.2, 0.075)] {
        let answer = ask(&mut server.client(), &with(&link, json!({"delay": delay})));
        assert!((number(&answer["estimate"]) - late).abs() < 1e-6, "{answer}");
    }
}

fn case(name: &str) -> (Value, Value) {
    case_in("answers", name)
}

fn case_in(folder: &str, name: &str) -> (Value, Value) {
    let file = std::fs::read(path(&format!("cases/{folder}/{name}.json"))).unwrap();
    let mut case: Value = serde_json::from_slice(&file).unwrap();
    (case["request"].take(), case["truth"].take())
}

/// More fields for the source with this index.
type Fields = fn(usize) -> Value;

fn for_each_source(mut request: Value, more: Fields) -> Value {
    for (index, source) in request["sources"].as_array_mut().unwrap().iter_mut().enumerate() {
        *source = with(source, more(index));
    }
    request
}

#[test]
#[ignore = "needs the public traces"]
fn cases_of_real_films_have_their_known_answers() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let unchanged = [
        "head-null-line",
        "head-null-onoff",
        "loose-live",
        "loose-live-line",
        "loose-live-spread-2s",
        "loss-live-line-real",
        "loss-live-line-real-2",
        "loss-live-line-real-3",
        "loss-live-line-real-warned",
        "overflow-two-live-2ms-warned",
    ];
    let estimated = json!({"bounds_only": false, "target": null});
    for (request, truth) in unchanged.map(case) {
        assert_near(&ask(client, &with(&request, estimated.clone())), number(&truth));
    }
    let stated: [(&str, Fields); 3] = [
        ("model-key-frames-on-one-clock", |_| json!({"key_clock": 2})),
        ("model-renditions", |index| json!({"channel": format!("channel {}", index / 4)})),
        ("model-segments-paced", |_| json!({"line_rate": 2e7})),
    ];
    for (name, more) in stated {
        let (request, truth) = case(name);
        assert_near(&ask(client, &with(&for_each_source(request, more), estimated.clone())), number(&truth));
    }
    assert!(
        ask(client, &case("model-key-frames-on-one-clock").0)["warnings"].to_string().contains("key_clock")
    );
    assert_eq!(ask(client, &case("ceiling-not-monotone").0)["decision"], "admit");
    let (request, truth) = case("spread-over-64-periods");
    assert!(number(&ask(client, &request)["upper_bound"]) >= number(&truth));
    let (request, truth) = case("network-total-null");
    assert_near(&client.post("/estimate/network", &request).json(200), number(&truth));
}

#[test]
#[ignore = "needs the public traces"]
fn cases_of_loss_ports_and_clocks_have_their_known_answers() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let names = [
        "admission-loss-refuses-far-under-target",
        "loss-auto-picks-direct-and-is-slow",
        "loss-channel-at-once-low",
        "loss-collapses-and-admission-not-monotone",
        "loss-port-two-live-real-low",
        "model-key-clock-trace-off-its-key-frame",
        "model-key-clocks-of-two-intervals",
        "port-gives-zero",
    ];
    for (request, truth) in names.map(|name| case_in("loss", name)) {
        assert_near(&ask(client, &with(&request, json!({"target": null}))), number(&truth));
        if let Some(target) = request["target"].as_f64() {
            let decision = if number(&truth) < target { "admit" } else { "reject" };
            assert_eq!(ask(client, &request)["decision"], decision);
        }
    }
    let (request, truth) = case_in("loss", "plan-loss-transport-wasteful");
    let plan = client.post("/plan", &request).json(200);
    assert!((number(&truth) - 1.0..=number(&truth)).contains(&number(&plan["value"])), "{plan}");
    assert_eq!(ask(client, &case_in("loss", "delay-port-and-other-traffic").0)["estimate"], 0.0);
}
