//! Whether a mix of streams meets a link's target.
//!
//! The seed comes from the mix and the link, so every replica reaches one verdict, and asking again
//! draws the same samples. That also makes a verdict worth remembering.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use serde_json::{Value, json};

use super::Service;
use super::links::LinkSettings;
use super::pool::Ticket;
use super::reservations::Streams;
use crate::api::{Context, Source, Whole};
use crate::cache::Weigh;
use crate::error::Result;
use crate::fluid::{self, Answer, Method, Metric, Question};
use crate::stats::{Fingerprint, Goal, Stopped};
use crate::store::Holding;
use crate::units::Buffer;

#[derive(Clone, Debug)]
pub struct Mix {
    pub settings: LinkSettings,
    pub holdings: Vec<Holding>,
}

impl Weigh for Answer {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.warnings.iter().map(String::len).sum::<usize>()
    }
}

impl Mix {
    pub fn with(&self, more: &[Holding]) -> Self {
        let mut mix = self.clone();
        for holding in more {
            match mix.holdings.iter_mut().find(|held| held.trace == holding.trace) {
                Some(held) => held.streams += holding.streams,
                None => mix.holdings.push(holding.clone()),
            }
        }
        mix
    }

    /// It does not depend on any name, or on the link's mode.
    pub fn fingerprint(&self) -> Result<Fingerprint> {
        let mut counts = BTreeMap::<&str, i64>::new();
        self.holdings
            .iter()
            .for_each(|holding| *counts.entry(&holding.content).or_default() += holding.streams);
        let LinkSettings { capacity, target, metric, alignment, .. } = self.settings;
        let link = [
            capacity.0,
            self.settings.level()?.bits_at(capacity.0),
            target,
            self.settings.goal(0)?.confidence,
        ];
        let print = Fingerprint::default().numbers(&link).text(&json!([metric, alignment]).to_string());
        Ok(counts.into_iter().fold(print, |print, (content, count)| print.text(content).id(count as u128)))
    }

    pub fn goal(&self) -> Result<Goal> {
        self.settings.goal(self.fingerprint()?.seed())
    }

    pub fn question(&self, context: &Context) -> Result<Question> {
        let source = |held: &Holding| Source {
            trace: Some(held.trace.clone()),
            count: Some(Whole(held.streams as u64)),
            ..Source::default()
        };
        let classes = self
            .holdings
            .iter()
            .map(|held| source(held).class(context).map_err(|error| error.at("sources")))
            .collect::<Result<_>>()?;
        let LinkSettings { capacity, metric, alignment, .. } = self.settings;
        Ok(Question { classes, capacity: capacity.0, buffer: self.settings.level()?, metric, alignment })
    }

    /// The body for `POST /estimate` that gives the verdict again.
    pub fn replay(&self) -> Result<Value> {
        let (LinkSettings { capacity, metric, alignment, .. }, goal) = (&self.settings, self.goal()?);
        let sources: Vec<Streams> = self.holdings.iter().map(Streams::from).collect();
        let mut request = json!({
            "sources": sources, "capacity": capacity, "metric": metric, "alignment": alignment,
                "target": goal.target,
            "confidence": goal.confidence, "relative_error": goal.relative_error, "seed": goal.seed,
        });
        match (metric, self.settings.level()?) {
            (Metric::Delay, Buffer::Time(delay)) => request["delay"] = delay.into(),
            (Metric::Delay, size) => {
                (request["buffer"], request["metric"]) = (json!(size), json!(Metric::Overflow))
            }
            (_, buffer) => request["buffer"] = json!(buffer),
        }
        Ok(request)
    }
}

impl Service {
    /// Also returns whether the verdict was already known.
    pub(super) async fn verdict(
        &self,
        mix: &Mix,
        ticket: &Ticket,
        deadline: Instant,
    ) -> Result<(Arc<Answer>, bool)> {
        let key = mix.fingerprint()?.finish();
        if let Some(known) = self.verdicts.get(&key) {
            return Ok((known, true));
        }
        let lane = ticket.lane(deadline).await?;
        let (traces, tables, mix) =
            (self.held_traces(&mix.holdings).await?, Arc::clone(&self.tables), mix.clone());
        let decide = move |watch: &_| {
            let question = mix.question(&Context { traces: &traces, cache: &tables, watch })?;
            fluid::estimate(&question, Method::Auto, &mix.goal()?, &tables, watch).map(Arc::new)
        };
        let answer = lane.run(deadline, Arc::default(), decide).await?;
        if answer.stopped != Stopped::Deadline {
            self.verdicts.insert(key, Arc::clone(&answer));
        }
        Ok((answer, false))
    }
}
