//! Runs the steady-state queue through a whole stretch of one draw's traffic, as the papers do.

use super::walk::{Piece, Walk};
use crate::error::{Result, require};
use crate::fluid::model::system::System;
use crate::stats::Pace;
use crate::stats::Random;
use crate::watch::{Halt, Watch};

/// What a piece of a period costs: a slot, each source in it, and a change of rate under free alignment. They only
/// size the rounds.
const SLOT_NANOSECONDS: f64 = 8.0;
const SOURCE_NANOSECONDS: f64 = 0.3;
const CHANGE_NANOSECONDS: f64 = 50.0;
/// The most stretches of constant rate that one replay holds in memory, at 16 bytes each.
const MOST_PIECES: f64 = 4_200_000.0;

/// The metric is averaged over the last `window` ticks. That is unbiased for any window, and a common
/// period is the best one.
#[derive(Clone, Copy, Debug)]
pub struct Replay {
    pub window: f64,
    /// How far the pieces reach behind the window.
    before: f64,
    pub cyclic: bool,
}

impl Replay {
    /// Reaches at least `look_back` ticks behind the window, and far enough for the queue to settle.
    pub fn new(system: &System, look_back: f64) -> Self {
        // The link cannot settle before the port has. Unless the link is overloaded, they are empty together.
        let at_the_port = system
            .port
            .filter(|_| system.spare() < 0.0)
            .map_or(0.0, |port| system.burst / (port.rate - system.mean));
        let before = (system.memory() + at_the_port.min(system.period).ceil()).max(look_back);
        let cyclic = system.period <= 2.0 * (system.longest_period + before);
        Self { window: if cyclic { system.period } else { system.longest_period }, before, cyclic }
    }

    /// Refuses a replay that would not fit in memory.
    pub fn checked(self, system: &System) -> Result<Self> {
        let cure = "this method replays whole periods, and these sources change rate too often for that: \
            use mixture";
        require(self.pieces(system) <= MOST_PIECES, "method", cure).map(|()| self)
    }

    fn pieces(&self, system: &System) -> f64 {
        (self.window + if self.cyclic { 0.0 } else { self.before }) * system.change_rate()
    }

    /// Of a sampler that takes `per_source` nanoseconds to draw each phase, and then replays.
    pub fn pace(&self, system: &System, per_source: f64, fewest_draws: usize) -> Pace {
        Pace::costing(self.nanoseconds(system) + per_source * system.sources() as f64, fewest_draws)
    }

    fn nanoseconds(&self, system: &System) -> f64 {
        self.pieces(system)
            * if system.slotted {
                SLOT_NANOSECONDS + SOURCE_NANOSECONDS * system.sources() as f64
            } else {
                CHANGE_NANOSECONDS
            }
    }

    /// A uniform time in the window.
    pub fn any_moment(&self, system: &System, random: &mut Random) -> f64 {
        let time = random.uniform() * self.window;
        if system.slotted { time.floor() } else { time }
    }

    /// Records the walk's pieces. Returns how many lie in the window, and the metric over them.
    pub fn run(&self, system: &System, walk: &mut Walk, watch: &Watch) -> Result<(usize, f64), Halt> {
        walk.pieces.clear();
        walk.record(system, 0.0, self.window, watch)?;
        let count = walk.pieces.len();
        match self.cyclic {
            true => {
                (0..=usize::from(system.port.is_some())).for_each(|_| walk.pieces.extend_from_within(..count))
            }
            false => walk.record(system, self.window, self.window + self.before, watch)?,
        }
        let count = walk.pass_the_port(system, count);
        Ok((count, self.mean(system, &walk.pieces, count, |_| 1.0)))
    }

    /// The metric over the first `count` of the recorded pieces, each weighed by `weight`.
    pub fn mean(
        &self,
        system: &System,
        pieces: &[Piece],
        count: usize,
        weight: impl Fn(&Piece) -> f64,
    ) -> f64 {
        let (window, earlier) = pieces.split_at(count);
        // An overloaded queue is known to have been full, as any other is known to have been empty.
        let mut queue = if system.spare() < 0.0 { system.buffer } else { 0.0 };
        earlier.iter().rev().for_each(|piece| _ = advance(system, &mut queue, piece));
        let total: f64 =
            window.iter().rev().map(|piece| advance(system, &mut queue, piece) * weight(piece)).sum();
        total / self.window / if system.measures_loss { system.offered } else { 1.0 }
    }
}

/// Moves the queue through a piece. Returns the bits lost, or the time spent above the buffer.
#[inline(always)]
fn advance(system: &System, queue: &mut f64, piece: &Piece) -> f64 {
    let (start, end) = (*queue, *queue + piece.gain());
    *queue = end.max(0.0);
    if system.measures_loss {
        *queue = queue.min(system.buffer);
        return (end - system.buffer).max(0.0);
    }
    match (start > system.buffer, end > system.buffer) {
        (_, above) if system.slotted => f64::from(above),
        (true, true) => piece.span,
        (false, false) => 0.0,
        _ if piece.is_jump() => 0.0,
        _ => (start.max(end) - system.buffer) / piece.net.abs(),
    }
}
