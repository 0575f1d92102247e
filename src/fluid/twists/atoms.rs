//! Cuts phases into atoms, within which the traffic of a window hardly changes. Times are in ticks.
//!
//! An atom of the width w misjudges a share of about w / t of the variance of a window t. The logarithm of a weight has a
//! variance of about 30 at a risk of 1e-6, so that share must be near 1%.

use crate::traffic::Shape;

/// An atom may always be this share of the window wide.
pub const SHARE_OF_WINDOW: f64 = 1.0 / 48.0;
/// A window as long as a frame's ramp cuts that into this many parts. A longer window needs fewer.
const RAMP_PARTS: f64 = 4.0;
/// A trace of at most this many slots is quick to pass over, and gets twice as many.
const SHORT_TRACE: usize = 1024;
/// A ramp that is far longer than the window gets no more parts than this.
const MOST_RAMP_PARTS: f64 = 32.0;
/// Cuts that are closer than this share of their cycle differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// A cycle that is cut into parts. Each part of each repetition of the cycle is an atom.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub cycle: f64,
    /// Rising from 0 to `cycle`.
    pub cuts: Vec<f64>,
}

/// The atoms of one part: `count` of them, each `width` wide and `step` after the last.
#[derive(Clone, Copy, Debug)]
pub struct Strand {
    pub start: f64,
    pub width: f64,
    pub step: f64,
    pub count: usize,
}

impl Strand {
    #[inline(always)]
    pub fn middle(&self, atom: usize) -> f64 {
        self.start + 0.5 * self.width + self.step * atom as i32 as f64
    }
}

impl Grid {
    /// `cuts` may be in any order, and in any repetition of the cycle.
    pub fn new(cycle: f64, cuts: impl Iterator<Item = f64>) -> Self {
        let mut cuts: Vec<f64> = cuts.map(|cut| cut.rem_euclid(cycle)).chain([0.0]).collect();
        cuts.retain(|&cut| cut < (1.0 - ROUNDING) * cycle);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, kept| *later - *kept < ROUNDING * cycle);
        cuts.push(cycle);
        Self { cycle, cuts }
    }

    pub fn even(cycle: f64, parts: usize) -> Self {
        Self::new(cycle, (0..parts).map(|part| cycle * part as f64 / parts as f64))
    }

    pub fn parts(&self) -> usize {
        self.cuts.len() - 1
    }

    /// One part's atoms in a trace of this `duration`.
    pub fn strand(&self, part: usize, duration: f64) -> Strand {
        let (start, end) = (self.cuts[part], self.cuts[part + 1]);
        Strand {
            start,
            width: end - start,
            step: self.cycle,
            count: (duration / self.cycle).round() as usize,
        }
    }

    /// The whole cycles before a phase, and its part.
    #[inline(always)]
    pub fn locate(&self, phase: f64) -> (usize, usize) {
        let cycles = (phase / self.cycle) as i64;
        let within = phase - cycles as f64 * self.cycle;
        (cycles as usize, self.cuts[1..self.parts()].partition_point(|&cut| cut <= within))
    }
}

/// Where to cut each slot of `shape` for a window of `length` slots. The places are in slots too.
///
/// The window's traffic changes only while one of its two ends crosses a ramp, which is where a frame is being sent.
pub fn slot_cuts(shape: &Shape, length: f64) -> Vec<f64> {
    let ramp = shape.longest_ramp();
    let fineness = if shape.slots <= SHORT_TRACE { 2.0 * RAMP_PARTS } else { RAMP_PARTS };
    if shape.is_paced() {
        // A window that lies within one slot keeps that slot's traffic.
        let changing = length.min(1.0);
        let parts = (fineness * changing / length.sqrt()).ceil();
        return (0..=parts as u32).map(|part| -changing * f64::from(part) / parts).collect();
    }
    let wanted = (fineness * (ramp / length).max((ramp / length).sqrt())).ceil().max(1.0);
    let parts = wanted.min(MOST_RAMP_PARTS);
    // All ramps on a line end together and most are short, so too few parts are crowded toward that end.
    let power = if wanted > parts { 2 } else { 1 };
    let near = (0..=parts as u32).map(|part| shape.ramp().end - ramp * (f64::from(part) / parts).powi(power));
    near.flat_map(|cut| [cut, cut - length.fract()]).collect()
}
