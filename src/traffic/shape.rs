//! One source's periodic traffic, arranged for looking back from the present.

use std::sync::Arc;

use crate::cache::Weigh;
use crate::simd::{larger, smaller};
use crate::stats::{Fingerprint, Random};

/// A position in a shape's period, in slots, with [`PHASE_BITS`] binary places.
pub type Phase = u64;
pub const PHASE_BITS: u32 = 32;
pub const OVERHANG: usize = 32;

#[inline(always)]
pub fn slots_of(phase: Phase) -> f64 {
    phase as i64 as f64 / (1u64 << PHASE_BITS) as f64
}

#[inline(always)]
pub fn phase_of(slots: f64) -> Phase {
    (slots * (1u64 << PHASE_BITS) as f64 + 0.5) as i64 as Phase
}

/// `count` independent sources of one shape.
#[derive(Clone, Debug)]
pub struct Class {
    pub shape: Arc<Shape>,
    pub count: usize,
}

/// Positions run backwards in time, so a window that ends now starts at the phase and runs upward.
/// An ON-OFF source is one slot, which sends all its bits in the first `duty` of it.
#[derive(Debug)]
pub struct Shape {
    pub id: u128,
    /// In seconds.
    pub slot: f64,
    pub duty: Option<f64>,
    pub slots: usize,
    /// The bits before each slot boundary: exact for integer traces. It runs on for [`OVERHANG`]
    /// slots past the period, so that vector loops need not wrap.
    pub cumulative: Vec<f64>,
    /// In bits per slot.
    pub mean: f64,
    pub peak: f64,
    pub trough: f64,
    /// Of the rate.
    pub variance: f64,
    /// The most that any window holds above the mean: the queue of this source alone at its mean rate.
    pub burst: f64,
}

/// A stretch of constant rate, in slots and bits per slot.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub start: f64,
    pub end: f64,
    pub rate: f64,
}

impl Shape {
    /// `sizes` are in bits, in the order of sending, and there is at least one.
    pub fn frames(sizes: &[f64], slot: f64) -> Self {
        let mut total = 0.0;
        let sums = sizes.iter().rev().map(|size| {
            total += size;
            total
        });
        let mut cumulative: Vec<f64> = std::iter::once(0.0).chain(sums).collect();
        let mean = total / sizes.len() as f64;
        let centred = cumulative.iter().enumerate().map(|(index, sum)| sum - mean * index as f64);
        let (low, high) = extremes(centred);
        let (trough, peak) = extremes(sizes.iter().copied());
        let variance = sizes.iter().map(|size| (size - mean).powi(2)).sum::<f64>() / sizes.len() as f64;
        let id = Fingerprint::default().numbers(&[slot]).numbers(sizes).finish();
        cumulative.reserve_exact(OVERHANG);
        (1..=OVERHANG).for_each(|index| cumulative.push(cumulative[index] + total));
        Self {
            id,
            slot,
            duty: None,
            slots: sizes.len(),
            cumulative,
            mean,
            peak,
            trough,
            variance,
            burst: high - low,
        }
    }

    /// Sends at `peak_rate` bit/s for `on` seconds of every `period`.
    pub fn on_off(peak_rate: f64, on: f64, period: f64) -> Self {
        let (duty, mean, peak) = (on / period, peak_rate * on, peak_rate * period);
        Self {
            id: Fingerprint::default().text("on_off").numbers(&[peak_rate, on, period]).finish(),
            slot: period,
            duty: Some(duty),
            slots: 1,
            cumulative: vec![0.0, mean],
            mean,
            peak: if duty > 0.0 { peak } else { 0.0 },
            trough: if duty < 1.0 { 0.0 } else { peak },
            variance: peak * peak * duty * (1.0 - duty),
            burst: mean * (1.0 - duty),
        }
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.cumulative[self.slots]
    }

    /// Whether each frame is spread evenly over its slot.
    #[inline(always)]
    pub fn is_paced(&self) -> bool {
        self.duty.is_none()
    }

    /// Whether it can be slotted with streams of this slot length.
    pub fn has_slot(&self, slot: f64) -> bool {
        self.is_paced() && (self.slot / slot - 1.0).abs() < 1e-9
    }

    pub fn mean_rate(&self) -> f64 {
        self.mean / self.slot
    }

    pub fn peak_rate(&self) -> f64 {
        self.peak / self.slot
    }

    /// The shortest stretch of constant rate, in slots.
    pub fn shortest_level(&self) -> f64 {
        self.duty.map_or(1.0, |duty| duty.min(1.0 - duty))
    }

