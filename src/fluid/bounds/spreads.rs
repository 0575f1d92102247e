//! A bound on the MGF of n streams that start within a spread after their group's phase p.
//!
//! Given p they are independent, so the MGF of their sum is E M(p)^n, where M(p) is the mean of exp(theta A) over the
//! spread. No A is negative, so M(p) - 1 is at most the sum of exp(theta A) - 1 over every slot that the spread can touch,
//! divided by the spread. Paced frames send the mean of what frames at once would, so by Jensen's inequality those bound them.

use super::histograms::{LANES, Lanes};
use crate::fluid::twists::mgf::log_sum;
use crate::simd::{self, exponentiate};
use crate::traffic::Shape;

/// A difference of running sums is off by less than this share of their total.
const ROUNDING: f64 = 1e-10;

/// At least ln E exp(theta × the mean over the `streams` of their traffic in a window). Lengths are in slots.
pub fn log_mgfs_within(shape: &Shape, length: f64, spread: f64, streams: f64, thetas: &Lanes) -> Lanes {
    let length = if shape.is_paced() { length } else { length + shape.longest_ramp() };
    let in_each_slot = |frames: f64| -> Vec<f64> {
        (0..shape.slots).map(|slot| shape.before(slot as f64 + frames) - shape.cumulative[slot]).collect()
    };
    // A window holds one frame more for this part of a slot's phases.
    let (short, long, part) = (in_each_slot(length.floor()), in_each_slot(length.ceil()), length.fract());
    let (top, (periods, touched)) = (simd::highest(&long), shape.wrap(spread.ceil() as usize + 1));
    std::array::from_fn::<_, LANES, _>(|lane| {
        // Everything is in units of exp(theta × top).
        let theta = thetas[lane] / streams;
        let favours = |bits: &[f64]| {
            let mut favours: Vec<f64> = bits.iter().map(|bits| theta * bits).collect();
            exponentiate(&mut favours, theta * top);
            favours
        };
        let (one, mut sums) = ((-theta * top).exp(), vec![0.0]);
        for (short, long) in favours(&short).into_iter().zip(favours(&long)) {
            sums.push(sums[sums.len() - 1] + (1.0 - part) * short + part * long - one);
        }
        let total = sums[shape.slots];
        let log_power = |slot: usize| {
            let (wrapped, end) = shape.wrap(slot + touched);
            let sum = (periods + wrapped + ROUNDING) * total + sums[end] - sums[slot];
            streams * (one + sum / spread).ln()
        };
        let logs: Vec<f64> = (0..shape.slots).map(log_power).collect();
        thetas[lane] * top + log_sum(logs.into_iter()) - (shape.slots as f64).ln()
    })
}
