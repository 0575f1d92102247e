//! Reads one class's traffic in all the windows of a mixture.

use std::ops::Range;

use crate::fluid::System;
use crate::fluid::bounds::cover::Component;
use crate::fluid::model::timing::Timing;
use crate::fluid::model::window::Window;
use crate::simd::sum_of;
use crate::traffic::{Class, PHASE_BITS, Phase, Shape, phase_of, slots_of};

/// Windows are read for this many sources at a time, whose stretches of the trace then stay in the first-level cache.
const RUN: usize = 64;
/// So many windows that end within one slot's length of each other are read together, in vectors.
const FEWEST_TOGETHER: usize = 4;
/// Streams with a spread are summed by slot if there are this many, and at least one to a slot.
const FEWEST_IN_A_CROWD: f64 = 24.0;

pub struct Reader<'a> {
    shape: &'a Shape,
    copies: f64,
    whole: bool,
    /// The length of the first window, if it is taken by its peak.
    peak: Option<Window>,
    /// By window: the bits of its whole periods, and the part of a slot by which it is longer than whole slots.
    periods: Vec<f64>,
    parts: Vec<f64>,
    /// Windows that are read alone, with the rest of their lengths.
    alone: Vec<(usize, Phase)>,
    /// Windows that share their whole slots, with that number.
    together: Vec<(Range<usize>, usize)>,
    /// For many streams within a few slots: each window and its whole slots, in the order of their parts.
    crowded: Vec<(usize, usize)>,
}

impl<'a> Reader<'a> {
    pub fn new(system: &System, class: &'a Class, components: &[Component]) -> Self {
        let shape = &*class.shape;
        let own = |component: &Component| component.window.times(system.pace(shape)).without_periods(shape);
        let (periods, windows): (Vec<f64>, Vec<Window>) = components.iter().map(own).unzip();
        let peak = windows.first().copied().filter(|window| matches!(window, Window::Peak(_)));
        let (mut alone, mut together, mut first) = (Vec::new(), Vec::new(), usize::from(peak.is_some()));
        for run in windows[first..].chunk_by(|a, b| a.length() as usize == b.length() as usize) {
            if run.len() >= FEWEST_TOGETHER && !system.slotted {
                together.push((first..first + run.len(), run[0].length() as usize));
            } else {
                alone.extend(
                    run.iter().zip(first..).map(|(window, index)| (index, phase_of(window.length()))),
                );
            }
            first += run.len();
        }
        let parts: Vec<f64> = windows.iter().map(|window| window.length().fract()).collect();
        let is_crowded = matches!(system.timing(class), Timing::Within(width) if class.count as f64 >= width.max(FEWEST_IN_A_CROWD))
            && (shape.is_paced() || shape.is_at_once());
        let sums = (usize::from(peak.is_some())..windows.len()).filter(|_| is_crowded);
        let mut crowded: Vec<(usize, usize)> =
            sums.map(|index| (index, windows[index].length() as usize)).collect();
        crowded.sort_by(|a, b| parts[a.0].total_cmp(&parts[b.0]));
        Self {
            shape,
            copies: system.picks(class).1 as f64,
            whole: system.slotted,
            peak,
            periods,
            parts,
            alone,
            together,
            crowded,
        }
    }

    /// About what one pick takes.
    pub fn nanoseconds(&self) -> f64 {
        if !self.crowded.is_empty() {
            return 10.0 + 0.2 * self.crowded.len() as f64;
        }
        let together = self.together.iter().map(|(windows, _)| 3.0 + 0.3 * windows.len() as f64);
        2.0 * self.alone.len() as f64 + together.sum::<f64>()
    }

    /// Adds the traffic of the picks at `phases` to `sums`, by window.
    #[inline(always)]
    pub fn add(&self, phases: &[Phase], sums: &mut [f64]) {
        let is_done = !self.crowded.is_empty() && self.add_crowd(phases, sums);
        for phases in if is_done { &[] } else { phases }.chunks(RUN) {
            match self.whole {
                true => self.add_alone::<true>(phases, sums),
                false => self.add_alone::<false>(phases, sums),
            }
            for &phase in if self.together.is_empty() { &[] } else { phases } {
                self.add_together(phase, sums);
            }
        }
        if let Some(window) = self.peak {
            sums[0] += self.copies * phases.iter().map(|&phase| window.at(self.shape, phase)).sum::<f64>();
        }
        let streams = self.copies * phases.len() as f64;
        sums.iter_mut().zip(&self.periods).for_each(|(sum, periods)| *sum += streams * periods);
    }

