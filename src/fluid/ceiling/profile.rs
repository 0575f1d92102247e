//! All that the bound needs of one source: a few numbers for each block of window lengths.

use std::sync::{Arc, OnceLock};

use super::lengths::Lengths;
use super::moments::Moments;
use super::variance::Variances;
use crate::cache::Weigh;
use crate::fluid::knots::Knots;
use crate::fluid::tables::{Table, Tables};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// In a window this much shorter than a stretch of constant rate, the traffic is nearly the rate times the length.
const SHORTEST_SKETCH: f64 = 1.0 / 64.0;
const SHORTEST_PASS: f64 = 0.5;
/// Longer windows, in periods, are bounded by the source's burst alone.
const LONGEST: f64 = 2.0;

/// What is known of W in a block without a pass over the trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sketch {
    /// The ends of a line above its variance.
    pub variance: [f64; 2],
    pub high: f64,
    /// Bounds on the variance and the top of its distance above its chord.
    pub bridge: f64,
    pub rise: f64,
}

/// The source's rate less its mean, in bits per tick.
#[derive(Clone, Copy, Debug)]
pub struct RateMoments {
    pub variance: f64,
    pub fourth: f64,
    pub range: f64,
    pub above: Moments,
}

pub struct Profile {
    lengths: Lengths,
    /// Slots per tick.
    pace: f64,
    pub rate: RateMoments,
    /// The number of the first block in the lists.
    first: i32,
    sketches: Vec<Sketch>,
    /// Each takes a pass over the trace, so it waits until it matters.
    moments: Vec<OnceLock<Moments>>,
    beyond: Sketch,
}

impl Profile {
    pub fn known(shape: &Shape, lengths: Lengths, tables: &Tables) -> Option<Arc<Self>> {
        tables.peek(shape.id, Table::Profile(lengths.slotted, lengths.fineness))
    }

    pub fn cached(shape: &Shape, lengths: Lengths, tables: &Tables) -> Arc<Self> {
        tables.get(shape.id, Table::Profile(lengths.slotted, lengths.fineness), || Self::new(shape, lengths))
    }

    fn new(shape: &Shape, lengths: Lengths) -> Self {
        let pace = if lengths.slotted { 1.0 } else { 1.0 / shape.slot };
        let rate = RateMoments::of(shape, pace);
        let variances = Variances::new(shape, lengths.slotted, rate.variance / (pace * pace));
        let first = lengths.below(SHORTEST_SKETCH * shape.shortest_level() / pace) + 1;
        let sketch = |index: i32| {
            let block = lengths.block(index);
            Sketch {
                variance: variances.line_above(block.map(|time| time * pace)),
                high: shape.burst.min(rate.above.high * block[1]),
                bridge: variances.bridge((block[1] - block[0]) * pace),
                rise: shape.burst.min(0.25 * rate.range * (block[1] - block[0])),
            }
        };
        let sketches: Vec<Sketch> =
            (first..=lengths.below(LONGEST * shape.slots as f64 / pace)).map(sketch).collect();
        Self {
            lengths,
            pace,
            rate,
            first,
            moments: vec![OnceLock::new(); sketches.len()],
            sketches,
            beyond: Sketch {
                variance: [variances.highest; 2],
                high: shape.burst,
                bridge: variances.highest,
                rise: shape.burst,
            },
        }
    }

    /// Of the block with this number and these ends.
    #[inline(always)]
    pub fn sketch(&self, index: i32, ends: [f64; 2]) -> Sketch {
        match usize::try_from(index - self.first) {
            Ok(index) => *self.sketches.get(index).unwrap_or(&self.beyond),
            // W is the length times an average of the rate, which by Jensen's inequality has smaller moments.
            Err(_) => Sketch {
                variance: ends.map(|time| self.rate.variance * time * time),
                high: self.rate.above.high * ends[1],
                bridge: 0.25 * self.rate.variance * (ends[1] - ends[0]).powi(2),
                rise: 0.25 * self.rate.range * (ends[1] - ends[0]),
            },
        }
    }

    /// Whether [`Self::moments`] has no pass over the trace left to make.
    #[inline(always)]
    pub fn has_moments(&self, index: i32) -> bool {
        self.cell(index).is_none_or(|cell| cell.get().is_some())
    }

    #[inline(always)]
    fn cell(&self, index: i32) -> Option<&OnceLock<Moments>> {
        self.moments.get(usize::try_from(index - self.first).ok()?)
    }

    /// They hold at every length in the block.
    #[inline(always)]
    pub fn moments(&self, shape: &Shape, index: i32, ends: [f64; 2]) -> Moments {
        match self.cell(index) {
            Some(cell) => *cell.get_or_init(|| self.measured(shape, index, ends)),
            None => self.inferred(index, ends),
        }
    }

    fn inferred(&self, index: i32, ends: [f64; 2]) -> Moments {
        let Sketch { variance, high, .. } = self.sketch(index, ends);
        Moments::crude(variance[0].max(variance[1]), high).or(&self.rate.above.scaled(ends[1]))
    }

    /// A source never sends less than its trough, so W(t) <= W(to) + (mean - trough)(to - t).
    fn measured(&self, shape: &Shape, index: i32, ends: [f64; 2]) -> Moments {
        let [from, to] = ends.map(|time| time * self.pace);
        if to < SHORTEST_PASS * shape.shortest_level() {
            return self.inferred(index, ends);
        }
        let knots = Knots::new(shape, to, self.lengths.slotted);
        let gap = (shape.mean - shape.trough) * (to - from);
        Moments::of(&knots.values, &knots.weights(), gap).or(&self.inferred(index, ends))
    }

    /// Makes every pass that a question could need.
    pub fn complete(&self, shape: &Shape, watch: &Watch) -> Result<(), Halt> {
        for index in (self.first..).take(self.moments.len()).filter(|&index| !self.has_moments(index)) {
            watch.check()?;
            self.moments(shape, index, self.lengths.block(index));
        }
        Ok(())
    }
}

impl RateMoments {
    fn of(shape: &Shape, pace: f64) -> Self {
        let (rates, weights): (Vec<f64>, Vec<f64>) = shape
            .levels()
            .map(|level| ((level.rate - shape.mean) * pace, (level.end - level.start) / shape.slots as f64))
            .unzip();
        let moment =
            |order: i32| rates.iter().zip(&weights).map(|(rate, weight)| weight * rate.powi(order)).sum();
        Self {
            variance: moment(2),
            fourth: moment(4),
            range: (shape.peak - shape.trough) * pace,
            above: Moments::of(&rates, &weights, 0.0),
        }
    }
}

impl Weigh for Profile {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.sketches.as_slice()) + size_of_val(self.moments.as_slice())
    }
}
