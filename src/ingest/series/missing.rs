//! Steps with no value.

use crate::error::Result;
use crate::ingest::counted;
use crate::ingest::options::{Missing, Values};
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::{fault, too_large};

/// With more than this share missing, a trace would be mostly invention.
const MOST_MISSING: f64 = 0.8;
/// Each series of a sum takes a pass over all slots. This many take a few seconds.
const MOST_SUMMED: usize = 400_000_000;

/// Leaves out the rows before the first value and after the last: a query often asks for more than there is.
/// A counter loses all its empty rows, as its next reading tells what passed in them.
pub fn trim(rows: &mut Rows, reader: &mut Reader) -> Result<()> {
    let is_known = |value: &f64| !value.is_nan();
    let first = rows.values.iter().position(is_known).ok_or_else(|| fault("no step has a value"))?;
    let last = rows.values.iter().rposition(is_known).unwrap_or(first);
    if reader.options.missing.is_some() {
        return Ok(());
    }
    let outside = rows.values.len() - (last + 1 - first);
    if outside > 0 {
        reader.warn(format!("left out at the ends: {} with no value", counted(outside, "row")));
    }
    let keeps_gaps = reader.read_as.values != Some(Values::Counter) || rows.times.is_empty();
    rows.retain(|index, value| (first..=last).contains(&index) && (keeps_gaps || is_known(&value)));
    Ok(())
}

/// The bits in each slot, over the series that have a value there.
pub struct Sum {
    known: Vec<f64>,
    /// A sum that lacks a series is missing, not smaller.
    is_missing: Vec<bool>,
}

impl Sum {
    pub fn new(slots: usize, series: usize) -> Result<Self> {
        if slots.saturating_mul(series) > MOST_SUMMED {
            return Err(too_large(format!("the series of a sum have at most {MOST_SUMMED} steps in all")));
        }
        Ok(Self { known: vec![0.0; slots], is_missing: vec![false; slots] })
    }

    pub fn add(&mut self, amounts: &[f64]) {
        for ((known, is_missing), amount) in self.known.iter_mut().zip(&mut self.is_missing).zip(amounts) {
            *is_missing |= amount.is_nan();
            *known += amount.max(0.0);
        }
    }

    pub fn mended(mut self, reader: &mut Reader) -> Result<Vec<f64>> {
        let (missing, all) = (self.is_missing.iter().filter(|&&missing| missing).count(), self.known.len());
        if missing == all && (all == 0 || reader.options.missing != Some(Missing::Zero)) {
            return Err(fault("no step has a value in every series that was read"));
        }
        let Some(first) = self.is_missing.iter().position(|&missing| missing) else { return Ok(self.known) };
        let problem = format!("{missing} of {all} steps have no value, from step {}", first + 1);
        let usual = if missing as f64 > MOST_MISSING * all as f64 { Missing::Refuse } else { Missing::Fill };
        let remedy = match reader.options.missing.unwrap_or(usual) {
            Missing::Refuse => {
                return Err(fault(format!("{problem}: set missing to fill, skip or zero")).at("missing"));
            }
            Missing::Skip => {
                let mut flags = self.is_missing.iter();
                self.known.retain(|_| flags.next() == Some(&false));
                "they were left out"
            }
            Missing::Zero => "they were read as no traffic",
            Missing::Fill => {
                self.fill();
                "each gap was filled with the larger value beside it (set missing to change that)"
            }
        };
        reader.warn(format!("{problem}: {remedy}"));
        Ok(self.known)
    }

    fn fill(&mut self) {
        let mut start = 0usize;
        for run in self.is_missing.chunk_by(|a, b| a == b) {
            let end = start + run.len();
            if run[0] {
                let sides = [start.checked_sub(1), Some(end)]
                    .map(|side| side.and_then(|at| self.known.get(at).copied()));
                let larger = sides.into_iter().flatten().fold(0.0, f64::max);
                self.known[start..end].iter_mut().for_each(|known| *known = known.max(larger));
            }
            start = end;
        }
    }
}
