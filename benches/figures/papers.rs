//! The packet and cell methods, on their papers' own measures.

use serde_json::{Value, json};

use crate::support::server::Server;
use crate::support::shared::{number, trace, with};
use crate::{median, relative_error, table};

fn with_bellcore() -> Server {
    let server = Server::new(&["--no-examples"]);
    server.client().send("PUT", "/traces/bellcore?unit=byte", &trace("packets/BC-pAug89-small.TL")).json(201);
    server
}

pub fn packet_loss() {
    use rand::{RngExt, SeedableRng};
    let (server, mut random) = (with_bellcore(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let client = &mut server.client();
    let times =
        std::iter::successors(Some(0.0), |time| Some(time - (1.0 - random.random::<f64>()).ln() / 329.1));
    client
        .put(
            "/traces/poisson?unit=bit",
            times.take_while(|&time| time < 2000.0).map(|time| format!("{time:.9} 1\n")).collect::<String>(),
        )
        .json(201);
    table("Trace | Service rate | Exact | Model-less | Bias | Pattern | Variance against direct");
    for (name, rate) in [("poisson", 1000), ("bellcore", 1500), ("bellcore", 1800)] {
        let request = json!({"trace": name, "service_rate": rate, "places": 10, "relative_error": 0.015,
            "deadline": 20});
        let [exact, direct, joined] = ["exact", "direct", "model_less"].map(|method| {
            client.post("/estimate/packet-loss", &with(&request, json!({"method": method}))).json(200)
        });
        let (truth, found, chosen) =
            (number(&exact["estimate"]), number(&joined["estimate"]), &joined["diagnostics"]);
        let gain = number(&direct["diagnostics"]["variance"]) / number(&chosen["variance"]);
        let bias =
            format!("{:+.0}% ± {:.0}%", 100.0 * (found / truth - 1.0), 100.0 * relative_error(&joined));
        println!(
            "| {name} | {rate} | {truth:.2e} | {found:.2e} | {bias} | {} x {:.1} ms | 1/{gain:.1} |",
            chosen["pattern_length"],
            1e3 * number(&chosen["slot"])
        );
    }
}

pub fn waiting_time() {
    table(
        "Video streams | Foreground | D | Hybrid, cold | Hybrid, warm | Packet event | Ratio, cold | Ratio, \
            warm",
    );
    for count in [3, 4] {
        let server = with_bellcore();
        let client = &mut server.client();
        client
            .send("PUT", "/traces/film?unit=byte&frame_rate=25", &trace("video/Terse_Jurassic.dat"))
            .json(201);
        // The tail falls to about 3e-5.
        let thresholds: Vec<f64> = (0..60).map(|step| f64::from(step) * 8e-6).collect();
        let request = json!({"background": [{"trace": "bellcore", "count": 25}],
            "foreground": [{"trace": "film", "count": count}],
            "capacity": "100 Mbit/s", "thresholds": thresholds, "deadline": 300});
        let mut ask = |method: &str, seed: u32| {
            client
                .post("/estimate/waiting-time", &with(&request, json!({"method": method, "seed": seed})))
                .json(200)
        };
        let cold = number(&ask("hybrid", 0)["elapsed"]);
        let [hybrid, event] =
            ["hybrid", "packet_event"].map(|method| [1, 2, 3].map(|seed| ask(method, seed)));
        let log_tail = |replies: &[Value; 3], point: usize| {
            (replies.iter().map(|reply| number(&reply["points"][point]["estimate"])).sum::<f64>() / 3.0)
                .log10()
        };
        let distance =
            (0..60).map(|point| (log_tail(&hybrid, point) - log_tail(&event, point)).powi(2)).sum::<f64>()
                / 60.0;
        let [warm, full] =
            [&hybrid, &event].map(|replies| median(replies.iter().map(|reply| number(&reply["elapsed"]))));
        let share = 100.0 * number(&hybrid[0]["foreground_share"]);
        println!(
            "| {count} | {share:.1}% | {distance:.4} | {cold:.2} s | {warm:.2} s | {full:.1} s | {:.0}x | \
                {:.0}x |",
            full / cold,
            full / warm
        );
    }
}

pub fn cell_delay() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let background = json!({"sources": 7, "load": 0.4, "burst": 10});
    let tandem = |stages: usize| {
        let classes = |stage| {
            if stage == 0 {
                json!([{"sources": 1, "load": 0.1, "burst": 10}, background])
            } else {
                json!([background])
            }
        };
        Value::from_iter((0..stages).map(|stage| json!({"places": 500, "classes": classes(stage)})))
    };
    let example = |text: &str| serde_json::from_str::<Value>(text).unwrap()["stages"].clone();
    let systems = [
        ("Multiplexer", example(include_str!("../../examples/requests/cell-multiplexer.json")), 10, 60),
        ("Switch, second class", example(include_str!("../../examples/requests/cell-switch.json")), 80, 345),
        ("Tandem of 1", tandem(1), 90, 410),
        ("Tandem of 2", tandem(2), 110, 465),
        ("Tandem of 5", tandem(5), 170, 570),
        ("Tandem of 10", tandem(10), 250, 720),
    ];
    table(
        "System | Delay | Direct | Splitting | Delay | Work ahead | Time | Speed-up | Labelled | Time | \
            Speed-up",
    );
    for (name, stages, near, far) in systems {
        let mut ask = |threshold: u32, more: Value| {
            let request = json!({"stages": stages, "thresholds": [threshold], "relative_error": 0.2,
                "deadline": 40});
            client.post("/estimate/cell-delay", &with(&request, more)).json(200)
        };
        let shown = |reply: &Value| match reply["points"][0]["estimate"].as_f64() {
            Some(estimate) if relative_error(&reply["points"][0]) < 2.0 => {
                format!("{estimate:.2e} ± {:.0}%", 100.0 * relative_error(&reply["points"][0]))
            }
            _ => "no answer".into(),
        };
        let both = ["direct", "splitting"]
            .map(|method| shown(&ask(near, json!({"method": method, "relative_error": 0.08}))));
        let deep = ["work_ahead", "labelled"].map(|indicator| {
            let deadline = if far > 700 && indicator == "work_ahead" { 200 } else { 40 };
            let reply = ask(far, json!({"indicator": indicator, "deadline": deadline}));
            let speed_up = reply["points"][0]["speed_up"].as_f64().filter(|_| shown(&reply) != "no answer");
            format!(
                "{} | {:.1} s | {}",
                shown(&reply),
                number(&reply["elapsed"]),
                speed_up.map_or("-".into(), |speed_up| format!("{speed_up:.1e}"))
            )
        });
        println!("| {name} | {near} | {} | {far} | {} |", both.join(" | "), deep.join(" | "));
    }
}
