//! The answer to a question about one link.

use serde::{Deserialize, Serialize};

use super::bounds::Likeliest;
use super::context::{Context, Effort};
use super::method::Method;
use super::model::question::{Alignment, Metric, Question};
use super::model::system::System;
use crate::stats::{Decision, Interval, Reading, Run, Stopped};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(as = Estimate))]
pub struct Answer {
    /// Null where the bounds decided before any estimate was made, or the deadline came before any sample.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
    /// The risk is at most this, at `confidence`.
    pub upper_bound: f64,
    /// True if `upper_bound` is a theorem's: a bound with no samples, or a confidence sequence. False if it is the upper end
    /// of a one-sided interval.
    #[serde(default = "always_proved")]
    pub proved: bool,
    /// The risk is at least this, at `confidence`.
    pub lower_bound: f64,
    /// Given with a `target`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decision: Option<Decision>,
    /// Given with a `target`, if a source is a `sample`. The other figures stay as traced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub margin: Option<WithMargin>,
    pub stopped: Stopped,
    pub metric: Metric,
    pub alignment: Alignment,
    /// The method that ran.
    pub method: Method,
    /// Independent draws of all the sources' phases.
    pub samples: u64,
    pub seed: u64,
    pub diagnostics: Diagnostics,
    pub warnings: Vec<String>,
    /// Whether the bound that needs no samples leaves so little of the link unused that they are not worth their time.
    #[serde(skip)]
    pub is_close: bool,
    /// The relative error that it was asked for.
    #[serde(skip)]
    pub relative_error: f64,
    /// What the bounds suggest of the answer, if they say enough.
    #[serde(skip)]
    pub guess: Option<f64>,
}

/// Earlier releases logged no other kind of bound.
fn always_proved() -> bool {
    true
}

/// The risk with each sample raised by its margin. That is calibrated on real video, and is no guarantee.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WithMargin {
    /// How many times the link's mean traffic is raised.
    pub factor: f64,
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
    /// `decision` holds this against the target.
    pub upper_bound: f64,
    #[serde(default = "always_proved")]
    pub proved: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Diagnostics {
    /// The mean rate on the wire, other traffic included, over the capacity.
    pub load: f64,
    /// The streams' mean rate in bit/s, as their traces hold it. Null in what an earlier release has logged.
    #[serde(default)]
    pub trace_rate: Option<f64>,
    /// The same with the bytes that `transport` and `overhead` add.
    #[serde(default)]
    pub wire_rate: Option<f64>,
    /// In bit/s.
    #[serde(default)]
    pub other_traffic: f64,
    /// The limit on `load` that a decision or a plan keeps, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_load: Option<f64>,
    /// The likeliest length of the busy period before an overflow, in seconds.
    pub time_scale: Option<f64>,
    /// The exponential twist at that time scale, per bit.
    pub twist: Option<f64>,
    /// A bound on the metric that needed no sampling.
    pub chernoff_bound: Option<f64>,
    /// The share of the samples that showed the event.
    pub hit_rate: Option<f64>,
    pub effective_sample_size: Option<f64>,
    /// The moments that direct simulation would have to sample for this precision, over `samples`.
    pub speed_up: Option<f64>,
    /// The estimate's variance times the processor seconds spent on sampling (Heegaard). Lower is better.
    pub efficiency: Option<f64>,
    /// Whether every table was found in the cache.
    pub cached: bool,
    /// Whether only the bound was sought, as with `bounds_only` or on a large link.
    #[serde(default)]
    pub bounds_only: bool,
}

/// What comes to light on the way to an answer.
pub struct Findings {
    pub method: Method,
    pub ceiling: Option<f64>,
    /// A window length in ticks, and its twist.
    pub operating_point: Option<(f64, f64)>,
    pub bounds_only: bool,
    pub is_close: bool,
    pub guess: Option<f64>,
    warnings: Vec<String>,
}

