//! One source's traffic in a window, as a function of its phase.
//!
//! W(p) is the traffic between the positions p and p + length, less its mean. It is straight between the
//! phases at which either end of the window meets a change of rate.

use crate::fluid::twists::mgf::Spread;
use crate::simd::vectorised;
use crate::traffic::{Shape, extremes};

/// A shape with few changes of rate gets about this many knots, so that sums over them are close to integrals.
const FEWEST_KNOTS: usize = 2048;
/// A histogram takes a stretch in steps of at most this share of the range. That adds 1% to the variance of
/// a bell-shaped W, where the stretch's two ends alone could add a half.
const LONGEST_STEP: f64 = 1.0 / 48.0;

pub struct Knots {
    /// In slots, rising from 0 to the period. Empty for whole phases, where value j is that of slot j.
    pub places: Vec<f64>,
    pub values: Vec<f64>,
}

impl Knots {
    /// `length` is in slots, and whole if the phases are.
    pub fn new(shape: &Shape, length: f64, whole: bool) -> Self {
        let length = length % shape.slots as f64;
        let knots = match (whole, shape.is_paced()) {
            (true, _) => return Self { places: Vec::new(), values: whole_windows(shape, length as usize) },
            (false, true) => Self::paced(shape, length),
            (false, false) => Self::merged(shape, length),
        };
        let parts = FEWEST_KNOTS / knots.values.len();
        if parts > 1 { knots.divided(parts) } else { knots }
    }

    /// A window of m + f slots that starts on a boundary takes f of its last frame, and one that ends on a
    /// boundary takes f of its first.
    fn paced(shape: &Shape, length: f64) -> Self {
        let (part, slots) = (length.fract(), shape.slots);
        let mut short = whole_windows(shape, length as usize);
        let long = whole_windows(shape, length as usize + 1);
        short.push(short[0]);
        let (mut places, mut values) = (vec![slots as f64; 2 * slots + 1], vec![0.0; 2 * slots + 1]);
        let pairs = places.as_chunks_mut().0.iter_mut().zip(values.as_chunks_mut().0);
        for (slot, (places, values)) in pairs.enumerate() {
            let start = slot as i32 as f64;
            *places = [start, start + (1.0 - part)];
            *values = [short[slot], short[slot + 1]].map(|short| short + part * (long[slot] - short));
        }
        values[2 * slots] = values[0];
        Self { places, values }
    }

    fn merged(shape: &Shape, length: f64) -> Self {
        let period = shape.slots as f64;
        let mut places: Vec<f64> = shape.levels().map(|level| level.start).collect();
        let changes = places.len();
        places.extend_from_within(..);
        places[changes..].iter_mut().for_each(|place| *place = (*place - length).rem_euclid(period));
        places.push(period);
        // The stable sort merges the three rising runs in one pass.
        places.sort_by(f64::total_cmp);
        let window = |&place: &f64| shape.before(place + length) - shape.before(place) - shape.mean * length;
        Self { values: places.iter().map(window).collect(), places }
    }

    fn divided(&self, parts: usize) -> Self {
        let divide = |ends: &[f64]| {
            let inner = ends.windows(2).flat_map(|pair| {
                (0..parts).map(move |part| pair[0] + (pair[1] - pair[0]) * part as f64 / parts as f64)
            });
            inner.chain(ends.last().copied()).collect()
        };
        Self { places: divide(&self.places), values: divide(&self.values) }
    }

    /// The knots of this W plus `factor` times another of the same shape.
    pub fn plus(mut self, other: &Self, factor: f64) -> Self {
        if self.are_whole() {
            self.values.iter_mut().zip(&other.values).for_each(|(value, other)| *value += factor * other);
            return self;
        }
        let mut places = [&self.places[..], &other.places].concat();
        places.sort_by(f64::total_cmp);
        places.dedup();
        let values =
            self.along(&places).zip(other.along(&places)).map(|(own, other)| own + factor * other).collect();
        Self { places, values }
    }

