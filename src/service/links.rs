//! Links: their settings, and how they stand.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::pool::Priority;
use super::reservations::Streams;
use super::verdicts::{MOST_SAMPLED_STREAMS, Mix, is_decided_by_bound};
use super::{Service, check_name, from_json, is_name, to_json};
use crate::api::link::{level, missing_level};
use crate::cache::Weigh;
use crate::error::{Code, Error, Result, quoted, require};
use crate::fluid::tables::TableCache;
use crate::fluid::{self, Alignment, Answer, Method, Metric, Question};
use crate::planning::{Axis, Family, plan, plan_by_bound};
use crate::stats::{Goal, Stopped};
use crate::store::LinkRow;
use crate::units::{Buffer, Rate, Seconds};
use crate::watch::Watch;

/// Only a mix within about a tenth of the target is left undecided.
const RELATIVE_ERROR: f64 = 0.05;
const SURVEY_TIME: Duration = Duration::from_secs(4);
/// A survey's risk is estimated to this relative error. It may take the first share of the time that is left, and
/// each of its plans the second.
const SURVEY_ERROR: f64 = 0.1;
const RISK_SHARE: f64 = 0.4;
const PLAN_SHARE: f64 = 0.6;
/// Headroom in streams is found for this many of a link's traces, the most used first.
const SURVEYED_TRACES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Enforce,
    /// Admits every call, and records what it would have refused.
    Shadow,
}

/// It is stored in this form.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"capacity": "100 Mbit/s", "buffer": "50 ms", "target": 1e-6})))]
pub struct LinkSettings {
    pub capacity: Rate,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    /// In place of `buffer`, under the metric `delay`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<Seconds>,
    #[schema(exclusive_minimum = 0, exclusive_maximum = 1)]
    pub target: f64,
    #[serde(default)]
    pub metric: Metric,
    /// 0.95 by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0.5, exclusive_maximum = 1)]
    pub confidence: Option<f64>,
    #[serde(default)]
    pub mode: Mode,
    /// By default `slotted` while all streams have one slot length, and else `free`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alignment: Option<Alignment>,
}

impl LinkSettings {
    pub(super) fn level(&self) -> Result<Buffer> {
        // A link's buffer may stand for its delay, since both are one level of the queue.
        let buffer = self.buffer.filter(|_| self.delay.is_none());
        buffer.map_or_else(
            || level(self.metric, self.buffer, self.delay)?.ok_or_else(|| missing_level(self.metric)),
            Ok,
        )
    }

