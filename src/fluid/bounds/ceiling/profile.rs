//! All that the bound needs of one source: a few numbers for each block of window lengths.

use std::sync::{Arc, OnceLock};

use super::moments::Moments;
use super::variance::Variances;
use crate::cache::Weigh;
use crate::fluid::bounds::histograms::{Histograms, bounding_length};
use crate::fluid::bounds::lengths::Lengths;
use crate::fluid::tables::{Table, Tables};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// In a window this much shorter than a stretch of constant rate, the traffic is nearly the rate times the length.
const SHORTEST_SKETCH: f64 = 1.0 / 64.0;
/// Frames on a line are sketched from this share of a slot on.
pub const SHORTEST_ON_A_LINE: f64 = 1.0 / 1024.0;
/// Longer windows, in periods, are bounded by the source's burst alone.
const LONGEST: f64 = 2.0;
/// Blocks up to this wide add a dozen histograms to a trace if each length has its own.
const FEW_SLOTS: f64 = 4.0;

/// What is known of W in a block from its variance alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sketch {
    /// The ends of a line above its variance.
    pub variance: [f64; 2],
    pub high: f64,
}

impl Sketch {
    /// That of `factor` times W.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        let square = factor * factor;
        Self { variance: self.variance.map(|variance| variance * square), high: self.high * factor }
    }

    /// For frames on a line, in a block with these ends in slots. `whole` has the variances of whole frames.
    ///
    /// If frames come at once, a window of m + f slots has the variance (1 - f) v(m) + f v(m + 1) + f (1 - f) mean². A line
    /// moves each end of it by what is left of a frame's ramp, whose mean square is E frame³ / (3 line). Two other
    /// bounds suit short windows: one that touches k frames has a mean square of at most k × length × E frame², and
    /// none varies more than the rate does.
    fn on_a_line(shape: &Shape, whole: &Variances, ends: [f64; 2]) -> Self {
        let (frames, line) = (shape.frames, shape.peak);
        let around = [ends[0].floor(), ends[1].ceil()];
        let [start, end] = whole.line_above(around);
        let at_once = ends.map(|length| {
            let between = if ends[1] <= 0.25 { length } else { 0.25 };
            start
                + (end - start) * (length - around[0]) / (around[1] - around[0])
                + between * shape.mean * shape.mean
        });
        // (root v + a)² is concave in v, so it lies under its tangent.
        let apart = 2.0 * (frames.cube / (3.0 * line)).sqrt();
        let root = (0.5 * (at_once[0] + at_once[1])).sqrt().max(apart);
        let touched = if ends[1] <= 1.0 - shape.longest_ramp() { 1.0 } else { ends[1].ceil() + 1.0 };
        let lines = [
            at_once.map(|variance| variance + apart * (variance / root + root) + apart * apart),
            ends.map(|length| touched * length * frames.square),
            ends.map(|length| shape.variance * length * length),
        ];
        Self {
            variance: lines.into_iter().fold(lines[0], |a, b| if b[0] + b[1] < a[0] + a[1] { b } else { a }),
            high: shape.burst.min(touched * frames.largest).min((line - shape.mean) * ends[1]),
        }
    }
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
    /// Each takes a histogram, so it waits until it matters.
    measured: Vec<OnceLock<Moments>>,
    histograms: Arc<Histograms>,
    beyond: Sketch,
}

impl Profile {
    pub fn known(shape: &Shape, lengths: Lengths, tables: &Tables) -> Option<Arc<Self>> {
        tables.peek(shape.id, Table::Profile { slotted: lengths.slotted })
    }

    pub fn cached(shape: &Shape, lengths: Lengths, tables: &Tables) -> Arc<Self> {
        let histograms = Histograms::cached(shape, tables);
        tables.get(shape.id, Table::Profile { slotted: lengths.slotted }, || {
            Self::new(shape, lengths, histograms)
        })
    }

