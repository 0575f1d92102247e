use serde_json::{Value, json};

use crate::add_cell_trace;
use crate::support::client::Client;
use crate::support::server::Database;
use crate::support::shared::{number, with};
use crate::support::{eventually, together};

crate::on_both_databases!(
    a_crowd_on_two_replicas_fills_a_link_and_never_passes_it,
    a_call_gets_all_its_links_or_none,
    a_key_repeats_its_first_outcome,
    reservations_expire_unless_renewed,
    a_smaller_link_keeps_its_calls_and_what_is_in_use_stays,
    shadow_mode_admits_and_the_log_replays,
    idle_time_decides_the_next_call,
    steady_calls_do_not_hide_a_bursty_calls_loss,
    a_release_that_changes_the_alignment_stays_within_the_target,
    a_large_link_decides_by_the_bound_and_its_log_replays
);

/// By the ballot theorem, 80 `cell` streams overflow this link with 4.91e-4, and 81 with 6.6e-4.
pub const LIMIT: usize = 80;

pub fn link() -> Value {
    json!({"capacity": 1, "buffer": 10, "target": 5.7e-4})
}

pub fn call(links: &[&str], count: usize) -> Value {
    json!({"links": links, "sources": [{"trace": "cell", "count": count}]})
}

pub fn held(client: &mut Client, link: &str) -> usize {
    client.get(&format!("/links/{link}")).json(200)["sources"][0]["count"].as_u64().unwrap_or(0) as usize
}

pub fn prepare(client: &mut Client) {
    add_cell_trace(client);
    client.put("/links/a", link()).json(201);
}

fn path(admission: &Value) -> String {
    format!("/reservations/{}", admission["id"].as_str().unwrap())
}

fn a_crowd_on_two_replicas_fills_a_link_and_never_passes_it(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    prepare(&mut replicas[0].client());
    let patient = with(&call(&["a"], 1), json!({"deadline": 120}));
    let replies = together(200, |index| replicas[index % 2].client().post("/reservations", &patient));
    let admitted = replies.iter().filter(|reply| reply.status == 201).count();
    assert!(replies.iter().all(|reply| [201, 409].contains(&reply.status)));
    assert!((LIMIT - 1..=LIMIT).contains(&admitted), "{admitted}");
    assert_eq!(held(&mut replicas[1].client(), "a"), admitted);
    let refusals = replies
        .iter()
        .filter(|reply| reply.status == 409)
        .map(|reply| reply.json(409)["evidence"]["upper_bound"].to_string());
    assert_eq!(
        refusals.collect::<std::collections::HashSet<_>>().len(),
        1,
        "asking again draws the same samples"
    );
}

fn a_call_gets_all_its_links_or_none(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    client.put("/links/b", with(&link(), json!({"buffer": 3}))).json(201);
    let refusal = client.post("/reservations", &call(&["a", "b"], 70));
    assert_eq!(refusal.problem(409), "refused");
    assert_eq!([&refusal.json(409)["link"], &refusal.json(409)["decision"]], ["b", "reject"]);
    assert_eq!(client.post("/reservations", &call(&["a", "c"], 1)).problem(404), "not_found links");
    for (count, decision) in [(5, "admit"), (95, "reject")] {
        assert_eq!(
            client.post("/reservations", &with(&call(&["a"], count), json!({"dry_run": true}))).json(200)["decision"],
            decision
        );
    }
    assert_eq!(held(client, "a"), 0);
    let admission = client.post("/reservations", &call(&["b", "a"], 5)).json(201);
    assert_eq!([held(client, "a"), held(client, "b")], [5, 5]);
    let status = client.get("/links/a").json(200);
    assert!((74.0..=75.0).contains(&number(&status["headroom"]["streams"][0]["count"])), "{status}");
    (0..2).for_each(|_| _ = client.delete(&path(&admission)).json(204));
    assert_eq!([held(client, "a"), held(client, "b")], [0, 0]);
}

