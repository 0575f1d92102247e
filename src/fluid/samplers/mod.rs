//! The ways to draw phases and score them.

pub mod envelopes;
pub mod mesh;
