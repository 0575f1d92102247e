//! Replications of a link's queue, from random phases, that record the foreground's waits.

use super::queue::{BETWEEN_CHECKS, Queue};
use super::stream::{Merged, Stream};
use super::virtual_packets::Backlog;
use super::waits::{Figure, Quantile, WaitingMethod, WaitingQuestion, WaitingTime};
use crate::error::Result;
use crate::fluid::papers::scales::Windows;
use crate::fluid::papers::scales::grid;
use crate::fluid::tables::Tables;
use crate::stats::{
    Goal, Interval, Pace, Range, Reading, Run, Sampler, Streams, Tally, add_tail, tail, tasks,
};
use crate::watch::{Halt, Watch};

/// Windows this many times the shortest hold dozens of packets, and their traffic changes slowly with their length.
const SMOOTH_WINDOWS: f64 = 256.0;
/// A replication follows at least this many foreground packets.
const PACKETS: f64 = 10_000.0;
/// It starts earlier by the longest window that overloads the link with more than this chance.
const FORGOTTEN: f64 = 1e-9;
/// The hybrid method holds while the foreground is under about this share of the background.
const MOST_FOREGROUND: f64 = 0.1;
/// It draws a queue that has no limit, so it holds only while the buffer is full with less than this chance. In a real
/// one, the background's large packets are dropped first and leave room for small ones.
const MOST_FULL: f64 = 1e-7;
/// Quantiles come from a histogram with 2^this bins to an octave.
const BIN_BITS: u32 = 4;
const BINS: usize = 32 << BIN_BITS;

pub struct Simulator<'a> {
    question: &'a WaitingQuestion<'a>,
    /// The streams to simulate, the foreground first.
    streams: Vec<Stream<'a>>,
    backlog: Option<Backlog>,
    /// Whether the virtual packets can fill the buffer.
    fills: bool,
    /// In seconds.
    warm_up: f64,
    length: f64,
    /// In bits: the bins' scale, the longest queue, and the smallest foreground packet.
    grain: f64,
    longest: f64,
    smallest: f64,
    /// By bin: how many of the thresholds all its waits pass.
    passed: Vec<usize>,
}

