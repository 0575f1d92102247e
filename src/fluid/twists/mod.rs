//! Exponential changes of measure. To twist by theta is to favour each phase by exp(theta × its traffic in a window).

mod cells;
mod integral;
pub mod laws;
pub mod mgf;
mod offsets;
mod stretches;
pub mod tilt;
