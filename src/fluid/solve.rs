//! The method's outline: reason, then bound, and sample only what those leave open.

use std::ops::ControlFlow::{self, Break, Continue};

use super::System;
use super::answer::{Difficulty, Findings, Method};
use super::bounds::ceiling::Ceiling;
use super::bounds::cover::{Allowance, Cover, Purpose};
use super::bounds::{Likeliest, own_loss};
use super::choice::{self, Basis, Sampler};
use super::exact::{closed_form, exactly};
use super::papers::{load_selection, shifted_twist};
use super::samplers::by_bits::ByBits;
use super::samplers::direct::{Direct, least_loss};
use super::samplers::{envelopes, windows};
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::stats::{self, Goal, Reading, Run, SMALLEST, Stopped};
use crate::watch::Watch;

/// A decision on a loss leaves out this share of the error allowed, by capping its scores.
const CAPPED_SHARE: f64 = 0.1;
/// Spans are left out of an estimate while their bounds add up to this share of the error allowed.
const NEGLIGIBLE_SHARE: f64 = 0.05;
/// On spiky traffic, the papers' methods are doubted where the bound is this many times their estimate.
const REPLAYED_SLACK: f64 = 1e3;

#[derive(Clone, Copy, Debug)]
pub enum Effort {
    QuickBound,
    Bound,
    /// With the processor seconds that lowering the upper bound may be expected to take.
    Samples {
        method: Method,
        patience: f64,
    },
}

impl Effort {
    pub fn method(self) -> Option<Method> {
        if let Self::Samples { method, .. } = self { Some(method) } else { None }
    }
}

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub system: &'a System,
    pub goal: &'a Goal,
    pub tables: &'a Tables<'a>,
    pub watch: &'a Watch,
}

/// What is known before any sample.
struct Prior {
    known: Run,
    bound: f64,
    likeliest: Likeliest,
}

