//! Searches and sweeps over estimates.

mod bracket;
mod curve;
mod digits;
mod family;
mod plan;
pub mod region;
pub mod rules;
mod sampling;
mod search;
mod shares;
mod stress;
#[cfg(test)]
mod tests;

pub use curve::{Curve, Sweep, curve};
pub use family::{Axis, Family, Vary};
pub use plan::{Plan, plan};
pub use shares::{apportion, most_that_fit};
pub use stress::{Stress, StressQuestions, stress};
