//! Bounds on one source's traffic, for every phase, over a span of window lengths.
//!
//! Let W(t) be the traffic of the last t slots less its mean. A row's `upper` values, joined by
//! straight lines, lie above W throughout the span, and its `lower` values lie below W at the lanes.

use super::span::{LANES, Span};
use crate::simd::{larger, vectorised};
use crate::traffic::Shape;

/// The sub-blocks at each level of the bound on a rise above a chord.
const FAN_OUT: usize = 8;
/// Positions are taken this many at a time, so that repeated passes stay in the first-level cache.
const TILE: usize = 512;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Row {
    pub upper: [f32; LANES],
    pub lower: [f32; LANES],
}

impl Row {
    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        for lane in 0..LANES {
            self.upper[lane] += other.upper[lane];
            self.lower[lane] += other.lower[lane];
        }
    }
}

/// One row for each phase. Values are rounded to nearest: the screen's margin allows for that.
pub fn rows(shape: &Shape, span: Span) -> Vec<Row> {
    let (traffic, times) = (Centred::new(shape), span.times().map(|time| time as usize));
    vectorised(
        #[inline(always)]
        || {
            if span.is_tail() {
                let row = |highest: f64| Row {
                    upper: [highest as f32; LANES],
                    lower: [-shape.burst as f32; LANES],
                };
                return traffic.highest().into_iter().map(row).collect();
            }
            let mut rows = vec![Row::default(); shape.slots];
            // What the line on a lane's left needs of that lane.
            let mut carried = vec![f64::MIN; shape.slots];
            for lane in 0..LANES {
                let own = traffic.window(times[lane]);
                let (left, right) = traffic.line_above(times[lane], times[(lane + 1).min(LANES - 1)]);
                for (((row, own), left), carried) in rows.iter_mut().zip(own).zip(left).zip(carried) {
                    (row.upper[lane], row.lower[lane]) = (larger(left, carried) as f32, own as f32);
                }
                carried = right;
            }
            rows
        },
    )
}

/// Cumulative traffic less its mean, at the ends of the slots of two periods. Lists by phase cover the first period.
struct Centred {
    sums: Vec<f64>,
    slots: usize,
}

impl Centred {
    fn new(shape: &Shape) -> Self {
        let centred = |slot: usize| shape.cumulative[slot] - shape.mean * slot as f64;
        Self { sums: (0..shape.slots).map(centred).collect::<Vec<_>>().repeat(2), slots: shape.slots }
    }

    /// W at each phase. Whole periods add nothing to it.
    #[inline(always)]
    fn window(&self, length: usize) -> Vec<f64> {
        let ends = &self.sums[length % self.slots..];
        ends.iter().zip(&self.sums[..self.slots]).map(|(end, start)| end - start).collect()
    }

    /// The largest W of any length, at each phase.
    #[inline(always)]
    fn highest(&self) -> Vec<f64> {
        let top = self.sums.iter().copied().fold(f64::MIN, larger);
        self.sums[..self.slots].iter().map(|start| top - start).collect()
    }

    /// For each phase, the two ends of a line that lies above W from the length `left` to `right`.
    #[inline(always)]
    fn line_above(&self, left: usize, right: usize) -> (Vec<f64>, Vec<f64>) {
        if right - left >= self.slots.max(2) {
            return (self.highest(), self.highest());
        }
        let mut rises = self.rises(right - left);
        rises.rotate_left(left % self.slots);
        let raised =
            |length: usize| self.window(length).iter().zip(&rises).map(|(own, rise)| own + rise).collect();
        (raised(left), raised(right))
    }

    /// For each phase, a bound on how far the next `length` slots rise above their chord.
    ///
    /// Over a sub-block, that rise is at most the rise at its ends plus its own rise above its own
    /// chord. So each level costs [`FAN_OUT`] passes, where the exact value would cost `length`.
    #[inline(always)]
    fn rises(&self, length: usize) -> Vec<f64> {
        let shorter = |&length: &usize| Some(length.div_ceil(FAN_OUT));
        let lengths: Vec<usize> =
            std::iter::successors(Some(length), shorter).take_while(|&length| length > 1).collect();
        let mut rises = vec![0.0; self.slots];
        for &length in lengths.iter().rev() {
            let sub = length.div_ceil(FAN_OUT);
            let inner = [&rises[..], &rises[..length]].concat();
            for (tile, rises) in rises.chunks_mut(TILE).enumerate() {
                let count = rises.len();
                let at = |offset: usize| &self.sums[tile * TILE + offset..][..count];
                let (starts, ends) = (at(0), at(length));
                rises.fill(0.0);
                for offset in (0..length).step_by(sub).map(|offset| offset.min(length - sub)) {
                    let (early, late) =
                        (offset as f64 / length as f64, (offset + sub) as f64 / length as f64);
                    let nears = at(offset);
                    let fars = at(offset + sub);
                    let inner = &inner[tile * TILE + offset..][..count];
                    for x in 0..count {
                        let gain = ends[x] - starts[x];
                        let at_ends = larger(nears[x] - early * gain, fars[x] - late * gain) - starts[x];
                        rises[x] = larger(rises[x], at_ends + inner[x]);
                    }
                }
            }
        }
        rises
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn rows_enclose_every_window() {
        let mut random = Streams::new(5).random();
        for case in 0..600 {
            let sizes: Vec<f64> =
                (0..2 + random.below(300)).map(|_| random.below(10).pow(2) as f64).collect();
            let shape = Shape::frames(&sizes, 0.04);
            let mut span = Span::roots()[1];
            for _ in 0..random.below(8) {
                span = span.split()[usize::from(span.is_tail() && random.below(4) > 0)];
                if span.is_exact() {
                    break;
                }
            }
            let (rows, times) = (rows(&shape, span), span.times());
            for _ in 0..300 {
                let phase = (random.uniform() * shape.slots as f64).floor();
                let row = rows[phase as usize];
                let window = |time: f64| shape.before(phase + time) - shape.before(phase) - shape.mean * time;
                let time =
                    (span.from + random.uniform() * (span.to.min(50.0 * span.from) - span.from)).floor();
                let bound = match times.iter().position(|&lane| lane >= time) {
                    _ if span.is_tail() => f64::from(row.upper[0]),
                    Some(0) => f64::from(row.upper[0]),
                    Some(lane) => {
                        let along = (time - times[lane - 1]) / (times[lane] - times[lane - 1]);
                        f64::from(row.upper[lane - 1]) * (1.0 - along) + f64::from(row.upper[lane]) * along
                    }
                    None => unreachable!(),
                };
                assert!(window(time) <= bound + 1e-3, "case {case}: {span:?} at {time}");
                assert!(
                    (0..LANES).all(|lane| window(times[lane]) >= f64::from(row.lower[lane]) - 1e-3),
                    "case {case}"
                );
            }
        }
    }
}
