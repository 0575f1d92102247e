//! A proved bound that needs no samples, does not loosen with the count, and costs the same at any count.
//!
//! Let X(t) be the traffic of the last t ticks less the buffer and the capacity times t. The queue overflows
//! exactly when some X(t) > 0. Let Z(t) = exp(theta X(t)) / E exp(theta X(t)) be the density of the twisted
//! measure, and let the height h be at least that denominator throughout a block of lengths. Then
//!
//! P(overflow) <= E max h Z(t) <= the sum of the rises of h + the sum of h × the distance that Z travels,
//!
//! since a maximum is at most the sum of all rises, and the mean rise from one density to another is their total
//! variation distance. `docs/derivations.md` has the steps.

mod block;
mod lengths;
mod member;
mod moments;
mod profile;
mod variance;

use std::f64::consts::E;

use block::Rates;
pub use block::{Block, minimise};
pub use lengths::Lengths;
use member::Member;
use profile::{Profile, Sketch};
use rayon::prelude::*;

use crate::fluid::System;
use crate::fluid::tables::{Key, Table, Tables};
use crate::stats::SMALLEST;
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// E[X; X > 0] for a standard normal X, which is 1 / sqrt(2 pi).
const MEAN_EXCESS: f64 = 0.4;
/// A block is measured if its crude bound is above this share of the measured ones'.
const NOTABLE_SHARE: f64 = 1e-3;
/// In continuous time, the shortest block ends when the total rate has changed about this often.
const HEAD_CHANGES: f64 = 0.25;
/// One frame on a fast line is above any capacity. So that block also ends before this many at once could fill the
/// buffer, unless the buffer is so small that this would leave less than the least share of its length.
const HEAD_BURSTS: f64 = 32.0;
const LEAST_HEAD: f64 = 1e-6;
/// The twist on the rate is sought within this factor of the normal one.
const RATE_TWISTS: f64 = 8.0;
/// A link so full that windows of more ticks than this matter gets the bound 1.
const LONGEST_WINDOW: f64 = 1e15;

pub struct Ceiling<'a> {
    system: &'a System,
    pub lengths: Lengths,
    /// By class.
    members: Vec<Member<'a>>,
    rates: Rates,
    /// The total rate, as a block of one length: 1 tick at the present rate.
    present: Block,
    /// A bound on overflow in the windows that no block holds.
    pub outside: f64,
    /// Consecutive, shortest first.
    pub blocks: Vec<Block>,
}

/// Builds all that the bound can need of `shape`. Returns its key in the cache.
pub fn prepare(shape: &Shape, slotted: bool, tables: &Tables, watch: &Watch) -> Result<Key, Halt> {
    watch.check()?;
    Profile::cached(shape, Lengths { slotted, fineness: 0 }, tables).complete(shape, watch)?;
    Ok((shape.id, Table::Profile(slotted, 0)))
}

impl<'a> Ceiling<'a> {
    /// The crude bound, from variances and peaks. `system` is not overloaded.
    pub fn new(system: &'a System, fineness: u8, tables: &Tables, watch: &Watch) -> Result<Self, Halt> {
        let lengths = Lengths { slotted: system.slotted, fineness };
        let mut members: Option<Vec<_>> =
            system.classes.iter().map(|class| Member::known(system, class, lengths, tables)).collect();
        if members.is_none() {
            let build =
                |class| watch.check().ok().and_then(|()| Member::built(system, class, lengths, tables));
            members = system.classes.par_iter().map(build).collect();
        }
        let (members, mut rates) = (members.ok_or(Halt)?, Rates::default());
        members.iter().for_each(|member| member.add_rates(&mut rates));
        let present = rate_block(system, &members, &rates, system.spare());
        let mut ceiling = Self { system, lengths, members, rates, present, outside: 0.0, blocks: Vec::new() };
        ceiling.lay_blocks();
        for member in &ceiling.members {
            ceiling.blocks.iter_mut().for_each(|block| member.add_sketch(block));
        }
        ceiling.blocks.iter_mut().for_each(|block| block.bound_crudely(system, &rates));
        Ok(ceiling)
    }

