//! The loss ratio as the fate of a random bit.
//!
//! With R the total rate and L the rate of loss, the loss ratio is E L / E R. That is the mean of L / R when one
//! stream, chosen by its mean rate, has its phase at a random bit of its trace. A rare, huge frame is then met as
//! often as it carries traffic, and every score lies in [0, 1].
//!
//! Where each class's own loss is wanted, a class c is chosen with a chance a(c) that favours the small ones. With
//! r(c) its rate and m(c) its mean, a draw then weighs 1 / the sum of a(c) r(c) / m(c).

use super::direct::least_loss;
use crate::fluid::System;
use crate::fluid::model::walk::Walk;
use crate::stats::{Pace, Range, Sampler, Streams, Tally, running_shares, stratified, tasks};
use crate::watch::{Halt, Watch};

/// Where classes are wanted apart, this share of the draws is dealt to them evenly.
const EVEN_SHARE: f64 = 0.5;
const FEWEST_DRAWS: usize = 256;
/// About what it takes to draw and walk one source.
const NANOSECONDS_EACH: f64 = 60.0;

pub struct ByBits<'a> {
    system: &'a System,
    /// By part of the traffic: its mean rate, and the chance that a bit is drawn from it.
    means: Vec<f64>,
    chances: Vec<f64>,
    running: Vec<f64>,
    ceiling: f64,
}

impl<'a> ByBits<'a> {
    pub fn new(system: &'a System, ceiling: f64) -> Self {
        let means: Vec<f64> = (0..system.parts()).map(|part| system.part(part).mean).collect();
        let even = if system.apportions { EVEN_SHARE } else { 0.0 };
        let chance = |mean: &f64| (1.0 - even) * mean / system.offered + even / means.len() as f64;
        let chances: Vec<f64> = means.iter().map(chance).collect();
        Self { system, running: running_shares(chances.iter().copied()), means, chances, ceiling }
    }

    /// The most that an output's weighted loss can be.
    fn unit(&self, output: usize) -> f64 {
        let system = self.system;
        let by_share = if system.apportions { 1.0 / (1.0 - EVEN_SHARE) } else { 1.0 };
        let most_lost = 1.0 - (system.capacity + system.steady()) / (system.peak + system.steady());
        most_lost
            * match output.checked_sub(1) {
                None => by_share,
                Some(part) => (1.0 / self.chances[part]).min(by_share * system.part(part).most_own_loss()),
            }
    }
}

impl Sampler for ByBits<'_> {
    fn range(&self) -> Range {
        self.range_of(0)
    }

    fn range_of(&self, output: usize) -> Range {
        let whole = Range { ceiling: self.ceiling, floor: least_loss(self.system), ..Range::SHARE };
        let range = self.system.range_of(whole, output);
        Range { unit: self.unit(output), ..range }
    }

    fn pace(&self) -> Pace {
        Pace::costing(NANOSECONDS_EACH * self.system.sources() as f64, FEWEST_DRAWS.max(8 * self.means.len()))
    }

    fn outputs(&self) -> (usize, usize) {
        (self.system.outputs(), self.system.outputs())
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let system = self.system;
        let units: Vec<f64> = (0..system.outputs()).map(|output| self.unit(output)).collect();
        tasks(
            draws,
            system.outputs(),
            streams,
            watch,
            |draw, random, (walk, shares): &mut (Walk, Vec<f64>), tallies| {
                walk.draw_at_a_bit(system, stratified(&self.running, [draw, draws], random), random);
                let lost = walk.share_lost(system, system.memory() + 1.0, random, watch)?;
                walk.shares_by_part(system, shares);
                let relative = || shares.iter().zip(&self.means).map(|(share, mean)| share / mean);
                let density: f64 = relative().zip(&self.chances).map(|(share, chance)| share * chance).sum();
                let outputs = std::iter::once(1.0 / system.offered).chain(relative());
                for ((tally, output), unit) in tallies.iter_mut().zip(outputs).zip(&units) {
                    tally.add(if lost > 0.0 { (lost * output / density / unit).min(1.0) } else { 0.0 });
                }
                Ok(())
            },
        )
    }
}
