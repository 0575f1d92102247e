//! What the highest Chernoff bound suggests of the answer. It steers the work, and no guarantee rests on it.

use crate::fluid::System;
use crate::fluid::twists::mgf::log_normal_tail;

/// The normal tail at one length is about this many times too low to stand for all of them.
const LENGTHS_THAT_COUNT: f64 = 2.0;
/// E[X; X > 0] for a standard normal X, which is 1 / sqrt(2 pi).
const MEAN_EXCESS: f64 = 0.4;

/// The window length at which overflow is likeliest.
#[derive(Clone, Copy, Debug)]
pub struct Likeliest {
    /// In ticks, and per bit.
    pub time: f64,
    pub theta: f64,
    /// The logarithm of its Chernoff bound on overflow.
    pub log_chernoff: f64,
    /// The logarithm of a rough value of the metric.
    pub log_guess: f64,
}

impl Likeliest {
    /// A link that overflows is losing about half the time, and then about one `deviation` of its rate. But an overflow
    /// loses only about 1 / theta, and lasts a slot, or as long as the spare capacity takes to send that.
    pub fn new(system: &System, time: f64, theta: f64, log_chernoff: f64, deviation: f64) -> Self {
        let log_overflow = (LENGTHS_THAT_COUNT.ln() + log_normal_tail(-log_chernoff)).min(log_chernoff);
        let by_size = if system.slotted { 1.0 / theta } else { system.capacity };
        let lost = (MEAN_EXCESS * deviation)
            .min(by_size)
            .min(system.spare().max(1.0 / (theta * system.longest_slot())));
        let log_guess =
            log_overflow + if system.measures_loss { (lost / system.offered).min(1.0).ln() } else { 0.0 };
        Self { time, theta, log_chernoff, log_guess }
    }

    /// For a risk that no twist goes with.
    pub fn plain(risk: f64) -> Self {
        Self { time: 0.0, theta: 0.0, log_chernoff: risk.ln(), log_guess: risk.ln() }
    }

    /// How fast the risk's logarithm falls with that of the capacity, for a buffer that grows with it.
    pub fn steepness(&self, system: &System) -> f64 {
        self.theta * ((system.capacity + system.steady()) * self.time + system.buffer)
    }
}
