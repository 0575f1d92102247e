//! The exact traffic of given phases, walked backwards from the present.
//!
//! Write X(t) for the traffic of the last t ticks less the capacity times t. The unbounded queue is
//! the largest X(t).

pub mod changes;
mod port;

pub use changes::Pick;
use changes::{Event, Sorter, changes};

use super::timing::Origins;
use crate::fluid::model::system::System;
use crate::simd::{larger, vectorised};
use crate::stats::Random;
use crate::traffic::{OVERHANG, PHASE_BITS, Phase, Shape};
use crate::watch::{Halt, Watch};

/// The additions between two looks at the clock.
const WORK_BETWEEN_CHECKS: usize = 1 << 16;

/// A stretch of constant total rate, where `net` is that rate less the capacity. With no `span` it is a jump of
/// `net` bits, by frames that come at once.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub span: f64,
    pub net: f64,
}

impl Piece {
    #[inline(always)]
    pub fn is_jump(&self) -> bool {
        self.span == 0.0
    }

    /// What it adds to X.
    #[inline(always)]
    pub fn gain(&self) -> f64 {
        if self.is_jump() { self.net } else { self.span * self.net }
    }
}

/// One draw's phases, with the room to walk them.
#[derive(Default)]
pub struct Walk {
    pub picks: Vec<Pick>,
    pub pieces: Vec<Piece>,
    events: Vec<Event>,
    sorter: Sorter,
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
        self.draw_among(system, &mut Origins::default(), random);
    }

    /// Uniform phases, on channels and clocks that other draws may share.
    pub fn draw_among(&mut self, system: &System, origins: &mut Origins, random: &mut Random) {
        let mut phases = std::mem::take(&mut self.phases);
        phases.clear();
        for class in &system.classes {
            let start = phases.len();
            phases.resize(start + system.picks(class).0, 0);
            system.draw_class(class, origins, &mut phases[start..], random);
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

    /// Whether X passes the buffer at the end of some slot in `from..=to`. It may look a little past `to`.
    #[inline(always)]
    pub fn overflows(&mut self, system: &System, from: f64, to: f64, watch: &Watch) -> Result<bool, Halt> {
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
        let mut events = std::mem::take(&mut self.events);
        events.clear();
        let mut rate: f64 =
            self.sources(system).map(|(shape, pick)| changes(shape, pick, [from, to], &mut events)).sum();
        self.sorter.sort(&mut events, [from, to]);
        events.push(Event { time: to, ..Event::default() });
        let mut now = from;
        for &Event { time, change, jump, .. } in &events {
            let time = time.min(to);
            if time > now {
                self.pieces.push(Piece { span: time - now, net: rate - system.capacity });
                now = time;
            }
            rate += change;
            if jump > 0.0 {
                let together = self.pieces.pop_if(|last| last.is_jump()).map_or(0.0, |last| last.net);
                self.pieces.push(Piece { span: 0.0, net: together + jump });
            }
        }
        self.events = events;
    }
}
