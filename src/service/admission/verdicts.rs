//! Whether a mix of streams meets a link's target.
//!
//! The seed comes from the mix and the link, so every replica reaches one verdict, and asking again
//! draws the same samples. That also makes a verdict worth remembering.

use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use super::model::{LinkSettings, Replay, Streams};
use crate::cache::Weigh;
use crate::error::Result;
use crate::fluid::tables::{Table, TableCache, Tables};
use crate::fluid::{self, Alignment, Answer, Conditions, Metric, Question};
use crate::requests::{no_such_trace, sent};
use crate::service::Service;
use crate::service::pool::Ticket;
use crate::stats::{Fingerprint, Goal, Stopped};
use crate::store::{Holding, TraceVersion};
use crate::traffic::{Sending, Sent};
use crate::units::Buffer;
use crate::watch::Watch;

#[derive(Clone, Debug)]
pub struct Mix {
    pub settings: LinkSettings,
    pub holdings: Vec<Holding>,
}

/// What is known of a mix on a link.
pub struct Ruling {
    pub answer: Answer,
    /// The mean rate of all of it, over the capacity.
    pub load: f64,
    /// The traces that `answer` is about, if not all.
    only: Option<Vec<TraceVersion>>,
}

impl Weigh for Ruling {
    fn bytes(&self) -> usize {
        let warnings: usize = self.answer.warnings.iter().map(String::len).sum();
        size_of::<Self>() + warnings + self.only.as_deref().map_or(0, size_of_val)
    }
}

