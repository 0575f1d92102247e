//! The method of Paschalidis and Vassilaras (2004), eq. 16 and 21, and section III in continuous time.
//!
//! Each phase is twisted toward one busy-period length, and all are shifted by a common uniform time.
//! A draw replays a whole period, and its likelihood ratio averages over the shifts.

use super::scales::{Traffic, Windows};
use crate::error::Result;
use crate::fluid::answer::Findings;
use crate::fluid::context::Context;
use crate::fluid::model::replay::Replay;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::{Pick, Piece, Walk};
use crate::fluid::tables::Tables;
use crate::fluid::twists::group::Twist;
use crate::fluid::twists::law::{Draws, Law, Twister};
use crate::fluid::twists::mgf::mean_exp;
use crate::stats::{self, Pace, Range, Run, Sampler, Streams, Tally, independent};
use crate::traffic::{PHASE_BITS, Shape, slots_of};
use crate::units::Seconds;
use crate::watch::{Halt, Watch};

/// What drawing a source's phase costs. It only sizes the rounds.
const NANOSECONDS_PER_SOURCE: f64 = 10.0;
/// The weights have no bound, so a few draws can agree by chance.
const FEWEST_DRAWS: usize = 200;

/// Twists toward the likeliest time scale. `bound` is one on the metric.
pub(in crate::fluid) fn run(context: Context, bound: f64, findings: &mut Findings) -> Result<Run> {
    let Context { system, goal, tables, watch } = context;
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
    twister: Twister<'a>,
    law: Law,
    /// ln E exp(theta W), for the window's traffic W above its mean.
    log_mgf: f64,
    ceiling: f64,
}

impl<'a> ShiftedTwist<'a> {
    /// Twists by `theta` toward a busy period of `time` ticks.
    fn new(
        system: &'a System,
        time: f64,
        theta: f64,
        ceiling: f64,
        tables: &'a Tables,
        watch: &Watch,
    ) -> Result<Self> {
        let replay = Replay::new(system, time).checked(system)?;
        let (twister, twist) =
            (Twister::new(system, tables), Twist { window: time, theta, cap: f64::INFINITY, grows: false });
        let (law, log_mgf) = (twister.law(twist, watch)?, twister.log_mgf(twist, watch)?);
        Ok(Self { system, replay, time, theta, twister, law, log_mgf, ceiling })
    }

    /// The twisted density over the uniform one, times the ceiling, averaged over all shifts in the window.
    fn density(&self, pieces: &[Piece], count: usize) -> f64 {
        let system = self.system;
        let mut exponent = self.theta * system.spare() * self.time - self.log_mgf + self.ceiling.ln();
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
        independent(draws, streams, watch, |random, (walk, draws): &mut (Walk, Draws)| {
            let shift = self.replay.any_moment(system, random);
            self.twister.draw(&self.law, 1, random, draws, watch)?;
            // A draw is twisted by atoms of phases, so it weighs the paper's density over its own.
            let mut log_weight = -self.theta * system.mean * self.time
                - self.log_mgf
                - draws.log_densities.iter().sum::<f64>();
            walk.picks.clear();
            for stream in &draws.streams {
                let shape = &system.classes[stream.pick.class as usize].shape;
                let (position, pace) = (slots_of(stream.pick.phase), system.pace(shape));
                log_weight +=
                    self.theta * (shape.before(position + self.time * pace) - shape.before(position));
                walk.picks.push(Pick { phase: shifted(shape, position, shift * pace), ..stream.pick });
            }
            let (count, metric) = self.replay.run(system, walk, watch)?;
            Ok(if metric > 0.0 { metric * log_weight.exp() / self.density(&walk.pieces, count) } else { 0.0 })
        })
    }
}
