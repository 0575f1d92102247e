//! Whom a link has refused lately, why, and what would have served them.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use serde::Deserialize;

use super::AdmissionControl;
use super::history::RECENT;
use super::model::{LoggedDecision, Reason, Refusals, Streams};
use super::verdicts::Mix;
use crate::error::Result;
use crate::service::{from_json, millis, seconds};
use crate::stats::{Decision, Stopped};
use crate::store::Holding;

/// The newest so many refusals are read.
const MOST_READ: usize = 10_000;

/// What is needed of a logged decision.
#[derive(Deserialize)]
struct Refused {
    time: f64,
    decision: Decision,
    sources: Vec<Streams>,
    viewer: Option<String>,
    evidence: Evidence,
}

#[derive(Deserialize)]
struct Evidence {
    stopped: Stopped,
    diagnostics: Loads,
}

#[derive(Deserialize)]
struct Loads {
    load: f64,
    max_load: Option<f64>,
}

impl Refused {
    fn reason(&self) -> Reason {
        let Evidence { stopped, diagnostics: Loads { load, max_load } } = self.evidence;
        match self.decision {
            _ if max_load.is_some_and(|most| load > most) => Reason::MaxLoad,
            Decision::Reject => Reason::OverTarget,
            _ if stopped == Stopped::Deadline => Reason::OutOfTime,
            _ => Reason::NearTarget,
        }
    }
}

impl AdmissionControl {
    pub async fn refusals(&self, link: &str) -> Result<Refusals> {
        let (mix, since) = (self.mix(link).await?.0, seconds((self.clock)() - millis(RECENT)));
        let rows = self.store.decisions(link, Some(true), i64::MAX, MOST_READ as i64).await?;
        let (mut seen, mut refused) = (HashSet::new(), Vec::new());
        for (_, body, _) in &rows {
            let line: Refused = from_json(body)?;
            if line.time < since {
                break;
            }
            // A viewer who tries again is one viewer.
            if line.viewer.clone().is_none_or(|viewer| seen.insert(viewer)) {
                refused.push(line);
            }
        }
        let mut refusals = Refusals { count: refused.len(), ..Refusals::default() };
        refused.iter().for_each(|line| *refusals.reasons.entry(line.reason()).or_default() += 1);
        if rows.len() == MOST_READ && from_json::<Refused>(&rows[MOST_READ - 1].1)?.time >= since {
            refusals.warnings.push(format!("only the last {MOST_READ} refusals were counted"));
        }
        let Some(last) =
            self.decisions(Some(link), Some(true), None, 1).await?.pop().filter(|_| !refused.is_empty())
        else {
            return Ok(refusals);
        };
        refusals.sources = demand(&last, &refused);
        match self.capacity_for(mix, &refusals.sources).await {
            Ok(capacity) => refusals.capacity = Some(capacity),
            Err(error) => refusals.warnings.push(format!("the capacity for them is unknown: {error}")),
        }
        Ok(refusals)
    }

    async fn capacity_for(&self, mix: Mix, sources: &[Streams]) -> Result<f64> {
        let versions =
            self.store.versions(&sources.iter().map(|source| &*source.trace).collect::<Vec<_>>()).await?;
        let holding = |source: &Streams| {
            let version =
                versions.iter().find(|(name, _)| *name == source.trace).map(|(_, version)| version.clone());
            let version = version.ok_or_else(|| crate::requests::no_such_trace(&source.trace))?;
            Ok(Holding {
                trace: source.trace.clone(),
                channel: source.channel_name(),
                version,
                streams: source.count.0 as i64,
            })
        };
        let mix = Arc::new(Mix { holdings: sources.iter().map(holding).collect::<Result<_>>()?, ..mix });
        self.judge.needed_capacity(&mix).await
    }
}

/// The mix at the last refusal, which holds that call too, and the other refused calls. A link in shadow mode has admitted
/// those already.
fn demand(last: &LoggedDecision, refused: &[Refused]) -> Vec<Streams> {
    let others = if last.reservation.is_some() { &[] } else { &refused[1..] };
    let mut counts = BTreeMap::<(&str, String), i64>::new();
    for source in last.replay.sources.iter().chain(others.iter().flat_map(|line| &line.sources)) {
        let count = counts.entry((&source.trace, source.channel_name())).or_default();
        *count = count.saturating_add(source.count.0 as i64);
    }
    counts.into_iter().map(|((trace, channel), count)| Streams::on(trace, &channel, count)).collect()
}
