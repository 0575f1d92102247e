//! The least capacity or buffer, or the most streams, that meet a target.

use serde::Serialize;

use super::bracket::Bracket;
use super::rules::RuleOfThumb;
use super::sampling::{Confirmed, Finish, Sampled, tighten};
use super::search::{by_bound, by_guess, least_loss};
use super::{Axis, Family, Vary};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Answer, Method, Metric};
use crate::stats::{Decision, Goal, Stopped};
use crate::traffic::Shape;
use crate::units::Rate;
use crate::watch::Watch;

/// The safest value is usually exact. Where it is not, it is sampled to this error, with this share of the risk.
const SAFEST_ERROR: f64 = 0.01;
const SAFEST_RISK: f64 = 0.01;
const AS_A_WHOLE: &str = "this plans for the loss of all the sources together. A link holds each one's own loss to the \
                          target, so it may admit fewer: set worst_source to plan as it judges";

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Plan {
    pub solve_for: Axis,
    /// In bit/s, bits, streams, or seconds for a delay. It meets the target.
    #[serde(serialize_with = "crate::units::plain_number")]
    pub value: f64,
    /// Given if the deadline cut the search short: about where the best value lies. `value` is then only a limit on that,
    /// at most for a capacity or a buffer and at least for a count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_guess: Option<f64>,
    /// Given where `value` is a total: the count of each source, with one for each rendition of a ladder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counts: Option<Vec<usize>>,
    /// Given if a source is a `sample`. `value` and `evidence` then include its margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub margin: Option<PlanMargin>,
    pub target: f64,
    /// What is known at `value`, from no sample that the search saw. Its `upper_bound` is within the target.
    pub evidence: Answer,
    /// What reserving each stream's peak rate would give. Null for a buffer.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub peak_rate_allocation: Option<f64>,
    /// What reserving only the mean rates would give. That does not meet the target.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub mean_rate_allocation: Option<f64>,
    /// The share of capacity per stream that is saved over peak-rate allocation.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub saving: Option<f64>,
    /// Whether `max_load` set the value, and not the target.
    pub limited_by_load: bool,
    /// Given on request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rules_of_thumb: Option<Vec<RuleOfThumb>>,
    /// How many estimates the search and the confirmation took.
    pub estimates: usize,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

/// It is calibrated on real video, and is no guarantee.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PlanMargin {
    /// How many times the link's mean traffic is raised.
    pub factor: f64,
    /// The value with no margin. Null if the deadline came first.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub as_traced: Option<f64>,
}

