//! From a cluster's sums to its weighted score.
//!
//! A score whose value the grid settles counts as it is. Each of the others has a stake, a guess at what it would
//! add. A few are chosen in proportion to their stakes, walked exactly, and counted by the inverse of that chance.
//! Every stake is above 0, so a poor guess costs variance and never bias.

use super::Grid;
use super::cluster::{CHOICES, Cluster, DRAWS, HALF, chosen};
use super::window::Window;
use super::windows::Windows;
use crate::fluid::System;
use crate::fluid::model::walk::Walk;
use crate::simd::{exp_f64, larger, smaller};
use crate::stats::Random;
use crate::watch::{Halt, Watch};

const SCORES: usize = CHOICES * CHOICES;
/// Windows are taken four at a time.
type Vector = [f64; 4];
/// The walks of a cluster whose value is all in doubt. Fewer are made as more of it is settled.
const OVERFLOW_WALKS: f64 = 6.0;
const LOSS_WALKS: f64 = 2.5;
/// This share of the walks is spread evenly over the scores in doubt, whatever their stakes.
const EVEN_SHARE: f64 = 0.03;
/// A block is walked for certain if its chance of overflow is within this factor, squared, of the likeliest one's.
const WALKED_WITHIN: f64 = 2.0;
/// Any other gets at least this chance, or less in proportion if it is wider than the likeliest.
const LEAST_CHANCE: f64 = 0.01;

#[derive(Clone, Copy)]
struct Doubt {
    choices: [usize; 2],
    weight: f64,
    stake: f64,
}

#[derive(Default)]
pub struct Scorer {
    /// By half, choice and window. The two halves' excesses add up to X.
    excesses: [Vec<Vector>; 2],
    /// The same for exp(theta X), whose halves multiply.
    densities: [Vec<Vector>; 2],
    /// X of the score in hand.
    excess: Vec<Vector>,
    /// By window: 2 over its bridge's variance, and 0 or infinity for whether it has a block to walk.
    steepness: Vec<f64>,
    barred: Vec<f64>,
    doubts: Vec<Doubt>,
    walk: Walk,
}

