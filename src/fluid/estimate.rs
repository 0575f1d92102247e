//! Answers a question: by reasoning where that is enough, and otherwise by the method asked for.

use super::answer::{Answer, Findings, Method};
use super::assumptions;
use super::basis::{Basis, Likeliest, suits_envelopes};
use super::margin::deciding;
use super::model::replay::Replay;
use super::model::walk::{Piece, Walk};
use super::papers::load_selection::LoadSelection;
use super::papers::scales::{Traffic, Windows};
use super::papers::shifted_twist::ShiftedTwist;
use super::samplers::by_bits::ByBits;
use super::samplers::direct::{Direct, least_loss};
use super::tables::{TableCache, Tables};
use super::{Metric, Question, System};
use crate::error::{Code, Result, require};
use crate::stats::{self, Goal, Reading, Run, SMALLEST, Stopped};
use crate::units::{Rate, Seconds};
use crate::watch::Watch;

/// A guess draws nothing. This only sets how fine its tables are.
const ROUGH: Goal = Goal { relative_error: 0.3, confidence: 0.9, target: None, seed: 0 };
/// `auto` simulates directly when one window length alone has a Chernoff bound above this.
const COMMON: f64 = 0.5;
/// Checking that sources fit in step takes a pass over the trace, and only short traces have the ties that it is for.
const IN_STEP_SLOTS: usize = 10_000;
/// On spiky traffic, the papers' methods are doubted where the bound is this many times their estimate.
const REPLAYED_SLACK: f64 = 1e3;
/// About ten films of an hour.
const MOST_CONFIRMED_SLOTS: usize = 1_000_000;
/// `load_selection` warns of a time scale of more than this many frames.
const STEERED_LEVELS: f64 = 4.0;

