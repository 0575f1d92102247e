//! What the rest of the program asks of one link.

use super::answer::{Answer, Findings};
use super::choice::suits_envelopes;
use super::context::{Context, Effort};
use super::margin::deciding;
use super::method::Method;
use super::model::question::{Metric, Question};
use super::model::system::System;
use super::tables::{TableCache, Tables};
use super::{assumptions, edges, solve};
use crate::error::{Code, Result, require};
use crate::stats::{Decision, Goal, Reading, Stopped};
use crate::watch::Watch;

/// A guess draws nothing. This only sets which windows it looks at.
const ROUGH: Goal = Goal { relative_error: 1.0, confidence: 0.9, target: None, negligible: 0.0, seed: 0 };

/// A verdict is first sought at this relative error, which takes a coarse mesh and few samples.
const FIRST_VERDICT_ERROR: f64 = 0.2;

pub fn estimate(
    question: &Question,
    method: Method,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    ask(question, Effort::Samples(method), goal, cache, watch)
}

/// A bound with no samples that is quick enough for an admission.
pub fn bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    ask(question, Effort::QuickBound, goal, cache, watch)
}

/// All that is known with no samples. It is the [`bound`] wherever that admits.
pub fn tightest_bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    ask(question, Effort::TightBound, goal, cache, watch)
}

/// The verdict of a link. It is the [`bound`] where that admits or is close to the risk, and else the [`estimate`].
/// That is made as precise as `goal` asks unless the risk seems to be over the target by a standard error.
pub fn decide(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    if !question.is_within_max_load() || !suits_envelopes(&System::new(question)?) {
        let by_bound = bound(question, goal, cache, watch)?;
        if by_bound.decision != Some(Decision::Undecided) || by_bound.is_close {
            return Ok(by_bound);
        }
    }
    // The two tries share the risk.
    let goal = Goal { confidence: 1.0 - 0.5 * (1.0 - goal.confidence), ..*goal };
    let rough = estimate(
        question,
        Method::Auto,
        &Goal { relative_error: FIRST_VERDICT_ERROR, ..goal },
        cache,
        watch,
    )?;
    let is_worth_more = rough.decision == Some(Decision::Undecided)
        && rough.stopped != Stopped::Deadline
        && goal.target.is_some_and(|target| !rough.is_over(target * (1.0 + 0.5 * FIRST_VERDICT_ERROR)));
    if is_worth_more { estimate(question, Method::Auto, &goal, cache, watch) } else { Ok(rough) }
}

fn ask(
    question: &Question,
    effort: Effort,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    let answer = |question: &Question, watch: &Watch| {
        let context = Context { system: &System::new(question)?, goal, tables: &Tables::new(cache), watch };
        Ok(answer(question, effort, context)?.0)
    };
    deciding(question, goal.target.is_some(), watch, answer)
}

/// The answer, and a reading for each of the system's outputs.
pub(super) fn answer(
    question: &Question,
    effort: Effort,
    context: Context,
) -> Result<(Answer, Vec<Reading>)> {
    let Context { system, goal, tables, .. } = context;
    if matches!(effort, Effort::Samples(Method::ShiftedTwist | Method::LoadSelection)) {
        let field = system.sender_field().or(system.apportions.then_some("worst_source"));
        require(
            field.is_none(),
            "method",
            format_args!("this method cannot take {}: use mixture", field.unwrap_or_default()),
        )?;
    }
    let measurable = effort != Effort::Samples(Method::LoadSelection) || question.metric == Metric::Loss;
    require(measurable, "method", "load_selection estimates the loss ratio: set metric to loss")?;
    let mut findings = Findings::new(effort);
    let run = match solve::solve(context, effort, &mut findings) {
        Err(error) if error.code == Code::DeadlineExceeded => {
            system.bounded(0.0, findings.ceiling.unwrap_or(1.0), goal, Stopped::Deadline)
        }
        other => other?,
    };
    let reading = if system.wants_every_part { run.readings[0] } else { Reading::highest(&run.readings) };
    let mut answer = Answer::new(question, context, &run, reading, findings);
    if !question.is_within_max_load() {
        answer.decision = answer.decision.map(|_| Decision::Reject);
    }
    answer.warnings.splice(..0, edges::warnings(question, &answer).collect::<Vec<_>>());
    answer.warnings.extend(assumptions::warnings(question, &answer, tables).collect::<Vec<_>>());
    Ok((answer, run.readings))
}

/// An idea of the answer that costs no samples, to steer a search.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub log_risk: f64,
    /// In seconds, and per bit. Both are 0 where nothing is twisted.
    pub time_scale: f64,
    pub twist: f64,
}

pub fn guess(question: &Question, cache: &TableCache, watch: &Watch) -> Result<Guess> {
    let system = &System::new(question)?;
    let likeliest = solve::guess(Context { system, goal: &ROUGH, tables: &Tables::new(cache), watch })?;
    Ok(Guess {
        log_risk: likeliest.log_guess,
        time_scale: likeliest.time * system.tick,
        twist: likeliest.theta,
    })
}