    fn new(shape: &Shape, lengths: Lengths, histograms: Arc<Histograms>) -> Self {
        let pace = if lengths.slotted { 1.0 } else { 1.0 / shape.slot };
        let rate = RateMoments::of(shape, pace);
        let variances = Variances::new(shape, lengths.slotted || shape.line.is_some(), shape.variance);
        let shortest = shape.line.map_or(SHORTEST_SKETCH * shape.shortest_level(), |_| SHORTEST_ON_A_LINE);
        let first = lengths.below(shortest / pace) + 1;
        let sketch = |index: i32| {
            let block = lengths.block(index);
            let ends = block.map(|time| time * pace);
            if shape.line.is_some() {
                return Sketch::on_a_line(shape, &variances, ends);
            }
            Sketch { variance: variances.line_above(ends), high: shape.burst.min(rate.above.high * block[1]) }
        };
        let period = shape.slots as f64;
        let on_a_line = |_| Sketch::on_a_line(shape, &variances, [period, 2.0 * period]).variance[1];
        let highest = shape.line.map_or(variances.highest, on_a_line);
        let sketches: Vec<Sketch> = (first..=lengths.below(LONGEST * period / pace)).map(sketch).collect();
        Self {
            lengths,
            pace,
            rate,
            first,
            measured: vec![OnceLock::new(); sketches.len()],
            histograms,
            sketches,
            beyond: Sketch { variance: [highest; 2], high: shape.burst },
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
            },
        }
    }

    /// Whether [`Self::moments`] has them at hand.
    #[inline(always)]
    pub fn is_measured(&self, index: i32) -> bool {
        self.cell(index).is_none_or(|cell| cell.get().is_some())
    }

    #[inline(always)]
    fn cell(&self, index: i32) -> Option<&OnceLock<Moments>> {
        self.measured.get(usize::try_from(index - self.first).ok()?)
    }

    /// Moments that hold at every length in the block.
    #[inline(always)]
    pub fn moments(&self, shape: &Shape, index: i32, ends: [f64; 2]) -> Moments {
        match self.cell(index) {
            Some(cell) => *cell.get_or_init(|| self.measure(shape, ends).or(&self.inferred(index, ends))),
            None => self.inferred(index, ends),
        }
    }

    fn inferred(&self, index: i32, ends: [f64; 2]) -> Moments {
        let Sketch { variance, high, .. } = self.sketch(index, ends);
        Moments::crude(variance[0].max(variance[1]), high).or(&self.rate.above.scaled(ends[1]))
    }

    /// A block of a few whole lengths is measured at each, which gives nothing away.
    fn measure(&self, shape: &Shape, ends: [f64; 2]) -> Moments {
        let [from, to] = ends.map(|time| time * self.pace);
        if !self.lengths.slotted || to - from > FEW_SLOTS {
            return self.between(shape, [from, to]);
        }
        let each = (from as usize..=to as usize).map(|length| self.between(shape, [length as f64; 2]));
        each.fold(Moments::default(), |highest, moments| highest.and(&moments))
    }

    /// A source never sends less than its trough, so W(t) <= W(to) + (mean - trough)(to - t).
    fn between(&self, shape: &Shape, [from, to]: [f64; 2]) -> Moments {
        let (values, weights): (Vec<f64>, Vec<f64>) =
            self.histograms.whole_frames(shape, bounding_length(shape, to)).edges().unzip();
        Moments::of(&values, &weights, -shape.mean * from - shape.trough * (to - from))
    }

    /// Finds all the moments that a question could need.
    pub fn complete(&self, shape: &Shape, watch: &Watch) -> Result<(), Halt> {
        for index in (self.first..).take(self.measured.len()).filter(|&index| !self.is_measured(index)) {
            watch.check()?;
            self.moments(shape, index, self.lengths.block(index));
        }
        Ok(())
    }
}

impl RateMoments {
    fn of(shape: &Shape, pace: f64) -> Self {
        if shape.is_at_once() {
            let endless = f64::INFINITY;
            return Self {
                variance: endless,
                fourth: endless,
                range: endless,
                above: Moments::crude(endless, endless),
            };
        }
        let centred = |rate: f64| (rate - shape.mean) * pace;
        let (rates, weights): (Vec<f64>, Vec<f64>) = if shape.is_paced() {
            let sizes = shape.cumulative[..=shape.slots].windows(2).map(|sums| centred(sums[1] - sums[0]));
            (sizes.collect(), vec![1.0 / shape.slots as f64; shape.slots])
        } else {
            let on = shape.mean / shape.peak;
            (vec![centred(0.0), centred(shape.peak)], vec![1.0 - on, on])
        };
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