    /// A uniform phase, on a slot boundary if `whole`.
    #[inline(always)]
    pub fn any_phase(&self, whole: bool, random: &mut Random) -> Phase {
        let phase = random.below((self.slots as u64) << PHASE_BITS);
        if whole { phase >> PHASE_BITS << PHASE_BITS } else { phase }
    }

    /// The phase of a random bit, which is a phase chosen in proportion to the rate.
    pub fn phase_of_any_bit(&self, whole: bool, random: &mut Random) -> Phase {
        let bit = random.uniform() * self.total();
        let slot = self.cumulative[1..self.slots].partition_point(|&sum| sum <= bit);
        let within = if whole { 0 } else { random.below(phase_of(self.duty.unwrap_or(1.0))) };
        ((slot as u64) << PHASE_BITS) + within
    }

    /// Splits a count of slots into whole periods and the slot within the last.
    #[inline(always)]
    pub fn wrap(&self, slot: usize) -> (f64, usize) {
        if slot < self.slots { (0.0, slot) } else { ((slot / self.slots) as f64, slot % self.slots) }
    }

    /// The bits between position 0 and `position`, with traffic spread evenly within a frame.
    #[inline(always)]
    pub fn before(&self, position: f64) -> f64 {
        let whole = position as usize;
        let (periods, slot) = self.wrap(whole);
        let part = position - whole as f64;
        let sent = self.duty.map_or(part, |duty| (part / duty).min(1.0));
        periods * self.total()
            + self.cumulative[slot]
            + sent * (self.cumulative[slot + 1] - self.cumulative[slot])
    }

    /// The bits before a phase of the first period, which is on a slot boundary if `WHOLE`.
    #[inline(always)]
    pub fn before_phase<const WHOLE: bool>(&self, phase: Phase) -> f64 {
        let slot = (phase >> PHASE_BITS) as usize;
        if WHOLE {
            return self.cumulative[slot];
        }
        let (part, ends) = (slots_of(phase & u64::from(u32::MAX)), &self.cumulative[slot..slot + 2]);
        ends[0] + self.duty.map_or(part, |duty| smaller(part / duty, 1.0)) * (ends[1] - ends[0])
    }

    /// The same for a phase of the first two periods.
    #[inline(always)]
    pub fn before_wrapping<const WHOLE: bool>(&self, phase: Phase) -> f64 {
        match phase.checked_sub((self.slots as u64) << PHASE_BITS) {
            None => self.before_phase::<WHOLE>(phase),
            Some(rest) => self.total() + self.before_phase::<WHOLE>(rest),
        }
    }

    /// The bits in a window of at most one period.
    #[inline(always)]
    pub fn window<const WHOLE: bool>(&self, phase: Phase, length: Phase) -> f64 {
        self.before_wrapping::<WHOLE>(phase + length) - self.before_phase::<WHOLE>(phase)
    }

    /// The stretches of constant rate from the one that holds `position` on, for ever.
    pub fn levels_from(&self, position: f64) -> impl Iterator<Item = Level> {
        let first = position as usize;
        let (mut start, mut slot) = (first as f64, self.wrap(first).1);
        let mut on = self.duty.is_none_or(|duty| position - start < duty);
        std::iter::repeat_with(move || {
            let level = match self.duty {
                None => {
                    Level { start, end: start + 1.0, rate: self.cumulative[slot + 1] - self.cumulative[slot] }
                }
                Some(duty) if on => Level { start, end: start + duty, rate: self.peak },
                Some(duty) => Level { start: start + duty, end: start + 1.0, rate: 0.0 },
            };
            on = self.duty.is_none() || !on;
            if on {
                (start, slot) = (start + 1.0, if slot + 1 == self.slots { 0 } else { slot + 1 });
            }
            level
        })
    }

    /// The stretches of one period.
    pub fn levels(&self) -> impl Iterator<Item = Level> {
        self.levels_from(0.0).take(if self.duty.is_some() { 2 } else { self.slots })
    }

    /// The longest queue of this source alone, served at `service` bits per slot, at least its mean.
    pub fn longest_queue(&self, service: f64) -> f64 {
        let step = |(queue, longest): (f64, f64), level: Level| {
            let queue = (queue + (level.rate - service) * (level.end - level.start)).max(0.0);
            (queue, longest.max(queue))
        };
        self.levels().chain(self.levels()).fold((0.0, 0.0), step).1
    }
}

impl Weigh for Shape {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.cumulative.as_slice())
    }
}

pub fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (smaller(value, low), larger(value, high))
    })
}
