//! The ways to draw phases and score them.

pub mod by_bits;
pub mod direct;
pub mod envelopes;
mod segments;
pub mod windows;
