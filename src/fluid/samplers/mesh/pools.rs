//! Adds many streams of one frame rate at once. Those of a row whose newest frames are about equally old are summed frame
//! by frame, which vectorises, and each sum is then added to the cells like one stream.

use super::layout::Layout;
use crate::fluid::model::system::System;
use crate::fluid::twists::law::{PARTS, ROWS, Stream};
use crate::simd::{larger, smaller, vectorised};
use crate::traffic::{PHASE_BITS, Shape};

/// Summing is about this many times quicker for a frame than reading a stream's total at an edge, so a pool takes the
/// cells that are less than this many slots wide.
const WIDEST_CELL: f64 = 14.0;
/// A pool pays if its streams would take this many times as many additions by themselves as its sums do.
const LEAST_SAVING: f64 = 3.0;

/// The classes with one slot length whose frames all come at once, or are all paced.
pub struct Pool {
    pace: f64,
    is_paced: bool,
    /// A slot is cut into this many ranges of age.
    ages: usize,
    /// It takes the fixed cells before this one.
    pub cells: usize,
}

pub struct Pools {
    all: Vec<Pool>,
    /// By class: the number of its pool.
    numbers: Vec<Option<usize>>,
}

#[derive(Default)]
pub struct Scratch {
    /// By pool, row and age: the numbers of its streams.
    members: Vec<Vec<u32>>,
    totals: Vec<f64>,
}

impl Pools {
    pub fn new(system: &System, layout: &Layout) -> Self {
        let kind = |shape: &Shape| {
            (shape.is_paced() || shape.is_at_once()).then(|| (system.pace(shape), shape.is_paced()))
        };
        let mut kinds: Vec<_> = system
            .classes
            .iter()
            .filter_map(|class| Some((kind(&class.shape)?, system.picks(class).0)))
            .collect();
        kinds.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let pool = |classes: &[((f64, bool), usize)]| {
            let ((pace, is_paced), streams) =
                (classes[0].0, classes.iter().map(|class| class.1).sum::<usize>());
            let ages = if system.slotted { 1 } else { (1.0 / (pace * layout.resolution)).ceil() as usize };
            let cells = layout.first_as_wide_as(WIDEST_CELL / pace);
            // A stream takes one for each frame or each cell, whichever are fewer. A sum takes one for each cell.
            let apart = (streams / PARTS) as f64 * (layout.edges[cells] * pace).min(cells as f64);
            (cells > 0 && apart >= LEAST_SAVING * (ages * cells) as f64).then_some(Pool {
                pace,
                is_paced,
                ages,
                cells,
            })
        };
        let all: Vec<Pool> = kinds.chunk_by(|a, b| a.0 == b.0).filter_map(pool).collect();
        let number =
            |shape: &Shape| all.iter().position(|pool| Some((pool.pace, pool.is_paced)) == kind(shape));
        Self { numbers: system.classes.iter().map(|class| number(&class.shape)).collect(), all }
    }

    pub fn of(&self, class: usize) -> Option<&Pool> {
        self.numbers[class].map(|number| &self.all[number])
    }

    /// Adds the pooled streams to `bits`, which has a place for each row and edge.
    pub fn add(
        &self,
        system: &System,
        layout: &Layout,
        streams: &[Stream],
        scratch: &mut Scratch,
        bits: &mut [f64],
    ) {
        let ages = self.all.iter().map(|pool| pool.ages).max().unwrap_or(0);
        scratch.members.resize_with(self.all.len() * ROWS * ages, Vec::new);
        scratch.members.iter_mut().for_each(Vec::clear);
        for (index, Stream { pick, row }) in (0..).zip(streams) {
            if let Some(number) = self.numbers[pick.class as usize] {
                let age = (u64::from(pick.phase as u32) * self.all[number].ages as u64) >> PHASE_BITS;
                scratch.members[(number * ROWS + row) * ages + age as usize].push(index);
            }
        }
        for (sum, members) in scratch.members.iter().enumerate().filter(|(_, members)| !members.is_empty()) {
            let (pool, row, age) = (&self.all[sum / ages / ROWS], sum / ages % ROWS, sum % ages);
            let edges = &layout.edges[..=pool.cells];
            scratch.totals.clear();
            scratch.totals.resize((edges[pool.cells] * pool.pace) as usize + 3, 0.0);
            add_running_totals(
                system,
                members.iter().map(|&index| &streams[index as usize]),
                &mut scratch.totals,
            );
            // Frames that come at once are spread over their range of ages, and paced ones have the age at its middle.
            let (position, slope) = match pool.is_paced {
                _ if system.slotted => (0.0, 1.0),
                true => ((age as f64 + 0.5) / pool.ages as f64, 1.0),
                false => (age as f64 / pool.ages as f64, pool.ages as f64),
            };
            add_differences(&mut bits[row * layout.edges.len()..], edges, 1.0, |lag| {
                let place = position + lag * pool.pace;
                let (ends, to_go) =
                    (&scratch.totals[place as i32 as usize..][..2], f64::from(place as i32 + 1) - place);
                ends[1] - (ends[1] - ends[0]) * smaller(larger(slope * to_go, 0.0), 1.0)
            });
        }
    }
}

/// Adds each stream's running totals, from the start of its slot on.
fn add_running_totals<'a>(system: &System, streams: impl Iterator<Item = &'a Stream>, totals: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for Stream { pick, .. } in streams {
                let (shape, copies) = (&*system.classes[pick.class as usize].shape, f64::from(pick.copies));
                let mut slot = (pick.phase >> PHASE_BITS) as usize;
                let (mut rest, mut base) = (&mut *totals, -shape.cumulative[slot]);
                while !rest.is_empty() {
                    let (now, later) = rest.split_at_mut(rest.len().min(shape.slots - slot));
                    for (total, own) in now.iter_mut().zip(&shape.cumulative[slot..]) {
                        *total += copies * (own + base);
                    }
                    (rest, slot, base) = (later, 0, base + shape.total());
                }
            }
        },
    );
}

/// Adds `copies` times the rise of a running `total` over each cell. It is asked for rising lags.
#[inline(always)]
pub fn add_differences(bits: &mut [f64], edges: &[f64], copies: f64, mut total: impl FnMut(f64) -> f64) {
    let mut before = total(edges[0]);
    for (bits, &edge) in bits.iter_mut().zip(&edges[1..]) {
        let after = total(edge);
        *bits += copies * (after - before);
        before = after;
    }
}
