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
mod member;
mod moments;
mod profile;
mod variance;

use std::f64::consts::E;

use block::Rates;
use block::{Block, Chernoff, minimise};
use member::Member;
use profile::{Profile, SHORTEST_ON_A_LINE, Sketch};
use rayon::prelude::*;

use super::Likeliest;
use super::lengths::Lengths;
use crate::fluid::model::system::System;
use crate::fluid::tables::Tables;
use crate::stats::SMALLEST;
use crate::traffic::{Class, Shape};
use crate::watch::{Halt, Watch};

/// A block is measured if its crude bound is above this share of the measured ones'.
const NOTABLE_SHARE: f64 = 1e-3;
/// In continuous time, the shortest block ends when the total rate has changed about this often.
const HEAD_CHANGES: f64 = 0.25;
/// The twist on the rate is sought within this factor of the normal one.
const RATE_TWISTS: f64 = 8.0;
/// A link so full that windows of more ticks than this matter gets the bound 1.
const LONGEST_WINDOW: f64 = 1e15;

pub struct Ceiling<'a> {
    system: &'a System,
    lengths: Lengths,
    /// By class.
    members: Vec<Member<'a>>,
    rates: Rates,
    /// The total rate, as a block of one length: 1 tick at the present rate. Only a loss needs it, and only one
    /// that the present rate bounds.
    present: Option<Block>,
    /// Bounds on overflow in the windows before the first block, and in those after the last.
    outside: [f64; 2],
    /// Consecutive, shortest first.
    blocks: Vec<Block>,
}

/// A bound on the metric within the window lengths after `after`, up to `length`. For a loss, those are the ages of its
/// busy period.
pub struct Piece {
    pub after: f64,
    pub length: f64,
    pub bound: f64,
}

/// Builds all that the bound can need of `shape`.
pub(super) fn prepare(shape: &Shape, slotted: bool, tables: &Tables, watch: &Watch) -> Result<(), Halt> {
    watch.check()?;
    Profile::cached(shape, Lengths { slotted }, tables).complete(shape, watch)
}