pub fn plan(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<Plan> {
    if !family.question.has_samples() {
        return solve(family, target, goal, watch);
    }
    let mut plan = solve(&family.with_margin()?, target, goal, watch)?;
    let traced = solve(&Family { question: family.question.as_traced(), ..*family }, target, goal, watch);
    let as_traced =
        traced.ok().filter(|traced| traced.stopped != Stopped::Deadline).map(|traced| traced.value);
    plan.margin = Some(PlanMargin { factor: family.at(plan.value).margin_factor(), as_traced });
    Ok(plan)
}

fn solve(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<Plan> {
    let goal = Goal { target: Some(target), ..*goal };
    let (best, bracket) = start(family, target, &goal, &watch.step(0, 4))?;
    // A link decides by such a bound alone, and must admit what is planned for it.
    let is_by_bound = family.bounds_only || best.evidence.is_close;
    let is_at_the_limit = family.load_limit() == Some(best.value);
    let sampled = if is_by_bound || is_at_the_limit {
        let finish = if is_at_the_limit || watch.check().is_ok() { Finish::Tight } else { Finish::OutOfTime };
        Sampled { boundary: best.value, best, finish, estimates: 0 }
    } else {
        let boundary = by_guess(family, bracket, bracket.start(family), watch)?;
        tighten(family, bracket, best, boundary, &goal, watch)?
    };
    Ok(Plan::new(family, target, &goal, sampled))
}

/// The best value that a bound alone confirms, or else the safest, with the bracket that is left.
fn start(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<(Confirmed, Bracket)> {
    let mut bracket = Bracket::new(family, target)?;
    if let Some(value) =
        family.load_limit().filter(|&limit| family.axis != Axis::Count || limit < bracket.risky)
    {
        let evidence = family.bound(value, goal, watch)?;
        if evidence.admits() {
            return Ok((Confirmed { value, evidence }, bracket));
        }
    }
    if family.axis == Axis::Count {
        bracket.safe = family.allocation(Shape::peak_rate).unwrap_or(0.0).min(bracket.risky - 1.0);
    }
    bracket.safe = by_bound(family, bracket, goal, watch)?;
    let mut evidence = confirm_start(family, bracket.safe, goal, watch)?;
    if !evidence.admits() && family.can_dilute() {
        bracket.safe = least_loss(family, bracket, goal, watch)?;
        evidence = confirm_start(family, bracket.safe, goal, watch)?;
    }
    if !evidence.admits() {
        return Err(unreachable(family, bracket.safe, &evidence));
    }
    Ok((Confirmed { value: bracket.safe, evidence }, bracket))
}

fn confirm_start(family: &Family, value: f64, goal: &Goal, watch: &Watch) -> Result<Answer> {
    let by_bound = family.bound(value, goal, watch)?;
    if by_bound.decision != Some(Decision::Undecided) || family.bounds_only {
        return Ok(by_bound);
    }
    let confidence = 1.0 - SAFEST_RISK * (1.0 - goal.confidence);
    let goal = Goal { relative_error: SAFEST_ERROR, confidence, ..*goal };
    fluid::estimate(&family.at(value), Method::Auto, &goal, family.cache, watch)
}

impl Plan {
    fn new(family: &Family, target: f64, goal: &Goal, sampled: Sampled) -> Self {
        let Sampled { best: Confirmed { value, mut evidence }, finish, estimates, boundary } = sampled;
        let planned = family.at(value);
        let mut warnings = std::mem::take(&mut evidence.warnings);
        if family.axis == Axis::Count && planned.total(|_| 1.0) >= fluid::MAX_SOURCES as f64 {
            warnings
                .push(format!("more might fit, but a question has at most {} sources", fluid::MAX_SOURCES));
        } else {
            warnings.extend(finish.warning(family.axis));
        }
        let titles = planned.classes.iter().filter(|class| class.count > 0).count();
        if planned.metric == Metric::Loss && !planned.worst_source && titles > 1 {
            warnings.push(AS_A_WHOLE.into());
        }
        let limited_by_load = family.load_limit() == Some(value);
        let peaks = planned.total(Shape::reserved_peak_rate);
        Self {
            solve_for: family.axis,
            value,
            best_guess: (finish == Finish::OutOfTime).then(|| family.shown(boundary)),
            counts: (family.axis == Axis::Count && matches!(family.vary, Vary::Shares(_)))
                .then(|| planned.classes.iter().map(|class| class.count).collect()),
            margin: None,
            target,
            evidence,
            peak_rate_allocation: family.allocation(Shape::reserved_peak_rate),
            mean_rate_allocation: family.allocation(Shape::mean_rate),
            limited_by_load,
            saving: (peaks > 0.0).then(|| (1.0 - planned.room() / peaks).max(0.0)),
            rules_of_thumb: None,
            estimates: 1 + estimates,
            stopped: if finish == Finish::OutOfTime { Stopped::Deadline } else { Stopped::Precision },
            seed: goal.seed,
            warnings,
        }
    }
}

impl Finish {
    fn warning(self, axis: Axis) -> Option<String> {
        match self {
            Self::Tight => None,
            Self::Unproven => Some(
                "the value meets the target, but may be more than 2% from the best: \
                 no tighter one could be confirmed or ruled out"
                    .into(),
            ),
            Self::OutOfTime => Some(format!(
                "the deadline cut the search short: the value meets the target, but may be wasteful. The best is {} that",
                if axis == Axis::Count { "at least" } else { "at most" }
            )),
        }
    }
}

fn unreachable(family: &Family, value: f64, safest: &Answer) -> Error {
    let (question, port) = (family.at(value), family.question.conditions.port());
    let (mean, capacity) = (Rate(question.mean_rate()), Rate(question.room()));
    let reason = match family.axis {
        _ if safest.stopped == Stopped::Deadline => return crate::watch::Halt.into(),
        _ if family.bounds_only && safest.decision == Some(Decision::Undecided) => {
            "no bound shows that it is: leave out bounds_only, so that samples can".into()
        }
        _ if mean.0 > port => format!("the mean rate, {mean}, is above the port_rate, {}", Rate(port)),
        _ if !question.is_within_max_load() => format!(
            "the mean rate, {mean}, is above the {} that max_load allows",
            Rate(question.mean_rate_at(question.max_load().unwrap_or(1.0)).max(0.0))
        ),
        Axis::Capacity if question.room() >= port => format!(
            "with a link as fast as the port, {}, the wait is at the port, and its risk is {:.2e}: raise port_rate or the delay",
            Rate(port),
            safest.estimate.unwrap_or(safest.upper_bound)
        ),
        Axis::Count if value > 0.0 => format!(
            "the loss is least near {value} streams, at {:.2e}: raise the capacity or the buffer",
            safest.estimate.unwrap_or(safest.upper_bound)
        ),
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
