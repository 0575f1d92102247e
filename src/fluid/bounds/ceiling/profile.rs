//! All that the bound needs of one source: a few numbers for each block of window lengths.

use std::sync::{Arc, OnceLock};

use super::lengths::Lengths;
use super::moments::Moments;
use super::variance::Variances;
use crate::cache::Weigh;
use crate::fluid::model::knots::Knots;
use crate::fluid::tables::{Table, Tables};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// In a window this much shorter than a stretch of constant rate, the traffic is nearly the rate times the length.
const SHORTEST_SKETCH: f64 = 1.0 / 64.0;
const SHORTEST_PASS: f64 = 0.5;
/// The places of a fast line's changes are rounded to about this share of a frame.
const ROUNDING: f64 = 1e-4;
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

impl Sketch {
    /// That of `factor` times W.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        let square = factor * factor;
        Self {
            variance: self.variance.map(|variance| variance * square),
            high: self.high * factor,
            bridge: self.bridge * square,
            rise: self.rise * factor,
        }
    }

    /// From the sketch of the same frames when they are paced, for a block with these ends in slots.
    ///
    /// The two cumulative sums differ by less than a frame, whose mean square over the slot is a third of its own. That
    /// serves long windows. A short one touches k frames, and its mean square is at most k × length × E frame².
    fn on_a_line(self, shape: &Shape, line: f64, ends: [f64; 2]) -> Self {
        let (frames, width) = (shape.frames, ends[1] - ends[0]);
        let apart = 2.0 * (frames.square / 3.0).sqrt();
        let touched =
            |length: f64| if length <= 1.0 - frames.largest / line { 1.0 } else { length.ceil() + 1.0 };
        // (root v + a)² is concave in v, so it lies under its tangent.
        let root = (0.5 * (self.variance[0] + self.variance[1])).sqrt().max(apart);
        let long = self.variance.map(|variance| variance + apart * (variance / root + root) + apart * apart);
        let short = ends.map(|length| touched(ends[1]) * length * frames.square);
        let bridges = [
            (self.bridge.sqrt() + apart).powi(2),
            0.5 * touched(width) * width * frames.square,
            0.25 * shape.variance * width * width,
        ];
        Self {
            variance: lower_line(long, short),
            high: self.high.min(touched(ends[1]) * frames.largest),
            bridge: bridges.into_iter().fold(f64::INFINITY, f64::min),
            rise: self.rise.min(touched(width) * frames.largest),
        }
    }
}

fn lower_line(first: [f64; 2], second: [f64; 2]) -> [f64; 2] {
    if first[0] + first[1] <= second[0] + second[1] { first } else { second }
}

/// What a pass over the trace finds for a block.
#[derive(Clone, Copy, Debug)]
struct Measured {
    moments: Moments,
    /// On a line: the variance at its end, which no transform gives.
    variance: Option<f64>,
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
    measured: Vec<OnceLock<Measured>>,
    has_line: bool,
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
        let paced_variance =
            shape.line.map_or(shape.variance, |_| (shape.frames.square - shape.mean * shape.mean).max(0.0));
        let variances = Variances::new(shape, lengths.slotted, paced_variance);
        let first = lengths.below(SHORTEST_SKETCH * shape.shortest_level() / pace) + 1;
        let sketch = |index: i32| {
            let block = lengths.block(index);
            let ends = block.map(|time| time * pace);
            let paced = Sketch {
                variance: variances.line_above(ends),
                high: shape.burst.min(rate.above.high * block[1]),
                bridge: variances.bridge(ends[1] - ends[0]),
                rise: shape.burst.min(0.25 * rate.range * (block[1] - block[0])),
            };
            shape.line.map_or(paced, |line| paced.on_a_line(shape, line, ends))
        };
        let highest = (variances.highest.sqrt()
            + shape.line.map_or(0.0, |_| 2.0 * (shape.frames.square / 3.0).sqrt()))
        .powi(2);
        let sketches: Vec<Sketch> =
            (first..=lengths.below(LONGEST * shape.slots as f64 / pace)).map(sketch).collect();
        Self {
            lengths,
            pace,
            rate,
            first,
            measured: vec![OnceLock::new(); sketches.len()],
            has_line: shape.line.is_some(),
            sketches,
            beyond: Sketch { variance: [highest; 2], high: shape.burst, bridge: highest, rise: shape.burst },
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

    /// Whether [`Self::measure`] has no pass over the trace left to make.
    #[inline(always)]
    pub fn is_measured(&self, index: i32) -> bool {
        let is_done = |index| self.cell(index).is_none_or(|cell| cell.get().is_some());
        is_done(index) && (!self.has_line || is_done(index - 1))
    }

    #[inline(always)]
    fn cell(&self, index: i32) -> Option<&OnceLock<Measured>> {
        self.measured.get(usize::try_from(index - self.first).ok()?)
    }

    /// A line above the variance, and moments that hold at every length in the block.
    #[inline(always)]
    pub fn measure(&self, shape: &Shape, index: i32, ends: [f64; 2]) -> ([f64; 2], Moments) {
        let measured = |index: i32| Some(self.cell(index)?.get_or_init(|| self.pass(shape, index)));
        let sketched = self.sketch(index, ends).variance;
        let Some(own) = measured(index) else { return (sketched, self.inferred(index, ends)) };
        let Some((end, start)) = own.variance.and_then(|end| Some((end, measured(index - 1)?.variance?)))
        else {
            return (sketched, own.moments);
        };
        // No rate is negative, so no autocovariance is under -mean², and that limits how v bends.
        let lift = 0.25 * (shape.mean * self.pace * (ends[1] - ends[0])).powi(2);
        (lower_line(sketched, [start + lift, end + lift]), own.moments)
    }

    fn inferred(&self, index: i32, ends: [f64; 2]) -> Moments {
        let Sketch { variance, high, .. } = self.sketch(index, ends);
        Moments::crude(variance[0].max(variance[1]), high).or(&self.rate.above.scaled(ends[1]))
    }

    /// A source never sends less than its trough, so W(t) <= W(to) + (mean - trough)(to - t).
    fn pass(&self, shape: &Shape, index: i32) -> Measured {
        let ends = self.lengths.block(index);
        let ([from, to], inferred) = (ends.map(|time| time * self.pace), self.inferred(index, ends));
        if to < SHORTEST_PASS * shape.shortest_level() {
            return Measured { moments: inferred, variance: None };
        }
        let knots = Knots::new(shape, to, self.lengths.slotted);
        let gap = (shape.mean - shape.trough) * (to - from);
        Measured {
            moments: Moments::of(&knots.values, &knots.weights(), gap).or(&inferred),
            variance: shape
                .line
                .map(|_| knots.integrals(2).sum::<f64>() / shape.slots as f64 * (1.0 + ROUNDING)),
        }
    }

    /// Makes every pass that a question could need.
    pub fn complete(&self, shape: &Shape, watch: &Watch) -> Result<(), Halt> {
        for index in (self.first..).take(self.measured.len()).filter(|&index| !self.is_measured(index)) {
            watch.check()?;
            self.measure(shape, index, self.lengths.block(index));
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
        size_of::<Self>() + size_of_val(self.sketches.as_slice()) + size_of_val(self.measured.as_slice())
    }
}
