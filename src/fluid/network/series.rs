//! Direct simulation of all the queues together, so that each sees what the ones before it have made of its flows.

use super::layout::Network;
use super::queue::{Queue, Rates};
use crate::error::Result;
use crate::fluid::model::conditions::Conditions;
use crate::fluid::model::question::{Alignment, Question};
use crate::fluid::model::system::System;
use crate::fluid::model::timing::Origins;
use crate::fluid::model::walk::{Piece, Walk};
use crate::stats::{self, Goal, Pace, Random, Range, Reading, Sampler, Stopped, Streams, Tally, tasks};
use crate::traffic::{Class, Shape};
use crate::watch::{Halt, Watch};

/// A replication follows at most this many changes of rate. A queue adds its own to each flow that it holds, so with
/// many flows it follows fewer, and this many in all.
const MOST_CHANGES: f64 = 200_000.0;
const MOST_FLOW_CHANGES: f64 = 4_000_000.0;
/// A pilot follows this many changes, in a number of replications between these. It takes about a fifth of a second.
const PILOT_CHANGES: f64 = 3e6;
const PILOT_REPLICATIONS: [f64; 2] = [16.0, 20_000.0];
/// A loss is within reach if the pilot saw it this often, and its precision needs at most this many pilots more.
const FEWEST_SIGHTINGS: f64 = 6.0;
const MOST_PILOTS: f64 = 40.0;
/// One that the pilot already has to this relative error is within reach too, even if the deadline will cut it short.
const TELLING_ERROR: f64 = 0.3;
/// Of a replication that cannot be whole, this share is measured and the rest lets the queues settle.
const WINDOW_SHARE: f64 = 0.7;
/// Past this many seconds, times would lose the digits that a short window needs.
const LONGEST_WARM_UP: f64 = 1e9;
/// Frames that come at once are sent this many times faster than the fastest link, but at most this many times the stream's mean rate.
const AT_ONCE: f64 = 1e3;
const FASTEST_FOLLOWED: f64 = 5e7;
const FEWEST_REPLICATIONS: usize = 40;
const NANOSECONDS_A_CHANGE: f64 = 100.0;

/// Its outputs are the share of all the traffic that is lost, then each link's, and then each flow's. Only the losses
/// at the `counted` links count.
pub struct Series<'a> {
    network: &'a Network,
    order: &'a [usize],
    counted: &'a [bool],
    /// By flow: its streams alone, or nothing if it sends nothing.
    sources: Vec<Option<System>>,
    /// By link: the bits in its queue at the start.
    held: Vec<f64>,
    /// By link: the bits that its port holds.
    port_buffers: Vec<f64>,
    /// By output: the mean rate that its loss is a share of.
    rates: Vec<f64>,
    /// In seconds.
    warm_up: f64,
    window: f64,
    changes: f64,
    /// Whether a replication meets every frame of every trace.
    pub is_whole: bool,
    /// The outputs, with the first `judged` to be made precise.
    ranks: Vec<usize>,
    judged: usize,
}

/// What the simulation found of one output.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub reading: Reading,
    /// Whether the loss was common enough to be estimated.
    pub is_reached: bool,
}

impl<'a> Series<'a> {
    pub fn new(
        network: &'a Network,
        links: &[System],
        order: &'a [usize],
        counted: &'a [bool],
    ) -> Result<Self> {
        let (mut sources, fastest) =
            (Vec::new(), network.links.iter().map(|link| link.capacity).fold(0.0, f64::max));
        for flow in &network.flows {
            let slotted = flow.route.iter().all(|&link| links[link].slotted);
            let alignment = Some(if slotted { Alignment::Slotted } else { Alignment::Free });
            let alone = Question {
                classes: vec![on_a_finite_line(&flow.class, fastest)],
                capacity: flow.mean_rate(),
                alignment,
                conditions: Conditions::default(),
                ..network.question(flow.route[0])
            };
            sources.push((flow.mean_rate() > 0.0).then(|| System::among_others(&alone)).transpose()?);
        }
        let varying = || sources.iter().flatten().filter(|source| source.sources() > 0);
        let change_rate: f64 = varying().map(|source| source.change_rate() / source.tick).sum();
        let longest = varying().map(|source| source.longest_period * source.tick).fold(0.0, f64::max);
        // A queue forgets how it started within its memory, and passes that on after its longest wait.
        let settling = |&link: &usize| links[link].memory() * links[link].tick + network.links[link].delay();
        let route_time = |route: &[usize]| route.iter().map(settling).sum::<f64>() + longest;
        let needed = network.flows.iter().map(|flow| route_time(&flow.route)).fold(0.0, f64::max);
        let affordable = MOST_CHANGES.min(MOST_FLOW_CHANGES / network.flows.len() as f64) / change_rate;
        let window = if longest > 0.0 { longest.min(WINDOW_SHARE * affordable) } else { 1.0 };
        let warm_up = needed.min(affordable - window).min(LONGEST_WARM_UP);
        let whole_rate = network.flows.iter().map(|flow| flow.mean_rate()).sum();
        let link_rates = links.iter().map(|link| link.offered / link.tick);
        let rates: Vec<f64> = [whole_rate]
            .into_iter()
            .chain(link_rates)
            .chain(network.flows.iter().map(|flow| flow.mean_rate()))
            .collect();
        Ok(Self {
            network,
            order,
            counted,
            sources,
            // An overloaded queue is known to have been full, as any other is known to have been empty.
            held: links.iter().map(|link| if link.spare() < 0.0 { link.buffer } else { 0.0 }).collect(),
            port_buffers: (0..links.len()).map(|link| network.question(link).port_buffer()).collect(),
            ranks: (0..rates.len()).collect(),
            rates,
            warm_up,
            window,
            changes: 1.0 + change_rate * (warm_up + window),
            is_whole: window >= longest,
            judged: 0,
        })
    }

