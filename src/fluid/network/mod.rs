//! Loss in a network with no loops.
//!
//! A link whose flows come straight from their sources is estimated by itself, however rare its loss. At any other,
//! earlier queues have changed the traffic. That loss is simulated where it is common enough, and otherwise taken as
//! if they had not (Heegaard, Helvik and Andreassen, section 4.3).

mod layout;
mod queue;
mod series;

use layout::Arrival;
pub use layout::{Flow, Hop, Network};
use serde::{Deserialize, Serialize};
use series::{Series, Sighting};

use super::answer::Answer;
use super::context::{Context, Effort};
use super::estimate::{answer, bound};
use super::method::Method;
use super::model::question::{Alignment, Metric, Question};
use super::model::system::System;
use super::tables::{TableCache, Tables};
use crate::error::{Result, quoted};
use crate::stats::{Goal, Interval, Reading, Stopped};
use crate::units::Buffer;
use crate::watch::Watch;

const ASSUMPTION: &str = "Links serve first come, first served, and pass their traffic on at once. Where a loss past \
    the first link is not simulated, each flow is taken to reach that link as it left its source. That can be too \
    high, as queues smooth a bursty flow, or too low, as they bunch a smooth one.";
const NOT_WHOLE: &str =
    "the traces are too long to simulate whole, so a rare peak may be missing from the later links' losses";
