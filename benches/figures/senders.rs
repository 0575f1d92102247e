//! The cost of bursts and groups, and how often a sample's margin is enough.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::shared::{number, trace, upload_films, with};
use crate::{median, table, warm};

fn link(trace: &str, more: Value) -> Value {
    json!({"sources": [with(&json!({"trace": trace, "count": 100}), more)], "buffer": "50 ms"})
}

fn plan(client: &mut Client, request: &Value) -> (Value, f64) {
    let reply = client.post("/plan", &with(request, json!({"target": 1e-6, "solve_for": "capacity"})));
    (reply.json(200), reply.seconds)
}

/// Each at its planned capacity for 1e-6.
pub fn speed() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    upload_films(client);
    server.wait_until_prepared();
    table(
        "100 streams of Star Wars | Buffer | Plan | Its time | Real risk there | Warm estimate | Over free alignment",
    );
    let in_groups = |spread: f64| {
        json!({"sources": vec![json!({"trace": "star-wars", "count": 10,
        "spread": spread}); 10]})
    };
    for buffer in ["50 ms", "5 ms"] {
        let of = |more: Value| with(&link("star-wars", more), json!({"buffer": buffer}));
        let cases = [
            ("Free alignment", with(&of(json!({})), json!({"alignment": "free"}))),
            ("line_rate 1 Gbit/s", of(json!({"line_rate": 1e9}))),
            ("spread 10 min", of(json!({"spread": 600}))),
            ("10 groups, spread 30 s", with(&of(json!({})), in_groups(30.0))),
            ("10 live channels", with(&of(json!({})), in_groups(0.0))),
        ];
        let mut plain = None;
        for (name, request) in cases {
            let (plan, seconds) = plan(client, &request);
            let request = with(&request, json!({"capacity": plan["value"]}));
            let risk = client.post("/estimate", &request).json(200)["estimate"].as_f64().unwrap_or(f64::NAN);
            let time = warm(client, "/estimate", &request, 21);
            let (capacity, ratio) = (number(&plan["value"]) / 1e6, time / *plain.get_or_insert(time));
            println!(
                "| {name} | {buffer} | {capacity:.1} Mbit/s | {seconds:.1} s | {risk:.1e} | {:.1} ms | {ratio:.1}x |",
                1e3 * time
            );
        }
    }
}

/// The frame sizes in bits, by way of the service's own reader.
pub fn sizes(client: &mut Client, name: &str) -> Vec<f64> {
    let export = client.get(&format!("/traces/{name}/export")).text;
    export.lines().filter_map(|line| line.rsplit(',').next()?.parse().ok()).collect()
}

/// Plans from pieces of each long video, held against the plan for all of it.
pub fn margin() {
    const PIECES: usize = 12;
    let videos = [
        ("Terse_Jurassic.dat", "unit=byte&frame_rate=25"),
        ("starWars4_terse", "unit=bit&frame_rate=30"),
        ("mc_30mbps_60fps.csv", "unit=byte&frame_rate=60"),
        ("Terse_silence.dat", "unit=byte&frame_rate=25"),
        ("terminator2_verbose", "unit=bit&frame_rate=30"),
        ("AsianCup_China_Uzbekistan_frame_trace_3", "unit=bit&frame_rate=25&kind=frames"),
    ];
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    // By length and video: each piece's capacity over what the whole needs, with its margin and without.
    let mut ratios = [Vec::new(), Vec::new()];
    for (file, options) in videos {
        let stored = client
            .send("PUT", &format!("/traces/{file}?{options}"), &trace(&format!("video/{file}")))
            .json(201);
        let (slot, sizes) = (number(&stored["slot"]), sizes(client, file));
        // A plan stands 0.6% above the boundary.
        let needed = number(&plan(client, &link(file, json!({}))).0["value"]) / 1.006;
        for (minutes, ratios) in [2.0, 5.0].into_iter().zip(&mut ratios) {
            let length = (60.0 * minutes / slot) as usize;
            let piece = |index: usize| {
                let frames = &sizes[index * (sizes.len() - length) / (PIECES - 1)..][..length];
                let source = json!({"frames": frames, "slot": slot, "count": 100, "sample": true});
                let (plan, _) = plan(client, &json!({"sources": [source], "buffer": "50 ms"}));
                [&plan["value"], &plan["margin"]["as_traced"]].map(|value| number(value) / needed)
            };
            ratios.push((0..PIECES).map(piece).collect::<Vec<_>>());
        }
    }
    table("Videos | Piece | Enough as traced | Enough with the margin | Median capacity over the need");
    let each = videos.iter().enumerate().map(|(index, video)| (video.0, index..index + 1));
    for (name, range) in
        [("The first three", 0..3), ("The last three", 3..6), ("All", 0..6)].into_iter().chain(each)
    {
        for (minutes, ratios) in [2, 5].into_iter().zip(&ratios) {
            let ratios = ratios[range.clone()].concat();
            let enough =
                |which: usize| 100 * ratios.iter().filter(|ratio| ratio[which] >= 1.0).count() / ratios.len();
            println!(
                "| {name} | {minutes} min | {}% | {}% | {:.2} |",
                enough(1),
                enough(0),
                median(ratios.iter().map(|ratio| ratio[0]))
            );
        }
    }
}
