//! What an estimate stands on: envelope tables for a few streams, or the ceiling and a grid for many.

use super::System;
use super::ceiling::Ceiling;
use super::grid::{Grid, Windows};
use super::mgf::log_normal_tail;
use super::mixture::{Cover, Mixture};
use super::tables::Tables;
use crate::error::{Code, Error, Result};
use crate::stats::{self, Goal, Run};
use crate::watch::Watch;

/// Up to this many streams, envelopes are quicker than the grid. Their slack grows as the root of the count.
const FEW_STREAMS: usize = 300;
/// Only envelopes let samples lower the upper bound, so a decision uses them up to this count. Past it, the ceiling
/// costs about 1% of the capacity or less.
const FEW_FOR_A_DECISION: usize = 2500;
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
        if !suits_envelopes(system, false) {
            let basis = Self::ceiling(system, goal.target, tables, watch)?;
            if goal.target.is_none_or(|target| basis.bound() <= target || !suits_envelopes(system, true)) {
                return Ok(basis);
            }
        }
        Ok(Self::Envelopes(Cover::new(system, goal, tables, watch)?))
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

    /// Whether samples can lower the bound.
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
                let Some(windows) = smooth_windows(system, *ceiling, goal, tables, watch)? else {
                    return Self::Envelopes(Cover::new(system, goal, tables, watch)?)
                        .sample(system, twisted, goal, tables, watch);
                };
                let windows = if twisted { windows } else { windows.untwisted() };
                Ok(stats::run(&Grid::new(system, &windows, tables), goal, watch))
            }
        }
    }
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
