//! Proved bounds that need no samples. All are Chernoff's inequality, P(A > x) <= E exp(theta (A - x)), for the
//! traffic A in windows of many lengths.
//!
//! - `ceiling` takes the MGF from a few moments, and joins the lengths by a chaining argument. It suits thousands of
//!   gentle streams.
//! - `cover` takes the real MGF, from `histograms`, and adds up short spans of lengths. It suits bursts and few sources.

pub mod ceiling;
pub mod cover;
mod histograms;
mod lengths;
mod likeliest;
pub mod own_loss;
mod spreads;

use histograms::{Histograms, PREPARED_LENGTHS};
pub use likeliest::{Likeliest, log_loss_share};
use rayon::prelude::*;

use super::tables::{Key, Table, Tables};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// Builds what the bounds need of `shape` in any question. Returns the keys of those tables in the cache.
pub fn prepare(shape: &Shape, tables: &Tables, watch: &Watch) -> Result<Vec<Key>, Halt> {
    let alignments = if shape.is_paced() { &[false, true][..] } else { &[false] };
    let mut keys = vec![(shape.sizes_id, Table::Histograms), (shape.sizes_id, Table::KeyFrames)];
    alignments.par_iter().try_for_each(|&slotted| ceiling::prepare(shape, slotted, tables, watch))?;
    keys.extend(alignments.iter().map(|&slotted| (shape.id, Table::Profile { slotted })));
    let histograms = Histograms::cached(shape, tables);
    for frames in (1..PREPARED_LENGTHS.min(shape.slots)).step_by(2) {
        watch.check()?;
        histograms.whole_frames(shape, frames as f64 - 0.5);
    }
    super::model::cut::key_frames(shape, tables);
    Ok(keys)
}
