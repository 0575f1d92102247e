//! From a tally to an estimate, its interval and its guaranteed bounds.

use serde::{Deserialize, Serialize};

use super::{Tally, guarantee};

/// Smaller probabilities are reported as bounded by this one.
pub const SMALLEST: f64 = 1e-300;

/// With fewer clusters or effective hits than these, the normal approximation is not trusted.
const FEWEST_CLUSTERS: f64 = 16.0;
const FEWEST_HITS: f64 = 8.0;
/// The interval allows for this share of the guess over the clusters, as an outcome that no draw has met yet.
const UNSEEN_SHARE: f64 = 0.2;
/// With too few hits, it runs up to this many times the estimate, and as many times the guess over the clusters.
const UNTRUSTED_FACTOR: f64 = 20.0;

/// A two-sided confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub confidence: f64,
}

/// What is known of a sampler's scores before any is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// The answer is `unit` times the mean score.
    pub unit: f64,
    /// Whether no score can exceed 1. Only then can samples lower the upper bound.
    pub bounded: bool,
    /// The answer is certainly between these.
    pub floor: f64,
    pub ceiling: f64,
    /// The most that the events which the sampler leaves out can add.
    pub neglected: f64,
    /// Where `unit` is more than this many times the estimate, a rare score near 1 could matter, so the interval
    /// allows for one that no draw has met yet.
    pub trusted_slack: f64,
    /// What the saddlepoint suggests of the answer, for weighted scores whose interval may stand as a bound. One that is
    /// far above the estimate keeps the interval wide, until so many draws have missed the rest that it cannot be there.
    pub guess: Option<f64>,
}

impl Range {
    /// Scores in `[0, 1]` whose mean is the answer.
    pub const SHARE: Self = Self {
        unit: 1.0,
        bounded: true,
        floor: 0.0,
        ceiling: 1.0,
        neglected: 0.0,
        trusted_slack: f64::INFINITY,
        guess: None,
    };
    /// Weighted scores whose mean is the answer.
    pub const WEIGHTED: Self = Self { bounded: false, ..Self::SHARE };
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// `None` when nothing was sampled.
    pub estimate: Option<f64>,
    pub interval: Interval,
    pub lower_bound: f64,
    pub upper_bound: f64,
    /// Whether `upper_bound` is a theorem's, and not the end of an interval.
    pub proved: bool,
    /// The standard error over the estimate, once there is a hit.
    pub relative_deviation: Option<f64>,
    pub tally: Tally,
}

impl Reading {
    pub fn exact(value: f64, confidence: f64) -> Self {
        Self { estimate: Some(value), ..Self::between(value, value, confidence) }
    }

    /// What is known without sampling.
    pub fn between(low: f64, high: f64, confidence: f64) -> Self {
        Self {
            estimate: None,
            interval: Interval { low, high, confidence },
            lower_bound: low,
            upper_bound: high,
            proved: true,
            relative_deviation: None,
            tally: Tally::default(),
        }
    }

    pub fn of(tally: Tally, range: Range, confidence: f64) -> Self {
        if tally.draws == 0.0 {
            return Self::between(range.floor, range.ceiling, confidence);
        }
        if let Some(guess) = range.guess {
            return Self::by_interval(tally, range, guess, confidence);
        }
        let risk = 1.0 - confidence;
        let feasible = |value: f64| value.min(range.ceiling).max(range.floor);
        let upper = |risk| match range.bounded {
            true => feasible(range.unit * guarantee::upper(&tally, risk) + range.neglected),
            false => range.ceiling,
        };
        let lower = |risk| feasible(range.unit * guarantee::lower(&tally, risk));
        let (estimate, upper_bound) = (feasible(range.unit * tally.mean()), upper(risk));
        let deviation = range.unit * tally.variance_of_mean().sqrt();
        let (low, high) = if let Some(factor) = interval_factor(&tally, risk) {
            // An outcome that n draws have missed has a chance of up to ln(1 / risk) / n.
            let is_suspect = range.bounded && range.unit > range.trusted_slack * estimate;
            let missed = if is_suspect { -range.unit * risk.ln() / tally.draws } else { 0.0 };
            let above = (estimate * (factor - 1.0)).hypot(missed);
            (feasible(estimate / factor), (estimate + above + range.neglected).min(upper_bound))
        } else {
            (lower(risk / 2.0), upper(risk / 2.0))
        };
        Self {
            estimate: Some(estimate),
            interval: Interval { low: low.min(estimate), high: high.max(estimate), confidence },
            lower_bound: lower(risk),
            upper_bound,
            proved: true,
            relative_deviation: (estimate > 0.0).then(|| deviation / estimate),
            tally,
        }
    }

