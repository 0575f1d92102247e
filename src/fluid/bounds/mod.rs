//! Proved bounds that need no samples.

pub mod ceiling;
