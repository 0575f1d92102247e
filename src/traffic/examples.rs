//! Synthetic traces, so that a new service can answer before anything is uploaded.

use super::{Packets, Trace};
use crate::stats::{Random, Streams};

type Maker = fn() -> Trace;

pub const ALL: [(&str, Maker); 4] = [
    ("synthetic-movie", || video(1, 25.0, 2e6, 0.45, 6.0)),
    ("synthetic-sport", || video(2, 25.0, 4e6, 0.3, 3.0)),
    ("synthetic-call", || video(3, 30.0, 0.8e6, 0.2, 10.0)),
    ("synthetic-lan", lan),
];

/// Roughly normal, with mean 0 and variance 1.
fn bell(random: &mut Random) -> f64 {
    (0..12).map(|_| random.uniform()).sum::<f64>() - 6.0
}

/// Ten minutes of 12-frame groups of pictures, in scenes whose rates spread log-normally.
fn video(seed: u64, frame_rate: f64, bit_rate: f64, spread: f64, scene_seconds: f64) -> Trace {
    const GROUP: [f64; 12] = [3.6, 0.5, 0.5, 1.4, 0.5, 0.5, 1.5, 0.5, 0.5, 1.5, 0.5, 0.5];
    let mut random = Streams::new(seed).random();
    let mut scene = 1.0;
    let frame = |weight: &f64| {
        if random.uniform() * scene_seconds * frame_rate < 1.0 {
            scene = (spread * bell(&mut random) - 0.5 * spread * spread).exp();
        }
        8.0 * (weight * scene * (1.0 + 0.1 * bell(&mut random)) * bit_rate / frame_rate / 8.0).round()
    };
    let sizes = GROUP.iter().cycle().take(600 * frame_rate as usize).map(frame).collect();
    Trace::Frames { sizes, slot: 1.0 / frame_rate }
}

/// Two minutes of packets from a 10 Mbit/s line, in bursts.
fn lan() -> Trace {
    let mut random = Streams::new(4).random();
    let mut packets = Packets::default();
    let mut time = 0.0_f64;
    let mut bursting = false;
    while time < 120.0 {
        let bytes = [64.0, 64.0, 576.0, 1500.0][random.below(4) as usize];
        packets.times.push((time * 1e6).round() / 1e6);
        packets.sizes.push(8.0 * bytes);
        bursting ^= random.uniform() < 0.05;
        time += 8.0 * bytes / 10e6 + random.exponential() * if bursting { 0.0008 } else { 0.005 };
    }
    Trace::Packets(packets)
}
