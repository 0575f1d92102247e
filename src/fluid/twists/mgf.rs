//! Moment generating functions from compact histograms, and the twists that they give.

use crate::cache::Weigh;
use crate::traffic::extremes;

/// Enough that a histogram chooses nearly the same twist as the values would.
const BINS: usize = 256;
/// Twists lie on a geometric grid, so that their tables can be shared. Being half a step off costs
/// about a tenth more samples at 1e-15.
const TWISTS_PER_OCTAVE: f64 = 6.0;

/// The index of a twist on the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Twist(pub i16);

impl Twist {
    pub fn near(theta: f64) -> Self {
        Self((theta.log2() * TWISTS_PER_OCTAVE).round().clamp(-600.0, 600.0) as i16)
    }

    pub fn theta(self) -> f64 {
        (f64::from(self.0) / TWISTS_PER_OCTAVE).exp2()
    }
}

/// A distribution spread onto the edges of equal bins. Each value is shared between its two edges so
/// that the mean is kept. By convexity that can only raise the MGF, so Chernoff bounds from it hold,
/// and it raises the logarithm by at most `(theta * width)² / 8`.
#[derive(Clone, Debug)]
pub struct Spread {
    pub high: f64,
    pub mean: f64,
    pub variance: f64,
    width: f64,
    /// From the lowest edge up: its probability, and that times the mean of a companion quantity.
    edges: Vec<[f64; 2]>,
}

/// A distribution's moments under the twist `exp(theta x)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Twisted {
    pub log_mgf: f64,
    pub mean: f64,
    pub variance: f64,
    pub companion: f64,
}

impl Spread {
    pub fn of(values: &[f64]) -> Self {
        Self::new(extremes(values.iter().copied()), values.iter().map(|&value| (value, 1.0, 0.0)))
    }

    /// From `(value, weight, companion)`, with every value in `low..=high` and some weight on `high`.
    pub fn new((low, high): (f64, f64), points: impl Iterator<Item = (f64, f64, f64)>) -> Self {
        let width = ((high - low) / BINS as f64).max(1e-300);
        let (mut edges, per_width) = (vec![[0.0; 2]; BINS + 1], 1.0 / width);
        for (value, weight, companion) in points {
            let place = (BINS as f64 - (high - value) * per_width).max(0.0);
            let bin = (place as i32 as usize).min(BINS - 1);
            let upper = weight * (place - bin as f64);
            for (edge, share) in edges[bin..bin + 2].iter_mut().zip([weight - upper, upper]) {
                *edge = [edge[0] + share, edge[1] + share * companion];
            }
        }
        let total: f64 = edges.iter().map(|edge| edge[0]).sum();
        edges.iter_mut().for_each(|edge| *edge = edge.map(|sum| sum / total));
        let spread = Self { high, mean: 0.0, variance: 0.0, width, edges };
        let Twisted { mean, variance, .. } = spread.twisted(0.0);
        Self { mean, variance, ..spread }
    }

    pub fn range(&self) -> f64 {
        self.width * BINS as f64
    }

    /// `theta` is not negative.
    pub fn twisted(&self, theta: f64) -> Twisted {
        // Horner's rule, in depths below the top edge, so that nothing overflows.
        let decay = (-theta * self.width).exp();
        let mut sums = [0.0; 4];
        for (index, &[weight, companion]) in self.edges.iter().enumerate() {
            let depth = (BINS - index) as f64;
            let terms = [weight, weight * depth, weight * depth * depth, companion];
            sums = std::array::from_fn(|moment| sums[moment] * decay + terms[moment]);
        }
        let [_, depth, square, companion] = sums.map(|sum| sum / sums[0]);
        Twisted {
            log_mgf: sums[0].ln() + theta * self.high,
            mean: self.high - depth * self.width,
            variance: (square - depth * depth).max(0.0) * self.width * self.width,
            companion,
        }
    }
}

impl Weigh for Spread {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.edges.as_slice())
    }
}

/// The twist under which a sum of independent terms has a given level as its mean.
#[derive(Clone, Copy, Debug)]
pub struct Saddle {
    pub theta: f64,
    /// Chernoff's bound on passing the level is `exp(-rate)`.
    pub rate: f64,
    pub variance: f64,
}

