//! One link's risk and headroom, in full.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::AdmissionControl;
use super::fullness::{self, fullness, other_traffic_allowed};
use super::model::{Headroom, Streams, Survey};
use super::verdicts::Mix;
use crate::error::{Code, Error, Result};
use crate::fluid::tables::TableCache;
use crate::fluid::{self, Answer, Method, Question};
use crate::planning::{Axis, Family, Vary, plan};
use crate::service::pool::Priority;
use crate::stats::{Goal, Stopped};
use crate::watch::Watch;

/// A person waits for it.
const SURVEY_TIME: Duration = Duration::from_secs(4);
/// A survey's risk is estimated to this relative error. It and the fullness may each take the first share of the
/// time that is left, and each of its plans the second.
const SURVEY_ERROR: f64 = 0.1;
const RISK_SHARE: f64 = 0.4;
const PLAN_SHARE: f64 = 0.6;
/// Headroom in streams is found for this many of a link's traces, the most used first.
const SURVEYED_TRACES: usize = 4;

impl AdmissionControl {
    pub(super) async fn survey(&self, mix: &Arc<Mix>) -> Result<Survey> {
        let key = mix
            .holdings
            .iter()
            .fold(mix.fingerprint()?.text("survey"), |print, holding| print.text(&holding.trace))
            .finish();
        if let Some(survey) = self.judge.verdicts.get::<Survey>(&key) {
            return Ok(Survey::clone(&survey));
        }
        let (ticket, deadline) = (self.judge.pool.ticket(Priority::Study)?, Instant::now() + SURVEY_TIME);
        let (verdict, _) = self.judge.verdict(mix, &ticket, deadline).await?;
        if verdict.answer.stopped == Stopped::Deadline {
            return Err(Error::new(
                Code::DeadlineExceeded,
                "the link's risk could not be found in time: ask again",
            ));
        }
        let surveyed = Arc::clone(mix);
        let work =
            move |question, cache: &_, watch: &_| survey(&surveyed, question, &verdict.answer, cache, watch);
        let (survey, complete) = self.judge.study(mix, &ticket, deadline, work).await?;
        if complete {
            self.judge.verdicts.insert(key, Arc::new(survey.clone()));
        }
        Ok(survey)
    }
}

/// Also returns whether there was time for all of it.
fn survey(
    mix: &Mix,
    question: Question,
    verdict: &Answer,
    cache: &TableCache,
    watch: &Watch,
) -> Result<(Survey, bool)> {
    let (goal, target) = (mix.settings.goal(verdict.seed)?, mix.settings.target);
    let rough = Goal { target: None, relative_error: SURVEY_ERROR, ..goal };
    let risk = fluid::estimate(&question, Method::Auto, &rough, cache, &watch.hurried(RISK_SHARE))?;
    let mut warnings = Vec::new();
    let is_over = verdict.is_over(target);
    if is_over {
        warnings.push("the link is over its target: it keeps its calls, and has no room for more".into());
    }
    let fullness = fullness(&question, is_over, &goal, cache, &watch.hurried(RISK_SHARE));
    let allowed = other_traffic_allowed(&question, is_over, &goal, cache, &watch.hurried(RISK_SHARE));
    let solve = |axis, vary| {
        let family =
            Family { question: question.clone(), axis, vary: Vary::One(vary), method: Method::Auto, cache };
        most_admitted(&family, target, &goal, &watch.hurried(PLAN_SHARE))
    };
    let headroom = headroom(mix, &question, verdict, solve);
    let reasons = [
        ("fullness", fullness.as_ref().err().map(fullness::unknown)),
        (
            "headroom",
            headroom.as_ref().err().map(|error| format!("the headroom is unknown: {}", error.message)),
        ),
        (
            "other_traffic_allowed",
            allowed
                .as_ref()
                .err()
                .map(|error| format!("what other traffic may use is unknown: {}", error.message)),
        ),
    ];
    let unknown: BTreeMap<_, _> =
        reasons.into_iter().filter_map(|(figure, reason)| Some((figure, reason?))).collect();
    warnings.extend(unknown.values().cloned());
    let complete = risk.stopped != Stopped::Deadline && unknown.is_empty();
    let load = Some(risk.diagnostics.load);
    Ok((
        Survey {
            load,
            fullness: fullness.ok(),
            risk: Some(risk),
            over_target: Some(is_over),
            headroom: headroom.ok(),
            other_traffic_allowed: allowed.ok(),
            unknown,
            warnings,
        },
        complete,
    ))
}

fn headroom(
    mix: &Mix,
    question: &Question,
    verdict: &Answer,
    solve: impl Fn(Axis, usize) -> Result<f64>,
) -> Result<Headroom> {
    let needed = if question.peak_rate() > 0.0 {
        solve(Axis::Capacity, 0)?
    } else {
        question.conditions.other_traffic
    };
    let spare = question.capacity - needed;
    let mut most_used: Vec<usize> =
        (0..mix.holdings.len()).filter(|&index| question.classes[index].shape.mean > 0.0).collect();
    most_used.sort_by_key(|&index| -mix.holdings[index].streams);
    let more = |index: usize| {
        let held = &mix.holdings[index];
        let fit = if verdict.admits() { solve(Axis::Count, index)? as i64 } else { 0 };
        Ok(Streams::on(&held.trace, &held.channel, (fit - held.streams).max(0)))
    };
    let streams = most_used.into_iter().take(SURVEYED_TRACES).map(more).collect::<Result<_>>()?;
    Ok(Headroom {
        capacity: if verdict.is_over(mix.settings.target) { spare.min(0.0) } else { spare.max(0.0) },
        streams,
    })
}

fn most_admitted(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<f64> {
    let plan = plan(family, target, goal, watch)?;
    let late = || Error::new(Code::DeadlineExceeded, "it could not be found in time: ask again");
    if plan.stopped == Stopped::Deadline { Err(late()) } else { Ok(plan.value) }
}
