//! The published methods, as their papers give them.

pub mod load_selection;
pub mod occupancy;
pub mod scales;
pub mod shifted_twist;
mod spread;
