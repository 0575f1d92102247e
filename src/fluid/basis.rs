//! What an estimate stands on: envelope tables for a few streams, or the ceiling and a grid for many.

use super::System;
use super::answer::Findings;
use super::bounds::ceiling::Ceiling;
use super::samplers::envelopes::{Cover, Mixture};
use super::samplers::grid::{Covering, Grid, Windows};
use super::tables::Tables;
use super::twists::mgf::log_normal_tail;
use crate::error::{Code, Error, Result};
use crate::stats::{self, Decision, Goal, Range, Reading, Run, Sampler, Stopped};
use crate::watch::{Halt, Watch};

/// Up to this many streams, envelopes are quicker than the grid. Their slack grows as the root of the count.
const FEW_STREAMS: usize = 300;
/// Envelopes lower the upper bound with far fewer samples than the grid, so a decision uses them up to this count.
const FEW_FOR_A_DECISION: usize = 1000;
/// So few streams are too rough for the grid, whatever their tables take.
const HANDFUL: usize = 24;
/// Traces this short have a row for every window length, so their envelopes have no slack at any count.
const SHORT_PERIOD: f64 = 64.0;
/// A span of lengths takes this many bytes a slot, and 100 streams need about this many spans.
const BYTES_PER_SLOT: f64 = 128.0;
const SPANS_AT_100: f64 = 8.0;
/// What envelope tables may be expected to take, for an estimate and for a decision, and what they may really take.
const ESTIMATE_BYTES: f64 = 7e7;
const DECISION_BYTES: f64 = 1e9;
const MOST_BYTES: usize = 3 << 30;
/// The grid is made finer, up to this many times, while theta X varies by more than this between two lengths.
const MOST_FINENESS: u8 = 3;
const MOST_ROUGHNESS: f64 = 3.0;
/// An estimate this many times under what its twists promised shows that they suit only part of the event.
const MOST_GRID_SLACK: f64 = 100.0;
/// A second run leaves out this share of what its answer would allow, and takes this branch of the seed.
const SECOND_ALLOWANCE: f64 = 0.3;
const WIDER_BRANCH: usize = 1 << 29;
/// A decision on a loss leaves out this share of the error allowed, by capping its scores.
const CAPPED_SHARE: f64 = 0.1;
/// A covering run may leave out this share of the room between the estimate and the target, three times over.
const COVERING_SLACK: f64 = 0.03;
/// It takes about this many draws for each time that its unit goes into that room. It is not begun if they would
/// take more processor seconds than these: for a rough goal such as an admission's, which a caller waits for, and
/// for a fine one such as a plan's.
const DRAWS_PER_UNIT: f64 = 4.0;
const MOST_COVERING_SECONDS: [f64; 2] = [2.0, 120.0];
/// A finer grid is tried for it while it would take longer than this, and the traces have at most this many slots
/// when counted once for each doubling.
const QUICK_COVERING_SECONDS: f64 = 0.3;
const MOST_FINE_SLOTS: usize = 1 << 23;
const MOST_COVERING_FINENESS: u8 = 5;
/// The estimate before it only has to show which side of the target to expect.
const ROUGH_ERROR: f64 = 0.05;
/// The branch of the seed that it takes.
const COVERING_BRANCH: usize = 1 << 30;
/// The ceiling's Chernoff bound at one length is about this many times too low to stand for all of them.
const LENGTHS_THAT_COUNT: f64 = 2.0;

