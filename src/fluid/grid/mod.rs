//! The mixture for many streams. It twists each window's own traffic, and keeps no table the size of a trace.
//!
//! Write X(k) for the traffic of window k of a grid, less its level. Component k has the density
//! exp(theta(k) X(k)) / b(k), and is drawn in proportion to its Chernoff bound b(k). With B the sum of the bounds,
//!
//! weight = B / the sum over k of exp(theta(k) X(k)).
//!
//! A draw with some X(k) > 0 overflows. Any other may still overflow between two lengths, so it is walked with a
//! known chance, and counts by the inverse of that. These weights have no bound: the guarantee is the `Ceiling`.

mod cluster;
mod score;
mod windows;

use std::sync::{Arc, OnceLock};

use cluster::{Cluster, DRAWS, GROUPS};
use score::Scorer;
pub use windows::Windows;

use super::System;
use super::segments::{Segment, divide};
use super::tables::Tables;
use super::tilt::{Term, Tilt};
use crate::simd::vectorised;
use crate::stats::{Pace, Random, Range, Sampler, Streams, Tally, running_shares, stratified, tasks};
use crate::watch::{Halt, Watch};

/// A replication takes one cluster from each of this many equal parts of the mixture, so that less of its variance
/// is due to the choice of the components.
const STRATA: usize = 3;
/// Enough replications for Student's interval.
const FEWEST_REPLICATIONS: usize = 16;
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
    twisted: Vec<OnceLock<Twisted>>,
    segments: Vec<Segment>,
}

struct Twisted {
    /// By class. Empty for an untwisted window.
    tilts: Vec<Arc<Tilt>>,
    /// The window's true Chernoff bound over the approximate one by which it was chosen.
    correction: f64,
}

#[derive(Default)]
struct Scratch {
    cluster: Cluster,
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
            twisted: windows.all.iter().map(|_| OnceLock::new()).collect(),
            segments: divide(system, GROUPS),
        }
    }

    fn twisted(&self, index: usize, watch: &Watch) -> Result<&Twisted, Halt> {
        if let Some(twisted) = self.twisted[index].get() {
            return Ok(twisted);
        }
        let (system, window) = (self.system, &self.windows.all[index]);
        let (mut tilts, mut log_bound) =
            (Vec::new(), -window.theta * window.aim - window.onset.theta * window.onset.aim);
        for class in system.classes.iter().filter(|_| window.theta > 0.0) {
            watch.check()?;
            let term = |time: f64, theta: f64| Term { length: time * system.pace(&class.shape), theta };
            let onset_time = self.windows.all[self.windows.onset].time;
            let onset = (window.onset.theta > 0.0).then(|| term(onset_time, window.onset.theta));
            let main = term(window.time, window.theta);
            let tilt = Tilt::cached(&class.shape, main, onset, system.slotted, self.tables);
            log_bound += class.count as f64 * tilt.log_mgf;
            tilts.push(tilt);
        }
        Ok(self.twisted[index]
            .get_or_init(|| Twisted { tilts, correction: (log_bound - window.log_bound).exp() }))
    }

    /// Adds one replication to the tallies.
    #[inline(always)]
    fn replicate(
        &self,
        random: &mut Random,
        scratch: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let Scratch { cluster, scorer } = scratch;
        let (mut by_output, mut hits) = (vec![[0.0; STRATA]; tallies.len()], 0.0);
        for stratum in 0..STRATA {
            let index = stratified(&self.chances, [stratum, STRATA], random);
            let twisted = self.twisted(index, watch)?;
            cluster.draw(self.system, &self.segments, &twisted.tilts, random, watch)?;
            cluster.read(self.system, &self.segments, &self.windows.all, watch)?;
            let (scores, hit_share) = scorer.score(self, cluster, random, watch)?;
            by_output
                .iter_mut()
                .zip(scores)
                .for_each(|(output, score)| output[stratum] = score * twisted.correction);
            hits += hit_share;
        }
        for (tally, scores) in tallies.iter_mut().zip(by_output) {
            let mut replication = Tally::default();
            replication.add_cluster(STRATA, &scores);
            (replication.samples, replication.hits) = ((STRATA * DRAWS) as f64, hits);
            tally.merge(&replication);
        }
        Ok(())
    }
}

impl Sampler for Grid<'_> {
    fn range(&self) -> Range {
        let Windows { log_total, ceiling, neglected, .. } = *self.windows;
        Range { unit: log_total.exp(), ceiling, neglected, ..Range::WEIGHTED }
    }

    /// The driver counts a cluster as one draw.
    fn pace(&self) -> Pace {
        let each = DRAW_NANOSECONDS + READ_NANOSECONDS * self.windows.all.len() as f64;
        let pace = Pace::costing((DRAWS * self.system.sources()) as f64 * each, STRATA * FEWEST_REPLICATIONS);
        // Each thread needs a replication.
        Pace { step: 2 * STRATA, ..pace }
    }

    fn outputs(&self) -> (usize, usize) {
        (self.system.outputs(), 1)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        tasks(
            draws / STRATA,
            self.system.outputs(),
            streams,
            watch,
            |_, random, scratch: &mut Scratch, tallies| {
                vectorised(
                    #[inline(always)]
                    || self.replicate(random, scratch, tallies, watch),
                )
            },
        )
    }
}
