//! Fluid queues fed by periodic sources with uniform phases.
//!
//! `estimate` has the entry points, `solve` the outline of the method, and `choice` the table that picks one.
//!
//! | Folder | Its job |
//! |---|---|
//! | `model` | The queue, how phases belong together, and the exact traffic of given phases |
//! | `bounds` | Chernoff bounds, which need no samples |
//! | `twists` | Exponential changes of measure: MGFs, and phases drawn under them |
//! | `samplers` | The mesh, which takes any question, and envelopes, which are quicker on a few paced streams |
//! | `papers` | The published methods, as their papers give them |
//! | `network` | Several links |

mod answer;
mod assumptions;
pub mod bounds;
mod choice;
mod context;
mod edges;
mod estimate;
mod exact;
mod margin;
mod method;
mod model;
pub mod network;
pub mod papers;
mod samplers;
mod solve;
pub mod tables;
#[cfg(test)]
pub mod tests;
pub mod twists;

pub use answer::Answer;
pub use assumptions::too_short;
pub use estimate::{bound, decide, estimate, guess, tightest_bound};
pub use method::Method;
pub use model::conditions::Conditions;
pub use model::cut::{cut_to_fit, frames_an_interval, on_one_clock};
pub use model::question::{Alignment, Metric, Question};
pub use model::system::MAX_SOURCES;