    /// Sums the streams by slot, so that a window costs the same at any count. Returns false, and adds nothing, where they
    /// reach the trace's end.
    ///
    /// A window of m + f slots from the place x in slot j ends in slot j + m, or in the next if x + f >= 1. Windows are taken
    /// in the order of f, so that streams only ever cross over.
    #[inline(always)]
    fn add_crowd(&self, phases: &[Phase], sums: &mut [f64]) -> bool {
        let (shape, slot_of) = (self.shape, |phase: &Phase| (phase >> PHASE_BITS) as usize);
        let (first, last) = phases
            .iter()
            .map(slot_of)
            .fold((usize::MAX, 0), |(low, high), slot| (low.min(slot), high.max(slot)));
        let (count, longest) =
            (last + 1 - first, self.crowded.iter().map(|window| window.1).max().unwrap_or(0));
        if count > 2 * phases.len() || last + longest + 2 >= shape.cumulative.len() {
            return false;
        }
        // By slot: the streams and the sum of their places, and the same of those that have crossed over.
        let [mut streams, mut places, mut crossed, mut crossed_places] = [(); 4].map(|()| vec![0.0; count]);
        let mut waiting: Vec<u64> = phases.iter().map(|phase| phase.rotate_left(PHASE_BITS)).collect();
        waiting.sort_unstable();
        let split = |turned: u64| (turned as u32 as usize - first, slots_of(turned >> PHASE_BITS));
        let (mut start, origin) = (0.0, shape.cumulative[first]);
        for (&turned, &phase) in waiting.iter().zip(phases) {
            let (slot, place) = split(turned);
            streams[slot] += 1.0;
            places[slot] += place;
            start += shape.before_phase::<false>(phase) - origin;
        }
        let mut terms = vec![0.0; count];
        for &(index, whole) in &self.crowded {
            let part = self.parts[index];
            while let Some(turned) = waiting.pop_if(|turned| split(*turned).1 + part >= 1.0) {
                let (slot, place) = split(turned);
                crossed[slot] += 1.0;
                crossed_places[slot] += place;
            }
            let [starts, ends, later] =
                [0, 1, 2].map(|ahead| &shape.cumulative[first + whole + ahead..][..count]);
            let [streams, places, crossed, crossed_places] =
                [&streams, &places, &crossed, &crossed_places].map(|all| &all[..count]);
            let (terms, paced) = (&mut terms[..count], f64::from(shape.is_paced()));
            for slot in 0..count {
                let (own, next) = (ends[slot] - starts[slot], later[slot] - ends[slot]);
                let if_paced = (places[slot] + part * streams[slot]) * own
                    + (crossed_places[slot] + (part - 1.0) * crossed[slot]) * (next - own);
                terms[slot] = streams[slot] * (starts[slot] - origin)
                    + paced * if_paced
                    + (1.0 - paced) * crossed[slot] * own;
            }
            sums[index] += sum_of(terms) - start;
        }
        true
    }

    #[inline(always)]
    fn add_alone<const WHOLE: bool>(&self, phases: &[Phase], sums: &mut [f64]) {
        let shape = self.shape;
        let (fours, rest) = phases.as_chunks::<4>();
        for &phase in rest {
            let start = shape.before_phase::<WHOLE>(phase);
            for &(index, length) in &self.alone {
                sums[index] += self.copies * (shape.before_wrapping::<WHOLE>(phase + length) - start);
            }
        }
        let starts: f64 = fours.as_flattened().iter().map(|&phase| shape.before_phase::<WHOLE>(phase)).sum();
        for &(index, length) in if fours.is_empty() { &[] } else { &self.alone[..] } {
            let mut ends = [0.0; 2];
            for four in fours {
                for (place, phase) in four.iter().enumerate() {
                    ends[place % 2] += shape.before_wrapping::<WHOLE>(phase + length);
                }
            }
            sums[index] += self.copies * (ends[0] + ends[1] - starts);
        }
    }

    #[inline(always)]
    fn add_together(&self, phase: Phase, sums: &mut [f64]) {
        let (shape, ramp) = (self.shape, self.shape.ramp());
        let (start, place) = (shape.before_phase::<false>(phase), slots_of(phase & u64::from(u32::MAX)));
        for (windows, slots) in &self.together {
            let far = (phase >> PHASE_BITS) as usize + slots;
            let (wrapped, far) =
                if far < shape.slots { (0.0, far) } else { (shape.total(), far - shape.slots) };
            let ends = &shape.cumulative[far..far + 3];
            let (between, last, next) = (ends[0] + wrapped - start, ends[1] - ends[0], ends[2] - ends[1]);
            for (sum, part) in sums[windows.clone()].iter_mut().zip(&self.parts[windows.clone()]) {
                let end = place + part;
                *sum += self.copies * (between + ramp.before(last, end) + ramp.before(next, end - 1.0));
            }
        }
    }
}
