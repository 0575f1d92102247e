//! A few draws from one component, which swap groups of their sources.
//!
//! Given the component, the sources are independent. So any choice of one draw for each group is a draw from the
//! component too, and costs one addition where a new draw costs a read for every source.

use super::Grid;
use super::law::{Law, Laws};
use super::window::Window;
use crate::fluid::model::walk::Pick;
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
/// The cumulative sums in a line of the processor's cache.
const LINE: usize = 8;
/// Larger batches than this are made only for traces that do not fit the cache together.
const STREAMED_FROM: usize = super::STRATA;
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

/// It has `N` draws.
#[derive(Default)]
pub struct Cluster<const N: usize> {
    /// By segment and draw.
    phases: Vec<Phase>,
    /// The traffic, by group, draw and window.
    sums: Vec<f64>,
    /// By group and draw: the logarithm of its weight, which only streams with a spread have.
    log_weights: Vec<f64>,
    windows: usize,
}

/// Draws each cluster's phases by its laws. Then sums every group's traffic
/// in every window. It takes one trace at a time for all the clusters, which then find it in the processor's cache.
#[inline(always)]
pub fn fill<const N: usize>(
    clusters: &mut [Cluster<N>],
    laws: &[&Laws],
    Grid { system, segments, windows, .. }: &Grid,
    random: &mut Random,
    watch: &Watch,
) -> Result<(), Halt> {
    let (windows, groups) = (&windows.all, if N == 1 { 1 } else { GROUPS });
    for cluster in clusters.iter_mut() {
        cluster.phases.resize(N * system.sources(), 0);
        cluster.sums.clear();
        cluster.sums.resize(groups * N * windows.len(), 0.0);
        cluster.log_weights.clear();
        cluster.log_weights.resize(groups * N, 0.0);
        cluster.windows = windows.len();
    }
    let (mut lengths, mut unchecked) = (Vec::with_capacity(windows.len()), 0);
    for segment in segments {
        let class = &system.classes[segment.class];
        let (shape, copies) = (&*class.shape, system.picks(class).1 as f64);
        let split = |window: &Window| {
            let length = window.time * system.pace(shape);
            let (periods, _) = shape.wrap(length as usize);
            (periods * shape.total(), phase_of(length - periods * shape.slots as f64))
        };
        lengths.clear();
        lengths.extend(windows.iter().map(split));
        if clusters.len() > STREAMED_FROM
            && clusters.len() * N * segment.count * windows.len() > shape.slots / LINE
        {
            // One pass in order loads a trace several times sooner than reads at random do.
            std::hint::black_box(
                shape.cumulative.iter().step_by(LINE).fold(0, |bits, sum| bits | sum.to_bits()),
            );
        }
        for (cluster, laws) in clusters.iter_mut().zip(laws) {
            let phases = &mut cluster.phases[N * segment.first..][..N * segment.count];
            let law = &laws.by_class[segment.class];
            let together = if let Law::Tilted(_) = law { BETWEEN_CHECKS } else { segment.count };
            for (draw, phases) in phases.chunks_mut(together).enumerate() {
                match law {
                    Law::Uniform => system.draw_class(class, None, phases, random),
                    Law::Tilted(tilt) => tilt.draw(shape, phases, random),
                    Law::Grouped(tilt) => {
                        cluster.log_weights[segment.group * N + draw] += tilt.draw(shape, phases, random)
                    }
                }
                count_work(&mut unchecked, phases.len(), watch)?;
            }
            let sums = cluster.sums[segment.group * N * windows.len()..].chunks_exact_mut(windows.len());
            for (phases, sums) in phases.chunks_exact(segment.count).zip(sums) {
                for phases in phases.chunks(RUN) {
                    match system.slotted {
                        true => add_windows::<true>(shape, copies, phases, &lengths, sums),
                        false => add_windows::<false>(shape, copies, phases, &lengths, sums),
                    }
                    count_work(&mut unchecked, phases.len(), watch)?;
                }
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn count_work(unchecked: &mut usize, more: usize, watch: &Watch) -> Result<(), Halt> {
    *unchecked += more;
    if *unchecked < BETWEEN_CHECKS {
        return Ok(());
    }
    *unchecked = 0;
    watch.check()
}

impl<const N: usize> Cluster<N> {
    /// One group of one draw, by window.
    #[inline(always)]
    pub fn sums(&self, group: usize, draw: usize) -> &[f64] {
        &self.sums[(group * N + draw) * self.windows..][..self.windows]
    }

    pub fn log_weight(&self, group: usize, draw: usize) -> f64 {
        self.log_weights[group * N + draw]
    }

    /// The phases of the score that takes each group from `draw_of(group)`.
    pub fn picks(
        &self,
        Grid { system, segments, .. }: &Grid,
        draw_of: impl Fn(usize) -> usize,
        picks: &mut Vec<Pick>,
    ) {
        picks.clear();
        for segment in segments {
            let first = N * segment.first + draw_of(segment.group) * segment.count;
            let copies = system.picks(&system.classes[segment.class]).1 as f32;
            let pick = |&phase: &Phase| Pick { phase, class: segment.class as u32, copies };
            picks.extend(self.phases[first..][..segment.count].iter().map(pick));
        }
    }
}

/// Each of `lengths` is the traffic of its whole periods, and the rest of it.
#[inline(always)]
fn add_windows<const WHOLE: bool>(
    shape: &Shape,
    copies: f64,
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
        *sum += copies * (ends[0] + ends[1] - starts + phases.len() as f64 * periods);
    }
}
