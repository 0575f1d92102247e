//! From a cluster's sums to its weighted score.
//!
//! A score whose value the windows settle counts as it is. Each of the others has a stake, a guess at what it would
//! add. A few are chosen in proportion to their stakes, walked exactly, and counted by the inverse of that chance.
//! Every stake is above 0, so a poor guess costs variance and never bias.

use std::f64::consts::E;

use super::Windows;
use super::bounded::{lost_lately, overflows_within};
use super::cluster::{CHOICES, Cluster, DRAWS, HALF, chosen};
use crate::fluid::bounds::cover::{Component, Mixture};
use crate::fluid::model::walk::Walk;
use crate::fluid::model::window::Window;
use crate::simd::{exp_f64, lanes, larger, smaller};
use crate::stats::Random;
use crate::watch::{Halt, Watch};

const SCORES: usize = CHOICES * CHOICES;
/// Windows are taken four at a time.
type Vector = [f64; 4];
/// A cluster whose value is all in doubt is walked for about as long as it took to draw and join, where one window of a
/// score takes this long. But it gets at least these walks, for overflow and for loss, and at most that many.
const JOIN_NANOSECONDS: f64 = 0.5;
const FEWEST_WALKS: [f64; 2] = [6.0, 2.5];
const MOST_WALKS: f64 = 64.0;
/// This share of the walks is spread evenly over the scores in doubt, whatever their stakes.
const EVEN_SHARE: f64 = 0.03;
/// A wide span is walked for certain if its chance of overflow is within this factor, squared, of the likeliest one's.
const WALKED_WITHIN: f64 = 2.0;
/// Any other gets at least this chance, or less in proportion if it is wider than the likeliest.
const LEAST_CHANCE: f64 = 0.01;
/// A queue that the windows show as full may lose this share of its usual swing between them. That falls by the factor
/// e for each such part of 1 / theta that they show it short of full.
const UNSEEN_LOSS: f64 = 0.15;
const UNSEEN_RISE: f64 = 0.5;
/// The two halves' terms multiply to a score's while neither has an exponent beyond this.
const LARGEST_EXPONENT: f64 = 300.0;

#[derive(Clone, Copy)]
struct Doubt {
    choices: [usize; 2],
    weight: f64,
    stake: f64,
}

/// What is known of each window, padded to whole vectors. X is its traffic less its own level.
#[derive(Default)]
struct Columns {
    levels: Vec<f64>,
    thetas: Vec<f64>,
    /// Its term is exp(theta X + offset).
    offsets: Vec<f64>,
    /// It overflows if X + `bars` is above 0, and its span can if X + `gaps` is.
    bars: Vec<f64>,
    gaps: Vec<f64>,
    /// 2 over the bridge's variance, or 0 for a narrow span.
    steepness: Vec<f64>,
}

#[derive(Default)]
pub struct Scorer {
    columns: Columns,
    /// By half, choice and window. The two halves' excesses add up to X.
    excesses: [Vec<Vector>; 2],
    /// The same for the terms, whose halves multiply.
    terms: [Vec<Vector>; 2],
    can_multiply: bool,
    /// X of the score in hand.
    excess: Vec<Vector>,
    doubts: Vec<Doubt>,
}

/// What the windows show of one score.
struct Joined {
    weight: f64,
    /// The most that any window holds above its own level.
    over: f64,
    /// The most that any window holds above its lowest level.
    highest: f64,
}

impl Columns {
    fn new(Windows { system, mixture, .. }: &Windows) -> Self {
        let level = |component: &Component| system.buffer + system.capacity * component.window.length();
        let column = |each: &dyn Fn(&Component) -> f64, filler: f64| -> Vec<f64> {
            let padded = mixture.components.len().next_multiple_of(4);
            mixture.components.iter().map(each).chain(std::iter::repeat(filler)).take(padded).collect()
        };
        let never = f64::NEG_INFINITY;
        Self {
            levels: column(&level, 0.0),
            thetas: column(&|component| component.theta, 0.0),
            offsets: column(&|component| component.offset + component.theta * level(component), never),
            bars: column(
                &|component| if matches!(component.window, Window::Sum(_)) { 0.0 } else { never },
                never,
            ),
            gaps: column(&|component| level(component) - component.lowest, never),
            steepness: column(
                &|component| component.bridge.map_or(0.0, |bridge| 2.0 / bridge.max(1e-150)),
                0.0,
            ),
        }
    }
}

