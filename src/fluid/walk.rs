//! The exact traffic of given phases, walked backwards from the present.
//!
//! Write X(t) for the traffic of the last t ticks less the capacity times t. The unbounded queue is
//! the largest X(t).

use super::System;
use crate::simd::{larger, vectorised};
use crate::stats::{Random, Tally};
use crate::traffic::{OVERHANG, PHASE_BITS, Phase, Shape, slots_of};
use crate::watch::{Halt, Watch};

/// The additions between two looks at the clock.
const WORK_BETWEEN_CHECKS: usize = 1 << 16;

/// `copies` sources of one class, at one phase.
#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub phase: Phase,
    pub class: u32,
    pub copies: f32,
}

/// A stretch of constant total rate. `net` is that rate less the capacity.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub span: f64,
    pub net: f64,
}

/// One draw's phases, with the room to walk them.
#[derive(Default)]
pub struct Walk {
    pub picks: Vec<Pick>,
    pub pieces: Vec<Piece>,
    changes: Vec<(f64, f64)>,
    work: usize,
}

impl Walk {
    /// Draws each source's phase from `phase(class)`.
    pub fn draw(&mut self, system: &System, mut phase: impl FnMut(usize) -> Phase) {
        self.picks.clear();
        for (index, class) in system.classes.iter().enumerate() {
            self.picks.extend((0..class.count).map(|_| Pick {
                phase: phase(index),
                class: index as u32,
                copies: 1.0,
            }));
        }
    }

    pub fn draw_uniform(&mut self, system: &System, random: &mut Random) {
        self.draw(system, |class| system.classes[class].shape.any_phase(system.slotted, random));
    }