impl Solver<'_> {
    pub fn solve(self, effort: Effort, findings: &mut Findings) -> Result<Run> {
        let Self { system, goal, tables, watch } = self;
        if let Some(values) = exactly(system, watch)? {
            findings.method = if closed_form(system).is_none() && system.sources() == 1 {
                Method::Direct
            } else {
                findings.method
            };
            return Ok(self.exact(values));
        }
        if system.spare() < 0.0 {
            findings.method = Method::Direct;
            let Some(method) = effort.method() else {
                return Ok(system.bounded(least_loss(system), 1.0, goal, Stopped::Precision));
            };
            let sampler = choice::sampler(system, method, false, None);
            if sampler == Sampler::ByBits && system.port.is_some() {
                findings.warn(
                    "on this overloaded link the port was left out, so the loss may be too high".into(),
                );
            }
            return Ok(self.uniformly(sampler, 1.0));
        }
        let basis = effort.method().map_or(Basis::Windows, |_| choice::basis(system, goal.target.is_some()));
        if basis == Basis::Envelopes {
            return self.by_envelopes(effort, None, findings);
        }

        let ceiling = Ceiling::new(system, self.enough(), tables, watch)?;
        findings.ceiling = Some(ceiling.metric());
        let is_enough = |likeliest: &Likeliest| {
            ceiling.metric() <= self.enough()
                || match effort {
                    Effort::QuickBound => ceiling.metric() < 1.0 && system.sender_field().is_none(),
                    Effort::Bound => choice::is_close(system, ceiling.metric(), likeliest),
                    Effort::Samples { .. } => false,
                }
        };
        if let Some(likeliest) = ceiling.likeliest().filter(is_enough)
            && let Break(run) = self.prior(effort, ceiling.metric(), Some(likeliest), findings)?
        {
            return Ok(run);
        }
        if basis == Basis::EnvelopesAfterTheCeiling {
            // The worst loss is far above any likely one, and scores counted up to it would bound little.
            let above = CAPPED_SHARE * self.enough() * goal.relative_error;
            let cap = system.measures_loss.then(|| [ceiling.loss_seldom_passed(above), above]);
            return self.by_envelopes(effort, cap.filter(|[most, _]| *most < system.worst_loss()), findings);
        }

        let purpose = match effort {
            Effort::QuickBound => Purpose::QuickBound,
            Effort::Bound => Purpose::Bound,
            Effort::Samples { .. } => Purpose::Estimate,
        };
        let cover = self.cover(&ceiling, purpose)?;
        // The queue is empty whenever the link is idle.
        let busy = if system.measures_loss || system.slotted { 1.0 } else { system.load };
        let bound = cover.bound().min(ceiling.metric()).min(busy).min(self.loss_with_no_port()?);
        let likeliest = cover
            .likeliest()
            .or(ceiling.likeliest())
            .or(Some(Likeliest::plain(bound)))
            .filter(|_| bound > 0.0);
        let prior = match self.prior(effort, bound, likeliest, findings)? {
            Break(run) => return Ok(run),
            Continue(prior) => prior,
        };
        self.sample(effort, prior, findings, |twisted, patience, findings| {
            windows::Runs { solver: self, ceiling: &ceiling, bound, twisted }.run(&cover, patience, findings)
        })
    }

    /// Where overflow is likeliest, and about how likely. Only a `thorough` guess makes passes over the traces.
    pub fn guess(self, thorough: bool) -> Result<Likeliest> {
        let Self { system, goal, tables, watch } = self;
        if let Some(risk) = closed_form(system).or((system.spare() < 0.0).then(|| least_loss(system))) {
            return Ok(Likeliest::plain(risk));
        }
        let likeliest = if choice::basis(system, false) == Basis::Envelopes {
            envelopes::Cover::new(system, goal, None, tables, watch)?.likeliest()
        } else {
            let ceiling = Ceiling::new(system, 0.0, tables, watch)?;
            match ceiling
                .likeliest()
                .filter(|likeliest| choice::is_close(system, ceiling.metric(), likeliest))
            {
                None if thorough => self.cover(&ceiling, Purpose::Estimate)?.likeliest(),
                None => self.cover(&ceiling, Purpose::Guess)?.guess()?,
                close => close,
            }
        };
        Ok(likeliest.unwrap_or(Likeliest::plain(0.0)))
    }

    /// What a guarantee would take if the guess were right. `None` where there is nothing to sample.
    pub fn difficulty(self) -> Result<Option<Difficulty>> {
        let Self { system, tables, watch, .. } = self;
        if closed_form(system).is_some() || system.spare() < 0.0 {
            return Ok(None);
        }
        let ceiling = Ceiling::new(system, 0.0, tables, watch)?;
        windows::Runs { solver: self, ceiling: &ceiling, bound: 1.0, twisted: true }
            .guessed_difficulty(&self.cover(&ceiling, Purpose::Estimate)?)
    }

    /// A port only smooths the traffic, so this bounds the loss too. It is the lower bound behind a fast port.
    fn loss_with_no_port(self) -> Result<f64> {
        if !self.system.measures_loss || self.system.port.is_none() {
            return Ok(1.0);
        }
        let direct = System { port: None, ..self.system.clone() };
        Ok(Ceiling::new(&direct, self.enough(), self.tables, self.watch)?.metric())
    }

    /// What the link as a whole must meet for every part to meet the target. 0 with no target.
    fn enough(self) -> f64 {
        self.goal.target.map_or(0.0, |target| target / self.system.most_own_loss())
    }

    fn cover<'a>(self, ceiling: &'a Ceiling, purpose: Purpose) -> Result<Cover<'a>>
    where
        Self: 'a,
    {
        let allowance = Allowance::ShareOfGuess(NEGLIGIBLE_SHARE * self.goal.relative_error);
        Ok(Cover::new((self.system, ceiling), (purpose, allowance), self.enough(), self.tables, self.watch)?)
    }

    fn exact(self, values: Vec<f64>) -> Run {
        let readings = values.into_iter().map(|value| Reading::exact(value, self.goal.confidence)).collect();
        Run { readings, stopped: Stopped::Exact }
    }

    fn by_envelopes(self, effort: Effort, cap: Option<[f64; 2]>, findings: &mut Findings) -> Result<Run> {
        let Self { system, goal, tables, watch } = self;
        let whole = Goal { target: goal.target.map(|_| self.enough()), ..*goal };
        let cover = envelopes::Cover::new(system, &whole, cap, tables, watch)?;
        match self.prior(effort, cover.ceiling(), cover.likeliest(), findings)? {
            Break(run) => Ok(run),
            Continue(prior) => self.sample(effort, prior, findings, |twisted, _, _| {
                cover.check_size()?;
                Ok(stats::run(
                    &envelopes::Mixture::new(system, &cover, twisted, goal, tables, watch)?,
                    goal,
                    watch,
                ))
            }),
        }
    }

    /// Ends the work if the bound settles the question, or is all that is wanted. With no `likeliest`, overflow is
    /// impossible.
    fn prior(
        self,
        effort: Effort,
        bound: f64,
        likeliest: Option<Likeliest>,
        findings: &mut Findings,
    ) -> Result<ControlFlow<Run, Prior>> {
        let Self { system, goal, tables, watch } = self;
        let Some(likeliest) = likeliest else { return Ok(Break(self.exact(vec![0.0; system.outputs()]))) };
        findings.ceiling = Some(bound);
        findings.operating_point = Some((likeliest.time, likeliest.theta));
        findings.guess = Some(likeliest.log_guess.exp());
        findings.is_close = choice::is_close(system, bound, &likeliest);
        let is_admitted = |run: &Run| {
            goal.target.is_some_and(|target| Reading::highest(&run.readings).upper_bound <= target)
        };
        let mut known = system.bounded(0.0, bound, goal, Stopped::Precision);
        if system.apportions
            && !is_admitted(&known)
            && (effort.method().is_none() || choice::basis(system, true) == Basis::Windows)
        {
            let own = own_loss::bound(system, goal.target.unwrap_or(0.0), tables, watch)?;
            known.readings[1..].iter_mut().for_each(|reading| reading.limit_to(own));
        }
        if is_admitted(&known) {
            return Ok(Break(Run { stopped: Stopped::Decision, ..known }));
        }
        if bound <= SMALLEST {
            findings
                .warn(format!("the probability is below {SMALLEST:e}, so it was bounded and not estimated"));
            return Ok(Break(known));
        }
        watch.check()?;
        if effort.method().is_none() {
            let rough = likeliest.log_guess.exp().min(bound);
            findings.warn(format!(
                "only the bound was found, with no samples: the risk itself is roughly {rough:.0e}"
            ));
            return Ok(Break(known));
        }
        Ok(Continue(Prior { known, bound, likeliest }))
    }

    /// `mixture` runs the basis's own sampler, twisted or not, with the patience that it has.
    fn sample(
        self,
        effort: Effort,
        Prior { known, bound, likeliest }: Prior,
        findings: &mut Findings,
        mixture: impl FnOnce(bool, f64, &mut Findings) -> Result<Run>,
    ) -> Result<Run> {
        let Effort::Samples { method, patience } = effort else {
            return Err(Error::internal("no method was given"));
        };
        let sampler =
            choice::sampler(self.system, method, self.goal.target.is_some(), Some((bound, likeliest)));
        let mut run = match sampler {
            Sampler::Twisted | Sampler::Untwisted => {
                mixture(sampler == Sampler::Twisted, patience, findings)?
            }
            Sampler::Replay | Sampler::ByBits => {
                findings.method = Method::Direct;
                self.uniformly(sampler, bound)
            }
            Sampler::ShiftedTwist => shifted_twist::run(self, bound, findings)?,
            Sampler::LoadSelection => load_selection::run(self, bound, &likeliest, findings)?,
        };
        // The papers replay whole periods, which meets a rare peak but does not aim at what it needs beside it.
        let is_loose = run.readings[0].estimate.is_some_and(|estimate| bound > REPLAYED_SLACK * estimate);
        if matches!(sampler, Sampler::ShiftedTwist | Sampler::LoadSelection)
            && self.system.is_spiky()
            && is_loose
        {
            findings.doubt(&mut run);
        }
        run.readings
            .iter_mut()
            .zip(known.readings)
            .for_each(|(reading, known)| reading.limit_to(known.upper_bound));
        Ok(run)
    }

    fn uniformly(self, sampler: Sampler, bound: f64) -> Run {
        match sampler {
            Sampler::Replay => stats::run(&Direct::new(self.system, bound), self.goal, self.watch),
            _ => stats::run(&ByBits::new(self.system, bound), self.goal, self.watch),
        }
    }
}
