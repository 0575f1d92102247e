//! The runs that answer one question: an estimate, and where a target is within reach, a guarantee.

use super::Windows;
use crate::error::Result;
use crate::fluid::answer::{Difficulty, Findings};
use crate::fluid::bounds::ceiling::Ceiling;
use crate::fluid::bounds::cover::{Allowance, Cover, Mixture, Purpose};
use crate::fluid::solve::Solver;
use crate::stats::{self, Decision, Goal, Reading, Run, SMALLEST, Sampler, Stopped};

/// The branches of the seed that the runs beside the main one take.
const PILOT_BRANCH: usize = 1 << 28;
const WIDER_BRANCH: usize = 1 << 29;
const GUARANTEE_BRANCH: usize = 1 << 30;
/// A pilot shows which side of the target to expect, to this error. None is made where the guess is this many times
/// over or under the target.
const PILOT_ERROR: f64 = 0.25;
const FAR: f64 = 10.0;
/// A second estimate leaves out this share of the error allowed, and a guarantee this share of the room between the
/// estimate and the target.
const WIDER_SHARE: f64 = 0.03;
const GUARANTEE_SHARE: f64 = 0.05;
/// An estimate this many times under what its twists promised shows that they suit only part of the event.
const MOST_SHORTFALL: f64 = 100.0;
/// A guarantee takes about this many draws for each time that its unit goes into the room, and this many times the
/// square of the estimate over the room.
const DRAWS_PER_UNIT: f64 = 4.5;
const DRAWS_FOR_VARIANCE: f64 = 200.0;
/// It gives up when its bounds are this share of the room apart.
const NARROWEST: f64 = 0.6;
/// A span's tables take about this long for each slot. They are kept, so they may take this many times the patience.
const TABLE_NANOSECONDS: f64 = 4.0;
const TABLE_PATIENCE: f64 = 15.0;
/// Room that is worth this share of the capacity gets this many times the patience.
const VALUABLE: f64 = 0.02;
const MORE_PATIENCE: f64 = 20.0;

pub struct Runs<'a> {
    pub solver: Solver<'a>,
    pub ceiling: &'a Ceiling<'a>,
    /// On the metric.
    pub bound: f64,
    pub twisted: bool,
}