fn a_key_repeats_its_first_outcome(database: &Database) {
    let replicas = [database.serve(&[]), database.serve(&[])];
    prepare(&mut replicas[0].client());
    let keyed = |replica: usize| replicas[replica % 2].client().with("Idempotency-Key", "call-1");
    let admissions = together(12, |index| keyed(index).post("/reservations", &call(&["a"], 7)).json(201));
    assert!(admissions.iter().all(|admission| admission["id"] == admissions[0]["id"]));
    assert_eq!(held(&mut keyed(0), "a"), 7);
    assert_eq!(keyed(0).post("/reservations", &call(&["a"], 8)).problem(422), "key_reused Idempotency-Key");
    keyed(0).delete(&path(&admissions[0])).json(204);
    assert_eq!(keyed(1).post("/reservations", &call(&["a"], 7)).problem(409), "conflict Idempotency-Key");
}

fn reservations_expire_unless_renewed(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    let [kept, dropped] = [10, 20].map(|count| {
        client.post("/reservations", &with(&call(&["a"], count), json!({"ttl": "1 h"}))).json(201)
    });
    let renewed = client.send("PATCH", &path(&kept), br#"{"ttl": "2 h"}"#).json(200);
    assert!(number(&renewed["expires_at"]) >= number(&kept["expires_at"]) + 3600.0);
    client.send("PATCH", &path(&dropped), br#"{"ttl": "50 ms"}"#).json(200);
    eventually(|| (held(client, "a") == 10).then_some(()));
    assert_eq!(client.send("PATCH", &path(&dropped), b"").problem(404), "not_found");
    assert_eq!(client.get("/reservations?link=a").json(200)["reservations"][0]["id"], kept["id"]);
}

fn a_smaller_link_keeps_its_calls_and_what_is_in_use_stays(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    let admission = client.post("/reservations", &call(&["a"], 70)).json(201);
    let status = client.put("/links/a", with(&link(), json!({"capacity": 0.72}))).json(200);
    assert!(status["over_target"] == true && number(&status["headroom"]["capacity"]) < 0.0, "{status}");
    assert_eq!(held(client, "a"), 70);
    client.post("/reservations", &call(&["a"], 1)).json(409);
    for held in ["/links/a", "/traces/cell"] {
        assert_eq!(client.delete(held).problem(409), "in_use name");
    }
    for gone in [&path(&admission), "/links/a", "/traces/cell"] {
        client.delete(gone).json(204);
    }
}

fn shadow_mode_admits_and_the_log_replays(database: &Database) {
    let server = database.serve(&["--keep-decisions", "3"]);
    let client = &mut server.client();
    add_cell_trace(client);
    client.put("/links/a", with(&link(), json!({"mode": "shadow"}))).json(201);
    let admissions =
        [1, 1, 76, 4, 8].map(|count| client.post("/reservations", &call(&["a"], count)).json(201));
    assert_eq!([&admissions[4]["decision"], &admissions[4]["shadow_decision"]], ["admit", "reject"]);
    eventually(|| (client.get("/decisions").json(200)["decisions"].as_array()?.len() == 3).then_some(()));
    let mut page = "/decisions?link=a&limit=1".to_string();
    for decision in ["reject", "reject", "admit"] {
        let reply = client.get(&page).json(200);
        let (logged, again) =
            (&reply["decisions"][0], client.post("/estimate", &reply["decisions"][0]["replay"]).json(200));
        assert_eq!(logged["decision"], decision);
        ["decision", "estimate", "upper_bound", "samples"]
            .iter()
            .for_each(|field| assert_eq!(logged["evidence"][field], again[field]));
        page = format!("/decisions?link=a&limit=1&cursor={}", reply["next"].as_str().unwrap());
    }
    assert_eq!(server.metric(r#"overbrim_admissions_total{decision="admit"}"#), 5.0);
}

fn idle_time_decides_the_next_call(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    client.post("/reservations", &call(&["a"], 5)).json(201);
    // Each try is a mix that was never asked about, so only foresight can have decided it.
    eventually(|| {
        std::thread::sleep(std::time::Duration::from_millis(300));
        (client.post("/reservations", &call(&["a"], 1)).json(201)["verdicts"][0]["foreseen"] == true)
            .then_some(())
    });
}

fn a_large_link_decides_by_the_bound_and_its_log_replays(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    client.put("/links/a", json!({"capacity": "30 Gbit/s", "buffer": "50 ms", "target": 1e-6})).json(201);
    let call =
        |trace: &str, count: f64| json!({"links": ["a"], "sources": [{"trace": trace, "count": count}]});
    let first = client.post("/reservations", &call("synthetic-movie", 10_000.0)).json(201);
    client.post("/reservations", &call("synthetic-call", 3000.0)).json(201);
    let room = eventually(|| client.get("/links/a").json(200)["headroom"]["streams"][0]["count"].as_f64());
    assert_eq!(client.post("/reservations", &call("synthetic-movie", room + 1.0)).problem(409), "refused");
    client.post("/reservations", &call("synthetic-movie", room)).json(201);
    for logged in client.get("/decisions").json(200)["decisions"].as_array().unwrap() {
        let again = client.post("/estimate", &logged["replay"]).json(200);
        assert!(
            logged["evidence"]["samples"] == 0 && logged["evidence"]["upper_bound"] == again["upper_bound"]
        );
    }
    client.delete(&path(&first)).json(204);
    let sources = &client.get("/links/a").json(200)["sources"];
    assert_eq!([number(&sources[0]["count"]), number(&sources[1]["count"])], [3000.0, room]);
}

fn one(link: &str, trace: &str, count: usize) -> Value {
    json!({"links": [link], "sources": [{"trace": trace, "count": count}]})
}

fn steady_calls_do_not_hide_a_bursty_calls_loss(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    client.put("/traces/steady?unit=bit&slot=1s", "10\n10\n").json(201);
    client.put("/traces/bursty?unit=bit&slot=1s", format!("600\n{}", "0\n".repeat(999))).json(201);
    client.put("/links/a", json!({"capacity": 650, "buffer": 1, "metric": "loss", "target": 1e-3})).json(201);
    client.post("/reservations", &one("a", "steady", 40)).json(201);
    // The link as a whole would lose 349 of 400,600 bits, and the call 349 of every 1,000.
    let refusal = client.post("/reservations", &one("a", "bursty", 1)).json(409);
    assert!((number(&refusal["evidence"]["estimate"]) - 0.349).abs() < 1e-6, "{refusal}");
    let logged = &client.get("/decisions").json(200)["decisions"][0];
    assert_eq!(
        client.post("/estimate", &logged["replay"]).json(200)["estimate"],
        refusal["evidence"]["estimate"]
    );
}

fn a_release_that_changes_the_alignment_stays_within_the_target(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    client.put("/traces/beat?unit=bit&slot=1s", "10\n0\n0\n0\n0\n0\n0\n0\n").json(201);
    client.put("/traces/faint?unit=bit&slot=300ms", "0.001\n0\n").json(201);
    for (metric, level, target) in
        [("overflow", "buffer", 6e-3), ("delay", "delay", 6e-3), ("loss", "buffer", 0.01)]
    {
        let link = json!({"capacity": 11, "metric": metric, "target": target,
            level: if level == "delay" { 0.6 } else { 6.6 }});
        client.put(&format!("/links/{metric}"), link).json(201);
        let other = client.post("/reservations", &one(metric, "faint", 1)).json(201);
        // Two of them pass in free alignment, and meet in one slot of 64 when slotted.
        let refusal = client.post("/reservations", &one(metric, "beat", 2)).json(409);
        assert!(refusal["evidence"]["warnings"].to_string().contains("one frame rate"), "{refusal}");
        client.post("/reservations", &one(metric, "beat", 1)).json(201);
        client.delete(&path(&other)).json(204);
        assert_eq!(client.get(&format!("/links/{metric}")).json(200)["over_target"], false);
    }
}
