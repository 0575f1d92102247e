//! Fluid queues fed by periodic sources with independent uniform phases.

mod answer;
mod direct;
mod estimate;
mod knots;
mod load_selection;
pub mod mgf;
mod mixture;
pub mod network;
pub mod occupancy;
mod replay;
pub mod scales;
mod shifted_twist;
mod system;
pub mod tables;
#[cfg(test)]
pub mod tests;
mod tilt;
mod walk;

pub use answer::Answer;
pub use estimate::{Method, estimate, guess};
use system::System;
pub use system::{Alignment, MAX_SOURCES, Metric, Question};
