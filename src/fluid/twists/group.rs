//! A group of n streams that start within a spread D of each other, under the twist exp(theta × the sum of their W).
//!
//! Given the group's phase p, its streams are independent, and each has the MGF M(p): the mean of exp(theta W) over
//! the phases from p to p + D. So the group's MGF is the mean of M(p)^n. A draw takes p in proportion to an upper
//! bound on M(p)^n that is constant over cells, weighs the truth over that bound, and then draws the offsets.

use std::collections::VecDeque;
use std::sync::Arc;

use super::mgf::{Spread, log_sum, mean_exp};
use super::tilt::{Term, Tilt, areas};
use crate::cache::Weigh;
use crate::fluid::model::knots::Knots;
use crate::fluid::model::timing::period;
use crate::fluid::tables::{Table, Tables};
use crate::stats::{Alias, Random};
use crate::traffic::{PHASE_BITS, Phase, Shape, extremes, phase_of, slots_of};

/// A spread has at least this many cells, and this many for each stream, so that its bound stays close.
const CELLS_PER_SPREAD: f64 = 256.0;
const CELLS_PER_STREAM: f64 = 8.0;
/// The cells of all groups, for one window. More groups get coarser cells, as each is then twisted more gently.
const CELLS: usize = 1 << 18;
const FEWEST_CELLS: usize = 512;
/// A draw that weighs less than this is dropped, as its offsets could take long to find.
const LEAST_LOG_WEIGHT: f64 = -60.0;

/// The spread in slots, and the streams.
#[derive(Clone, Copy)]
pub struct Group {
    pub width: f64,
    pub count: usize,
}

pub struct GroupTilt {
    /// The logarithm of the mean of the cells' bounds, which is at least the log MGF.
    pub log_bound: f64,
    /// About the log MGF.
    pub log_mgf: f64,
    group: Group,
    term: Term,
    whole: bool,
    /// The highest W. Heights are exp(theta (W - top)).
    top: f64,
    /// The integral of the heights up to every `stride`th slot, and last over the period.
    masses: Vec<f64>,
    stride: usize,
    /// Each one's start, and its bound on n ln of the mean height. They end with the period.
    cells: Vec<(Phase, f64)>,
    chooser: Alias,
    offsets: Tilt,
}

/// Sums from the start of the period to each knot, which go on through later periods.
struct Running<'a> {
    knots: &'a Knots,
    sums: Vec<f64>,
}

impl<'a> Running<'a> {
    fn new(knots: &'a Knots, areas: impl Iterator<Item = f64>) -> Self {
        let mut total = 0.0;
        let add = |area: f64| {
            total += area;
            total
        };
        Self { knots, sums: [0.0].into_iter().chain(areas.map(add)).collect() }
    }

    fn stretches(&self) -> usize {
        self.sums.len() - 1
    }

    fn place(&self, knot: usize) -> f64 {
        let (count, knots) = (self.stretches(), self.knots);
        if knots.are_whole() {
            knot as f64
        } else {
            (knot / count) as f64 * knots.places[count] + knots.places[knot % count]
        }
    }

    fn sum(&self, knot: usize) -> f64 {
        (knot / self.stretches()) as f64 * self.sums[self.stretches()] + self.sums[knot % self.stretches()]
    }

    /// For each knot of the period, the first that is at least `width` later.
    fn ahead(&self, width: f64) -> Vec<usize> {
        let count = self.stretches();
        let mut far = count * (width / self.place(count)) as usize;
        let find = |knot: usize| {
            let end = self.place(knot) + width;
            while self.place(far) < end {
                far += 1;
            }
            far
        };
        (0..=count).map(find).collect()
    }

    /// About the mean over `width` from a knot, where `far` is the knot ahead of it.
    fn mean(&self, knot: usize, far: usize, width: f64) -> f64 {
        let past = (self.place(far) - self.place(knot) - width)
            / (self.place(far) - self.place(far - 1)).max(f64::MIN_POSITIVE);
        (self.sum(far) - past * (self.sum(far) - self.sum(far - 1)) - self.sum(knot)) / width
    }
}

