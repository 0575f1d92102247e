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
pub use driver::{Decision, Goal, Pace, Run, Sampler, Stopped, independent, run, tasks};
pub use reading::{Interval, Range, Reading, SMALLEST};
pub use strata::{running_shares, stratified};
pub use stream::{Fingerprint, Random, Streams};
pub use tail::{TailPoint, add_tail, tail};
pub use tally::Tally;
