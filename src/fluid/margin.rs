//! Decisions on samples. The estimate stays as traced, and the decision is that of the traffic with its margin.

use super::answer::Answer;
use super::answer::WithMargin;
use super::model::question::Question;
use crate::error::Result;
use crate::stats::{Decision, Stopped};
use crate::traffic::{Class, Margin};
use crate::watch::Watch;

/// The answer as traced may take this share of the time. The decision needs the rest.
const TRACED_SHARE: f64 = 0.3;

impl Question {
    pub fn has_samples(&self) -> bool {
        self.classes.iter().any(|class| class.margin.is_some())
    }

    /// The same with each sample raised by its margin. One that is too short to have any stays as it is.
    pub fn with_margin(&self) -> Self {
        let raise = |class: &Class| match &class.margin {
            Some(Margin::Raised { shape, .. }) => {
                Class { shape: shape.clone(), margin: None, ..class.clone() }
            }
            _ => class.clone(),
        };
        Self { classes: self.classes.iter().map(raise).collect(), ..*self }
    }

    pub fn as_traced(&self) -> Self {
        let traced = |class: &Class| Class { margin: None, ..class.clone() };
        Self { classes: self.classes.iter().map(traced).collect(), ..*self }
    }

    /// How many times the margins raise its mean traffic.
    pub fn margin_factor(&self) -> f64 {
        let rate = |class: &Class| class.count as f64 * class.shape.mean_rate();
        let raised = |class: &Class| {
            rate(class) * if let Some(Margin::Raised { factor, .. }) = class.margin { factor } else { 1.0 }
        };
        (self.classes.iter().map(raised).sum::<f64>() / self.mean_rate()).max(1.0)
    }
}

/// Answers by `answer`, and where a decision is wanted on samples, decides with their margins.
pub fn deciding(
    question: &Question,
    has_target: bool,
    watch: &Watch,
    answer: impl Fn(&Question, &Watch) -> Result<Answer>,
) -> Result<Answer> {
    if !has_target || !question.has_samples() {
        return answer(question, watch);
    }
    if super::assumptions::too_short(question).is_some() {
        let traced = answer(question, watch)?;
        let decision =
            traced.decision.filter(|&decision| decision == Decision::Reject).or(Some(Decision::Undecided));
        // With no margin to put on it, nothing suggests that it meets the target.
        return Ok(Answer { decision, guess: None, ..traced });
    }
    let mut traced = answer(question, &watch.hurried(TRACED_SHARE))?;
    let raised = answer(&question.with_margin(), watch)?;
    let Answer { estimate, interval, upper_bound, proved, decision, stopped, is_close, guess, .. } = raised;
    traced.margin =
        Some(WithMargin { factor: question.margin_factor(), estimate, interval, upper_bound, proved });
    // Only the decision's own deadline makes it worth asking again.
    traced.stopped = if stopped == Stopped::Deadline || traced.stopped == Stopped::Deadline {
        stopped
    } else {
        Stopped::of_all([traced.stopped, stopped].into_iter())
    };
    let new = raised.warnings.into_iter().filter(|warning| !traced.warnings.contains(warning));
    traced.warnings.extend(new.map(|warning| format!("with the margin, {warning}")).collect::<Vec<_>>());
    Ok(Answer { decision, is_close, guess, ..traced })
}