const UNREACHED: &str = "earlier queues change its traffic and were not simulated to this loss, so the estimate may be too high or too low";
/// Where the queues are simulated together, the links alone get this share of the time.
const ALONE_SHARE: f64 = 0.5;
/// A flow's bound is the link's times its peak over its mean, so this is well above the smallest probability.
const SMALLEST_PART: f64 = 1e-280;
/// `series` makes a pilot this many times larger than `auto` does, as it has nothing to fall back on.
const SERIES_EFFORT: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum NetworkMethod {
    /// `link_by_link`, with `series` for the later links' losses where it can reach them.
    #[default]
    Auto,
    /// Each link as if its flows came straight from their sources.
    LinkByLink,
    /// Direct simulation of the queues in series, for losses down to about 1e-5.
    Series,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Loss {
    /// Null where a link has bounds only, or the simulation could not reach its loss.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
    /// It allows for whatever the queues before a link can do, so past the first link it can be 1.
    pub upper_bound: f64,
    /// False if it rests on a one-sided interval, and not on a theorem alone.
    pub proved: bool,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkLoss {
    pub name: String,
    #[serde(flatten)]
    pub answer: Answer,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct FlowLoss {
    pub name: String,
    #[serde(flatten)]
    pub loss: Loss,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NetworkLoss {
    /// The share of all traffic that is lost.
    #[serde(flatten)]
    pub total: Loss,
    /// The link that loses the most bits. Null if none can lose any.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub bottleneck: Option<String>,
    /// Each is at a higher confidence than was asked, so that their sums hold at that one.
    pub links: Vec<LinkLoss>,
    pub flows: Vec<FlowLoss>,
    /// `series` if any figure comes from simulating the queues together.
    pub method: NetworkMethod,
    pub assumption: &'static str,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

impl Loss {
    fn none(confidence: f64) -> Self {
        Self::of(&Reading::exact(0.0, confidence))
    }

    fn of(reading: &Reading) -> Self {
        Self {
            estimate: reading.estimate,
            interval: reading.interval,
            upper_bound: reading.upper_bound,
            proved: reading.proved,
        }
    }

    fn add(&mut self, other: &Self, factor: f64) {
        let plus = |sum: f64, more: f64| (sum + factor * more).min(1.0);
        // A loss that is too small to be estimated is also too small to change a sum.
        let more = other.estimate.or((other.interval.high <= SMALLEST_PART).then_some(0.0));
        self.estimate = self.estimate.zip(more).map(|(sum, more)| plus(sum, more));
        self.interval.low = plus(self.interval.low, other.interval.low);
        self.interval.high = plus(self.interval.high, other.interval.high);
        self.upper_bound = plus(self.upper_bound, other.upper_bound);
        self.proved &= other.proved;
    }

    /// Puts what is known of the real queues in place of a figure that ignores them. Returns whether that is only
    /// the bounds.
    fn correct(&mut self, sighting: Option<&Sighting>, method: NetworkMethod) -> bool {
        if self.upper_bound == 0.0 {
            return false;
        }
        let is_reached = sighting.is_some_and(|sighting| sighting.is_reached);
        let seen = sighting.map(|sighting| sighting.reading).filter(|reading| reading.tally.draws > 0.0);
        (self.estimate, self.interval.low, self.interval.high) = match seen {
            Some(seen) if is_reached => (seen.estimate, seen.interval.low, seen.interval.high),
            // A loss that n replications have not shown can still be a share of about 3 / n.
            Some(seen) => {
                let unseen = -(1.0 - seen.interval.confidence).ln() / seen.tally.draws;
                let estimate = self.estimate.filter(|_| method != NetworkMethod::Series);
                (estimate, 0.0, self.interval.high.max(seen.tally.mean() + unseen))
            }
            None => (self.estimate.filter(|_| method != NetworkMethod::Series), 0.0, 1.0),
        };
        self.estimate = self.estimate.map(|estimate| estimate.min(self.upper_bound));
        self.interval.high = self.interval.high.min(self.upper_bound);
        self.interval.low = self.interval.low.min(self.interval.high);
        !is_reached
    }
}

/// The losses of one set of links, in the order of a [`Series`]: in all, by link and by flow.
struct Ledger(Vec<Loss>);

impl Network {
    pub fn estimate(
        &self,
        method: NetworkMethod,
        asked: &Goal,
        cache: &TableCache,
        watch: &Watch,
    ) -> Result<NetworkLoss> {
        let order = self.order()?;
        let arrivals = self.arrivals(&order);
        let is_simulated = |arrival: &Arrival| arrival.is_changed || method == NetworkMethod::Series;
        let counted: Vec<bool> = arrivals.iter().map(is_simulated).collect();
        let can_lose = |link: usize| {
            counted[link] && arrivals[link].peak > self.links[link].room().min(arrivals[link].spilling_port)
        };
        let simulates = method != NetworkMethod::LinkByLink && (0..self.links.len()).any(can_lose);
        let goal = Goal { confidence: 1.0 - (1.0 - asked.confidence) / self.links.len() as f64, ..*asked };
        let alone = if simulates { watch.step(0, 2).hurried(ALONE_SHARE) } else { watch.clone() };

        let outputs = 1 + self.links.len() + self.flows.len();
        let [mut sure, mut changed] = [(); 2].map(|()| Ledger(vec![Loss::none(goal.confidence); outputs]));
        let system = |index| {
            let system =
                System::new(&self.question(index)).map_err(|error| error.at(format!("links[{index}]")))?;
            Ok(System { wants_every_part: true, ..system })
        };
        let systems: Vec<System> = (0..self.links.len()).map(system).collect::<Result<_>>()?;
        let mut links = Vec::new();
        for (index, &arrival) in arrivals.iter().enumerate() {
            let ledger = if counted[index] { &mut changed } else { &mut sure };
            let answer = self.link_alone(
                (index, &systems[index]),
                arrival,
                ledger,
                &goal.branch(index),
                cache,
                &alone.share(index, self.links.len()),
            );
            let answer = answer.map_err(|error| error.at(format!("links[{index}]")))?;
            links.push(LinkLoss { name: self.links[index].name.clone(), answer });
        }

        let mut warnings = Vec::new();
        let (sightings, stopped) = match simulates {
            true => {
                let mut series = Series::new(self, &systems, &order, &counted)?;
                if !series.is_whole && systems.iter().any(System::is_spiky) {
                    warnings.push(NOT_WHOLE.into());
                }
                let effort = if method == NetworkMethod::Series { SERIES_EFFORT } else { 1.0 };
                series.simulate(effort, &goal.branch(self.links.len()), &watch.step(1, 2))
            }
            false => (Vec::new(), Stopped::Precision),
        };
        let unreached: Vec<bool> = changed
            .0
            .iter_mut()
            .enumerate()
            .map(|(output, loss)| loss.correct(sightings.get(output), method))
            .collect();
        for (index, link) in links.iter_mut().enumerate() {
            if counted[index] {
                link.answer.revise(changed.0[1 + index], unreached[1 + index], stopped);
            }
            let name = quoted(&link.name);
            warnings.extend(link.answer.warnings.iter().map(|warning| format!("link {name}: {warning}")));
        }
        let flows_unreached = unreached[1 + self.links.len()..].contains(&true);
        if flows_unreached && !unreached[1..=self.links.len()].contains(&true) {
            warnings.push("some flows lose too little to be simulated, so their intervals start at 0".into());
        }
        sure.0.iter_mut().zip(&changed.0).for_each(|(sure, changed)| sure.add(changed, 1.0));
        let used = if sightings.iter().any(|sighting| sighting.is_reached) || method == NetworkMethod::Series
        {
            NetworkMethod::Series
        } else {
            NetworkMethod::LinkByLink
        };
        Ok(self.report(sure, links, used, asked, warnings))
    }

    /// Estimates a link as if its flows came from their sources, and enters that with bounds that hold for `arrival`.
    fn link_alone(
        &self,
        (index, system): (usize, &System),
        arrival: Arrival,
        ledger: &mut Ledger,
        goal: &Goal,
        cache: &TableCache,
        watch: &Watch,
    ) -> Result<Answer> {
        let question = self.question(index);
        let context = Context { system, goal, tables: &Tables::new(cache), watch };
        let (answer, readings) = answer(&question, Effort::Samples(Method::Auto), context)?;
        let most_lost = self.most_lost(&question, arrival, goal, cache, watch)?;
        // A queue with no buffer only takes traffic away, which cannot raise a later loss.
        let loss = |reading: &Reading, rate: f64| match most_lost {
            Some(0.0) => Loss::none(goal.confidence),
            Some(bits) => Loss { upper_bound: (bits / rate).min(1.0), proved: true, ..Loss::of(reading) },
            None => Loss::of(reading),
        };
        let (whole, all_flows) =
            (loss(&readings[0], question.mean_rate()), self.flows.iter().map(Flow::mean_rate).sum::<f64>());
        ledger.0[0].add(&whole, if all_flows > 0.0 { question.mean_rate() / all_flows } else { 0.0 });
        ledger.0[1 + index].add(&whole, 1.0);
        for (number, flow) in self.carried(index) {
            let part = system.part_of(&flow.class).filter(|_| system.apportions);
            let reading = &readings[part.map_or(0, |part| 1 + part)];
            ledger.0[1 + self.links.len() + number].add(&loss(reading, flow.mean_rate()), 1.0);
        }
        Ok(answer)
    }

    /// A bound on the bit/s that a link loses, if earlier queues can have delayed or slowed its traffic.
    ///
    /// What arrives in a window left its sources in one that is at most the delay D longer. So the link is full no
    /// more often than one fed straight from the sources would pass a buffer that is smaller by D times the capacity.
    fn most_lost(
        &self,
        question: &Question,
        arrival: Arrival,
        goal: &Goal,
        cache: &TableCache,
        watch: &Watch,
    ) -> Result<Option<f64>> {
        let excess = (arrival.peak - question.room().min(arrival.spilling_port)).max(0.0);
        if !arrival.is_changed || (arrival.delay == 0.0 && excess > 0.0) {
            return Ok(None);
        }
        let buffer = question.buffer.bits_at(question.capacity) - arrival.delay * question.room();
        if buffer <= 0.0 || excess == 0.0 {
            return Ok(Some(excess));
        }
        let smaller = Question { buffer: Buffer::Size(buffer), metric: Metric::Overflow, ..question.clone() };
        let full = bound(&smaller, goal, cache, watch)?;
        // Within a slot, a queue is no longer than at one of the slot's two ends.
        Ok(Some(
            excess
                * (full.upper_bound * if full.alignment == Alignment::Slotted { 2.0 } else { 1.0 }).min(1.0),
        ))
    }

    fn report(
        &self,
        Ledger(mut losses): Ledger,
        links: Vec<LinkLoss>,
        method: NetworkMethod,
        goal: &Goal,
        warnings: Vec<String>,
    ) -> NetworkLoss {
        losses.iter_mut().for_each(|loss| loss.interval.confidence = goal.confidence);
        let lost = |(index, link): &(usize, &LinkLoss)| {
            link.answer.estimate.unwrap_or(link.answer.interval.high) * self.question(*index).mean_rate()
        };
        let bottleneck = links
            .iter()
            .enumerate()
            .filter(|link| lost(link) > 0.0)
            .max_by(|a, b| lost(a).total_cmp(&lost(b)));
        let flow = |(flow, &loss): (&Flow, &Loss)| FlowLoss { name: flow.name.clone(), loss };
        NetworkLoss {
            total: losses[0],
            bottleneck: bottleneck.map(|(_, link)| link.name.clone()),
            stopped: Stopped::of_all(links.iter().map(|link| link.answer.stopped)),
            flows: self.flows.iter().zip(&losses[1 + links.len()..]).map(flow).collect(),
            links,
            method,
            assumption: ASSUMPTION,
            seed: goal.seed,
            warnings,
        }
    }
}

impl Answer {
    /// Replaces a link's figures with those that allow for the queues before it.
    fn revise(&mut self, loss: Loss, is_unreached: bool, stopped: Stopped) {
        self.estimate = loss.estimate;
        self.interval = loss.interval;
        self.upper_bound = loss.upper_bound;
        self.proved = loss.proved;
        self.lower_bound = 0.0;
        if loss.upper_bound == 0.0 {
            self.stopped = Stopped::Exact;
            self.warnings = Vec::new();
        } else if is_unreached {
            self.stopped = Stopped::of_all([self.stopped, stopped].into_iter());
            let too_rare = "its loss is too rare for a simulation of the queues in series: use auto";
            self.warnings.push(if loss.estimate.is_some() { UNREACHED } else { too_rare }.into());
        } else {
            self.stopped = stopped;
            self.method = Method::Direct;
            self.warnings = Vec::from_iter(
                (stopped == Stopped::Deadline)
                    .then(|| "the deadline came before the precision asked for".into()),
            );
        }
    }
}