impl Scorer {
    /// The cluster's mean score for each output, in units of the sum of the bounds, and the share of its scores
    /// that overflow in a window.
    #[inline(always)]
    pub(super) fn score(
        &mut self,
        sampler: &Windows,
        cluster: &Cluster,
        walk: &mut Walk,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(Vec<f64>, f64), Halt> {
        if self.excess.is_empty() {
            self.columns = Columns::new(sampler);
            self.excess = vec![[0.0; 4]; self.columns.levels.len() / 4];
        }
        self.sum_halves(cluster);
        let own_weights: [[f64; CHOICES]; 2] = [0, 1].map(|half| {
            let log_weight = |choice, group| cluster.log_weight(half * HALF + group, chosen(choice, group));
            std::array::from_fn(|choice| exp_f64((0..HALF).map(|group| log_weight(choice, group)).sum()))
        });
        let (system, has_wide_spans) =
            (sampler.system, self.columns.steepness.iter().any(|&steepness| steepness > 0.0));
        let (mut scores, mut hits) = (vec![0.0; system.outputs()], 0);
        self.doubts.clear();
        for choices in (0..SCORES).map(|score| [score / CHOICES, score % CHOICES]) {
            let Joined { weight, over, highest } = self.join(choices);
            let overflows = over > 0.0;
            let weight = weight * own_weights[0][choices[0]] * own_weights[1][choices[1]];
            hits += usize::from(overflows);
            if overflows && !system.measures_loss && system.port.is_none() {
                scores[0] += weight;
            } else if highest > 0.0 {
                let guess = match system.measures_loss {
                    true => self.guess_loss(sampler, weight).min(highest),
                    false if has_wide_spans && !overflows => exp_f64(-0.5 * self.nearest()),
                    false => 1.0,
                };
                self.doubts.push(Doubt { choices, weight, stake: weight * guess });
            }
        }
        self.resolve((sampler, cluster), &mut scores, walk, random, watch)?;
        scores.iter_mut().for_each(|score| *score /= SCORES as f64);
        Ok((scores, hits as f64 / SCORES as f64))
    }

    #[inline(always)]
    fn sum_halves(&mut self, cluster: &Cluster) {
        let (Columns { levels, thetas, offsets, .. }, vectors) = (&self.columns, self.excess.len());
        for (half, excesses) in self.excesses.iter_mut().enumerate() {
            excesses.clear();
            excesses.resize(CHOICES * vectors, [0.0; 4]);
            for (choice, excess) in excesses.as_flattened_mut().chunks_exact_mut(4 * vectors).enumerate() {
                for group in 0..HALF {
                    let sums = cluster.sums(half * HALF + group, chosen(choice, group));
                    excess.iter_mut().zip(sums).for_each(|(excess, sum)| *excess += sum);
                }
                if half == 1 {
                    excess.iter_mut().zip(levels).for_each(|(excess, level)| *excess -= level);
                }
            }
        }
        // Each half's exponent is taken from the first choice of the first half, which keeps both in range.
        let (origin, mut is_beyond) = (self.excesses[0][..vectors].as_flattened(), false);
        self.terms.iter_mut().zip(&self.excesses).for_each(|(terms, excesses)| terms.clone_from(excesses));
        let [first, second] =
            self.terms.each_mut().map(|terms| terms.as_flattened_mut().chunks_exact_mut(4 * vectors));
        for (first, second) in first.zip(second) {
            for ((first, second), ((theta, offset), origin)) in
                first.iter_mut().zip(second).zip(thetas.iter().zip(offsets).zip(origin))
            {
                let exponent = theta * (*first - origin);
                is_beyond |= exponent.abs() > LARGEST_EXPONENT;
                // Smaller terms count for nothing, and their products would be slow.
                let rest = larger(theta * (*second + origin) + offset, -LARGEST_EXPONENT - 100.0);
                (*first, *second) = (exp_f64(exponent), exp_f64(rest));
            }
        }
        self.can_multiply = !is_beyond;
    }

    /// Leaves the score's X in `excess`.
    #[inline(always)]
    fn join(&mut self, choices: [usize; 2]) -> Joined {
        let vectors = self.excess.len();
        let [left, right] = [0, 1].map(|half| &self.excesses[half][choices[half] * vectors..][..vectors]);
        let [first, second] = [0, 1].map(|half| &self.terms[half][choices[half] * vectors..][..vectors]);
        let [bars, gaps] =
            [&self.columns.bars, &self.columns.gaps].map(|column| &column.as_chunks::<4>().0[..vectors]);
        let (mut over, mut highest, mut density) = ([f64::MIN; 4], [f64::MIN; 4], [0.0; 4]);
        for (index, excess) in self.excess.iter_mut().enumerate() {
            *excess = lanes(|k| left[index][k] + right[index][k]);
            over = lanes(|k| larger(excess[k] + bars[index][k], over[k]));
            highest = lanes(|k| larger(excess[k] + gaps[index][k], highest[k]));
            density = lanes(|k| density[k] + first[index][k] * second[index][k]);
        }
        let mut density = (density[0] + density[2]) + (density[1] + density[3]);
        if !self.can_multiply {
            let columns = self.columns.thetas.iter().zip(&self.columns.offsets);
            density = self
                .excess
                .as_flattened()
                .iter()
                .zip(columns)
                .map(|(x, (theta, offset))| exp_f64(theta * x + offset))
                .sum();
        }
        let most = |all: Vector| larger(larger(all[0], all[2]), larger(all[1], all[3]));
        Joined { weight: 1.0 / larger(density, 1e-200), over: most(over), highest: most(highest) }
    }

    /// A Brownian bridge of variance s, whose ends are a and b under a level, passes it with the chance exp(-z)
    /// for z = 2 a b / s. This is z for a wide span, 0 for a narrow one, and infinite for one that cannot overflow.
    #[inline(always)]
    fn distance(before: f64, excess: f64, steepness: f64, gap: f64) -> f64 {
        std::hint::select_unpredictable(excess + gap > 0.0, before * excess * steepness, f64::INFINITY)
    }

    #[inline(always)]
    fn distance_of(&self, window: usize) -> f64 {
        let (excess, Columns { steepness, gaps, .. }) = (self.excess.as_flattened(), &self.columns);
        Self::distance(excess[window.saturating_sub(1)], excess[window], steepness[window], gaps[window])
    }

    #[inline(always)]
    fn nearest(&self) -> f64 {
        let (excess, Columns { steepness, gaps, .. }) = (self.excess.as_flattened(), &self.columns);
        let [before, own, steepness, gaps] =
            [&excess[3..], &excess[4..], &steepness[4..], &gaps[4..]].map(|all| all.as_chunks::<4>().0);
        let mut least: Vector = lanes(|window| self.distance_of(window));
        for (((before, own), steepness), gaps) in before.iter().zip(own).zip(steepness).zip(gaps) {
            least = lanes(|k| smaller(Self::distance(before[k], own[k], steepness[k], gaps[k]), least[k]));
        }
        least.into_iter().fold(f64::INFINITY, smaller)
    }

    /// About the bits that the score loses, from the queue that straight lines between its windows would give.
    #[inline(always)]
    fn guess_loss(&self, Windows { system, mixture, .. }: &Windows, weight: f64) -> f64 {
        let Mixture { components, stretch: [stretch, _], likeliest, rate_deviation, .. } = mixture;
        let (buffer, first) = (system.buffer, usize::from(matches!(components[0].window, Window::Peak(_))));
        let within = components.partition_point(|component| component.window.length() <= *stretch);
        let (lately, before) = self.excess.as_flattened()[first..components.len()].split_at(within - first);
        // Going back, the queue is settled once X has risen or fallen by a whole buffer.
        let start = lately[lately.len() - 1];
        let (mut least, mut most) = (start, start);
        let mut queue = None;
        for &excess in before {
            (least, most) = (smaller(excess, least), larger(excess, most));
            if most - least >= buffer {
                queue = (excess == most).then_some(buffer + least - start);
                break;
            }
        }
        let mut queue = queue.unwrap_or(most - start);
        let (mut lost, mut fullest) = (0.0, queue);
        for index in (0..lately.len()).rev() {
            let level = queue + lately[index] - index.checked_sub(1).map_or(-buffer, |newer| lately[newer]);
            lost += larger(level - buffer, 0.0);
            queue = smaller(larger(level, 0.0), buffer);
            fullest = larger(queue, fullest);
        }
        let swing = smaller(rate_deviation * stretch, 1.0 / likeliest.theta);
        // A loss has some term of the density near its size or above, so a score that weighs more is far from one.
        let nearness = smaller(E * likeliest.theta * stretch * system.offered / weight, 1.0);
        lost + nearness
            * nearness
            * UNSEEN_LOSS
            * swing
            * exp_f64(-likeliest.theta * (buffer - fullest) / UNSEEN_RISE)
    }

    /// Walks a systematic sample of the doubts, and adds what they stand for.
    #[inline(always)]
    fn resolve(
        &mut self,
        (sampler, cluster): (&Windows, &Cluster),
        scores: &mut [f64],
        walk: &mut Walk,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (system, mixture, count) = (sampler.system, sampler.mixture, self.doubts.len());
        let staked: f64 = self.doubts.iter().map(|doubt| doubt.stake).sum();
        let even = (EVEN_SHARE * staked / count as f64).max(1e-250);
        let spacing = (staked + even * count as f64 + scores[0]) / walks(sampler);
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
            let Joined { over, highest, .. } = self.join(choices);
            cluster.picks(sampler, |group| chosen(choices[group / HALF], group % HALF), &mut walk.picks);
            let value = match system.measures_loss {
                true => {
                    let spans = mixture.components.iter().enumerate();
                    let flagged =
                        spans.filter(|(index, _)| self.distance_of(*index).is_finite()).map(|(_, span)| span);
                    lost_lately(sampler, flagged, highest, walk, random, watch)?
                        / (mixture.stretch[0] * system.offered)
                }
                false if over > walk.find_port_queue(system, highest, watch)? => 1.0,
                false => self.walk_spans(sampler, walk, random, watch)?,
            };
            // On average a doubt is taken (stake + even) / spacing times.
            walk.apportion(system, value * weight * (times * spacing / (stake + even)), scores);
        }
        Ok(())
    }

