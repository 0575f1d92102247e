//! Whether a mix of streams meets a link's target.
//!
//! The seed comes from the mix and the link, so every replica reaches one verdict, and asking again
//! draws the same samples. That also makes a verdict worth remembering.

use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use super::Service;
use super::links::LinkSettings;
use super::pool::Ticket;
use super::reservations::{Replay, Streams};
use crate::api::{no_such_trace, stored_shape};
use crate::cache::Weigh;
use crate::error::Result;
use crate::fluid::tables::{Table, TableCache, Tables};
use crate::fluid::{self, Answer, Method, Metric, Question};
use crate::stats::{Fingerprint, Goal, Stopped};
use crate::store::Holding;
use crate::traffic::{Class, Shape};
use crate::units::Buffer;
use crate::watch::Watch;

/// A link with more streams admits by the bound alone, which costs the same at any count. That leaves about 2% of
/// the capacity unused at this size, and under 0.5% from 10,000 streams on.
pub const MOST_SAMPLED_STREAMS: f64 = 1000.0;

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

/// Whether a link decides this question with no samples.
pub fn is_decided_by_bound(question: &Question) -> Result<bool> {
    Ok(question.total(|_| 1.0) > MOST_SAMPLED_STREAMS || !fluid::is_quick_to_confirm(question)?)
}

impl Mix {
    pub fn with(mut self, more: &[Holding]) -> Self {
        for holding in more {
            match self.holdings.iter_mut().find(|held| held.trace == holding.trace) {
                Some(held) => held.streams += holding.streams,
                None => self.holdings.push(holding.clone()),
            }
        }
        self
    }

    /// Whether it has too many streams to be sampled.
    pub fn is_large(&self) -> bool {
        self.holdings.iter().map(|held| held.streams as f64).sum::<f64>() > MOST_SAMPLED_STREAMS
    }

    /// It does not depend on any name, or on the link's mode.
    pub fn fingerprint(&self) -> Result<Fingerprint> {
        let mut counts: Vec<(u128, i64)> =
            self.holdings.iter().map(|held| (held.content, held.streams)).collect();
        counts.sort_unstable();
        let LinkSettings { capacity, target, metric, alignment, .. } = self.settings;
        let link = [
            capacity.0,
            self.settings.level()?.bits_at(capacity.0),
            target,
            self.settings.goal(0)?.confidence,
        ];
        let print = Fingerprint::default().numbers(&link).text(&json!([metric, alignment]).to_string());
        Ok(counts.into_iter().fold(print, |print, (content, count)| print.id(content).id(count as u128)))
    }

    /// The body for `POST /estimate` that gives `evidence` again.
    pub fn replay(&self, evidence: &Answer) -> Result<Replay> {
        let LinkSettings { capacity, metric, alignment, target, .. } = self.settings;
        let Goal { confidence, relative_error, .. } = self.settings.goal(0)?;
        let (metric, buffer, delay) = match (metric, self.settings.level()?) {
            (Metric::Delay, Buffer::Time(delay)) => (metric, None, Some(delay)),
            (Metric::Delay, size) => (Metric::Overflow, Some(size), None),
            (_, buffer) => (metric, Some(buffer), None),
        };
        Ok(Replay {
            sources: self.holdings.iter().map(Streams::from).collect(),
            capacity,
            metric,
            alignment,
            target,
            confidence,
            relative_error,
            seed: evidence.seed,
            buffer,
            delay,
            bounds_only: evidence.diagnostics.bounds_only,
        })
    }
}

impl Service {
    /// Also returns whether the verdict was already known.
    pub(super) async fn verdict(
        &self,
        mix: &Arc<Mix>,
        ticket: &Ticket,
        deadline: Instant,
    ) -> Result<(Arc<Answer>, bool)> {
        let print = mix.fingerprint()?;
        let (key, goal) = (print.clone().finish(), mix.settings.goal(print.seed())?);
        if let Some(known) = self.verdicts.get(&key) {
            return Ok((known, true));
        }
        let decide = move |question: Question, cache: &TableCache, watch: &Watch| match is_decided_by_bound(
            &question,
        )? {
            true => fluid::bound(&question, &goal, cache, watch),
            false => fluid::estimate(&question, Method::Auto, &goal, cache, watch),
        };
        let answer = Arc::new(self.study(mix, ticket, deadline, decide).await?);
        if answer.stopped != Stopped::Deadline {
            self.verdicts.insert(key, Arc::clone(&answer));
        }
        Ok((answer, false))
    }

    /// Runs `work` on the pool, with the mix as a question. Only traces whose shapes are not cached are loaded.
    pub(super) async fn study<T: Send + 'static>(
        &self,
        mix: &Arc<Mix>,
        ticket: &Ticket,
        deadline: Instant,
        work: impl FnOnce(Question, &TableCache, &Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let lane = ticket.lane(deadline).await?;
        let cached = |held: &Holding| self.tables.get::<Shape>(&(held.content, Table::DEFAULT_SHAPE));
        let shapes: Vec<Option<Arc<Shape>>> = mix.holdings.iter().map(cached).collect();
        let missing = mix.holdings.iter().zip(&shapes).filter(|(_, shape)| shape.is_none());
        let traces = self.held_traces(&missing.map(|(held, _)| held).collect::<Vec<_>>()).await?;
        let (cache, mix) = (Arc::clone(&self.tables), Arc::clone(mix));
        let run = move |watch: &Watch| {
            let class = |(held, shape): (&Holding, Option<Arc<Shape>>)| {
                let build = || {
                    let known =
                        traces.get(&held.trace).ok_or_else(|| no_such_trace(&held.trace).at("trace"))?;
                    stored_shape(known, None, &Tables::new(&cache))
                };
                let shape = shape.map_or_else(build, Ok).map_err(|error| error.at("sources"))?;
                Ok(Class { shape, count: held.streams as usize })
            };
            let classes = mix.holdings.iter().zip(shapes).map(class).collect::<Result<_>>()?;
            let LinkSettings { capacity, metric, alignment, .. } = mix.settings;
            work(
                Question { classes, capacity: capacity.0, buffer: mix.settings.level()?, metric, alignment },
                &cache,
                watch,
            )
        };
        lane.run(deadline, Arc::default(), run).await
    }
}
