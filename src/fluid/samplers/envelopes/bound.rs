//! Chernoff bounds on overflow within one span of window lengths.

use std::sync::Arc;

use rayon::prelude::*;

use super::page::{Page, Summary};
use super::span::{LANES, Span};
use crate::fluid::model::system::System;
use crate::fluid::tables::Tables;
use crate::fluid::twists::mgf::{Twist, log_normal_tail, log_sum};
use crate::watch::{Halt, Watch};

/// A row of two vectors, and an alias table for each lane.
pub const BYTES_PER_SLOT: usize = 128;
/// Twists run from this over the sum's deviation, below which they change nothing, to this over the rounding
/// margin, above which they would magnify rounding errors in the weights.
const GENTLEST: f64 = 0.1;
const STEEPEST: f64 = 0.25;
/// An untwisted lane has slack too if its gap is wide, so slack is judged at no less than this over the deviation.
const LEAST_TWIST_FOR_SLACK: f64 = 2.0;

/// One window length: a component of the mixture.
#[derive(Clone, Copy, Debug)]
pub struct Lane {
    pub time: f64,
    /// The sum of upper values that flags a draw, lowered by the rounding margin.
    pub level: f64,
    /// `None` where the untwisted sum passes the level on average.
    pub twist: Option<Twist>,
    pub log_mgf: f64,
    /// The logarithm of the bound on this lane's part of the metric. Minus infinity if it has none.
    pub log_bound: f64,
    /// About how much of `log_bound` is due to the envelope's looseness.
    pub slack: f64,
}

impl Lane {
    pub fn theta(&self) -> f64 {
        self.twist.map_or(0.0, Twist::theta)
    }

    /// The bound without its slack, and with the prefactor of a normal tail.
    pub fn log_guess(&self) -> f64 {
        log_normal_tail(-self.log_bound) - self.slack
    }

    pub fn is_possible(&self) -> bool {
        self.log_bound > f64::NEG_INFINITY
    }
}

pub struct Bound<'a> {
    pub span: Span,
    /// By class.
    pub pages: Vec<Page<'a>>,
    pub lanes: [Lane; LANES],
    pub margin: f64,
    pub log_bound: f64,
    /// The slack of the lane with the largest bound.
    pub slack: f64,
}

impl<'a> Bound<'a> {
    pub fn new(system: &'a System, span: Span, tables: &Tables, watch: &Watch) -> Result<Self, Halt> {
        let pages: Vec<Page> =
            system.classes.iter().map(|class| Page { shape: &class.shape, span }).collect();
        let summaries: Vec<Arc<Summary>> =
            match pages.iter().map(|page| page.cached_summary(tables)).collect() {
                Some(summaries) => summaries,
                None => pages
                    .par_iter()
                    .map(|page| watch.check().map(|()| page.summary(tables)))
                    .collect::<Result<_, _>>()?,
            };
        let terms: Vec<_> = system
            .classes
            .iter()
            .zip(&summaries)
            .map(|(class, summary)| (class.count as f64, &**summary))
            .collect();
        let magnitude = sum(&terms, |summary| summary.magnitude);
        let totals: f64 = system.classes.iter().map(|class| class.count as f64 * class.shape.total()).sum();
        // A screened sum is rounded once for each stream, and for each of its few groups.
        let rounding = (system.sources() + 8) as f64 / f64::from(1 << 24);
        // Only levels within the magnitude matter, and those are rounded too. So are the cumulative sums.
        let margin = 2.0 * rounding * magnitude + 16.0 * f64::EPSILON * totals + 1e-36;
        let times = span.times();
        let lanes: [Lane; LANES] = std::array::from_fn(|index| {
            let lane = Lane {
                time: times[index],
                level: system.level(times[index]) - margin,
                twist: None,
                log_mgf: 0.0,
                log_bound: f64::NEG_INFINITY,
                slack: 0.0,
            };
            // A window longer than the common period does no better than one a period shorter.
            let needed = index == 0 || (!span.is_tail() && times[index - 1] < system.period);
            let reachable = || match span.is_exact() {
                true => {
                    sum(&terms, |summary| summary.peaks.map_or(0.0, |peaks| peaks[index]))
                        - system.capacity * lane.time
                        > system.buffer
                }
                false => sum(&terms, |summary| summary.spreads[index].high) > lane.level,
            };
            if needed && reachable() { twist(&terms, index, lane, margin) } else { lane }
        });
        let slack =
            lanes.iter().max_by(|a, b| a.log_bound.total_cmp(&b.log_bound)).map_or(0.0, |lane| lane.slack);
        Ok(Self {
            span,
            pages,
            lanes,
            margin,
            log_bound: log_sum(lanes.iter().map(|lane| lane.log_bound)),
            slack,
        })
    }

    /// The memory that sampling from this span takes.
    pub fn bytes(&self) -> usize {
        self.pages.iter().map(|page| BYTES_PER_SLOT * page.shape.slots).sum()
    }
}

fn sum(terms: &[(f64, &Summary)], each: impl Fn(&Summary) -> f64) -> f64 {
    terms.iter().map(|(count, summary)| count * each(summary)).sum()
}

/// Gives `lane` the twist on the grid with the lowest bound.
fn twist(terms: &[(f64, &Summary)], index: usize, mut lane: Lane, margin: f64) -> Lane {
    let shortfall = lane.level - sum(terms, |summary| summary.spreads[index].mean);
    let variance = sum(terms, |summary| summary.spreads[index].variance).max(margin * margin);
    let log_mgf = |twist: Twist| sum(terms, |summary| summary.twisted(index, twist).0);
    let exponent = |twist: Twist| log_mgf(twist) - twist.theta() * lane.level;
    let (gentlest, steepest) = (Twist::near(GENTLEST / variance.sqrt()), Twist::near(STEEPEST / margin));
    let guess = Twist::near(shortfall.max(0.0) / variance).max(gentlest).min(steepest);
    let (best, least) = descend(guess, gentlest..=steepest, exponent);
    lane.log_bound = 0.0;
    if least < 0.0 {
        lane.twist = Some(best);
        lane.log_mgf = log_mgf(best);
        lane.log_bound = least;
    }
    lane.slack = lane.theta().max(LEAST_TWIST_FOR_SLACK / variance.sqrt())
        * sum(terms, |summary| summary.twisted(index, best).1);
    lane
}

/// The minimum of a function with one valley, by steps that double while they gain.
fn descend(
    start: Twist,
    allowed: std::ops::RangeInclusive<Twist>,
    cost: impl Fn(Twist) -> f64,
) -> (Twist, f64) {
    let (mut best, mut least) = (start, cost(start));
    let (mut step, mut failures) = (-1i16, 0);
    while failures < 2 {
        let next = Twist(best.0 + step);
        match allowed.contains(&next).then(|| cost(next)).filter(|&cost| cost < least) {
            // After a single step, the point behind is known to be worse.
            Some(cost) => (best, least, failures, step) = (next, cost, i32::from(step.abs() == 1), step * 2),
            None if step.abs() > 1 => step = step.signum(),
            None => (failures, step) = (failures + 1, -step),
        }
    }
    (best, least)
}
