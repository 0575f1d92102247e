//! Fluid queues fed by periodic sources with independent uniform phases.

mod answer;
mod assumptions;
mod basis;
pub mod bounds;
mod estimate;
mod margin;
mod model;
pub mod network;
pub mod papers;
mod samplers;
pub mod tables;
#[cfg(test)]
pub mod tests;
pub mod twists;

pub use answer::{Answer, Method};
pub use assumptions::too_short;
pub use estimate::{bound, estimate, guess, has_many_titles, is_quick_to_confirm};
use model::system::System;
pub use model::system::{Alignment, MAX_SOURCES, Metric, Question};
