//! The Chernoff bound of one block of window lengths, and how far its twisted measure moves within it.

use std::f64::consts::E;

use super::moments::{Moments, Pool};
use super::profile::{RateMoments, Sketch};
use crate::fluid::model::system::System;
use crate::simd::larger;

/// A source is bounded in one pool with the others while the twist times its top, and the square of the twist
/// times its variance, are under these. Then pooling adds at most about 2% to the exponent.
const POOLED_TOP: f64 = 8.0;
const POOLED_VARIANCE: f64 = 0.1;
/// Past this many pools, the others share the last. A cover bounds so many rough sources better anyway.
const MOST_POOLS: usize = 5;
/// N ln(1 + S / N) is S itself for a pool of this many sources.
const COUNTLESS: f64 = 1e30;
/// The best twist is sought up to this many times the normal one, and to within this in its logarithm.
const STEEPEST: f64 = 8.0;
const TWIST_PRECISION: f64 = 0.02;

/// Its exponential is still finite.
const LARGEST_EXPONENT: f64 = 700.0;

#[derive(Clone, Debug)]
pub struct Block {
    pub index: i32,
    /// In ticks.
    pub ends: [f64; 2],
    /// The level that the sum of W must pass, at each end.
    levels: [f64; 2],
    /// The variances summed, and the highest top of any source.
    pub sketch: Sketch,
    /// The sum of the sources' tops.
    reach: f64,
    /// The gentle sources, and then each of the others alone. Empty until the block is measured.
    pools: Vec<Pool>,
    /// The twist of a normal sum with this variance.
    normal_twist: f64,
    pub bound: Chernoff,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Chernoff {
    pub theta: f64,
    /// At least E exp(theta X(t)) throughout the block.
    pub height: f64,
    /// At least the total variation distance that the twisted measure travels from end to end.
    pub drift: f64,
    /// At least the standard deviation of X under any twist up to `theta`.
    pub deviation: f64,
    /// At least any one source's W.
    pub top: f64,
}

impl Chernoff {
    /// A bound on overflow within this block.
    pub fn alone(&self) -> f64 {
        self.height * (1.0 + self.drift)
    }

    /// The same for the overflow that a random bit meets. The source that sends it has at most its top.
    pub fn for_a_bit(&self) -> f64 {
        self.alone() * (self.theta * self.top).min(LARGEST_EXPONENT).exp()
    }
}

/// The sums over the sources of their rates' moments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rates {
    variance: f64,
    fourth: f64,
    /// No distribution within the sources' ranges has more variance (Popoviciu).
    widest: f64,
    /// The same for the ties, which are not in the sums above.
    of_groups: f64,
}

impl Rates {
    /// `count` sources that are each `scale` streams.
    pub fn add(&mut self, rate: &RateMoments, count: f64, scale: f64) {
        self.variance += count * scale.powi(2) * rate.variance;
        self.fourth += count * scale.powi(4) * rate.fourth;
        self.widest += count * 0.25 * (scale * rate.range).powi(2);
    }

    /// The `share` of a source of which only the range of its rate is known.
    pub fn add_range(&mut self, range: f64, share: f64) {
        self.of_groups += 0.25 * share * range * range;
    }

    /// With Z = exp(theta W), a rate x has E x² Z <= E x² + sqrt(E x⁴ × E max(Z - 1, 0)²) by Cauchy and Schwarz.
    fn twisted_deviation(&self, weight_variance: f64) -> f64 {
        ((self.variance + (self.fourth * weight_variance).sqrt()).min(self.widest) + self.of_groups).sqrt()
    }
}

impl Block {
    pub fn new(index: i32, ends: [f64; 2], levels: [f64; 2]) -> Self {
        let (sketch, bound) = Default::default();
        Self { index, ends, levels, sketch, reach: 0.0, pools: Vec::new(), normal_twist: 0.0, bound }
    }

    #[inline(always)]
    pub fn add_sketch(&mut self, sketch: Sketch, count: f64) {
        self.sketch.variance = [0, 1].map(|end| self.sketch.variance[end] + count * sketch.variance[end]);
        self.sketch.high = larger(self.sketch.high, sketch.high);
        self.reach += count * sketch.high;
    }

    pub fn is_possible(&self) -> bool {
        // The margin is for the rounding of the sum.
        self.reach * (1.0 + 1e-12) > self.levels[0]
    }

    pub fn is_measured(&self) -> bool {
        !self.pools.is_empty()
    }

    /// The exponent of a normal tail at the block's far end.
    pub fn normal_rate(&self) -> f64 {
        0.5 * self.levels[1] * self.normal_twist
    }

    /// The twist that is best in Bennett's inequality. A bound that knows more moments wants a steeper one.
    fn bennett_twist(&self) -> f64 {
        (self.normal_twist * self.sketch.high).ln_1p() / self.sketch.high
    }

