//! A quick, rough MGF of streams with a wide spread, by which the twists are chosen. No weight rests on it.
//!
//! Given its group's phase p, a stream's mean favour M(p) is an average over the spread. So the trace is cut into blocks
//! that are short beside the spread, and four numbers stand for all the atoms of each.

use super::group::{Twist, traffic_by_part};
use super::sources::{Group, Member};
use crate::cache::Weigh;
use crate::fluid::tables::{Table, Tables};
use crate::simd::{self, larger, smaller, vectorised};

/// A block lasts about this many slots, but a spread holds between so many blocks. With thousands of streams, the favour of
/// a phase peaks within a small part of the spread.
const SLOTS_A_BLOCK: f64 = 32.0;
const FEWEST_IN_A_SPREAD: f64 = 4.0;
const MOST_IN_A_SPREAD: f64 = 512.0;
/// And a block holds at most this many cycles of the atoms' grid.
const MOST_CYCLES: usize = 48;

/// By block: its W is taken to be `high` with some chance, and else to be normal. That keeps the mean and the variance, and
/// the third moment of what is above the mean.
#[derive(Default)]
struct Blocks {
    high: Vec<f32>,
    chance: Vec<f32>,
    low_mean: Vec<f32>,
    low_variance: Vec<f32>,
}

pub struct RoughMgf {
    pub log_mgf: f64,
    /// The highest theta W of one stream.
    pub highest: f64,
}

/// ln E exp(the sum over the members of n ln M(p)), for a group whose members all have a spread.
pub fn rough_mgf(group: &Group, twist: Twist, tables: &Tables) -> RoughMgf {
    let wanted = |member: &Member| {
        let cycles = (group.duration / member.grid(twist.window).cycle).round() as usize;
        let spread = member.spread.unwrap_or(0.0);
        let in_a_spread = (spread * member.pace / SLOTS_A_BLOCK).clamp(FEWEST_IN_A_SPREAD, MOST_IN_A_SPREAD);
        ((in_a_spread * group.duration / spread).round() as usize).clamp(cycles.div_ceil(MOST_CYCLES), cycles)
    };
    let count = group.members.iter().map(wanted).min().unwrap_or(1);
    let (mut exponents, mut highest) = (vec![0.0; count], f64::MIN);
    for member in &group.members {
        let table = Table::Blocks { window: twist.window.to_bits(), slotted: member.slotted, count };
        let blocks = tables.get(member.shape.id, table, || Blocks::new(member, twist.window, count));
        let spread = member.spread.unwrap_or(0.0) / group.duration * count as f64;
        highest = highest.max(blocks.add_log_mgfs(twist, member.streams, spread, &mut exponents));
    }
    let top = simd::highest(&exponents);
    simd::exponentiate(&mut exponents, top);
    RoughMgf { log_mgf: top + (simd::sum_of(&exponents) / count as f64).ln(), highest }
}

impl Blocks {
    fn new(member: &Member, window: f64, count: usize) -> Self {
        let grid = member.grid(window);
        let values = traffic_by_part(member, &grid, window, 1.0);
        let cycles = values.len() / grid.parts();
        let mut blocks = Self::default();
        for block in 0..count {
            let first = block * cycles / count;
            let length = ((block + 1) * cycles / count - first).max(1);
            let parts = || grid.cuts.windows(2).zip(values.chunks(cycles));
            let atoms = || parts().map(|(ends, values)| (ends[1] - ends[0], &values[first..][..length]));
            let mean_of = |each: &dyn Fn(&[f64]) -> f64| {
                atoms().map(|(width, values)| width * each(values)).sum::<f64>()
                    / (grid.cycle * length as f64)
            };
            let mean = mean_of(&|values| values.iter().sum());
            let high = atoms().flat_map(|(_, values)| values).copied().fold(mean, larger);
            let variance = mean_of(&|values| values.iter().map(|value| (value - mean).powi(2)).sum());
            let cube = mean_of(&|values| values.iter().map(|value| larger(value - mean, 0.0).powi(3)).sum());
            // Rounding can put every atom of a level block above its mean.
            let chance = smaller(cube / larger((high - mean).powi(3), f64::MIN_POSITIVE), 1.0 - 1e-9);
            let drop = chance * (high - mean) / (1.0 - chance);
            blocks.high.push(high as f32);
            blocks.chance.push(chance as f32);
            blocks.low_mean.push((mean - drop) as f32);
            blocks.low_variance.push((larger(variance - drop * (high - mean), 0.0) / (1.0 - chance)) as f32);
        }
        blocks
    }

