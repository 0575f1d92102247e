//! Traces as they were measured, and sources as the queue models see them.

mod class;
pub mod examples;
mod margin;
mod sending;
mod shape;
mod trace;

pub use class::{Class, Margin, Origin, Sent};
pub use sending::{LineRate, Sending, StartSpread};
pub use shape::{Level, OVERHANG, PHASE_BITS, Phase, Shape, extremes, phase_of, slots_of};
pub use trace::{Kind, Known, MAX_RECORDS, MAX_SLOTS, Packets, Trace, check_size};