    /// Bounds the block from its sketch alone.
    pub fn bound_crudely(&mut self, system: &System, rates: &Rates) {
        let Sketch { variance, high, .. } = self.sketch;
        self.normal_twist =
            (self.levels[0] + self.levels[1]).max(0.0) / (variance[0] + variance[1]).max(f64::MIN_POSITIVE);
        if self.is_possible() {
            let moments = Moments::crude(variance[0].max(variance[1]), high);
            let pool = Pool { count: COUNTLESS, variance, moments };
            self.bound = self.chernoff(&[pool], self.bennett_twist(), system, rates);
        }
    }

    #[inline(always)]
    pub fn add_moments(&mut self, variance: [f64; 2], moments: &Moments, count: f64) {
        if self.pools.is_empty() {
            self.pools.push(Pool::default());
        }
        let theta = self.normal_twist;
        let index = if theta * moments.high <= POOLED_TOP && theta * theta * variance[1] <= POOLED_VARIANCE {
            0
        } else {
            self.pools.extend((self.pools.len() < MOST_POOLS).then(Pool::default));
            self.pools.len() - 1
        };
        self.pools[index].add(variance, moments, count);
    }

    /// Bounds the block once all its moments are added.
    pub fn bound_closely(&mut self, system: &System, rates: &Rates) {
        let theta =
            self.best_twist(|theta| self.exponents(&self.pools, theta).into_iter().fold(f64::MIN, larger));
        let close = self.chernoff(&self.pools, theta, system, rates);
        if close.alone() < self.bound.alone() {
            self.bound = close;
        }
    }

    /// The twist that minimises a Chernoff exponent of this block.
    fn best_twist(&self, exponent: impl Fn(f64) -> f64) -> f64 {
        minimise([0.5 * self.bennett_twist(), STEEPEST * self.normal_twist], exponent)
    }

    /// The most that X can fall from anywhere in the block to its end.
    fn fall(&self, system: &System) -> f64 {
        (system.capacity - system.trough) * (self.ends[1] - self.ends[0])
    }

    /// The ends of a line above ln E exp(theta X(t)).
    pub fn exponents(&self, pools: &[Pool], theta: f64) -> [f64; 2] {
        let mut exponents = self.levels.map(|level| -theta * level);
        for pool in pools.iter().filter(|pool| pool.count > 0.0) {
            let log_mgf = pool.log_mgf(theta);
            exponents = [0, 1].map(|end| exponents[end] + log_mgf[end]);
        }
        // An overflow in the series leaves no bound.
        exponents.map(|exponent| if exponent.is_nan() { f64::INFINITY } else { exponent })
    }

    pub fn pools(&self) -> &[Pool] {
        &self.pools
    }

    fn chernoff(&self, pools: &[Pool], theta: f64, system: &System, rates: &Rates) -> Chernoff {
        let [start, end] = self.exponents(pools, theta);
        if start.max(end) >= 0.0 {
            return Chernoff { height: 1.0, ..Chernoff::default() };
        }
        let width = self.ends[1] - self.ends[0];
        let total = |each: fn(&Pool, f64) -> f64| pools.iter().map(|pool| each(pool, theta)).sum::<f64>();
        // The density's logarithm changes by theta times the centred rate, and half its mean size is the speed.
        let by_rate = 0.5 * theta * rates.twisted_deviation(total(Pool::weight_variance)) * width;
        // Or start afresh at each slot, or each time that X can have fallen by 1 / theta.
        let by_steps = 1.0 + E * (1.0 + theta * self.fall(system));
        Chernoff {
            theta,
            height: start.max(end).exp(),
            drift: by_rate.min(by_steps).min(if system.slotted { width } else { f64::INFINITY }),
            deviation: if rates.of_groups > 0.0 { f64::MAX } else { total(Pool::twisted_variance).sqrt() },
            top: pools.iter().map(|pool| pool.moments.high).fold(0.0, larger),
        }
    }
}

/// The least point of a function with one valley, by golden sections of the logarithm.
pub fn minimise([low, high]: [f64; 2], cost: impl Fn(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    if !(low > 0.0 && high.is_finite()) {
        return 0.0;
    }
    let (mut near, mut far) = (low.ln(), high.ln());
    let mut best = near + GOLDEN * (far - near);
    let mut least = cost(best.exp());
    while (far - near).abs() > TWIST_PRECISION {
        let next = best + GOLDEN * (far - best);
        let value = cost(next.exp());
        // Between two overflows, the valley lies toward the smaller point.
        if value < least || (value == least && next < best) {
            near = best;
            best = next;
            least = value;
        } else {
            (near, far) = (next, near);
        }
    }
    best.exp()
}