    /// Blocks from the shortest window that can fill the buffer to the longest.
    fn lay_blocks(&mut self) {
        let (system, lengths) = (self.system, self.lengths);
        let shortest = system.buffer / (system.peak - system.capacity);
        let head = if system.slotted { 0.0 } else { self.head() };
        let first = lengths.below(shortest.max(head)) + i32::from(!system.slotted);
        let longest = ((system.burst - system.buffer) / system.spare()).min(system.period);
        let last = lengths.below(longest.clamp(lengths.time(first), LONGEST_WINDOW)) + 2;
        let block = |index: i32| {
            let ends = lengths.block(index);
            Block::new(index, ends, ends.map(|time| system.level(time)))
        };
        let first = if system.slotted { first.max(1) } else { first };
        self.blocks = (first..=last).map(block).filter(|block| block.ends[0] <= longest).collect();
        if longest > LONGEST_WINDOW {
            self.outside = 1.0;
        } else if head > shortest {
            self.outside = self.head_bound(lengths.time(first - 1));
        }
    }

    /// The length up to which windows are bounded by the rate alone.
    fn head(&self) -> f64 {
        let system = self.system;
        let steady = HEAD_CHANGES / system.change_rate();
        let lines = system.classes.iter().zip(&self.members).filter(|(class, _)| class.shape.line.is_some());
        let fastest = lines.map(|(_, member)| member.largest_change()).fold(0.0, f64::max);
        let unfilled = system.buffer / (HEAD_BURSTS * fastest);
        if unfilled > LEAST_HEAD * steady { steady.min(unfilled) } else { steady }
    }

    /// A window up to `time` overflows only if the rate passes capacity + buffer / time within it: at its start, or
    /// at a change of rate. At a change, the source that makes it adds at most its range.
    fn head_bound(&self, time: f64) -> f64 {
        let level = self.system.level(time) / time;
        let range = self.members.iter().map(Member::largest_change).fold(0.0, f64::max);
        let passes = |level: f64| {
            if level > 0.0 {
                rate_block(self.system, &self.members, &self.rates, level).bound.height
            } else {
                1.0
            }
        };
        passes(level) + self.system.change_rate() * time * passes(level - range)
    }

    /// Measures the blocks that matter, unless the metric is already known to be within `enough`.
    pub fn tighten(&mut self, enough: f64, watch: &Watch) -> Result<(), Halt> {
        if self.metric() <= enough {
            return Ok(());
        }
        let possible = self.blocks.iter().filter(|block| block.is_possible());
        let likeliest =
            possible.min_by(|a, b| a.normal_rate().total_cmp(&b.normal_rate())).map(|block| block.index);
        self.measure(|block| Some(block.index) == likeliest, watch)?;
        let measured =
            self.blocks.iter().filter(|block| block.is_measured()).map(|block| block.bound.alone());
        self.measure_above(NOTABLE_SHARE * measured.sum::<f64>().min(1.0), watch)
    }

    /// Measures each block whose bound is above `floor`.
    pub fn measure_above(&mut self, floor: f64, watch: &Watch) -> Result<(), Halt> {
        self.measure(|block| block.bound.alone() > floor, watch)
    }

    pub fn measure(&mut self, wanted: impl Fn(&Block) -> bool, watch: &Watch) -> Result<(), Halt> {
        let Self { system, members, blocks, rates, .. } = self;
        let mut blocks: Vec<&mut Block> = blocks
            .iter_mut()
            .filter(|block| block.is_possible() && !block.is_measured() && wanted(block))
            .collect();
        let mut passes = Vec::new();
        for (member, block) in
            members.iter().flat_map(|member| blocks.iter().map(move |block| (member, block)))
        {
            passes.extend(
                member.passes(block).map(|(shape, profile)| (shape, profile, block.index, block.ends)),
            );
        }
        if !passes.is_empty() {
            passes.into_par_iter().try_for_each(|(shape, profile, index, ends)| {
                watch.check().map(|()| _ = profile.measure(shape, index, ends))
            })?;
        }
        for member in members.iter() {
            blocks.iter_mut().for_each(|block| member.add_moments(block));
        }
        blocks.iter_mut().for_each(|block| block.bound_closely(system, rates));
        Ok(())
    }

    /// The most that one source's window of length number `index` is above its mean.
    pub fn top(&self, index: i32) -> f64 {
        let ends = self.lengths.block(index);
        self.members.iter().map(|member| member.profile.sketch(index, ends).high).fold(0.0, f64::max)
    }

    /// The sum of the sources' variances at length number `index`.
    pub fn variance(&self, index: i32) -> f64 {
        let ends = self.lengths.block(index);
        self.members.iter().map(|member| member.variance(index, ends)).sum()
    }

    /// The block with the highest bound. `None` if overflow is impossible in all.
    pub fn dominant(&self) -> Option<&Block> {
        let possible = self.blocks.iter().filter(|block| block.is_possible());
        possible.max_by(|a, b| {
            a.bound.height.total_cmp(&b.bound.height).then(b.normal_rate().total_cmp(&a.normal_rate()))
        })
    }