impl<'a> Simulator<'a> {
    pub fn new(
        question: &'a WaitingQuestion,
        foreground_share: f64,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self> {
        let (all, capacity) = ([&question.foreground[..], &question.background].concat(), question.capacity);
        let grain = all.iter().map(|stream| stream.packets.largest()).fold(0.0, f64::max);
        let period = all.iter().map(|stream| stream.packets.period()).fold(0.0, f64::max);
        // Every other step of the grid that all questions share. It thins out where windows hold many packets.
        let first = (grain / capacity / 8.0).clamp(1e-15 * period, period);
        let on_grid = |time: &f64| {
            ((time.log2() * 8.0).round() as i64) % if *time < SMOOTH_WINDOWS * first { 2 } else { 8 } == 0
        };
        let times = grid(first / 2.0, period, false).into_iter().filter(on_grid).collect();
        let windows =
            Windows::at(times, &all.iter().map(Stream::traffic).collect::<Vec<_>>(), false, tables, watch)?;
        let counts: Vec<f64> = all.iter().map(|stream| stream.count as f64).collect();
        let overloads = |index: &usize| {
            windows.saddle(*index, &counts, capacity, 0.0).is_some_and(|saddle| saddle.rate < -FORGOTTEN.ln())
        };
        let warm_up =
            2.0 * (0..windows.times.len()).rfind(overloads).map_or(first, |index| windows.times[index]);
        let has_background = question.background.iter().any(|stream| stream.count > 0);
        // A packet meets every stream but its own, whose earlier packets the simulation keeps in the queue.
        let (own, mut behind) = (question.foreground.len(), counts.clone());
        let others = 1.0 - 1.0 / counts[..own].iter().sum::<f64>();
        behind[..own].iter_mut().for_each(|count| *count *= others);
        let wants_backlog = match question.method {
            WaitingMethod::Auto => foreground_share <= MOST_FOREGROUND,
            method => method == WaitingMethod::Hybrid,
        };
        let backlog = (wants_backlog && has_background)
            .then(|| Backlog::new(&windows, &behind, capacity, grain, watch))
            .transpose()?;
        let fills =
            backlog.as_ref().is_some_and(|backlog| backlog.level(MOST_FULL) + grain > question.buffer);
        let backlog = backlog.filter(|_| !fills || question.method == WaitingMethod::Hybrid);
        let hybrid = backlog.is_some();
        let sent = |stream: &Stream| stream.count as f64 * stream.packets.sizes.iter().sum::<f64>();
        let mut simulator = Self {
            question,
            passed: Vec::new(),
            backlog,
            fills: fills && hybrid,
            warm_up,
            length: (PACKETS / question.foreground.iter().map(Stream::packet_rate).sum::<f64>())
                .max(3.0 * warm_up),
            grain: grain / 16.0,
            longest: all.iter().map(sent).sum::<f64>().min(question.buffer).max(1e-9),
            smallest: question
                .foreground
                .iter()
                .flat_map(|stream| &stream.packets.sizes)
                .copied()
                .fold(grain, f64::min),
            streams: if hybrid { question.foreground.clone() } else { all },
        };
        let passed = |bin: usize| {
            question
                .thresholds
                .partition_point(|&threshold| bin > 0 && threshold < simulator.edge(bin - 1) * (1.0 - 1e-9))
        };
        simulator.passed = (0..=BINS).map(passed).collect();
        Ok(simulator)
    }

    /// Bin 0 holds the packets that do not wait. The rest follow the bits of a float.
    #[inline]
    fn bin(&self, ahead: f64) -> usize {
        let above = ((1.0 + ahead / self.grain).to_bits() - 1f64.to_bits()) >> (52 - BIN_BITS);
        (above as usize + usize::from(ahead > 0.0)).min(BINS)
    }

    /// In seconds: what the waits in the bins after `bin` are above.
    fn edge(&self, bin: usize) -> f64 {
        (f64::from_bits(1f64.to_bits() + ((bin as u64) << (52 - BIN_BITS))) - 1.0) * self.grain
            / self.question.capacity
    }

    pub fn report(&self, run: &Run, goal: &Goal, load: f64, foreground_share: f64) -> WaitingTime {
        let question = self.question;
        let (given, rest) = run.readings.split_at(question.thresholds.len());
        let (moments, fine) = rest.split_at(3);
        let edges: Vec<f64> = (0..BINS).map(|bin| self.edge(bin)).collect();
        let mut points = tail(&question.thresholds, given);
        if points.is_empty() {
            points = tail(&edges, fine).into_iter().step_by(2).take_while(|point| point.reached).collect();
        }
        let scale = self.longest / question.capacity;
        let Reading { estimate, interval, tally, .. } = moments[0];
        let mean = Figure {
            estimate: estimate.map(|mean| scale * mean),
            interval: Interval { low: scale * interval.low, high: scale * interval.high, ..interval },
        };
        let quantile = |&probability: &f64| {
            let chance = |bin: usize| fine[bin].estimate.unwrap_or(0.0);
            let wait = (0..BINS).position(|bin| chance(bin) <= 1.0 - probability).map(|bin| match bin {
                0 => 0.0,
                _ => {
                    edges[bin]
                        - (edges[bin] - edges[bin - 1]) * (1.0 - probability - chance(bin))
                            / (chance(bin - 1) - chance(bin))
                }
            });
            Quantile { probability, wait: wait.filter(|_| tally.draws * (1.0 - probability) >= 10.0) }
        };
        let drops = match question.buffer.is_finite() {
            true => Reading::of(moments[2].tally, Range::SHARE, goal.confidence),
            false => Reading::exact(0.0, goal.confidence),
        };
        let mut drop_rate = Figure { estimate: drops.estimate, interval: drops.interval };
        let mut warnings = Vec::from_iter(run.deadline_warning());
        if self.backlog.is_some() && foreground_share > MOST_FOREGROUND {
            let share = 100.0 * foreground_share;
            warnings.push(format!(
                "the foreground is {share:.0}% of the background, and hybrid holds up to about 10%: use packet_event"
            ));
        }
        if self.fills {
            drop_rate =
                Figure { estimate: None, interval: Interval { low: 0.0, high: 1.0, ..drop_rate.interval } };
            warnings.push(
                "the buffer can fill, so hybrid cannot tell the drop rate, \
                 and its longest waits are too likely: use packet_event"
                    .into(),
            );
        }
        let method = match question.method {
            WaitingMethod::Auto if self.backlog.is_some() => WaitingMethod::Hybrid,
            WaitingMethod::Auto => WaitingMethod::PacketEvent,
            method => method,
        };
        WaitingTime {
            points,
            quantiles: question.quantiles.iter().map(quantile).collect(),
            mean,
            jitter: estimate
                .zip(moments[1].estimate)
                .map(|(mean, square)| scale * (square - mean * mean).max(0.0).sqrt()),
            drop_rate,
            method,
            load,
            foreground_share,
            stopped: run.stopped,
            samples: run.replications(),
            packets: moments[2].tally.draws as u64,
            seed: goal.seed,
            warnings,
        }
    }
}

impl Sampler for Simulator<'_> {
    fn range(&self) -> Range {
        Range::WEIGHTED
    }

