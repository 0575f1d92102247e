//! The exact integral of exp(theta A) over one source's phases, where A is its traffic in a window.
//!
//! The error of one source's log MGF counts once for each stream. So a gentle twist, which is what many streams get, is
//! integrated by a series in double precision. A steep one takes single precision, which is twice as quick.

use std::ops::Range;

use super::mgf::mean_exp;
use super::stretches::{Builder, Piece, Stretches};
use crate::fluid::model::window::{CHUNK, Chunk, MOST_KNOTS, Window};
use crate::simd::{exp, exp_f64, highest_of, larger, lowest_of, sum_of, vectorised};
use crate::traffic::Shape;

/// A piece whose exponent changes by less than this is integrated by a series, as a difference would cancel.
const NEARLY_FLAT: f32 = 0.2;
/// A chunk whose exponents are all within this of its highest is gentle. The series then errs by less than 1e-10.
const GENTLE: f64 = 0.2;
/// A chunk that needs more than one step is looked at in runs of this many slots.
const SHORT_RUN: usize = 8;

/// A window of at most a period, in slots, and the twist on it.
#[derive(Clone, Copy, Debug)]
pub struct Twisted {
    pub window: Window,
    pub theta: f64,
    /// Whether phases are whole slots.
    pub whole: bool,
}

/// The density exp(theta A), in units of exp(`log_unit`), which is its highest value.
pub struct Density {
    pub log_unit: f64,
    pub total: f64,
    /// By slot, in the unit of its run.
    masses: Vec<f64>,
    heights: Vec<f32>,
    runs: Vec<Run>,
}

/// The slots of one chunk: their unit, and their highest value and their integral in it.
struct Run {
    slots: Range<usize>,
    unit: f64,
    height: f64,
    mass: f64,
}

impl Density {
    pub fn new(shape: &Shape, twisted: Twisted) -> Self {
        let (mut masses, mut heights) = (vec![0.0; shape.slots], vec![0.0; shape.slots]);
        let (mut chunk, mut runs, mut first) =
            (Chunk::default(), Vec::with_capacity(shape.slots / CHUNK + 2), 0);
        vectorised(
            #[inline(always)]
            || {
                while first < shape.slots {
                    chunk.fill(shape, twisted.window, twisted.whole, [first, shape.slots]);
                    let slots = first..first + chunk.slots;
                    first = slots.end;
                    let (masses, heights) = (&mut masses[slots.clone()], &mut heights[slots.clone()]);
                    let log_unit = integrate(&chunk, twisted.theta, masses, heights);
                    let (height, mass) = summary(heights, masses);
                    runs.push(Run { slots, unit: log_unit, height, mass });
                }
            },
        );
        let log_unit = runs.iter().map(|run| run.unit).fold(f64::MIN, larger);
        runs.iter_mut().for_each(|run| run.unit = exp_f64(run.unit - log_unit));
        Self { log_unit, total: runs.iter().map(|run| run.unit * run.mass).sum(), masses, heights, runs }
    }

    /// ln E exp(theta A).
    pub fn log_mgf(&self) -> f64 {
        (self.total / self.masses.len() as f64).ln() + self.log_unit
    }

    /// The twisted mean of the size of the slot that is `lag` further back. With whole phases, that is the window's length
    /// or 0, and so no run of those slots passes the trace's end.
    pub fn mean_size(&self, shape: &Shape, lag: usize) -> f64 {
        let mut products = [0.0; CHUNK];
        let of_run = |run: &Run| {
            let (masses, sums) =
                (&self.masses[run.slots.clone()], &shape.cumulative[shape.wrap(run.slots.start + lag).1..]);
            let sizes = sums[1..].iter().zip(sums).map(|(after, before)| after - before);
            products
                .iter_mut()
                .zip(masses.iter().zip(sizes))
                .for_each(|(product, (mass, size))| *product = mass * size);
            run.unit * sum_of(&products[..masses.len()])
        };
        self.runs.iter().map(of_run).sum::<f64>() / self.total
    }

