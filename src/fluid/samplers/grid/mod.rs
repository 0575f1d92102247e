//! The mixture for many streams. It twists each window's own traffic, and keeps no table the size of a trace.
//!
//! Write X(k) for the traffic of window k of a grid, less its level. Component k has the density
//! exp(theta(k) X(k)) / b(k), and is drawn in proportion to its Chernoff bound b(k). With B the sum of the bounds,
//!
//! weight = B / the sum over k of exp(theta(k) X(k)).
//!
//! A draw with some X(k) > 0 overflows. Any other may still overflow between two lengths, so it is walked with a
//! known chance, and counts by the inverse of that. These weights have no bound: the guarantee is the
//! `Ceiling`, which a `Covering` run can lower.

mod aim;
mod cluster;
mod covering;
mod law;
mod score;
mod window;
mod windows;

use std::sync::OnceLock;

use cluster::{Cluster, DRAWS, GROUPS};
pub use covering::Covering;
use law::Laws;
use score::Scorer;
pub use windows::Windows;

use super::segments::{Segment, divide};
use crate::fluid::System;
use crate::fluid::tables::Tables;
use crate::simd::vectorised;
use crate::stats::{Pace, Random, Range, Sampler, Streams, Tally, running_shares, stratified, tasks};
use crate::watch::{Halt, Watch};

/// A replication takes one cluster from each of this many equal parts of the mixture, so that less of its variance
/// is due to the choice of the components.
const STRATA: usize = 3;
/// Enough replications for Student's interval.
const FEWEST_REPLICATIONS: usize = 16;
/// Traces of more slots than this in all do not fit the processor's cache. A task then takes up to this many draws
/// and phases together.
const CACHED_SLOTS: usize = 1 << 20;
const BATCH_DRAWS: usize = 144;
const BATCH_PHASES: usize = 1 << 21;
/// About what it takes to draw one phase and to read one window, for the size of a round.
const DRAW_NANOSECONDS: f64 = 20.0;
const READ_NANOSECONDS: f64 = 2.0;

pub struct Grid<'a> {
    system: &'a System,
    tables: &'a Tables<'a>,
    windows: &'a Windows,
    /// By window: the chance that it or a shorter one is drawn.
    chances: Vec<f64>,
    /// By window. Built at the first draw, since some components are never drawn.
    laws: Vec<OnceLock<Laws>>,
    segments: Vec<Segment>,
}

#[derive(Default)]
struct Scratch {
    clusters: Vec<Cluster<DRAWS>>,
    scorer: Scorer,
}

impl<'a> Grid<'a> {
    pub fn new(system: &'a System, windows: &'a Windows, tables: &'a Tables) -> Self {
        let weights = windows.all.iter().map(|window| (window.log_bound - windows.log_total).exp());
        Self {
            system,
            tables,
            windows,
            chances: running_shares(weights),
            laws: windows.all.iter().map(|_| OnceLock::new()).collect(),
            segments: divide(system, GROUPS),
        }
    }

    fn nanoseconds_a_draw(&self) -> f64 {
        self.system.sources() as f64 * (DRAW_NANOSECONDS + READ_NANOSECONDS * self.windows.all.len() as f64)
    }

    fn laws(&self, index: usize, watch: &Watch) -> Result<&Laws, Halt> {
        if let Some(laws) = self.laws[index].get() {
            return Ok(laws);
        }
        let onset = self.windows.all[self.windows.onset].time;
        let laws = Laws::new(self.system, &self.windows.all[index], onset, self.tables, watch)?;
        Ok(self.laws[index].get_or_init(|| laws))
    }

    /// The draws that one task should take together.
    fn batch(&self) -> usize {
        let slots: usize = self.system.classes.iter().map(|class| class.shape.slots).sum();
        if slots > CACHED_SLOTS { (BATCH_PHASES / self.system.sources()).clamp(1, BATCH_DRAWS) } else { 1 }
    }

    /// Fills a cluster for each of the strata. Returns each one's correction: its window's true Chernoff bound over
    /// the approximate one by which it was chosen.
    #[inline(always)]
    fn draw<const N: usize>(
        &self,
        strata: impl Iterator<Item = [usize; 2]>,
        clusters: &mut Vec<Cluster<N>>,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<Vec<f64>, Halt> {
        let chosen: Vec<usize> = strata.map(|stratum| stratified(&self.chances, stratum, random)).collect();
        let laws = chosen.iter().map(|&index| self.laws(index, watch)).collect::<Result<Vec<_>, _>>()?;
        clusters.resize_with(laws.len(), Cluster::default);
        cluster::fill(clusters, &laws, self, random, watch)?;
        let correction =
            |(laws, &index): (&&Laws, &usize)| (laws.log_bound - self.windows.all[index].log_bound).exp();
        Ok(laws.iter().zip(&chosen).map(correction).collect())
    }

    /// Adds `count` replications to the tallies.
    #[inline(always)]
    fn replicate(
        &self,
        count: usize,
        random: &mut Random,
        scratch: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let Scratch { clusters, scorer } = scratch;
        let strata = (0..count * STRATA).map(|index| [index % STRATA, STRATA]);
        let corrections = self.draw(strata, clusters, random, watch)?;
        for (clusters, corrections) in clusters.chunks(STRATA).zip(corrections.chunks(STRATA)) {
            let (mut by_output, mut hits) = (vec![[0.0; STRATA]; tallies.len()], 0.0);
            for stratum in 0..STRATA {
                let (scores, hit_share) = scorer.score(self, &clusters[stratum], random, watch)?;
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
}

/// Splits `count` items into an even number of tasks of at most `most` each, so that two threads share them.
fn share_out(count: usize, most: usize) -> (usize, impl Fn(usize) -> std::ops::Range<usize>) {
    let tasks = count.div_ceil(most).next_multiple_of(2).min(count);
    (tasks, move |task| task * count / tasks..(task + 1) * count / tasks)
}

impl Sampler for Grid<'_> {
    fn range(&self) -> Range {
        let Windows { log_total, ceiling, neglected, .. } = *self.windows;
        Range { unit: log_total.exp(), ceiling, neglected, ..Range::WEIGHTED }
    }

    /// The driver counts a cluster as one draw.
    fn pace(&self) -> Pace {
        let pace = Pace::costing(DRAWS as f64 * self.nanoseconds_a_draw(), STRATA * FEWEST_REPLICATIONS);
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
        let (count, items) = share_out(draws / STRATA, self.batch().div_ceil(STRATA * DRAWS));
        tasks(count, self.system.outputs(), streams, watch, |task, random, scratch: &mut Scratch, tallies| {
            vectorised(
                #[inline(always)]
                || self.replicate(items(task).len(), random, scratch, tallies, watch),
            )
        })
    }
}