impl<'a> Ceiling<'a> {
    /// It is tightened only as far as it takes to show that the metric is within `enough`. `system` is not overloaded,
    /// and has no port.
    pub fn new(system: &'a System, enough: f64, tables: &Tables, watch: &Watch) -> Result<Self, Halt> {
        let lengths = Lengths { slotted: system.slotted };
        let known: Option<Vec<_>> =
            system.classes.iter().map(|class| Profile::known(&class.shape, lengths, tables)).collect();
        let build = |class: &Class| watch.check().map(|()| Profile::cached(&class.shape, lengths, tables));
        let profiles = known.map_or_else(|| system.classes.par_iter().map(build).collect(), Ok)?;
        let member = |((class, profile), (count, scale)): ((&'a Class, _), _)| Member {
            shape: &class.shape,
            profile,
            count,
            scale,
            is_plain: system.is_plain(class),
        };
        let members: Vec<Member> =
            system.classes.iter().zip(profiles).zip(system.as_if_independent()).map(member).collect();
        let mut rates = Rates::default();
        members.iter().for_each(|member| member.add_rates(&mut rates));
        let present = (system.measures_loss && !system.has_jumps())
            .then(|| rate_block(system, &members, &rates, system.spare()));
        let mut ceiling =
            Self { system, lengths, members, rates, present, outside: [0.0; 2], blocks: Vec::new() };
        ceiling.lay_blocks();
        for member in &ceiling.members {
            ceiling.blocks.iter_mut().for_each(|block| member.add_sketch(block));
        }
        ceiling.blocks.iter_mut().for_each(|block| block.bound_crudely(system, &rates));
        // The crude bound holds too, so a deadline leaves that.
        _ = ceiling.tighten(enough, watch);
        Ok(ceiling)
    }

    /// Blocks from the shortest window that can fill the buffer to the longest.
    fn lay_blocks(&mut self) {
        let (system, lengths) = (self.system, self.lengths);
        let [shortest, longest] = system.overflowing_lengths();
        let head = if system.slotted { 0.0 } else { self.head() };
        let first = lengths.below(shortest.max(head)) + i32::from(!system.slotted);
        let last = lengths.below(longest.clamp(lengths.time(first), LONGEST_WINDOW)) + 2;
        let block = |index: i32| {
            let ends = lengths.block(index);
            Block::new(index, ends, ends.map(|time| system.level(time)))
        };
        let first = if system.slotted { first.max(1) } else { first };
        self.blocks = (first..=last).map(block).filter(|block| block.ends[0] <= longest).collect();
        let in_the_head = if head > shortest { self.head_bound(lengths.time(first - 1)) } else { 0.0 };
        self.outside = [in_the_head, f64::from(longest > LONGEST_WINDOW)];
    }

    /// The length up to which windows are bounded by the rate alone.
    fn head(&self) -> f64 {
        let lines = self.system.classes.iter().filter(|class| class.shape.line.is_some());
        let sketched = lines.map(|class| 2.0 * SHORTEST_ON_A_LINE * class.shape.slot);
        sketched.fold(HEAD_CHANGES / self.system.change_rate(), f64::max)
    }

    /// A window up to `time` overflows only if the rate passes capacity + buffer / time within it: at its start, or
    /// at a change of rate. At a change, the source that makes it adds at most its range.
    fn head_bound(&self, time: f64) -> f64 {
        let level = self.system.level(time) / time;
        let range = self.members.iter().map(Member::largest_change).fold(0.0, f64::max);
        let passes = |level: f64| {
            if level > 0.0 && range.is_finite() {
                rate_block(self.system, &self.members, &self.rates, level).bound.height
            } else {
                1.0
            }
        };
        passes(level) + self.system.change_rate() * time * passes(level - range)
    }

    /// Measures the blocks that matter, unless the metric is already known to be within `enough`.
    fn tighten(&mut self, enough: f64, watch: &Watch) -> Result<(), Halt> {
        if enough > 0.0 && self.metric() <= enough {
            return Ok(());
        }
        let possible = self.blocks.iter().filter(|block| block.is_possible());
        let likeliest =
            possible.min_by(|a, b| a.normal_rate().total_cmp(&b.normal_rate())).map(|block| block.index);
        self.measure(|block| Some(block.index) == likeliest, watch)?;
        let measured =
            self.blocks.iter().filter(|block| block.is_measured()).map(|block| block.bound.alone());
        let floor = NOTABLE_SHARE * measured.sum::<f64>().min(1.0);
        self.measure(|block| block.bound.alone() > floor, watch)
    }

    fn measure(&mut self, wanted: impl Fn(&Block) -> bool, watch: &Watch) -> Result<(), Halt> {
        let Self { system, members, blocks, rates, .. } = self;
        let mut blocks: Vec<&mut Block> = blocks
            .iter_mut()
            .filter(|block| block.is_possible() && !block.is_measured() && wanted(block))
            .collect();
        let lacks = |member: &&Member| blocks.iter().any(|block| !member.profile.is_measured(block.index));
        let pairs = members
            .iter()
            .filter(lacks)
            .flat_map(|member| blocks.iter().map(move |block| (member, &**block)));
        let missing: Vec<(&Member, &Block)> = pairs.collect();
        if !missing.is_empty() {
            missing.into_par_iter().try_for_each(|(member, block)| {
                watch.check().map(|()| _ = member.profile.moments(member.shape, block.index, block.ends))
            })?;
        }
        for member in members.iter() {
            blocks.iter_mut().for_each(|block| member.add_moments(block));
        }
        blocks.iter_mut().for_each(|block| block.bound_closely(system, rates));
        Ok(())
    }

    /// The bound in pieces that hold all the lengths which can overflow, the highest first. Their sum is higher than [`Self::metric`].
    pub fn by_block(&self) -> Vec<Piece> {
        let [_, longest] = self.system.overflowing_lengths();
        let first = self.blocks.first().map_or(longest, |block| self.lengths.time(block.index - 1));
        let outside = [[0.0, first], [LONGEST_WINDOW, f64::INFINITY]].into_iter().zip(self.outside);
        let outside = outside
            .filter(|&(_, chance)| chance > 0.0)
            .map(|(ends, chance)| (ends, self.metric_within(chance, 1.0)));
        let blocks = self.blocks.iter().filter(|block| block.is_possible()).map(|block| {
            let ends = [self.lengths.time(block.index - 1), block.ends[1]];
            (ends, self.metric_within(block.bound.alone(), block.bound.for_a_bit()).max(SMALLEST))
        });
        let mut pieces: Vec<Piece> =
            outside.chain(blocks).map(|([after, length], bound)| Piece { after, length, bound }).collect();
        pieces.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        pieces
    }

    /// From the block with the highest bound, unless that is no bound at all.
    pub fn likeliest(&self) -> Option<Likeliest> {
        let possible = self.blocks.iter().filter(|block| block.is_possible());
        let block = possible.max_by(|a, b| {
            a.bound.height.total_cmp(&b.bound.height).then(b.normal_rate().total_cmp(&a.normal_rate()))
        })?;
        let Chernoff { theta, height, .. } = block.bound;
        let log_chernoff = height.max(SMALLEST).ln();
        (theta > 0.0).then(|| {
            Likeliest::new(
                self.system,
                block.ends[1],
                theta,
                log_chernoff,
                (-2.0 * log_chernoff).max(0.0).sqrt(),
            )
        })
    }

    /// The bound on the system's metric.
    pub fn metric(&self) -> f64 {
        let outside = self.outside[0] + self.outside[1];
        let overflow = self.chain(|_| 1.0) + outside;
        if !self.system.measures_loss {
            return overflow.clamp(SMALLEST, 1.0);
        }
        // A slot loses at most the largest X, and x <= exp(theta x) / (e theta).
        let by_size = match self.system.slotted && outside == 0.0 {
            true => self.chain(|theta| (1.0 / (E * theta)).min(f64::MAX)) / self.system.offered,
            false => 1.0,
        };
        let possible = self.blocks.iter().filter(|block| block.is_possible());
        let for_a_bit = possible.map(|block| block.bound.for_a_bit()).sum::<f64>() + f64::from(outside > 0.0);
        self.metric_within(overflow, for_a_bit).min(by_size).clamp(SMALLEST, 1.0)
    }

    /// A bound on the metric within any overflow that has this `chance` at a random moment, and the other as a random bit
    /// comes.
    ///
    /// A bit is lost only if it meets an overflow. The link also loses at most its net rate R - c. For any y >= 0, that
    /// is at most y × chance + E max(R - c - y, 0), and the last is at most E exp(theta (R - c - y)) / (e theta).
    fn metric_within(&self, chance: f64, for_a_bit: f64) -> f64 {
        let (system, chance) = (self.system, chance.min(1.0));
        if !system.measures_loss || chance == 0.0 {
            return chance;
        }
        let by_rate = self.present.as_ref().map_or(f64::INFINITY, |present| {
            let Sketch { variance, high } = present.sketch;
            let rate =
                |theta: f64| (present.exponents(present.pools(), theta)[0] - chance.ln()).max(1.0) / theta;
            let normal = (2.0 * (1.0 - chance.ln()) / variance[0]).sqrt().max(system.spare() / variance[0]);
            rate(minimise([normal.min(1.0 / high) / RATE_TWISTS, normal * RATE_TWISTS], rate))
                / system.offered
        });
        for_a_bit.min(chance * by_rate.min(system.worst_loss()))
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
