//! What the rest of the program asks of one link.

use super::answer::{Answer, Difficulty, Findings, Method};
use super::choice::{self, Basis};
use super::margin::deciding;
use super::solve::{Effort, Solver};
use super::tables::{TableCache, Tables};
use super::{Metric, Question, System, assumptions, edges};
use crate::error::{Code, Result, require};
use crate::stats::{Decision, Goal, Reading, Stopped};
use crate::watch::Watch;

/// A guess draws nothing. This only sets how fine its tables are.
const ROUGH: Goal = Goal { relative_error: 0.3, confidence: 0.9, target: None, seed: 0 };
/// The processor seconds that samples may be expected to take to lower the upper bound: under a goal that is at least
/// this rough, such as an admission's, for which a caller waits, and under a finer one.
const WAITED_FOR: f64 = 0.05;
const PATIENCE: [f64; 2] = [0.2, 120.0];

pub fn estimate(
    question: &Question,
    method: Method,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    let patience = PATIENCE[usize::from(goal.relative_error < WAITED_FOR)];
    ask(question, Effort::Samples { method, patience }, goal, cache, watch)
}

/// What is known with no samples and no envelopes. It costs about the same at any count.
pub fn bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    ask(question, Effort::Bound, goal, cache, watch)
}

/// The same with no pass over any trace. It can be higher, and suits a search through many links.
pub fn quick_bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    ask(question, Effort::QuickBound, goal, cache, watch)
}

/// The verdict of a link. It is the [`bound`] where that admits or is close to the risk, and else the [`estimate`].
pub fn decide(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    if !question.is_within_max_load() {
        return bound(question, goal, cache, watch);
    }
    if choice::basis(&System::new(question)?, true) != Basis::Envelopes {
        let by_bound = bound(question, goal, cache, watch)?;
        if by_bound.admits() || by_bound.is_close {
            return Ok(by_bound);
        }
    }
    estimate(question, Method::Auto, goal, cache, watch)
}

/// Whether samples can bring the upper bound down to the answer in milliseconds.
pub fn is_quick_to_confirm(question: &Question) -> Result<bool> {
    Ok(choice::basis(&System::new(question)?, true) != Basis::Windows)
}

fn ask(
    question: &Question,
    effort: Effort,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    let answer = |question: &Question, watch: &Watch| {
        Ok(answer(question, effort, Reading::highest, goal, cache, watch)?.0)
    };
    deciding(question, goal.target.is_some(), watch, answer)
}

/// The answer for the reading that `choose` makes of them, and a reading for each of the system's outputs.
pub(super) fn answer(
    question: &Question,
    effort: Effort,
    choose: fn(&[Reading]) -> Reading,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<(Answer, Vec<Reading>)> {
    let (system, tables, method) = (&System::new(question)?, &Tables::new(cache), effort.method());
    if matches!(method, Some(Method::ShiftedTwist | Method::LoadSelection)) {
        let field = system.sender_field().or(system.apportions.then_some("worst_source"));
        require(
            field.is_none(),
            "method",
            format_args!("this method cannot take {}: use mixture", field.unwrap_or_default()),
        )?;
    }
    let measurable = method != Some(Method::LoadSelection) || question.metric == Metric::Loss;
    require(measurable, "method", "load_selection estimates the loss ratio: set metric to loss")?;
    let mut findings =
        Findings::new(method.filter(|&method| method != Method::Auto).unwrap_or(Method::Mixture));
    findings.bounds_only = method.is_none();
    let run = match (Solver { system, goal, tables, watch }).solve(effort, &mut findings) {
        Err(error) if error.code == Code::DeadlineExceeded => {
            system.bounded(0.0, findings.ceiling.unwrap_or(1.0), goal, Stopped::Deadline)
        }
        other => other?,
    };
    let reading = choose(&run.readings);
    let mut answer = Answer::new(question, system, goal, &run, reading, findings, tables.builds() == 0);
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

/// A `thorough` one makes the passes over the traces that an estimate would. Without those it can be far too high for
/// slow lines, and far too low for clocks.
pub fn guess(question: &Question, thorough: bool, cache: &TableCache, watch: &Watch) -> Result<Guess> {
    let system = &System::new(question)?;
    let likeliest = Solver { system, goal: &ROUGH, tables: &Tables::new(cache), watch }.guess(thorough)?;
    Ok(Guess {
        log_risk: likeliest.log_guess,
        time_scale: likeliest.time * system.tick,
        twist: likeliest.theta,
    })
}

/// About what samples would take to show that the question meets a target, where that is not quick.
pub fn difficulty(question: &Question, cache: &TableCache, watch: &Watch) -> Result<Option<Difficulty>> {
    Solver { system: &System::new(question)?, goal: &ROUGH, tables: &Tables::new(cache), watch }.difficulty()
}
