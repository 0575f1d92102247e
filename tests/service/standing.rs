//! The figures of a link, on its page and in the list.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::eventually;
use crate::support::server::Server;
use crate::support::shared::{number, with};

/// Books 30 viewers of a film on a new link, and returns its page once that is whole.
fn page_of(client: &mut Client, name: &str, settings: Value) -> Value {
    let path = format!("/links/{name}");
    client
        .put(&path, with(&json!({"capacity": "1G", "buffer": "50 ms", "target": 1e-6}), settings))
        .json(201);
    let call = json!({"links": [name], "sources": [{"trace": "synthetic-movie", "count": 30}]});
    client.post("/reservations", &call).json(201);
    eventually(|| Some(client.get(&path).json(200)).filter(|page| page["headroom"].is_object()))
}

#[test]
fn a_buffer_of_a_time_and_one_of_a_size_need_different_capacities() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let [by_time, by_size] = [("time", "50 ms"), ("size", "50 Mbit")].map(|(name, buffer)| {
        number(&page_of(client, name, json!({"buffer": buffer}))["headroom"]["capacity"])
    });
    // At the 80 Mbit/s that they need, 50 ms are only 4 Mbit.
    assert!(by_size > by_time + 3e6, "{by_size} {by_time}");
}

#[test]
fn the_page_and_the_list_both_count_a_samples_margin() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let as_traced = page_of(client, "traced", json!({"capacity": "105M"}));
    client.send("PATCH", "/traces/synthetic-movie", br#"{"sample": true}"#).json(200);
    let page = page_of(client, "raised", json!({"capacity": "105M"}));
    assert!(number(&page["risk"]["estimate"]) > 100.0 * number(&as_traced["risk"]["estimate"]), "{page}");
    let listed = eventually(|| {
        Some(client.get("/links").json(200)["links"][0].clone())
            .filter(|link| link["risk"]["estimate"].is_f64())
    });
    for figure in ["/name", "/risk/estimate", "/risk/upper_bound", "/fullness", "/load"] {
        assert_eq!(listed.pointer(figure), page.pointer(figure));
    }
}

#[test]
fn a_link_admits_what_its_plan_promised_with_samples_and_by_bounds_alone() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let sources = |count: f64| json!([{"trace": "synthetic-movie", "count": count}]);
    let [by_samples, by_bounds] = [false, true].map(|bounds_only| {
        let link = json!({"capacity": "100M", "buffer": "20 ms", "target": 1e-6, "bounds_only": bounds_only});
        let request = with(&link, json!({"sources": sources(1.0), "solve_for": "count", "deadline": 120}));
        let count = number(&client.post("/plan", &request).json(200)["value"]);
        let name = format!("bounds-{bounds_only}");
        assert_eq!(client.put(&format!("/links/{name}"), link).json(201)["bounds_only"], bounds_only);
        for (count, is_admitted) in [(count, true), (count + 1.0, false)] {
            let call = json!({"links": [name], "sources": sources(count), "dry_run": true, "deadline": 120});
            let reply = client.post("/reservations", &call).json(200);
            assert_eq!(reply["decision"] == "admit", is_admitted, "{reply}");
        }
        count
    });
    assert!(by_bounds < by_samples);
}