pub enum Basis<'a> {
    Envelopes(Cover<'a>),
    Ceiling(Box<Ceiling<'a>>),
}

/// The window length at which overflow is likeliest.
#[derive(Clone, Copy, Debug)]
pub struct Likeliest {
    /// In ticks, and per bit.
    pub time: f64,
    pub theta: f64,
    /// The logarithm of its Chernoff bound on overflow, without the envelope's slack.
    pub log_chernoff: f64,
    /// The logarithm of a rough value of the metric.
    pub log_guess: f64,
}

/// Whether the system is small enough for envelopes, for an estimate or for a decision.
pub fn suits_envelopes(system: &System, deciding: bool) -> bool {
    #[cfg(test)]
    if super::tests::GRID_ONLY.get() {
        return false;
    }
    if system.sender_field().is_some() {
        return false;
    }
    let streams = system.sources();
    let slots: f64 = system.classes.iter().map(|class| class.shape.slots as f64).sum();
    let bytes = slots * BYTES_PER_SLOT * SPANS_AT_100 * (streams as f64 / 100.0).max(1.0).sqrt();
    let (most_streams, most_bytes) =
        if deciding { (FEW_FOR_A_DECISION, DECISION_BYTES) } else { (FEW_STREAMS, ESTIMATE_BYTES) };
    let is_short = system.slotted && system.period <= SHORT_PERIOD;
    // A full link with no common period has no longest window, and only an envelope covers them all.
    (streams <= most_streams && bytes <= most_bytes)
        || streams <= HANDFUL
        || is_short
        || system.memory().is_infinite()
}

impl<'a> Basis<'a> {
    /// `system` is not overloaded.
    pub fn new(system: &'a System, goal: &Goal, tables: &Tables, watch: &Watch) -> Result<Self> {
        // What the link as a whole must meet for every part to meet the target.
        let target = goal.target.map(|target| target / system.most_own_loss());
        let is_small = suits_envelopes(system, false);
        let mut cap = None;
        if !is_small || (system.measures_loss && target.is_some()) {
            let basis = Self::ceiling(system, target, tables, watch)?;
            let Some(target) =
                target.filter(|&target| basis.bound() > target && suits_envelopes(system, true))
            else {
                return Ok(basis);
            };
            if let Self::Ceiling(ceiling) = &basis
                && system.measures_loss
            {
                // The worst loss is far above any likely one, and scores counted up to it would bound little.
                let above = CAPPED_SHARE * target * goal.relative_error;
                cap = Some([ceiling.loss_seldom_passed(above), above])
                    .filter(|[most, _]| *most < system.worst_loss());
            }
        }
        Ok(Self::Envelopes(Cover::new(system, &Goal { target, ..*goal }, cap, tables, watch)?))
    }

    /// It is tightened only as far as `target` needs.
    pub fn ceiling(system: &'a System, target: Option<f64>, tables: &Tables, watch: &Watch) -> Result<Self> {
        let mut ceiling = Ceiling::new(system, 0, tables, watch)?;
        // The crude bound holds too, so a deadline leaves that.
        _ = ceiling.tighten(target.unwrap_or(0.0), watch);
        Ok(Self::Ceiling(Box::new(ceiling)))
    }

    /// A bound on the metric that needs no sampling.
    pub fn bound(&self) -> f64 {
        match self {
            Self::Envelopes(cover) => cover.ceiling(),
            Self::Ceiling(ceiling) => ceiling.metric(),
        }
    }

    /// Whether a mixture's scores could be larger than those of random bits, which are at most 1.
    pub fn is_looser_than_bits(&self) -> bool {
        matches!(self, Self::Envelopes(cover) if cover.log_bound >= 0.0)
    }

    /// Whether the first run's samples can lower the bound.
    pub fn has_bounded_weights(&self) -> bool {
        matches!(self, Self::Envelopes(_))
    }

    /// `None` if overflow is impossible.
    pub fn likeliest(&self) -> Option<Likeliest> {
        match self {
            Self::Envelopes(cover) => cover.dominant().map(|lane| Likeliest {
                time: lane.time,
                theta: lane.theta(),
                log_chernoff: lane.log_bound - lane.slack - lane.factor.ln(),
                log_guess: lane.log_guess(),
            }),
            Self::Ceiling(ceiling) => {
                let Some(block) = ceiling.dominant() else {
                    let log_guess = ceiling.outside.ln();
                    let head = Likeliest { time: 0.0, theta: 0.0, log_chernoff: log_guess, log_guess };
                    return (ceiling.outside > 0.0).then_some(head);
                };
                let log_chernoff = block.bound.height.ln().max(stats::SMALLEST.ln());
                let overflow = LENGTHS_THAT_COUNT * log_normal_tail(-log_chernoff).exp();
                let log_guess = ceiling.typical(overflow).ln();
                Some(Likeliest { time: block.ends[1], theta: block.bound.theta, log_chernoff, log_guess })
            }
        }
    }

    /// Unless `twisted`, this is direct simulation.
    pub fn sample(
        self,
        system: &'a System,
        twisted: bool,
        goal: &Goal,
        tables: &Tables,
        watch: &Watch,
        findings: &mut Findings,
    ) -> Result<Run> {
        match self {
            Self::Envelopes(cover) if cover.bytes() > MOST_BYTES => {
                let cure = "their tables would take more than 3 GiB: give the longest ones a longer slot";
                Err(Error::new(Code::TooLarge, cure).at("sources"))
            }
            Self::Envelopes(cover) => {
                Ok(stats::run(&Mixture::new(system, &cover, twisted, goal, tables, watch)?, goal, watch))
            }
            Self::Ceiling(ceiling) => {
                let bound = ceiling.metric();
                let Some(windows) = smooth_windows(system, *ceiling, goal, tables, watch)? else {
                    if system.sender_field().is_some() {
                        findings.warn(
                            "overflow is so near to impossible that it was bounded and not estimated".into(),
                        );
                        return Ok(system.bounded(0.0, bound, goal, Stopped::Precision));
                    }
                    return Self::Envelopes(Cover::new(system, goal, None, tables, watch)?)
                        .sample(system, twisted, goal, tables, watch, findings);
                };
                let windows = if twisted { windows } else { windows.untwisted() };
                let room = |run: &Run| {
                    Some(goal.target? - Reading::highest(&run.readings).estimate?).filter(|&room| room > 0.0)
                };
                let rough = Goal {
                    relative_error: goal.relative_error.max(goal.target.map_or(0.0, |_| ROUGH_ERROR)),
                    ..*goal
                };
                let mut run = run_grid(system, &windows, twisted, &rough, tables, watch)?;
                if twisted
                    && run.readings[0]
                        .estimate
                        .is_some_and(|estimate| windows.expected > MOST_GRID_SLACK * estimate)
                {
                    findings.doubt(&mut run);
                }
                if let Some(room) = room(&run).filter(|_| twisted && run.stopped == Stopped::Precision) {
                    lower_the_bound(system, &mut run, room, goal, tables, watch)
                        .unwrap_or_else(|Halt| run.stopped = Stopped::Deadline);
                }
                Ok(run)
            }
        }
    }
}

/// Blocks were left out by the answer that was expected. If the answer is far lower, a second run takes more in.
fn run_grid(
    system: &System,
    windows: &Windows,
    twisted: bool,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
) -> Result<Run> {
    let grid = Grid::new(system, windows, tables);
    let run = stats::run(&grid, goal, watch);
    let is_short = run.stopped == Stopped::Precision
        && grid.range().neglects_too_much(&run.readings[0], goal.relative_error);
    let Some(estimate) = run.readings[0].estimate.filter(|_| is_short) else { return Ok(run) };
    let share = (estimate / windows.expected).min(1.0) * SECOND_ALLOWANCE;
    let strict = Goal { relative_error: goal.relative_error * share, ..*goal };
    let Some(wider) =
        smooth_windows(system, Ceiling::new(system, 0, tables, watch)?, &strict, tables, watch)?
    else {
        return Ok(run);
    };
    let wider = if twisted { wider } else { wider.untwisted() };
    let second = stats::run(&Grid::new(system, &wider, tables), &goal.branch(WIDER_BRANCH), watch);
    Ok(if second.stopped == Stopped::Deadline { Run { stopped: Stopped::Deadline, ..run } } else { second })
}

/// A grid that is fine enough. `None` where envelopes would do better, or no window can come near its level.
fn smooth_windows<'a>(
    system: &'a System,
    mut ceiling: Ceiling<'a>,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
) -> Result<Option<Windows>> {
    let first_bound = ceiling.metric();
    loop {
        ceiling.tighten(0.0, watch)?;
        if ceiling.dominant().is_none() {
            return Ok(None);
        }
        let windows = Windows::new(system, &mut ceiling, goal, tables, watch)?;
        let fineness = ceiling.lengths.fineness;
        if !windows.log_total.is_finite() {
            return Ok(None);
        }
        let is_rough = windows.roughness() > MOST_ROUGHNESS;
        if is_rough && suits_envelopes(system, true) {
            return Ok(None);
        }
        if !is_rough || fineness == MOST_FINENESS {
            return Ok(Some(Windows { ceiling: windows.ceiling.min(first_bound), ..windows }));
        }
        ceiling = Ceiling::new(system, fineness + 1, tables, watch)?;
    }
}

