//! The variance v(t) of one source's traffic in a window, at every length t at once.

use std::f64::consts::TAU;

use crate::simd::{larger, vectorised};
use crate::traffic::Shape;

/// The transforms' rounding is far below this share of the largest term, which is added to every variance.
const ROUNDING: f64 = 1e-13;

/// Lengths are in slots. With whole phases, it does not matter how a frame is sent.
pub struct Variances<'a> {
    shape: &'a Shape,
    whole_phases: bool,
    /// v at the whole lengths of one period, under whole phases. Empty for an ON-OFF source.
    at_whole: Vec<f64>,
    rounding: f64,
    /// The variance of the rate. Since v'' is twice the rate's autocovariance, it limits how v bends.
    rate_variance: f64,
    /// At least v at any length.
    pub highest: f64,
}

impl<'a> Variances<'a> {
    pub fn new(shape: &'a Shape, whole_phases: bool, rate_variance: f64) -> Self {
        let mut variances =
            Self { shape, whole_phases, at_whole: Vec::new(), rounding: 0.0, rate_variance, highest: 0.0 };
        if shape.duty.is_some() {
            variances.rounding = 16.0 * f64::EPSILON * shape.peak * shape.peak;
            // W is a difference of two values that each lie in a range of `burst`.
            variances.highest = shape.burst * shape.burst;
            return variances;
        }
        // W(p, t) = C(p + t) - C(p) for the centred cumulative traffic C, so v(t) = 2 (r(0) - r(t)).
        let covariances = autocovariances(shape);
        variances.at_whole =
            covariances.iter().map(|covariance| 2.0 * (covariances[0] - covariance)).collect();
        variances.rounding = ROUNDING * covariances[0];
        variances.highest = variances.at_whole.iter().copied().fold(0.0, larger) + variances.rounding;
        variances
    }

    fn at(&self, length: f64) -> f64 {
        let (slots, whole) = (self.shape.slots, length as usize);
        let part = length - whole as f64;
        if let Some(duty) = self.shape.duty {
            // Twice the double integral of the autocovariance, peak² ((d - s)+ + (s - 1 + d)+ - d²).
            let cube = |x: f64| x.max(0.0).powi(3) / 6.0;
            let integral = 0.5 * duty * (1.0 - duty) * part * part - cube(part)
                + cube(part - duty)
                + cube(part - 1.0 + duty);
            return 2.0 * self.shape.peak.powi(2) * integral;
        }
        let near = |offset: usize| self.at_whole[self.shape.wrap(whole + offset).1];
        if self.whole_phases {
            return near(0);
        }
        // A continuous phase smooths r with the cubic B-spline.
        let before = self.at_whole[self.shape.wrap(whole).1.checked_sub(1).unwrap_or(slots - 1)];
        let side = |x: f64| x.powi(3) / 6.0;
        let centre = |x: f64| 2.0 / 3.0 - x * x + 0.5 * x.powi(3);
        side(1.0 - part) * before
            + centre(part) * near(0)
            + centre(1.0 - part) * near(1)
            + side(part) * near(2)
            - self.at_whole[1 % slots] / 3.0
    }

    /// Steps across a block that are close enough to see how v bends. Returns their offsets, and the square of
    /// their length times the rate's variance, which limits what happens between them.
    fn steps(&self, width: f64) -> (impl Iterator<Item = f64>, f64) {
        let count = if self.whole_phases {
            width
        } else {
            (2.0 * width / self.shape.duty.map_or(1.0, |_| self.shape.shortest_level())).ceil().max(8.0)
        };
        let step = if self.whole_phases { 1.0 } else { width / count };
        let between = if self.whole_phases { 0.0 } else { self.rate_variance * step * step };
        ((1..count as usize).map(move |index| index as f64 * step), between)
    }

    /// The ends of a straight line that lies above v from `from` to `to`.
    pub fn line_above(&self, [from, to]: [f64; 2]) -> [f64; 2] {
        let width = to - from;
        if width >= self.shape.slots as f64 {
            return [self.highest; 2];
        }
        let ([start, end], (offsets, between)) = ([self.at(from), self.at(to)], self.steps(width));
        let above_chord = |offset: f64| self.at(from + offset) - (start + offset / width * (end - start));
        let lift = offsets.map(above_chord).fold(0.0, larger) + 0.25 * between + 2.0 * self.rounding;
        [start + lift, end + lift]
    }
}

