//! How synchronous work learns that it must stop or give way, and how it reports progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::error::{Code, Error};

/// Other work pauses for an admission in steps of this length, and for 5 ms at most, so that it is never starved.
const PAUSE: Duration = Duration::from_micros(500);
const MOST_PAUSES: usize = 10;

/// The deadline passed, or the work was cancelled.
#[derive(Clone, Copy, Debug)]
pub struct Halt;

impl From<Halt> for Error {
    fn from(_: Halt) -> Self {
        Error::new(Code::DeadlineExceeded, "passed before there was any answer: allow more time")
            .at("deadline")
    }
}

/// The line between running work and whoever waits for it.
#[derive(Debug, Default)]
pub struct Signals {
    cancelled: AtomicBool,
    progress: AtomicU32,
}

impl Signals {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The share of the work that is done.
    pub fn progress(&self) -> f64 {
        f64::from(self.progress.load(Relaxed)) / 1000.0
    }
}

/// Counts urgent requests in flight, so that other work can leave the processors to them.
#[derive(Debug, Default)]
pub struct RightOfWay(AtomicUsize);

pub struct Claim(Arc<RightOfWay>);

impl RightOfWay {
    pub fn claim(self: &Arc<Self>) -> Claim {
        self.0.fetch_add(1, Relaxed);
        Claim(Arc::clone(self))
    }

    /// The pause is bounded, so a steady stream of urgent work slows the rest but cannot stop it.
    fn give_way(&self) {
        for _ in 0..MOST_PAUSES {
            if self.0.load(Relaxed) == 0 {
                return;
            }
            std::thread::sleep(PAUSE);
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

#[derive(Clone, Debug)]
pub struct Watch {
    deadline: Instant,
    signals: Arc<Signals>,
    yields_to: Option<Arc<RightOfWay>>,
    /// The start and the width of this work's stretch of the progress bar.
    stretch: (f64, f64),
}

impl Watch {
    pub fn new(deadline: Instant, signals: Arc<Signals>) -> Self {
        Self { deadline, signals, yields_to: None, stretch: (0.0, 1.0) }
    }

    #[cfg(test)]
    pub fn lasting(seconds: f64) -> Self {
        Self::new(Instant::now() + Duration::from_secs_f64(seconds), Arc::default())
    }

    pub fn yielding_to(self, urgent: Arc<RightOfWay>) -> Self {
        Self { yields_to: Some(urgent), ..self }
    }

    /// Call this every millisecond or so of work.
    pub fn check(&self) -> Result<(), Halt> {
        if let Some(urgent) = &self.yields_to {
            urgent.give_way();
        }
        if self.signals.cancelled.load(Relaxed) || Instant::now() >= self.deadline {
            Err(Halt)
        } else {
            Ok(())
        }
    }

    pub fn report(&self, done: f64) {
        let (start, width) = self.stretch;
        self.signals.progress.fetch_max((1000.0 * (start + width * done.clamp(0.0, 1.0))) as u32, Relaxed);
    }

    /// The watch for step `index` of `steps`.
    pub fn step(&self, index: usize, steps: usize) -> Self {
        let width = self.stretch.1 / steps as f64;
        Self { stretch: (self.stretch.0 + width * index as f64, width), ..self.clone() }
    }

    /// A watch that runs out after `share` of the time that is left.
    pub fn hurried(&self, share: f64) -> Self {
        let now = Instant::now();
        Self { deadline: now + self.deadline.saturating_duration_since(now).mul_f64(share), ..self.clone() }
    }

    /// Step `index` of `steps`, with more than an even share of the time that is left, since early steps
    /// build the tables for later ones.
    pub fn share(&self, index: usize, steps: usize) -> Self {
        self.step(index, steps).hurried(3.0 / (steps - index + 2) as f64)
    }

    /// Does some `steps` side by side, since one seldom keeps every thread busy, and returns their results in order.
    pub fn each<T: Send>(&self, steps: usize, work: impl Fn(usize, &Self) -> T + Sync) -> Vec<T> {
        // The last steps run together, so each of those may take all the time that is left.
        let watch = |index: usize| {
            let deadline =
                self.share((index + rayon::current_num_threads() - 1).min(steps - 1), steps).deadline;
            Self { deadline, ..self.step(index, steps) }
        };
        let mut results: Vec<_> =
            (0..steps).par_bridge().map(|index| (index, work(index, &watch(index)))).collect();
        results.sort_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}