pub fn estimate(
    question: &Question,
    method: Method,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Answer> {
    let answer = |question: &Question, watch: &Watch| {
        Ok(answer(question, Some(method), Reading::highest, goal, cache, watch)?.0)
    };
    deciding(question, goal.target.is_some(), watch, answer)
}

/// What is known with no samples and no envelope tables. It costs the same at any count.
pub fn bound(question: &Question, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<Answer> {
    let answer = |question: &Question, watch: &Watch| {
        Ok(answer(question, None, Reading::highest, goal, cache, watch)?.0)
    };
    deciding(question, goal.target.is_some(), watch, answer)
}

/// Whether its traces are too long, together, for samples to confirm anything within a call's set-up.
pub fn has_many_titles(question: &Question) -> bool {
    question.classes.iter().map(|class| class.shape.slots).sum::<usize>() > MOST_CONFIRMED_SLOTS
}

/// Whether samples can bring the upper bound down to the answer in milliseconds.
pub fn is_quick_to_confirm(question: &Question) -> Result<bool> {
    Ok(suits_envelopes(&System::new(question)?, true))
}

/// The answer for the reading that `choose` makes of them, and a reading for each of the system's outputs. With no
/// `method`, nothing is sampled.
pub(super) fn answer(
    question: &Question,
    method: Option<Method>,
    choose: fn(&[Reading]) -> Reading,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<(Answer, Vec<Reading>)> {
    let system = &System::new(question)?;
    if matches!(method, Some(Method::ShiftedTwist | Method::LoadSelection)) {
        let field = system.sender_field().or(system.apportions.then_some("worst_source"));
        require(
            field.is_none(),
            "method",
            format_args!("this method cannot take {}: use mixture", field.unwrap_or_default()),
        )?;
    }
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
        Err(error) if error.code == Code::DeadlineExceeded => {
            system.bounded(0.0, findings.ceiling.unwrap_or(1.0), goal, Stopped::Deadline)
        }
        other => other?,
    };
    let reading = choose(&run.readings);
    let mut answer = Answer::new(question.metric, system, goal, &run, reading, findings, tables.all_cached());
    answer.warnings.extend(assumptions::warnings(question, &answer).collect::<Vec<_>>());
    Ok((answer, run.readings))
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
    let basis = Basis::new(&system, &ROUGH, &Tables::new(cache), watch)?;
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

/// The answer for each output, where no sampling is needed.
fn exactly(system: &System, watch: &Watch, findings: &mut Findings) -> Result<Option<Vec<f64>>> {
    let alike = |value: f64| Ok(Some(vec![value; system.outputs()]));
    // On an overloaded link, the parts do not lose alike.
    if let Some(value) = closed_form(system).filter(|&value| value == 0.0 || !system.apportions) {
        return alike(value);
    }
    if system.sources() == 1 {
        findings.method = Method::Direct;
        return lone_source(system, watch).map(Some);
    }
    let may_tie = system.spare() >= 0.0 && !system.slotted && system.classes[0].shape.slots <= IN_STEP_SLOTS;
    if may_tie && fits_in_step(system) { alike(0.0) } else { Ok(None) }
}

/// A lone source's phase only moves the origin of time, so one replay is exact.
fn lone_source(system: &System, watch: &Watch) -> Result<Vec<f64>> {
    let (mut walk, replay) = (Walk::default(), Replay::new(system, 0.0));
    walk.draw(system, |_| 0);
    let (count, whole) = replay.run(system, &mut walk, watch)?;
    let own_loss = |part: usize| {
        let share = |piece: &Piece| {
            let rates = [piece.net + system.capacity, system.steady()];
            rates[part] / (rates[0] + rates[1])
        };
        replay.mean(system, &walk.pieces, count, share) * system.offered / system.part(part).mean
    };
    Ok([whole].into_iter().chain((0..system.outputs() - 1).map(own_loss)).collect())
}

/// A bound on every part's own loss that does not grow with its peak over its mean. A stream loses at most the
/// link's share of what it sends, and that share is no higher than if the stream always sent at its peak.
fn own_loss_bound(system: &System, tables: &Tables, watch: &Watch) -> Result<f64> {
    let peak = system
        .classes
        .iter()
        .map(|class| system.picks(class).1 as f64 * class.shape.peak * system.pace(&class.shape))
        .fold(0.0, f64::max);
    let beside = System { capacity: system.capacity - peak, ..system.clone() };
    // The other streams of a group are not independent of the one.
    if beside.spare() <= 0.0 || system.has_spread() {
        return Ok(1.0);
    }
    let bound = Basis::ceiling(&beside, None, tables, watch)?.bound();
    Ok(bound * system.offered / (system.capacity + system.steady()))
}

fn solve(
    system: &System,
    method: Option<Method>,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
    findings: &mut Findings,
) -> Result<Run> {
    let exact = |values: Vec<f64>| {
        let readings = values.into_iter().map(|value| Reading::exact(value, goal.confidence)).collect();
        Ok(Run { readings, stopped: Stopped::Exact })
    };
    if let Some(values) = exactly(system, watch, findings)? {
        return exact(values);
    }
    if system.spare() < 0.0 {
        findings.method = Method::Direct;
        return Ok(match (method, Direct::replaying(system, 1.0).filter(|_| !system.is_spiky())) {
            (None, _) => system.bounded(least_loss(system), 1.0, goal, Stopped::Precision),
            (_, Some(direct)) => stats::run(&direct, goal, watch),
            (_, None) => stats::run(&ByBits::new(system, 1.0), goal, watch),
        });
    }

    let basis = match method {
        Some(_) => Basis::new(system, goal, tables, watch)?,
        None => {
            Basis::ceiling(system, goal.target.map(|target| target / system.most_own_loss()), tables, watch)?
        }
    };
    let Some(likeliest) = basis.likeliest() else { return exact(vec![0.0; system.outputs()]) };
    findings.ceiling = Some(basis.bound());
    findings.operating_point = Some((likeliest.time, likeliest.theta));
    let is_admitted =
        |run: &Run| goal.target.is_some_and(|target| Reading::highest(&run.readings).upper_bound <= target);
    let mut known = system.bounded(0.0, basis.bound(), goal, Stopped::Precision);
    if system.apportions && !is_admitted(&known) && !basis.has_bounded_weights() {
        let own = own_loss_bound(system, tables, watch)?;
        known.readings[1..].iter_mut().for_each(|reading| reading.limit_to(own));
    }
    if is_admitted(&known) {
        return Ok(Run { stopped: Stopped::Decision, ..known });
    }
    if basis.bound() <= SMALLEST {
        findings.warn(format!("the probability is below {SMALLEST:e}, so it was bounded and not estimated"));
        return Ok(known);
    }
    watch.check()?;
    let Some(method) = method else {
        let rough = likeliest.log_guess.exp();
        findings.warn(format!(
            "only the bound was found, with no samples: the risk itself is roughly {rough:.0e}"
        ));
        return Ok(known);
    };
    let mut run = sample(system, basis, likeliest, method, goal, tables, watch, findings)?;
    run.readings
        .iter_mut()
        .zip(known.readings)
        .for_each(|(reading, known)| reading.limit_to(known.upper_bound));
    Ok(run)
}

#[expect(clippy::too_many_arguments, reason = "they are the state of one question")]
fn sample(
    system: &System,
    basis: Basis,
    likeliest: Likeliest,
    method: Method,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
    findings: &mut Findings,
) -> Result<Run> {
    let ceiling = basis.bound();
    findings.only_the_ceiling_bounds = !basis.has_bounded_weights();
    let prefers_bits = system.measures_loss && (system.is_spiky() || system.apportions);
    let by_bits = match method {
        Method::Direct => prefers_bits || (system.measures_loss && system.sender_field().is_some()),
        Method::Auto => {
            (prefers_bits && basis.is_looser_than_bits())
                || ByBits::new(system, ceiling).meets_loss(goal, watch)?
        }
        _ => false,
    };
    if by_bits {
        findings.method = Method::Direct;
        return Ok(stats::run(&ByBits::new(system, ceiling), goal, watch));
    }
    let is_common = likeliest.log_chernoff > COMMON.ln() && goal.target.is_none() && !prefers_bits;
    let mut run = match (method, Direct::replaying(system, ceiling)) {
        (Method::ShiftedTwist, _) => shifted_twist(system, ceiling, goal, tables, watch, findings)?,
        (Method::LoadSelection, _) => load_selection(system, likeliest, ceiling, goal, watch, findings)?,
        (_, Some(direct)) if method == Method::Direct || (method == Method::Auto && is_common) => {
            findings.method = Method::Direct;
            return Ok(stats::run(&direct, goal, watch));
        }
        _ => return basis.sample(system, method != Method::Direct, goal, tables, watch, findings),
    };
    // Both replay whole periods, which meets a rare peak but does not aim at what it needs beside it.
    let is_loose = run.readings[0].estimate.is_some_and(|estimate| ceiling > REPLAYED_SLACK * estimate);
    if system.is_spiky() && is_loose {
        findings.doubt(&mut run);
    }
    Ok(run)
}

fn load_selection(
    system: &System,
    likeliest: Likeliest,
    ceiling: f64,
    goal: &Goal,
    watch: &Watch,
    findings: &mut Findings,
) -> Result<Run> {
    if likeliest.time > STEERED_LEVELS * system.shortest_level() {
        let scale = Seconds(likeliest.time * system.tick);
        findings.warn(format!(
            "loss builds up over {scale} here, but load_selection steers one frame only, \
             so its estimate and interval may be too low: use mixture"
        ));
    }
    Ok(stats::run(&LoadSelection::new(system, ceiling)?, goal, watch))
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
                "overflow can also build on a second time scale, {other}, beside {time}. \
                 shifted_twist aims at one only, so its estimate and interval may be too low: use mixture"
            ));
        }
    }
    // Where the scan's grid misses every window that can overflow, the envelope's point stands.
    let (time, theta) = findings.operating_point.unwrap_or((1.0, 0.0));
    Ok(stats::run(&ShiftedTwist::new(system, time.min(system.period), theta, ceiling, watch)?, goal, watch))
}
