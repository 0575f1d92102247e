//! The time and memory of estimates and decisions.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Value, json};

use crate::baseline::Baseline;
use crate::support::server::Server;
use crate::support::shared::{number, scenarios, trace, with};
use crate::{median, spread, table, warm};

pub fn against_the_baseline() {
    let baseline = Baseline::build();
    table("Scenario | Baseline | Warm | Ratio | Baseline with set-up | Cold | Ratio | Peak memory");
    for scenario in scenarios() {
        // The two take turns, so that a busy spell on the machine hits both.
        let round = |seed: usize| {
            let [setup, sampling] = baseline.run_on(&scenario, seed);
            let server = Server::new(&["--no-examples"]);
            let (client, start) = (&mut server.client(), Instant::now());
            scenario.upload(client);
            client.post("/estimate", &scenario.request(json!({}))).json(200);
            let cold = start.elapsed().as_secs_f64();
            server.wait_until_prepared();
            [
                sampling,
                warm(client, "/estimate", &scenario.request(json!({})), 150),
                setup + sampling,
                cold,
                server.memory("VmHWM"),
            ]
        };
        let rounds: Vec<[f64; 5]> = (1..=5).map(round).collect();
        let [sampling, warm, whole, cold] =
            [0, 1, 2, 3].map(|figure| 1e3 * median(rounds.iter().map(|round| round[figure])));
        let (name, memory) = (scenario.name, median(rounds.iter().map(|round| round[4])));
        println!(
            "| {name} | {sampling:.0} ms | {warm:.2} ms | {:.0}x | {whole:.0} ms | {cold:.0} ms | {:.1}x | \
                {memory:.0} MB |",
            sampling / warm,
            whole / cold
        );
    }
}

