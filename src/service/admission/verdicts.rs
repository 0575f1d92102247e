//! Whether a mix of streams meets a link's target.
//!
//! The seed comes from the mix and the link, so every replica reaches one verdict, and asking again
//! draws the same samples. That also makes a verdict worth remembering.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use super::AdmissionControl;
use super::model::{LinkSettings, Mode, Replay, Streams};
use super::standing::Detail;
use crate::cache::{Cache, Weigh};
use crate::error::Result;
use crate::fluid::tables::{Table, TableCache, Tables};
use crate::fluid::{self, Alignment, Answer, Conditions, Metric, Question};
use crate::planning::{Axis, Family};
use crate::requests::{no_such_trace, sent};
use crate::service::catalogue::Catalogue;
use crate::service::pool::{Pool, Ticket};
use crate::service::{from_json, to_json};
use crate::stats::{Decision, Fingerprint, Goal, Stopped};
use crate::store::{Holding, LinkRow, TraceVersion};
use crate::traffic::{Channel, Sending, Sent};
use crate::units::Buffer;
use crate::watch::Watch;

/// Some ten thousand verdicts.
const VERDICT_BYTES: usize = 8 << 20;
/// Measured traffic is taken to leave at least a sliver of the capacity, so that the link is still a question.
const MOST_MEASURED: f64 = 0.999;

#[derive(Clone, Debug)]
pub struct Mix {
    pub settings: LinkSettings,
    pub holdings: Vec<Holding>,
    /// The bit/s that were measured beside the bookings.
    pub unexplained: f64,
}

