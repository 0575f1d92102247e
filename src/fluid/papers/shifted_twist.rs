//! The method of Paschalidis and Vassilaras (2004), eq. 16 and 21, and section III in continuous time.
//!
//! Each phase is twisted toward one busy-period length, and all are shifted by a common uniform time.
//! A draw replays a whole period, and its likelihood ratio averages over the shifts.

use super::scales::{Traffic, Windows};
use crate::error::Result;
use crate::fluid::System;
use crate::fluid::answer::Findings;
use crate::fluid::model::replay::Replay;
use crate::fluid::model::walk::{Piece, Walk};
use crate::fluid::model::window::Window;
use crate::fluid::solve::Solver;
use crate::fluid::tables::Tables;
use crate::fluid::twists::mgf::mean_exp;
use crate::fluid::twists::tilt::Tilt;
use crate::stats::{self, Pace, Range, Run, Sampler, Streams, Tally, independent};
use crate::traffic::{PHASE_BITS, Shape, slots_of};
use crate::units::Seconds;
use crate::watch::{Halt, Watch};

/// What drawing a source's phase costs. It only sizes the rounds.
const NANOSECONDS_PER_SOURCE: f64 = 10.0;
/// The weights have no bound, so a few draws can agree by chance.
const FEWEST_DRAWS: usize = 200;

/// Twists toward the likeliest time scale. `bound` is one on the metric.
pub(in crate::fluid) fn run(solver: Solver, bound: f64, findings: &mut Findings) -> Result<Run> {
    let Solver { system, goal, tables, watch } = solver;
    let sources: Vec<Traffic> = system.classes.iter().map(|class| Traffic::Fluid(&class.shape)).collect();
    let counts: Vec<f64> = system.classes.iter().map(|class| class.count as f64).collect();
    let windows = Windows::all(&sources, Some(system.alignment()), tables, watch)?;
    let capacity = system.capacity / system.tick;
    if let Some((index, saddle)) = windows.operating_point(&counts, capacity, system.buffer) {
        let ticks = windows.times[index] / system.tick;
        findings.operating_point = Some((if system.slotted { ticks.round() } else { ticks }, saddle.theta));
        if let Some(other) = windows.second_scale(&counts, capacity, system.buffer) {
            let [time, other] = [windows.times[index], other].map(Seconds);
            findings.warn(format!(
                "overflow can also build on a second time scale, {other}, beside {time}. \
                 shifted_twist aims at one only, so its estimate and interval may be too low: use mixture"
            ));
        }
    }
    // Where the scan's grid misses every window that can overflow, the bound's point stands.
    let (time, theta) = findings.operating_point.unwrap_or((1.0, 0.0));
    Ok(stats::run(
        &ShiftedTwist::new(system, time.min(system.period), theta, bound, tables, watch)?,
        goal,
        watch,
    ))
}

struct ShiftedTwist<'a> {
    system: &'a System,
    replay: Replay,
    time: f64,
    theta: f64,
    /// By class, unless nothing is twisted.
    tilts: Vec<Option<Tilt>>,
    ceiling: f64,
}

impl<'a> ShiftedTwist<'a> {
    /// Twists by `theta` toward a busy period of `time` ticks.
    fn new(
        system: &'a System,
        time: f64,
        theta: f64,
        ceiling: f64,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self> {
        let replay = Replay::new(system, time).checked(system)?;
        let tilt = |shape: &Shape| {
            (theta > 0.0).then(|| {
                Tilt::new(shape, Window::Sum(time * system.pace(shape)), theta, system.slotted, tables)
            })
        };
        let tilts = system.classes.iter().map(|class| watch.check().map(|()| tilt(&class.shape)));
        Ok(Self { system, replay, time, theta, tilts: tilts.collect::<Result<_, _>>()?, ceiling })
    }

    /// The twisted density over the uniform one, times the ceiling, averaged over all shifts in the window.
    fn density(&self, pieces: &[Piece], count: usize) -> f64 {
        let system = self.system;
        let log_mgf: f64 = system
            .classes
            .iter()
            .zip(&self.tilts)
            .map(|(class, tilt)| class.count as f64 * tilt.as_ref().map_or(0.0, |tilt| tilt.log_mgf))
            .sum();
        let mut exponent = self.theta * system.capacity * self.time - log_mgf + self.ceiling.ln();
        // Two cursors, `time` apart. `ahead` is what remains of the far one's piece.
        let (mut far, mut ahead) = (0, -self.time);
        while far < pieces.len() && ahead + pieces[far].span <= 0.0 {
            exponent += self.theta * pieces[far].span * pieces[far].net;
            ahead += pieces[far].span;
            far += 1;
        }
        let piece =
            |index: usize| pieces.get(index).copied().unwrap_or(Piece { span: f64::INFINITY, net: 0.0 });
        exponent -= self.theta * ahead * piece(far).net;
        ahead += piece(far).span;
        let mut total = 0.0;
        for near in &pieces[..count] {
            let mut left = near.span;
            while left > 0.0 {
                let step = left.min(ahead);
                let next = exponent + self.theta * step * (piece(far).net - near.net);
                total += if system.slotted { exponent.exp() } else { step * mean_exp(exponent, next) };
                exponent = next;
                left -= step;
                ahead -= step;
                if ahead <= 0.0 {
                    far += 1;
                    ahead = piece(far).span;
                }
            }
        }
        total / self.replay.window
    }
}

/// The phase that was at `position` a time `shift` before the present. Both are in slots.
pub fn shifted(shape: &Shape, position: f64, shift: f64) -> u64 {
    let phase = (position - shift).rem_euclid(shape.slots as f64) * (1u64 << PHASE_BITS) as f64;
    (phase as u64).min(((shape.slots as u64) << PHASE_BITS) - 1)
}

impl Sampler for ShiftedTwist<'_> {
    fn range(&self) -> Range {
        Range { unit: self.ceiling, ceiling: self.ceiling, ..Range::WEIGHTED }
    }

    fn pace(&self) -> Pace {
        self.replay.pace(self.system, NANOSECONDS_PER_SOURCE, FEWEST_DRAWS)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let system = self.system;
        independent(draws, streams, watch, |random, walk: &mut Walk| {
            let shift = self.replay.any_moment(system, random);
            walk.draw(system, |class| {
                let shape = &system.classes[class].shape;
                let mut phase = [0];
                match &self.tilts[class] {
                    Some(tilt) => tilt.draw(shape, &mut phase, random),
                    None => phase[0] = shape.any_phase(system.slotted, random),
                }
                shifted(shape, slots_of(phase[0]), shift * system.pace(shape))
            });
            let (count, metric) = self.replay.run(system, walk, watch)?;
            Ok(if metric > 0.0 { metric / self.density(&walk.pieces, count) } else { 0.0 })
        })
    }
}
