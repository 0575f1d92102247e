//! Direct simulation of whole periods: uniform phases, and no change of measure.

use crate::fluid::System;
use crate::fluid::model::replay::Replay;
use crate::fluid::model::walk::Walk;
use crate::stats::{Pace, Range, Sampler, Streams, Tally, independent};
use crate::watch::{Halt, Watch};

/// A replay that takes longer than this gives less for its time than single moments do.
const LONGEST_REPLAY_NANOSECONDS: f64 = 100_000.0;
const FEWEST_REPLAYS: usize = 256;
/// About what it takes to draw one source.
const NANOSECONDS_EACH: f64 = 50.0;

pub struct Direct<'a> {
    system: &'a System,
    replay: Replay,
    range: Range,
}

impl<'a> Direct<'a> {
    /// Not if the periods are long, or each part's loss is wanted.
    pub fn is_quick(system: &System) -> bool {
        Replay::new(system, 0.0).nanoseconds(system) <= LONGEST_REPLAY_NANOSECONDS && !system.apportions
    }

    pub fn new(system: &'a System, ceiling: f64) -> Self {
        let replay = Replay::new(system, 0.0);
        // A replay loses no more than it is sent, which is at most two periods of each source.
        let unit = if system.measures_loss && !replay.cyclic { system.worst_loss().min(2.0) } else { 1.0 };
        // A replay meets every stream's own peaks, but may miss those that must coincide.
        let trusted_slack = if system.is_spiky() { 0.0 } else { f64::INFINITY };
        let range = Range { unit, ceiling, floor: least_loss(system), trusted_slack, ..Range::SHARE };
        Self { system, replay, range }
    }
}

/// The share of the traffic that the link could not carry if it were never idle.
pub fn least_loss(system: &System) -> f64 {
    if system.spare() < 0.0 { 1.0 - 1.0 / system.load } else { 0.0 }
}

impl Sampler for Direct<'_> {
    fn range(&self) -> Range {
        self.range
    }

    fn pace(&self) -> Pace {
        let drawing = NANOSECONDS_EACH * self.system.sources() as f64;
        Pace::costing(self.replay.nanoseconds(self.system) + drawing, FEWEST_REPLAYS)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        independent(draws, streams, watch, |random, walk: &mut Walk| {
            walk.draw_uniform(self.system, random);
            Ok((self.replay.run(self.system, walk, watch)?.1 / self.range.unit).min(1.0))
        })
    }
}