impl Findings {
    pub fn new(effort: Effort) -> Self {
        Self {
            method: match effort {
                Effort::Samples(method) if method != Method::Auto => method,
                _ => Method::Mixture,
            },
            ceiling: None,
            operating_point: None,
            bounds_only: !matches!(effort, Effort::Samples(_)),
            is_close: false,
            guess: None,
            warnings: Vec::new(),
        }
    }

    /// Takes in a `bound` on the metric, and what it suggests.
    pub fn note(&mut self, system: &System, bound: f64, likeliest: Option<Likeliest>) {
        self.ceiling = Some(bound);
        self.operating_point = likeliest.map(|likeliest| (likeliest.time, likeliest.theta));
        self.guess = likeliest.map(|likeliest| likeliest.log_guess.exp());
        self.is_close = likeliest.is_some_and(|likeliest| likeliest.is_close_to(bound, system));
    }

    /// For weights with no bound, on traffic whose rare peaks they may have missed.
    pub fn doubt(&mut self, run: &mut Run) {
        run.readings.iter_mut().for_each(|reading| reading.interval.high = reading.upper_bound);
        let cause = "a rare peak or a rare coincidence may add to this and not have been sampled";
        self.warn(format!("{cause}, so the interval runs up to the bound"));
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }
}

impl Answer {
    pub(super) fn new(
        question: &Question,
        context: Context,
        run: &Run,
        reading: Reading,
        mut findings: Findings,
    ) -> Self {
        let Context { system, goal, tables, .. } = context;
        let decision = goal.target.map(|target| Decision::of(&reading, target));
        findings.warnings.extend(run.deadline_warning());
        let is_a_papers = matches!(findings.method, Method::ShiftedTwist | Method::LoadSelection);
        if decision == Some(Decision::Undecided) && question.is_within_max_load() && is_a_papers {
            findings.warn(
                "this method can miss a time scale, so its samples cannot lower upper_bound: use mixture"
                    .into(),
            );
        }
        let spread = reading.estimate.zip(reading.relative_deviation.filter(|&deviation| deviation > 0.0));
        let diagnostics = Diagnostics {
            load: question.load(),
            trace_rate: Some(question.own_mean_rate()),
            wire_rate: Some(question.mean_rate()),
            other_traffic: question.conditions.other_traffic,
            max_load: question.max_load(),
            time_scale: findings.operating_point.map(|(time, _)| time * system.tick),
            twist: findings.operating_point.map(|(_, theta)| theta),
            chernoff_bound: findings.ceiling,
            hit_rate: (reading.tally.draws > 0.0).then(|| reading.tally.hits / reading.tally.draws),
            effective_sample_size: (reading.tally.draws > 0.0).then(|| reading.tally.effective_size()),
            speed_up: spread
                .map(|(p, deviation)| crate::stats::speed_up(p, deviation, reading.tally.samples)),
            efficiency: spread.map(|(p, deviation)| (p * deviation).powi(2) * run.readings[0].tally.seconds),
            cached: tables.builds() == 0,
            bounds_only: findings.bounds_only,
        };
        Self {
            estimate: reading.estimate,
            interval: reading.interval,
            upper_bound: reading.upper_bound,
            proved: reading.proved,
            lower_bound: reading.lower_bound,
            decision,
            margin: None,
            stopped: run.stopped,
            metric: question.metric,
            alignment: system.alignment(),
            method: findings.method,
            samples: run.samples(),
            seed: goal.seed,
            diagnostics,
            warnings: findings.warnings,
            is_close: findings.is_close,
            relative_error: goal.relative_error,
            guess: findings.guess,
        }
    }

    /// Whether the risk itself is above the target, as far as is known. One that is undecided may well be under it, as that
    /// of any mix is that remains of an admitted one.
    pub fn is_over(&self, target: f64) -> bool {
        let estimate = self.margin.as_ref().map_or(self.estimate, |margin| margin.estimate);
        match self.decision {
            Some(Decision::Undecided) => self.guess.is_none_or(|guess| estimate.unwrap_or(guess) > target),
            decision => decision != Some(Decision::Admit),
        }
    }

    pub fn admits(&self) -> bool {
        self.decision == Some(Decision::Admit)
    }
}
