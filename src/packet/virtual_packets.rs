//! The background's share of the queue, as a distribution to draw from (Lauwens and others, section 4.2).

use rayon::prelude::*;

use crate::analysis::Windows;
use crate::stats::Random;
use crate::watch::{Halt, Watch};

const LEVELS: usize = 64;
/// The tail is followed down to this, which no simulation reaches.
const DEPTH: f64 = 1e-12;

/// P(queue > level) at rising levels, as minus its logarithm, and straight in between.
pub struct Backlog {
    levels: Vec<f64>,
    depths: Vec<f64>,
    busy: f64,
}

impl Backlog {
    /// `grain` is the largest packet.
    pub fn new(
        windows: &Windows,
        counts: &[f64],
        capacity: f64,
        grain: f64,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let load = windows.mean_rate(counts) / capacity;
        let tail = |level: f64| watch.check().map(|()| tail(windows, counts, capacity, level).min(load));
        let mut deepest = 4.0 * grain.max(1.0);
        while tail(deepest)? > DEPTH {
            deepest *= 2.0;
        }
        // Levels crowd toward 0, where most packets wait.
        let levels: Vec<f64> =
            (0..=LEVELS).map(|level| deepest * (level as f64 / LEVELS as f64).powi(2)).collect();
        let mut chances = levels.par_iter().map(|&level| tail(level)).collect::<Result<Vec<_>, _>>()?;
        // The link is busy for exactly its load, and a tail never rises.
        chances[0] = load;
        (0..LEVELS).rev().for_each(|level| chances[level] = chances[level].max(chances[level + 1]));
        Ok(Self {
            levels,
            depths: chances.iter().map(|chance| -chance.max(1e-300).ln()).collect(),
            busy: load,
        })
    }

    /// In bits.
    #[inline]
    pub fn draw(&self, random: &mut Random) -> f64 {
        let uniform = 1.0 - random.uniform();
        if uniform >= self.busy {
            return 0.0;
        }
        let depth = -uniform.ln();
        let above = self.depths.partition_point(|&level| level < depth).clamp(1, LEVELS);
        let along = ((depth - self.depths[above - 1]) / (self.depths[above] - self.depths[above - 1]))
            .clamp(0.0, 1.0);
        self.levels[above - 1]
            + (self.levels[above] - self.levels[above - 1]) * if along.is_nan() { 0.0 } else { along }
    }
}

/// Eq. 13 counts the likeliest window alone, and packets can fill a queue in many that are nearly as
/// likely. Beneš's formula adds them up, here with saddle-point densities. It is exact for Poisson
/// traffic and too high for long bursts, so it is held between eq. 13 and Chernoff's estimate.
fn tail(windows: &Windows, counts: &[f64], capacity: f64, level: f64) -> f64 {
    let (mut sum, mut least, mut most) = (0.0, 0.0_f64, 0.0_f64);
    for (index, time) in windows.times.iter().enumerate() {
        let Some(saddle) = windows.saddle(index, counts, capacity, level) else { continue };
        let before = if index == 0 { -time } else { windows.times[index - 1] };
        let width = 0.5 * (windows.times.get(index + 1).unwrap_or(time) - before);
        sum += width * (-saddle.rate).exp() / (std::f64::consts::TAU * saddle.variance).sqrt().max(1e-300);
        (least, most) = (least.max(saddle.approximation()), most.max((-saddle.rate).exp()));
    }
    (sum * (capacity - windows.mean_rate(counts))).min(most).max(least)
}
