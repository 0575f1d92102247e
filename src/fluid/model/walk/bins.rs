//! A walk in continuous time that sorts nothing.
//!
//! Each change of rate is added to its bin of time, in any order. That gives X exactly at the bins' edges. Within
//! a bin of width w, a change d bends X away from its chord by at most w |d| / 4, and a frame that begins and ends
//! there by at most its size. Only the bins in which that could reach a barrier are swept in order.

use super::Walk;
use super::changes::Listener;
use crate::fluid::System;
use crate::simd::vectorised;
use crate::watch::{Halt, Watch};

/// So few changes, in all or for each source, are sorted sooner than binned.
const SWEPT_CHANGES: f64 = 24.0;
const SWEPT_EACH: f64 = 0.5;
/// A pass takes this many changes of each source: few at first, as most walks end early, and then enough to be
/// worth finding each source's place in its trace.
const CHANGES_EACH: [f64; 2] = [4.0, 48.0];
/// Bins hold at least this many changes, and stay few enough for the first-level cache.
const CHANGES_PER_BIN: f64 = 6.0;
const MOST_BINS: usize = 768;
/// Rounding could fake a tie on a full link, so X is doubted by this share of the traffic too.
const ROUNDING: f64 = 1e-11;

/// Where X first leaves the band between a floor and a top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Above,
    Below,
}

/// Over a bin's changes of rate d, at places x counted in bins: the sums of d, d x and |d|. Last come the bits of
/// the frames that lie wholly within it.
pub type Bin = [f64; 4];

struct Binning<'a> {
    bins: &'a mut [Bin],
    from: f64,
    per_tick: f64,
}

impl Binning<'_> {
    #[inline(always)]
    fn place(&self, time: f64) -> (f64, usize) {
        let place = (time - self.from) * self.per_tick;
        (place, (place as i32 as usize).min(self.bins.len() - 1))
    }
}

impl Listener for Binning<'_> {
    #[inline(always)]
    fn change(&mut self, time: f64, change: f64) {
        let (place, index) = self.place(time);
        let bin = &mut self.bins[index];
        *bin = [bin[0] + change, bin[1] + change * place, bin[2] + change.abs(), bin[3] + 0.0];
    }

    #[inline(always)]
    fn frame(&mut self, [start, end]: [f64; 2], bits: f64) {
        let index = self.place(end).1;
        if self.place(start).1 == index {
            self.bins[index][3] += bits;
        } else {
            self.change(start, bits / (end - start));
            self.change(end, -bits / (end - start));
        }
    }
}

/// X at the two edges of a bin, and how far it can be from between those within it.
#[derive(Clone, Copy)]
pub struct Outline {
    pub ends: [f64; 2],
    pub doubt: f64,
}

impl Walk {
    /// The first exit in `from..to`: above the top of the `band`, or at or below its floor.
    pub(super) fn exit(
        &mut self,
        system: &System,
        times: [f64; 2],
        band: [f64; 2],
        watch: &Watch,
    ) -> Result<Option<Exit>, Halt> {
        // With no floor to end it, a walk is likely to be long.
        for (times, bins) in self.passes(system, times, band[0].is_infinite()) {
            let exit = if bins == 0 {
                self.sweep(system, times, band, watch)?
            } else {
                self.scan(system, times, bins, band, watch)?
            };
            if exit.is_some() {
                return Ok(exit);
            }
        }
        Ok(None)
    }

    /// Shows X in `from..to` to `done`, in order, until it returns true. Returns whether it did.
    pub(super) fn outline(
        &mut self,
        system: &System,
        times: [f64; 2],
        watch: &Watch,
        mut done: impl FnMut(Outline) -> bool,
    ) -> Result<bool, Halt> {
        let mut is_done = false;
        for (times, bins) in self.passes(system, times, false) {
            if bins == 0 {
                self.visit(system, times[0], times[1], watch, |excess| {
                    is_done = done(Outline { ends: [excess; 2], doubt: 0.0 });
                    is_done
                })?;
            } else {
                self.fill(system, times, bins, watch)?;
                is_done = self.outlines.iter().any(|&outline| done(outline));
            }
            if is_done {
                break;
            }
        }
        Ok(is_done)
    }