    /// By slot.
    pub fn masses(&self) -> Vec<f64> {
        let mut masses = Vec::with_capacity(self.masses.len());
        for run in &self.runs {
            masses.extend(self.masses[run.slots.clone()].iter().map(|mass| run.unit * mass));
        }
        masses
    }

    /// Runs of slots are taken whole where that will do, since most need no steps of their own.
    pub fn stretches(&self, shape: &Shape, twisted: Twisted) -> Stretches {
        let (mut builder, mut chunk) = (Builder::new(self.total, self.log_unit), Chunk::default());
        for run in &self.runs {
            let piece = |slots: Range<usize>, (height, mass): (f64, f64)| Piece {
                ends: [slots.start as f64, slots.end as f64],
                height: run.unit * height,
                mass: run.unit * mass,
            };
            if builder.takes(piece(run.slots.clone(), (run.height, run.mass))) {
                continue;
            }
            for first in run.slots.clone().step_by(SHORT_RUN) {
                let slots = first..run.slots.end.min(first + SHORT_RUN);
                if builder.takes(piece(
                    slots.clone(),
                    summary(&self.heights[slots.clone()], &self.masses[slots.clone()]),
                )) {
                    continue;
                }
                for slot in slots {
                    if !builder.takes(piece(slot..slot + 1, (self.heights[slot].into(), self.masses[slot]))) {
                        chunk.fill(shape, twisted.window, twisted.whole, [slot, slot + 1]);
                        self.pieces(&chunk, slot, twisted.theta).for_each(|piece| builder.push(piece));
                    }
                }
            }
        }
        builder.finish()
    }

    /// Of the slot that `chunk` starts with.
    fn pieces(&self, chunk: &Chunk, slot: usize, theta: f64) -> impl Iterator<Item = Piece> {
        chunk.pieces(0).filter(|(ends, _)| ends[1] > ends[0]).map(move |(ends, values)| {
            let [a, b] = values.map(|value| theta * value - self.log_unit);
            Piece {
                ends: ends.map(|end| slot as f64 + end),
                height: a.max(b).exp(),
                mass: (ends[1] - ends[0]) * mean_exp(a, b),
            }
        })
    }
}

/// The integral from the start of slot `first` to the place `to` of the same period, in units of exp(`log_unit`).
#[inline(always)]
pub fn mass_from(
    shape: &Shape,
    twisted: Twisted,
    log_unit: f64,
    mut first: usize,
    to: f64,
    chunk: &mut Chunk,
) -> f64 {
    let (end, part, mut mass) = (to as usize, to.fract(), 0.0);
    while first < end {
        chunk.fill(shape, twisted.window, twisted.whole, [first, end]);
        let (masses, heights) = (&mut [0.0; CHUNK], &mut [0.0; CHUNK]);
        let unit = integrate(chunk, twisted.theta, &mut masses[..chunk.slots], &mut heights[..chunk.slots]);
        mass += sum_of(&masses[..chunk.slots]) * exp_f64(unit - log_unit);
        first += chunk.slots;
    }
    if part > 0.0 {
        chunk.fill(shape, twisted.window, twisted.whole, [end, end + 1]);
        for ([from, until], [a, b]) in chunk.pieces(0).filter(|(ends, _)| ends[0] < ends[1].min(part)) {
            let width = until.min(part) - from;
            let [a, b] =
                [a, a + (b - a) * width / (until - from)].map(|value| twisted.theta * value - log_unit);
            mass += width * mean_exp(a, b);
        }
    }
    mass
}