/// What is remembered of a mix on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Figure {
    Verdict,
    Standing(Detail),
    NeededCapacity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    figure: Figure,
    /// The fingerprint of the streams and of the link's settings.
    mix: u128,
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
fn rule(mix: &Mix, Family { question, cache, bounds_only, .. }: Family, watch: &Watch) -> Result<Ruling> {
    let (goal, decide) = (&mix.goal()?, if bounds_only { fluid::tightest_bound } else { fluid::decide });
    let whole = decide(&question, goal, cache, watch)?;
    let load = whole.diagnostics.load;
    let may_change = question.alignment.is_none() && whole.alignment == Alignment::Free && whole.admits();
    for members in if may_change { question.slotted_families() } else { Vec::new() } {
        let classes = members.iter().map(|&index| question.classes[index].clone()).collect();
        let family = Question { classes, ..question.clone() };
        if fluid::bound(&family, goal, cache, watch)?.admits() {
            continue;
        }
        let mut answer = decide(&family, goal, cache, watch)?;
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

impl Ruling {
    pub fn decision(&self) -> Decision {
        self.answer.decision.unwrap_or(Decision::Undecided)
    }

    /// Whether time ran out before it was decided.
    pub fn is_late(&self) -> bool {
        self.answer.stopped == Stopped::Deadline && self.decision() == Decision::Undecided
    }
}

impl Holding {
    fn sending(&self) -> Sending {
        Sending { channel: Channel::named(&self.channel), ..Sending::default() }.or(&self.version.sending)
    }
}

impl Mix {
    pub fn new(LinkRow { body, holdings, unexplained, .. }: LinkRow) -> Result<Self> {
        Ok(Self { settings: from_json(&body)?, holdings, unexplained: unexplained as f64 })
    }

    pub fn add(&mut self, more: &[Holding]) {
        for holding in more {
            match self.holdings.iter_mut().find(|held| held.is_like(holding)) {
                Some(held) => held.streams += holding.streams,
                None => self.holdings.push(holding.clone()),
            }
        }
    }

    pub fn remove(&mut self, streams: &Streams) {
        let channel = streams.channel_name();
        if let Some(at) =
            self.holdings.iter().position(|held| held.trace == streams.trace && held.channel == channel)
        {
            self.holdings[at].streams -= streams.count.0 as i64;
            if self.holdings[at].streams <= 0 {
                self.holdings.remove(at);
            }
        }
    }

    /// In bit/s.
    pub fn other_traffic(&self) -> f64 {
        let measured = self.unexplained.min(MOST_MEASURED * self.settings.capacity.0);
        self.settings.other_traffic.map_or(0.0, |other| other.0.unwrap_or(measured))
    }

    /// A rate over the most that the link may carry.
    pub fn share_of_its_limit(&self, rate: f64) -> f64 {
        rate / (self.settings.capacity.0 * self.settings.max_load.unwrap_or(1.0))
    }

    fn conditions(&self) -> Result<Conditions> {
        Ok(Conditions { other_traffic: self.other_traffic(), ..self.settings.conditions()? })
    }

    /// It does not depend on any trace's name, or on the link's mode.
    fn fingerprint(&self) -> Result<Fingerprint> {
        let mut holdings: Vec<_> = self
            .holdings
            .iter()
            .map(|held| (held.version.content, held.streams, held.version.sending_text(), &held.channel))
            .collect();
        holdings.sort_unstable();
        let settings = to_json(&LinkSettings { mode: Mode::Enforce, ..self.settings.clone() })?;
        let mut print = Fingerprint::default().text(&settings).numbers(&[self.other_traffic()]);
        for (content, streams, sending, channel) in holdings {
            let texts = [&sending, channel].into_iter().filter(|text| !text.is_empty());
            print = texts.fold(print.id(content).id(streams as u128), |print, text| print.text(text));
        }
        Ok(print)
    }

    pub fn key(&self, figure: Figure) -> Result<Key> {
        // Only the headroom names the traces.
        let named = self.holdings.iter().filter(|_| figure == Figure::Standing(Detail::Headroom));
        let print = named.fold(self.fingerprint()?, |print, held| print.text(&held.trace));
        Ok(Key { figure, mix: print.finish() })
    }

    pub fn goal(&self) -> Result<Goal> {
        self.settings.goal(self.fingerprint()?.seed())
    }

    /// The body for `POST /estimate` that gives the ruling's answer again.
    pub fn replay(&self, Ruling { answer: evidence, only, .. }: &Ruling) -> Result<Replay> {
        let LinkSettings { capacity, metric, alignment, target, .. } = self.settings;
        let Conditions { port_rate, port_buffer, other_traffic, max_load } = self.conditions()?;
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
            confidence: evidence.interval.confidence,
            relative_error: evidence.relative_error,
            seed: evidence.seed,
            buffer,
            delay,
            port_rate,
            port_buffer,
            other_traffic: Some(other_traffic).filter(|&rate| rate > 0.0),
            max_load,
            worst_source: metric == Metric::Loss,
            bounds_only: evidence.diagnostics.bounds_only,
        })
    }
}

/// Gives verdicts, and remembers them.
pub struct Judge {
    pub(super) pool: Arc<Pool>,
    tables: Arc<TableCache>,
    catalogue: Arc<Catalogue>,
    pub(super) known: Cache<Key>,
}

impl Judge {
    pub fn new(pool: Arc<Pool>, tables: Arc<TableCache>, catalogue: Arc<Catalogue>) -> Self {
        Self { pool, tables, catalogue, known: Cache::new(VERDICT_BYTES) }
    }

    /// Also returns whether the verdict was already known.
    pub(super) async fn verdict(
        &self,
        mix: &Arc<Mix>,
        ticket: &Ticket,
        deadline: Instant,
    ) -> Result<(Arc<Ruling>, bool)> {
        let key = mix.key(Figure::Verdict)?;
        if let Some(known) = self.known.get(&key) {
            return Ok((known, true));
        }
        let ruled = Arc::clone(mix);
        let work = move |link: Family, watch: &Watch| rule(&ruled, link, watch);
        let ruling = Arc::new(self.study(mix, ticket, deadline, work).await?);
        if ruling.answer.stopped != Stopped::Deadline {
            self.known.insert(key, Arc::clone(&ruling));
        }
        Ok((ruling, false))
    }

