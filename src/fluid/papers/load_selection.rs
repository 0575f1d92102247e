//! The method of Heegaard, Helvik and Andreassen (2005), sections 3 and 4, for the loss ratio.
//!
//! The sources take their starting frames in turn, in proportion to load, and only among the frames
//! that leave an overload possible (eq. 9, 10, 14 and 15). A draw replays a whole period, and its
//! likelihood ratio sums over every moment at which it could have been started (eq. 13 and 19).

use super::shifted_twist::shifted;
use crate::error::Result;
use crate::fluid::answer::Findings;
use crate::fluid::bounds::Likeliest;
use crate::fluid::context::Context;
use crate::fluid::model::replay::Replay;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::{Pick, Walk};
use crate::stats::{self, Pace, Random, Range, Run, Sampler, Streams, Tally, independent};
use crate::traffic::{Level, Shape, slots_of};
use crate::units::Seconds;
use crate::watch::{Halt, Watch};

/// About a millisecond of work.
const PICKS_BETWEEN_CHECKS: usize = 100_000;
/// What choosing a source's frame costs. It only sizes the rounds.
const NANOSECONDS_PER_SOURCE: f64 = 100.0;
/// The weights have no bound, so a few draws can agree by chance.
const FEWEST_DRAWS: usize = 400;
/// Every frame weighs its load plus this share of the mean. The paper's rule never picks an empty
/// frame, and so misses the overloads that happen while some source is silent.
const IDLE_WEIGHT: f64 = 0.25;
/// It warns of a time scale of more than this many frames.
const STEERED_LEVELS: f64 = 4.0;

/// `bound` is one on the metric.
pub(in crate::fluid) fn run(
    context: Context,
    bound: f64,
    likeliest: &Likeliest,
    findings: &mut Findings,
) -> Result<Run> {
    let system = context.system;
    if likeliest.time > STEERED_LEVELS * system.shortest_level() {
        let scale = Seconds(likeliest.time * system.tick);
        findings.warn(format!(
            "loss builds up over {scale} here, but load_selection steers one frame only, \
             so its estimate and interval may be too low: use mixture"
        ));
    }
    Ok(stats::run(&LoadSelection::new(system, bound)?, context.goal, context.watch))
}

struct LoadSelection<'a> {
    system: &'a System,
    replay: Replay,
    rankings: Vec<Ranking>,
    ceiling: f64,
}

/// One class's frames, heaviest first, with rates per tick.
struct Ranking {
    levels: Vec<Level>,
    /// The weight of the first n levels, as a mean over the period.
    weights: Vec<f64>,
    idle: f64,
}

impl Ranking {
    fn new(shape: &Shape, pace: f64) -> Self {
        let mut levels: Vec<Level> =
            shape.levels().map(|level| Level { rate: level.rate * pace, ..level }).collect();
        levels.sort_by(|a, b| b.rate.total_cmp(&a.rate));
        let (idle, mut weights) = (IDLE_WEIGHT * shape.mean * pace, vec![0.0]);
        for (index, level) in levels.iter().enumerate() {
            weights
                .push(weights[index] + (level.rate + idle) * (level.end - level.start) / shape.slots as f64);
        }
        Self { levels, weights, idle }
    }

    /// How many levels have a rate above `needed`. Rounding cannot leave none.
    fn eligible(&self, needed: f64) -> usize {
        if needed < 0.0 {
            self.levels.len()
        } else {
            self.levels.partition_point(|level| level.rate > needed).max(1)
        }
    }
}

impl<'a> LoadSelection<'a> {
    fn new(system: &'a System, ceiling: f64) -> Result<Self> {
        let replay = Replay::new(system, 0.0).checked(system)?;
        let rankings = system
            .classes
            .iter()
            .map(|class| Ranking::new(&class.shape, system.pace(&class.shape)))
            .collect();
        Ok(Self { system, replay, rankings, ceiling })
    }

    /// Goes through the sources in order. `rate` gives each one's rate, from among its eligible levels.
    /// Returns the density of these choices over the uniform one.
    fn select(&self, picks: &mut [Pick], mut rate: impl FnMut(&mut Pick, &Ranking, usize) -> f64) -> f64 {
        // How far below their peaks the remaining sources may fall, and still overload the link.
        let mut room = self.system.peak - self.system.capacity;
        let mut density = 1.0;
        for pick in picks {
            let ranking = &self.rankings[pick.class as usize];
            let eligible = ranking.eligible(ranking.levels[0].rate - room);
            let rate = rate(pick, ranking, eligible);
            density *= (rate + ranking.idle) / ranking.weights[eligible];
            room -= ranking.levels[0].rate - rate;
        }
        density
    }

    fn score(&self, random: &mut Random, walk: &mut Walk, watch: &Watch) -> Result<f64, Halt> {
        let system = self.system;
        let shape = |pick: &Pick| &*system.classes[pick.class as usize].shape;
        // One order serves the draw and every term of its likelihood ratio.
        walk.draw(system, |_| 0);
        random.shuffle(&mut walk.picks);
        let shift = self.replay.any_moment(system, random);
        self.select(&mut walk.picks, |pick, ranking, eligible| {
            let weight = random.uniform() * ranking.weights[eligible];
            let level = ranking.levels[ranking.weights[1..eligible].partition_point(|&sum| sum <= weight)];
            let offset = if system.slotted { 0.0 } else { random.uniform() * (level.end - level.start) };
            pick.phase = shifted(shape(pick), level.start + offset, shift * system.pace(shape(pick)));
            level.rate
        });
        let (count, loss) = self.replay.run(system, walk, watch)?;
        if loss == 0.0 {
            return Ok(0.0);
        }
        let (mut time, mut density) = (0.0, 0.0);
        for (index, piece) in walk.pieces[..count].iter().enumerate() {
            // Only a moment of overload can have been the start.
            if piece.net > 0.0 {
                let rate_now = |pick: &mut Pick, _: &Ranking, _| {
                    let pace = system.pace(shape(pick));
                    let position = slots_of(pick.phase) + (time + 0.5 * piece.span) * pace;
                    shape(pick).levels_from(position).next().map_or(0.0, |level| level.rate * pace)
                };
                density += piece.span * self.select(&mut walk.picks, rate_now);
            }
            time += piece.span;
            if index % (1 + PICKS_BETWEEN_CHECKS / walk.picks.len()) == 0 {
                watch.check()?;
            }
        }
        Ok(if density > 0.0 { loss * self.replay.window / density / self.ceiling } else { 0.0 })
    }
}

impl Sampler for LoadSelection<'_> {
    fn range(&self) -> Range {
        Range { unit: self.ceiling, ceiling: self.ceiling, ..Range::WEIGHTED }
    }

    fn pace(&self) -> Pace {
        self.replay.pace(self.system, NANOSECONDS_PER_SOURCE, FEWEST_DRAWS)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        independent(draws, streams, watch, |random, walk| self.score(random, walk, watch))
    }
}
