//! The large-deviations view of a system: how unlikely overflow is at each window length.

use std::sync::Arc;

use rayon::prelude::*;

use super::System;
use super::mgf::{Saddle, Spread};
use super::tables::{Table, Tables};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// Window lengths are this many to an octave, and whole slots when slotted.
const PER_OCTAVE: f64 = 8.0;

/// The traffic less its mean in a window of `length` slots, from each phase. Continuous phases are
/// taken at the midpoints of fine cells.
pub fn windows(shape: &Shape, length: f64, slotted: bool) -> Vec<f64> {
    let in_on_period = shape.duty.map_or(0.0, |duty| 256.0 / duty);
    let wanted = (8.0 / length).min(8.0).max(4096.0 / shape.slots as f64).max(in_on_period);
    let per_slot = if slotted { 1 } else { wanted.min(1e6 / shape.slots as f64).max(1.0) as usize };
    let window = |cell: usize| {
        let start = if slotted { cell as f64 } else { (cell as f64 + 0.5) / per_slot as f64 };
        shape.before(start + length) - shape.before(start) - shape.mean * length
    };
    (0..shape.slots * per_slot).map(window).collect()
}

/// The cached distribution of [`windows`].
pub fn window_spread(shape: &Shape, length: f64, slotted: bool, tables: &Tables) -> Arc<Spread> {
    let reduced = length % shape.slots as f64;
    tables.get(shape.id, Table::Window { time: reduced.to_bits(), slotted }, || {
        Spread::of(&windows(shape, reduced, slotted))
    })
}

/// Window lengths from `shortest` to `longest` on a fixed geometric grid.
pub fn grid(shortest: f64, longest: f64, whole: bool) -> Vec<f64> {
    let steps = (shortest.log2() * PER_OCTAVE).floor() as i32..=(longest.log2() * PER_OCTAVE).floor() as i32;
    let time = |step: i32| (f64::from(step) / PER_OCTAVE).exp2();
    let mut times: Vec<f64> = steps.map(|step| if whole { time(step).round() } else { time(step) }).collect();
    times.dedup();
    times
}

/// One window length, in ticks, with each class's traffic in it.
pub struct Scale {
    pub time: f64,
    pub spreads: Vec<Arc<Spread>>,
}

impl Scale {
    /// Every window length that matters to `system`. The rate need not be convex in the length, so all are scanned.
    pub fn all(system: &System, tables: &Tables, watch: &Watch) -> Result<Vec<Self>, Halt> {
        let shortest = if system.slotted { 1.0 } else { system.shortest_level() / 32.0 };
        let scale = |time: f64| {
            let spread =
                |shape: &Shape| window_spread(shape, time * system.pace(shape), system.slotted, tables);
            let spreads = system.classes.iter().map(|class| watch.check().map(|()| spread(&class.shape)));
            Ok(Self { time, spreads: spreads.collect::<Result<_, _>>()? })
        };
        grid(shortest, system.longest_period, system.slotted).into_par_iter().map(scale).collect()
    }

    /// The twist that makes the window's traffic pass its mean by `level`.
    pub fn saddle(&self, counts: impl Iterator<Item = f64>, level: f64) -> Option<Saddle> {
        Saddle::find(&counts.zip(self.spreads.iter().map(Arc::as_ref)).collect::<Vec<_>>(), level)
    }
}

/// The saddle of each window length in which the queue can pass `buffer`.
pub fn profile(system: &System, scales: &[Scale], buffer: f64) -> Vec<(f64, Saddle)> {
    let counts = || system.classes.iter().map(|class| class.count as f64);
    let saddle =
        |scale: &Scale| Some((scale.time, scale.saddle(counts(), buffer + system.spare() * scale.time)?));
    scales.iter().filter_map(saddle).collect()
}

/// The likeliest way to overflow.
pub fn operating_point(profile: &[(f64, Saddle)]) -> Option<(f64, Saddle)> {
    profile.iter().copied().min_by(|a, b| a.1.rate.total_cmp(&b.1.rate))
}

/// Another window length at which overflow is nearly as likely as at `dominant`, and which a twist
/// for that one would seldom reach.
pub fn second_scale(profile: &[(f64, Saddle)], (time, saddle): (f64, Saddle)) -> Option<f64> {
    let ridge = |other: f64| {
        let between = profile.iter().filter(|(at, _)| (time.min(other)..=time.max(other)).contains(at));
        between.map(|(_, saddle)| saddle.rate).fold(0.0, f64::max)
    };
    let rivals = profile.iter().filter(|&&(other, rival)| {
        let apart = (other / time).max(time / other);
        rival.rate < saddle.rate + 4.0 && apart > 3.0 && (ridge(other) > rival.rate + 1.0 || apart > 30.0)
    });
    rivals.min_by(|a, b| a.1.rate.total_cmp(&b.1.rate)).map(|(other, _)| *other)
}
