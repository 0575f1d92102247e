//! The tail of the delay or of the occupancy, from independent replications.

use serde::{Deserialize, Serialize};

use super::balance::balance;
use super::indicator::{Indicator, Potential};
use super::model::{Model, Stage};
use super::splitting::{Edges, MOST_SUBSETS, Splitting};
use super::state::Histories;
use crate::error::Result;
use crate::stats::{
    self, Goal, Pace, Range, Run, Sampler, Stopped, Streams, TailPoint, Tally, add_tail, tail, tasks,
};
use crate::watch::{Halt, Watch};

/// A replication measures about this many tagged cells beyond the settling time, in a number of slots between these.
const TAGGED_CELLS: f64 = 100.0;
const LENGTHS: [f64; 2] = [2000.0, 1e12];
/// The share of the time left that a plan's pilot runs may take.
const PILOT_SHARE: f64 = 0.5;
/// Occupancies are reported one by one up to here, and then this many times apart.
const EVERY_OCCUPANCY: f64 = 64.0;
const OCCUPANCY_STEP: f64 = 1.1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum CellMethod {
    /// `splitting`, which makes no copies where nothing is rare.
    #[default]
    Auto,
    Splitting,
    Direct,
}

/// What the thresholds apply to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    /// The slots that a tagged cell takes through all stages: at least 1 for each.
    #[default]
    Delay,
    /// The cells in all stages, after a slot's arrivals.
    Occupancy,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CellDelay {
    /// P(measure > threshold), in rising order. Delays are over the tagged cells that are not lost.
    pub points: Vec<TailPoint>,
    /// For each stage, P(cells > threshold) after a slot's arrivals, as far as the run reached.
    pub occupancy: Vec<Vec<TailPoint>>,
    pub measure: Measure,
    pub method: CellMethod,
    pub stopped: Stopped,
    /// Independent replications.
    pub samples: u64,
    pub seed: u64,
    pub diagnostics: CellDiagnostics,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CellDiagnostics {
    /// By stage.
    pub loads: Vec<f64>,
    /// Simulated over all trajectories and pilot runs.
    pub slots: u64,
    pub indicator: Indicator,
    /// The factor of each subset. Their number bounds the live copies.
    pub oversampling: Vec<f64>,
}

pub struct CellQuestion<'a> {
    pub stages: &'a [Stage],
    /// Rising, and at least one.
    pub thresholds: Vec<f64>,
    pub measure: Measure,
    pub method: CellMethod,
    pub indicator: Indicator,
}

struct Replications<'a> {
    plan: Splitting<'a>,
    /// For the histories with a rare burst, if a class has them.
    boosted: Option<Splitting<'a>>,
    /// How many of the thresholds can be passed at all.
    possible: usize,
}

