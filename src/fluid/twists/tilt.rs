//! One source's phase under the twist exp(theta W), where W is its traffic in one window.
//!
//! Phases are drawn by rejection. A gentle twist needs no table at all, and a steep one a coarse table of the
//! highest W in each stretch of phases.

use std::sync::Arc;

use crate::cache::Weigh;
use crate::fluid::model::knots::Knots;
use crate::fluid::model::timing::period;
use crate::fluid::tables::{Table, Tables};
use crate::simd::{exp_f64, larger, sum_of, vectorised};
use crate::stats::{Alias, Random, running_shares};
use crate::traffic::{PHASE_BITS, Phase, Shape, extremes, phase_of};

/// Stretches hold this many knots: the first for which at least the share beside it is accepted. A smaller
/// share is borne where the next table would be too large for the processor's cache.
const STRIDES: [(usize, f64); 5] = [(usize::MAX, 0.4), (256, 0.4), (32, 0.2), (4, 0.1), (1, 0.0)];
/// Candidates are tested this many at a time, in vectors.
const CANDIDATES: usize = 32;
/// A range that refuses this many candidates in a row is one that a draw reaches with a chance far under 1e-6.
const MOST_TRIALS: usize = 1 << 20;
/// A stretch whose exponent changes by less than this is integrated by a series, as a difference would cancel.
const NEARLY_FLAT: f64 = 1e-3;

/// A window's length in slots, and the twist on it.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub length: f64,
    pub theta: f64,
}

pub struct Tilt {
    /// ln E exp(theta W), to within rounding.
    pub log_mgf: f64,
    theta: f64,
    /// The window's length, modulo the period.
    length: Phase,
    /// A second window that is added to W: its length, and its factor.
    second: Option<(Phase, f64)>,
    whole: bool,
    stretches: Vec<Stretch>,
    /// By stretch: the chance that it or an earlier one is proposed.
    shares: Vec<f64>,
    chooser: Alias,
}

#[derive(Clone, Copy)]
struct Stretch {
    start: Phase,
    width: Phase,
    /// The most traffic in a window that starts here.
    top: f64,
}

impl Tilt {
    pub fn cached(
        shape: &Shape,
        main: Term,
        second: Option<Term>,
        whole: bool,
        tables: &Tables,
    ) -> Arc<Self> {
        let key = |term: Term| [term.length.to_bits(), term.theta.to_bits()];
        let table = Table::Tilt { terms: [key(main), second.map_or([0; 2], key)], slotted: whole };
        tables.get(shape.id, table, || Self::new(shape, main, second, whole))
    }

    /// With a `second` term, the exponent is the sum of both, and the main twist is above 0.
    pub fn new(shape: &Shape, main: Term, second: Option<Term>, whole: bool) -> Self {
        let mut knots = Knots::new(shape, main.length, whole);
        if let Some(second) = second {
            knots = knots.plus(&Knots::new(shape, second.length, whole), second.theta / main.theta);
        }
        Self::of_knots(shape, &knots, main, second)
    }

    /// `knots` are those of the exponent over the main twist.
    pub fn of_knots(shape: &Shape, knots: &Knots, main: Term, second: Option<Term>) -> Self {
        let length = main.length % shape.slots as f64;
        let theta = main.theta;
        let whole = knots.are_whole();
        let second = second.map(|term| (term.length % shape.slots as f64, term.theta / theta));
        let mean = shape.mean * (length + second.map_or(0.0, |(length, factor)| factor * length));
        let (_, top) = extremes(knots.values.iter().copied());
        let mass = sum_of(&areas(knots, theta, top));
        let (mut stretches, mut weights) = (Vec::new(), Vec::new());
        for (stride, enough) in STRIDES {
            stretches = if stride == usize::MAX {
                vec![Stretch { start: 0, width: (shape.slots as u64) << PHASE_BITS, top }]
            } else {
                divide(knots, stride)
            };
            let weight = |stretch: &Stretch| stretch.width as f64 * exp_f64(theta * (stretch.top - top));
            weights = stretches.iter().map(weight).collect();
            if mass * phase_of(1.0) as f64 >= enough * weights.iter().sum::<f64>() {
                break;
            }
        }
        stretches.iter_mut().for_each(|stretch| stretch.top += mean);
        Self {
            log_mgf: (mass / shape.slots as f64).ln() + theta * top,
            theta,
            length: phase_of(length),
            second: second.map(|(length, factor)| (phase_of(length), factor)),
            whole,
            stretches,
            shares: running_shares(weights.iter().copied()),
            chooser: Alias::new(weights),
        }
    }

