//! Samples in rounds until the answer is precise, decided, or out of time.
//!
//! The size of each round depends only on the rounds before it, each task has its own random stream,
//! and tallies are merged in order. So the numbers do not depend on the threads.

use std::time::Instant;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Random, Range, Reading, Streams, Tally};
use crate::watch::{Halt, Watch};

/// A round takes at most about this long on one thread, so that a deadline loses little work.
const ROUND_NANOSECONDS: f64 = 4e7;
/// A round's draws, as a share of all before. A decision can come at any moment, so its rounds grow gently.
const DECIDING_GROWTH: f64 = 0.5;
/// Precision can be foreseen. A round aims a little past it, so that one more seldom follows, but within these
/// limits: the forecast is rough while draws are few.
const OVERSHOOT: f64 = 1.1;
const GROWTH: (f64, f64) = (0.15, 3.0);
/// With no fixed number of draws, the interval that gives an upper bound takes only this share of the risk.
const STOPPED_SHARE: f64 = 0.3;
/// Enough to keep many threads busy, and few enough that their tallies stay small.
const MOST_BATCHES: usize = 128;

#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub relative_error: f64,
    pub confidence: f64,
    pub target: Option<f64>,
    /// A risk that is known to be under this needs no precision.
    pub negligible: f64,
    pub seed: u64,
}

impl Goal {
    /// The same goal with a seed of its own, for one of several estimates.
    pub fn branch(&self, index: usize) -> Self {
        Self { seed: Streams::new(self.seed).branch(index).seed(), ..*self }
    }
}

/// The share of a risk that try number j takes, from 0. However many tries there are, their shares add up to under 1.
pub fn share_of_try(j: u32) -> f64 {
    1.0 / f64::from((j + 1) * (j + 2))
}

/// Why the computation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Stopped {
    Precision,
    Decision,
    Deadline,
    Exact,
}

impl Stopped {
    /// For a result that is made of several.
    pub fn of_all(parts: impl Iterator<Item = Self>) -> Self {
        let order = [Self::Deadline, Self::Precision, Self::Decision];
        parts
            .filter_map(|part| order.iter().position(|&kind| kind == part))
            .min()
            .map_or(Self::Exact, |rank| order[rank])
    }
}

/// Which side of the target the guaranteed bounds put the answer on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    Admit,
    Reject,
    Undecided,
}

impl Decision {
    pub fn of(reading: &Reading, target: f64) -> Self {
        if reading.upper_bound <= target {
            Self::Admit
        } else if reading.lower_bound > target {
            Self::Reject
        } else {
            Self::Undecided
        }
    }
}

/// The sizes of rounds, in draws.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Enough that a lucky start does not end the run.
    pub least: usize,
    pub first: usize,
    /// A deadline discards the round in progress, so rounds stay short.
    pub most: usize,
    /// Every round is a multiple of this.
    pub step: usize,
    /// A run ends if so many draws have shown nothing.
    pub most_in_vain: usize,
}

impl Pace {
    /// For draws that each cost about `nanoseconds`.
    pub fn costing(nanoseconds: f64, least: usize) -> Self {
        let most = ((ROUND_NANOSECONDS / nanoseconds) as usize).clamp(8, 1 << 16);
        Self { least, first: least.min(most), most, step: 1, most_in_vain: usize::MAX }
    }
}

pub trait Sampler {
    fn range(&self) -> Range;

    /// For a sampler whose outputs have ranges of their own.
    fn range_of(&self, _output: usize) -> Range {
        self.range()
    }

    fn pace(&self) -> Pace;

    /// How many quantities each draw scores, and how many of the first of them must be precise. A target
    /// applies to the highest of those.
    fn outputs(&self) -> (usize, usize) {
        (1, 1)
    }

    /// Whether only the highest of those must be precise, also with no target.
    fn judges_the_highest(&self) -> bool {
        false
    }

    /// One tally per output, from `draws` new draws.
    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt>;
}

/// The result of any method.
#[derive(Clone, Debug)]
pub struct Run {
    pub readings: Vec<Reading>,
    pub stopped: Stopped,
}

impl Run {
    pub fn single(reading: Reading, stopped: Stopped) -> Self {
        Self { readings: vec![reading], stopped }
    }

    pub fn deadline_warning(&self) -> Option<String> {
        let warning = match self.readings.iter().any(|reading| reading.tally.hits > 0.0) {
            true => "the deadline came before the precision asked for: the interval shows what was reached",
            false => "the deadline came before any sample showed the event, so only the bounds say anything",
        };
        (self.stopped == Stopped::Deadline).then(|| warning.into())
    }

    pub fn replications(&self) -> u64 {
        self.readings.first().map_or(0, |reading| reading.tally.clusters as u64)
    }

    pub fn samples(&self) -> u64 {
        self.readings.first().map_or(0, |reading| reading.tally.samples as u64)
    }
}