    fn pace(&self) -> Pace {
        Pace::costing(30.0 * self.length * self.streams.iter().map(Stream::packet_rate).sum::<f64>(), 32)
    }

    /// The given thresholds; the wait, its square and the drops; then the histogram's edges.
    fn outputs(&self) -> (usize, usize) {
        let thresholds = &self.question.thresholds;
        let possible = thresholds
            .partition_point(|threshold| threshold * self.question.capacity < self.longest - self.smallest);
        (thresholds.len() + 3 + BINS, if thresholds.is_empty() { 1 } else { possible })
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let WaitingQuestion { capacity, buffer, foreground, thresholds, .. } = self.question;
        tasks(draws, self.outputs().0, streams, watch, |_, random, (): &mut (), tallies| {
            let (mut given, mut fine) = (vec![0.0; thresholds.len() + 1], vec![0.0; BINS + 1]);
            let mut queue = Queue::default();
            let mut sum = 0.0;
            let mut squares = 0.0;
            let mut dropped = 0.0;
            let packets =
                Merged::new(&self.streams, random).take_while(|packet| packet.0 < self.warm_up + self.length);
            for (index, (time, size, stream)) in packets.enumerate() {
                if index % BETWEEN_CHECKS == 0 {
                    watch.check()?;
                }
                queue.drain(time, *capacity);
                if let Some(backlog) = &self.backlog {
                    // Virtual packets top the queue up to the drawn occupancy (eq. 25 and 26).
                    queue.held = queue.held.max(backlog.draw(random).min(*buffer));
                }
                let (ahead, kept) = (queue.held, queue.accept(size, *buffer));
                if stream >= foreground.len() || time < self.warm_up {
                    continue;
                }
                if kept {
                    let bin = self.bin(ahead);
                    let mut passed = self.passed[bin];
                    while thresholds.get(passed).is_some_and(|threshold| threshold * capacity < ahead) {
                        passed += 1;
                    }
                    (given[passed], fine[bin]) = (given[passed] + 1.0, fine[bin] + 1.0);
                    sum += ahead;
                    squares += ahead * ahead;
                } else {
                    dropped += 1.0;
                }
            }
            let (own, rest) = tallies.split_at_mut(thresholds.len());
            let kept: f64 = given.iter().sum();
            add_tail(&given, own);
            rest[0].add_ratio(sum / self.longest, kept);
            rest[1].add_ratio(squares / self.longest / self.longest, kept);
            rest[2].add_ratio(dropped, kept + dropped);
            add_tail(&fine, &mut rest[3..]);
            Ok(())
        })
    }
}
