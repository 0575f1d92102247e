//! Plays a real film through Linux's `tbf` as UDP, and compares what the kernel drops with the estimate.
//!
//! The player is this program again, in a network namespace of its own, where loopback is all that there is to send to.

use std::net::UdpSocket;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::senders::sizes;
use crate::support::server::Server;
use crate::support::shared::{number, upload_films};
use crate::table;

const PLAYER: &str = "OVERBRIM_BENCH_PLAYER";
const FRAME_RATE: f64 = 30.0;
const STREAMS: usize = 20;
/// In bytes: a packet on the wire, and its Ethernet, IP and UDP headers.
const PACKET: usize = 1000;
const HEADERS: usize = 42;
const LINE_RATE: f64 = 5e8;
/// Phases are drawn again after each round, and the start of a round, where the queue fills, is not counted.
const ROUNDS: usize = 120;
const ROUND: f64 = 0.3;
const SETTLING: f64 = 0.07;
/// The rounds are picked from this many draws in order of load, so that a short run is representative. Nearly all the
/// loss is in the heaviest, so round k of n stands for the share from (k / n)² to ((k + 1) / n)² of them.
const CANDIDATES: usize = 100_000;

pub fn compare() {
    if !Command::new("unshare")
        .args([
            "--net", "tc", "qdisc", "add", "dev", "lo", "root", "tbf", "rate", "1mbit", "burst", "2000",
            "limit", "2000",
        ])
        .status()
        .is_ok_and(|status| status.success())
    {
        return println!(
            "\nNot run: it needs `unshare`, `ip`, `tc`, and the right to make a network namespace."
        );
    }
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    upload_films(client);
    let film = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&film, json!(sizes(client, "star-wars")).to_string()).unwrap();
    table("Streams | Capacity | Buffer | Estimate | Kernel | Ratio");
    for (name, line_rate, channels, milliseconds) in [
        ("Paced", None, STREAMS, 10.0),
        ("Unpaced", Some(LINE_RATE), STREAMS, 10.0),
        ("In step, on 5 channels", None, 5, 10.0),
    ] {
        let source =
            json!({"trace": "star-wars", "count": STREAMS / channels, "spread": 0, "line_rate": line_rate});
        let mut request = json!({"sources": vec![source; channels], "buffer": format!("{milliseconds} ms"),
            "metric": "loss",
            "alignment": "free", "target": 8e-3, "solve_for": "capacity"});
        let capacity = number(&client.post("/plan", &request).json(200)["value"]);
        request.as_object_mut().unwrap().retain(|field, _| field != "target" && field != "solve_for");
        (request["capacity"], request["relative_error"]) = (capacity.into(), 0.03.into());
        let estimate = number(&client.post("/estimate", &request).json(200)["estimate"]);
        let play = json!({"film": film.path(), "capacity": capacity, "buffer": capacity * milliseconds / 1e3,
            "line_rate": line_rate, "channels": channels});
        let output = Command::new("unshare")
            .arg("--net")
            .arg(std::env::current_exe().unwrap())
            .env(PLAYER, play.to_string())
            .output()
            .unwrap();
        let kernel: f64 =
            String::from_utf8_lossy(&output.stdout).trim().parse().unwrap_or_else(|_| panic!("{output:?}"));
        println!(
            "| {name} | {:.1} Mbit/s | {milliseconds} ms | {estimate:.2e} | {kernel:.2e} | {:.2} |",
            capacity / 1e6,
            kernel / estimate
        );
    }
}

