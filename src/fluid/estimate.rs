//! Answers a question: by reasoning where that is enough, and otherwise by the method asked for.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::answer::{Answer, Findings};
use super::basis::{Basis, Likeliest, suits_envelopes};
use super::direct::{Direct, least_loss};
use super::load_selection::LoadSelection;
use super::replay::Replay;
use super::scales::{Traffic, Windows};
use super::shifted_twist::ShiftedTwist;
use super::tables::{TableCache, Tables};
use super::walk::Walk;
use super::{Metric, Question, System};
use crate::error::{Code, Result, require};
use crate::stats::{self, Goal, Reading, Run, SMALLEST, Stopped};
use crate::units::{Rate, Seconds};
use crate::watch::Watch;

/// `auto` simulates directly when one window length alone has a Chernoff bound above this.
const COMMON: f64 = 0.5;
/// Checking that sources fit in step takes a pass over the trace, and only short traces have the ties that it is for.
const IN_STEP_SLOTS: usize = 10_000;
/// `load_selection` warns of a time scale of more than this many frames.
const STEERED_LEVELS: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// `mixture`, or `direct` where the event is common.
    #[default]
    Auto,
    /// Importance sampling from a mixture over time scales.
    Mixture,
    /// Paschalidis and Vassilaras: one twist, for one time scale.
    ShiftedTwist,
    /// Heegaard, Helvik and Andreassen: starting frames chosen by load. For `loss` only.
    LoadSelection,
    /// Uniform phases.
    Direct,
}

pub fn estimate(
    question: &Question,
    method: Method,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    Ok(answer(question, &System::new(question)?, Some(method), goal, cache, watch)?.0)
}

/// What is known with no samples and no envelope tables. It costs the same at any count.
pub fn bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    Ok(answer(question, &System::new(question)?, None, goal, cache, watch)?.0)
}

/// Whether samples can bring the upper bound down to the answer in milliseconds.
pub fn is_quick_to_confirm(question: &Question) -> Result<bool> {
    Ok(suits_envelopes(&System::new(question)?, true))
}

/// The answer, with a reading for each of the system's outputs if it was sampled. With no `method`, nothing is.
pub(super) fn answer(
    question: &Question,
    system: &System,
    method: Option<Method>,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<(Answer, Vec<Reading>)> {
    let measurable = method != Some(Method::LoadSelection) || question.metric == Metric::Loss;
    require(measurable, "method", "load_selection estimates the loss ratio: set metric to loss")?;
    let tables = Tables::new(cache);
    let mut findings =
        Findings::new(method.filter(|&method| method != Method::Auto).unwrap_or(Method::Mixture));
    findings.bounds_only = method.is_none();
    if system.spare() < 0.0 {
        let (mean, capacity) = (Rate(question.mean_rate()), Rate(question.capacity));
        let effect =
            if system.measures_loss { "no buffer can prevent loss" } else { "the queue grows without limit" };
        findings.warn(format!("the mean rate, {mean}, is above the capacity, {capacity}, so {effect}"));
    }
    let run = match solve(system, method, goal, &tables, watch, &mut findings) {
        Err(error) if error.code == Code::DeadlineExceeded => Run::single(
            Reading::between(0.0, findings.ceiling.unwrap_or(1.0), goal.confidence),
            Stopped::Deadline,
        ),
        other => other?,
    };
    Ok((Answer::new(question.metric, system, goal, &run, findings, tables.all_cached()), run.readings))
}

/// An idea of the answer that costs no samples, to steer a search.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub log_risk: f64,
    /// In seconds, and per bit. Both are 0 where nothing is twisted.
    pub time_scale: f64,
    pub twist: f64,
}

pub fn guess(question: &Question, cache: &TableCache, watch: &Watch) -> Result<Guess> {
    let system = System::new(question)?;
    let plain = |risk: f64| Ok(Guess { log_risk: risk.ln(), time_scale: 0.0, twist: 0.0 });
    if let Some(risk) = closed_form(&system).or((system.spare() < 0.0).then(|| least_loss(&system))) {
        return plain(risk);
    }
    let rough = Goal { relative_error: 0.3, confidence: 0.9, target: None, seed: 0 };
    let basis = Basis::new(&system, &rough, &Tables::new(cache), watch)?;
    let Some(Likeliest { time, theta, log_guess, .. }) = basis.likeliest() else { return plain(0.0) };
    Ok(Guess { log_risk: log_guess, time_scale: time * system.tick, twist: theta })
}

