//! The least capacity or buffer, or the most streams, that meet a target.

use serde::Serialize;
use utoipa::ToSchema;

use super::search::{Boundary, Search};
use super::{Axis, Family};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Answer, Method, Metric};
use crate::stats::{Goal, Stopped};
use crate::traffic::Shape;
use crate::units::Rate;
use crate::watch::Watch;

/// The first candidate stands this share on the safe side of the boundary, so that a bound can confirm it.
const MARGIN: f64 = 0.006;
/// A risk this far under the target, in its logarithm, is quick to confirm.
const EASY_CLEARANCE: f64 = 0.06;
const MOST_CANDIDATES: usize = 20;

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
    let confirm = |value: f64, round: usize, relative_error: f64, watch: &Watch| {
        let share = if round == 1 { 0.8 } else { 0.1 / (1 << round.saturating_sub(1)) as f64 };
        let goal = Goal {
            relative_error,
            confidence: 1.0 - share * risk,
            target: Some(target),
            ..goal.branch(1000 + round)
        };
        fluid::estimate(&family.at(value), Method::Auto, &goal, family.cache, watch)
    };
    let (safest, _) = family.ends(target)?;
    let mut found = (safest, confirm(safest, 0, 0.01, &watch.step(0, 20).hurried(0.5))?);
    if !found.1.admits() {
        return Err(unreachable(family, &found.1));
    }
    let mut search = Search::new(family, target)?;
    let boundary = search.closely(goal, &watch.step(0, 2).hurried(0.4))?;
    let (mut hurried, mut attempts) = (search.hurried, 0);
    let mut passes = |value: f64, round: usize| {
        attempts += 1;
        let clearance = (boundary.slope * (value - boundary.value)).abs();
        let answer =
            confirm(value, round, (0.25 * clearance).clamp(0.0005, 0.02), &watch.step(1, 2).hurried(0.8))?;
        hurried |= answer.stopped == Stopped::Deadline;
        let passes = answer.admits();
        if passes {
            found = (value, answer);
        }
        Ok::<_, Error>(passes)
    };
    // Where the risk changes slowly, a tight value takes long to confirm, so looser ones are secured first.
    // That costs no confidence: a wrong one can pass only if the first wrong one in the order does.
    let (inward, outward) = candidates(family.axis, boundary, safest);
    let mut confirmed = false;
    for value in inward {
        if !passes(value, 1)? {
            break;
        }
        confirmed = true;
    }
    for (round, value) in (2..).zip(outward) {
        if confirmed || passes(value, round)? {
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

/// Values that close in on the boundary, and in case the first of those fails, values ever further from it.
fn candidates(
    axis: Axis,
    Boundary { value: boundary, slope }: Boundary,
    safest: f64,
) -> (Vec<f64>, Vec<f64>) {
    // A count that is almost on the target would take long to confirm, and the one below is within one of it.
    let doubtful = if slope == 0.0 { 0.0 } else { (EASY_CLEARANCE / slope.abs()).min(0.5) };
    let candidate = |step: usize| {
        let margin = MARGIN * 1.55f64.powi(step as i32);
        match axis {
            Axis::Count => {
                (boundary * (1.0 - margin)).ceil().min((boundary - doubtful).floor() - step as f64)
            }
            _ if boundary == 0.0 => safest * 1e-6 * (4f64.powi(step as i32) - 1.0),
            _ => four_digits_up(boundary * (1.0 + margin)),
        }
    };
    let is_costly = |step: &usize| {
        slope != 0.0
            && axis != Axis::Count
            && (slope * boundary).abs() * MARGIN * 1.55f64.powi(*step as i32) < EASY_CLEARANCE
    };
    let first = (0..MOST_CANDIDATES / 2).take_while(is_costly).count();
    let useful = |value: &f64| if axis == Axis::Count { *value > safest } else { *value < safest };
    let inward = (0..=first).rev().filter(|step| *step == first || *step < 2 || step % 2 == 1).map(candidate);
    (inward.filter(useful).collect(), (first + 1..MOST_CANDIDATES).map(candidate).filter(useful).collect())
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
