//! Series of rates, amounts or a counter's readings, to frames of one step each.

mod choice;
pub mod counter;
mod missing;
mod order;
mod steps;

pub use choice::{SUM, choose, matches};
pub use order::undo_clock_changes;
use steps::Steps;

use super::options::Values;
use super::reader::{Reader, Rows, bits};
use super::{fault, too_large};
use crate::error::Result;
use crate::traffic::Trace;

/// Several times the interfaces of a large router.
pub const MOST_SERIES: usize = 10_000;

pub fn check_count(series: usize) -> Result<()> {
    if series > MOST_SERIES {
        return Err(too_large(format!("a file has at most {MOST_SERIES} series")));
    }
    Ok(())
}

#[derive(Default)]
pub struct Series {
    pub label: String,
    /// In file order. Values are in bits or bit/s, and NaN where the file gives none.
    pub rows: Rows,
}

/// What the values of some series mean.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub values: Values,
    /// The bits in one count of a counter, which tell where it wraps.
    pub bits_per_count: f64,
    /// The seconds that the first row covers, where the file tells.
    pub first_step: Option<f64>,
}

impl Meaning {
    pub fn of(values: Values, bits_per_count: f64) -> Self {
        Self { values, bits_per_count, first_step: None }
    }
}

/// The sum of the `chosen` series. Each counter is differenced on its own, so a reset spoils only its step.
pub fn read(mut chosen: Vec<Series>, meaning: Meaning, reader: &mut Reader) -> Result<Trace> {
    reader.read_as.values = Some(meaning.values);
    for series in &mut chosen {
        series.rows.require_some()?;
        order::put_in_order(&mut series.rows, reader)?;
        missing::trim(&mut series.rows, reader)?;
    }
    let steps = Steps::of(&chosen, meaning, reader)?;
    let mut sum = missing::Sum::new(steps.count, chosen.len())?;
    for mut series in chosen {
        if meaning.values == Values::Counter {
            counter::difference(&mut series.rows, meaning.bits_per_count, reader);
        }
        sum.add(&steps.amounts(&series.rows, meaning.values));
    }
    let sizes = sum.mended(reader)?.into_iter().map(|size| bits(size, 1.0).map_err(fault));
    Ok(Trace::Frames { sizes: sizes.collect::<Result<_>>()?, slot: steps.slot })
}
