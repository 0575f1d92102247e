//! The least capacity or buffer, or the most streams, that meet a target.

use serde::Serialize;

use super::bracket::Bracket;
use super::confirm::Confirmed;
use super::rules::RuleOfThumb;
use super::search::{Search, Side, by_bound, by_guess, least_loss};
use super::{Axis, Family, Vary};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Answer, Method, Metric};
use crate::stats::{Decision, Goal, Stopped};
use crate::traffic::Shape;
use crate::units::Rate;
use crate::watch::Watch;

/// A plan is tight if a value this share past it, or this many streams if that is more, is over the target.
const TIGHT: f64 = 0.012;
const TIGHT_STREAMS: f64 = 2.0;
/// A bound's value is next to the best within this share.
const NEXT_TO_THE_BEST: f64 = 0.004;
/// The shares of the time left that a search and a check of tightness may take. The rest is for confirming.
const SEARCH_SHARE: f64 = 0.5;
const CHECK_SHARE: f64 = 0.5;
/// A plan with a margin may take this share of the time, and the same plan as traced the rest.
const MARGIN_SHARE: f64 = 0.7;
/// Rounds of searching, confirming and checking. Most plans take one.
const MOST_ROUNDS: usize = 8;
/// The safest value is usually exact. Where it is not, it is sampled to this error, at most twice, with this
/// share of the risk and of the time.
const SAFEST_ERROR: f64 = 0.01;
const SAFEST_RISK: f64 = 0.01;
const SAFEST_TIME: f64 = 0.5;

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Plan {
    pub solve_for: Axis,
    /// In bit/s, bits, streams, or seconds for a delay. It meets the target.
    #[serde(serialize_with = "crate::units::plain_number")]
    pub value: f64,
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

/// How near the best a confirmed value is.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Finish {
    Tight,
    /// Samples could not show that a tighter value is over the target.
    Unproven,
    OutOfTime,
}

