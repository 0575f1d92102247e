//! Bounds on one source's traffic, for every phase, over a span of window lengths.
//!
//! Let W(t) be the traffic of the last t ticks less its mean. A row's `upper` values, joined by
//! straight lines, lie above W throughout the span, and its `lower` values lie below W at the lanes.
//! When phases are continuous, a row holds for every phase in its cell.

use super::span::{LANES, Span};
use crate::simd::{larger, smaller, vectorised};
use crate::traffic::Shape;

/// The sub-blocks at each level of the bound on a rise above a chord.
const FAN_OUT: usize = 8;
/// Positions are taken this many at a time, so that repeated passes stay in the first-level cache.
const TILE: usize = 512;

/// A sum adds at most this many `f32` in a row.
pub const RUN: usize = 32;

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

    #[inline(always)]
    pub fn times(mut self, factor: f32) -> Self {
        for lane in 0..LANES {
            self.upper[lane] *= factor;
            self.lower[lane] *= factor;
        }
        self
    }

    /// The sum of `row(index, number)`. Long sums are carried in `f64` from run to run.
    #[inline(always)]
    pub fn sum(numbers: &[u64], row: impl Fn(usize, u64) -> Self) -> Self {
        let mut total = Self::default();
        if numbers.len() <= RUN {
            for (index, &number) in numbers.iter().enumerate() {
                total.add(&row(index, number));
            }
            return total;
        }
        let (mut upper, mut lower) = ([0.0_f64; LANES], [0.0_f64; LANES]);
        for (run, numbers) in numbers.chunks(RUN).enumerate() {
            let mut sum = Self::default();
            for (index, &number) in numbers.iter().enumerate() {
                sum.add(&row(run * RUN + index, number));
            }
            for lane in 0..LANES {
                upper[lane] += f64::from(sum.upper[lane]);
                lower[lane] += f64::from(sum.lower[lane]);
            }
        }
        for lane in 0..LANES {
            (total.upper[lane], total.lower[lane]) = (upper[lane] as f32, lower[lane] as f32);
        }
        total
    }
}

/// One row per cell, with `2^fineness` cells in a slot. Values are rounded to nearest: the screen's
/// margin allows for that.
pub fn rows(shape: &Shape, span: Span, fineness: u8) -> Vec<Row> {
    let per_slot = 1usize << fineness;
    let scale = if span.slotted { 1.0 } else { per_slot as f64 / shape.slot };
    let times = span.times().map(|time| time * scale);
    let above = Lattice::new(shape, per_slot, !span.slotted, f64::ceil);
    let below = shape.duty.map(|_| Lattice::new(shape, per_slot, true, f64::floor));
    vectorised(
        #[inline(always)]
        || {
            let cells = above.cells;
            if span.is_tail() {
                let row = |&highest: &f64| Row {
                    upper: [highest as f32; LANES],
                    lower: [-shape.burst as f32; LANES],
                };
                return above.per_cell(above.highest(), larger)[..cells].iter().map(row).collect();
            }
            let mut rows = vec![Row::default(); cells];
            // What the block on a lane's left needs of that lane.
            let mut carried = (span.from == 0.0).then(|| above.steepest(times[0]));
            for lane in 0..LANES {
                let own = || above.cell_window(times[lane], larger);
                let (mut upper, next) = match times.get(lane + 1) {
                    Some(&right) if !span.is_exact() => above.block(times[lane], right),
                    _ => (own(), Vec::new()),
                };
                upper
                    .iter_mut()
                    .zip(carried.iter().flatten())
                    .for_each(|(value, &other)| *value = larger(*value, other));
                carried = Some(next);
                let lower = below.as_ref().unwrap_or(&above).cell_window(times[lane], smaller);
                for ((row, upper), lower) in rows.iter_mut().zip(upper).zip(lower) {
                    (row.upper[lane], row.lower[lane]) = (upper as f32, lower as f32);
                }
            }
            rows
        },
    )
}

/// Cumulative traffic less its mean at the boundaries of equal cells, and straight between them.
/// Times are in cells. Arrays by position have one entry per boundary of the first period.
struct Lattice {
    centred: Vec<f64>,
    cells: usize,
    continuous: bool,
}

impl Lattice {
    /// An ON period that ends inside a cell is rounded to whole cells, up for an upper bound.
    fn new(shape: &Shape, per_slot: usize, continuous: bool, round: fn(f64) -> f64) -> Self {
        let (cells, width) = (shape.slots * per_slot, 1.0 / per_slot as f64);
        let on = shape.duty.map(|duty| round(duty * per_slot as f64) * width);
        let centre = |cell: usize| {
            let position = cell as f64 * width;
            on.map_or_else(|| shape.before(position), |on| position.min(on) * shape.peak)
                - shape.mean * position
        };
        let mut centred = Vec::with_capacity(3 * cells + 3);
        centred.extend((0..=cells).map(centre));
        let drift = centred[cells];
        (1..2 * cells + 3).for_each(|cell| centred.push(centred[cell] + drift));
        Self { centred, cells, continuous }
    }

    #[inline(always)]
    fn from(&self, offset: usize) -> &[f64] {
        &self.centred[offset..=offset + self.cells]
    }

    /// W at each position, for a `time` under two periods.
    #[inline(always)]
    fn window(&self, time: f64) -> Vec<f64> {
        let (whole, part) = (time as usize, time.fract());
        let ends = self.from(whole).iter().zip(self.from(whole + 1));
        ends.zip(self.from(0)).map(|((near, far), start)| near + part * (far - near) - start).collect()
    }