/// The distribution of a stream's mean W given the group's phase, with the mean square about it as companion.
pub fn common_spread(shape: &Shape, length: f64, width: f64, whole: bool, tables: &Tables) -> Arc<Spread> {
    let table = Table::Common { time: length.to_bits(), width: width.to_bits(), slotted: whole };
    tables.get(shape.id, table, || {
        let knots = Knots::new(shape, length, whole);
        let [sums, squares] = [1, 2].map(|power| Running::new(&knots, knots.integrals(power)));
        let point = |(knot, &far): (usize, &usize)| {
            let mean = sums.mean(knot, far, width);
            (
                mean,
                sums.place(knot + 1) - sums.place(knot),
                (squares.mean(knot, far, width) - mean * mean).max(0.0),
            )
        };
        let ahead = sums.ahead(width);
        let points: Vec<_> =
            ahead[..sums.stretches()].iter().enumerate().map(point).filter(|point| point.1 > 0.0).collect();
        Spread::new(extremes(points.iter().map(|point| point.0)), points.into_iter())
    })
}

impl GroupTilt {
    /// `groups` is how many the question has.
    pub fn cached(
        shape: &Shape,
        term: Term,
        group: Group,
        groups: usize,
        whole: bool,
        tables: &Tables,
    ) -> Arc<Self> {
        let cells = (CELLS / groups.next_power_of_two()).max(FEWEST_CELLS);
        let numbers =
            [term.length.to_bits(), term.theta.to_bits(), group.width.to_bits(), group.count as u64];
        let table = Table::Group { numbers, cells: cells as u32, slotted: whole };
        tables.get(shape.id, table, || Self::new(shape, term, group, cells, whole))
    }

    fn new(shape: &Shape, term: Term, group: Group, most_cells: usize, whole: bool) -> Self {
        let (Group { width, count }, term) =
            (group, Term { length: term.length % shape.slots as f64, ..term });
        let knots = Knots::new(shape, term.length, whole);
        let (_, top) = extremes(knots.values.iter().copied());
        let running = Running::new(&knots, areas(&knots, term.theta, top).into_iter());
        let ahead = running.ahead(width);
        let stretches = running.stretches();
        let n = count as f64;
        let highest = if whole { Vec::new() } else { highest_within(&knots.values[..stretches], &ahead) };

        // Where M changes little over a spread, a cell may be as wide as a small share of it.
        let smooth = (width / (CELLS_PER_STREAM * n).max(CELLS_PER_SPREAD) * stretches as f64
            / shape.slots as f64) as usize;
        let joined = stretches.div_ceil(most_cells).max(smooth).min(stretches.div_ceil(FEWEST_CELLS));
        let mut cells = Vec::new();
        let mut log_masses = Vec::new();
        let mut log_means = Vec::new();
        for first in (0..stretches).step_by(joined) {
            let end = stretches.min(first + joined);
            // A continuous phase reaches from its stretch's start to a spread past its end.
            let mass = |knot: usize| running.sum(ahead[knot + usize::from(!whole)]) - running.sum(knot);
            let mut bound = ((first..end).map(mass).fold(0.0, f64::max) / width).max(f64::MIN_POSITIVE).ln();
            if !whole {
                bound = bound
                    .min(term.theta * (highest[first..end].iter().copied().fold(f64::MIN, f64::max) - top));
            }
            let (start, size) = (running.place(first), running.place(end) - running.place(first));
            let middle = running.mean((first + end) / 2, ahead[(first + end) / 2], width);
            cells.push((phase_of(start), n * bound));
            log_masses.push(n * bound + size.ln());
            log_means.push(n * middle.max(f64::MIN_POSITIVE).ln().min(bound) + size.ln());
        }
        cells.push((period(shape), 0.0));
        let [total, usual] = [&log_masses, &log_means].map(|logs| log_sum(logs.iter().copied()));
        let level = n * term.theta * top - (shape.slots as f64).ln();
        let stride = shape.slots.div_ceil(most_cells.min(CELLS / 16));
        Self {
            log_bound: total + level,
            log_mgf: usual + level,
            group,
            term,
            whole,
            top,
            masses: masses_every(stride, shape, &running, term.theta, top),
            stride,
            cells,
            chooser: Alias::new(log_masses.iter().map(|log| (log - total).exp()).collect()),
            offsets: Tilt::of_knots(shape, &knots, term, None),
        }
    }

