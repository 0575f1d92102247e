//! A walk in continuous time that sorts nothing.
//!
//! Each change of rate is added to its bin of time, in any order. That gives X exactly at the bins' edges. Within
//! a bin of width w, a change d bends X away from its chord by at most w |d| / 4. Only the bins in which that
//! could reach a barrier are swept in order.

use super::{Walk, changes};
use crate::fluid::System;
use crate::simd::vectorised;
use crate::watch::{Halt, Watch};

/// So few changes are sorted sooner than binned.
const SWEPT_CHANGES: f64 = 24.0;
/// A pass takes this many changes of each source: few at first, as most walks end early, and then enough to be
/// worth finding each source's place in its trace.
const CHANGES_EACH: [f64; 2] = [4.0, 48.0];
/// Bins hold at least this many changes, and stay few enough for the first-level cache.
const CHANGES_PER_BIN: f64 = 6.0;
const MOST_BINS: usize = 768;
/// Rounding could fake a tie on a full link, so X is doubted by this share of the traffic too.
const ROUNDING: f64 = 1e-11;

/// Where X first leaves the band between a floor and the buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Above,
    Below,
}

/// Over a bin's changes of rate d, at places x counted in bins: the sums of d, d x and |d|, in one vector.
pub type Bin = [f64; 4];

impl Walk {
    /// The first exit in `from..to`: above the buffer, or at or below `floor`.
    pub(super) fn exit(
        &mut self,
        system: &System,
        [mut from, to]: [f64; 2],
        floor: f64,
        watch: &Watch,
    ) -> Result<Option<Exit>, Halt> {
        let (sources, change_rate) = (self.picks.len() as f64, system.change_rate());
        // X starts on the floor, so its first steps are swept.
        let mut count = if from == 0.0 { SWEPT_CHANGES } else { CHANGES_EACH[1] * sources };
        while from < to {
            let end = to.min(from + count / change_rate).max(from.next_up());
            let changes = (end - from) * change_rate;
            let exit = if changes < SWEPT_CHANGES + 1.0 {
                self.sweep(system, [from, end], floor, watch)?
            } else {
                self.spend(changes as usize, watch)?;
                let bins = ((changes / CHANGES_PER_BIN) as usize).min(MOST_BINS);
                self.scan(system, [from, end], bins, floor, watch)?
            };
            if exit.is_some() {
                return Ok(exit);
            }
            count = (2.0 * count).clamp(CHANGES_EACH[0] * sources, CHANGES_EACH[1] * sources);
            from = end;
        }
        Ok(None)
    }

    fn scan(
        &mut self,
        system: &System,
        [from, to]: [f64; 2],
        count: usize,
        floor: f64,
        watch: &Watch,
    ) -> Result<Option<Exit>, Halt> {
        let width = (to - from) / count as f64;
        let mut bins = std::mem::take(&mut self.bins);
        bins.clear();
        bins.resize(count, [0.0; 4]);
        let mut net = vectorised(
            #[inline(always)]
            || self.fill(system, [from, to], &mut bins),
        ) - system.capacity;
        let mut excess = self.excess(system, from);
        let rounding = ROUNDING * system.capacity.max(system.mean) * to;
        let edge = |bin: usize| if bin == count { to } else { from + bin as f64 * width };
        // The first of a run of doubtful bins.
        let (mut doubted, mut exit) = (None, None);
        for (bin, &[change, moment, size, _]) in bins.iter().enumerate() {
            let next = excess + width * (net + change * (bin + 1) as f64 - moment);
            let doubt = 0.25 * width * size + rounding;
            let under_buffer = excess.max(next) + doubt <= system.buffer;
            let over_floor = excess.min(next) - doubt > floor;
            let certain = match (over_floor, under_buffer) {
                (true, true) => Some(None),
                (true, false) if next > system.buffer + rounding => Some(Some(Exit::Above)),
                (false, true) if next < floor - rounding => Some(Some(Exit::Below)),
                _ => None,
            };
            excess = next;
            net += change;
            let Some(outcome) = certain else {
                doubted.get_or_insert(bin);
                continue;
            };
            // With no floor, it does not matter which exit came first.
            if let Some(first) = doubted.take().filter(|_| outcome.is_none() || floor.is_finite()) {
                exit = self.sweep(system, [edge(first), edge(bin)], floor, watch)?;
            }
            exit = exit.or(outcome);
            if exit.is_some() {
                break;
            }
        }
        self.bins = bins;
        doubted.map_or(Ok(exit), |first| self.sweep(system, [edge(first), to], floor, watch))
    }

    /// Returns the total rate at `from`.
    #[inline(always)]
    fn fill(&self, system: &System, [from, to]: [f64; 2], bins: &mut [Bin]) -> f64 {
        let (per_tick, last) = (bins.len() as f64 / (to - from), bins.len() - 1);
        let mut rate = 0.0;
        for (shape, pick) in self.sources(system) {
            rate += changes(
                shape,
                pick,
                [from, to],
                #[inline(always)]
                |time, change| {
                    let place = (time - from) * per_tick;
                    let bin = &mut bins[(place as i32 as usize).min(last)];
                    *bin = [bin[0] + change, bin[1] + change * place, bin[2] + change.abs(), 0.0];
                },
            );
        }
        rate
    }
}