    /// The bound on the system's metric.
    pub fn metric(&self) -> f64 {
        let overflow = self.chain(|_| 1.0) + self.outside;
        if !self.system.measures_loss {
            return overflow.clamp(SMALLEST, 1.0);
        }
        // A slot loses at most the largest X, and x <= exp(theta x) / (e theta).
        let by_size = match self.system.slotted && self.outside == 0.0 {
            true => self.chain(|theta| (1.0 / (E * theta)).min(f64::MAX)) / self.system.offered,
            false => 1.0,
        };
        self.metric_within(overflow).min(by_size).clamp(SMALLEST, 1.0)
    }

    /// About the metric of a system with this chance of `overflow`. One that overflows is losing about half the
    /// time, and then about one deviation of its rate, or one 1 / theta a slot if that is less.
    pub fn typical(&self, overflow: f64) -> f64 {
        let theta = self.dominant().filter(|_| self.system.slotted).map_or(0.0, |block| block.bound.theta);
        let lost = (MEAN_EXCESS * self.present.sketch.variance[0].sqrt()).min(1.0 / theta);
        if self.system.measures_loss { overflow * lost / self.system.offered } else { overflow }
    }

    /// A bound on the metric within any event of this `chance`.
    ///
    /// The link loses at most its net rate R - c, and only while it overflows. For any y >= 0, that is at most
    /// y × chance + E max(R - c - y, 0), and the last is at most E exp(theta (R - c - y)) / (e theta).
    pub fn metric_within(&self, chance: f64) -> f64 {
        if !self.system.measures_loss || chance == 0.0 {
            return chance;
        }
        let chance = chance.min(1.0);
        chance * self.least_loss_rate(chance, |theta, exponent| (exponent - chance.ln()).max(1.0) / theta)
    }

    /// A share y of the traffic such that the loss above y adds at most `allowance`, by the same inequality.
    pub fn loss_seldom_passed(&self, allowance: f64) -> f64 {
        let bits = allowance * self.system.offered;
        self.least_loss_rate(allowance, |theta, exponent| {
            (exponent - (E * theta * bits).ln()).max(1.0) / theta
        })
    }

    /// The least `rate(theta, ln E exp(theta (R - c)))`, as a share of the traffic, in a tail of about this chance.
    fn least_loss_rate(&self, chance: f64, rate: impl Fn(f64, f64) -> f64) -> f64 {
        let (system, Sketch { variance, high, .. }) = (self.system, self.present.sketch);
        let rate = |theta: f64| rate(theta, self.present.exponents(self.present.pools(), theta)[0]);
        let normal = (2.0 * (1.0 - chance.ln()) / variance[0]).sqrt().max(system.spare() / variance[0]);
        let theta = minimise([normal.min(1.0 / high) / RATE_TWISTS, normal * RATE_TWISTS], rate);
        (rate(theta) / system.offered).min(system.worst_loss())
    }

    /// A bound on E max of `weight(theta)` × exp(theta X(t)) over all blocks.
    fn chain(&self, weight: impl Fn(f64) -> f64) -> f64 {
        let mut total = 0.0;
        let mut before: Option<&Block> = None;
        for block in self.blocks.iter().filter(|block| block.is_possible()) {
            let now = block.bound;
            let height = now.height * weight(now.theta);
            // What the block before has paid for need not be paid again, but for the turn to the new twist.
            let saved = before.filter(|before| before.ends[1] == block.ends[0]).map_or(0.0, |before| {
                let last = before.bound;
                let deviation = if last.theta > now.theta { last.deviation } else { now.deviation };
                let turn = (0.5 * (now.theta - last.theta).abs() * deviation).min(1.0);
                height.min(last.height * weight(last.theta)) * (1.0 - turn)
            });
            total += height * (1.0 + now.drift) - saved;
            before = Some(block);
        }
        total
    }
}

/// For the chance that the total rate passes its mean by `level`. A window shorter than any in a profile holds its
/// length times the rate, so this is such a block that lasts one tick.
fn rate_block(system: &System, members: &[Member], rates: &Rates, level: f64) -> Block {
    let mut block = Block::new(i32::MIN / 2, [1.0; 2], [level; 2]);
    members.iter().for_each(|member| member.add_sketch(&mut block));
    block.bound_crudely(system, rates);
    members.iter().for_each(|member| member.add_moments(&mut block));
    block.bound_closely(system, rates);
    block
}
