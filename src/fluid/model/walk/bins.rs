//! A walk in continuous time that sorts next to nothing.
//!
//! Each change of rate is added to its bin of time, in any order. That gives X exactly at the bins' edges. Within
//! a bin of width w, a change d bends X away from its chord by at most w |d| / 4, and a frame that begins and ends
//! there by at most its size. Only the bins in which that could reach the buffer are swept in order.

use super::Walk;
use super::changes::Listener;
use crate::fluid::model::system::System;
use crate::simd::vectorised;
use crate::watch::{Halt, Watch};

/// So few changes, in all or for each source, are sorted sooner than binned.
const SWEPT_CHANGES: f64 = 24.0;
const SWEPT_EACH: f64 = 0.5;
/// A pass takes this many changes of each source, which is worth finding each source's place in its trace.
const CHANGES_EACH: f64 = 48.0;
/// Bins hold at least this many changes, and stay few enough for the first-level cache.
const CHANGES_PER_BIN: f64 = 6.0;
const MOST_BINS: usize = 768;
/// Rounding could fake a tie on a full link, so X is doubted by this share of the traffic too.
const ROUNDING: f64 = 1e-11;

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

impl Walk {
    /// Whether X passes the buffer at some time in `from..to`.
    pub(super) fn overflows_freely(
        &mut self,
        system: &System,
        mut from: f64,
        to: f64,
        watch: &Watch,
    ) -> Result<bool, Halt> {
        let (sources, change_rate) = (self.picks.len() as f64, system.change_rate());
        while from < to {
            let until = to.min(from + CHANGES_EACH * sources / change_rate).max(from.next_up());
            let changes = (until - from) * change_rate;
            let overflows = match changes < SWEPT_CHANGES.max(SWEPT_EACH * sources) {
                true => self.sweep(system, from, until, watch)?,
                false => self.scan(
                    system,
                    [from, until],
                    ((changes / CHANGES_PER_BIN) as usize).min(MOST_BINS),
                    watch,
                )?,
            };
            if overflows {
                return Ok(true);
            }
            from = until;
        }
        Ok(false)
    }

    /// The same by `count` bins.
    fn scan(
        &mut self,
        system: &System,
        [from, to]: [f64; 2],
        count: usize,
        watch: &Watch,
    ) -> Result<bool, Halt> {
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
        // Runs of bins in which X may pass the buffer.
        let mut doubted: Vec<std::ops::Range<usize>> = Vec::new();
        let is_certain = bins.iter().enumerate().any(|(bin, &[change, moment, size, frames])| {
            let start = excess;
            excess += width * (net + change * (bin + 1) as f64 - moment) + frames;
            net += change;
            if start.max(excess) + 0.25 * width * size + frames + rounding > system.buffer {
                let first = doubted.pop_if(|last| last.end == bin).map_or(bin, |last| last.start);
                doubted.push(first..bin + 1);
            }
            excess > system.buffer + rounding
        });
        self.bins = bins;
        for run in doubted.into_iter().filter(|_| !is_certain) {
            if self.sweep(
                system,
                from + run.start as f64 * width,
                to.min(from + run.end as f64 * width),
                watch,
            )? {
                return Ok(true);
            }
        }
        Ok(is_certain)
    }

    /// The same by following X through every change of rate, in order.
    fn sweep(&mut self, system: &System, mut from: f64, to: f64, watch: &Watch) -> Result<bool, Halt> {
        while from < to {
            self.pieces.clear();
            let [mut excess, reached] = self.extend(system, from, to, watch)?;
            for piece in &self.pieces {
                excess += piece.gain();
                if excess > system.buffer {
                    return Ok(true);
                }
            }
            from = reached;
        }
        Ok(false)
    }
}
