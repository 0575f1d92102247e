//! What the highest Chernoff bound suggests of the answer. It steers the work, and no bound rests on it.

use crate::fluid::model::system::System;
use crate::fluid::model::timing::Timing;
use crate::traffic::Class;

/// A bound is close if the risk would reach it with this share less capacity. No more work is spent on a close one.
const CLOSE: f64 = 0.01;
/// A guess can be off by this much in the logarithm, so it cannot show that a bound is nearer than that.
const GUESS_ERROR: f64 = 2.0;

/// The window length at which overflow is likeliest.
#[derive(Clone, Copy, Debug)]
pub struct Likeliest {
    /// In ticks, and per bit.
    pub time: f64,
    pub theta: f64,
    /// The logarithm of a rough value of the metric.
    pub log_guess: f64,
}

/// The normal tail at one length is about this many times too low to stand for all of them.
const LENGTHS_THAT_COUNT: f64 = 2.5;

impl Likeliest {
    /// Bahadur and Rao's approximation, where theta times the window's traffic has this twisted `deviation`.
    pub fn new(system: &System, time: f64, theta: f64, log_chernoff: f64, deviation: f64) -> Self {
        let log_tail = log_chernoff - (std::f64::consts::TAU.sqrt() * deviation).ln_1p();
        let log_guess = (LENGTHS_THAT_COUNT.ln() + log_tail + log_loss_share(system, time, theta)).min(0.0);
        Self { time, theta, log_guess }
    }

    /// For a risk that no twist goes with.
    pub fn plain(risk: f64) -> Self {
        Self { time: 0.0, theta: 0.0, log_guess: risk.ln() }
    }

    /// Whether a bound leaves so little of the link unused that neither a cover nor samples are worth their time.
    pub fn is_close_to(&self, bound: f64, system: &System) -> bool {
        // How fast the risk's logarithm falls with that of the capacity, for a buffer that grows with it.
        let steepness = self.theta * ((system.capacity + system.steady()) * self.time + system.buffer);
        // A ceiling leaves out a port, and takes tied streams at their worst. Its guess is then as loose as it is.
        let is_loose = |class: &Class| class.is_tied() || matches!(system.timing(class), Timing::Within(_));
        let is_faithful = system.port.is_none() && !system.classes.iter().any(is_loose);
        is_faithful && bound < 1.0 && (bound.ln() - self.log_guess).max(GUESS_ERROR) <= CLOSE * steepness
    }
}

/// The logarithm of the metric over the chance of overflow. An overflow loses about 1 / theta of its window's traffic.
pub fn log_loss_share(system: &System, length: f64, theta: f64) -> f64 {
    if system.measures_loss { -(theta * length * system.offered).ln() } else { 0.0 }
}
