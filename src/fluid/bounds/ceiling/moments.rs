//! Bounds on moment generating functions from a few moments.
//!
//! For a W with mean 0 and variance v, the terms of exp(theta W) past the square are negative where W is. So
//!
//! E exp(theta W) <= 1 + theta² v / 2 + the sum over k >= 3 of theta^k m(k) / k!, where m(k) = E max(W, 0)^k.
//!
//! Past the last moment that is kept, m(k + 1) <= high × m(k).

use crate::simd::{larger, vectorised};

/// The orders of the moments that are kept.
const FIRST: usize = 3;
const LAST: usize = 9;
const KEPT: usize = LAST - FIRST + 1;
/// Up to here a geometric series bounds the rest of the exponential's closely. Past it, subtracting is precise.
const GEOMETRIC_UP_TO: f64 = 6.0;

/// Upper bounds on m(3) to m(9), and on W itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    orders: [f64; KEPT],
    pub high: f64,
}

impl Moments {
    /// Of `values + shift`, where the weights add up to 1.
    pub fn of(values: &[f64], weights: &[f64], shift: f64) -> Self {
        const WIDTH: usize = 4;
        let (mut sums, mut highs) = ([[0.0; WIDTH]; KEPT], [0.0; WIDTH]);
        let ((values, last_values), (weights, last_weights)) =
            (values.as_chunks::<WIDTH>(), weights.as_chunks::<WIDTH>());
        let padded =
            |rest: &[f64], filler: f64| std::array::from_fn(|index| *rest.get(index).unwrap_or(&filler));
        let last = [padded(last_values, -shift), padded(last_weights, 0.0)];
        vectorised(
            #[inline(always)]
            || {
                for (values, weights) in values.iter().zip(weights).chain([(&last[0], &last[1])]) {
                    let above: [f64; WIDTH] = std::array::from_fn(|index| larger(values[index] + shift, 0.0));
                    let mut power: [f64; WIDTH] =
                        std::array::from_fn(|index| weights[index] * above[index] * above[index]);
                    highs = std::array::from_fn(|index| larger(highs[index], above[index]));
                    for sums in &mut sums {
                        power = std::array::from_fn(|index| power[index] * above[index]);
                        *sums = std::array::from_fn(|index| sums[index] + power[index]);
                    }
                }
            },
        );
        // A power that underflowed must still be bounded.
        let orders = sums.map(|sums| sums.iter().sum::<f64>() + f64::MIN_POSITIVE);
        Self { orders, high: highs.into_iter().fold(0.0, larger) }
    }

    /// From the variance and the top alone, as in Bennett's inequality.
    pub fn crude(variance: f64, high: f64) -> Self {
        let mut power = variance;
        let next = |_| {
            power *= high;
            power + f64::MIN_POSITIVE
        };
        Self { orders: std::array::from_fn(next), high }
    }

    /// Those of `factor` times W.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut power = factor * factor;
        let next = |moment: f64| {
            power *= factor;
            moment * power
        };
        Self { orders: self.orders.map(next), high: self.high * factor }
    }

    /// The better of two bounds on the same W.
    pub fn or(&self, other: &Self) -> Self {
        let orders = std::array::from_fn(|order| self.orders[order].min(other.orders[order]));
        Self { orders, high: self.high.min(other.high) }
    }

    /// A bound on each of two.
    pub fn and(&self, other: &Self) -> Self {
        let orders = std::array::from_fn(|order| self.orders[order].max(other.orders[order]));
        Self { orders, high: self.high.max(other.high) }
    }

    /// Keeps the sum over sources, and the highest top.
    #[inline(always)]
    pub fn add(&mut self, other: &Self, count: f64) {
        self.orders.iter_mut().zip(other.orders).for_each(|(sum, moment)| *sum += count * moment);
        self.high = larger(self.high, other.high);
    }

    /// The sum over k >= 3 of theta^k m(k) / k!.
    pub fn series(&self, theta: f64) -> f64 {
        theta * theta * self.sum(theta, 0)
    }

    /// The series' second derivative, which bounds E W² exp(theta W) - v.
    pub fn added_variance(&self, theta: f64) -> f64 {
        self.sum(theta, 2)
    }

    /// The sum over k >= 3 of theta^(k - 2) m(k) / (k - derivatives)!.
    fn sum(&self, theta: f64, derivatives: usize) -> f64 {
        let mut factor = if derivatives == 0 { 0.5 } else { 1.0 };
        let mut sum = 0.0;
        for (order, moment) in (FIRST..).zip(self.orders) {
            factor *= theta * (1.0 / (order - derivatives) as f64);
            let rest = if order == LAST { remainder(theta * self.high, LAST - derivatives) } else { 1.0 };
            sum += factor * moment * rest;
        }
        sum
    }
}

/// At least the terms of e^y from y^n / n! on, over the first of them.
fn remainder(y: f64, n: usize) -> f64 {
    if y <= GEOMETRIC_UP_TO {
        return 1.0 / (1.0 - y / (n + 1) as f64);
    }
    let (mut term, mut rest) = (1.0, y.exp());
    for k in 1..=n {
        rest -= term;
        term *= y / k as f64;
    }
    rest / term
}

/// Sources that are bounded together, by the sums of their moments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pool {
    pub count: f64,
    /// The ends of a line above the total variance, over a block of window lengths.
    pub variance: [f64; 2],
    pub moments: Moments,
}

impl Pool {
    #[inline(always)]
    pub fn add(&mut self, variance: [f64; 2], moments: &Moments, count: f64) {
        self.count += count;
        self.variance = [0, 1].map(|end| self.variance[end] + count * variance[end]);
        self.moments.add(moments, count);
    }

    /// The ends of a line above the sum of the sources' log MGFs, over the block.
    ///
    /// If their MGFs are at most 1 + x, with a total x of S, that sum is at most N ln(1 + S / N) by Jensen's
    /// inequality. S is a line in the window's length, so this is concave, and lies under its middle tangent.
    pub fn log_mgf(&self, theta: f64) -> [f64; 2] {
        let [start, end] = self.variance.map(|variance| 0.5 * theta * theta * variance);
        let middle = (0.5 * (start + end) + self.moments.series(theta)) / self.count;
        let (value, rise) = (self.count * middle.ln_1p(), 0.5 * (end - start) / (1.0 + middle));
        [value - rise, value + rise]
    }

    /// At least the sum of E W² exp(theta W), and so of the variances under the twist.
    pub fn twisted_variance(&self, theta: f64) -> f64 {
        self.variance[0].max(self.variance[1]) + self.moments.added_variance(theta)
    }

    /// At least the sum of E max(exp(theta W) - 1, 0)², whose series has the terms (2^k - 2) theta^k m(k) / k!.
    pub fn weight_variance(&self, theta: f64) -> f64 {
        let doubled = self.moments.series(2.0 * theta);
        let rest = if doubled.is_finite() { doubled - 2.0 * self.moments.series(theta) } else { doubled };
        theta * theta * self.variance[0].max(self.variance[1]) + rest
    }
}