pub fn run(sampler: &dyn Sampler, goal: &Goal, watch: &Watch) -> Run {
    let (pace, (outputs, judged)) = (sampler.pace(), sampler.outputs());
    let ranges: Vec<Range> = (0..outputs).map(|output| sampler.range_of(output)).collect();
    // An interval holds only for a number of draws that was fixed before them. So it decides only at `least` draws, and
    // at twice and four times that, and so on. Those looks share the risk.
    let has_fixed_looks = goal.target.is_some() && ranges[0].guess.is_some();
    let read = |tallies: &[Tally], look: u32| -> Vec<Reading> {
        let reading = |(&tally, &range): (&Tally, &Range)| {
            let at_share = |share: f64| Reading::of(tally, range, 1.0 - share * (1.0 - goal.confidence));
            // The ends of an interval take half of its risk each.
            let share = 2.0 * share_of_try(look);
            let mut reading = Reading::of(tally, range, goal.confidence);
            // A run that stops once it is precise stops soonest where it has missed its highest scores.
            let stops_when_precise = goal.target.is_none() && range.guess.is_some();
            if look > 0 || stops_when_precise {
                Reading { upper_bound: reading.upper_bound, proved: reading.proved, .. } =
                    at_share(if stops_when_precise { STOPPED_SHARE } else { share });
            }
            if goal.target.is_some() && (judged > 1 || look > 0) {
                // Any one lower bound can reject, so they share the risk.
                reading.lower_bound = at_share(share / judged as f64).lower_bound;
            }
            reading
        };
        tallies.iter().zip(&ranges).map(reading).collect()
    };
    let mut tallies = vec![Tally::default(); outputs];
    let (mut drawn, mut round, mut look) = (0, 0, 0);
    let stopped = loop {
        let mut readings = read(&tallies[..judged], look);
        if judged > 0 && (goal.target.is_some() || sampler.judges_the_highest()) {
            readings = vec![Reading::highest(&readings)];
        }
        let by_guarantee = goal.target.is_some() && ranges[0].bounded;
        let error = if by_guarantee { Reading::guaranteed_error } else { Reading::relative_error };
        let shortfall = (readings.iter().map(error).fold(0.0, f64::max) / goal.relative_error).powi(2);
        if !has_fixed_looks || drawn >= pace.least << look {
            let decision =
                goal.target.zip(readings.first()).map(|(target, highest)| Decision::of(highest, target));
            if decision.is_some_and(|decision| decision != Decision::Undecided) {
                break Stopped::Decision;
            }
            let is_negligible = readings.iter().all(|reading| reading.interval.high < goal.negligible);
            if ((shortfall <= 1.0 || is_negligible) && drawn >= pace.least)
                || (drawn >= pace.most_in_vain && tallies[0].hits == 0.0)
            {
                break Stopped::Precision;
            }
            look += u32::from(has_fixed_looks);
        }
        watch.report(1.0 / shortfall.max(1.0));
        let growth = if goal.target.is_some() {
            DECIDING_GROWTH
        } else {
            (OVERSHOOT * shortfall - 1.0).clamp(GROWTH.0, GROWTH.1)
        };
        let draws = match drawn {
            0 => pace.first,
            _ if has_fixed_looks => ((pace.least << look) - drawn).min(pace.most),
            _ => ((drawn as f64 * growth) as usize).clamp(8, pace.most),
        };
        let draws = draws.next_multiple_of(pace.step);
        let streams = Streams::new(goal.seed).branch(round);
        let Ok(more) = watch.check().and_then(|()| sampler.round(draws, streams, watch)) else {
            break Stopped::Deadline;
        };
        Tally::merge_each(&mut tallies, &more);
        drawn += draws;
        round += 1;
    };
    Run { readings: read(&tallies, look), stopped }
}

/// Runs `count` tasks on the pool, in fixed batches that each have a stream and `outputs` tallies.
pub fn tasks<Scratch: Default>(
    count: usize,
    outputs: usize,
    streams: Streams,
    watch: &Watch,
    task: impl Fn(usize, &mut Random, &mut Scratch, &mut [Tally]) -> Result<(), Halt> + Sync,
) -> Result<Vec<Tally>, Halt> {
    let batch = count.div_ceil(MOST_BATCHES).max(1);
    let mut parts = vec![Tally::default(); count.div_ceil(batch) * outputs];
    parts.par_chunks_mut(outputs).enumerate().try_for_each_init(
        Scratch::default,
        |scratch, (part, tallies)| {
            let (start, mut random) = (Instant::now(), streams.branch(part).random());
            for index in part * batch..count.min((part + 1) * batch) {
                watch.check()?;
                task(index, &mut random, scratch, tallies)?;
            }
            tallies[0].seconds = start.elapsed().as_secs_f64();
            Ok(())
        },
    )?;
    let mut totals = vec![Tally::default(); outputs];
    for (index, part) in parts.iter().enumerate() {
        totals[index % outputs].merge(part);
    }
    Ok(totals)
}

/// A round of independent draws with one score each.
pub fn independent<Scratch: Default>(
    draws: usize,
    streams: Streams,
    watch: &Watch,
    score: impl Fn(&mut Random, &mut Scratch) -> Result<f64, Halt> + Sync,
) -> Result<Vec<Tally>, Halt> {
    tasks(draws, 1, streams, watch, |_, random, scratch, tallies| {
        score(random, scratch).map(|score| tallies[0].add(score))
    })
}
