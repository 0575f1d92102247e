//! How a link stands with a mix: the one source of the figures on its page, in the list and in its refusals.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::fullness::{fullness, other_traffic_allowed};
use super::model::{Headroom, Streams, Survey};
use super::verdicts::{Figure, Judge, Mix, Ruling};
use crate::error::{Code, Error, Result};
use crate::planning::{Axis, Family, Vary, plan};
use crate::service::pool::Priority;
use crate::stats::{Goal, Stopped};
use crate::watch::Watch;

/// A person waits for the figures. In idle time, a verdict alone may take longer.
const PATIENCE: Duration = Duration::from_secs(4);
const IDLE_PATIENCE: Duration = Duration::from_secs(10);
const RISK_ERROR: f64 = 0.1;
/// Of the time that is left, each figure may take this share. Busy links are listed often, so their risk gets less.
const FIGURE_SHARE: f64 = 0.5;
const LISTED_RISK_SHARE: f64 = 0.05;
/// Headroom in streams is found for this many of a link's traces, the most used first.
const SURVEYED_TRACES: usize = 4;

/// Which figures are wanted. Each step adds to the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Detail {
    RiskAndFullness,
    OtherTraffic,
    Headroom,
}

fn late() -> Error {
    Error::new(Code::DeadlineExceeded, "it could not be found in time: ask again")
}

impl Judge {
    pub(super) async fn standing(
        &self,
        mix: &Arc<Mix>,
        detail: Detail,
        priority: Priority,
    ) -> Result<Survey> {
        let key = mix.key(Figure::Standing(detail))?;
        if let Some(known) = self.known.get::<Survey>(&key) {
            return Ok(Survey::clone(&known));
        }
        let patience = if priority == Priority::Idle { IDLE_PATIENCE } else { PATIENCE };
        let (ticket, deadline) = (self.pool.ticket(priority)?, Instant::now() + patience);
        let (ruling, _) = self.verdict(mix, &ticket, deadline).await?;
        if ruling.answer.stopped == Stopped::Deadline {
            return Err(late().at("risk"));
        }
        let judged = Arc::clone(mix);
        let work = move |link: Family, watch: &Watch| survey(&judged, &link, &ruling, detail, watch);
        let survey = self.study(mix, &ticket, deadline, work).await?;
        if survey.unknown.is_empty() && survey.risk.iter().all(|risk| risk.stopped != Stopped::Deadline) {
            self.known.insert(key, Arc::new(survey.clone()));
        }
        Ok(survey)
    }

    /// The least capacity at which the link would admit the mix.
    pub(super) async fn needed_capacity(&self, mix: &Arc<Mix>) -> Result<f64> {
        let key = mix.key(Figure::NeededCapacity)?;
        if let Some(known) = self.known.get::<f64>(&key) {
            return Ok(*known);
        }
        let (ticket, planned) = (self.pool.ticket(Priority::Study)?, Arc::clone(mix));
        let work = move |link: Family, watch: &Watch| limit(&planned, &link, watch);
        let capacity = self.study(mix, &ticket, Instant::now() + PATIENCE, work).await?;
        self.known.insert(key, Arc::new(capacity));
        Ok(capacity)
    }
}

fn survey(mix: &Mix, link: &Family, ruling: &Ruling, detail: Detail, watch: &Watch) -> Result<Survey> {
    let (goal, is_over) = (mix.goal()?, ruling.answer.is_over(mix.settings.target));
    let mut survey = Survey { load: Some(ruling.load), over_target: Some(is_over), ..Survey::default() };
    if is_over && detail == Detail::Headroom {
        survey
            .warnings
            .push("the link is over its target: it keeps its calls, and has no room for more".into());
    }
    // A link decides on each sample with its margin.
    let raised = Family { question: link.question.with_margin(), ..*link };
    let share = if detail == Detail::Headroom { FIGURE_SHARE } else { LISTED_RISK_SHARE };
    let plain = Goal { target: None, relative_error: RISK_ERROR, ..goal };
    survey.risk = Some(raised.risk(link.question.capacity, &plain, &watch.hurried(share))?);
    let found = fullness(&raised, is_over, &goal, &watch.hurried(FIGURE_SHARE));
    survey.fullness = survey.unless_unknown("fullness", "how full it is", found);
    if detail >= Detail::OtherTraffic {
        let found = other_traffic_allowed(&raised, is_over, &goal, &watch.hurried(FIGURE_SHARE));
        survey.other_traffic_allowed =
            survey.unless_unknown("other_traffic_allowed", "what other traffic may use", found);
    }
    if detail >= Detail::Headroom {
        survey.headroom =
            survey.unless_unknown("headroom", "the headroom", headroom(mix, link, ruling, watch));
    }
    Ok(survey)
}

impl Survey {
    /// Notes why the figure in this `field` was not found, if it was not.
    fn unless_unknown<T>(&mut self, field: &'static str, words: &str, found: Result<T>) -> Option<T> {
        let note = |error: &Error| {
            let reason = format!("{words} is unknown: {}", error.message);
            self.warnings.push(reason.clone());
            self.unknown.insert(field, reason);
        };
        found.inspect_err(note).ok()
    }
}

fn headroom(mix: &Mix, link: &Family, ruling: &Ruling, watch: &Watch) -> Result<Headroom> {
    let question = &link.question;
    let spare = question.capacity - limit(mix, link, watch)?;
    let mut most_used: Vec<usize> =
        (0..mix.holdings.len()).filter(|&index| question.classes[index].shape.mean > 0.0).collect();
    most_used.sort_by_key(|&index| -mix.holdings[index].streams);
    let more = |index: usize| {
        let counts =
            Family { question: question.clone(), axis: Axis::Count, vary: Vary::One(index), ..*link };
        let fit = if ruling.answer.admits() { limit(mix, &counts, watch)? as i64 } else { 0 };
        let held = &mix.holdings[index];
        Ok(Streams::on(&held.trace, &held.channel, (fit - held.streams).max(0)))
    };
    Ok(Headroom {
        capacity: if ruling.answer.is_over(mix.settings.target) { spare.min(0.0) } else { spare.max(0.0) },
        streams: most_used.into_iter().take(SURVEYED_TRACES).map(more).collect::<Result<_>>()?,
    })
}

/// The least capacity, or the most streams, that the link would admit. A plan that was cut short is no such limit.
fn limit(mix: &Mix, family: &Family, watch: &Watch) -> Result<f64> {
    if family.axis == Axis::Capacity && family.question.peak_rate() == 0.0 {
        return Ok(family.question.conditions.other_traffic);
    }
    let plan = plan(family, mix.settings.target, &mix.goal()?, watch)?;
    if plan.stopped == Stopped::Deadline { Err(late()) } else { Ok(plan.value) }
}
