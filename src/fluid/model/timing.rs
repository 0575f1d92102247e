//! How the streams' phases belong together.
//!
//! A stream's phase is the sum of up to three uniform parts: the time of day within its clock's interval, its group's
//! whole number of intervals, and its own offset within its spread. A group is a channel, a class with a spread, or
//! else a single stream. Without a clock, a group's phase is uniform over its trace.

use std::collections::HashMap;
use std::sync::Arc;

use super::system::System;
use super::ties::Tie;
use crate::stats::Random;
use crate::traffic::{Class, PHASE_BITS, Phase, Shape, phase_of};

/// The part of a period that is left over after this many whole ones changes no chance by more than rounding does.
const ENDLESS_PERIODS: f64 = 1e15;
/// In seconds.
const DAY: f64 = 86_400.0;

/// Of the streams of one class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// Each is a group by itself.
    Independent,
    /// One phase serves them all, so they are one source that is `count` times as large.
    InStep,
    /// Each has a uniform offset of less than this many slots from the group's phase.
    Within(f64),
}

/// What the classes of one draw share.
#[derive(Default)]
pub struct Origins {
    /// In seconds.
    time_of_day: Option<f64>,
    /// Uniform numbers in `[0, 1)`.
    channels: HashMap<Arc<str>, f64>,
}

impl Class {
    /// The phase after which its clock repeats. With no clock, that is its period.
    pub fn interval(&self) -> Phase {
        self.key_clock.map_or(self.shape.period(), |interval| phase_of((interval / self.shape.slot).round()))
    }

    pub fn intervals(&self) -> u64 {
        self.shape.period() / self.interval()
    }
}

impl System {
    pub fn timing(&self, class: &Class) -> Timing {
        let Some(spread) = class.spread else { return Timing::Independent };
        let (slots, period) = (spread / class.shape.slot, class.shape.slots as f64);
        // Slotted offsets are whole, with both ends included.
        let width = if self.slotted { (slots * (1.0 + 1e-9)).floor() + 1.0 } else { slots };
        let width = width.min(ENDLESS_PERIODS * period);
        if phase_of(width.min(period)) <= u64::from(self.slotted) << PHASE_BITS {
            Timing::InStep
        } else if width % period == 0.0 && !class.is_tied() {
            Timing::Independent
        } else {
            Timing::Within(width)
        }
    }

    /// The phases that one draw holds for the class, and the streams that each stands for.
    pub fn picks(&self, class: &Class) -> (usize, usize) {
        if self.timing(class) == Timing::InStep { (1, class.count) } else { (class.count, 1) }
    }

    /// Whether its picks depend on nothing, not even on each other.
    pub fn is_plain(&self, class: &Class) -> bool {
        !class.is_tied() && !matches!(self.timing(class), Timing::Within(_))
    }

    /// By class: how many independent sources bound it, and how many streams each of those is.
    ///
    /// Hölder's inequality gives ln E exp(Σ x) <= Σ a ln E exp(x / a) for any shares a that add up to 1. So in a tie
    /// each class counts as the share a of one source that is 1 / a times as large. That is close for renditions of
    /// one channel, which rise and fall together, and loose for a wide spread or a clock.
    pub fn as_if_independent(&self) -> Vec<(f64, f64)> {
        let of_tie = |tie: &Tie| {
            let classes = &self.classes[tie.clone()];
            let total: f64 = classes.iter().map(Class::mean_rate).sum();
            classes.iter().map(move |class| {
                let (count, share) = (class.count as f64, class.mean_rate() / total);
                let is_free = self.timing(class) == Timing::Independent && !class.is_tied();
                if is_free { (count, 1.0) } else { (share, count / share) }
            })
        };
        self.ties.iter().flat_map(of_tie).collect()
    }

    /// The field that makes it more than paced, independent streams, if one does.
    pub fn sender_field(&self) -> Option<&'static str> {
        let field = |class: &Class| match self.timing(class) {
            _ if class.shape.line.is_some() => Some("line_rate"),
            _ if class.channel.is_some() => Some("channel"),
            _ if class.key_clock.is_some() => Some("key_clock"),
            Timing::Independent => None,
            _ => Some("spread"),
        };
        self.classes.iter().find_map(field).or(self.port.map(|_| "port_rate"))
    }

    /// The phase that lies a `share` of the way to `whole`.
    #[inline(always)]
    pub fn phase_at(&self, share: f64, whole: Phase) -> Phase {
        let phase = ((share * whole as f64) as Phase).min(whole - 1);
        if self.slotted { phase >> PHASE_BITS << PHASE_BITS } else { phase }
    }

    /// Fills `phases` with all of the class's picks, with no twist.
    pub fn draw_class(
        &self,
        class: &Class,
        origins: &mut Origins,
        phases: &mut [Phase],
        random: &mut Random,
    ) {
        let (shape, timing) = (&*class.shape, self.timing(class));
        if self.is_plain(class) {
            return phases.fill_with(|| shape.any_phase(self.slotted, random));
        }
        let time = *origins.time_of_day.get_or_insert_with(|| DAY * random.uniform());
        let clock = class.key_clock.map(|interval| (time / interval).fract());
        let group_phase = |share: f64| match clock {
            Some(clock) => {
                let intervals = (share * class.intervals() as f64) as u64;
                self.phase_at(clock, class.interval()) + intervals * class.interval()
            }
            None => self.phase_at(share, shape.period()),
        };
        let own = random.uniform();
        let shared =
            class.channel.as_ref().map_or(own, |name| *origins.channels.entry(name.clone()).or_insert(own));
        match timing {
            Timing::Independent => phases.fill_with(|| group_phase(random.uniform())),
            Timing::InStep => phases.fill(group_phase(shared)),
            Timing::Within(width) => {
                phases
                    .fill_with(|| (group_phase(shared) + self.offset(shape, width, random)) % shape.period());
            }
        }
    }

    fn offset(&self, shape: &Shape, width: f64, random: &mut Random) -> Phase {
        let rest = width % shape.slots as f64;
        let is_in_the_rest = random.uniform() * width < rest;
        self.phase_at(random.uniform(), if is_in_the_rest { phase_of(rest).max(1) } else { shape.period() })
    }
}