    pub(super) fn goal(&self, seed: u64) -> Result<Goal> {
        Goal::checked(Some(RELATIVE_ERROR), self.confidence, Some(self.target), seed)
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Link {
    pub name: String,
    /// In bit/s.
    pub capacity: f64,
    /// In bits, however it was given.
    pub buffer: f64,
    /// The buffer in seconds at the capacity.
    pub delay: f64,
    pub target: f64,
    pub metric: Metric,
    pub confidence: f64,
    pub mode: Mode,
    pub alignment: Option<Alignment>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LinkStatus {
    #[serde(flatten)]
    pub link: Link,
    /// What its reservations hold.
    pub sources: Vec<Streams>,
    #[serde(flatten)]
    pub survey: Survey,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Survey {
    /// The mean rate over the capacity. This and the rest are null if the service was too busy to find them.
    pub load: Option<f64>,
    pub risk: Option<Answer>,
    /// Whether the present mix would be refused.
    pub over_target: Option<bool>,
    pub headroom: Option<Headroom>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Headroom {
    /// The bit/s beyond what the present mix needs. Negative when the link is over its target.
    pub capacity: f64,
    /// How many more streams of one trace would fit, for the four most used.
    pub streams: Vec<Streams>,
}

impl Weigh for Survey {
    fn bytes(&self) -> usize {
        2048
    }
}

impl Link {
    fn new(name: &str, settings: &LinkSettings) -> Result<Self> {
        let LinkSettings { capacity: Rate(capacity), target, metric, mode, alignment, .. } = *settings;
        let (buffer, confidence) = (settings.level()?.bits_at(capacity), settings.goal(0)?.confidence);
        Ok(Self {
            name: name.into(),
            capacity,
            buffer,
            delay: (buffer / capacity).min(f64::MAX),
            target,
            metric,
            confidence,
            mode,
            alignment,
        })
    }
}

pub fn no_such_link(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no link {}: create it with PUT /links/{{name}}", quoted(name)),
    )
}

impl Service {
    /// Returns whether the link is new. A link that is made smaller keeps its reservations.
    pub async fn put_link(&self, name: &str, settings: &LinkSettings) -> Result<bool> {
        check_name(name)?;
        require(settings.capacity.0 > 0.0, "capacity", "must be above 0")?;
        Link::new(name, settings)?;
        let is_new = self.store.put_link(name, &to_json(settings)?).await?;
        self.foresight.note(name, &[]);
        Ok(is_new)
    }

    pub async fn links(&self) -> Result<Vec<Link>> {
        self.store.links().await?.iter().map(|(name, body)| Link::new(name, &from_json(body)?)).collect()
    }

    pub async fn delete_link(&self, name: &str) -> Result<()> {
        self.release_expired().await?;
        let deleted =
            is_name(name) && self.store.delete_link(name).await.map_err(|error| error.at("name"))?;
        if deleted { Ok(()) } else { Err(no_such_link(name)) }
    }

    /// The present mix, and the version that it belongs to.
    pub(super) async fn mix(&self, name: &str) -> Result<(Mix, i64)> {
        let row = if is_name(name) { self.store.link(name).await? } else { None };
        let LinkRow { version, body, holdings } = row.ok_or_else(|| no_such_link(name))?;
        Ok((Mix { settings: from_json(&body)?, holdings }, version))
    }

    pub async fn link_status(&self, name: &str) -> Result<LinkStatus> {
        self.release_expired().await?;
        let mix = Arc::new(self.mix(name).await?.0);
        let survey = match self.survey(&mix).await {
            Err(error) if error.code != Code::DatabaseUnavailable => {
                Survey { warnings: vec![error.to_string()], ..Survey::default() }
            }
            survey => survey?,
        };
        Ok(LinkStatus {
            link: Link::new(name, &mix.settings)?,
            sources: mix.holdings.iter().map(Streams::from).collect(),
            survey,
        })
    }

    async fn survey(&self, mix: &Arc<Mix>) -> Result<Survey> {
        let key = mix
            .holdings
            .iter()
            .fold(mix.fingerprint()?.text("survey"), |print, holding| print.text(&holding.trace))
            .finish();
        if let Some(survey) = self.verdicts.get::<Survey>(&key) {
            return Ok(Survey::clone(&survey));
        }
        let (ticket, deadline) = (self.pool.ticket(Priority::Study)?, Instant::now() + SURVEY_TIME);
        let (verdict, _) = self.verdict(mix, &ticket, deadline).await?;
        if verdict.answer.stopped == Stopped::Deadline {
            return Err(Error::new(
                Code::DeadlineExceeded,
                "the link's risk could not be found in time: ask again",
            ));
        }
        let surveyed = Arc::clone(mix);
        let work =
            move |question, cache: &_, watch: &_| survey(&surveyed, question, &verdict.answer, cache, watch);
        let (survey, complete) = self.study(mix, &ticket, deadline, work).await?;
        if complete {
            self.verdicts.insert(key, Arc::new(survey.clone()));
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
    if !verdict.admits() {
        warnings.push("the link is over its target: it keeps its calls, and has no room for more".into());
    }
    let solve = |axis, vary| {
        let family = Family { question: question.clone(), axis, vary, method: Method::Auto, cache };
        most_admitted(&family, target, &goal, &watch.hurried(PLAN_SHARE))
    };
    let headroom = headroom(mix, &question, verdict.admits(), solve);
    if let Err(error) = &headroom {
        warnings.push(format!("the headroom is unknown: {}", error.message));
    }
    let complete = risk.stopped != Stopped::Deadline && headroom.is_ok();
    let load = Some(risk.diagnostics.load);
    Ok((
        Survey {
            load,
            risk: Some(risk),
            over_target: Some(!verdict.admits()),
            headroom: headroom.ok(),
            warnings,
        },
        complete,
    ))
}

fn headroom(
    mix: &Mix,
    question: &Question,
    is_within: bool,
    solve: impl Fn(Axis, usize) -> Result<f64>,
) -> Result<Headroom> {
    let needed = if question.peak_rate() > 0.0 { solve(Axis::Capacity, 0)? } else { 0.0 };
    let spare = question.capacity - needed;
    let mut most_used: Vec<usize> =
        (0..mix.holdings.len()).filter(|&index| question.classes[index].shape.mean > 0.0).collect();
    most_used.sort_by_key(|&index| -mix.holdings[index].streams);
    let more = |index: usize| {
        let held = &mix.holdings[index];
        let fit = if is_within { solve(Axis::Count, index)? as i64 } else { 0 };
        Ok(Streams::new(&held.trace, (fit - held.streams).max(0)))
    };
    let streams = most_used.into_iter().take(SURVEYED_TRACES).map(more).collect::<Result<_>>()?;
    Ok(Headroom { capacity: if is_within { spare.max(0.0) } else { spare.min(0.0) }, streams })
}

/// The tightest value that the link would admit, by the rule that it would apply there.
fn most_admitted(family: &Family, target: f64, goal: &Goal, watch: &Watch) -> Result<f64> {
    let late = || Error::new(Code::DeadlineExceeded, "it could not be found in time: ask again");
    let by_bound = plan_by_bound(family, target, goal, watch)?.ok_or_else(late)?;
    if is_decided_by_bound(&family.at(by_bound))? {
        return Ok(by_bound);
    }
    let plan = plan(family, target, goal, watch)?;
    let past_sampling = (family.at(plan.value).total(|_| 1.0) - MOST_SAMPLED_STREAMS).max(0.0);
    if plan.stopped == Stopped::Deadline { Err(late()) } else { Ok(plan.value - past_sampling) }
}
