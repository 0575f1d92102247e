//! One class's part in the bound.
//!
//! Independent streams each add their moments. Streams in step are one source, n times as large. By Jensen's
//! inequality that also bounds a group with any spread D, but a wide one has a better bound. Given the group's phase
//! p, a stream's MGF is at most exp(theta S(p) + x), where S is W averaged over the offsets, and x is the series from
//! the second moment on, over those offsets. No stretch of D slots has more than period / D times the moments of the
//! whole trace. So the group is bounded by one source n S, beside a constant n x.

use std::sync::Arc;

use super::block::{Block, Rates};
use super::lengths::Lengths;
use super::profile::{Profile, Sketch};
use crate::fluid::System;
use crate::fluid::model::timing::Timing;
use crate::fluid::tables::{Table, Tables};
use crate::traffic::{Class, Shape};

/// Of a group's two bounds, a block takes the one that is lower at about this many deviations.
const DEVIATIONS: f64 = 4.0;

pub struct Member<'a> {
    shape: &'a Shape,
    pub profile: Arc<Profile>,
    count: f64,
    timing: Timing,
    smoothed: Option<Smoothed>,
}

/// A paced source whose traffic is at least the mean over the offsets.
struct Smoothed {
    shape: Arc<Shape>,
    profile: Arc<Profile>,
    /// How far its mean rate is above the stream's, in bits per tick.
    excess: f64,
    /// How many times the whole trace's moments those of one spread can be.
    locality: f64,
}

impl<'a> Member<'a> {
    /// `None` if that would build anything.
    pub fn known(system: &System, class: &'a Class, lengths: Lengths, tables: &Tables) -> Option<Self> {
        let profile = Profile::known(&class.shape, lengths, tables)?;
        Self::with(system, class, profile, |width| {
            let shape: Arc<Shape> = tables.peek(class.shape.id, smoothed_table(width, system.slotted))?;
            Some((Profile::known(&shape, lengths, tables)?, shape))
        })
    }

    pub fn built(system: &System, class: &'a Class, lengths: Lengths, tables: &Tables) -> Option<Self> {
        Self::with(system, class, Profile::cached(&class.shape, lengths, tables), |width| {
            let build = || smoothed(&class.shape, width, system.slotted);
            let shape = tables.get(class.shape.id, smoothed_table(width, system.slotted), build);
            Some((Profile::cached(&shape, lengths, tables), shape))
        })
    }

    fn with(
        system: &System,
        class: &'a Class,
        profile: Arc<Profile>,
        smooth: impl FnOnce(f64) -> Option<(Arc<Profile>, Arc<Shape>)>,
    ) -> Option<Self> {
        let (shape, timing) = (&*class.shape, system.timing(class));
        let smoothed = match timing {
            Timing::Within(width) => {
                let ((profile, smoothed), periods) = (smooth(width)?, width / shape.slots as f64);
                let excess = (smoothed.mean - shape.mean).max(0.0) * system.pace(shape);
                Some(Smoothed { shape: smoothed, profile, excess, locality: periods.ceil() / periods })
            }
            _ => None,
        };
        Some(Self { shape, profile, count: class.count as f64, timing, smoothed })
    }

    /// How many sources it counts as, and how many streams each is.
    fn sources(&self) -> (f64, f64) {
        if self.timing == Timing::Independent { (self.count, 1.0) } else { (1.0, self.count) }
    }

    /// The most that the total rate depends on one change of it.
    pub fn largest_change(&self) -> f64 {
        self.sources().1 * self.profile.rate.range
    }

    pub fn add_rates(&self, rates: &mut Rates) {
        let (count, scale) = self.sources();
        match self.smoothed {
            None => rates.add(&self.profile.rate, count, scale),
            Some(_) => rates.add_range(self.largest_change()),
        }
    }

    /// The variance of its traffic at length number `index`, or more.
    pub fn variance(&self, index: i32, ends: [f64; 2]) -> f64 {
        let (count, scale) = self.sources();
        count * scale * scale * self.profile.sketch(index, ends).variance[1]
    }

    #[inline(always)]
    fn smoothed_for(&self, block: &Block) -> Option<&Smoothed> {
        self.smoothed.as_ref().filter(|smoothed| {
            let [own, common] = [&self.profile, &smoothed.profile]
                .map(|profile| profile.sketch(block.index, block.ends).variance[1]);
            let deviation = (common + smoothed.locality * own / self.count).sqrt();
            DEVIATIONS * deviation + smoothed.excess * block.ends[1] < DEVIATIONS * own.sqrt()
        })
    }

    #[inline(always)]
    pub fn add_sketch(&self, block: &mut Block) {
        let (own, (count, scale)) = (self.profile.sketch(block.index, block.ends), self.sources());
        let whole = own.scaled(scale);
        let Some(smoothed) = &self.smoothed else {
            return block.add_sketch(whole, count, count * whole.high, count * whole.bridge);
        };
        let common = smoothed.profile.sketch(block.index, block.ends).scaled(scale);
        let usual_bridge = whole.bridge.min(common.bridge + scale * own.bridge);
        if self.smoothed_for(block).is_none() {
            return block.add_sketch(whole, 1.0, whole.high, usual_bridge);
        }
        let variance = [0, 1].map(|end| common.variance[end] + scale * smoothed.locality * own.variance[end]);
        block.add_sketch(
            Sketch { variance, high: common.high.max(own.high), ..whole },
            1.0,
            whole.high,
            usual_bridge,
        );
        block.add_steady_rate(scale * smoothed.excess);
    }

    /// The profiles that have a pass to make for this block, with their shapes.
    pub fn passes(&self, block: &Block) -> impl Iterator<Item = (&Shape, &Profile)> {
        let smoothed = self.smoothed_for(block).map(|smoothed| (&*smoothed.shape, &*smoothed.profile));
        let index = block.index;
        std::iter::once((self.shape, &*self.profile))
            .chain(smoothed)
            .filter(move |(_, profile)| !profile.is_measured(index))
    }

    #[inline(always)]
    pub fn add_moments(&self, block: &mut Block) {
        let (count, scale) = self.sources();
        let (shape, profile) = match self.smoothed_for(block) {
            None => (self.shape, &self.profile),
            Some(smoothed) => {
                let (variance, moments) = self.profile.measure(self.shape, block.index, block.ends);
                block.add_series(variance, &moments, scale * smoothed.locality);
                (&*smoothed.shape, &smoothed.profile)
            }
        };
        let (variance, moments) = profile.measure(shape, block.index, block.ends);
        if scale == 1.0 {
            block.add_moments(variance, &moments, count);
        } else {
            block.add_moments(
                variance.map(|variance| variance * scale * scale),
                &moments.scaled(scale),
                count,
            );
        }
    }
}

fn smoothed_table(width: f64, slotted: bool) -> Table {
    Table::Smoothed { width: width.to_bits(), slotted }
}

/// Each slot sends all the frames that a spread from it can touch, over the spread.
fn smoothed(shape: &Shape, width: f64, slotted: bool) -> Shape {
    let touched = if slotted { width } else { width.ceil() + 1.0 };
    let size = |slot: usize| (shape.before(slot as f64 + touched) - shape.before(slot as f64)) / width;
    Shape::frames(&(0..shape.slots).rev().map(size).collect::<Vec<_>>(), shape.slot)
}
