//! One source's periodic traffic, arranged for looking back from the present.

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

/// A line more than this many times the mean rate is taken as this one: a frame then takes a millionth of a slot.
const FASTEST_LINE: f64 = 1e6;

/// Of the sizes in a slot.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frames {
    pub largest: f64,
    /// The means of their squares and cubes.
    pub square: f64,
    pub cube: f64,
}

/// Positions run backwards in time, so a window that ends now starts at the phase and runs upward.
/// An ON-OFF source is one slot, which sends all its bits in the first `duty` of it. A source with a `line` sends at
/// that rate from the start of each slot, which is the slot's last positions.
#[derive(Debug)]
pub struct Shape {
    pub id: u128,
    /// In seconds.
    pub slot: f64,
    pub duty: Option<f64>,
    /// In bits per slot.
    pub line: Option<f64>,
    pub frames: Frames,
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
        let moment = |power: i32| sizes.iter().map(|size| size.powi(power)).sum::<f64>() / sizes.len() as f64;
        let frames = Frames { largest: peak, square: moment(2), cube: moment(3) };
        let id = Fingerprint::default().numbers(&[slot]).numbers(sizes).finish();
        cumulative.reserve_exact(OVERHANG);
        (1..=OVERHANG).for_each(|index| cumulative.push(cumulative[index] + total));
        Self {
            id,
            slot,
            duty: None,
            line: None,
            frames,
            slots: sizes.len(),
            cumulative,
            mean,
            peak,
            trough,
            variance,
            burst: high - low,
        }
    }

    /// Frames that leave at `line_rate` bit/s, which is above their mean rate. One that does not fit its slot delays
    /// the next, so each slot sends what is waiting, up to the line.
    pub fn bursts(sizes: &[f64], slot: f64, line_rate: f64) -> Self {
        let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
        let (line, mut waiting) = ((line_rate * slot).min(FASTEST_LINE * mean), 0.0);
        let mut send = |size: &f64| {
            let sent = line.min(waiting + size);
            waiting = waiting + size - sent;
            sent
        };
        // The first period leaves what waits at the start of every later one.
        sizes.iter().for_each(|size| _ = send(size));
        let paced = Self::frames(&sizes.iter().map(send).collect::<Vec<_>>(), slot);
        if paced.trough >= line {
            return paced;
        }
        let mut shape = Self {
            id: Fingerprint::default().id(paced.id).numbers(&[line]).finish(),
            line: Some(line),
            peak: line,
            trough: 0.0,
            variance: paced.mean * (line - paced.mean),
            ..paced
        };
        let (low, high) =
            extremes(shape.levels().map(|level| shape.before(level.start) - shape.mean * level.start));
        shape.burst = high - low;
        shape
    }

    /// Sends at `peak_rate` bit/s for `on` seconds of every `period`.
    pub fn on_off(peak_rate: f64, on: f64, period: f64) -> Self {
        let duty = on / period;
        let mean = peak_rate * on;
        let peak = peak_rate * period;
        Self {
            id: Fingerprint::default().text("on_off").numbers(&[peak_rate, on, period]).finish(),
            slot: period,
            duty: Some(duty),
            line: None,
            frames: Frames::default(),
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
        self.duty.is_none() && self.line.is_none()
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

    /// The peak rate as operators reserve it: the largest frame over its slot, however fast the sender's port is.
    pub fn reserved_peak_rate(&self) -> f64 {
        self.line.map_or(self.peak, |_| self.frames.largest) / self.slot
    }

    /// The shortest stretch of constant rate, in slots. On a line, it is the time that a usual frame takes.
    pub fn shortest_level(&self) -> f64 {
        match (self.duty, self.line) {
            (Some(duty), _) => duty.min(1.0 - duty),
            (_, line) => line.map_or(1.0, |line| self.mean / line),
        }
    }

    pub fn changes_per_slot(&self) -> usize {
        if self.is_paced() { 1 } else { 2 }
    }

    /// The bits of a slot's `size` that lie in its first `part`.
    #[inline(always)]
    fn within(&self, size: f64, part: f64) -> f64 {
        match (self.duty, self.line) {
            (None, None) => part * size,
            (Some(duty), _) => smaller(part / duty, 1.0) * size,
            (_, Some(line)) => larger(size - line * (1.0 - part), 0.0),
        }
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
        let size = self.cumulative[slot + 1] - self.cumulative[slot];
        let busy = phase_of(self.line.map(|line| size / line).or(self.duty).unwrap_or(1.0));
        let within = if whole { 0 } else { random.below(busy) };
        ((slot as u64) << PHASE_BITS) + if self.line.is_some() { phase_of(1.0) - 1 - within } else { within }
    }

    /// Splits a count of slots into whole periods and the slot within the last.
    #[inline(always)]
    pub fn wrap(&self, slot: usize) -> (f64, usize) {
        if slot < self.slots { (0.0, slot) } else { ((slot / self.slots) as f64, slot % self.slots) }
    }

    /// The bits between position 0 and `position`.
    #[inline(always)]
    pub fn before(&self, position: f64) -> f64 {
        let whole = position as usize;
        let (periods, slot) = self.wrap(whole);
        let (before, after) = (self.cumulative[slot], self.cumulative[slot + 1]);
        periods * self.total() + before + self.within(after - before, position - whole as f64)
    }

    /// The bits before a phase of the first period, which is on a slot boundary if `WHOLE`.
    #[inline(always)]
    pub fn before_phase<const WHOLE: bool>(&self, phase: Phase) -> f64 {
        let slot = (phase >> PHASE_BITS) as usize;
        if WHOLE {
            return self.cumulative[slot];
        }
        let (part, ends) = (slots_of(phase & u64::from(u32::MAX)), &self.cumulative[slot..slot + 2]);
        ends[0] + self.within(ends[1] - ends[0], part)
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
        // Where in a slot the rate changes, and the rates before and after.
        let halves = |slot: usize| {
            let size = self.cumulative[slot + 1] - self.cumulative[slot];
            match (self.duty, self.line) {
                (None, None) => (1.0, [size; 2]),
                (Some(duty), _) => (duty, [self.peak, 0.0]),
                (_, Some(line)) => (larger(1.0 - size / line, 0.0), [0.0, line]),
            }
        };
        let mut is_second = position - start >= halves(slot).0;
        std::iter::repeat_with(move || {
            let (change, rates) = halves(slot);
            let level = match is_second {
                false => Level { start, end: start + change, rate: rates[0] },
                true => Level { start: start + change, end: start + 1.0, rate: rates[1] },
            };
            is_second = !is_second && !self.is_paced();
            if !is_second {
                start += 1.0;
                slot = if slot + 1 == self.slots { 0 } else { slot + 1 };
            }
            level
        })
    }

    /// The stretches of one period. On a line, some may have no length.
    pub fn levels(&self) -> impl Iterator<Item = Level> {
        self.levels_from(0.0).take_while(|level| level.start < self.slots as f64)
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
