//! A batch of draws, laid out so that each table is read in one go.
//!
//! The time goes to loading rows from random places. Taking one table at a time, for many draws, keeps
//! its pages in the processor's address cache, and leaves the loads independent of each other.

use super::envelope::Row;
use super::screen::Screen;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::Pick;
use crate::stats::{Alias, Random};
use crate::traffic::{PHASE_BITS, Shape};
use crate::watch::{Halt, Watch};

/// A smaller batch goes through a screen in well under a millisecond, and needs no look at the clock.
const WORTH_A_CHECK: usize = 100_000;

/// The sources of one class in one group.
#[derive(Clone, Copy)]
pub struct Segment {
    pub class: usize,
    pub group: usize,
    count: usize,
    /// Many sources of a short trace share phases, so a draw holds a count for each slot, not their phases.
    dense: bool,
    /// The numbers that a draw holds.
    width: usize,
}

/// The groups take the sources in order, and are of nearly equal size.
pub fn divide(system: &System, groups: usize) -> Vec<Segment> {
    let (total, mut segments, mut end) = (system.sources(), Vec::new(), 0);
    for (class, streams) in system.classes.iter().enumerate() {
        let (start, slots) = (end, streams.shape.slots);
        end += streams.count;
        for group in 0..groups {
            let count =
                end.min((group + 1) * total / groups).saturating_sub(start.max(group * total / groups));
            let dense = system.slotted && count > 2 * slots;
            segments.extend((count > 0).then_some(Segment {
                class,
                group,
                count,
                dense,
                width: if dense { slots } else { count },
            }));
        }
    }
    segments
}

#[derive(Default)]
pub struct Batch {
    draws: usize,
    groups: usize,
    /// By segment and draw.
    numbers: Vec<u64>,
    starts: Vec<usize>,
    /// By draw, group and screen.
    sums: Vec<Row>,
}

impl Batch {
    pub fn reset(&mut self, segments: &[Segment], groups: usize, draws: usize) {
        self.draws = draws;
        self.groups = groups;
        self.starts.clear();
        let mut end = 0;
        for segment in segments {
            self.starts.push(end);
            end += segment.width * draws;
        }
        if self.numbers.len() < end {
            self.numbers.resize(end, 0);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.numbers[..]) + size_of::<Row>() * self.sums.capacity()
    }

    /// Draws a segment for a run of draws: from a table of cells with their shift, or else uniformly.
    #[inline(always)]
    pub fn draw(
        &mut self,
        (index, segment): (usize, &Segment),
        draws: std::ops::Range<usize>,
        (shape, slotted): (&Shape, bool),
        cells: Option<(&Alias, u32)>,
        random: &mut Random,
    ) {
        let numbers =
            &mut self.numbers[self.starts[index]..][draws.start * segment.width..draws.end * segment.width];
        // A local copy stays in registers.
        let mut local = random.clone();
        match cells {
            _ if segment.dense => {
                for counts in numbers.chunks_exact_mut(segment.width) {
                    counts.fill(0);
                    for _ in 0..segment.count {
                        let slot = match cells {
                            Some((cells, _)) => cells.pick(local.bits()).into(),
                            None => local.below(shape.slots as u64),
                        };
                        counts[slot as usize] += 1;
                    }
                }
            }
            Some((cells, shift)) => {
                for phase in numbers.iter_mut() {
                    *phase = u64::from(cells.pick(local.bits())) << shift;
                }
                for phase in numbers.iter_mut().filter(|_| !slotted) {
                    *phase |= local.bits() >> (64 - shift);
                }
            }
            None => numbers.iter_mut().for_each(|phase| *phase = shape.any_phase(slotted, &mut local)),
        }
        *random = local;
    }

    /// Sums every group's rows: on the first `main` screens, and from the draw `first_minor` on all of them.
    #[inline(always)]
    pub fn sum(
        &mut self,
        segments: &[Segment],
        screens: &[Screen],
        (main, first_minor): (usize, usize),
        watch: &Watch,
    ) -> Result<(), Halt> {
        self.sums.clear();
        self.sums.resize(self.draws * self.groups * screens.len(), Row::default());
        for (index, screen) in screens.iter().enumerate() {
            for (segment, &start) in segments.iter().zip(&self.starts) {
                let (rows, shift) = screen.rows_of(segment.class);
                let draws = self.numbers[start..][..segment.width * self.draws].chunks_exact(segment.width);
                let sums = self.sums[segment.group * screens.len() + index..]
                    .iter_mut()
                    .step_by(self.groups * screens.len());
                for (numbers, sum) in draws.zip(sums).skip(if index < main { 0 } else { first_minor }) {
                    sum.add(&match segment.dense {
                        true => Row::sum(
                            numbers,
                            #[inline(always)]
                            |slot, count| rows[slot].times(count as f32),
                        ),
                        false => Row::sum(
                            numbers,
                            #[inline(always)]
                            |_, phase| rows[(phase >> shift) as usize],
                        ),
                    });
                }
            }
            if self.starts[self.starts.len() - 1] + self.draws * segments[segments.len() - 1].width
                > WORTH_A_CHECK
            {
                watch.check()?;
            }
        }
        Ok(())
    }

    /// One group of one draw, by screen.
    #[inline(always)]
    pub fn sums(&self, draw: usize, group: usize, screens: usize) -> &[Row] {
        &self.sums[(draw * self.groups + group) * screens..][..screens]
    }

    /// The phases of the draw that takes each group from the draw at that index of `parts`.
    #[inline(always)]
    pub fn picks(&self, segments: &[Segment], parts: &[usize], picks: &mut Vec<Pick>) {
        picks.clear();
        for (segment, &start) in segments.iter().zip(&self.starts) {
            let numbers = &self.numbers[start + parts[segment.group] * segment.width..][..segment.width];
            let pick = |phase, copies| Pick { phase, class: segment.class as u32, copies };
            if segment.dense {
                let used = (0u64..).zip(numbers).filter(|(_, copies)| **copies > 0);
                picks.extend(used.map(|(slot, &copies)| pick(slot << PHASE_BITS, copies as f32)));
            } else {
                picks.extend(numbers.iter().map(|&phase| pick(phase, 1.0)));
            }
        }
    }
}