    /// Adds n ln M(p) to `exponents`, for the p at the start of each block. `spread` is in blocks. Returns the highest theta W.
    fn add_log_mgfs(&self, twist: Twist, streams: usize, spread: f64, exponents: &mut [f64]) -> f64 {
        let (count, theta) = (self.high.len(), twist.theta);
        let highs = self.high.iter().map(|&high| theta * f64::from(high));
        let lows = highs.clone().zip(self.low_mean.iter().zip(&self.low_variance)).map(
            |(high, (&mean, &variance))| {
                smaller(theta * (f64::from(mean) + 0.5 * theta * f64::from(variance)), high)
            },
        );
        let mut favours: Vec<f64> = highs.chain(lows).collect();
        let highest = twist.favour(&mut favours);
        let top = simd::highest(&favours);
        simd::exponentiate(&mut favours, top);

        // The favours before each block, over two periods.
        let (mut before, mut total) = (vec![0.0; 2 * count], 0.0);
        let (highs, lows) = favours.split_at(count);
        for (before, (&chance, (high, low))) in
            before.iter_mut().zip(self.chance.iter().zip(highs.iter().zip(lows)))
        {
            *before = total;
            total += low + f64::from(chance) * (high - low);
        }
        let (first, second) = before.split_at_mut(count);
        second.iter_mut().zip(first).for_each(|(second, first)| *second = *first + total);

        let spread = (spread.round() as usize).max(1);
        let (whole_periods, log_unit) = ((spread / count) as f64 * total, top - (spread as f64).ln());
        vectorised(
            #[inline(always)]
            || {
                for (exponent, (start, end)) in
                    exponents.iter_mut().zip(before.iter().zip(&before[spread % count..]))
                {
                    let within = larger(whole_periods + (end - start), f64::MIN_POSITIVE);
                    *exponent += streams as f64 * (simd::ln(within) + log_unit);
                }
            },
        );
        highest
    }
}

impl Weigh for Blocks {
    fn bytes(&self) -> usize {
        4 * size_of::<f32>() * self.high.capacity()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::fluid::Metric;
    use crate::fluid::model::system::System;
    use crate::fluid::tests::{CACHE, question};
    use crate::fluid::twists::group::Twisted;
    use crate::fluid::twists::sources::Source;
    use crate::traffic::{Class, Shape, examples};

    #[test]
    fn it_is_near_the_mgf_of_every_atom() {
        let (film, tables) = (examples::ALL[0].1(), Tables::new(&CACHE));
        for shape in [Shape::frames(film.sizes(), 0.04), Shape::bursts(film.sizes(), 0.04, f64::INFINITY)] {
            let shape = Arc::new(shape);
            for (spread, window) in [(0.5, 0.08), (2.0, 0.04), (2.0, 8.0), (30.0, 0.4), (1000.0, 0.12)] {
                // A power of 2 is a count that the law does not round.
                let class = Class { spread: Some(spread), ..Class::independent(shape.clone(), 256) };
                let system = System::new(&question(vec![class], 1e9, 1e6, Metric::Loss)).unwrap();
                let group = &Source::all(&system)[0].groups[0];
                let twists = (-30..-16).map(|power| Twist {
                    window: (window / system.tick * 1e6).round() / 1e6,
                    theta: 2f64.powi(power),
                    cap: f64::INFINITY,
                    grows: false,
                });
                let exact = twists.map(|twist| {
                    let twisted = Twisted::new(group, twist, &tables);
                    (twist, twisted.log_mgf(twisted.strands(None)))
                });
                let usual: Vec<_> = exact.filter(|(_, exact)| (1.0..200.0).contains(exact)).collect();
                assert!(!usual.is_empty());
                for (twist, exact) in usual {
                    let rough = rough_mgf(group, twist, &tables).log_mgf;
                    assert!((rough / exact - 1.0).abs() < 0.12, "{spread} {twist:?}: {rough} for {exact}");
                }
            }
        }
    }
}
