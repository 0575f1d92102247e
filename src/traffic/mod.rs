//! Traces as they were measured, and sources as the queue models see them.

pub mod examples;
mod shape;
mod trace;

pub use shape::{Class, Level, OVERHANG, PHASE_BITS, Phase, Shape, extremes, phase_of, slots_of};
pub use trace::{Kind, Known, MAX_RECORDS, MAX_SLOTS, Packets, Trace, check_size};
