//! One source's traffic in a window that ends now, as a function of its phase.
//!
//! That function is straight between knots, which are the phases at which an end of the window meets a change of rate.

use crate::simd::{larger, smaller};
use crate::traffic::{PHASE_BITS, Phase, Shape, phase_of, slots_of};

/// Knots are found for this many slots at a time, which stay in the first-level cache.
pub const CHUNK: usize = 128;
/// The most knots in one slot, with both of its ends.
pub const MOST_KNOTS: usize = 7;

/// The length is in ticks for a system, and in slots for a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Window {
    /// The bits of that time.
    Sum(f64),
    /// The bits that the highest rate within that time would send in it. It is under a slot, and no frame comes at once.
    Peak(f64),
}

impl Window {
    #[inline(always)]
    pub fn length(self) -> f64 {
        let (Self::Sum(length) | Self::Peak(length)) = self;
        length
    }

    /// The same window in other units.
    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Sum(length) => Self::Sum(length * factor),
            Self::Peak(length) => Self::Peak(length * factor),
        }
    }

    /// For a key in the cache.
    pub fn bits(self) -> u64 {
        self.times(if matches!(self, Self::Peak(_)) { -1.0 } else { 1.0 }).length().to_bits()
    }

    /// The bits of the whole periods that it holds, and the rest of it.
    #[inline(always)]
    pub fn without_periods(self, shape: &Shape) -> (f64, Self) {
        let Self::Sum(length) = self else { return (0.0, self) };
        let periods = (length / shape.slots as f64).floor();
        (periods * shape.total(), Self::Sum((length - periods * shape.slots as f64).max(0.0)))
    }

    /// Its value at a phase of the first period. It is shorter than a period.
    #[inline(always)]
    pub fn at(self, shape: &Shape, phase: Phase) -> f64 {
        match self {
            Self::Sum(length) => shape.window::<false>(phase, phase_of(length)),
            Self::Peak(length) => {
                let sums = &shape.cumulative[(phase >> PHASE_BITS) as usize..][..3];
                let (places, values) = peak_knots(shape, [sums[1] - sums[0], sums[2] - sums[1]], length);
                let place = slots_of(phase & u64::from(u32::MAX));
                values[2 * (usize::from(place >= places[1]) + usize::from(place >= places[3]))]
            }
        }
    }

    /// At least its value at every position from `first` to `last`.
    #[inline(always)]
    pub fn most(self, shape: &Shape, [first, last]: [f64; 2]) -> f64 {
        match self {
            Self::Sum(length) => shape.before(last + length) - shape.before(first),
            Self::Peak(length) => {
                let touched = shape.levels_from(first).take_while(|level| level.start <= last + length);
                let rates = touched.take(2 * shape.slots + 2).filter(|level| level.end > level.start);
                length * rates.map(|level| level.rate).fold(0.0, larger)
            }
        }
    }
}

/// The knots of consecutive slots, by knot and slot.
pub struct Chunk {
    pub slots: usize,
    pub knots: usize,
    /// Within the slot, rising from 0 to 1.
    pub places: [[f64; CHUNK]; MOST_KNOTS],
    pub values: [[f64; CHUNK]; MOST_KNOTS],
}

impl Default for Chunk {
    fn default() -> Self {
        Self { slots: 0, knots: 0, places: [[0.0; CHUNK]; MOST_KNOTS], values: [[0.0; CHUNK]; MOST_KNOTS] }
    }
}

impl Chunk {
    /// Takes as many of the slots `first..end` as it can. The window is at most a period. With `whole` phases, each slot
    /// has one knot that stands for all of it.
    #[inline(always)]
    pub fn fill(&mut self, shape: &Shape, window: Window, whole: bool, [first, end]: [usize; 2]) {
        let (lag, part, ramp) = (window.length() as usize, window.length().fract(), shape.ramp());
        let (periods, far) = shape.wrap(first + lag);
        self.slots = CHUNK.min(end - first).min(shape.slots - far);
        let near = &shape.cumulative[first..=first + self.slots];
        let (far, wrapped) = (&shape.cumulative[far..far + self.slots + 2], periods * shape.total());
        // For one slot: its own bits, those from its start to the far end's slot, and those of that slot and the next.
        let sizes = |at: usize| {
            [
                near[at + 1] - near[at],
                far[at] + wrapped - near[at],
                far[at + 1] - far[at],
                far[at + 2] - far[at + 1],
            ]
        };
        let turn = 1.0 - part;
        match window {
            _ if whole => self.set(
                #[inline(always)]
                |at| ([0.0], [sizes(at)[1]]),
            ),
            Window::Peak(length) => self.set(
                #[inline(always)]
                |at| peak_knots(shape, [sizes(at)[2], sizes(at)[3]], length),
            ),
            _ if shape.is_paced() => self.set(
                #[inline(always)]
                |at| {
                    let [own, between, last, next] = sizes(at);
                    let values = [
                        between + part * last,
                        between + last - turn * own,
                        between + last - own + part * next,
                    ];
                    ([0.0, turn, 1.0], values)
                },
            ),
            _ if shape.is_at_once() => self.set(
                #[inline(always)]
                |at| {
                    let [_, short, last, _] = sizes(at);
                    let long = if part > 0.0 { short + last } else { short };
                    ([0.0, turn, turn, 1.0], [short, short, long, long])
                },
            ),
            _ => self.set(
                #[inline(always)]
                |at| {
                    let [own, between, last, next] = sizes(at);
                    // A ramp has one end inside its slot, and the other on the slot's boundary.
                    let bend = |size: f64| if ramp.end < 1.0 { ramp.end } else { ramp.start(size) };
                    let near_bend = bend(own);
                    let inside = |[low, high]: [f64; 2], far_bend: f64| {
                        let (a, b) =
                            (smaller(larger(near_bend, low), high), smaller(larger(far_bend, low), high));
                        [smaller(a, b), larger(a, b)]
                    };
                    let ([a, b], [c, d]) =
                        (inside([0.0, turn], bend(last) - part), inside([turn, 1.0], bend(next) + turn));
                    let value = |x: f64| {
                        between + ramp.before(last, x + part) + ramp.before(next, x - turn)
                            - ramp.before(own, x)
                    };
                    (
                        [0.0, a, b, turn, c, d, 1.0],
                        [value(0.0), value(a), value(b), value(turn), value(c), value(d), value(1.0)],
                    )
                },
            ),
        }
    }

