//! The fluid methods and approximations, beside each other.

use serde_json::json;

use crate::support::server::Server;
use crate::support::shared::{number, scenarios, with};
use crate::{relative_error, table};

/// Heegaard's variance times processor time, over the squared loss.
pub fn efficiency() {
    let (server, [gops, ..]) = (Server::new(&["--no-examples"]), scenarios());
    let client = &mut server.client();
    gops.upload(client);
    let group = |count: u32| json!([{"frames": [20, 2, 2, 7, 2, 2, 7, 2, 3], "slot": 1, "count": count}]);
    let cases = [
        ("12 sources of 9 frames, heavy load", json!({"sources": group(12), "capacity": 75, "buffer": 10})),
        ("The same, light load", json!({"sources": group(12), "capacity": 190, "buffer": 10})),
        (
            "The same, free alignment",
            json!({"sources": group(12), "capacity": 150, "buffer": 10, "alignment": "free"}),
        ),
        ("100 such sources", json!({"sources": group(100), "capacity": 800, "buffer": 0})),
        (
            "8 films, small buffer",
            json!({"sources": [{"trace": "starwars-gops", "count": 8}], "capacity": 16e6, "buffer": 1e5}),
        ),
        ("gops", gops.request(json!({}))),
    ];
    let methods = ["mixture", "shifted_twist", "load_selection", "direct"];
    table(&format!("Case | Loss | {}", methods.join(" | ")));
    for (name, request) in cases {
        let request = with(&request, json!({"metric": "loss", "relative_error": 0.03, "deadline": 3}));
        let loss = number(&client.post("/estimate", &request).json(200)["estimate"]);
        let cells = methods.map(|method| {
            let answer = client.post("/estimate", &with(&request, json!({"method": method}))).json(200);
            let efficiency =
                answer["diagnostics"]["efficiency"].as_f64().filter(|_| relative_error(&answer) < 0.5);
            efficiency.map_or("no answer".into(), |efficiency| format!("{:.1e}", efficiency / loss / loss))
        });
        println!("| {name} | {loss:.1e} | {} |", cells.join(" | "));
    }
}

pub fn approximation() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    table("Scenario | Mixture | Eq. 13 | Ratio");
    for scenario in scenarios() {
        scenario.upload(client);
        let request = scenario.request(json!({"relative_error": 0.02, "deadline": 120}));
        let simulated = number(&client.post("/estimate", &request).json(200)["estimate"]);
        let question = json!({"sources": request["sources"], "capacity": scenario.capacity,
            "buffers": [scenario.buffer], "runs": 0});
        let approximated =
            number(&client.post("/analysis/occupancy", &question).json(200)["points"][0]["many_sources"]);
        println!(
            "| {} | {simulated:.2e} | {approximated:.2e} | {:.2} |",
            scenario.name,
            approximated / simulated
        );
    }
}
