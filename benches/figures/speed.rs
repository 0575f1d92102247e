//! The time and memory of estimates and decisions.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use serde_json::{Value, json};

use crate::support::server::Server;
use crate::support::shared::{self, number, scenarios, trace, with};
use crate::{median, spread, table, warm};

/// The method of Paschalidis and Vassilaras, compiled for this processor.
struct Baseline(tempfile::TempDir);

impl Baseline {
    fn build() -> Self {
        let folder = tempfile::TempDir::new().unwrap();
        let mut rustc = Command::new("rustc");
        rustc
            .args(["-O", "-C", "target-cpu=native", "--edition", "2021", "-o"])
            .arg(folder.path().join("baseline"));
        assert!(rustc.arg(shared::path("baseline/paper_method.rs")).status().unwrap().success());
        Self(folder)
    }

    /// The seconds of its set-up, and of its sampling.
    fn run(&self, files: &[(PathBuf, u32)], [capacity, buffer, error]: [f64; 3], seed: usize) -> [f64; 2] {
        let mut command = Command::new(self.0.path().join("baseline"));
        command.arg("paper").args([capacity, buffer, error, seed as f64].map(|number| number.to_string()));
        let output = command
            .args(files.iter().map(|(file, count)| format!("{}:{count}", file.display())))
            .output()
            .unwrap();
        let reply: Value = serde_json::from_slice(&output.stdout).unwrap();
        ["setup_seconds", "sampling_seconds"].map(|field| number(&reply[field]))
    }
}

pub fn against_the_baseline() {
    let baseline = Baseline::build();
    table("Scenario | Baseline | Warm | Ratio | Baseline with set-up | Cold | Ratio | Peak memory");
    for scenario in scenarios() {
        let files: Vec<_> = scenario
            .sources
            .iter()
            .map(|(name, count)| (shared::path(&format!("traces/slots/{name}.txt")), *count))
            .collect();
        // The two take turns, so that a busy spell on the machine hits both.
        let round = |seed: usize| {
            let [setup, sampling] = baseline.run(&files, [scenario.capacity, scenario.buffer, 0.1], seed);
            let server = Server::new(&["--no-examples"]);
            let (client, start) = (&mut server.client(), Instant::now());
            scenario.upload(client);
            client.post("/estimate", &scenario.request(json!({}))).json(200);
            let cold = start.elapsed().as_secs_f64();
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
        [warm(client, "/estimate", &request, 150), first, bytes]
    };
    let link = |count: u32, buffer: f64, target: f64| {
        json!({"sources": [{"trace": "t", "count": count}],
        "buffer": buffer, "target": target})
    };
    let (gops, frames) = (trace("slots/starwars-gops.txt"), trace("slots/jurassic-frames.txt"));
    let tenth: Vec<u8> =
        frames.split_inclusive(|&byte| byte == b'\n').take(9000).flatten().copied().collect();
    let few = measure(&gops, link(120, 200e6, 1e-6));
    let pairs = [
        ("120 to 1,200 sources", few, measure(&gops, link(1200, 200e6, 1e-6))),
        ("The same, with 10x the buffer too", few, measure(&gops, link(1200, 2000e6, 1e-6))),
        (
            "9,000 to 90,000 frames",
            measure(&tenth, link(100, 2e6, 1e-6)),
            measure(&frames, link(100, 2e6, 1e-6)),
        ),
        ("1e-6 to 1e-12", few, measure(&gops, link(120, 200e6, 1e-12))),
    ];
    table("Change | Warm time | First answer | Tables");
    for (name, small, large) in pairs {
        println!(
            "| {name} | {:.1}x | {:.1}x | {:.1}x |",
            large[0] / small[0],
            large[1] / small[1],
            large[2] / small[2]
        );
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