    /// W at rising places.
    fn along(&self, places: &[f64]) -> impl Iterator<Item = f64> {
        let mut next = 1;
        places.iter().map(move |&place| {
            while next + 1 < self.places.len() && self.places[next] < place {
                next += 1;
            }
            let width = (self.places[next] - self.places[next - 1]).max(f64::MIN_POSITIVE);
            let share = (place - self.places[next - 1]) / width;
            self.values[next - 1] + share * (self.values[next] - self.values[next - 1])
        })
    }

    pub fn are_whole(&self) -> bool {
        self.places.is_empty()
    }

    /// Each knot's share of the period, by the trapezoid rule. That can only raise the mean of a convex function.
    pub fn weights(&self) -> Vec<f64> {
        let Some(period) = self.places.last() else {
            return vec![1.0 / self.values.len() as f64; self.values.len()];
        };
        let places = &self.places;
        let last = self.places.len() - 1;
        let half = 0.5 / period;
        let inner = places.iter().zip(&places[2..]).map(|(before, after)| half * (after - before));
        [half * places[1]].into_iter().chain(inner).chain([half * (period - places[last - 1])]).collect()
    }

    /// The integral of W, or of its square, over each stretch.
    pub fn integrals(&self, power: i32) -> impl Iterator<Item = f64> {
        let count = self.values.len() - usize::from(!self.are_whole());
        (0..count).map(move |knot| {
            if self.are_whole() {
                return self.values[knot].powi(power);
            }
            let (a, b) = (self.values[knot], self.values[knot + 1]);
            (self.places[knot + 1] - self.places[knot])
                * if power == 1 { 0.5 * (a + b) } else { (a * a + a * b + b * b) / 3.0 }
        })
    }

    /// The distribution of W.
    pub fn spread(&self) -> Spread {
        if self.are_whole() {
            return Spread::of(&self.values);
        }
        let (low, high) = extremes(self.values.iter().copied());
        let per_step = 1.0 / (LONGEST_STEP * (high - low)).max(f64::MIN_POSITIVE);
        let stretch = |(places, values): (&[f64], &[f64])| {
            let (start, rise) = (values[0], values[1] - values[0]);
            let steps = (rise.abs() * per_step) as i32 + 1;
            let (weight, step) = ((places[1] - places[0]) / f64::from(steps), rise / f64::from(steps));
            (0..=steps).map(move |index| {
                let share = if index == 0 || index == steps { 0.5 } else { 1.0 };
                (start + step * f64::from(index), share * weight, 0.0)
            })
        };
        Spread::new((low, high), self.places.windows(2).zip(self.values.windows(2)).flat_map(stretch))
    }
}

/// W at each slot boundary, for a `length` of at most the period.
fn whole_windows(shape: &Shape, length: usize) -> Vec<f64> {
    let (sums, mean) = (&shape.cumulative[..shape.slots], shape.mean * length as f64);
    let (early, late) = sums.split_at(shape.slots - length);
    let mut windows = Vec::with_capacity(shape.slots + 1);
    vectorised(
        #[inline(always)]
        || {
            windows.extend(early.iter().zip(&sums[length..]).map(|(start, end)| end - start - mean));
            windows.extend(late.iter().zip(sums).map(|(start, end)| end + shape.total() - start - mean));
        },
    );
    windows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn lines_between_the_knots_are_the_window() {
        let mut random = Streams::new(3).random();
        let sizes: Vec<f64> = (0..1500).map(|_| random.below(10).pow(2) as f64).collect();
        for shape in [
            Shape::frames(&sizes, 0.04),
            Shape::frames(&sizes[..7], 1.0),
            Shape::on_off(9.0, 0.2, 1.0),
            Shape::bursts(&sizes, 1.0, 60.0),
        ] {
            for length in [0.01, 1.0, 2.3, 1499.5, 4000.25] {
                let Knots { places, values } = Knots::new(&shape, length, false);
                for (places, values) in places.windows(2).zip(values.windows(2)) {
                    let middle = 0.5 * (places[0] + places[1]);
                    let window = shape.before(middle + length) - shape.before(middle) - shape.mean * length;
                    assert!((0.5 * (values[0] + values[1]) - window).abs() < 1e-7, "{length} at {middle}");
                }
            }
        }
    }
}