    /// Fills `phases` with independent draws.
    #[inline(always)]
    pub fn draw(&self, shape: &Shape, phases: &mut [Phase], random: &mut Random) {
        match self.whole {
            true => self.fill::<true>(shape, phases, random),
            false => self.fill::<false>(shape, phases, random),
        }
    }

    /// The same for phases in a range, which may run on through later periods. It gives up, and returns false, on a
    /// range that the twist has left next to nothing. There is no second term.
    pub fn draw_between(
        &self,
        shape: &Shape,
        [from, to]: [Phase; 2],
        phases: &mut [Phase],
        random: &mut Random,
    ) -> bool {
        let period = period(shape);
        let start_of = |index: usize| index.checked_sub(1).map_or(0.0, |before| self.shares[before]);
        let share_to = |phase: Phase| {
            let index = self.stretches.partition_point(|stretch| stretch.start <= phase % period) - 1;
            let Stretch { start, width, .. } = self.stretches[index];
            let along = (phase % period - start) as f64 / width as f64;
            (phase / period) as f64 + start_of(index) + along * (self.shares[index] - start_of(index))
        };
        let low = share_to(from);
        let high = share_to(to);
        let mut trials = 0;
        for phase in phases {
            loop {
                trials += 1;
                if trials > MOST_TRIALS || low >= high {
                    return false;
                }
                let share = (low + (high - low) * random.uniform()).fract();
                let index = self.shares.partition_point(|&end| end <= share);
                let Stretch { start, width, top } = self.stretches[index];
                let along = (share - start_of(index)) / (self.shares[index] - start_of(index));
                let candidate = start + ((along * width as f64) as u64).min(width - 1);
                *phase = if self.whole { candidate >> PHASE_BITS << PHASE_BITS } else { candidate };
                if random.uniform() < exp_f64(self.theta * (shape.window::<false>(*phase, self.length) - top))
                {
                    break;
                }
            }
            trials = 0;
        }
        true
    }

    #[inline(always)]
    fn fill<const WHOLE: bool>(&self, shape: &Shape, phases: &mut [Phase], random: &mut Random) {
        // A local copy stays in registers.
        let mut local = random.clone();
        let (mut candidates, mut chances) = ([0; CANDIDATES], [0.0; CANDIDATES]);
        let mut filled = 0;
        while filled < phases.len() {
            let count = (2 * (phases.len() - filled)).min(CANDIDATES);
            for (candidate, exponent) in candidates.iter_mut().zip(&mut chances).take(count) {
                let index = if self.stretches.len() == 1 { 0 } else { self.chooser.pick(local.bits()) };
                let Stretch { start, width, top } = self.stretches[index as usize];
                let phase = start + local.below(width);
                *candidate = if WHOLE { phase >> PHASE_BITS << PHASE_BITS } else { phase };
                let window = |length: Phase| shape.window::<WHOLE>(*candidate, length);
                let second = self.second.map_or(0.0, |(length, factor)| factor * window(length));
                *exponent = self.theta * (window(self.length) + second - top);
            }
            chances[..count.next_multiple_of(4)].iter_mut().for_each(|chance| *chance = exp_f64(*chance));
            for (&candidate, &chance) in candidates.iter().zip(&chances).take(count) {
                let Some(place) = phases.get_mut(filled) else { break };
                // Acceptance cannot be predicted, so nothing branches on it.
                *place = candidate;
                filled += usize::from(local.uniform() < chance);
            }
        }
        *random = local;
    }
}

