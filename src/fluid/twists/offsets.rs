//! Streams that start within a spread D of their group's phase p, under a twist.
//!
//! Given p they are independent, and each has the MGF M(p): the mean of exp(theta A) over the phases from p to p + D.

use super::integral::{Density, Twisted, mass_from};
use super::stretches::{CANDIDATES, Stretch, Stretches, accept};
use crate::fluid::model::window::Chunk;
use crate::simd::{exp_f64, larger, ln, smaller, vectorised};
use crate::stats::{Random, running_shares};
use crate::traffic::{PHASE_BITS, Phase, Shape, phase_of, slots_of};

/// Once the cells are bounded, this many running sums are kept. The rest of an integral is found when it is needed.
const KEPT_SUMS: usize = 2048;
/// From this many slots of spread on, a cell's bound takes whole slots, which are summed already.
pub const WIDE: f64 = 16.0;
/// Cells are bounded this many at a time, in vectors.
const RUN: usize = 16;
/// Differences of running sums are doubted by this share of the whole.
const ROUNDING: f64 = 1e-13;
/// A range that refuses this many candidates in a row is one that a draw reaches with a chance far under 1e-6.
const MOST_TRIALS: usize = 1 << 24;

pub struct Offsets {
    /// D in slots, which is so many whole periods and the rest.
    width: f64,
    periods: f64,
    rest: f64,
    twisted: Twisted,
    log_unit: f64,
    /// Its integral up to every `stride`th slot, and over the period.
    sums: Vec<f64>,
    stride: usize,
    total: f64,
    stretches: Stretches,
    /// By stretch: the chance that it or an earlier one is proposed.
    shares: Vec<f64>,
}

/// Two bounds on the density's integral over the rest of a spread, from any phase of a cell.
#[derive(Clone, Copy, Default)]
struct Range {
    /// That over all the phases that it can reach, less the least that it leaves out.
    outer: f64,
    /// That over those which it always holds. In the slots that are left over, no window has more than `most` bits.
    inner: f64,
    left_over: f64,
    most: f64,
}

impl Offsets {
    pub fn new(shape: &Shape, width: f64, twisted: Twisted) -> Self {
        let density = Density::new(shape, twisted);
        let (stretches, log_unit) = (density.stretches(shape, twisted), density.log_unit);
        let area = |stretch: &Stretch| stretch.width as f64 * (stretch.log_top - log_unit).exp();
        let (mut sums, mut total) = (density.masses(), 0.0);
        sums.iter_mut().for_each(|sum| (*sum, total) = (total, total + *sum));
        Self {
            width,
            periods: (width / shape.slots as f64).floor(),
            rest: width % shape.slots as f64,
            twisted,
            log_unit,
            sums,
            stride: 1,
            total,
            shares: running_shares(stretches.all.iter().map(area)),
            stretches,
        }
    }

    pub fn thin_out(&mut self) {
        self.stride = self.sums.len().div_ceil(KEPT_SUMS);
        self.sums = self.sums.iter().copied().step_by(self.stride).collect();
    }

    /// The density's integral between two places.
    #[inline(always)]
    fn mass(&self, shape: &Shape, [from, to]: [f64; 2], chunk: &mut Chunk) -> f64 {
        // Whole slots of the first period need no call.
        if self.stride == 1 && from.fract() + to.fract() == 0.0 && to < shape.slots as f64 {
            return self.sums[to as u32 as usize] - self.sums[from as u32 as usize];
        }
        vectorised(
            #[inline(always)]
            || self.mass_to(shape, to, chunk) - self.mass_to(shape, from, chunk),
        )
    }

    /// The integral of the density from the phase 0 to `place`.
    #[inline(always)]
    fn mass_to(&self, shape: &Shape, place: f64, chunk: &mut Chunk) -> f64 {
        let (periods, slot) = shape.wrap(place as i64 as usize);
        let (index, end) = (slot / self.stride, slot as f64 + place.fract());
        let rest = mass_from(shape, self.twisted, self.log_unit, index * self.stride, end, chunk);
        periods * self.total + self.sums[index] + rest
    }