    /// The times of each pass, and its bins. One with none is swept.
    fn passes(
        &self,
        system: &System,
        [mut from, to]: [f64; 2],
        is_long: bool,
    ) -> impl Iterator<Item = ([f64; 2], usize)> + use<> {
        let (sources, change_rate) = (self.picks.len() as f64, system.change_rate());
        let swept = if system.slotted { f64::INFINITY } else { SWEPT_CHANGES.max(SWEPT_EACH * sources) };
        // X starts on the floor, so its first steps are swept.
        let mut count =
            if from == 0.0 || system.slotted { swept } else { CHANGES_EACH[usize::from(is_long)] * sources };
        std::iter::from_fn(move || {
            let start = Some(from).filter(|&from| from < to)?;
            from = to.min(start + count / change_rate).max(start.next_up());
            count = (2.0 * count).clamp(CHANGES_EACH[0] * sources, CHANGES_EACH[1] * sources);
            let changes = (from - start) * change_rate;
            Some((
                [start, from],
                if changes < swept + 1.0 { 0 } else { ((changes / CHANGES_PER_BIN) as usize).min(MOST_BINS) },
            ))
        })
    }

    /// Leaves the outline of each of `count` bins in `outlines`.
    fn fill(
        &mut self,
        system: &System,
        [from, to]: [f64; 2],
        count: usize,
        watch: &Watch,
    ) -> Result<(), Halt> {
        self.spend(((to - from) * system.change_rate()) as usize, watch)?;
        let (width, mut bins) = ((to - from) / count as f64, std::mem::take(&mut self.bins));
        bins.clear();
        bins.resize(count, [0.0; 4]);
        let mut binning = Binning { bins: &mut bins, from, per_tick: 1.0 / width };
        let [mut excess, rate] = vectorised(
            #[inline(always)]
            || self.listen(system, [from, to], &mut binning),
        );
        let (mut net, rounding) = (rate - system.capacity, ROUNDING * system.capacity.max(system.mean) * to);
        let outline = |(bin, &[change, moment, size, frames]): (usize, &Bin)| {
            let start = excess;
            excess += width * (net + change * (bin + 1) as f64 - moment) + frames;
            net += change;
            Outline { ends: [start, excess], doubt: 0.25 * width * size + frames + rounding }
        };
        self.outlines.clear();
        self.outlines.extend(bins.iter().enumerate().map(outline));
        self.bins = bins;
        Ok(())
    }

    fn scan(
        &mut self,
        system: &System,
        [from, to]: [f64; 2],
        count: usize,
        band @ [floor, top]: [f64; 2],
        watch: &Watch,
    ) -> Result<Option<Exit>, Halt> {
        self.fill(system, [from, to], count, watch)?;
        let rounding = ROUNDING * system.capacity.max(system.mean) * to;
        let edge = |bin: usize| from + bin as f64 * (to - from) / count as f64;
        // The first of a run of doubtful bins.
        let mut doubted = None;
        for bin in 0..count {
            let Outline { ends: [start, end], doubt } = self.outlines[bin];
            let certain = match (start.min(end) - doubt > floor, start.max(end) + doubt <= top) {
                (true, true) => None,
                (true, false) if end > top + rounding => Some(Exit::Above),
                (false, true) if end < floor - rounding => Some(Exit::Below),
                _ => {
                    doubted.get_or_insert(bin);
                    continue;
                }
            };
            // With no floor, it does not matter which exit came first.
            let earlier = match doubted.take().filter(|_| certain.is_none() || floor.is_finite()) {
                Some(first) => self.sweep(system, [edge(first), edge(bin)], band, watch)?,
                None => None,
            };
            if let Some(exit) = earlier.or(certain) {
                return Ok(Some(exit));
            }
        }
        doubted.map_or(Ok(None), |first| self.sweep(system, [edge(first), to], band, watch))
    }
}
