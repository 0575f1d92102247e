//! The background's share of the queue, as a distribution to draw from (Lauwens and others, section 4.2).

use rayon::prelude::*;

use crate::fluid::papers::scales::Windows;
use crate::stats::Random;
use crate::watch::{Halt, Watch};

const LEVELS: usize = 64;
/// The tail is followed down to this, which no simulation reaches.
const DEPTH: f64 = 1e-12;

/// The table of quantiles has 2^this entries to an octave of probability, over all that a draw can give.
const STEP_BITS: u32 = 5;
const STEPS: u64 = 54 << STEP_BITS;
const SHIFT: u32 = 52 - STEP_BITS;

pub struct Backlog {
    /// The level that the queue passes with each chance on the grid, from 1 down.
    quantiles: Vec<f64>,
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
        // Between two levels, the tail is taken to fall exponentially.
        let quantile = |step: u64| {
            let chance = f64::from_bits(1f64.to_bits() - (step << SHIFT));
            let above = chances.partition_point(|&level| level > chance).clamp(1, LEVELS);
            let along =
                (chances[above - 1] / chance).ln() / (chances[above - 1] / chances[above].max(1e-300)).ln();
            levels[above - 1]
                + (levels[above] - levels[above - 1]) * if along > 0.0 { along.min(1.0) } else { 0.0 }
        };
        Ok(Self { quantiles: (0..=STEPS).map(quantile).collect(), busy: load })
    }

    #[inline]
    pub fn draw(&self, random: &mut Random) -> f64 {
        self.level(1.0 - random.uniform())
    }

    /// The bits that the queue passes with this chance. A float's own bits find its place in the table, with no
    /// logarithm and no search.
    #[inline]
    pub fn level(&self, chance: f64) -> f64 {
        let place = 1f64.to_bits() - chance.to_bits();
        let (step, along) =
            ((place >> SHIFT) as usize, (place % (1 << SHIFT)) as i64 as f64 / (1u64 << SHIFT) as f64);
        let level = self.quantiles[step] + along * (self.quantiles[step + 1] - self.quantiles[step]);
        std::hint::select_unpredictable(chance < self.busy, level, 0.0)
    }
}

/// Eq. 13 counts the likeliest window alone, and packets can fill a queue in many that are nearly as
/// likely. Beneš's formula adds them up, here with saddle-point densities. It is exact for Poisson
/// traffic and too high for long bursts, so it is held between eq. 13 and Chernoff's estimate.
fn tail(windows: &Windows, counts: &[f64], capacity: f64, level: f64) -> f64 {
    let mut sum = 0.0;
    let mut least = 0.0_f64;
    let mut most = 0.0_f64;
    for (index, time) in windows.times.iter().enumerate() {
        let Some(saddle) = windows.saddle(index, counts, capacity, level) else { continue };
        let before = if index == 0 { -time } else { windows.times[index - 1] };
        let width = 0.5 * (windows.times.get(index + 1).unwrap_or(time) - before);
        sum += width * (-saddle.rate).exp() / (std::f64::consts::TAU * saddle.variance).sqrt().max(1e-300);
        least = least.max(saddle.approximation());
        most = most.max((-saddle.rate).exp());
    }
    (sum * (capacity - windows.mean_rate(counts))).min(most).max(least)
}
