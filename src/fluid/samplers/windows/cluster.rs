//! A few draws from one component, which swap groups of their sources.
//!
//! Given the component, the sources are independent. So any choice of one draw for each group is a draw from the
//! component too, and costs one addition where a new draw costs a read for every source.

use super::Windows;
use crate::fluid::model::walk::Pick;
use crate::fluid::samplers::segments::Segment;
use crate::fluid::twists::laws::{Draws, Laws};
use crate::stats::Random;
use crate::traffic::Phase;
use crate::watch::{Halt, Watch};

pub const DRAWS: usize = 4;
/// A score joins a choice for the first half of the groups with one for the second.
pub const HALF: usize = 5;
pub const GROUPS: usize = 2 * HALF;
pub const CHOICES: usize = DRAWS * DRAWS;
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

#[derive(Default)]
pub struct Cluster {
    phases: Draws,
    /// The traffic, by group, draw and window.
    sums: Vec<f64>,
    /// By group and draw: the logarithm of its weight, which only ties have.
    log_weights: Vec<f64>,
    draws: usize,
    windows: usize,
}

/// Draws each cluster's phases by its laws, and sums every group's traffic in every window. It takes one trace at a time
/// for all the clusters, which then find it in the processor's cache.
#[inline(always)]
pub(super) fn fill(
    clusters: &mut [Cluster],
    laws: &[&Laws],
    sampler: &Windows,
    random: &mut Random,
    watch: &Watch,
) -> Result<(), Halt> {
    let Windows { system, mixture, segments, readers, .. } = sampler;
    let (windows, [groups, draws]) = (mixture.components.len(), sampler.cluster_size());
    for cluster in clusters.iter_mut() {
        cluster.phases.reset(system, draws);
        cluster.sums.clear();
        cluster.sums.resize(groups * draws * windows, 0.0);
        cluster.log_weights.clear();
        cluster.log_weights.resize(groups * draws, 0.0);
        (cluster.draws, cluster.windows) = (draws, windows);
    }
    let (mut rest, mut unchecked) = (&segments[..], 0);
    for (index, tie) in system.ties.iter().enumerate() {
        let own =
            rest.split_off(..rest.partition_point(|segment| segment.class < tie.end)).unwrap_or_default();
        let (shape, picks) =
            (&system.classes[tie.start].shape, own.iter().map(|segment| segment.count).sum::<usize>());
        if clusters.len() > STREAMED_FROM
            && clusters.len() * draws * picks * windows.min(LINE) > shape.slots / LINE
        {
            // One pass in order loads a trace several times sooner than reads at random do.
            std::hint::black_box(
                shape.cumulative.iter().step_by(LINE).fold(0, |bits, sum| bits | sum.to_bits()),
            );
        }
        for (cluster, laws) in clusters.iter_mut().zip(laws) {
            let log_weights = &mut cluster.log_weights[own[0].group * draws..][..draws];
            mixture.twister.draw(laws, index, &mut cluster.phases, log_weights, random);
            for (segment, draw) in own.iter().flat_map(|segment| (0..draws).map(move |draw| (segment, draw)))
            {
                let sums = &mut cluster.sums[(segment.group * draws + draw) * windows..][..windows];
                readers[segment.class].add(phases_of(&cluster.phases, segment, draw), sums);
                unchecked += segment.count;
                if unchecked > BETWEEN_CHECKS {
                    unchecked = 0;
                    watch.check()?;
                }
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn phases_of<'a>(phases: &'a Draws, segment: &Segment, draw: usize) -> &'a [Phase] {
    &phases.get(segment.class, draw)[segment.first..][..segment.count]
}

impl Cluster {
    /// One group of one draw, by window.
    #[inline(always)]
    pub fn sums(&self, group: usize, draw: usize) -> &[f64] {
        &self.sums[(group * self.draws + draw) * self.windows..][..self.windows]
    }

    pub fn log_weight(&self, group: usize, draw: usize) -> f64 {
        self.log_weights[group * self.draws + draw]
    }

    /// The phases of the score that takes each group from `draw_of(group)`.
    pub(super) fn picks(
        &self,
        Windows { system, segments, .. }: &Windows,
        draw_of: impl Fn(usize) -> usize,
        picks: &mut Vec<Pick>,
    ) {
        picks.clear();
        for segment in segments {
            let copies = system.picks(&system.classes[segment.class]).1 as f32;
            let pick = |&phase: &Phase| Pick { phase, class: segment.class as u32, copies };
            picks.extend(phases_of(&self.phases, segment, draw_of(segment.group)).iter().map(pick));
        }
    }
}