impl Runs<'_> {
    /// `cover` is one for an estimate. A guarantee is begun if its draws should take at most `patience` processor
    /// seconds. Its samples are new, so the choice to make it costs no confidence.
    pub fn run(&self, cover: &Cover, patience: f64, findings: &mut Findings) -> Result<Run> {
        let Solver { system, goal, watch, .. } = self.solver;
        let Some(mixture) = self.mixture(cover)? else {
            findings.warn("overflow is so near to impossible that it was bounded and not estimated".into());
            return Ok(system.bounded(0.0, self.bound, goal, Stopped::Precision));
        };
        let sampler = Windows::swapping(&mixture, self.bound);
        let guess = mixture.likeliest.log_guess.exp();
        let mut tried = None;
        if let Some(target) = goal.target.filter(|target| self.twisted && guess < FAR * target) {
            let rough = Goal { relative_error: PILOT_ERROR, target: None, ..goal.branch(PILOT_BRANCH) };
            let mut run = match FAR * guess < target {
                true => system.bounded(0.0, self.bound, goal, Stopped::Precision),
                false => stats::run(&sampler, &rough, watch),
            };
            let has_tried = self.guarantee(&mut run, (cover, &sampler), patience);
            if run.stopped != Stopped::Precision {
                return Ok(run);
            }
            tried = has_tried.then_some(run);
        }
        // Under a target, its interval is to be as wide as the guaranteed one would be.
        let wider = goal.target.map_or(0.0, |_| (2.0 * goal.relative_error).min(PILOT_ERROR));
        let mut run = self.estimate(
            &sampler,
            &Goal { relative_error: goal.relative_error.max(wider), ..*goal },
            findings,
        )?;
        findings.difficulty = self.difficulty(&run, cover, &sampler).map(|(difficulty, _)| difficulty);
        match tried {
            Some(tried) => run
                .readings
                .iter_mut()
                .zip(tried.readings)
                .for_each(|(own, other)| own.limit_to(other.upper_bound)),
            None => _ = self.guarantee(&mut run, (cover, &sampler), patience),
        }
        Ok(run)
    }

    pub fn guessed_difficulty(&self, cover: &Cover) -> Result<Option<Difficulty>> {
        let unsampled = self.solver.system.bounded(0.0, self.bound, self.solver.goal, Stopped::Precision);
        let of =
            |mixture| Some(self.difficulty(&unsampled, cover, &Windows::swapping(&mixture, self.bound))?.0);
        Ok(self.mixture(cover)?.and_then(of))
    }

    fn expected(run: &Run, sampler: &Windows) -> f64 {
        Reading::highest(&run.readings)
            .estimate
            .unwrap_or(sampler.mixture.likeliest.log_guess.exp())
            .max(SMALLEST)
    }

    /// Of a guarantee after this estimate, and the seconds that its tables would take.
    fn difficulty(&self, run: &Run, cover: &Cover, sampler: &Windows) -> Option<(Difficulty, f64)> {
        let system = self.solver.system;
        let estimate = Some(Self::expected(run, sampler)).filter(|_| self.twisted)?;
        let (unit, spans) = cover.guarantee_needs();
        let draws = [DRAWS_PER_UNIT * unit * system.most_own_loss() / estimate, DRAWS_FOR_VARIANCE];
        let seconds = draws.map(|draws| draws * sampler.nanoseconds_with(spans) * 1e-9);
        let slots: usize = system.classes.iter().map(|class| class.shape.slots).sum();
        let steepness = sampler.mixture.likeliest.steepness(system);
        Some((Difficulty { seconds, steepness }, spans * slots as f64 * TABLE_NANOSECONDS * 1e-9))
    }

    fn mixture<'a>(&self, cover: &'a Cover) -> Result<Option<Mixture<'a>>> {
        let mixture = cover.mixture(self.solver.watch)?;
        Ok(if self.twisted { mixture } else { mixture.map(Mixture::untwisted) })
    }

    fn cover(&self, purpose: Purpose, allowance: f64) -> Result<Cover<'_>> {
        let Solver { system, tables, watch, .. } = self.solver;
        Ok(Cover::new((system, self.ceiling), (purpose, Allowance::Fixed(allowance)), 0.0, tables, watch)?)
    }

    /// Spans were left out by the answer that was expected. If the answer is far lower, a second run takes more in.
    fn estimate(&self, sampler: &Windows, goal: &Goal, findings: &mut Findings) -> Result<Run> {
        let mut run = stats::run(sampler, goal, self.solver.watch);
        let Some(estimate) = run.readings[0].estimate else { return Ok(run) };
        if run.stopped == Stopped::Precision
            && sampler.range().neglects_too_much(&run.readings[0], goal.relative_error)
        {
            let wider = || -> Result<Option<Run>> {
                let cover = self.cover(Purpose::Estimate, WIDER_SHARE * goal.relative_error * estimate)?;
                let run = |mixture| {
                    stats::run(
                        &Windows::swapping(&mixture, self.bound),
                        &goal.branch(WIDER_BRANCH),
                        self.solver.watch,
                    )
                };
                Ok(self.mixture(&cover)?.map(run).filter(|second| second.stopped != Stopped::Deadline))
            };
            run = wider().ok().flatten().unwrap_or(Run { stopped: Stopped::Deadline, ..run });
        }
        if self.twisted && sampler.mixture.likeliest.log_guess.exp() > MOST_SHORTFALL * estimate {
            findings.doubt(&mut run);
        }
        Ok(run)
    }

    /// Lowers the upper bounds of a finished estimate, or of a run with no samples, if that could show in good time that it meets the target.
    /// Returns whether it tried.
    fn guarantee(&self, run: &mut Run, (cover, sampler): (&Cover, &Windows), patience: f64) -> bool {
        let Solver { system, goal, watch, .. } = self.solver;
        let estimate = Self::expected(run, sampler);
        let target = goal.target.filter(|&target| run.stopped == Stopped::Precision && estimate < target);
        let Some((target, (difficulty, tables))) =
            target.and_then(|target| Some((target, self.difficulty(run, cover, sampler)?)))
        else {
            return false;
        };
        let (ratio, room) = (target / estimate, target - estimate);
        let is_valuable = ratio.ln() >= VALUABLE * difficulty.steepness;
        if difficulty.seconds_for(ratio).max(tables / TABLE_PATIENCE)
            > patience * if is_valuable { MORE_PATIENCE } else { 1.0 }
        {
            return false;
        }
        let bounded = || -> Result<Option<Run>> {
            let cover = self.cover(Purpose::Guarantee, GUARANTEE_SHARE * room / system.most_own_loss())?;
            // This cover is finer than an estimate's, so its own bound may be enough.
            let unsampled = system.bounded(0.0, cover.bound().min(self.bound), goal, Stopped::Decision);
            if Decision::of(&Reading::highest(&unsampled.readings), target) == Decision::Admit {
                return Ok(Some(unsampled));
            }
            let own = Goal {
                relative_error: (0.5 * NARROWEST * room / estimate).min(PILOT_ERROR),
                ..goal.branch(GUARANTEE_BRANCH)
            };
            Ok(cover
                .mixture(watch)?
                .map(|mixture| stats::run(&Windows::bounded(&mixture, self.bound), &own, watch)))
        };
        let Ok(second) = bounded() else {
            run.stopped = Stopped::Deadline;
            return true;
        };
        for (reading, second) in
            run.readings.iter_mut().zip(second.iter().flat_map(|second| &second.readings))
        {
            reading.limit_to(second.upper_bound);
            reading.tally.samples += second.tally.samples;
        }
        run.stopped = match Decision::of(&Reading::highest(&run.readings), target) {
            Decision::Admit => Stopped::Decision,
            _ if second.is_some_and(|second| second.stopped == Stopped::Deadline) => Stopped::Deadline,
            _ => Stopped::Precision,
        };
        true
    }
}
