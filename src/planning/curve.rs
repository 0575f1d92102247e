//! The risk over a range of capacities, buffers or counts.

use serde::Serialize;

use super::bracket::Bracket;
use super::search::by_guess;
use super::{Axis, Family};
use crate::error::Result;
use crate::fluid::{Answer, Metric};
use crate::stats::{Goal, Interval, Stopped};
use crate::watch::Watch;

/// With a target, a curve runs on to this share of it, to show what more would buy.
const PAST_TARGET: f64 = 1e-4;
/// Its points under this share need no precision. They cost the most, above all next to a cliff.
const ROUGH_UNDER: f64 = 1e-3;
/// A range narrower than this share of its end is a cliff. It is shown with this share on either side.
const CLIFF: f64 = 0.01;
const AROUND_CLIFF: f64 = 0.2;
/// Without given ends, a curve runs from the first of these risks to the second, or past the target.
const RISKS: (f64, f64) = (1e-2, 1e-10);

pub enum Sweep {
    Values(Vec<f64>),
    Range { from: Option<f64>, to: Option<f64>, points: usize },
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Curve {
    pub sweep: Axis,
    pub metric: Metric,
    pub points: Vec<CurvePoint>,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CurvePoint {
    #[serde(serialize_with = "crate::units::plain_number")]
    pub value: f64,
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
    pub upper_bound: f64,
    /// Whether `upper_bound` is a theorem's, and not the end of an interval.
    pub proved: bool,
    /// Given with a `target`: whether `upper_bound` is within it, or for a `sample` the bound with its margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub meets_target: Option<bool>,
    pub stopped: Stopped,
}

pub fn curve(family: &Family, sweep: Sweep, goal: &Goal, watch: &Watch) -> Result<Curve> {
    let ends_by_itself = matches!(sweep, Sweep::Range { from: None, to: None, .. });
    let goal = &Goal {
        negligible: goal.target.filter(|_| ends_by_itself).map_or(0.0, |target| ROUGH_UNDER * target),
        ..*goal
    };
    let values = match sweep {
        Sweep::Values(values) => values,
        Sweep::Range { from, to, points } => spaced(family, from, to, points, goal, watch)?,
    };
    let point = |index: usize, watch: &Watch| point(family, values[index], &goal.branch(index), watch);
    let (mut points, mut warnings) = (Vec::new(), Vec::<String>::new());
    for found in watch.each(values.len(), point) {
        let (point, own) = found?;
        points.push(point);
        for warning in own {
            if !warnings.iter().any(|old| wording(old).eq(wording(&warning))) {
                warnings.push(warning);
            }
        }
    }
    let stopped = Stopped::of_all(points.iter().map(|point| point.stopped));
    Ok(Curve {
        sweep: family.axis,
        metric: family.question.metric,
        points,
        stopped,
        seed: goal.seed,
        warnings,
    })
}

/// Also returns its warnings.
fn point(family: &Family, value: f64, goal: &Goal, watch: &Watch) -> Result<(CurvePoint, Vec<String>)> {
    let Answer { estimate, interval, upper_bound, proved, stopped, warnings, .. } =
        family.risk(value, &Goal { target: None, ..*goal }, watch)?;
    let meets_target = match goal.target {
        Some(_) if family.question.has_samples() => Some(family.risk(value, goal, watch)?.admits()),
        target => target.map(|target| upper_bound <= target && family.at(value).is_within_max_load()),
    };
    Ok((CurvePoint { value, estimate, interval, upper_bound, proved, meets_target, stopped }, warnings))
}

/// A warning's words without its figures and their units, which differ from point to point.
fn wording(warning: &str) -> impl Iterator<Item = &str> {
    let is_figure = |word: &str| word.contains(|c: char| c.is_ascii_digit());
    let before = std::iter::once("").chain(warning.split(' '));
    warning
        .split(' ')
        .zip(before)
        .filter(move |(word, before)| !is_figure(word) && !is_figure(before))
        .map(|(word, _)| word)
}

fn spaced(
    family: &Family,
    from: Option<f64>,
    to: Option<f64>,
    points: usize,
    goal: &Goal,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (high, low) =
        goal.target.map_or(RISKS, |target| (RISKS.0.max(target.sqrt()), (target * PAST_TARGET).max(1e-290)));
    let (first, last) = if family.axis == Axis::Count { (low, high) } else { (high, low) };
    let find = |risk: f64| {
        let bracket = Bracket::new(family, risk)?;
        by_guess(family, bracket, bracket.start(family), watch)
    };
    let end = |given: Option<f64>, risk: f64| given.map_or_else(|| find(risk), Ok);
    let (mut start, mut stop) = (end(from, first)?, end(to, last)?);
    if from.is_none() && to.is_none() && stop - start <= CLIFF * stop {
        // The risk falls off a cliff, so show what lies on either side of it.
        start *= 1.0 - AROUND_CLIFF;
        stop = ((1.0 + AROUND_CLIFF) * stop).max(stop + f64::from(family.axis == Axis::Count));
    }
    let value = |point: usize| start + (stop - start) * point as f64 / (points - 1) as f64;
    let mut values: Vec<f64> = (0..points)
        .map(|point| if family.axis == Axis::Count { value(point).round() } else { value(point) })
        .collect();
    values.dedup();
    Ok(values)
}