impl Saddle {
    /// For `count` copies of each spread. `None` when the sum cannot pass `level`.
    pub fn find(terms: &[(f64, &Spread)], level: f64) -> Option<Self> {
        let sum =
            |each: fn(&Spread) -> f64| terms.iter().map(|(count, spread)| count * each(spread)).sum::<f64>();
        if sum(|spread| spread.high) <= level {
            return None;
        }
        let mut saddle = Self { theta: 0.0, rate: 0.0, variance: sum(|spread| spread.variance) };
        let mut shortfall = level - sum(|spread| spread.mean);
        let (mut low, mut high) = (0.0, f64::INFINITY);
        for _ in 0..80 {
            if shortfall.abs() <= 1e-3 * saddle.variance.sqrt() || (shortfall < 0.0 && saddle.theta == 0.0) {
                break;
            }
            *(if shortfall > 0.0 { &mut low } else { &mut high }) = saddle.theta;
            let newton = saddle.theta + shortfall / saddle.variance;
            let reach = if low > 0.0 { high.min(8.0 * low) } else { high };
            let theta = if low < newton && newton < reach { newton } else { 0.5 * (low + reach) };
            if !theta.is_finite() {
                break;
            }
            saddle = Self { theta, rate: theta * level, variance: 0.0 };
            shortfall = level;
            for (count, spread) in terms {
                let twisted = spread.twisted(theta);
                saddle.rate -= count * twisted.log_mgf;
                saddle.variance += count * twisted.variance;
                shortfall -= count * twisted.mean;
            }
        }
        Some(saddle)
    }

    /// The probability of passing the level by Bahadur and Rao, kept within Chernoff's bound.
    pub fn approximation(&self) -> f64 {
        (-self.rate).exp() / (self.theta * (std::f64::consts::TAU * self.variance).sqrt()).max(1.0)
    }
}

/// The logarithm of a sum, from the logarithms of its terms.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    if top.is_finite() { top + logs.map(|log| (log - top).exp()).sum::<f64>().ln() } else { top }
}

/// The logarithm of a normal tail whose Chernoff bound is `exp(-rate)`, about: `exp(-rate) / (1 + sqrt(4 pi rate))`.
pub fn log_normal_tail(rate: f64) -> f64 {
    -rate - (2.0 * std::f64::consts::TAU * rate.max(0.0)).sqrt().ln_1p()
}

/// The mean of `exp` along a straight line from `a` to `b`.
pub fn mean_exp(a: f64, b: f64) -> f64 {
    let (top, drop) = (a.max(b), (a - b).abs());
    top.exp() * if drop < 1e-9 { 1.0 } else { -(-drop).exp_m1() / drop }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_histogram_bounds_the_mgf_closely_from_above() {
        let values: Vec<f64> = (0..1000).map(|i| f64::from(i * i % 997).powf(1.3) - 2000.0).collect();
        let spread = Spread::of(&values);
        for theta in [1e-6, 1e-4, 1e-3, 1e-2] {
            let exact = (values.iter().map(|x| (theta * x).exp()).sum::<f64>() / 1000.0).ln();
            let excess = spread.twisted(theta).log_mgf - exact;
            assert!((-1e-13..=(theta * spread.width).powi(2) / 8.0).contains(&excess), "{theta}: {excess}");
        }
    }

    #[test]
    fn the_saddle_of_coin_flips_is_their_relative_entropy() {
        let saddle = Saddle::find(&[(100.0, &Spread::of(&[0.0, 1.0]))], 80.0).unwrap();
        assert!((saddle.theta - 4f64.ln()).abs() < 1e-3);
        assert!((saddle.rate - 100.0 * (0.8 * 1.6f64.ln() + 0.2 * 0.4f64.ln())).abs() < 1e-5);
    }

    #[test]
    fn exponential_pieces_match_quadrature() {
        for slope in [-30.0, -1.0, 0.0, 2.0, 40.0] {
            let mass = |to: f64| {
                (0..20_000).map(|i| (slope * to * (f64::from(i) + 0.5) / 2e4).exp()).sum::<f64>() * to / 2e4
            };
            assert!((mean_exp(0.0, slope) / mass(1.0) - 1.0).abs() < 1e-6);
        }
    }
}
