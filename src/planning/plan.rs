//! The least capacity or buffer, or the most streams, that meet a target.

use serde::Serialize;
use utoipa::ToSchema;

use super::search::Search;
use super::{Axis, Family};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Answer, Method, Metric};
use crate::stats::{Goal, Stopped};
use crate::traffic::Shape;
use crate::units::Rate;
use crate::watch::Watch;

/// The first candidate stands this share on the safe side of the boundary, so that a bound can confirm it.
const MARGIN: f64 = 0.006;
const MOST_CANDIDATES: usize = 16;

#[derive(Debug, Serialize, ToSchema)]
pub struct Plan {
    pub solve_for: Axis,
    /// In bit/s, bits, streams, or seconds for a delay. It meets the target.
    #[serde(serialize_with = "crate::units::plain_number")]
    pub value: f64,
    pub target: f64,
    /// The estimate at `value`, from samples that the search never saw. Its `upper_bound` is within the target.
    pub evidence: Answer,
    /// What reserving each stream's peak rate would give. Null for a buffer.
    #[schema(required)]
    pub peak_rate_allocation: Option<f64>,
    /// What reserving only the mean rates would give. That does not meet the target.
    #[schema(required)]
    pub mean_rate_allocation: Option<f64>,
    /// The share of capacity per stream that is saved over peak-rate allocation.
    #[schema(required)]
    pub saving: Option<f64>,
    /// How many estimates the search and the confirmation took.
    pub estimates: usize,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

pub fn plan(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<Plan> {
    let risk = 1.0 - goal.confidence;
    // The shares of the risk add up to less than 1, so whichever candidate passes holds at the confidence.
    let confirm = |value: f64, attempt: usize, relative_error: f64, watch: &Watch| {
        let share = if attempt == 1 { 0.8 } else { 0.1 / (1 << attempt.saturating_sub(1)) as f64 };
        let goal = Goal {
            relative_error,
            confidence: 1.0 - share * risk,
            target: Some(target),
            ..goal.branch(1000 + attempt)
        };
        fluid::estimate(&family.at(value), Method::Auto, &goal, family.cache, watch)
    };
    let (safest, _) = family.ends(target)?;
    let mut found = (safest, confirm(safest, 0, 0.01, &watch.step(0, 20).hurried(0.5))?);
    if !found.1.admits() {
        return Err(unreachable(family, &found.1));
    }
    let mut search = Search::new(family, target)?;
    let boundary = search.closely(goal, &watch.step(0, 2).hurried(0.6))?;
    let mut hurried = search.hurried;
    let mut attempts = 0;
    for value in candidates(family.axis, boundary.value, safest) {
        attempts += 1;
        let clearance = (boundary.slope * (value - boundary.value)).abs();
        let answer =
            confirm(value, attempts, (0.25 * clearance).clamp(0.002, 0.02), &watch.step(1, 2).hurried(0.6))?;
        hurried |= answer.stopped == Stopped::Deadline;
        if answer.admits() {
            found = (value, answer);
            break;
        }
    }
    let (value, mut evidence) = found;
    let mut warnings = std::mem::take(&mut evidence.warnings);
    if hurried {
        warnings.push(
            "the deadline cut the search short: the value meets the target, but may be wasteful".into(),
        );
    }
    if family.at(value).total(|_| 1.0) >= fluid::MAX_SOURCES as f64 && family.axis == Axis::Count {
        warnings.push(format!("more might fit, but a question has at most {} sources", fluid::MAX_SOURCES));
    }
    let planned = family.at(value);
    Ok(Plan {
        solve_for: family.axis,
        value,
        target,
        evidence,
        peak_rate_allocation: family.allocation(Shape::peak_rate),
        mean_rate_allocation: family.allocation(Shape::mean_rate),
        saving: (planned.peak_rate() > 0.0).then(|| (1.0 - planned.capacity / planned.peak_rate()).max(0.0)),
        estimates: 1 + search.estimates + attempts,
        stopped: if hurried { Stopped::Deadline } else { Stopped::Precision },
        seed: goal.seed,
        warnings,
    })
}

/// Values ever further from the boundary toward `safest`, which is left out.
fn candidates(axis: Axis, boundary: f64, safest: f64) -> Vec<f64> {
    let candidate = |attempt: usize| {
        let margin = MARGIN * 1.55f64.powi(attempt as i32);
        match axis {
            Axis::Count => (boundary * (1.0 - margin)).ceil().min(boundary.floor() - attempt as f64),
            _ if boundary == 0.0 => safest * 1e-6 * (4f64.powi(attempt as i32) - 1.0),
            _ => four_digits_up(boundary * (1.0 + margin)),
        }
    };
    let mut values: Vec<f64> = (0..MOST_CANDIDATES).map(candidate).collect();
    values.retain(|&value| if axis == Axis::Count { value > safest } else { value < safest });
    values.dedup();
    values
}

/// People copy a plan's value as it is printed, so that must be the value that was confirmed.
fn four_digits_up(value: f64) -> f64 {
    let step = 10f64.powf(value.log10().floor() - 3.0);
    format!("{:.3e}", value + 0.5 * step).parse().unwrap_or(value)
}

fn unreachable(family: &Family, safest: &Answer) -> Error {
    let (mean, capacity) = (Rate(family.at(0.0).mean_rate()), Rate(family.question.capacity));
    let reason = match family.axis {
        _ if safest.stopped == Stopped::Deadline => return crate::watch::Halt.into(),
        Axis::Count => format!(
            "the other sources alone are not within it, at a risk of {:.2e}: raise the capacity or the buffer",
            safest.estimate.unwrap_or(safest.upper_bound)
        ),
        _ if family.question.metric == Metric::Loss => {
            format!(
                "the mean rate, {mean}, is above the capacity, {capacity}, and no buffer can save the rest"
            )
        }
        _ => format!("the mean rate, {mean}, is above the capacity, {capacity}, so any buffer overflows"),
    };
    Error::new(Code::UnreachableTarget, format!("cannot be met: {reason}")).at("target")
}