impl CellQuestion<'_> {
    pub fn answer(&self, goal: &Goal, watch: &Watch) -> Result<CellDelay> {
        let (mut model, measures_delay) = (Model::new(self.stages)?, self.measure == Measure::Delay);
        let places: u32 = model.nodes.iter().map(|node| node.places).sum();
        let limit = if measures_delay { model.longest_delay() } else { Some(places) };
        let possible =
            self.thresholds.partition_point(|&threshold| limit.is_none_or(|limit| threshold < limit.into()));
        let length = (model.settling_time() + TAGGED_CELLS / model.tagged_rate).clamp(LENGTHS[0], LENGTHS[1]);
        let has_rare_bursts = model.find_rare_bursts(model.settling_time() + length);
        let plan = |histories| self.plan(&model, histories, length as u64, possible);
        let (mut plan, mut boosted) =
            (plan(Histories::Quiet), has_rare_bursts.then(|| plan(Histories::Boosted)));
        let mut piloted: Result<u64, Halt> = Ok(0);
        for (index, plan) in [&mut plan].into_iter().chain(&mut boosted).enumerate() {
            if self.method != CellMethod::Direct {
                let streams = Streams::new(goal.branch(index).seed);
                let slots = balance(plan, streams, &watch.step(0, 4).hurried(PILOT_SHARE));
                piloted = piloted.and_then(|before| Ok(before + slots?));
            }
        }
        // The two parts must cover the same slots.
        if let Some(boosted) = &mut boosted {
            boosted.length = boosted.length.max(plan.length);
            plan.length = boosted.length;
        }
        let sampler = Replications { plan, boosted, possible };
        let mut run = stats::run(&sampler, goal, watch);
        if piloted.is_err() {
            run.stopped = Stopped::Deadline;
        }
        Ok(self.report(&sampler, &run, piloted.unwrap_or(0), limit, goal))
    }

    /// A plan that makes no copies yet. Only the first `possible` thresholds can be passed.
    fn plan<'a>(
        &self,
        model: &'a Model,
        histories: Histories,
        length: u64,
        possible: usize,
    ) -> Splitting<'a> {
        let measures_delay = self.measure == Measure::Delay;
        let potential = Potential::new(model, measures_delay.then_some(self.indicator));
        let top = potential.needed(self.thresholds[..possible].last().map_or(0.0, |last| last.floor()));
        let subsets =
            if self.method == CellMethod::Direct { 1 } else { (top as usize + 1).min(MOST_SUBSETS) };
        let next = |edge: &f64| {
            Some(if *edge < EVERY_OCCUPANCY { edge + 1.0 } else { (OCCUPANCY_STEP * edge).round() })
        };
        let most = f64::from(model.nodes.iter().map(|node| node.places).max().unwrap_or(0));
        Splitting {
            model,
            histories,
            potential,
            width: top.floor() / (subsets - 1).max(1) as f64 * (1.0 - 1e-12),
            factors: vec![1.0; subsets],
            length,
            thresholds: Edges::new(self.thresholds.clone()),
            measures_delay,
            occupancies: Edges::new(
                std::iter::successors(Some(0.0), next).take_while(|&edge| edge < most).collect(),
            ),
        }
    }

    fn report(
        &self,
        sampler: &Replications,
        run: &Run,
        piloted: u64,
        limit: Option<u32>,
        goal: &Goal,
    ) -> CellDelay {
        let plan = &sampler.plan;
        let (measured, rest) = run.readings.split_at(self.thresholds.len());
        let slots = piloted + rest[0].tally.sum as u64;
        let direct_samples = slots as f64 * if plan.measures_delay { plan.model.tagged_rate } else { 1.0 };
        let mut points = tail(&self.thresholds, measured);
        for (point, reading) in points.iter_mut().zip(measured) {
            let spread = point.estimate.zip(reading.relative_deviation.filter(|&deviation| deviation > 0.0));
            point.speed_up =
                spread.map(|(chance, deviation)| crate::stats::speed_up(chance, deviation, direct_samples));
        }
        let mut warnings = Vec::from_iter(run.deadline_warning());
        let loads: Vec<f64> = plan.model.nodes.iter().map(|node| node.load).collect();
        if let Some(stage) = loads.iter().position(|&load| load >= 1.0) {
            warnings.push(format!(
                "stages[{stage}] is offered {:.3} of its capacity, so it fills and loses cells",
                loads[stage]
            ));
        }
        if let Some(point) = points[..sampler.possible].iter().find(|point| !point.reached) {
            warnings.push(format!(
                "nothing passed the threshold {}, so it has no estimate: that is not a probability of 0",
                point.threshold
            ));
        }
        if let Some(limit) = limit.filter(|_| sampler.possible < points.len()) {
            warnings.push(format!(
                "the stages hold {limit} cells, so a threshold of {limit} or more can never be reached"
            ));
        }
        let edges = &plan.occupancies.thresholds;
        let reached =
            |readings| tail(edges, readings).into_iter().take_while(|point| point.reached).collect();
        CellDelay {
            points,
            occupancy: rest[1..].chunks(edges.len()).map(reached).collect(),
            measure: self.measure,
            method: if self.method == CellMethod::Auto { CellMethod::Splitting } else { self.method },
            stopped: run.stopped,
            samples: run.replications(),
            seed: goal.seed,
            diagnostics: CellDiagnostics {
                loads,
                slots,
                indicator: self.indicator,
                oversampling: plan.factors.clone(),
            },
            warnings,
        }
    }
}

impl Sampler for Replications<'_> {
    fn range(&self) -> Range {
        Range::WEIGHTED
    }

    fn pace(&self) -> Pace {
        let plan = &self.plan;
        let slots = plan.length as f64 * (1.0 + plan.factors[plan.factors.len() - 1].ln());
        Pace::costing(10.0 * slots * plan.model.nodes.len() as f64, 64)
    }

    /// The thresholds, the slots simulated, and each stage's occupancy.
    fn outputs(&self) -> (usize, usize) {
        let plan = &self.plan;
        (
            plan.thresholds.thresholds.len() + 1 + plan.model.nodes.len() * plan.occupancies.thresholds.len(),
            self.possible,
        )
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        tasks(draws, self.outputs().0, streams, watch, |_, random, states, tallies| {
            let mut counts = self.plan.replicate(u64::MAX, states, random, watch)?;
            if let Some(boosted) = &self.boosted {
                counts.add(&boosted.replicate(u64::MAX, states, random, watch)?);
            }
            let (measured, rest) = tallies.split_at_mut(counts.measured.len() - 1);
            add_tail(&counts.measured, measured);
            rest[0].add(counts.slots as f64);
            let stages = rest[1..].chunks_mut(self.plan.occupancies.thresholds.len());
            counts.occupancy.iter().zip(stages).for_each(|(bins, tallies)| add_tail(bins, tallies));
            Ok(())
        })
    }
}
