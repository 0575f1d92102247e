//! Random streams, intervals, and the sampling driver that every method shares.

mod alias;
mod driver;
mod guarantee;
mod reading;
mod strata;
mod stream;
mod tail;
mod tally;

pub use alias::Alias;
pub use driver::{Decision, Goal, Pace, Run, Sampler, Stopped, independent, run, share_of_try, tasks};
pub use reading::{Interval, Range, Reading, SMALLEST};
pub use strata::{running_shares, stratified};
pub use stream::{Fingerprint, Random, Streams};
pub use tail::{TailPoint, add_tail, tail};
pub use tally::Tally;

/// Direct sampling needs (1 - p) / (p d²) samples for the relative deviation d. This is how many times `samples` that is.
pub fn speed_up(p: f64, deviation: f64, samples: f64) -> f64 {
    ((1.0 - p) / p / deviation.powi(2) / samples).min(f64::MAX)
}
