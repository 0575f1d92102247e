//! Exponential changes of measure: moment generating functions, and phases drawn under them.

pub mod group;
pub mod mgf;
pub mod tilt;
