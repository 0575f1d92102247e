//! The exact traffic of given phases, walked backwards from the present.
//!
//! Write X(t) for the traffic of the last t ticks less the capacity times t. The unbounded queue is
//! the largest X(t).

mod bins;

use bins::{Bin, Exit};

use crate::fluid::System;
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
    bins: Vec<Bin>,
    phases: Vec<Phase>,
    work: usize,
}

impl Walk {
    /// Draws each pick's phase from `phase(class)`.
    pub fn draw(&mut self, system: &System, mut phase: impl FnMut(usize) -> Phase) {
        self.picks.clear();
        for (index, class) in system.classes.iter().enumerate() {
            let (count, copies) = system.picks(class);
            self.picks.extend((0..count).map(|_| Pick {
                phase: phase(index),
                class: index as u32,
                copies: copies as f32,
            }));
        }
    }

    pub fn draw_uniform(&mut self, system: &System, random: &mut Random) {
        self.draw_at_a_bit(system, None, random);
    }

    /// Uniform phases, but one stream of `part` is at a random bit of its trace.
    pub fn draw_at_a_bit(&mut self, system: &System, part: Option<usize>, random: &mut Random) {
        let mut phases = std::mem::take(&mut self.phases);
        phases.clear();
        for (index, class) in system.classes.iter().enumerate() {
            let first = (part == Some(index)).then(|| class.shape.phase_of_any_bit(system.slotted, random));
            let start = phases.len();
            phases.resize(start + system.picks(class).0, 0);
            system.draw_class(class, first, &mut phases[start..], random);
        }
        let mut drawn = phases.iter().copied();
        self.draw(system, |_| drawn.next().unwrap_or(0));
        self.phases = phases;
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
            return Ok(self.exit(system, [from, to], f64::NEG_INFINITY, watch)?.is_some());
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

    /// X at `time`, in continuous time.
    fn excess(&self, system: &System, time: f64) -> f64 {
        let traffic = |(shape, pick): (&Shape, &Pick)| {
            let start = slots_of(pick.phase);
            f64::from(pick.copies) * (shape.before(start + time / shape.slot) - shape.before(start))
        };
        if time == 0.0 {
            0.0
        } else {
            self.sources(system).map(traffic).sum::<f64>() - system.capacity * time
        }
    }

    /// Follows X through every change of rate, in order, to its first exit.
    fn sweep(
        &mut self,
        system: &System,
        [from, to]: [f64; 2],
        floor: f64,
        watch: &Watch,
    ) -> Result<Option<Exit>, Halt> {
        let mut excess = self.excess(system, from);
        let left = self.visit(system, from, to, watch, |piece| {
            excess += piece.span * piece.net;
            excess > system.buffer || excess <= floor
        })?;
        Ok(left.then_some(if excess <= floor { Exit::Below } else { Exit::Above }))
    }

    /// The rate at which the bounded queue loses traffic now, as a share of the mean traffic, given
    /// that X does not pass the buffer after `horizon`, or on an overloaded link that it does not fall.
    ///
    /// The loss in a slot is the largest, over t, of the smaller of X(t) - buffer and the least X up to t.
    /// In continuous time the queue is full if X passes the buffer before it falls to 0, and it then loses all
    /// that arrives above the capacity.
    pub fn loss(&mut self, system: &System, horizon: f64, watch: &Watch) -> Result<f64, Halt> {
        if !system.slotted {
            let net = self.rates(system).map(|(_, rate)| rate).sum::<f64>() - system.capacity;
            let exit =
                if net > 0.0 { self.exit(system, [0.0, horizon], 0.0, watch)? } else { Some(Exit::Below) };
            let is_full = exit.map_or(system.spare() < 0.0, |exit| exit == Exit::Above);
            return Ok(if is_full { net / system.offered } else { 0.0 });
        }
        let mut excess = 0.0;
        let mut least = f64::INFINITY;
        let mut lost = 0.0_f64;
        self.visit(system, 0.0, horizon, watch, |piece| {
            excess += piece.span * piece.net;
            least = least.min(excess);
            lost = lost.max(least.min(excess - system.buffer));
            least <= lost
        })?;
        // On an overloaded link, X passes any buffer in the end.
        Ok(if system.spare() < 0.0 { lost.max(least) } else { lost } / system.offered)
    }

    /// Each pick's class and present rate.
    fn rates<'a>(&'a self, system: &'a System) -> impl Iterator<Item = (usize, f64)> {
        self.sources(system).map(|(shape, pick)| {
            let level = shape.levels_from(slots_of(pick.phase)).next().map_or(0.0, |level| level.rate);
            (pick.class as usize, f64::from(pick.copies) * level * system.pace(shape))
        })
    }

