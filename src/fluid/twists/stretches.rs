//! A step function above a density over phases, from which candidates are drawn and then accepted or rejected.

use crate::simd::{exp_f64, larger};
use crate::stats::{Alias, Random};
use crate::traffic::{Phase, phase_of};

/// Neighbouring pieces share a step while at least 1 in this many of its candidates is accepted, or while it is
/// proposed less often than 1 in that many. So a gentle twist has a single step, and a steep one a few hundred.
const MOST_TRIALS: f64 = 2.5;
const RARE_STEP: f64 = 192.0;
/// Candidates are tested this many at a time, in vectors.
pub const CANDIDATES: usize = 32;

#[derive(Clone, Copy)]
pub struct Stretch {
    pub start: Phase,
    pub width: Phase,
    /// The logarithm of the step's height.
    pub log_top: f64,
}

pub struct Stretches {
    pub all: Vec<Stretch>,
    /// The area under the steps, in slots times heights.
    pub area: f64,
    chooser: Alias,
}

/// A part of the density: its ends in slots, its highest value, and its integral.
#[derive(Clone, Copy)]
pub struct Piece {
    pub ends: [f64; 2],
    pub height: f64,
    pub mass: f64,
}

/// Joins consecutive pieces. Their heights are in units of exp(`log_unit`).
pub struct Builder {
    all: Vec<Stretch>,
    areas: Vec<f64>,
    open: Option<Piece>,
    rare_area: f64,
    log_unit: f64,
}

impl Builder {
    pub fn new(total_mass: f64, log_unit: f64) -> Self {
        Self { all: Vec::new(), areas: Vec::new(), open: None, rare_area: total_mass / RARE_STEP, log_unit }
    }

    /// Adds the piece if one step would do for it. Returns whether it did.
    #[inline(always)]
    pub fn takes(&mut self, piece: Piece) -> bool {
        self.suits(piece).then(|| self.push(piece)).is_some()
    }

    #[inline(always)]
    fn suits(&self, Piece { ends, height, mass }: Piece) -> bool {
        height * (ends[1] - ends[0]) <= larger(MOST_TRIALS * mass, self.rare_area)
    }

    #[inline(always)]
    pub fn push(&mut self, piece: Piece) {
        let joined = self.open.map(|open| Piece {
            ends: [open.ends[0], piece.ends[1]],
            height: larger(open.height, piece.height),
            mass: open.mass + piece.mass,
        });
        self.open = Some(joined.filter(|&joined| self.suits(joined)).unwrap_or_else(|| {
            self.close();
            piece
        }));
    }

    /// The next piece begins a new step.
    pub fn close(&mut self) {
        let Some(Piece { ends, height, .. }) = self.open.take() else { return };
        let [start, end] = ends.map(phase_of);
        if end > start {
            self.all.push(Stretch { start, width: end - start, log_top: height.ln() + self.log_unit });
            self.areas.push(height * (end - start) as f64 / phase_of(1.0) as f64);
        }
    }

    pub fn finish(mut self) -> Stretches {
        self.close();
        self.all.shrink_to_fit();
        Stretches { all: self.all, area: self.areas.iter().sum(), chooser: Alias::new(self.areas) }
    }
}

impl Stretches {
    /// A phase in proportion to the steps, and its step.
    #[inline(always)]
    pub fn propose(&self, random: &mut Random) -> (Phase, &Stretch) {
        let index = if self.all.len() == 1 { 0 } else { self.chooser.pick(random.bits()) };
        let stretch = &self.all[index as usize];
        (stretch.start + random.below(stretch.width), stretch)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.all.as_slice()) + self.chooser.bytes()
    }
}

/// Accepts each candidate with the exponential of its `exponent` as the chance, while there is room. Returns how many.
#[inline(always)]
pub fn accept(
    candidates: &[Phase],
    exponents: &mut [f64],
    phases: &mut [Phase],
    random: &mut Random,
) -> usize {
    exponents.iter_mut().for_each(|exponent| *exponent = exp_f64(*exponent));
    let mut filled = 0;
    for (&candidate, &chance) in candidates.iter().zip(&*exponents) {
        let Some(place) = phases.get_mut(filled) else { break };
        // Acceptance cannot be predicted, so nothing branches on it.
        *place = candidate;
        filled += usize::from(random.uniform() < chance);
    }
    filled
}