/// If this process was started as the player, plays and returns true.
pub fn play_if_asked() -> bool {
    let Ok(play) = std::env::var(PLAYER) else { return false };
    let play: Value = serde_json::from_str(&play).unwrap();
    let film: Vec<f64> =
        serde_json::from_slice(&std::fs::read(play["film"].as_str().unwrap()).unwrap()).unwrap();
    let run =
        |command: String| assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    run("ip link set lo up".into());
    // The bucket is room too, so it comes out of the buffer.
    let (bucket, bytes) = (2 * PACKET, number(&play["buffer"]) as usize / 8);
    run(format!(
        "tc qdisc add dev lo root tbf rate {}bit burst {bucket} limit {}",
        number(&play["capacity"]) as u64,
        bytes - bucket
    ));
    let sink = UdpSocket::bind("127.0.0.1:0").unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(sink.local_addr().unwrap()).unwrap();
    socket.set_nonblocking(true).unwrap();
    sink.set_nonblocking(true).unwrap();

    let channels = number(&play["channels"]) as usize;
    let phases = |draw: usize| -> Vec<f64> {
        (0..channels).map(|channel| film.len() as f64 * uniform(draw * channels + channel)).collect()
    };
    let load = |draw: &usize| {
        phases(*draw).iter().flat_map(|&phase| frames(&film, phase)).map(|(_, bits)| bits).sum::<f64>() as u64
    };
    let mut draws: Vec<usize> = (0..CANDIDATES).collect();
    draws.sort_by_cached_key(|draw| std::cmp::Reverse(load(draw)));
    let (mut sent, mut lost) = (0.0, 0.0);
    for round in 0..ROUNDS {
        let [from, to] = [round, round + 1].map(|round| (round as f64 / ROUNDS as f64).powi(2));
        let draw = draws[(0.5 * (from + to) * CANDIDATES as f64) as usize];
        let packets = packets(&film, &phases(draw), STREAMS / channels, play["line_rate"].as_f64());
        let (offered, arrived) = send(&packets, &socket, &sink);
        sent += (to - from) * offered as f64;
        lost += (to - from) * (offered as f64 - arrived as f64);
    }
    println!("{}", lost / sent);
    true
}

/// A number in `[0, 1)` that looks random, by the finaliser of SplitMix64.
fn uniform(index: usize) -> f64 {
    let mix = |x: u64, shift: u32, factor: u64| (x ^ (x >> shift)).wrapping_mul(factor);
    let x = mix(
        mix((index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15), 30, 0xbf58_476d_1ce4_e5b9),
        27,
        0x94d0_49bb_1331_11eb,
    );
    ((x ^ (x >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

/// The start and the bits of each frame of a round.
fn frames(film: &[f64], phase: f64) -> impl Iterator<Item = (f64, f64)> {
    (0..=(ROUND * FRAME_RATE) as usize + 1).map(move |frame| {
        ((frame as f64 - phase.fract()) / FRAME_RATE, film[(phase as usize + frame) % film.len()])
    })
}

/// Each packet's time and bytes on the wire, in order.
fn packets(film: &[f64], phases: &[f64], copies: usize, line_rate: Option<f64>) -> Vec<(f64, usize)> {
    let mut packets = Vec::new();
    for (start, bits) in phases.iter().flat_map(|&phase| frames(film, phase)) {
        let bytes = bits / 8.0 * copies as f64;
        let (count, span) =
            ((bytes / PACKET as f64).ceil(), line_rate.map_or(1.0 / FRAME_RATE, |rate| bits / rate));
        let packet = |index: usize| {
            (start + span * (index as f64 + 0.5) / count, ((bytes / count).round() as usize).max(HEADERS + 1))
        };
        packets.extend((0..count as usize).map(packet).filter(|packet| (0.0..ROUND).contains(&packet.0)));
    }
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    packets
}

/// Returns the bytes that were sent after the settling time, and those of them that arrived.
fn send(packets: &[(f64, usize)], socket: &UdpSocket, sink: &UdpSocket) -> (usize, usize) {
    let (start, mut sent, mut arrived, mut room) = (Instant::now(), 0, 0, [0; PACKET]);
    let mut receive_until = |time: f64| {
        while start.elapsed() < Duration::from_secs_f64(time) {
            arrived += sink.recv(&mut room).map_or(0, |bytes| usize::from(room[0]) * (bytes + HEADERS));
        }
    };
    for &(time, bytes) in packets {
        receive_until(time);
        let counts = time >= SETTLING;
        // A packet that the queue refuses may come back as an error, and is then missing at the sink like any other.
        _ = socket.send(&[u8::from(counts); PACKET][..bytes - HEADERS]);
        sent += usize::from(counts) * bytes;
    }
    receive_until(ROUND + 0.03);
    (sent, arrived)
}