/// A release must never take a link over its target. At one alignment it cannot. But mixed frame rates are `free`, and
/// once only one rate is left they are `slotted`, which can be riskier. So each rate must pass by itself too.
fn rule(mix: &Mix, question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Ruling> {
    let whole = fluid::decide(question, goal, cache, watch)?;
    let load = whole.diagnostics.load;
    let may_change = question.alignment.is_none() && whole.alignment == Alignment::Free && whole.admits();
    for members in if may_change { question.slotted_families() } else { Vec::new() } {
        let classes = members.iter().map(|&index| question.classes[index].clone()).collect();
        let family = Question { classes, ..question.clone() };
        if fluid::bound(&family, goal, cache, watch)?.admits() {
            continue;
        }
        let mut answer = fluid::decide(&family, goal, cache, watch)?;
        if !answer.admits() {
            answer.warnings.push(
                "this is the risk if only the streams of one frame rate stay, which are then slotted: \
                 if their frames do not line up, set the link's alignment to free"
                    .into(),
            );
            return Ok(Ruling {
                answer,
                load,
                only: Some(members.iter().map(|&index| mix.holdings[index].version.clone()).collect()),
            });
        }
    }
    Ok(Ruling { answer: whole, load, only: None })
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

    /// It does not depend on any trace's name, or on the link's mode.
    pub fn fingerprint(&self) -> Result<Fingerprint> {
        let mut holdings: Vec<&Holding> = self.holdings.iter().collect();
        let sending = |held: &Holding| {
            (held.version.sending != Sending::default()).then(|| json!(held.version.sending).to_string())
        };
        holdings.sort_by_cached_key(|held| (held.version.content, held.streams, sending(held)));
        let LinkSettings { capacity, target, metric, alignment, .. } = self.settings;
        let link = [
            capacity.0,
            self.settings.level()?.bits_at(capacity.0),
            target,
            self.settings.goal(0)?.confidence,
        ];
        let print = Fingerprint::default().numbers(&link).text(&json!([metric, alignment]).to_string());
        let print =
            self.settings.conditions()?.numbers().iter().fold(print, |print, numbers| print.numbers(numbers));
        let add = |print: Fingerprint, held: &Holding| {
            let print = print.id(held.version.content).id(held.streams as u128);
            sending(held).iter().fold(print, |print, sending| print.text(sending))
        };
        Ok(holdings.into_iter().fold(print, add))
    }

    /// The body for `POST /estimate` that gives the ruling's answer again.
    pub fn replay(&self, Ruling { answer: evidence, only, .. }: &Ruling) -> Result<Replay> {
        let LinkSettings { capacity, metric, alignment, target, .. } = self.settings;
        let Goal { confidence, relative_error, .. } = self.settings.goal(0)?;
        let Conditions { port_rate, other_traffic, max_load } = self.settings.conditions()?;
        let (metric, buffer, delay) = match (metric, self.settings.level()?) {
            (Metric::Delay, Buffer::Time(delay)) => (metric, None, Some(delay)),
            (Metric::Delay, size) if port_rate.is_some() => {
                (metric, None, Some(size.bits_at(capacity.0) / capacity.0))
            }
            (Metric::Delay, size) => (Metric::Overflow, Some(size), None),
            (_, buffer) => (metric, Some(buffer), None),
        };
        Ok(Replay {
            sources: self
                .holdings
                .iter()
                .filter(|held| only.as_ref().is_none_or(|only| only.contains(&held.version)))
                .map(Streams::from)
                .collect(),
            capacity,
            metric,
            alignment,
            target,
            confidence,
            relative_error,
            seed: evidence.seed,
            buffer,
            delay,
            port_rate,
            other_traffic: Some(other_traffic).filter(|&rate| rate > 0.0),
            max_load,
            worst_source: metric == Metric::Loss,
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
    ) -> Result<(Arc<Ruling>, bool)> {
        let print = mix.fingerprint()?;
        let (key, goal) = (print.clone().finish(), mix.settings.goal(print.seed())?);
        if let Some(known) = self.verdicts.get(&key) {
            return Ok((known, true));
        }
        let ruled = Arc::clone(mix);
        let work = move |question: Question, cache: &TableCache, watch: &Watch| {
            rule(&ruled, &question, &goal, cache, watch)
        };
        let ruling = Arc::new(self.study(mix, ticket, deadline, work).await?);
        if ruling.answer.stopped != Stopped::Deadline {
            self.verdicts.insert(key, Arc::clone(&ruling));
        }
        Ok((ruling, false))
    }

    /// Runs `work` on the pool, with the mix as a question. Only traces whose shapes are not cached are loaded.
    pub(super) async fn study<T: Send + 'static>(
        &self,
        mix: &Arc<Mix>,
        ticket: &Ticket,
        deadline: Instant,
        work: impl FnOnce(Question, &TableCache, &Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let crew = ticket.crew(deadline).await?;
        let cached = |held: &Holding| {
            self.tables.get(&(held.version.content, Table::sent(None, &held.version.sending)))
        };
        let shapes: Vec<Option<Arc<Sent>>> = mix.holdings.iter().map(cached).collect();
        let missing = mix.holdings.iter().zip(&shapes).filter(|(_, shape)| shape.is_none());
        let traces = self.held_traces(&missing.map(|(held, _)| held).collect::<Vec<_>>()).await?;
        let (cache, mix) = (Arc::clone(&self.tables), Arc::clone(mix));
        let run = move |watch: &Watch| {
            let class = |(held, shape): (&Holding, Option<Arc<Sent>>)| {
                let build = || {
                    let stored =
                        traces.get(&held.trace).ok_or_else(|| no_such_trace(&held.trace).at("trace"))?;
                    sent(&stored.known, None, &held.version.sending, &Tables::new(&cache))
                };
                let shape = shape.map_or_else(build, Ok).map_err(|error| error.at("sources"))?;
                Ok(shape.class(held.streams as usize, &held.version.sending))
            };
            let mut classes: Vec<_> = mix.holdings.iter().zip(shapes).map(class).collect::<Result<_>>()?;
            fluid::cut_to_fit(&mut classes, "sources", &Tables::new(&cache))?;
            let LinkSettings { capacity, metric, alignment, .. } = mix.settings;
            // Steady streams would dilute the loss of a bursty one, and their release would then raise the link's.
            let (buffer, worst_source) = (mix.settings.level()?, metric == Metric::Loss);
            work(
                Question {
                    classes,
                    capacity: capacity.0,
                    buffer,
                    metric,
                    alignment,
                    worst_source,
                    conditions: mix.settings.conditions()?,
                },
                &cache,
                watch,
            )
        };
        crew.run(deadline, Arc::default(), run).await
    }
}