    #[inline(always)]
    fn set<const KNOTS: usize>(&mut self, knots_of: impl Fn(usize) -> ([f64; KNOTS], [f64; KNOTS])) {
        self.knots = KNOTS;
        for slot in 0..self.slots.min(CHUNK) {
            let (places, values) = knots_of(slot);
            for knot in 0..KNOTS {
                self.places[knot][slot] = places[knot];
                self.values[knot][slot] = values[knot];
            }
        }
    }

    /// The straight pieces of one slot: the ends of each, and the values there.
    pub fn pieces(&self, slot: usize) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        (1..self.knots.max(2)).map(move |knot| match self.knots {
            1 => ([0.0, 1.0], [self.values[0][slot]; 2]),
            _ => (
                [knot - 1, knot].map(|knot| self.places[knot][slot]),
                [knot - 1, knot].map(|knot| self.values[knot][slot]),
            ),
        })
    }
}

/// The three steps of a [`Window::Peak`] over a slot, from the bits of that slot and the next.
#[inline(always)]
fn peak_knots(shape: &Shape, [own, next]: [f64; 2], length: f64) -> ([f64; 6], [f64; 6]) {
    let (ramp, on) = (shape.ramp(), shape.peak * length);
    let (first, second, [a, b, c]) = match (shape.duty, shape.line) {
        (None, None) => (0.0, 1.0 - length, [own * length, own * length, larger(own, next) * length]),
        (Some(duty), _) => (duty, larger(1.0 - length, duty), [on, 0.0, on]),
        _ => {
            let begins = if own > 0.0 {
                ramp.start(own)
            } else if next > 0.0 {
                1.0 + ramp.start(next)
            } else {
                2.0
            };
            let place = smaller(larger(begins - length, 0.0), 1.0);
            (0.0, place, [0.0, 0.0, if place < 1.0 { on } else { 0.0 }])
        }
    };
    ([0.0, first, first, second, second, 1.0], [a, a, b, b, c, c])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn lines_between_the_knots_are_the_window() {
        let mut random = Streams::new(3).random();
        let sizes: Vec<f64> = (0..150).map(|_| random.below(10).pow(2) as f64).collect();
        let lines = [60.0, 900.0, f64::INFINITY].map(|line| Shape::bursts(&sizes, 1.0, line));
        for shape in lines.into_iter().chain([Shape::frames(&sizes, 0.04), Shape::on_off(9.0, 0.2, 1.0)]) {
            let sums =
                [0.01, 1.0, 2.3, 149.5, 400.25].map(|length| Window::Sum(length).without_periods(&shape).1);
            for window in sums.into_iter().chain((!shape.is_at_once()).then_some(Window::Peak(0.07))) {
                let (mut chunk, mut first) = (Chunk::default(), 0);
                while first < shape.slots {
                    chunk.fill(&shape, window, false, [first, shape.slots]);
                    for slot in 0..chunk.slots {
                        for (ends, values) in chunk.pieces(slot).filter(|(ends, _)| ends[1] - ends[0] > 1e-6)
                        {
                            let middle = (first + slot) as f64 + 0.5 * (ends[0] + ends[1]);
                            let (line, truth) =
                                (0.5 * (values[0] + values[1]), window.most(&shape, [middle; 2]));
                            assert!((line - truth).abs() < 1e-7, "{window:?} at {middle}: {line} {truth}");
                            assert!((window.at(&shape, phase_of(middle)) - truth).abs() < 1e-5);
                        }
                    }
                    first += chunk.slots;
                }
            }
        }
    }
}