/// Follows an estimate that is `room` under the target with a covering run, if that could show it in good time.
/// Its samples are new, so the choice to make it costs no confidence.
fn lower_the_bound(
    system: &System,
    run: &mut Run,
    room: f64,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
) -> Result<(), Halt> {
    let seconds = |windows: &Windows| {
        let covering = Covering::new(system, windows, tables);
        let Range { unit, neglected, .. } = covering.range();
        let (unit, neglected) = (unit * system.most_own_loss(), neglected * system.most_own_loss());
        DRAWS_PER_UNIT * unit / (room - neglected).max(0.0) * covering.nanoseconds() * 1e-9
    };
    let slots: usize = system.classes.iter().map(|class| class.shape.slots).sum();
    let mut best: Option<(f64, Windows)> = None;
    for fineness in (0..=MOST_COVERING_FINENESS)
        .take_while(|&fineness| fineness == 0 || slots << fineness <= MOST_FINE_SLOTS)
    {
        let mut ceiling = Ceiling::new(system, fineness, tables, watch)?;
        ceiling.tighten(0.0, watch)?;
        let windows = Windows::covering(
            system,
            &mut ceiling,
            COVERING_SLACK * room / system.most_own_loss(),
            tables,
            watch,
        )?;
        let cost = if windows.log_total.is_finite() { seconds(&windows) } else { f64::INFINITY };
        if best.as_ref().is_some_and(|(least, _)| cost > *least) {
            break;
        }
        best = Some((cost, windows));
        if cost <= QUICK_COVERING_SECONDS {
            break;
        }
    }
    let Some((_, windows)) = best
        .filter(|(cost, _)| *cost <= MOST_COVERING_SECONDS[usize::from(goal.relative_error < ROUGH_ERROR)])
    else {
        return Ok(());
    };
    let second = stats::run(&Covering::new(system, &windows, tables), &goal.branch(COVERING_BRANCH), watch);
    for (reading, second) in run.readings.iter_mut().zip(&second.readings) {
        reading.limit_to(second.upper_bound);
        reading.tally.samples += second.tally.samples;
    }
    let is_admitted = goal
        .target
        .is_some_and(|target| Decision::of(&Reading::highest(&run.readings), target) == Decision::Admit);
    run.stopped =
        if second.stopped == Stopped::Decision && !is_admitted { Stopped::Precision } else { second.stopped };
    Ok(())
}
