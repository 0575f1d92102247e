//! Fluid queues fed by periodic sources with independent uniform phases.

mod answer;
mod assumptions;
mod basis;
mod by_bits;
pub mod ceiling;
mod direct;
mod estimate;
mod grid;
mod group;
mod knots;
mod load_selection;
mod margin;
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
mod timing;
mod walk;

pub use answer::{Answer, Method};
pub use assumptions::too_short;
pub use estimate::{bound, estimate, guess, has_many_titles, is_quick_to_confirm};
use system::System;
pub use system::{Alignment, MAX_SOURCES, Metric, Question};