    /// The present rate of each part.
    pub fn rates_by_part(&self, system: &System, rates: &mut Vec<f64>) {
        rates.clear();
        rates.resize(system.classes.len(), 0.0);
        rates.resize(system.parts(), system.steady());
        self.rates(system).for_each(|(class, rate)| rates[class] += rate);
    }

    /// Adds a loss to the scores of [`System::outputs`].
    pub fn apportion(&self, system: &System, loss: f64, scores: &mut [f64]) {
        scores[0] += loss;
        // A draw with no loss may never have been walked, so that its picks are those of another.
        if !system.apportions || loss == 0.0 {
            return;
        }
        let mut rates = Vec::new();
        self.rates_by_part(system, &mut rates);
        let total: f64 = rates.iter().sum();
        for (part, (score, rate)) in scores[1..].iter_mut().zip(rates).enumerate() {
            *score += loss * (rate / total / system.part(part).most_share).min(1.0);
        }
    }

    /// Adds one draw to the tallies of [`System::outputs`].
    pub fn score(&self, system: &System, score: f64, tallies: &mut [Tally]) {
        if !system.apportions {
            return tallies[0].add(score);
        }
        let mut scores = vec![0.0; tallies.len()];
        self.apportion(system, score, &mut scores);
        tallies.iter_mut().zip(scores).for_each(|(tally, score)| tally.add(score));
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
            let note = |time, change| changes.push((time, change));
            rate += self::changes(shape, pick, [from, to], note);
        }
        changes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        changes.push((to, 0.0));
        let mut now = from;
        for &(time, change) in &changes {
            let time = time.min(to);
            if time > now {
                self.pieces.push(Piece { span: time - now, net: rate - system.capacity });
                now = time;
            }
            rate += change;
        }
        self.changes = changes;
    }
}

/// Gives `note` the time and the size of each change of one source's rate within `from..to`, in seconds and bit/s.
/// Returns its rate at `from`.
#[inline(always)]
fn changes(shape: &Shape, pick: &Pick, [from, to]: [f64; 2], mut note: impl FnMut(f64, f64)) -> f64 {
    let origin = slots_of(pick.phase);
    let (start, end) = (origin + from / shape.slot, origin + to / shape.slot);
    let pace = f64::from(pick.copies) / shape.slot;
    let (first, last) = (start as usize, end as usize);
    if let Some(sums) = shape.cumulative.get(first..last + 2).filter(|_| shape.is_paced()) {
        let mut time = (first as f64 - origin) * shape.slot;
        for sums in sums.windows(3) {
            time += shape.slot;
            note(time, ((sums[2] - sums[1]) - (sums[1] - sums[0])) * pace);
        }
        return (sums[1] - sums[0]) * pace;
    }
    let mut levels = shape.levels_from(start);
    let initial = levels.next().map_or(0.0, |level| level.rate);
    let mut before = initial;
    for level in levels.take_while(|level| level.start < end) {
        note((level.start - origin) * shape.slot, (level.rate - before) * pace);
        before = level.rate;
    }
    initial * pace
}