    /// Adds `factor` times ln M(p) to each of `logs`, where both `ends` are p and move on by `step`. Where they differ, it
    /// adds a bound for every p between them.
    #[inline(always)]
    pub fn add_log_mgfs(
        &self,
        shape: &Shape,
        (ends, step): ([f64; 2], f64),
        factor: f64,
        logs: &mut [f64],
        chunk: &mut Chunk,
    ) {
        let Twisted { window, theta, .. } = self.twisted;
        let (is_exact, lowest) =
            (ends[0] == ends[1], exp_f64(theta * shape.trough * window.length() - self.log_unit));
        let whole_periods = (self.periods + if is_exact { 0.0 } else { ROUNDING }) * self.total;
        for (run, logs) in logs.chunks_mut(RUN).enumerate() {
            let mut ranges = [Range::default(); RUN];
            for (index, range) in ranges[..logs.len()].iter_mut().enumerate() {
                let moved = step * (run * RUN + index) as i32 as f64;
                *range = self.range(shape, [ends[0] + moved, ends[1] + moved], lowest, chunk);
            }
            for (log, Range { outer, inner, left_over, most }) in logs.iter_mut().zip(ranges) {
                let mass =
                    smaller(outer, inner + left_over * exp_f64(theta * most - self.log_unit)) + whole_periods;
                *log += factor * (ln(larger(mass / self.width, f64::MIN_POSITIVE)) + self.log_unit);
            }
        }
    }

    /// The density is at least `lowest`.
    #[inline(always)]
    fn range(&self, shape: &Shape, [first, last]: [f64; 2], lowest: f64, chunk: &mut Chunk) -> Range {
        if first == last {
            let exact = self.mass(shape, [first, first + self.rest], chunk);
            return Range { outer: exact, inner: exact, ..Range::default() };
        }
        let (near, far) = ([first, last], [first + self.rest, last + self.rest]);
        let [from, start, end, to] = match self.width >= WIDE {
            true => [near[0].floor(), near[1].ceil(), far[0].floor(), far[1].ceil()],
            false => [near[0], near[1], far[0], far[1]],
        };
        let end = larger(end, start);
        Range {
            outer: self.mass(shape, [from, to], chunk) - (to - from - self.rest) * lowest,
            inner: self.mass(shape, [start, end], chunk),
            left_over: self.rest - (end - start),
            most: larger(
                self.twisted.window.most(shape, [first, start]),
                self.twisted.window.most(shape, [smaller(end, far[1]), far[1]]),
            ),
        }
    }

    /// Fills `phases` with streams of a group at the phase `from`. It gives up, and returns false, on a range that the
    /// twist has left next to nothing.
    #[inline(always)]
    pub fn draw(&self, shape: &Shape, from: Phase, phases: &mut [Phase], random: &mut Random) -> bool {
        let all = &self.stretches.all;
        let start_of = |index: usize| index.checked_sub(1).map_or(0.0, |before| self.shares[before]);
        let share_to = |place: f64| {
            let periods = (place / shape.slots as f64).floor();
            let place = place - periods * shape.slots as f64;
            let index = all.partition_point(|stretch| slots_of(stretch.start) <= place).max(1) - 1;
            let along = (place - slots_of(all[index].start)) / slots_of(all[index].width);
            periods + start_of(index) + along * (self.shares[index] - start_of(index))
        };
        let (low, high) = (share_to(slots_of(from)), share_to(slots_of(from) + self.width));
        // Most ranges lie within one step, or a few.
        let steps =
            [low, high].map(|share| self.shares.partition_point(|&end| end <= share).min(all.len() - 1));
        let (skipped, shares) =
            if high < 1.0 { (steps[0], &self.shares[steps[0]..steps[1]]) } else { (0, &self.shares[..]) };
        let Twisted { window, theta, whole } = self.twisted;
        let (mut candidates, mut chances) = ([0; CANDIDATES], [0.0; CANDIDATES]);
        let (mut filled, mut refused) = (0, 0);
        while filled < phases.len() && low < high && refused < MOST_TRIALS {
            let count = (2 * (phases.len() - filled)).next_multiple_of(4).min(CANDIDATES);
            for (candidate, exponent) in candidates.iter_mut().zip(&mut chances).take(count) {
                let (index, phase) = if shares.is_empty() {
                    (skipped, from + random.below(phase_of(self.width)))
                } else {
                    let share = (low + (high - low) * random.uniform()).fract();
                    let index = skipped + shares.partition_point(|&end| end <= share);
                    let along = (share - start_of(index)) / (self.shares[index] - start_of(index));
                    let Stretch { start, width, .. } = all[index];
                    (index, start + ((along * width as i64 as f64) as i64 as u64).min(width - 1))
                };
                *candidate = if whole { phase >> PHASE_BITS << PHASE_BITS } else { phase };
                *exponent = theta * window.at(shape, *candidate) - all[index].log_top;
            }
            let accepted = accept(&candidates[..count], &mut chances[..count], &mut phases[filled..], random);
            (filled, refused) = (filled + accepted, if accepted > 0 { 0 } else { refused + count });
        }
        filled == phases.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.sums.as_slice()) + size_of_val(self.shares.as_slice()) + self.stretches.bytes()
    }
}