    /// The extreme of each cell's two ends.
    #[inline(always)]
    fn per_cell(&self, ends: Vec<f64>, extreme: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        if self.continuous {
            ends.iter().zip(&ends[1..]).map(|(&a, &b)| extreme(a, b)).collect()
        } else {
            ends
        }
    }

    /// The same, and of W at the one phase inside the cell where the window's far end meets a boundary.
    #[inline(always)]
    fn over_cell(&self, ends: Vec<f64>, time: f64, extreme: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut values = self.per_cell(ends, &extreme);
        if self.continuous {
            let (far, part) = (self.from(time as usize + 1), time.fract());
            for (((value, far), start), next) in
                values.iter_mut().zip(far).zip(self.from(0)).zip(self.from(1))
            {
                *value = extreme(*value, far - (next - part * (next - start)));
            }
        }
        values
    }

    #[inline(always)]
    fn cell_window(&self, time: f64, extreme: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let time = time % self.cells as f64;
        self.over_cell(self.window(time), time, extreme)
    }

    /// The largest W of any length, at each position.
    #[inline(always)]
    fn highest(&self) -> Vec<f64> {
        let top = self.centred[..=2 * self.cells].iter().copied().fold(f64::MIN, larger);
        self.from(0).iter().map(|start| top - start).collect()
    }

    /// For each cell, the two ends of a line that lies above W from `left` to `right`.
    #[inline(always)]
    fn block(&self, left: f64, right: f64) -> (Vec<f64>, Vec<f64>) {
        let length = right - left;
        if length >= self.cells as f64 {
            let highest = self.per_cell(self.highest(), larger);
            return (highest.clone(), highest);
        }
        let left = left % self.cells as f64;
        let right = left + length;
        let (mut near, mut far) = (self.window(left), self.window(right));
        let (first, last) = (left.ceil() as usize, right as usize);
        if first <= last && length > 0.0 {
            let mut rises = self.rises(last - first);
            rises.rotate_left(first % self.cells);
            rises.push(rises[0]);
            let (early, late) = ((first as f64 - left) / length, (last as f64 - left) / length);
            let starts = self.from(0);
            let firsts = self.from(first);
            let lasts = self.from(last);
            for x in 0..=self.cells {
                let above =
                    |value: f64, along: f64| value - starts[x] - (near[x] + along * (far[x] - near[x]));
                let rise = larger(larger(above(firsts[x], early), above(lasts[x], late)) + rises[x], 0.0);
                (near[x], far[x]) = (near[x] + rise, far[x] + rise);
            }
        }
        (self.over_cell(near, left, larger), self.over_cell(far, right, larger))
    }

    /// For each position, a bound on how far the next `length` cells rise above their chord.
    ///
    /// Over a sub-block, that rise is at most the rise at its ends plus its own rise above its own
    /// chord. So each level costs [`FAN_OUT`] passes, where the exact value would cost `length`.
    #[inline(always)]
    fn rises(&self, length: usize) -> Vec<f64> {
        let shorter = |&length: &usize| Some(length.div_ceil(FAN_OUT));
        let lengths: Vec<usize> =
            std::iter::successors(Some(length), shorter).take_while(|&length| length > 1).collect();
        let mut rises = vec![0.0; self.cells];
        for &length in lengths.iter().rev() {
            let sub = length.div_ceil(FAN_OUT);
            let inner = [&rises[..], &rises[..length]].concat();
            for (tile, rises) in rises.chunks_mut(TILE).enumerate() {
                let count = rises.len();
                let at = |offset: usize| &self.centred[tile * TILE + offset..][..count];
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

    /// For each cell, `time` times the highest rate that a window of that length meets. The line from
    /// 0 to this lies above W.
    #[inline(always)]
    fn steepest(&self, time: f64) -> Vec<f64> {
        let reach = (time.ceil().min(self.cells as f64) as usize + 1).min(self.cells);
        let mut slopes: Vec<f64> =
            self.centred.windows(2).take(self.cells + reach).map(|pair| time * (pair[1] - pair[0])).collect();
        let mut covered = 1;
        while covered < reach {
            let step = covered.min(reach - covered);
            (0..slopes.len() - step).for_each(|x| slopes[x] = larger(slopes[x], slopes[x + step]));
            covered += step;
        }
        slopes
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
            let slotted = case % 3 == 0;
            let shape = match case % 3 {
                2 => Shape::on_off(50.0, 0.3 * random.uniform() + 0.01, 0.7),
                _ => Shape::frames(&sizes, 0.04),
            };
            let mut span = Span { from: if slotted { 9.0 } else { 1.0 / 81.0 }, to: f64::INFINITY, slotted };
            for _ in 0..random.below(8) {
                span = span.split()[usize::from(span.is_tail() && random.below(4) > 0)];
                if span.is_exact() {
                    break;
                }
            }
            if !slotted && case % 10 < 2 {
                span = Span { from: 0.0, to: span.from, slotted };
            }
            let fineness = if slotted { 0 } else { random.below(4) as u8 };
            let (rows, times) = (rows(&shape, span, fineness), span.times());
            let pace = if slotted { 1.0 } else { 1.0 / shape.slot };
            let whole = |value: f64| if slotted { value.floor() } else { value };
            for _ in 0..300 {
                let phase = whole(random.uniform() * shape.slots as f64);
                let row = rows[(phase * f64::from(1 << fineness)) as usize];
                let window = |time: f64| {
                    shape.before(phase + time * pace) - shape.before(phase) - shape.mean * time * pace
                };
                let time =
                    whole(span.from + random.uniform() * (span.to.min(50.0 * span.from + 1.0) - span.from));
                let bound = match times.iter().position(|&lane| lane >= time) {
                    _ if span.is_tail() => f64::from(row.upper[0]),
                    Some(0) => f64::from(row.upper[0]) * time / times[0],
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
