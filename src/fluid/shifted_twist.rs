//! The method of Paschalidis and Vassilaras (2004), eq. 16 and 21, and section III in continuous time.
//!
//! Each phase is twisted toward one busy-period length, and all are shifted by a common uniform time.
//! A draw replays a whole period, and its likelihood ratio averages over the shifts.

use super::System;
use super::mgf::{mean_exp, tilted_offset};
use super::replay::Replay;
use super::scales::windows;
use super::walk::{Piece, Walk};
use crate::error::Result;
use crate::stats::{Alias, Pace, Random, Range, Sampler, Streams, Tally, independent};
use crate::traffic::{PHASE_BITS, Shape};
use crate::watch::{Halt, Watch};

pub struct ShiftedTwist<'a> {
    system: &'a System,
    replay: Replay,
    time: f64,
    theta: f64,
    densities: Vec<Density>,
    ceiling: f64,
}

/// One class's twisted phase: exponential on each stretch between two corners of its window's traffic.
struct Density {
    /// Positions and exponents. Empty when slotted, where a stretch is one slot boundary.
    corners: Vec<(f64, f64)>,
    stretches: Alias,
    log_mgf: f64,
}

impl Density {
    fn new(shape: &Shape, length: f64, theta: f64, slotted: bool) -> Self {
        let period = shape.slots as f64;
        let mut corners = Vec::new();
        let exponents: Vec<f64> = if slotted {
            windows(shape, length, true).iter().map(|window| theta * window).collect()
        } else {
            let mut places: Vec<f64> = shape
                .levels()
                .flat_map(|level| [level.start, (level.start - length).rem_euclid(period)])
                .collect();
            places.push(period);
            places.sort_unstable_by(f64::total_cmp);
            let exponent =
                |at: f64| theta * (shape.before(at + length) - shape.before(at) - shape.mean * length);
            corners.extend(places.iter().map(|&at| (at, exponent(at))));
            corners.iter().map(|corner| corner.1).collect()
        };
        let top = exponents.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = match slotted {
            true => exponents.iter().map(|exponent| (exponent - top).exp()).collect(),
            false => corners
                .windows(2)
                .map(|pair| (pair[1].0 - pair[0].0) * mean_exp(pair[0].1 - top, pair[1].1 - top))
                .collect(),
        };
        Self {
            corners,
            log_mgf: (weights.iter().sum::<f64>() / period).ln() + top,
            stretches: Alias::new(weights),
        }
    }

    /// A position, in slots.
    fn draw(&self, random: &mut Random) -> f64 {
        let stretch = self.stretches.pick(random.bits()) as usize;
        match self.corners.get(stretch..stretch + 2) {
            Some(&[(from, low), (to, high)]) => {
                from + (to - from) * tilted_offset(high - low, random.uniform())
            }
            _ => stretch as f64,
        }
    }
}

impl<'a> ShiftedTwist<'a> {
    /// Twists by `theta` toward a busy period of `time` ticks.
    pub fn new(system: &'a System, time: f64, theta: f64, ceiling: f64, watch: &Watch) -> Result<Self> {
        let replay = Replay::new(system, time).checked(system)?;
        let density = |shape: &Shape| Density::new(shape, time * system.pace(shape), theta, system.slotted);
        let densities = system.classes.iter().map(|class| watch.check().map(|()| density(&class.shape)));
        Ok(Self { system, replay, time, theta, densities: densities.collect::<Result<_, _>>()?, ceiling })
    }

    /// The twisted density over the uniform one, times the ceiling, averaged over all shifts in the window.
    fn density(&self, pieces: &[Piece], count: usize) -> f64 {
        let system = self.system;
        let log_mgf: f64 = system
            .classes
            .iter()
            .zip(&self.densities)
            .map(|(class, density)| class.count as f64 * density.log_mgf)
            .sum();
        let mut exponent = self.theta * system.spare() * self.time - log_mgf + self.ceiling.ln();
        // Two cursors, `time` apart. `ahead` is what remains of the far one's piece.
        let (mut far, mut ahead) = (0, -self.time);
        while far < pieces.len() && ahead + pieces[far].span <= 0.0 {
            exponent += self.theta * pieces[far].span * pieces[far].net;
            (ahead, far) = (ahead + pieces[far].span, far + 1);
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
                (exponent, left, ahead) = (next, left - step, ahead - step);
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
        Pace::costing(self.replay.nanoseconds(self.system) + 10.0 * self.system.sources() as f64, 200)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let system = self.system;
        independent(draws, streams, watch, |random, walk: &mut Walk| {
            let shift = self.replay.any_moment(system, random);
            walk.draw(system, |class| {
                let shape = &system.classes[class].shape;
                shifted(shape, self.densities[class].draw(random), shift * system.pace(shape))
            });
            let (count, metric) = self.replay.run(system, walk, watch)?;
            Ok(if metric > 0.0 { metric / self.density(&walk.pieces, count) } else { 0.0 })
        })
    }
}
