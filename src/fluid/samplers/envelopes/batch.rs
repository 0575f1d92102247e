//! A batch of draws, laid out so that each table is read in one go.
//!
//! The time goes to loading rows from random places. Taking one table at a time, for many draws, keeps
//! its pages in the processor's address cache, and leaves the loads independent of each other.

use std::ops::Range;

use super::envelope::Row;
use super::screen::Screen;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::Pick;
use crate::stats::{Alias, Random};
use crate::traffic::PHASE_BITS;

/// The sources of one class in one group.
#[derive(Clone, Copy)]
pub struct Segment {
    pub class: usize,
    pub group: usize,
    count: usize,
}

/// The groups take the sources in order, and are of nearly equal size.
pub fn divide(system: &System, groups: usize) -> Vec<Segment> {
    let (total, mut segments, mut end) = (system.sources(), Vec::new(), 0);
    for (class, streams) in system.classes.iter().enumerate() {
        let start = end;
        end += streams.count;
        for group in 0..groups {
            let count =
                end.min((group + 1) * total / groups).saturating_sub(start.max(group * total / groups));
            segments.extend((count > 0).then_some(Segment { class, group, count }));
        }
    }
    segments
}

#[derive(Default)]
pub struct Batch {
    draws: usize,
    groups: usize,
    /// By segment, draw and stream: its phase, in slots.
    phases: Vec<u32>,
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
            end += segment.count * draws;
        }
        if self.phases.len() < end {
            self.phases.resize(end, 0);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.phases[..]) + size_of::<Row>() * self.sums.capacity()
    }

    /// Draws a segment's phases for a run of draws.
    #[inline(always)]
    pub fn draw(
        &mut self,
        (index, segment): (usize, &Segment),
        draws: Range<usize>,
        slots: &Alias,
        random: &mut Random,
    ) {
        let phases =
            &mut self.phases[self.starts[index]..][draws.start * segment.count..draws.end * segment.count];
        // A local copy stays in registers.
        let mut local = random.clone();
        phases.fill_with(|| slots.pick(local.bits()));
        *random = local;
    }

    /// Sums every group's rows: on the first `main` screens, and from the draw `first_minor` on all of them.
    #[inline(always)]
    pub fn sum(&mut self, segments: &[Segment], screens: &[Screen], (main, first_minor): (usize, usize)) {
        self.sums.clear();
        self.sums.resize(self.draws * self.groups * screens.len(), Row::default());
        for (index, screen) in screens.iter().enumerate() {
            for (segment, &start) in segments.iter().zip(&self.starts) {
                let rows = &screen.rows[segment.class].0;
                let draws = self.phases[start..][..segment.count * self.draws].chunks_exact(segment.count);
                let sums = self.sums[segment.group * screens.len() + index..]
                    .iter_mut()
                    .step_by(self.groups * screens.len());
                for (phases, sum) in draws.zip(sums).skip(if index < main { 0 } else { first_minor }) {
                    // A local sum stays in registers.
                    let mut total = *sum;
                    for &phase in phases {
                        total.add(&rows[phase as usize]);
                    }
                    *sum = total;
                }
            }
        }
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
            let phases = &self.phases[start + parts[segment.group] * segment.count..][..segment.count];
            let pick = |&slot: &u32| Pick {
                phase: u64::from(slot) << PHASE_BITS,
                class: segment.class as u32,
                copies: 1.0,
            };
            picks.extend(phases.iter().map(pick));
        }
    }
}
