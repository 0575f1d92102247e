//! Traces as they were measured, and sources as the queue models see them.

mod class;
pub mod examples;
mod key_frames;
mod margin;
mod sending;
mod shape;
mod trace;
mod wire;

pub use class::{Class, Margin, OnWire, Origin, Sent};
pub use key_frames::{KeyFrames, first_key_frame};
pub use margin::SHORTEST_SAMPLE;
pub use sending::{Channel, KeyClock, LineRate, Overhead, Sending, StartSpread};
pub use shape::{INSTANT, Level, OVERHANG, PHASE_BITS, Phase, Shape, extremes, phase_of, slots_of};
pub use trace::{Kind, Known, MAX_RECORDS, MAX_SLOTS, Packets, Trace, check_size};
pub use wire::{AudioTrack, Holds, Transport, Wire};
