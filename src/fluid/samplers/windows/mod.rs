//! Importance sampling for any traffic, from the mixture of a `Cover`. It keeps no table the size of a trace.
//!
//! Component k twists the traffic A(k) of one window, and is drawn in proportion to its bound b(k), which is the mean of
//! its term z(k) = exp(theta(k) A(k) + offset(k)). With B the sum of the bounds, a draw weighs
//!
//! B / the sum over k of z(k).
//!
//! Where spans are narrow, any overflow has some z(k) above 1, and any loss is at most some z(k). So no score is above B,
//! and samples can lower the upper bound. An estimate gives that up for speed: its spans may be wide, its draws swap
//! groups of their sources, and only some of the scores in doubt are walked.

mod bounded;
mod cluster;
mod reader;
mod runs;
mod score;

use std::sync::OnceLock;

use cluster::{Cluster, DRAWS, GROUPS};
use reader::Reader;
pub use runs::Runs;
use score::Scorer;

use super::segments::{Segment, divide};
use crate::fluid::System;
use crate::fluid::bounds::cover::{Component, Mixture};
use crate::fluid::model::walk::Walk;
use crate::fluid::twists::laws::Laws;
use crate::simd::vectorised;
use crate::stats::{Pace, Random, Range, Sampler, Streams, Tally, running_shares, stratified, tasks};
use crate::watch::{Halt, Watch};

/// A replication takes one cluster from each of this many equal parts of the mixture, so that less of its variance
/// is due to the choice of the components.
const STRATA: usize = 3;
/// Enough replications for Student's interval. Fewer single draws than the second could not lower the bound.
const FEWEST_REPLICATIONS: usize = 16;
const FEWEST_DRAWS: usize = 32;
/// Traces of more slots than this in all do not fit the processor's cache. A task then takes up to this many draws
/// and phases together.
const CACHED_SLOTS: usize = 1 << 20;
const BATCH_DRAWS: usize = 144;
const BATCH_PHASES: usize = 1 << 21;
/// About what it takes to draw one phase, to start on a class, and to walk one pick and one change of rate. They size
/// the rounds, and weigh walks against draws.
const DRAW_NANOSECONDS: f64 = 25.0;
const CLASS_NANOSECONDS: f64 = 150.0;
const PICK_NANOSECONDS: f64 = 30.0;
const CHANGE_NANOSECONDS: f64 = 3.0;

struct Windows<'a> {
    system: &'a System,
    mixture: &'a Mixture<'a>,
    /// A bound on the metric.
    ceiling: f64,
    /// Whether every draw is scored by itself, so that its score is at most 1.
    is_bounded: bool,
    /// By component: the chance that it or a shorter one is drawn.
    chances: Vec<f64>,
    /// By component. Built at the first draw, since some are never drawn.
    laws: Vec<OnceLock<Laws>>,
    /// By class.
    readers: Vec<Reader<'a>>,
    segments: Vec<Segment>,
    nanoseconds_a_draw: f64,
}

#[derive(Default)]
struct Scratch {
    clusters: Vec<Cluster>,
    scorer: Scorer,
    walk: Walk,
}

impl<'a> Windows<'a> {
    /// For an estimate.
    fn swapping(mixture: &'a Mixture, ceiling: f64) -> Self {
        Self::new(mixture, ceiling, false)
    }

    /// For a guarantee. The mixture is that of a cover for one.
    fn bounded(mixture: &'a Mixture, ceiling: f64) -> Self {
        Self::new(mixture, ceiling, true)
    }

    fn new(mixture: &'a Mixture, ceiling: f64, is_bounded: bool) -> Self {
        let (system, components) = (mixture.twister.system, &mixture.components);
        let readers: Vec<Reader> =
            system.classes.iter().map(|class| Reader::new(system, class, components)).collect();
        let each = |(class, reader): (_, &Reader)| {
            let choosing =
                mixture.twister.nanoseconds_to_choose(class) / if is_bounded { 1.0 } else { DRAWS as f64 };
            CLASS_NANOSECONDS
                + choosing
                + system.picks(class).0 as f64 * (DRAW_NANOSECONDS + reader.nanoseconds())
        };
        Self {
            system,
            mixture,
            ceiling,
            is_bounded,
            chances: running_shares(
                components.iter().map(|component| (component.log_bound - mixture.log_total).exp()),
            ),
            laws: components.iter().map(|_| OnceLock::new()).collect(),
            nanoseconds_a_draw: system.classes.iter().zip(&readers).map(each).sum(),
            readers,
            segments: divide(system, if is_bounded { 1 } else { GROUPS }),
        }
    }

    /// About what one draw takes, with so many spans in place of its own.
    fn nanoseconds_with(&self, spans: f64) -> f64 {
        self.nanoseconds_a_draw * (spans / self.laws.len() as f64).max(1.0)
    }

    /// About what it takes to walk a draw for so many ticks.
    fn nanoseconds_to_walk(&self, ticks: f64) -> f64 {
        let picks = self.system.sources() as f64;
        let changes = if self.system.slotted { 0.1 * picks } else { self.system.change_rate() };
        PICK_NANOSECONDS * picks + CHANGE_NANOSECONDS * changes * ticks
    }

    /// The groups and the draws of a cluster.
    fn cluster_size(&self) -> [usize; 2] {
        if self.is_bounded { [1, 1] } else { [GROUPS, DRAWS] }
    }