    #[inline(always)]
    fn sources<'a>(&'a self, system: &'a System) -> impl Iterator<Item = (&'a Shape, &'a Pick)> {
        self.picks.iter().map(|pick| (&*system.classes[pick.class as usize].shape, pick))
    }

    #[inline(always)]
    fn spend(&mut self, work: usize, watch: &Watch) -> Result<(), Halt> {
        self.work += work;
        if self.work < WORK_BETWEEN_CHECKS {
            return Ok(());
        }
        self.work = 0;
        watch.check()
    }

    /// The traffic of the last `from`, `from + 1`, ... slots: exact for integer traces.
    #[inline(always)]
    fn slot_sums<const N: usize>(&self, system: &System, from: usize) -> [f64; N] {
        let mut sums = [0.0; N];
        for (shape, pick) in self.sources(system) {
            let start = (pick.phase >> PHASE_BITS) as usize;
            let (periods, slot) = shape.wrap(start + from);
            let (base, copies) = (periods * shape.total() - shape.cumulative[start], f64::from(pick.copies));
            for (sum, cumulative) in sums.iter_mut().zip(&shape.cumulative[slot..slot + N]) {
                *sum += copies * (cumulative + base);
            }
        }
        sums
    }

    /// Whether X passes the buffer at some time in `from..=to`. It may look a little past `to`.
    #[inline(always)]
    pub fn overflows(&mut self, system: &System, from: f64, to: f64, watch: &Watch) -> Result<bool, Halt> {
        if !system.slotted {
            return self.overflows_freely(system, from, to, watch);
        }
        for first in (from.ceil() as usize..=to as usize).step_by(8) {
            let sums = self.slot_sums::<8>(system, first);
            let excess = |step: usize| sums[step] - system.capacity * (first + step) as f64;
            if (0..8).map(excess).fold(f64::MIN, larger) > system.buffer {
                return Ok(true);
            }
            self.spend(self.picks.len(), watch)?;
        }
        Ok(false)
    }

    /// Sorting every change of rate is slow. Where all sources have one slot length, X is first
    /// bounded slot by slot in vectors, and only the slots that come close are swept.
    #[inline(always)]
    fn overflows_freely(&mut self, system: &System, from: f64, to: f64, watch: &Watch) -> Result<bool, Halt> {
        let slot = system.classes[0].shape.slot;
        if to - from < slot
            || system.classes.iter().any(|class| class.shape.slot != slot || class.shape.duty.is_some())
        {
            return self.sweep(system, from, to, watch);
        }
        for first in ((from / slot) as usize..=(to / slot) as usize).step_by(7) {
            let (sums, rises) = self.boundary_sums(system, first);
            let time = |step: usize| (first + step) as f64 * slot;
            let excess: [f64; 8] =
                std::array::from_fn(|step| sums[step] - system.capacity * time(step) - system.buffer);
            // Rounding could fake a tie at time 0 or on a full link, so the doubtful are swept too.
            let doubt = 1e-9 * system.peak * time(7);
            if excess.iter().any(|&excess| excess > doubt) {
                return Ok(true);
            }
            for step in (0..7).filter(|&step| excess[step].max(excess[step + 1]) + rises[step] > -doubt) {
                if self.sweep(system, time(step), time(step + 1), watch)? {
                    return Ok(true);
                }
            }
            self.spend(self.picks.len(), watch)?;
        }
        Ok(false)
    }

    /// The traffic of the last `from`, `from + 1`, ... slot lengths, and the most that it can rise
    /// above its chord before the next of them.
    #[inline(always)]
    fn boundary_sums(&self, system: &System, from: usize) -> ([f64; 8], [f64; 8]) {
        let (mut sums, mut rises) = ([0.0; 8], [0.0; 8]);
        for (shape, pick) in self.sources(system) {
            let (start, part) =
                ((pick.phase >> PHASE_BITS) as usize, slots_of(pick.phase & u64::from(u32::MAX)));
            let (periods, slot) = shape.wrap(start + from);
            let (own, c) = (&shape.cumulative[start..start + 2], &shape.cumulative[slot..slot + 10]);
            let base = periods * shape.total() - (own[0] + part * (own[1] - own[0]));
            for step in 0..8 {
                let (frame, next) = (c[step + 1] - c[step], c[step + 2] - c[step + 1]);
                sums[step] += c[step] + part * frame + base;
                rises[step] += part * (1.0 - part) * larger(frame - next, 0.0);
            }
        }
        (sums, rises)
    }

    fn sweep(&mut self, system: &System, from: f64, to: f64, watch: &Watch) -> Result<bool, Halt> {
        let traffic = |(shape, pick): (&Shape, &Pick)| {
            let start = slots_of(pick.phase);
            shape.before(start + from / shape.slot) - shape.before(start)
        };
        let mut excess = self.sources(system).map(traffic).sum::<f64>() - system.capacity * from;
        self.visit(system, from, to, watch, |piece| {
            excess += piece.span * piece.net;
            excess > system.buffer
        })
    }

    /// The rate at which the bounded queue loses traffic now, as a share of the mean traffic, given
    /// that X does not pass the buffer after `horizon`.
    ///
    /// The loss in a slot is the largest, over t, of the smaller of X(t) - buffer and the least X up to t.
    pub fn loss(&mut self, system: &System, horizon: f64, watch: &Watch) -> Result<f64, Halt> {
        let (mut excess, mut least, mut lost, mut present) = (0.0, f64::INFINITY, 0.0_f64, None);
        self.visit(system, 0.0, horizon, watch, |piece| {
            excess += piece.span * piece.net;
            least = least.min(excess);
            lost = lost.max(least.min(excess - system.buffer));
            present.get_or_insert(piece.net);
            least <= lost || (lost > 0.0 && !system.slotted)
        })?;
        // In continuous time a full queue loses all that arrives above the capacity.
        Ok(if system.slotted || lost == 0.0 { lost } else { present.unwrap_or(0.0) } / system.offered)
    }

    /// Adds a loss to the tallies of [`System::outputs`]. Each class bears its share of the present rate.
    pub fn score(&self, system: &System, score: f64, tallies: &mut [Tally]) {
        tallies[0].add(score);
        if !system.apportions {
            return;
        }
        let mut rates = vec![0.0; system.classes.len()];
        // A draw with no loss was never walked, so its picks are those of another.
        if score > 0.0 {
            for (shape, pick) in self.sources(system) {
                let level = shape.levels_from(slots_of(pick.phase)).next().map_or(0.0, |level| level.rate);
                rates[pick.class as usize] += f64::from(pick.copies) * level * system.pace(shape);
            }
        }
        rates.push(system.offered - system.mean);
        let total = rates.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        tallies[1..].iter_mut().zip(rates).for_each(|(tally, rate)| tally.add(score * (rate / total)));
    }

    /// Shows the pieces of `from..to` to `done`, in order, until it returns true.
    fn visit(
        &mut self,
        system: &System,
        mut from: f64,
        to: f64,
        watch: &Watch,
        mut done: impl FnMut(&Piece) -> bool,
    ) -> Result<bool, Halt> {
        while from < to {
            self.pieces.clear();
            from = self.extend(system, from, to, watch)?;
            if self.pieces.iter().any(&mut done) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Appends the pieces of `from..to`.
    pub fn record(&mut self, system: &System, mut from: f64, to: f64, watch: &Watch) -> Result<(), Halt> {
        while from < to {
            from = self.extend(system, from, to, watch)?;
        }
        Ok(())
    }

    /// Appends the first few pieces of `from..to`, and returns the time that they reach.
    fn extend(&mut self, system: &System, from: f64, to: f64, watch: &Watch) -> Result<f64, Halt> {
        self.spend(8 * self.picks.len(), watch)?;
        if !system.slotted {
            let changes = (4 * self.picks.len()) as f64 + 16.0;
            let end = to.min(from + changes / system.change_rate()).max(from.next_up());
            self.extend_freely(system, from, end);
            return Ok(end);
        }
        let sums = vectorised(
            #[inline(always)]
            || self.slot_sums::<OVERHANG>(system, from as usize),
        );
        let count = ((to - from).ceil() as usize).min(OVERHANG - 1);
        let piece = |pair: &[f64]| Piece { span: 1.0, net: pair[1] - pair[0] - system.capacity };
        self.pieces.extend(sums.windows(2).take(count).map(piece));
        Ok(from + count as f64)
    }

    fn extend_freely(&mut self, system: &System, from: f64, to: f64) {
        let mut changes = std::mem::take(&mut self.changes);
        changes.clear();
        let mut rate = 0.0;
        for (shape, pick) in self.sources(system) {
            let (origin, pace) = (slots_of(pick.phase), 1.0 / shape.slot);
            let mut before = None;
            for level in shape.levels_from(origin + from * pace) {
                match before {
                    None => rate += level.rate * pace,
                    Some(before) => {
                        changes.push(((level.start - origin) * shape.slot, (level.rate - before) * pace))
                    }
                }
                before = Some(level.rate);
                if (level.end - origin) * shape.slot >= to {
                    break;
                }
            }
        }
        changes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        changes.push((to, 0.0));
        let mut now = from;
        for &(time, change) in &changes {
            if time > now {
                self.pieces.push(Piece { span: time - now, net: rate - system.capacity });
                now = time;
            }
            rate += change;
        }
        self.changes = changes;
    }
}