    /// Runs `work` on the pool, with the mix as a question whose capacity may vary.
    pub(super) async fn study<T: Send + 'static>(
        &self,
        mix: &Arc<Mix>,
        ticket: &Ticket,
        deadline: Instant,
        work: impl FnOnce(Family, &Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let crew = ticket.crew(deadline).await?;
        let shapes = self.shapes(&mix.holdings.iter().collect::<Vec<_>>()).await?;
        let (cache, mix) = (Arc::clone(&self.tables), Arc::clone(mix));
        let run = move |watch: &Watch| {
            let class = |(held, sent): (&Holding, Result<Arc<Sent>>)| {
                Ok(sent.map_err(|error| error.at("sources"))?.class(held.streams as usize, &held.sending()))
            };
            let mut classes: Vec<_> =
                mix.holdings.iter().zip(shapes(&cache)).map(class).collect::<Result<_>>()?;
            fluid::cut_to_fit(&mut classes, "sources", &Tables::new(&cache))?;
            let LinkSettings { capacity, metric, alignment, bounds_only, .. } = mix.settings;
            // Steady streams would dilute the loss of a bursty one, and their release would then raise the link's.
            let (buffer, worst_source, conditions) =
                (mix.settings.level()?, metric == Metric::Loss, mix.conditions()?);
            let question = Question {
                classes,
                capacity: capacity.0,
                buffer,
                metric,
                alignment,
                worst_source,
                conditions,
            };
            work(Family { bounds_only, ..Family::new(question, Axis::Capacity, &cache) }, watch)
        };
        crew.run(deadline, Arc::default(), run).await
    }

    /// By trace: one stream's mean rate on the wire. One that cannot be a source is left to its verdict.
    pub(super) async fn mean_rates(
        &self,
        mut holdings: Vec<&Holding>,
        ticket: &Ticket,
        deadline: Instant,
    ) -> Result<HashMap<String, f64>> {
        holdings.sort_unstable_by_key(|held| &held.trace);
        holdings.dedup_by_key(|held| &held.trace);
        let (crew, shapes) = (ticket.crew(deadline).await?, self.shapes(&holdings).await?);
        let cache = Arc::clone(&self.tables);
        let shapes = crew.run(deadline, Arc::default(), move |_| Ok(shapes(&cache))).await?;
        Ok(holdings
            .iter()
            .zip(shapes)
            .filter_map(|(held, sent)| Some((held.trace.clone(), sent.ok()?.shape.mean_rate())))
            .collect())
    }

    /// What gives each holding's shape on the pool. Only traces whose shapes are not cached are loaded.
    async fn shapes(
        &self,
        holdings: &[&Holding],
    ) -> Result<impl FnOnce(&TableCache) -> Vec<Result<Arc<Sent>>> + use<>> {
        let cached = |held: &&Holding| {
            self.tables
                .get(&(held.version.content, Table::sent(None, &held.version.sending)))
                .ok_or_else(|| Box::new((*held).clone()))
        };
        let shapes: Vec<Result<Arc<Sent>, Box<Holding>>> = holdings.iter().map(cached).collect();
        let missing = shapes.iter().filter_map(|shape| shape.as_ref().err());
        let traces = self
            .catalogue
            .load(missing.map(|held| (held.trace.clone(), held.version.clone())).collect())
            .await?;
        Ok(move |cache: &TableCache| {
            let build = |held: Box<Holding>| {
                let stored = traces.get(&held.trace).ok_or_else(|| no_such_trace(&held.trace).at("trace"))?;
                sent(&stored.known, None, &held.version.sending, &Tables::new(cache))
            };
            shapes.into_iter().map(|shape| shape.or_else(build)).collect()
        })
    }
}

impl AdmissionControl {
    pub fn verdict_bytes(&self) -> usize {
        self.judge.known.bytes()
    }
}