pub fn growth() {
    // The warm time, the first answer's time, and the tables' bytes.
    let measure = |file: &[u8], request: Value| {
        let server = Server::new(&["--no-examples"]);
        let client = &mut server.client();
        client.send("PUT", "/traces/t?unit=bit&slot=1s", file).json(201);
        let plan = with(&request, json!({"solve_for": "capacity", "deadline": 120}));
        let capacity = client.post("/plan", &plan).json(200)["value"].clone();
        let request = with(&request, json!({"capacity": capacity, "target": null}));
        let server = Server::new(&["--no-examples"]);
        let client = &mut server.client();
        client.send("PUT", "/traces/t?unit=bit&slot=1s", file).json(201);
        let first = client.post("/estimate", &request).seconds;
        let bytes = server.metric(r#"overbrim_cache_bytes{cache="tables"}"#);
        server.wait_until_prepared();
        [warm(client, "/estimate", &request, 15), first, bytes]
    };
    let link = |count: u32, buffer: f64, target: f64| {
        json!({"sources": [{"trace": "t", "count": count}],
        "buffer": buffer, "target": target})
    };
    let film = trace("slots/jurassic-frames.txt");
    let lines = || film.split_inclusive(|&byte| byte == b'\n');
    // Each copy is cut at another frame, so that the long trace does not repeat.
    let copies = |count: usize| -> Vec<u8> {
        (0..count).flat_map(|copy| lines().skip(997 * copy)).flatten().copied().collect()
    };
    let usual = measure(&film, link(100, 9e6, 1e-6));
    let pairs = [
        ("90,000 to 855,000 frames", measure(&copies(10), link(100, 9e6, 1e-6))),
        ("1e-6 to 1e-12", measure(&film, link(100, 9e6, 1e-12))),
    ];
    table("Change | Warm time | First answer | Tables");
    for (name, changed) in pairs {
        let [time, first, tables] = [0, 1, 2].map(|figure| changed[figure] / usual[figure]);
        println!("| {name} | {time:.1}x | {first:.1}x | {tables:.1}x |");
    }
}

pub fn decisions() {
    let (server, [_, cac, ..]) = (Server::new(&["--no-examples"]), scenarios());
    let client = &mut server.client();
    cac.upload(client);
    let estimate = warm(client, "/estimate", &cac.request(json!({})), 300);
    table("On cac | Time | Warm estimates");
    let asked = [
        ("Admit, with the truth 10x under the target", "/estimate", json!({"target": 10.0 * cac.overflow})),
        ("Reject, with the truth 10x over it", "/estimate", json!({"target": 0.1 * cac.overflow})),
        ("Plan the capacity", "/plan", json!({"target": 1e-6, "solve_for": "capacity"})),
        ("Plan a count", "/plan", json!({"target": 1e-6, "solve_for": "count"})),
    ];
    for (name, route, more) in asked {
        let time = warm(client, route, &cac.request(more), 90);
        println!("| {name} | {:.2} ms | {:.2} |", 1e3 * time, time / estimate);
    }
}

fn write_slots(folder: &Path, sizes: impl Iterator<Item = f64>) -> PathBuf {
    let path = folder.join("on-off.txt");
    std::fs::write(&path, sizes.map(|size| format!("{size}\n")).collect::<String>()).unwrap();
    path
}

pub fn free_alignment() {
    let (server, [_, _, frames, _], baseline) =
        (Server::new(&["--no-examples"]), scenarios(), Baseline::build());
    let client = &mut server.client();
    frames.upload(client);
    let [slotted, free] = ["slotted", "free"]
        .map(|alignment| warm(client, "/estimate", &frames.request(json!({"alignment": alignment})), 90));
    println!("\nOn frames, free takes {:.1} ms, or {:.1}x the slotted time.", 1e3 * free, free / slotted);

    table("Sources | Mixture | Samples | Time | Shifted twist | Samples | Time");
    let mut last = 0.0;
    for count in (20..=120).step_by(20) {
        let source = json!({"on_off": {"peak_rate": 2500, "on": 0.1, "period": 1}, "count": count});
        let request = json!({"sources": [source], "capacity": 500 * count, "buffer": 6 * count,
            "relative_error": 0.05});
        let cells = ["shifted_twist", "mixture"].map(|method| {
            let request = with(&request, json!({"method": method}));
            last = warm(client, "/estimate", &request, 9);
            let answer = client.post("/estimate", &request).json(200);
            format!("{:.2e} | {} | {:.1} ms", number(&answer["estimate"]), answer["samples"], 1e3 * last)
        });
        println!("| {count} | {} | {} |", cells[1], cells[0]);
    }
    let file = write_slots(baseline.0.path(), (0..2000).map(|slot| if slot < 200 { 1.25 } else { 0.0 }));
    let paper =
        median((1..=3).map(|seed| baseline.run(&[(file.clone(), 120)], [30.0, 720.0, 0.05], seed)[1]));
    println!(
        "\nThe last row takes the baseline {:.0} ms on 2,000 slots a period: {:.0}x the mixture's time.",
        1e3 * paper,
        paper / last
    );
}

/// A synthetic capture, with 14 bytes of each packet.
fn capture(packets: u32) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 14, 1].map(u32::to_le_bytes).concat();
    for packet in 0..packets {
        let (micros, length) = (100 * packet + (150.0 * spread(packet as usize)) as u32, 64 + packet % 1400);
        file.extend(
            [micros / 1_000_000, micros % 1_000_000, 14, length].map(u32::to_le_bytes).as_flattened(),
        );
        file.extend([0; 14]);
    }
    file
}

pub fn large_capture() {
    table("Packets | Upload | Per packet | Peak memory | Over the stored trace");
    for packets in [1_000_000, 10_000_000] {
        let server = Server::new(&["--no-examples"]);
        let reply = server.client().send("PUT", "/traces/t", &capture(packets));
        assert_eq!(reply.json(201)["length"], packets);
        let (peak, each) = (server.memory("VmHWM"), 1e9 * reply.seconds / f64::from(packets));
        println!(
            "| {packets} | {:.2} s | {each:.0} ns | {peak:.0} MB | {:.1}x |",
            reply.seconds,
            peak * 1e6 / (16.0 * f64::from(packets))
        );
    }
}
