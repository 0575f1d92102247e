//! One source's periodic traffic, arranged for looking back from the present.

use crate::cache::Weigh;
use crate::simd::{larger, smaller};
use crate::stats::{Fingerprint, Random};

/// A position in a shape's period, in slots, with [`PHASE_BITS`] binary places.
pub type Phase = u64;
pub const PHASE_BITS: u32 = 32;
pub const OVERHANG: usize = 32;
/// Frames that come at once within this many steps of a phase come together. It is well above their rounding.
pub const INSTANT: Phase = 64;

#[inline(always)]
pub fn slots_of(phase: Phase) -> f64 {
    phase as i64 as f64 / (1u64 << PHASE_BITS) as f64
}

#[inline(always)]
pub fn phase_of(slots: f64) -> Phase {
    (slots * (1u64 << PHASE_BITS) as f64 + 0.5) as i64 as Phase
}

/// On a line this many times the mean rate, a frame would take only a few steps of a phase. A faster line is taken
/// to send at once, which can only raise the risk.
const FASTEST_LINE: f64 = 1e8;
/// It stands for an infinite slope, where 0 times that must be 0.
const SHEER: f64 = 1e200;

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
/// that rate from the start of each slot, which is the slot's last positions. An infinite line sends at once.
#[derive(Debug)]
pub struct Shape {
    pub id: u128,
    /// Equal for shapes whose slots hold the same bits, however those are sent.
    pub sizes_id: u128,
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

/// How a slot's bits lie within it: they rise in a straight line that reaches them all at `end`.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    /// The slope, in bits per slot, is `per_size` times the slot's bits plus `slope`.
    per_size: f64,
    slope: f64,
    pub end: f64,
}

impl Ramp {
    #[inline(always)]
    pub fn slope(self, size: f64) -> f64 {
        self.per_size * size + self.slope
    }

