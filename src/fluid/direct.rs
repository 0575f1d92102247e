//! Direct simulation: uniform phases, and no change of measure.

use super::System;
use super::replay::Replay;
use super::walk::Walk;
use crate::stats::{Pace, Range, Sampler, Streams, Tally, tasks};
use crate::watch::{Halt, Watch};

/// A replay that takes longer than this gives less for its time than single moments do.
const LONGEST_REPLAY_NANOSECONDS: f64 = 100_000.0;

pub struct Direct<'a> {
    system: &'a System,
    /// Without one, each draw scores the loss at a single moment.
    replay: Option<Replay>,
    range: Range,
}

impl<'a> Direct<'a> {
    /// Replays whole periods, if they are short.
    pub fn replaying(system: &'a System, ceiling: f64) -> Option<Self> {
        let replay = Replay::new(system, 0.0);
        let unit = if system.measures_loss && !replay.cyclic { system.worst_loss() } else { 1.0 };
        let range = Range { unit, ceiling, floor: least_loss(system), ..Range::SHARE };
        (replay.nanoseconds(system) <= LONGEST_REPLAY_NANOSECONDS && !system.apportions).then_some(Self {
            system,
            replay: Some(replay),
            range,
        })
    }

    /// For the loss of an overloaded link, which has no rare event to twist toward.
    pub fn overloaded(system: &'a System) -> Self {
        let floor = if system.apportions { 0.0 } else { least_loss(system) };
        let range = Range { unit: system.worst_loss(), floor, ..Range::SHARE };
        Self::replaying(system, 1.0).unwrap_or(Self { system, replay: None, range })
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
        let walking = self.replay.map_or(0.0, |replay| replay.nanoseconds(self.system));
        Pace::costing(walking + 50.0 * self.system.sources() as f64, 256)
    }

    fn outputs(&self) -> (usize, usize) {
        (self.system.outputs(), 1)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let system = self.system;
        tasks(draws, system.outputs(), streams, watch, |_, random, walk: &mut Walk, tallies| {
            walk.draw_uniform(system, random);
            let metric = match self.replay {
                Some(replay) => replay.run(system, walk, watch)?.1,
                None => walk.loss(system, f64::INFINITY, watch)?,
            };
            walk.score(system, (metric / self.range.unit).min(1.0), tallies);
            Ok(())
        })
    }
}
