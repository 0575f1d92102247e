//! How the past is cut into cells. Lags are in ticks before the present.
//!
//! The queue is followed as if traffic were even within a cell, so it misses how far the real queue swings between the
//! cell's edges. About that much is taken off each end of the buffer. Cells are made so narrow that this changes the answer
//! by little more than the error asked for, and what is left wrong is under a quarter of that error. Where frames are fewer than
//! such cells would be, the cells end at the frames' own times, and nothing is missed.

use super::swings::Swings;
use super::windows::Window;
use crate::fluid::model::system::System;
use crate::fluid::twists::law::DRAWS;
use crate::simd::larger;

/// Theta times the unseen swing may be this many times the relative error.
const SWING_PER_ERROR: f64 = 1.1;
/// An octave of lags has at least this many cells at a relative error of 1, and more by the root of the precision.
const FEWEST_CELLS: f64 = 2.5;
/// The most cells of an octave, and of a slotted mesh. Each takes about 300 bytes on each thread.
const MOST_CELLS: usize = 1 << 15;
const MOST_SLOTS: f64 = 262_144.0;
/// So few changes of rate in an octave are followed exactly even where fewer cells would do.
const FEW_CHANGES: f64 = 96.0;

/// Up to the first edge, cells end at the changes of rate. The rest are fixed, and even within each octave.
pub struct Layout {
    pub edges: Vec<f64>,
    /// By fixed cell: the bits by which the queue swings past its values at the cell's edges, on average.
    pub swings: Vec<f64>,
    pub octaves: Vec<Octave>,
    /// No cell needs to be narrower than this. Those near the present are, only because their octaves are so short.
    pub resolution: f64,
}

/// The lags from `start` to twice that. The first may start at 0.
#[derive(Clone, Copy, Debug)]
pub struct Octave {
    pub start: f64,
    pub first_cell: usize,
    pub cells_a_tick: f64,
}

impl Layout {
    /// From the present to the `horizon`. Its first octave ends by the lag `first`. With slots, a
    /// `relative_error` of 0 gives each a cell.
    pub fn new(
        system: &System,
        swings: &Swings,
        windows: &[Window],
        [first, horizon]: [f64; 2],
        relative_error: f64,
    ) -> Self {
        let best = windows.iter().map(|window| window.log_size).fold(f64::MIN, f64::max);
        let (mut layout, mut start) = (
            Self {
                edges: vec![0.0],
                swings: Vec::new(),
                octaves: Vec::new(),
                resolution: windows[0].twist.window,
            },
            0.0,
        );
        while start < horizon {
            let octave = if start > 0.0 { start } else { libm::exp2(libm::log2(first).floor()) };
            // A window feels the cells up to about twice its length or the counted lags, and matters by its size.
            let felt = windows.iter().filter(|window| 2.0 * window.twist.window.max(first) > start);
            let weights = felt.map(|window| (window.twist.theta, (0.5 * (window.log_size - best)).exp()));
            let (theta, weight) = weights.fold((0.0, 0.0), |most, (theta, weight)| {
                (f64::max(most.0, theta * weight), f64::max(most.1, weight))
            });
            let fewest = (FEWEST_CELLS * (weight / relative_error).sqrt()) as usize;
            let mut cells = fewest.clamp(2, MOST_CELLS).next_power_of_two();
            while theta * swings.of(octave / cells as f64) > SWING_PER_ERROR * relative_error
                && cells < MOST_CELLS
            {
                cells *= 2;
            }
            let is_exact =
                system.slotted && (octave <= cells as f64 || (relative_error == 0.0 && start < MOST_SLOTS));
            if 2.0 * start >= windows[0].twist.window {
                layout.resolution = layout.resolution.min(octave / cells as f64);
            }
            if is_exact {
                layout.add_octave(start, 1.0, (start + octave).min(horizon), 0.0);
            } else if system.slotted
                || DRAWS as f64 * system.change_rate() * octave > (cells as f64).max(FEW_CHANGES)
            {
                layout.add_octave(
                    start,
                    octave / cells as f64,
                    (start + octave).min(horizon),
                    swings.of(octave / cells as f64),
                );
            } else {
                // All the earlier octaves together have no more changes than this one.
                layout = Self {
                    edges: vec![(start + octave).min(horizon)],
                    swings: Vec::new(),
                    octaves: Vec::new(),
                    ..layout
                };
            }
            start += octave;
        }
        layout
    }

    /// It ends with the first cell that reaches `end`.
    fn add_octave(&mut self, start: f64, width: f64, end: f64, swing: f64) {
        self.octaves.push(Octave { start, first_cell: self.swings.len(), cells_a_tick: 1.0 / width });
        self.edges
            .extend((1..=((end - start) / width).ceil() as u32).map(|cell| start + width * f64::from(cell)));
        self.swings.resize(self.edges.len() - 1, swing);
    }

    /// The fixed cell at a lag.
    #[inline(always)]
    pub fn cell_at(&self, lag: f64) -> usize {
        let (last, power) = (self.octaves.len() - 1, |lag: f64| (lag.to_bits() >> 52) as usize);
        // Counted from the last, since the first may start at 0.
        let octave =
            &self.octaves[last.saturating_sub(power(self.octaves[last].start).saturating_sub(power(lag)))];
        (octave.first_cell + (larger(lag - octave.start, 0.0) * octave.cells_a_tick) as i64 as usize)
            .min(self.swings.len() - 1)
    }

    /// The first cell from which on none is narrower than `width`.
    pub fn first_as_wide_as(&self, width: f64) -> usize {
        let wide = self.octaves.iter().rev().take_while(|octave| width * octave.cells_a_tick <= 1.0);
        wide.last().map_or(self.swings.len(), |octave| octave.first_cell)
    }
}