    /// For weights with no bound. Each end of the interval is a one-sided bound, at half of its risk.
    fn by_interval(tally: Tally, range: Range, guess: f64, confidence: f64) -> Self {
        let (mean, feasible) =
            (range.unit * tally.mean(), |value: f64| value.min(range.ceiling).max(range.floor));
        let (low, high) = match interval_factor(&tally, 1.0 - confidence) {
            // A mean beyond a known limit would otherwise leave an interval of no width at that limit.
            Some(factor) => {
                (feasible(mean) / factor, feasible(mean) * factor + UNSEEN_SHARE * guess / tally.clusters)
            }
            None if tally.clusters < FEWEST_CLUSTERS => (0.0, f64::INFINITY),
            // The unit of a part of the traffic is what it would lose if all the guess were its own.
            None => (0.0, UNTRUSTED_FACTOR * (mean + guess.max(range.unit) / tally.clusters)),
        };
        let interval = Interval { low: feasible(low), high: feasible(high), confidence };
        Self {
            estimate: (mean > 0.0).then(|| feasible(mean)),
            interval,
            lower_bound: interval.low,
            upper_bound: interval.high,
            proved: high >= range.ceiling,
            relative_deviation: (mean > 0.0).then(|| tally.variance_of_mean().sqrt() / tally.mean()),
            tally,
        }
    }

    /// Takes in a proved upper bound that was found another way.
    pub fn limit_to(&mut self, bound: f64) {
        self.proved |= bound <= self.upper_bound;
        self.upper_bound = self.upper_bound.min(bound);
        self.interval.high = self.interval.high.min(bound.max(self.estimate.unwrap_or(self.interval.low)));
    }

    /// The highest of several quantities. Each upper bound is at least its own quantity, so their highest holds at
    /// the confidence of one. The lower bounds must have shared the risk.
    pub fn highest(readings: &[Self]) -> Self {
        let most = |each: fn(&Self) -> f64| readings.iter().map(each).fold(0.0, f64::max);
        // A quantity that no sample has shown is the highest only if none has been shown.
        let size = |reading: &Self| (reading.estimate, reading.upper_bound);
        let worst = readings
            .iter()
            .fold(readings[0], |worst, next| if size(next) > size(&worst) { *next } else { worst });
        Self {
            interval: Interval { high: most(|reading| reading.interval.high), ..worst.interval },
            lower_bound: most(|reading| reading.lower_bound),
            upper_bound: most(|reading| reading.upper_bound),
            proved: readings.iter().all(|reading| reading.proved),
            ..worst
        }
    }

    /// The interval's half-width over the estimate.
    pub fn relative_error(&self) -> f64 {
        self.relative(self.interval.high - self.interval.low)
    }

    /// The same for the guaranteed bounds.
    pub fn guaranteed_error(&self) -> f64 {
        self.relative(self.upper_bound - self.lower_bound)
    }

    fn relative(&self, width: f64) -> f64 {
        self.estimate
            .filter(|&estimate| estimate > 0.0)
            .map_or(f64::INFINITY, |estimate| 0.5 * width / estimate)
    }
}

/// How many times the estimate the high end of Student's interval is, and the estimate its low end. Weights are skewed to
/// the right, so the interval is symmetric in the logarithm. `None` if the hits are too few to trust it.
fn interval_factor(tally: &Tally, risk: f64) -> Option<f64> {
    // Samples that all agree still leave room for an outcome too rare to have been seen.
    let unseen = (2.0 / risk).ln() / tally.samples;
    let spread = || {
        student_quantile(risk / 2.0, tally.clusters - 1.0) * tally.variance_of_mean().sqrt() / tally.mean()
    };
    (tally.clusters >= FEWEST_CLUSTERS && tally.effective_size() >= FEWEST_HITS)
        .then(|| spread().max(unseen).asinh().exp())
}

/// The value that Student's t exceeds with probability `tail`, by Fisher's expansion about the normal.
fn student_quantile(tail: f64, freedom: f64) -> f64 {
    // Newton's method on the logarithm of the normal tail, which is concave, from above the root.
    let mut z = (-2.0 * tail.ln()).sqrt();
    for _ in 0..6 {
        let beyond = 0.5 * libm::erfc(z / std::f64::consts::SQRT_2);
        let density = (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt();
        z += (beyond / tail).ln() * beyond / density;
    }
    let s = z * z;
    let terms = [
        (s + 1.0) / 4.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
    ];
    z * (1.0 + terms.iter().rev().fold(0.0, |sum, term| (sum + term) / freedom))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        for (tail, freedom, expected) in
            [(0.025, 1e9, 1.959_964), (0.025, 15.0, 2.131_450), (0.0005, 30.0, 3.645_959)]
        {
            assert!((student_quantile(tail, freedom) - expected).abs() < 1e-3);
        }
    }

    #[test]
    fn samples_that_all_agree_never_give_an_empty_interval() {
        for score in [0.0, 0.5, 1.0] {
            let mut tally = Tally::default();
            (0..100).for_each(|_| tally.add(score));
            let Interval { low, high, .. } = Reading::of(tally, Range::SHARE, 0.95).interval;
            assert!(low < high && (low..=high).contains(&score));
        }
    }
}
