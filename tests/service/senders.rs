use serde_json::{Value, json};

use crate::movies;
use crate::support::client::Client;
use crate::support::eventually;
use crate::support::server::{Database, Server};
use crate::support::shared::{number, upload_films, with};

crate::on_both_databases!(a_trace_keeps_how_it_is_sent_and_its_links_look_again);

fn patch(client: &mut Client, trace: &str, change: Value) -> crate::support::client::Reply {
    client.send("PATCH", &format!("/traces/{trace}"), change.to_string().as_bytes())
}

fn of(trace: &str, count: u32, more: Value) -> Value {
    json!([with(&json!({"trace": trace, "count": count}), more)])
}

fn a_trace_keeps_how_it_is_sent_and_its_links_look_again(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    client.put("/links/a", json!({"capacity": "130 Mbit/s", "buffer": "50 ms", "target": 1e-6})).json(201);
    let call = json!({"links": ["a"], "sources": of("synthetic-movie", 40, json!({}))});
    client.post("/reservations", &call).json(201);
    let independent = client.post("/estimate", &movies()).json(200)["estimate"].clone();

    assert_eq!(patch(client, "synthetic-movie", json!({"spread": 0})).json(200)["spread"], 0.0);
    assert_eq!(
        patch(client, "synthetic-movie", json!({"line_rate": "1 kbit/s"})).problem(422),
        "invalid_request line_rate"
    );
    assert_eq!(patch(client, "synthetic-movie", json!({"sample": false})).json(200)["spread"], 0.0);
    assert!(number(&client.post("/estimate", &movies()).json(200)["estimate"]) > 0.01);
    let overridden =
        with(&movies(), json!({"sources": of("synthetic-movie", 40, json!({"spread": "independent"}))}));
    assert_eq!(client.post("/estimate", &overridden).json(200)["estimate"], independent);
    eventually(|| (client.get("/links/a").json(200)["over_target"] == true).then_some(()));
    client
        .post("/reservations", &with(&call, json!({"sources": of("synthetic-movie", 1, json!({}))})))
        .json(409);

    assert!(patch(client, "synthetic-movie", json!({"spread": null})).json(200)["spread"].is_null());
    eventually(|| (client.get("/links/a").json(200)["over_target"] == false).then_some(()));
    let upload = client
        .put("/traces/own?unit=bit&slot=40ms&line_rate=1Mbit/s&spread=10min&sample=true", "900\n100\n")
        .json(201);
    assert!(
        upload["line_rate"] == 1e6
            && upload["spread"] == 600.0
            && upload["warnings"][0].to_string().contains("60 s more")
    );
    assert_eq!(client.get("/traces/own").json(200)["sample"], true);
}

#[test]
fn a_sample_has_its_margin_shown_apart() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let sampled = with(
        &movies(),
        json!({"sources": of("synthetic-movie", 40, json!({"sample": true})), "target": 1e-9}),
    );
    let plain = with(&movies(), json!({"target": 1e-9}));
    let [with_margin, without] =
        [&sampled, &plain].map(|request| client.post("/estimate", request).json(200));
    assert!(without["decision"] == "admit" && with_margin["decision"] == "reject");
    assert_eq!(with_margin["upper_bound"], without["upper_bound"]);
    assert!(number(&with_margin["margin"]["estimate"]) > 1e-9);
    let plan =
        client.post("/plan", &with(&sampled, json!({"solve_for": "capacity", "deadline": 120}))).json(200);
    let raised = number(&plan["value"]) / number(&plan["margin"]["as_traced"]);
    assert!(raised > 1.05 && (raised / number(&plan["margin"]["factor"]) - 1.0).abs() < 0.02, "{plan}");

    client.put("/traces/brief?unit=bit&slot=40ms&sample=true", "900\n100\n".repeat(250)).json(201);
    let brief = with(&sampled, json!({"sources": of("brief", 2, json!({}))}));
    assert_eq!(client.post("/estimate", &brief).json(200)["decision"], "undecided");
    let refusal = client.post("/plan", &with(&brief, json!({"solve_for": "capacity"})));
    assert!(refusal.problem(422) == "invalid_request sample" && refusal.text.contains("40 s more"));
}