    /// The bits of a slot's `size` that lie before `place`, which may be outside the slot.
    #[inline(always)]
    pub fn before(self, size: f64, place: f64) -> f64 {
        smaller(larger(size + self.slope(size) * (place - self.end), 0.0), size)
    }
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
            sizes_id: id,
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
        let line = if line_rate * slot > FASTEST_LINE * mean { f64::INFINITY } else { line_rate * slot };
        let mut waiting = 0.0;
        let mut send = |size: &f64| {
            let sent = line.min(waiting + size);
            waiting = waiting + size - sent;
            sent
        };
        // The first period leaves what waits at the start of every later one.
        sizes.iter().for_each(|size| _ = send(size));
        Self::frames(&sizes.iter().map(send).collect::<Vec<_>>(), slot).on_a_line(line)
    }

    /// `line` is in bits per slot, and no slot holds more.
    fn on_a_line(self, line: f64) -> Self {
        if self.trough >= line || self.peak == 0.0 {
            return self;
        }
        // The centred sum is highest where a slot ends, and lowest where a frame begins to be sent.
        let centred = |(slot, sums): (usize, &[f64])| {
            let sending = (sums[1] - sums[0]) / line;
            [sums[0] - self.mean * (slot as f64 + 1.0 - sending), sums[1] - self.mean * (slot as f64 + 1.0)]
        };
        let (low, high) = extremes(self.cumulative[..=self.slots].windows(2).enumerate().flat_map(centred));
        Self {
            id: Fingerprint::default().id(self.id).numbers(&[line]).finish(),
            line: Some(line),
            peak: line,
            trough: 0.0,
            variance: self.mean * (line - self.mean),
            burst: high - low,
            ..self
        }
    }

    /// The same line, with other sizes and another slot. No size is above the largest of its own.
    pub fn with_sizes(&self, sizes: &[f64], slot: f64) -> Self {
        let paced = Self::frames(sizes, slot);
        if let Some(line) = self.line { paced.on_a_line(line) } else { paced }
    }

    /// The bits of each slot, in the order of sending.
    pub fn sizes(&self) -> Vec<f64> {
        self.cumulative[..=self.slots].windows(2).rev().map(|sums| sums[1] - sums[0]).collect()
    }

    /// Sends at `peak_rate` bit/s for `on` seconds of every `period`.
    pub fn on_off(peak_rate: f64, on: f64, period: f64) -> Self {
        let duty = on / period;
        let mean = peak_rate * on;
        let peak = peak_rate * period;
        let id = Fingerprint::default().text("on_off").numbers(&[peak_rate, on, period]).finish();
        Self {
            id,
            sizes_id: id,
            slot: period,
            duty: Some(duty),
            line: None,
            frames: Frames::default(),
            slots: 1,
            cumulative: (0..=1 + OVERHANG).map(|slots| slots as f64 * mean).collect(),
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

    #[inline(always)]
    pub fn is_at_once(&self) -> bool {
        self.line == Some(f64::INFINITY)
    }

    /// In seconds.
    pub fn duration(&self) -> f64 {
        self.slot * self.slots as f64
    }

    /// The phase at which it repeats.
    #[inline(always)]
    pub fn period(&self) -> Phase {
        (self.slots as u64) << PHASE_BITS
    }

    /// The last phase of a period, or with `whole` phases the last slot's.
    #[inline(always)]
    pub fn last_phase(&self, whole: bool) -> Phase {
        self.period() - if whole { 1 << PHASE_BITS } else { 1 }
    }

    /// The longest that one slot's bits take to be sent, in slots.
    pub fn longest_ramp(&self) -> f64 {
        self.line.map(|line| self.frames.largest / line).or(self.duty).unwrap_or(1.0)
    }

    #[inline(always)]
    pub fn ramp(&self) -> Ramp {
        match (self.duty, self.line) {
            (None, None) => Ramp { per_size: 1.0, slope: 0.0, end: 1.0 },
            (Some(duty), _) => Ramp { per_size: 0.0, slope: self.peak, end: duty },
            (_, Some(line)) => Ramp { per_size: 0.0, slope: line.min(SHEER), end: 1.0 },
        }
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

    /// The shortest stretch of constant rate, in slots. On a line, it is the time that a usual frame takes, or 0.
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
        let phase = random.below(self.period());
        if whole { phase >> PHASE_BITS << PHASE_BITS } else { phase }
    }

    /// Splits a count of slots into whole periods and the slot within the last.
    #[inline(always)]
    pub fn wrap(&self, slot: usize) -> (f64, usize) {
        if slot < self.slots { (0.0, slot) } else { ((slot / self.slots) as f64, slot % self.slots) }
    }

    /// The bits between position 0 and `position`.
    #[inline(always)]
    pub fn before(&self, position: f64) -> f64 {
        let whole = position as i64;
        let (periods, slot) = self.wrap(whole as usize);
        let (before, after) = (self.cumulative[slot], self.cumulative[slot + 1]);
        periods * self.total() + before + self.within(after - before, position - whole as f64)
    }

    /// The bits in a window of `whole` slots and a `part` of one, from `place` within `slot`. It is under a period.
    #[inline(always)]
    pub fn in_window(&self, slot: usize, place: f64, whole: usize, part: f64) -> f64 {
        let (ramp, far) = (self.ramp(), slot + whole);
        let (wrapped, far) = if far < self.slots { (0.0, far) } else { (self.total(), far - self.slots) };
        let (near, ends) = (&self.cumulative[slot..slot + 2], &self.cumulative[far..far + 3]);
        let last =
            ramp.before(ends[1] - ends[0], place + part) + ramp.before(ends[2] - ends[1], place + part - 1.0);
        (ends[0] + wrapped - near[0]) + (last - ramp.before(near[1] - near[0], place))
    }

    /// The stretches of constant rate from the one that holds `position` on, for ever. Frames that come at once are
    /// stretches of no length.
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
        let step = |(queue, longest): (f64, f64), sums: &[f64]| {
            let size = sums[1] - sums[0];
            let sending = self.line.map(|line| size / line).or(self.duty).unwrap_or(1.0);
            let queue = (queue + size - service * sending).max(0.0);
            ((queue - service * (1.0 - sending)).max(0.0), longest.max(queue))
        };
        let slots = self.cumulative[..=self.slots].windows(2).rev();
        slots.clone().chain(slots).fold((0.0, 0.0), step).1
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
