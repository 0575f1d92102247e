//! The streams that a plan admits, beside the rules of thumb.

use serde_json::{Value, json};

use crate::support::server::Server;
use crate::support::shared::{number, upload_films};
use crate::table;

fn risk(answer: &Value) -> String {
    match (answer["estimate"].as_f64(), number(&answer["interval"]["high"])) {
        (_, 0.0) => "0".into(),
        (_, ..1e-15) => "under 1e-15".into(),
        (Some(estimate @ 0.01..), _) => format!("{estimate:.2}"),
        (Some(estimate), _) => format!("{estimate:.0e}"),
        (None, high) => format!("under {high:.0e}"),
    }
}

pub fn compare() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    upload_films(client);
    table("Film | Transport | Link | Plan | Mean plus 15% | 95th percentile | Half the port | Peak rate");
    for (trace, transport) in [("jurassic", "rtp"), ("star-wars", "rtp"), ("star-wars", "ts_udp")] {
        for capacity in ["100 Mbit/s", "1 Gbit/s", "10 Gbit/s"] {
            let link = json!({"capacity": capacity, "buffer": "50 ms", "deadline": 120});
            let mut ask = |route: &str, count: &Value, more: Value| {
                let question = crate::with(
                    &link,
                    json!({"sources": [{"trace": trace, "count": count, "transport": transport}]}),
                );
                client.post(route, &crate::with(&question, more)).json(200)
            };
            let plan = ask(
                "/plan",
                &json!(1),
                json!({"target": 1e-6, "solve_for": "count", "rules_of_thumb": true}),
            );
            let own = ask("/estimate", &plan["value"], json!({}));
            let rule = |rule: &Value| format!("{} ({})", rule["value"], risk(&rule["risk"]));
            let rules: Vec<String> = plan["rules_of_thumb"].as_array().unwrap().iter().map(rule).collect();
            println!(
                "| {trace} | `{transport}` | {capacity} | {} ({}) | {} |",
                plan["value"],
                risk(&own),
                rules.join(" | ")
            );
        }
    }
}
