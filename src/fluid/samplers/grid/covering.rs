//! A second run on the grid whose weights do have a bound, so that samples can lower the upper bound.
//!
//! Each window is twisted toward its level less a margin d. A draw is flagged if some X(k) > -d(k), and then its
//! weight is at most B. Flagged draws are walked in full. An overflow that is not flagged needs X to rise by more
//! than d between two lengths, and the chance of that is bounded apart and added.

use super::cluster::Cluster;
use super::windows::Windows;
use super::{Grid, share_out};
use crate::fluid::System;
use crate::fluid::model::walk::Walk;
use crate::fluid::samplers::segments::divide;
use crate::fluid::tables::Tables;
use crate::simd::vectorised;
use crate::stats::{Pace, Random, Range, Sampler, Streams, Tally, tasks};
use crate::watch::{Halt, Watch};

/// Fewer draws could not lower the bound.
const FIRST_ROUND: usize = 128;
/// The walks take about this many times the rest of a draw, for overflow and for loss.
const WALKING: [f64; 2] = [0.5, 2.0];

pub struct Covering<'a>(Grid<'a>);

#[derive(Default)]
struct Scratch {
    clusters: Vec<Cluster<1>>,
    excesses: Vec<f64>,
    walk: Walk,
}

impl<'a> Covering<'a> {
    pub fn new(system: &'a System, windows: &'a Windows, tables: &'a Tables) -> Self {
        Self(Grid { segments: divide(system, 1), ..Grid::new(system, windows, tables) })
    }

    /// About what one draw takes.
    pub fn nanoseconds(&self) -> f64 {
        self.0.nanoseconds_a_draw() * (1.0 + WALKING[usize::from(self.0.system.measures_loss)])
    }

    /// Adds the `strata` among a round's `draws` to the tallies.
    #[inline(always)]
    fn batch(
        &self,
        strata: std::ops::Range<usize>,
        draws: usize,
        random: &mut Random,
        scratch: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let Scratch { clusters, excesses, walk } = scratch;
        let corrections = self.0.draw(strata.map(|stratum| [stratum, draws]), clusters, random, watch)?;
        for (cluster, correction) in clusters.iter().zip(corrections) {
            // Rounding can take a score just past 1.
            let score = (correction * self.score(cluster, excesses, walk, watch)?).min(1.0);
            walk.score(self.0.system, score, tallies);
        }
        Ok(())
    }

    #[inline(always)]
    fn score(
        &self,
        cluster: &Cluster<1>,
        excesses: &mut Vec<f64>,
        walk: &mut Walk,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let Grid { system, windows, .. } = &self.0;
        excesses.clear();
        let mut density = 0.0;
        let mut is_flagged = false;
        let mut overflows = false;
        for (window, traffic) in windows.all.iter().zip(cluster.sums(0, 0)) {
            let excess = traffic - (system.capacity * window.time + system.buffer);
            overflows |= excess > 0.0;
            excesses.push(excess);
            if window.log_bound.is_finite() {
                let above_aim = excess + system.level(window.time) - window.aim;
                density += (window.theta * above_aim).exp();
                is_flagged |= above_aim > 0.0;
            }
        }
        if !is_flagged {
            return Ok(0.0);
        }
        cluster.picks(&self.0, |_| 0, &mut walk.picks);
        let value = match system.measures_loss {
            true => (walk.loss(system, windows.all[excesses.len() - 1].time, watch)? / windows.most).min(1.0),
            false => f64::from(overflows || self.overflows_between(excesses, walk, watch)?),
        };
        Ok(value * cluster.log_weight(0, 0).exp() / density)
    }

    #[inline(always)]
    fn overflows_between(&self, excesses: &[f64], walk: &mut Walk, watch: &Watch) -> Result<bool, Halt> {
        for (index, window) in self.0.windows.all.iter().enumerate() {
            let is_near = excesses[index.saturating_sub(1)].max(excesses[index]) >= -window.margin;
            if let Some(from) = window.from.filter(|_| is_near)
                && walk.overflows(self.0.system, from, window.time, watch)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Sampler for Covering<'_> {
    fn range(&self) -> Range {
        let weighted = self.0.range();
        Range { unit: weighted.unit * self.0.windows.most, bounded: true, ..weighted }
    }

    fn pace(&self) -> Pace {
        let pace = Pace::costing(self.nanoseconds(), FIRST_ROUND);
        Pace { most: pace.most.max(2 * self.0.batch()), ..pace }
    }

    fn range_of(&self, output: usize) -> Range {
        self.0.system.range_of(self.range(), output)
    }

    fn outputs(&self) -> (usize, usize) {
        self.0.outputs()
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let (count, items) = share_out(draws, self.0.batch());
        tasks(
            count,
            self.0.system.outputs(),
            streams,
            watch,
            |task, random, scratch: &mut Scratch, tallies| {
                vectorised(
                    #[inline(always)]
                    || self.batch(items(task), draws, random, scratch, tallies, watch),
                )
            },
        )
    }
}