/// The integral of exp(theta (W - top)) over each stretch, in slots.
pub fn areas(knots: &Knots, theta: f64, top: f64) -> Vec<f64> {
    vectorised(
        #[inline(always)]
        || integrate(knots, theta, top),
    )
}

#[inline(always)]
fn integrate(knots: &Knots, theta: f64, top: f64) -> Vec<f64> {
    let Knots { places, values } = knots;
    let mut heights = values.clone();
    heights.iter_mut().for_each(|value| *value = exp_f64(theta * (*value - top)));
    if knots.are_whole() {
        return heights;
    }
    let count = values.len() - 1;
    let mut areas = vec![0.0; count];
    let [heights, values, places] = [&heights, values, places].map(|all| [&all[..count], &all[1..=count]]);
    for (index, area) in areas.iter_mut().enumerate() {
        let near = heights[0][index];
        let far = heights[1][index];
        let rise = theta * (values[1][index] - values[0][index]);
        let series = 0.5 * (near + far) * (1.0 - rise * rise * (1.0 / 12.0));
        let mean = std::hint::select_unpredictable(rise.abs() < NEARLY_FLAT, series, (far - near) / rise);
        *area = mean * (places[1][index] - places[0][index]);
    }
    areas
}

fn divide(knots: &Knots, stride: usize) -> Vec<Stretch> {
    // Between continuous phases, a stretch also has the knot at its end.
    let closing = usize::from(!knots.are_whole());
    let count = knots.values.len() - closing;
    let place = |knot: usize| phase_of(knots.places.get(knot).copied().unwrap_or(knot as f64));
    let stretch = |first: usize| {
        let end = count.min(first + stride);
        let top = knots.values[first..end + closing].iter().copied().fold(f64::MIN, larger);
        Stretch { start: place(first), width: place(end) - place(first), top }
    };
    (0..count).step_by(stride).map(stretch).collect()
}

impl Weigh for Tilt {
    fn bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(self.stretches.as_slice())
            + size_of_val(self.shares.as_slice())
            + self.chooser.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;
    use crate::traffic::slots_of;

    /// The twisted mean is allowed five standard errors in each of 12 cases: a false-alarm rate of 1e-5.
    #[test]
    fn draws_and_the_mgf_match_quadrature() {
        let mut random = Streams::new(2).random();
        let sizes: Vec<f64> = (0..700).map(|_| random.below(10).pow(3) as f64).collect();
        let frames = || Shape::frames(&sizes, 1.0);
        for (shape, length, whole) in [
            (frames(), 3.0, true),
            (frames(), 0.3, false),
            (frames(), 704.6, false),
            (Shape::on_off(900.0, 0.1, 1.0), 0.2, false),
        ] {
            let points = if whole { shape.slots } else { 1_400_000 };
            let window = |at: f64| shape.before(at + length) - shape.before(at) - shape.mean * length;
            let place = |point: usize| {
                (point as f64 + if whole { 0.0 } else { 0.5 }) * shape.slots as f64 / points as f64
            };
            for theta in [1e-4, 3e-3, 0.05] {
                let moment = |order: i32| {
                    let term =
                        |point| window(place(point)).powi(order) * (theta * window(place(point))).exp();
                    (0..points).map(term).sum::<f64>() / points as f64
                };
                let [mgf, first, second] = [0, 1, 2].map(moment);
                let tilt = Tilt::new(&shape, Term { length, theta }, None, whole);
                assert!((tilt.log_mgf - mgf.ln()).abs() < 1e-4 * mgf.ln(), "{length} {theta}");
                let mut phases = vec![0; 40_000];
                tilt.draw(&shape, &mut phases, &mut random);
                let mean = phases.iter().map(|&phase| window(slots_of(phase))).sum::<f64>() / 4e4;
                let error = ((second / mgf - (first / mgf).powi(2)) / 4e4).sqrt();
                assert!((mean - first / mgf).abs() < 5.0 * error, "{length} {theta}");
            }
        }
    }
}