    /// An unbiased estimate of whether the score in hand overflows between its windows.
    ///
    /// Narrow spans are all walked. One uniform number decides for the wide ones: those whose chance is above it are
    /// walked, likeliest first. So the first that overflows is reached with its own chance, and counts by the inverse.
    #[inline(always)]
    fn walk_spans(
        &self,
        sampler: &Windows,
        walk: &mut Walk,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let spans = sampler
            .mixture
            .components
            .iter()
            .enumerate()
            .map(|(index, span)| (self.distance_of(index), span));
        let (mut wide, narrow): (Vec<_>, Vec<_>) =
            spans.filter(|(distance, _)| distance.is_finite()).partition(|(_, span)| span.bridge.is_some());
        if overflows_within(sampler, narrow.into_iter().map(|(_, span)| span), walk, watch)? {
            return Ok(1.0);
        }
        let width = |span: &Component| span.window.length() - span.after;
        let Some(&(least, likeliest)) = wide.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(0.0);
        };
        for (value, span) in &mut wide {
            let floor = LEAST_CHANCE * (width(likeliest) / width(span)).min(1.0);
            *value = (WALKED_WITHIN * (0.5 * (least - *value)).exp()).max(floor).min(1.0);
        }
        let luck = random.uniform();
        wide.retain(|&(chance, _)| chance > luck);
        wide.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (chance, span) in wide {
            if walk.overflows(sampler.system, span.after, span.window.length(), watch)? {
                return Ok(1.0 / chance);
            }
        }
        Ok(0.0)
    }
}

/// The walks of a cluster whose value is all in doubt. Fewer are made as more of it is settled.
fn walks(sampler: &Windows) -> f64 {
    let (system, mixture) = (sampler.system, sampler.mixture);
    let joining = JOIN_NANOSECONDS * (SCORES * mixture.components.len()) as f64;
    // An overflow is sought in about a fifth of its window, and a loss in all of it.
    let ticks = mixture.likeliest.time * if system.measures_loss { 1.0 } else { 0.2 };
    let walks = (DRAWS as f64 * sampler.nanoseconds_a_draw + joining) / sampler.nanoseconds_to_walk(ticks);
    walks.clamp(FEWEST_WALKS[usize::from(system.measures_loss)], MOST_WALKS)
}