    /// Fills `phases` with one draw of the group. Returns the logarithm of its weight, which averages about 0, and
    /// is at most `log_bound - log_mgf`.
    pub fn draw(&self, shape: &Shape, phases: &mut [Phase], random: &mut Random) -> f64 {
        let cell = self.chooser.pick(random.bits()) as usize;
        let ((start, bound), (end, _)) = (self.cells[cell], self.cells[cell + 1]);
        let common = start + random.below(end - start);
        let common = if self.whole { common >> PHASE_BITS << PHASE_BITS } else { common };
        let (from, Group { width, count }) = (slots_of(common), self.group);
        let mean = (self.mass_to(shape, from + width) - self.mass_to(shape, from)) / width;
        let log_weight = (count as f64 * mean.max(f64::MIN_POSITIVE).ln() - bound).min(0.0) + self.log_bound
            - self.log_mgf;
        if log_weight < LEAST_LOG_WEIGHT
            || !self.offsets.draw_between(shape, [common, common + phase_of(width)], phases, random)
        {
            phases.fill(common);
            return f64::NEG_INFINITY;
        }
        log_weight
    }

    /// The integral of the heights from the phase 0 to `place`.
    fn mass_to(&self, shape: &Shape, place: f64) -> f64 {
        let (periods, slot) = shape.wrap(place as usize);
        let (index, end) = (slot / self.stride, slot as f64 + place.fract());
        let Term { length, theta } = self.term;
        let exponent =
            |at: f64| theta * (shape.before(at + length) - shape.before(at) - shape.mean * length - self.top);
        let mut mass = periods * self.masses[self.masses.len() - 1] + self.masses[index];
        let mut at = (index * self.stride) as f64;
        if self.whole {
            return mass + (index * self.stride..slot).map(|slot| exponent(slot as f64).exp()).sum::<f64>();
        }
        let [mut near, mut far] = [0.0, length]
            .map(|lead| shape.levels_from(at + lead).map(move |level| level.end - lead).peekable());
        let mut before = exponent(at);
        while at < end {
            let next = [near.peek(), far.peek()].into_iter().flatten().copied().fold(end, f64::min).max(at);
            let after = exponent(next);
            mass += (next - at) * mean_exp(before, after);
            at = next;
            before = after;
            near.next_if(|&change| change <= at);
            far.next_if(|&change| change <= at);
        }
        mass
    }
}

/// For each stretch, the highest W from its start to a spread past its end. `values` repeat.
fn highest_within(values: &[f64], ahead: &[usize]) -> Vec<f64> {
    let value = |knot: usize| values[knot % values.len()];
    // The knots in reach that no later one is higher than.
    let (mut leaders, mut next) = (VecDeque::new(), 0);
    let highest = |first: usize| {
        while next <= ahead[first + 1].min(first + values.len()) {
            while leaders.back().is_some_and(|&last| value(last) <= value(next)) {
                leaders.pop_back();
            }
            leaders.push_back(next);
            next += 1;
        }
        leaders.pop_front_if(|&mut oldest| oldest < first);
        value(leaders[0])
    };
    (0..values.len()).map(highest).collect()
}

/// The running mass at every `stride`th slot boundary, and last over the whole period.
fn masses_every(stride: usize, shape: &Shape, running: &Running, theta: f64, top: f64) -> Vec<f64> {
    let (Knots { places, values }, mut knot) = (running.knots, 0);
    let mass = |slot: usize| {
        if running.knots.are_whole() {
            return running.sums[slot];
        }
        while places[knot + 1] <= slot as f64 {
            knot += 1;
        }
        let (into, start) = (slot as f64 - places[knot], theta * (values[knot] - top));
        let rise = theta * (values[knot + 1] - values[knot]) * into / (places[knot + 1] - places[knot]);
        running.sums[knot] + into * mean_exp(start, start + rise)
    };
    (0..shape.slots).step_by(stride).map(mass).chain([running.sums[running.stretches()]]).collect()
}

impl Weigh for GroupTilt {
    fn bytes(&self) -> usize {
        size_of_val(&self.masses[..])
            + size_of_val(&self.cells[..])
            + self.chooser.bytes()
            + self.offsets.bytes()
    }
}