    fn laws(&self, index: usize, watch: &Watch) -> Result<&Laws, Halt> {
        if let Some(laws) = self.laws[index].get() {
            return Ok(laws);
        }
        let component = &self.mixture.components[index];
        let (twister, &Component { window, theta, offset, log_bound, lender, .. }) =
            (self.mixture.twister, component);
        let laws = match lender.filter(|_| theta > 0.0) {
            Some(longer) => twister.borrowed_laws([window, longer], theta, log_bound - offset, watch)?,
            None => twister.laws(window, theta, watch)?,
        };
        Ok(self.laws[index].get_or_init(|| laws))
    }

    /// The draws that one task should take together.
    fn batch(&self) -> usize {
        let slots: usize = self.system.classes.iter().map(|class| class.shape.slots).sum();
        if slots > CACHED_SLOTS { (BATCH_PHASES / self.system.sources()).clamp(1, BATCH_DRAWS) } else { 1 }
    }

    /// Fills a cluster for each of the strata. Returns each one's correction, which is at most 1: its component's true
    /// bound over the one by which it was chosen.
    #[inline(always)]
    fn draw(
        &self,
        strata: impl Iterator<Item = [usize; 2]>,
        clusters: &mut Vec<Cluster>,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<Vec<f64>, Halt> {
        let chosen: Vec<usize> = strata.map(|stratum| stratified(&self.chances, stratum, random)).collect();
        let laws = chosen.iter().map(|&index| self.laws(index, watch)).collect::<Result<Vec<_>, _>>()?;
        clusters.resize_with(laws.len(), Cluster::default);
        cluster::fill(clusters, &laws, self, random, watch)?;
        let correction = |(laws, &index): (&&Laws, &usize)| {
            let component = &self.mixture.components[index];
            (laws.log_mgf + component.offset - component.log_bound).exp()
        };
        Ok(laws.iter().zip(&chosen).map(correction).collect())
    }

    /// Adds `count` replications to the tallies.
    #[inline(always)]
    fn replicate(
        &self,
        count: usize,
        random: &mut Random,
        Scratch { clusters, scorer, walk }: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let strata = (0..count * STRATA).map(|index| [index % STRATA, STRATA]);
        let corrections = self.draw(strata, clusters, random, watch)?;
        for (clusters, corrections) in clusters.chunks(STRATA).zip(corrections.chunks(STRATA)) {
            let (mut by_output, mut hits) = (vec![[0.0; STRATA]; tallies.len()], 0.0);
            for stratum in 0..STRATA {
                let (scores, hit_share) = scorer.score(self, &clusters[stratum], walk, random, watch)?;
                for (output, score) in by_output.iter_mut().zip(scores) {
                    output[stratum] = score * corrections[stratum];
                }
                hits += hit_share;
            }
            for (tally, scores) in tallies.iter_mut().zip(by_output) {
                let mut replication = Tally::default();
                replication.add_cluster(STRATA, &scores);
                replication.samples = (STRATA * DRAWS) as f64;
                replication.hits = hits;
                tally.merge(&replication);
            }
        }
        Ok(())
    }

    /// Adds the `strata` among a round's `draws` to the tallies.
    #[inline(always)]
    fn score_each(
        &self,
        (strata, draws): (std::ops::Range<usize>, usize),
        random: &mut Random,
        Scratch { clusters, walk, .. }: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let corrections = self.draw(strata.map(|stratum| [stratum, draws]), clusters, random, watch)?;
        for (cluster, correction) in clusters.iter().zip(corrections) {
            // Rounding can take a score just past 1.
            let score = (correction * bounded::score(self, cluster, walk, random, watch)?).min(1.0);
            walk.score(self.system, score, tallies);
        }
        Ok(())
    }
}

/// Splits `count` items into an even number of tasks of at most `most` each, so that two threads share them.
fn share_out(count: usize, most: usize) -> (usize, impl Fn(usize) -> std::ops::Range<usize>) {
    let tasks = count.div_ceil(most).next_multiple_of(2).min(count);
    (tasks, move |task| task * count / tasks..(task + 1) * count / tasks)
}

impl Sampler for Windows<'_> {
    fn range(&self) -> Range {
        let Mixture { log_total, neglected, .. } = *self.mixture;
        Range {
            unit: log_total.exp(),
            ceiling: self.ceiling,
            neglected,
            bounded: self.is_bounded,
            ..Range::SHARE
        }
    }

    /// The driver counts a cluster as one draw.
    fn pace(&self) -> Pace {
        if self.is_bounded {
            let pace = Pace::costing(self.nanoseconds_a_draw, FEWEST_DRAWS);
            return Pace { most: pace.most.max(2 * self.batch()), ..pace };
        }
        let pace = Pace::costing(DRAWS as f64 * self.nanoseconds_a_draw, STRATA * FEWEST_REPLICATIONS);
        // Each thread needs a replication, and a whole batch if it takes them together.
        let most = pace.most.max(2 * self.batch() / DRAWS);
        Pace { step: 2 * STRATA, first: pace.least.min(most), most, ..pace }
    }

    fn range_of(&self, output: usize) -> Range {
        self.system.range_of(self.range(), output)
    }

    fn outputs(&self) -> (usize, usize) {
        (self.system.outputs(), self.system.outputs())
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let (count, items) = match self.is_bounded {
            true => share_out(draws, self.batch()),
            false => share_out(draws / STRATA, self.batch().div_ceil(STRATA * DRAWS)),
        };
        tasks(count, self.system.outputs(), streams, watch, |task, random, scratch: &mut Scratch, tallies| {
            vectorised(
                #[inline(always)]
                || match self.is_bounded {
                    true => self.score_each((items(task), draws), random, scratch, tallies, watch),
                    false => self.replicate(items(task).len(), random, scratch, tallies, watch),
                },
            )
        })
    }
}
