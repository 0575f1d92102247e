//! The queue and its sources, and the exact traffic of given phases.

pub mod knots;
mod parts;
pub mod replay;
pub mod system;
pub mod timing;
pub mod walk;
