//! The rules of thumb that links are sized by, each with the risk that it really runs.
//!
//! A rule goes by the traces' own bytes, as someone does who reads an encoder's bit rate. Its risk is that on the wire.

use std::convert::Infallible;

use serde::Serialize;

use super::{Axis, Family, most_that_fit};
use crate::error::{Result, require};
use crate::fluid::{Answer, MAX_SOURCES, Question};
use crate::stats::Goal;
use crate::traffic::Class;
use crate::watch::Watch;

const HEADROOM: f64 = 1.15;
/// Ports are polled, and billed, in steps of five minutes.
const POLLED_SECONDS: f64 = 300.0;
/// The standard normal distribution's 95th percentile.
const DEVIATIONS_TO_95: f64 = 1.644_853_626_951_472;
/// A risk whose bound is under this is a second in 30 million years, and is not sampled.
const NEGLIGIBLE: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum RuleName {
    /// The mean rate and 15% more.
    #[serde(rename = "mean_plus_15")]
    MeanPlus15,
    /// The 95th percentile of the link's five-minute means, taking them to be normal.
    #[serde(rename = "percentile_95")]
    Percentile95,
    /// The mean rate fills half of the capacity.
    #[serde(rename = "half_the_port")]
    HalfThePort,
    /// The sum of the streams' peak rates.
    #[serde(rename = "peak_rate")]
    PeakRate,
}

const RULES: [RuleName; 4] =
    [RuleName::MeanPlus15, RuleName::Percentile95, RuleName::HalfThePort, RuleName::PeakRate];

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RuleOfThumb {
    pub rule: RuleName,
    /// The capacity in bit/s, or the count, that the rule gives.
    #[serde(serialize_with = "crate::units::plain_number")]
    pub value: f64,
    /// At that value, with the traffic as traced. Null if it is unknown, and a warning says why.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub risk: Option<Answer>,
    /// False past `max_load`. Null if the risk's interval holds the target, or the risk is unknown.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub meets_target: Option<bool>,
    pub warnings: Vec<String>,
}

pub fn check_axis(axis: Axis) -> Result<()> {
    require(
        axis != Axis::Buffer,
        "rules_of_thumb",
        "the rules give a capacity or a count: solve for one of those",
    )
}

pub fn rules_of_thumb(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Vec<RuleOfThumb> {
    let family = Family { question: family.question.as_traced(), ..*family };
    let sizing = Sizing::of(&family.question);
    let judge = |step: usize, watch: &Watch| {
        let rule = RULES[step];
        let value = match family.axis {
            Axis::Count => sizing.most_streams(rule, &family),
            _ => sizing.capacity(rule, &family.question),
        };
        let (risk, warnings) = match risk(&family, value, &goal.branch(step), watch) {
            Ok(risk) => (Some(risk), Vec::new()),
            Err(error) => (None, vec![error.to_string()]),
        };
        let interval = risk
            .as_ref()
            .map(|risk| risk.interval)
            .filter(|interval| interval.high <= target || interval.low > target);
        RuleOfThumb {
            rule,
            value,
            risk,
            meets_target: if family.at(value).is_within_max_load() {
                interval.map(|interval| interval.high <= target)
            } else {
                Some(false)
            },
            warnings,
        }
    };
    watch.each(RULES.len(), judge)
}

fn risk(family: &Family, value: f64, goal: &Goal, watch: &Watch) -> Result<Answer> {
    let goal = Goal { target: None, negligible: NEGLIGIBLE, ..*goal };
    let bound = family.bound(value, &goal, watch)?;
    if bound.upper_bound <= NEGLIGIBLE { Ok(bound) } else { family.risk(value, &goal, watch) }
}

/// For each class: the variance of one stream's five-minute means, and the covariance of two streams'.
struct Sizing(Vec<(f64, f64)>);

impl Sizing {
    fn of(question: &Question) -> Self {
        let moments = |class: &Class| {
            // What streams with a spread share is their mean over the poll and the spread together. A single window
            // of this length smooths as much as those two do.
            let shared =
                class.spread.map_or(0.0, |spread| variance_of_means(class, POLLED_SECONDS.hypot(spread)));
            let squared_growth = class.wire.growth.powi(2);
            (variance_of_means(class, POLLED_SECONDS) / squared_growth, shared / squared_growth)
        };
        Self(question.classes.iter().map(moments).collect())
    }

    fn capacity(&self, rule: RuleName, question: &Question) -> f64 {
        // Var(sum of n) = n var + n (n - 1) cov
        let variance = |(class, (own, shared)): (&Class, &(f64, f64))| {
            let count = class.count as f64;
            count * (own + (count - 1.0) * shared)
        };
        let peak =
            |class: &Class| class.count as f64 * class.shape.reserved_peak_rate() / class.wire.peak_growth;
        let other = question.conditions.other_traffic;
        let (mean, peaks) =
            (question.own_mean_rate() + other, question.classes.iter().map(peak).sum::<f64>() + other);
        match rule {
            RuleName::MeanPlus15 => HEADROOM * mean,
            RuleName::Percentile95 => {
                let deviation = question.classes.iter().zip(&self.0).map(variance).sum::<f64>().sqrt();
                (mean + DEVIATIONS_TO_95 * deviation).min(peaks)
            }
            RuleName::HalfThePort => 2.0 * mean,
            RuleName::PeakRate => peaks,
        }
    }

    fn most_streams(&self, rule: RuleName, family: &Family) -> f64 {
        // A tie fits, however its sum was rounded.
        let fits =
            |count: f64| self.capacity(rule, &family.at(count)) <= family.question.capacity * (1.0 + 1e-12);
        let Ok(count) =
            most_that_fit([0.0, MAX_SOURCES as f64 - family.at(0.0).total(|_| 1.0) + 1.0], 0.0, |count| {
                Ok::<_, Infallible>(fits(count))
            });
        count
    }
}

/// Of one stream's mean rate over about `seconds`, from a uniform phase, in (bit/s)^2.
fn variance_of_means(class: &Class, seconds: f64) -> f64 {
    let shape = &class.shape;
    let window = (seconds / shape.slot).round().max(1.0);
    // Whole periods add the same to every window.
    let rest = (window % shape.slots as f64) as usize;
    let before = |slot: usize| {
        shape.cumulative[slot % shape.slots] + (slot / shape.slots) as f64 * shape.cumulative[shape.slots]
    };
    let deviation = |start: usize| before(start + rest) - before(start) - rest as f64 * shape.mean;
    let variance = (0..shape.slots).map(|start| deviation(start).powi(2)).sum::<f64>() / shape.slots as f64;
    variance / (window * shape.slot).powi(2)
}