#[test]
fn assumptions_that_matter_are_named() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let mut warnings =
        |more: Value| client.post("/estimate", &with(&movies(), more)).json(200)["warnings"].to_string();
    let bare = of("synthetic-movie", 40, json!({"transport": "none"}));
    assert_eq!(warnings(json!({"capacity": "90 Mbit/s", "sources": bare})), "[]");
    assert!(warnings(json!({"capacity": "160 Mbit/s", "buffer": "3 ms"})).contains("line_rate"));
    let paced = of("synthetic-movie", 40, json!({"line_rate": "paced", "transport": "none"}));
    assert_eq!(warnings(json!({"capacity": "160 Mbit/s", "buffer": "3 ms", "sources": paced})), "[]");
    server.client().put("/traces/blink?unit=byte&kind=packets", "0 1500\n0.011 200\n0.028 900\n").json(201);
    assert!(warnings(json!({"sources": of("blink", 40, json!({}))})).contains("sample"));
}

#[test]
fn stress_shows_what_each_assumption_costs() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    let frames: Vec<u32> =
        (0..900).map(|frame| 2000 + 300 * (frame / 50 % 7) + 9000 * u32::from(frame % 12 == 0)).collect();
    let request = json!({"sources": [{"frames": frames, "slot": "100 ms", "count": 20}], "capacity": 1.2e6,
        "buffer": "20 ms",
        "target": 1e-4, "deadline": 120});
    let cases = &client.post("/stress", &request).json(200)["cases"];
    for case in ["unpaced", "in_step", "sample", "key_clock"] {
        for figure in ["/capacity", "/risk/estimate"] {
            assert!(
                number(cases[case].pointer(figure).unwrap())
                    > number(cases["as_asked"].pointer(figure).unwrap()),
                "{cases}"
            );
        }
    }
    let grouped = json!({"sources": of("synthetic-call", 9, json!({"spread": 3})), "capacity": 1e8});
    assert_eq!(
        client.post("/analysis/occupancy", &grouped).problem(422),
        "invalid_request sources[0].spread"
    );
}

/// The known values come from direct simulation. Each is allowed its own error and 2.5 of our half-widths, a
/// false-alarm rate of about 1e-5 in all.
#[test]
#[ignore = "needs the public traces"]
fn a_real_film_gives_the_known_risks_of_real_senders() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    upload_films(client);
    let bursts = |rate: f64| {
        json!({"sources": of("star-wars", 40, json!({"line_rate": rate})),
        "capacity": 103.1e6, "buffer": "5 ms", "metric": "loss"})
    };
    let groups = |groups: usize, spread: f64| {
        let source = json!({"trace": "star-wars", "count": 100 / groups, "spread": spread});
        json!({"sources": vec![source; groups], "capacity": 201.7e6, "buffer": "50 ms"})
    };
    let cases = [
        (bursts(1e9), 8.46e-3, 0.02),
        (bursts(1e8), 2.68e-3, 0.03),
        (groups(1, 600.0), 8.9e-4, 0.09),
        (groups(1, 30.0), 0.427, 0.01),
        (groups(1, 0.0), 0.612, 0.01),
        (groups(10, 0.0), 0.111, 0.01),
    ];
    for (request, known, doubt) in cases {
        let answer = client
            .post("/estimate", &with(&request, json!({"relative_error": 0.04, "deadline": 120})))
            .json(200);
        assert!(
            (number(&answer["estimate"]) / known - 1.0).abs() < 0.1 + doubt
                && number(&answer["upper_bound"]) > known * 0.99,
            "{known} {answer}"
        );
    }
}