/// The answer, where rates and bursts alone settle it.
fn closed_form(system: &System) -> Option<f64> {
    if system.spare() < 0.0 {
        let never_idle = system.trough >= system.capacity || system.burst <= system.buffer;
        return if system.measures_loss { never_idle.then(|| least_loss(system)) } else { Some(1.0) };
    }
    (system.peak <= system.capacity || system.burst <= system.buffer).then_some(0.0)
}

/// Whether sources of one shape fit even when all are in step. It settles ties, which envelopes cannot.
fn fits_in_step(system: &System) -> bool {
    let [class] = system.classes.as_slice() else { return false };
    let count = class.count as f64;
    count * class.shape.longest_queue(system.capacity / count / system.pace(&class.shape)) <= system.buffer
}

fn solve(
    system: &System,
    method: Option<Method>,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
    findings: &mut Findings,
) -> Result<Run> {
    let exact = |value: f64| Ok(Run::single(Reading::exact(value, goal.confidence), Stopped::Exact));
    let between = |low, high, stopped| Ok(Run::single(Reading::between(low, high, goal.confidence), stopped));
    if let Some(value) = closed_form(system) {
        return exact(value);
    }
    if system.sources() == 1 {
        // A lone source's phase only moves the origin of time.
        findings.method = Method::Direct;
        let mut walk = Walk::default();
        walk.draw(system, |_| 0);
        return exact(Replay::new(system, 0.0).run(system, &mut walk, watch)?.1);
    }
    if system.spare() < 0.0 {
        findings.method = Method::Direct;
        return match method {
            Some(_) => Ok(stats::run(&Direct::overloaded(system), goal, watch)),
            None => between(least_loss(system), 1.0, Stopped::Precision),
        };
    }
    if !system.slotted && system.classes[0].shape.slots <= IN_STEP_SLOTS && fits_in_step(system) {
        return exact(0.0);
    }

    let basis = match method {
        Some(_) => Basis::new(system, goal, tables, watch)?,
        None => Basis::ceiling(system, goal.target, tables, watch)?,
    };
    let Some(likeliest) = basis.likeliest() else { return exact(0.0) };
    let ceiling = basis.bound();
    findings.ceiling = Some(ceiling);
    findings.operating_point = Some((likeliest.time, likeliest.theta));
    if goal.target.is_some_and(|target| ceiling <= target) {
        return between(0.0, ceiling, Stopped::Decision);
    }
    if ceiling <= SMALLEST {
        findings.warn(format!("the probability is below {SMALLEST:e}, so it was bounded and not estimated"));
        return between(0.0, ceiling, Stopped::Precision);
    }
    watch.check()?;
    let Some(method) = method else {
        let rough = likeliest.log_guess.exp();
        findings.warn(format!(
            "only the bound was found, with no samples: the risk itself is roughly {rough:.0e}"
        ));
        return between(0.0, ceiling, Stopped::Precision);
    };
    findings.only_the_ceiling_bounds = !basis.has_bounded_weights();
    let replaying = Direct::replaying(system, ceiling);
    if method == Method::Auto
        && likeliest.log_chernoff > COMMON.ln()
        && goal.target.is_none()
        && replaying.is_some()
    {
        findings.method = Method::Direct;
    }
    match (findings.method, replaying) {
        (Method::ShiftedTwist, _) => shifted_twist(system, ceiling, goal, tables, watch, findings),
        (Method::LoadSelection, _) => {
            if likeliest.time > STEERED_LEVELS * system.shortest_level() {
                let scale = Seconds(likeliest.time * system.tick);
                findings.warn(format!(
                    "loss builds up over {scale} here, but load_selection steers one frame only, so its \
                    estimate and interval may be too low: use mixture"
                ));
            }
            Ok(stats::run(&LoadSelection::new(system, ceiling)?, goal, watch))
        }
        (Method::Direct, Some(direct)) => Ok(stats::run(&direct, goal, watch)),
        (method, _) => basis.sample(system, method == Method::Mixture, goal, tables, watch),
    }
}

fn shifted_twist(
    system: &System,
    ceiling: f64,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
    findings: &mut Findings,
) -> Result<Run> {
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
                "overflow can also build on a second time scale, {other}, beside {time}. shifted_twist aims \
                at one only, so its estimate and interval may be too low: use mixture"
            ));
        }
    }
    // Where the scan's grid misses every window that can overflow, the envelope's point stands.
    let (time, theta) = findings.operating_point.unwrap_or((1.0, 0.0));
    Ok(stats::run(&ShiftedTwist::new(system, time.min(system.period), theta, ceiling, watch)?, goal, watch))
}
