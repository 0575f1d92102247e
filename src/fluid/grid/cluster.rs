//! A few draws from one component, which swap groups of their sources.
//!
//! Given the component, the sources are independent. So any choice of one draw for each group is a draw from the
//! component too, and costs one addition where a new draw costs a read for every source.

use std::sync::Arc;

use super::windows::Window;
use crate::fluid::System;
use crate::fluid::segments::Segment;
use crate::fluid::tilt::Tilt;
use crate::fluid::walk::Pick;
use crate::stats::Random;
use crate::traffic::{Phase, Shape, phase_of};
use crate::watch::{Halt, Watch};

pub const DRAWS: usize = 4;
/// A score joins a choice for the first half of the groups with one for the second.
pub const HALF: usize = 5;
pub const GROUPS: usize = 2 * HALF;
pub const CHOICES: usize = DRAWS * DRAWS;
/// Windows are read for this many sources at a time, whose stretches of the trace then stay in the first-level cache.
const RUN: usize = 64;
/// The sources between two looks at the clock.
const BETWEEN_CHECKS: usize = 1 << 13;

/// The draw that a choice takes for a group of its half. These are the lines of the plane over the field of four
/// elements, so two choices share at most one group.
#[inline(always)]
pub fn chosen(choice: usize, group: usize) -> usize {
    const PRODUCTS: [[usize; DRAWS]; DRAWS] = [[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]];
    let (offset, slope) = (choice % DRAWS, choice / DRAWS);
    if group == DRAWS { slope } else { offset ^ PRODUCTS[slope][group] }
}

#[derive(Default)]
pub struct Cluster {
    /// By segment and draw.
    phases: Vec<Phase>,
    /// The traffic, by group, draw and window.
    sums: Vec<f64>,
    windows: usize,
}

impl Cluster {
    /// `tilts` is by class, or empty for uniform phases.
    #[inline(always)]
    pub fn draw(
        &mut self,
        system: &System,
        segments: &[Segment],
        tilts: &[Arc<Tilt>],
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(), Halt> {
        self.phases.resize(DRAWS * system.sources(), 0);
        for segment in segments {
            let shape = &*system.classes[segment.class].shape;
            for phases in
                self.phases[DRAWS * segment.first..][..DRAWS * segment.count].chunks_mut(BETWEEN_CHECKS)
            {
                match tilts.get(segment.class) {
                    Some(tilt) => tilt.draw(shape, phases, random),
                    None => phases.fill_with(|| shape.any_phase(system.slotted, random)),
                }
                if phases.len() == BETWEEN_CHECKS {
                    watch.check()?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn phases(&self, segment: &Segment, draw: usize) -> &[Phase] {
        &self.phases[DRAWS * segment.first + draw * segment.count..][..segment.count]
    }

    /// Sums every group's traffic in every window.
    #[inline(always)]
    pub fn read(
        &mut self,
        system: &System,
        segments: &[Segment],
        windows: &[Window],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let mut sums = std::mem::take(&mut self.sums);
        sums.clear();
        sums.resize(GROUPS * DRAWS * windows.len(), 0.0);
        let (mut lengths, mut unchecked) = (Vec::with_capacity(windows.len()), 0);
        for segment in segments {
            let shape = &*system.classes[segment.class].shape;
            let split = |window: &Window| {
                let length = window.time * system.pace(shape);
                let (periods, _) = shape.wrap(length as usize);
                (periods * shape.total(), phase_of(length - periods * shape.slots as f64))
            };
            lengths.clear();
            lengths.extend(windows.iter().map(split));
            for draw in 0..DRAWS {
                let sums = &mut sums[(segment.group * DRAWS + draw) * windows.len()..][..windows.len()];
                for phases in self.phases(segment, draw).chunks(RUN) {
                    match system.slotted {
                        true => add_windows::<true>(shape, phases, &lengths, sums),
                        false => add_windows::<false>(shape, phases, &lengths, sums),
                    }
                    unchecked += phases.len();
                    if unchecked >= BETWEEN_CHECKS {
                        unchecked = 0;
                        watch.check()?;
                    }
                }
            }
        }
        (self.sums, self.windows) = (sums, windows.len());
        Ok(())
    }

    /// One group of one draw, by window.
    #[inline(always)]
    pub fn sums(&self, group: usize, draw: usize) -> &[f64] {
        &self.sums[(group * DRAWS + draw) * self.windows..][..self.windows]
    }

    /// The phases of the score that has these choices for its two halves.
    pub fn picks(&self, segments: &[Segment], choices: [usize; 2], picks: &mut Vec<Pick>) {
        picks.clear();
        for segment in segments {
            let draw = chosen(choices[segment.group / HALF], segment.group % HALF);
            let pick = |&phase: &Phase| Pick { phase, class: segment.class as u32, copies: 1.0 };
            picks.extend(self.phases(segment, draw).iter().map(pick));
        }
    }
}

/// Each of `lengths` is the traffic of its whole periods, and the rest of it.
#[inline(always)]
fn add_windows<const WHOLE: bool>(
    shape: &Shape,
    phases: &[Phase],
    lengths: &[(f64, Phase)],
    sums: &mut [f64],
) {
    let starts: f64 = phases.iter().map(|&phase| shape.before_phase::<WHOLE>(phase)).sum();
    let (pairs, rest) = phases.as_chunks::<2>();
    for (sum, &(periods, length)) in sums.iter_mut().zip(lengths) {
        let end = |phase: Phase| shape.before_wrapping::<WHOLE>(phase + length);
        let mut ends = [rest.first().map_or(0.0, |&phase| end(phase)), 0.0];
        for pair in pairs {
            ends = [ends[0] + end(pair[0]), ends[1] + end(pair[1])];
        }
        *sum += ends[0] + ends[1] - starts + phases.len() as f64 * periods;
    }
}
