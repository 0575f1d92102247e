//! Fluid queues fed by periodic sources with independent uniform phases.

mod answer;
mod basis;
mod by_bits;
pub mod ceiling;
mod direct;
mod estimate;
mod grid;
mod knots;
mod load_selection;
pub mod mgf;
mod mixture;
pub mod network;
pub mod occupancy;
mod parts;
mod replay;
pub mod scales;
mod segments;
mod shifted_twist;
mod system;
pub mod tables;
#[cfg(test)]
pub mod tests;
mod tilt;
mod walk;

pub use answer::Answer;
pub use estimate::{Method, bound, estimate, guess, is_quick_to_confirm};
use system::System;
pub use system::{Alignment, MAX_SOURCES, Metric, Question};