pub fn plan(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<Plan> {
    if !family.question.has_samples() {
        return solve(family, target, goal, watch);
    }
    let mut plan = solve(&family.with_margin()?, target, goal, &watch.hurried(MARGIN_SHARE))?;
    let traced = solve(&Family { question: family.question.as_traced(), ..*family }, target, goal, watch);
    let as_traced =
        traced.ok().filter(|traced| traced.stopped != Stopped::Deadline).map(|traced| traced.value);
    plan.margin = Some(PlanMargin { factor: family.at(plan.value).margin_factor(), as_traced });
    Ok(plan)
}

fn solve(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<Plan> {
    let goal = Goal { target: Some(target), ..*goal };
    let (mut best, bracket) = start(family, target, &goal, &watch.step(0, 4))?;
    let mut search = Search::new(family, bracket, &goal, target);
    let is_at_the_limit = family.load_limit() == Some(best.value);
    let finish = match is_at_the_limit || is_close_enough(family, &best, target, watch)? {
        true => Finish::Tight,
        false => tighten(family, &mut best, &mut search, target, watch)?,
    };
    Ok(Plan::new(family, target, &goal, best, search.estimates, finish))
}

/// The best value that a bound alone confirms, or else the safest, with the bracket that is left.
fn start<'a>(
    family: &'a Family,
    target: f64,
    goal: &Goal,
    watch: &Watch,
) -> Result<(Confirmed<'a>, Bracket)> {
    let mut bracket = Bracket::new(family, target)?;
    if let Some(limit) =
        family.load_limit().filter(|&limit| family.axis != Axis::Count || limit < bracket.risky)
    {
        let evidence = fluid::bound(&family.at(limit), goal, family.cache, watch)?;
        if evidence.admits() {
            return Ok((Confirmed::new(family, goal, limit, evidence), bracket));
        }
    }
    if family.axis == Axis::Count {
        bracket.safe = family.allocation(Shape::peak_rate).unwrap_or(0.0).min(bracket.risky - 1.0);
    }
    bracket.safe = by_bound(family, bracket, goal, target, watch)?.unwrap_or(bracket.safe);
    let mut evidence = confirm_start(family, bracket.safe, goal, watch)?;
    if !evidence.admits() && family.can_dilute() {
        bracket.safe = least_loss(family, bracket, goal, target, &watch.hurried(SEARCH_SHARE))?;
        evidence = confirm_start(family, bracket.safe, goal, watch)?;
    }
    if !evidence.admits() {
        return Err(unreachable(family, bracket.safe, &evidence));
    }
    Ok((Confirmed::new(family, goal, bracket.safe, evidence), bracket))
}

fn confirm_start(family: &Family, value: f64, goal: &Goal, watch: &Watch) -> Result<Answer> {
    let by_bound = fluid::bound(&family.at(value), goal, family.cache, watch)?;
    if by_bound.decision != Some(Decision::Undecided) {
        return Ok(by_bound);
    }
    let goal = Goal {
        relative_error: SAFEST_ERROR,
        confidence: 1.0 - SAFEST_RISK * (1.0 - goal.confidence),
        ..*goal
    };
    fluid::estimate(&family.at(value), Method::Auto, &goal, family.cache, &watch.hurried(SAFEST_TIME))
}

/// Searches and confirms until a slightly tighter value is seen to be over the target, or time is up.
fn tighten(
    family: &Family,
    best: &mut Confirmed,
    search: &mut Search,
    target: f64,
    watch: &Watch,
) -> Result<Finish> {
    let mut next = by_guess(
        family,
        search.bracket,
        search.bracket.allowed(best.value),
        target,
        false,
        &watch.hurried(SEARCH_SHARE),
    )?;
    let mut trusts_slope = true;
    for round in 0..MOST_ROUNDS {
        let (before, part) = (best.value, watch.step(round.min(2) + 1, 4));
        let searching = part.hurried(SEARCH_SHARE);
        let boundary =
            if trusts_slope { search.follow_slope(next, &searching)? } else { search.bisect(&searching)? };
        let was_hurried = searching.check().is_err();
        best.approach(boundary, &part)?;

        let step = TIGHT * best.value;
        let beyond = match family.axis {
            Axis::Count => (best.value + step.max(TIGHT_STREAMS)).ceil(),
            _ => best.value - step,
        };
        if !family.is_tighter(search.bracket.risky, beyond) {
            return Ok(Finish::Tight);
        }
        let checking = part.hurried(CHECK_SHARE);
        let is_known_safe = !family.is_tighter(beyond, search.bracket.safe);
        match if is_known_safe { Side::Safe } else { search.side_of(beyond, &checking)? } {
            Side::Risky => return Ok(Finish::Tight),
            _ if watch.check().is_err() => break,
            _ if was_hurried => next = boundary.value,
            Side::Safe if trusts_slope || best.value != before => trusts_slope = false,
            _ if watch.is_late() => break,
            _ => return Ok(Finish::Unproven),
        }
    }
    Ok(if watch.is_late() { Finish::OutOfTime } else { Finish::Unproven })
}

/// Whether the bound's value stands: by a guess at the risk there, it is next to the best, or else it is close and samples
/// would do little better in good time.
fn is_close_enough(family: &Family, best: &Confirmed, target: f64, watch: &Watch) -> Result<bool> {
    let question = family.at(best.value);
    if watch.check().is_err() {
        return Ok(false);
    }
    // A quick guess can be far too high, which would pass for a close bound.
    let guess = fluid::guess(&question, family.cache, watch)?;
    let clearance = target.ln() - guess.log_risk;
    Ok(clearance / (family.slope(best.value, guess.time_scale, guess.twist) * best.value).abs()
        <= NEXT_TO_THE_BEST)
}

impl Plan {
    fn new(
        family: &Family,
        target: f64,
        goal: &Goal,
        best: Confirmed,
        estimates: usize,
        finish: Finish,
    ) -> Self {
        let Confirmed { value, mut evidence, attempts, .. } = best;
        let planned = family.at(value);
        let mut warnings = std::mem::take(&mut evidence.warnings);
        if family.axis == Axis::Count && planned.total(|_| 1.0) >= fluid::MAX_SOURCES as f64 {
            warnings
                .push(format!("more might fit, but a question has at most {} sources", fluid::MAX_SOURCES));
        } else {
            warnings.extend(finish.warning());
        }
        let limited_by_load = family.load_limit() == Some(value);
        let peaks = planned.total(Shape::reserved_peak_rate);
        Self {
            solve_for: family.axis,
            value,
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
            estimates: 1 + estimates + attempts,
            stopped: if finish == Finish::OutOfTime { Stopped::Deadline } else { Stopped::Precision },
            seed: goal.seed,
            warnings,
        }
    }
}

impl Finish {
    fn warning(self) -> Option<String> {
        match self {
            Self::Tight => None,
            Self::Unproven => Some(
                "the value meets the target, but may be more than 2% from the best: \
                 no tighter one could be confirmed or ruled out"
                    .into(),
            ),
            Self::OutOfTime => Some(
                "the deadline cut the search short: the value meets the target, but may be wasteful".into(),
            ),
        }
    }
}

fn unreachable(family: &Family, value: f64, safest: &Answer) -> Error {
    let (question, port) = (family.at(value), family.question.conditions.port());
    let (mean, capacity) = (Rate(question.mean_rate()), Rate(question.room()));
    let reason = match family.axis {
        _ if safest.stopped == Stopped::Deadline => return crate::watch::Halt.into(),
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
