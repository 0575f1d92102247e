//! Drives the real binary over HTTP, for the tests and the benchmarks.
#![allow(dead_code, reason = "each of them uses a part")]

pub mod cable;
pub mod client;
pub mod postgres;
pub mod programs;
pub mod server;
pub mod shared;

use std::time::{Duration, Instant};

/// Polls until there is a value. The limit only keeps a broken test from hanging.
#[track_caller]
pub fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = look() {
            return value;
        }
        assert!(start.elapsed() < Duration::from_secs(90), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Runs `work(0)` to `work(count - 1)` at once.
pub fn together<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (work, start) = (&work, &std::sync::Barrier::new(count));
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..count).map(|index| scope.spawn(move || (start.wait(), work(index)).1)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