    /// A pilot of `effort` times the usual size finds the losses that are within reach, and a second run with
    /// samples of its own estimates them.
    pub fn simulate(&mut self, effort: f64, goal: &Goal, watch: &Watch) -> (Vec<Sighting>, Stopped) {
        let count =
            effort * (PILOT_CHANGES / self.changes).clamp(PILOT_REPLICATIONS[0], PILOT_REPLICATIONS[1]);
        let pilot = self.round(count as usize, Streams::new(goal.branch(0).seed), watch);
        let tallies = pilot.clone().unwrap_or_else(|_| vec![Tally::default(); self.rates.len()]);
        let sighting = |&tally: &Tally| {
            let reading = Reading::of(tally, Range::WEIGHTED, goal.confidence);
            let error = reading.relative_deviation.map_or(f64::INFINITY, |deviation| 2.0 * deviation);
            let is_quick = (error / goal.relative_error).powi(2) * tally.draws * self.changes
                <= MOST_PILOTS * effort * PILOT_CHANGES;
            Sighting {
                reading,
                is_reached: tally.effective_size() >= FEWEST_SIGHTINGS && (is_quick || error < TELLING_ERROR),
            }
        };
        let mut sightings: Vec<Sighting> = tallies.iter().map(sighting).collect();
        self.ranks.sort_by_key(|&output| !sightings[output].is_reached);
        self.judged = sightings.iter().filter(|sighting| sighting.is_reached).count();
        if self.judged == 0 {
            return (sightings, if pilot.is_ok() { Stopped::Precision } else { Stopped::Deadline });
        }
        let run = stats::run(self, &goal.branch(1), watch);
        for (&output, reading) in self.ranks.iter().zip(run.readings) {
            if reading.tally.draws >= tallies[output].draws
                || (sightings[output].is_reached && run.stopped != Stopped::Deadline)
            {
                sightings[output].reading = reading;
            }
        }
        (sightings, run.stopped)
    }

    /// A flow's rate, from random phases. A walk runs backwards in time.
    fn source(
        &self,
        system: &System,
        (walk, origins): (&mut Walk, &mut Origins),
        random: &mut Random,
        watch: &Watch,
    ) -> Result<Rates, Halt> {
        if system.sources() == 0 {
            return Ok(vec![(0.0, system.offered / system.tick)]);
        }
        walk.draw_among(system, origins, random);
        walk.pieces.clear();
        walk.record(system, 0.0, (self.warm_up + self.window) / system.tick, watch)?;
        let mut ticks = 0.0;
        let piece = |piece: &Piece| {
            let start = ticks * system.tick;
            ticks += piece.span;
            (start, (piece.net + system.capacity).max(0.0) / system.tick)
        };
        Ok(walk.pieces.iter().rev().map(piece).collect())
    }

    /// The bits that each output loses within the window.
    fn replicate(&self, walk: &mut Walk, random: &mut Random, watch: &Watch) -> Result<Vec<f64>, Halt> {
        let (network, origins) = (self.network, &mut Origins::default());
        let mut draw = |source: &Option<System>| {
            source
                .as_ref()
                .map_or(Ok(Vec::new()), |system| self.source(system, (walk, origins), random, watch))
        };
        let mut flows = self.sources.iter().map(&mut draw).collect::<Result<Vec<Rates>, _>>()?;
        let mut lost = vec![0.0; self.rates.len()];
        for &index in self.order {
            let (link, end) = (&network.links[index], self.warm_up + self.window);
            let buffer = link.buffer.bits_at(link.capacity);
            let port = link.conditions.port_rate.map(|rate| [rate, self.port_buffers[index], 0.0]);
            for [rate, buffer, held] in
                port.into_iter().chain([[link.room(), buffer, self.held[index].min(buffer)]])
            {
                let arriving = network.carried(index).map(|(number, _)| &flows[number]);
                let queue = Queue::new(arriving, rate, buffer, held, end);
                for (number, _) in network.carried(index) {
                    watch.check()?;
                    let (leaving, bits) = queue.pass(&flows[number], self.warm_up);
                    flows[number] = leaving;
                    for output in [0, 1 + index, 1 + network.links.len() + number] {
                        lost[output] += if self.counted[index] { bits } else { 0.0 };
                    }
                }
            }
        }
        Ok(lost)
    }
}

/// The queues follow rates, so frames that come at once take a line that is far faster than any link.
fn on_a_finite_line(class: &Class, fastest_link: f64) -> Class {
    let line_rate = (AT_ONCE * fastest_link.max(class.shape.reserved_peak_rate()))
        .min(FASTEST_FOLLOWED * class.shape.mean_rate());
    class.reshaped(|shape| match shape.is_at_once() {
        true => Shape::bursts(&shape.sizes(), shape.slot, line_rate).into(),
        false => shape.clone(),
    })
}

impl Sampler for Series<'_> {
    fn range(&self) -> Range {
        Range::WEIGHTED
    }

    fn pace(&self) -> Pace {
        Pace::costing(NANOSECONDS_A_CHANGE * self.changes, FEWEST_REPLICATIONS)
    }

    fn outputs(&self) -> (usize, usize) {
        (self.ranks.len(), self.judged)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        tasks(draws, self.ranks.len(), streams, watch, |_, random, walk: &mut Walk, tallies| {
            let lost = self.replicate(walk, random, watch)?;
            for (tally, &output) in tallies.iter_mut().zip(&self.ranks) {
                tally.add(if lost[output] > 0.0 {
                    lost[output] / (self.rates[output] * self.window)
                } else {
                    0.0
                });
            }
            Ok(())
        })
    }
}