/// Gives each slot of the chunk its integral, where `masses` has 0, and its highest value. Returns the logarithm of their unit.
#[inline(always)]
fn integrate(chunk: &Chunk, theta: f64, masses: &mut [f64], heights: &mut [f32]) -> f64 {
    let (slots, knots) = (masses.len().min(CHUNK), chunk.knots.min(MOST_KNOTS));
    let (masses, heights) = (&mut masses[..slots], &mut heights[..slots]);
    let (mut bottom, mut top) = (f64::MAX, f64::MIN);
    for values in &chunk.values[..knots] {
        (bottom, top) = (bottom.min(lowest_of(&values[..slots])), top.max(highest_of(&values[..slots])));
    }
    if theta * (top - bottom) <= GENTLE {
        heights.fill(1.0);
        for knot in usize::from(knots > 1)..knots {
            let before = knot.max(1) - 1;
            for (slot, mass) in masses.iter_mut().enumerate() {
                let (start, end) =
                    (theta * (chunk.values[before][slot] - top), theta * (chunk.values[knot][slot] - top));
                let (x, rise) = (0.5 * (start + end), (end - start) * (end - start));
                let square = x * x;
                let high = (1.0 / 24.0 + x * (1.0 / 120.0)) + square * (1.0 / 720.0 + x * (1.0 / 5040.0));
                let middle = 1.0 + x + square * ((0.5 + x * (1.0 / 6.0)) + square * high);
                let width =
                    if knots > 1 { chunk.places[knot][slot] - chunk.places[before][slot] } else { 1.0 };
                *mass += width * middle * (1.0 + rise * (1.0 / 24.0 + rise * (1.0 / 1920.0)));
            }
        }
        return theta * top;
    }
    // Each step is a short loop of its own, which the processor overlaps better than one long one.
    let [mut near, mut far] = [Knots::EMPTY; 2];
    let (mut near, mut far) = (&mut near, &mut far);
    near.set(chunk, 0, slots, theta, top);
    heights.copy_from_slice(&near.values[..slots]);
    if knots == 1 {
        masses.iter_mut().zip(&*heights).for_each(|(mass, &height)| *mass = height.into());
    }
    for knot in 1..knots {
        far.set(chunk, knot, slots, theta, top);
        for slot in 0..slots {
            let (start, end, rise) =
                (near.values[slot], far.values[slot], far.exponents[slot] - near.exponents[slot]);
            let series =
                0.5 * (start + end) * (1.0 - rise * rise * (1.0 / 12.0 - rise * rise * (1.0 / 120.0)));
            masses[slot] += f64::from(
                far.widths[slot]
                    * std::hint::select_unpredictable(rise.abs() < NEARLY_FLAT, series, (end - start) / rise),
            );
            // For numbers above 0 the order of the bits is that of the values, and this needs no masked store.
            heights[slot] = f32::from_bits(heights[slot].to_bits().max(end.to_bits()));
        }
        std::mem::swap(&mut near, &mut far);
    }
    theta * top
}

/// One knot of each slot of a chunk: the exponent there, its exponential, and the width of the piece that ends there.
struct Knots {
    exponents: [f32; CHUNK],
    values: [f32; CHUNK],
    widths: [f32; CHUNK],
}

impl Knots {
    const EMPTY: Self = Self { exponents: [0.0; CHUNK], values: [0.0; CHUNK], widths: [0.0; CHUNK] };

    #[inline(always)]
    fn set(&mut self, chunk: &Chunk, knot: usize, slots: usize, theta: f64, top: f64) {
        let (values, places, before) =
            (&chunk.values[knot], &chunk.places[knot], &chunk.places[knot.max(1) - 1]);
        for slot in 0..slots.min(CHUNK) {
            self.exponents[slot] = (theta * (values[slot] - top)) as f32;
            self.widths[slot] = (places[slot] - before[slot]) as f32;
        }
        self.values
            .iter_mut()
            .zip(&self.exponents[..slots])
            .for_each(|(value, &exponent)| *value = exp(exponent));
    }
}

/// The highest of some heights, and the sum of their masses.
#[inline(always)]
fn summary(heights: &[f32], masses: &[f64]) -> (f64, f64) {
    (
        f32::from_bits(heights.iter().fold(0, |highest, height| height.to_bits().max(highest))).into(),
        sum_of(masses),
    )
}