impl Scorer {
    /// The cluster's mean score for each output, in units of the sum of the bounds, and the share of its scores
    /// that overflow on the grid.
    #[inline(always)]
    pub fn score(
        &mut self,
        grid: &Grid,
        cluster: &Cluster<DRAWS>,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(Vec<f64>, f64), Halt> {
        let (system, windows) = (grid.system, &grid.windows.all[..]);
        self.sum_halves(system, grid.windows, cluster);
        let own_weights: [[f64; CHOICES]; 2] = [0, 1].map(|half| {
            let log_weight = |choice, group| cluster.log_weight(half * HALF + group, chosen(choice, group));
            std::array::from_fn(|choice| exp_f64((0..HALF).map(|group| log_weight(choice, group)).sum()))
        });
        let (mut settled, mut hits) = (0.0, 0);
        self.doubts.clear();
        for choices in (0..SCORES).map(|score| [score / CHOICES, score % CHOICES]) {
            let (weight, overflows) = self.join(choices);
            let weight = weight * own_weights[0][choices[0]] * own_weights[1][choices[1]];
            hits += usize::from(overflows);
            let guess = match (system.measures_loss, overflows) {
                (true, _) => self.guess_loss(system, windows),
                (false, false) => {
                    Some(self.nearest(windows.len())).filter(|z| z.is_finite()).map(|z| exp_f64(-0.5 * z))
                }
                (false, true) => {
                    settled += weight;
                    None
                }
            };
            self.doubts.extend(guess.map(|guess| Doubt { choices, weight, stake: weight * guess }));
        }
        let mut scores = vec![0.0; system.outputs()];
        scores[0] = settled;
        self.resolve(grid, cluster, &mut scores, random, watch)?;
        scores.iter_mut().for_each(|score| *score /= SCORES as f64);
        Ok((scores, hits as f64 / SCORES as f64))
    }

    #[inline(always)]
    fn sum_halves(
        &mut self,
        system: &System,
        Windows { all: windows, onset, .. }: &Windows,
        cluster: &Cluster<DRAWS>,
    ) {
        let vectors = windows.len().div_ceil(4);
        let padded = |each: &dyn Fn(&Window) -> f64, filler: f64| -> Vec<f64> {
            windows.iter().map(each).chain(std::iter::repeat(filler)).take(4 * vectors).collect()
        };
        let levels = padded(&|window| -(system.capacity * window.time + system.buffer), f64::MIN);
        let thetas = padded(&|window| window.theta, 0.0);
        let onset_thetas = padded(&|window| window.onset.theta, 0.0);
        // From X to the distance above each aim.
        let onset_level = system.level(windows[*onset].time);
        let lift = |window: &Window| {
            window.theta * (system.level(window.time) - window.aim)
                + window.onset.theta * (onset_level - window.onset.aim)
        };
        let lifts = padded(&lift, 0.0);
        let drawn = padded(&|window| f64::from(window.log_bound.is_finite()), 0.0);
        self.steepness = padded(&|window| 2.0 / window.bridge.max(f64::MIN_POSITIVE.sqrt()), 0.0);
        self.barred =
            padded(&|window| if window.from.is_some() { 0.0 } else { f64::INFINITY }, f64::INFINITY);
        self.excess.resize(vectors, [0.0; 4]);
        for (half, excesses) in self.excesses.iter_mut().enumerate() {
            excesses.clear();
            excesses.resize(CHOICES * vectors, [0.0; 4]);
            for (choice, excess) in excesses.as_flattened_mut().chunks_exact_mut(4 * vectors).enumerate() {
                for group in 0..HALF {
                    let sums = cluster.sums(half * HALF + group, chosen(choice, group));
                    excess.iter_mut().zip(sums).for_each(|(excess, sum)| *excess += sum);
                }
                if half == 1 {
                    excess.iter_mut().zip(&levels).for_each(|(excess, level)| *excess += level);
                }
            }
        }
        // Each half's exponent is taken from the first choice of the first half, which keeps both in range.
        let origin = self.excesses[0][..vectors].as_flattened();
        for (half, (densities, excesses)) in self.densities.iter_mut().zip(&self.excesses).enumerate() {
            densities.clone_from(excesses);
            for values in densities.as_flattened_mut().chunks_exact_mut(4 * vectors) {
                let (sign, lifted) = if half == 0 { (-1.0, 0.0) } else { (1.0, 1.0) };
                let early = values[*onset] + sign * origin[*onset];
                let twists = thetas.iter().zip(&onset_thetas);
                let constants = twists.zip(origin).zip(&lifts).zip(&drawn);
                for (value, ((((theta, onset_theta), origin), lift), drawn)) in
                    values.iter_mut().zip(constants)
                {
                    *value = drawn
                        * exp_f64(theta * (*value + sign * origin) + onset_theta * early + lifted * lift);
                }
            }
        }
    }

    /// Leaves the score's X in `excess`. Returns its weight, and whether it overflows on the grid.
    #[inline(always)]
    fn join(&mut self, choices: [usize; 2]) -> (f64, bool) {
        let vectors = self.excess.len();
        let [left, right] = [0, 1].map(|half| &self.excesses[half][choices[half] * vectors..][..vectors]);
        let [first, second] = [0, 1].map(|half| &self.densities[half][choices[half] * vectors..][..vectors]);
        let (mut highest, mut density) = ([f64::MIN; 4], [0.0; 4]);
        for (index, excess) in self.excess.iter_mut().enumerate() {
            *excess = std::array::from_fn(|k| left[index][k] + right[index][k]);
            highest = std::array::from_fn(|k| larger(highest[k], excess[k]));
            density = std::array::from_fn(|k| density[k] + first[index][k] * second[index][k]);
        }
        let density = (density[0] + density[2]) + (density[1] + density[3]);
        (1.0 / larger(density, 1e-200), highest.iter().fold(false, |any, &excess| any | (excess > 0.0)))
    }

    /// A Brownian bridge of variance s, whose ends are a and b under a level, passes it with the chance exp(-z)
    /// for z = 2 a b / s. This is z for the block that ends at `window`, and infinite if there is none.
    #[inline(always)]
    fn distance(&self, window: usize) -> f64 {
        let excess = self.excess.as_flattened();
        excess[window.saturating_sub(1)] * excess[window] * self.steepness[window] + self.barred[window]
    }

    /// The least distance among the first `count` windows.
    #[inline(always)]
    fn nearest(&self, count: usize) -> f64 {
        let excess = self.excess.as_flattened();
        let mut least = [f64::INFINITY; 4];
        // The first window is the start of the first block, or one that has no block.
        let [near, far, steepness, barred] =
            [&excess[..count - 1], &excess[1..count], &self.steepness[1..count], &self.barred[1..count]]
                .map(|all| all.as_chunks::<4>());
        for (((near, far), steepness), barred) in near.0.iter().zip(far.0).zip(steepness.0).zip(barred.0) {
            least = std::array::from_fn(|k| smaller(least[k], near[k] * far[k] * steepness[k] + barred[k]));
        }
        (count - far.1.len()..count)
            .map(|window| self.distance(window))
            .chain(least)
            .fold(f64::INFINITY, smaller)
    }

    /// About what the score loses, in any unit, from the grid's view of its busy period. `None` if it certainly
    /// loses nothing.
    #[inline(always)]
    fn guess_loss(&self, system: &System, windows: &[Window]) -> Option<f64> {
        let excess = &self.excess.as_flattened()[..windows.len()];
        let present = (excess[0] + system.buffer) / windows[0].time;
        if present <= 0.0 {
            return (!system.slotted).then_some(0.0);
        }
        let mut least = f64::INFINITY;
        let mut lost = 0.0;
        let mut busy = 0;
        for &excess in excess {
            least = smaller(least, excess + system.buffer);
            lost = larger(lost, smaller(least, excess));
            busy += 1;
            if least <= lost {
                break;
            }
        }
        Some(match (lost > 0.0, system.slotted) {
            (true, true) => lost,
            (true, false) => present,
            (false, _) => present * exp_f64(-0.5 * self.nearest(busy)),
        })
    }

    /// Walks a systematic sample of the doubts, and adds what they stand for.
    #[inline(always)]
    fn resolve(
        &mut self,
        grid: &Grid,
        cluster: &Cluster<DRAWS>,
        scores: &mut [f64],
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (system, count) = (grid.system, self.doubts.len());
        let staked: f64 = self.doubts.iter().map(|doubt| doubt.stake).sum();
        let even = (EVEN_SHARE * staked / count as f64).max(1e-250);
        let total = staked + even * count as f64;
        let most = if system.measures_loss { LOSS_WALKS } else { OVERFLOW_WALKS };
        let spacing = (total + scores[0]) / most;
        let mut next = random.uniform() * spacing;
        for index in 0..count {
            let Doubt { choices, weight, stake } = self.doubts[index];
            let mut times = 0.0;
            next -= stake + even;
            while next < 0.0 {
                next += spacing;
                times += 1.0;
            }
            if times == 0.0 {
                continue;
            }
            let draw_of = |group: usize| chosen(choices[group / HALF], group % HALF);
            cluster.picks(grid, draw_of, &mut self.walk.picks);
            let windows = &grid.windows.all;
            let value = match system.measures_loss {
                true => self.walk.loss(system, windows[windows.len() - 1].time, watch)?,
                false => self.walk_blocks(system, windows, choices, random, watch)?,
            };
            // On average a doubt is taken (stake + even) / spacing times.
            self.walk.apportion(system, value * weight * (times * spacing / (stake + even)), scores);
        }
        Ok(())
    }

    /// An unbiased estimate of whether the score overflows between the lengths.
    ///
    /// One uniform number decides for all blocks: those whose chance is above it are walked, likeliest first. So the
    /// first block that overflows is reached with its own chance, and counts by the inverse.
    #[inline(always)]
    fn walk_blocks(
        &mut self,
        system: &System,
        windows: &[Window],
        choices: [usize; 2],
        random: &mut Random,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        self.join(choices);
        let block =
            |(index, window): (usize, &Window)| Some((self.distance(index), window.from?, window.time));
        let mut blocks: Vec<(f64, f64, f64)> = windows.iter().enumerate().filter_map(block).collect();
        let Some(&(least, from, to)) = blocks.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(0.0);
        };
        let width = to - from;
        for (value, from, to) in &mut blocks {
            let floor = LEAST_CHANCE * (width / (*to - *from)).min(1.0);
            *value = (WALKED_WITHIN * (0.5 * (least - *value)).exp()).max(floor).min(1.0);
        }
        let luck = random.uniform();
        blocks.retain(|&(chance, ..)| chance > luck);
        blocks.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (chance, from, to) in blocks {
            if self.walk.overflows(system, from, to, watch)? {
                return Ok(1.0 / chance);
            }
        }
        Ok(0.0)
    }
}