/// r(t), the circular autocovariance of the centred cumulative traffic, for each lag of a period.
fn autocovariances(shape: &Shape) -> Vec<f64> {
    let slots = shape.slots;
    let size = (2 * slots).next_power_of_two();
    let centred =
        || shape.cumulative[..slots].iter().zip(0..).map(|(sum, slot)| sum - shape.mean * f64::from(slot));
    let middle = centred().sum::<f64>() / slots as f64;
    let (mut real, mut imaginary) = (vec![0.0; size], vec![0.0; size]);
    real.iter_mut().zip(centred()).for_each(|(real, value)| *real = value - middle);
    let turns = Turns::new(size);
    vectorised(
        #[inline(always)]
        || {
            turns.transform::<true>(&mut real, &mut imaginary);
            for (real, imaginary) in real.iter_mut().zip(&mut imaginary) {
                *real = *real * *real + *imaginary * *imaginary;
                *imaginary = 0.0;
            }
            turns.transform::<false>(&mut real, &mut imaginary);
        },
    );
    // The padding keeps apart the pairs that wrap around the period, at the lag slots - t.
    (0..slots).map(|lag| (real[lag] + real[slots - lag]) / (size * slots) as f64).collect()
}

/// A radix-2 Fourier transform. The crates pick their instructions by the processor, which changes their sums.
/// The spectrum stays in bit-reversed order, since it is only squared and transformed back.
struct Turns {
    /// At `half + k`, the cosine and sine of k / (2 half) of a turn.
    cosines: Vec<f64>,
    sines: Vec<f64>,
}

impl Turns {
    fn new(size: usize) -> Self {
        // An angle is the sum of a coarse and a fine one, which saves most of the calls to `sincos`.
        const FINE: usize = 256;
        let turn = |k: usize| libm::sincos(TAU * k as f64 / size as f64);
        let fine: Vec<(f64, f64)> = (0..FINE).map(turn).collect();
        let (mut cosines, mut sines) = (vec![0.0; size], vec![0.0; size]);
        for first in (0..size / 2).step_by(FINE) {
            let (sine, cosine) = turn(first);
            for (index, (fine_sine, fine_cosine)) in (size / 2 + first..size).zip(&fine) {
                cosines[index] = cosine * fine_cosine - sine * fine_sine;
                sines[index] = sine * fine_cosine + cosine * fine_sine;
            }
        }
        for index in (1..size / 2).rev() {
            (cosines[index], sines[index]) = (cosines[2 * index], sines[2 * index]);
        }
        Self { cosines, sines }
    }

    #[inline(always)]
    fn transform<const FORWARD: bool>(&self, real: &mut [f64], imaginary: &mut [f64]) {
        let stages = real.len().ilog2();
        for stage in 0..stages {
            let half = 1 << if FORWARD { stages - 1 - stage } else { stage };
            let (cosines, sines) = (&self.cosines[half..2 * half], &self.sines[half..2 * half]);
            for (real, imaginary) in real.chunks_exact_mut(2 * half).zip(imaginary.chunks_exact_mut(2 * half))
            {
                let ((a, c), (b, d)) = (real.split_at_mut(half), imaginary.split_at_mut(half));
                for k in 0..half {
                    // The pair is a + ib and c + id.
                    let (cosine, sine) = (cosines[k], sines[k]);
                    (a[k], b[k], c[k], d[k]) = if FORWARD {
                        let (x, y) = (a[k] - c[k], b[k] - d[k]);
                        (a[k] + c[k], b[k] + d[k], x * cosine + y * sine, y * cosine - x * sine)
                    } else {
                        let (x, y) = (c[k] * cosine - d[k] * sine, d[k] * cosine + c[k] * sine);
                        (a[k] + x, b[k] + y, a[k] - x, b[k] - y)
                    };
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn variances_match_quadrature_and_lie_under_their_lines() {
        let mut random = Streams::new(4).random();
        for case in 0..60 {
            let sizes: Vec<f64> =
                (0..2 + random.below(700)).map(|_| random.below(10).pow(2) as f64).collect();
            let whole = case % 3 == 0;
            let shape = if case % 3 == 2 {
                Shape::on_off(5.0, 0.05 + 0.9 * random.uniform(), 1.0)
            } else {
                Shape::frames(&sizes, 1.0)
            };
            let variances = Variances::new(&shape, whole, (shape.peak - shape.trough).powi(2) / 4.0);
            let round = |value: f64| if whole { value.floor() } else { value };
            let [from, length, to] =
                [0.9, 1.0, 1.1].map(|share| share * (case as f64 * 0.37 + 0.1)).map(round);
            let points = if whole { shape.slots } else { 100_000 };
            let square = |point: usize| {
                let at = round((point as f64 + 0.5) * shape.slots as f64 / points as f64);
                (shape.before(at + length) - shape.before(at) - shape.mean * length).powi(2)
            };
            let truth = (0..points).map(square).sum::<f64>() / points as f64;
            assert!((variances.at(length) - truth).abs() <= 1e-4 * truth + 1e-6, "case {case}");
            let [start, end] = variances.line_above([from, to]);
            let line = start + (end - start) * (length - from) / (to - from).max(1e-9);
            assert!(line.min(variances.highest) >= truth * (1.0 - 1e-4) - 1e-9, "case {case}");
        }
    }
}
