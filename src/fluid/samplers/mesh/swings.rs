//! About how far the traffic strays from a straight line within a cell, and so the queue from its values at the edges.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::cache::Weigh;
use crate::fluid::model::system::System;
use crate::fluid::tables::{Table, Tables};
use crate::fluid::twists::sources::{Member, Source};
use crate::traffic::Shape;

/// Halving the cells of a Brownian path raises its mean maximum by this many deviations of a cell's middle from its chord.
/// That is 2 (1 - 1 / sqrt 2) times Siegmund's constant, 0.5826.
const GAIN_PER_DEVIATION: f64 = 0.3413;
/// Two limits on that gain are joined as the norm of this order joins two lengths.
const BLEND: f64 = 4.0;
/// The swing is summed over this many halvings of a cell. Later ones add under 1%.
const HALVINGS: i32 = 14;
/// A trace's roughness at one width is found from about this many cells.
const SAMPLED_CELLS: usize = 512;
/// They start this many slots apart. It is a prime, so they meet every place within a group of pictures.
const STRIDE: usize = 1009;

/// By k: the variance of the middle of 2^(k + 1) slots from their chord.
struct Roughness(Vec<f64>);

/// For cells of any width.
pub struct Swings<'a> {
    system: &'a System,
    sources: &'a [Source<'a>],
    /// By class.
    roughness: Vec<Arc<Roughness>>,
    /// By the power of 2 of a width: what halving such cells would reveal.
    gains: RefCell<BTreeMap<i32, f64>>,
}

impl<'a> Swings<'a> {
    pub fn new(system: &'a System, sources: &'a [Source], tables: &Tables) -> Self {
        let of = |shape: &Shape| tables.get(shape.sizes_id, Table::Roughness, || Roughness::new(shape));
        Self {
            system,
            sources,
            roughness: system.classes.iter().map(|class| of(&class.shape)).collect(),
            gains: Default::default(),
        }
    }

    /// The mean unseen swing. `width` is a power of 2.
    pub fn of(&self, width: f64) -> f64 {
        let (power, mut gains) = (libm::ilogb(width), self.gains.borrow_mut());
        (power - HALVINGS..=power)
            .map(|power| *gains.entry(power).or_insert_with(|| self.gain(libm::ldexp(1.0, power))))
            .sum()
    }

    /// Where frames are dense, the path is Brownian. Where they are sparse, halving a cell halves the drain that is missed
    /// after a frame, which is half of the cell's.
    fn gain(&self, width: f64) -> f64 {
        let [dense, sparse] =
            [GAIN_PER_DEVIATION * self.variance(width).sqrt(), 0.25 * self.system.capacity * width];
        (dense.powf(-BLEND) + sparse.powf(-BLEND)).powf(-1.0 / BLEND)
    }

    /// Of the traffic at the middle of a cell from its chord.
    pub fn variance(&self, width: f64) -> f64 {
        self.sources.iter().map(|source| self.variance_of(source, width)).sum()
    }

    /// The same without the sources that have rare spikes.
    pub fn usual_variance(&self, width: f64) -> f64 {
        let spikes = self.system.spikes();
        let is_usual = |source: &&Source| {
            source.groups.iter().flat_map(|group| &group.members).all(|member| !spikes[member.class])
        };
        self.sources.iter().filter(is_usual).map(|source| self.variance_of(source, width)).sum()
    }

    /// Streams that share a phase add their deviations, and others their variances.
    fn variance_of(&self, source: &Source, width: f64) -> f64 {
        let (mut apart, mut on_the_clock) = (0.0, 0.0);
        for group in &source.groups {
            let mut together = 0.0;
            for member in &group.members {
                let (variance, streams) =
                    (self.roughness[member.class].at(member, width), member.streams as f64);
                apart += member.spread.map_or(0.0, |_| streams * variance);
                together +=
                    streams * variance.sqrt() * member.spread.map_or(1.0, |spread| (width / spread).min(1.0));
            }
            apart += group.repeats as f64 * together * together;
            on_the_clock += group.interval.map_or(0.0, |_| group.repeats as f64 * together);
        }
        apart.max(on_the_clock * on_the_clock)
    }
}

impl Roughness {
    fn new(shape: &Shape) -> Self {
        let variance = |half: usize| {
            let starts = (0..SAMPLED_CELLS.min(shape.slots)).map(|cell| cell * STRIDE % shape.slots);
            let before = |slot: usize| shape.before(slot as f64);
            let square = |start: usize| {
                (before(start + half) - 0.5 * (before(start) + before(start + 2 * half))).powi(2)
            };
            starts.clone().map(square).sum::<f64>() / starts.len() as f64
        };
        Self((0..=shape.slots.ilog2()).map(|power| variance(1 << power)).collect())
    }

    /// For one stream, in cells of `width` ticks.
    fn at(&self, member: &Member, width: f64) -> f64 {
        let (shape, slots) = (member.shape, width * member.pace);
        // Within two slots, paced frames bend the path only by their changes of rate.
        let measured = self.0[((slots.log2().round() - 1.0) as usize).min(self.0.len() - 1)];
        let paced = if slots < 2.0 { measured * slots.powi(3) / 12.0 } else { measured };
        // Any other frame is a step, unless the cell is narrower than its ramp.
        let (square, ramp) = match (shape.duty, shape.line) {
            (None, None) => return paced,
            (Some(duty), _) => (shape.mean * shape.mean, duty),
            (_, Some(line)) => (shape.frames.square, shape.frames.cube / shape.frames.square / line),
        };
        paced + 0.25 * square * slots.min(1.0) * ((slots / ramp).powi(2) / 6.0).min(1.0)
    }
}

impl Weigh for Roughness {
    fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }
}
