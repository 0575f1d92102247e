//! How the phases of one class's streams belong together.

use crate::fluid::System;
use crate::stats::Random;
use crate::traffic::{Class, PHASE_BITS, Phase, Shape, phase_of};

/// A spread of more periods than this is taken as this many. Whole periods make the streams independent.
const MOST_PERIODS: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    Independent,
    /// One phase serves them all, so they are one source that is `count` times as large.
    InStep,
    /// One uniform phase for the group, and for each stream a uniform offset of less than this many slots.
    Within(f64),
}

impl System {
    pub fn timing(&self, class: &Class) -> Timing {
        let Some(spread) = class.spread.filter(|_| class.count > 1) else { return Timing::Independent };
        let (slots, period) = (spread / class.shape.slot, class.shape.slots as f64);
        // Slotted offsets are whole, with both ends included.
        let width = if self.slotted { (slots * (1.0 + 1e-9)).floor() + 1.0 } else { slots };
        if phase_of(width.min(period)) <= u64::from(self.slotted) << PHASE_BITS {
            Timing::InStep
        } else if width >= MOST_PERIODS * period || width % period == 0.0 {
            Timing::Independent
        } else {
            Timing::Within(width)
        }
    }

    /// The phases that one draw holds for the class, and the streams that each stands for.
    pub fn picks(&self, class: &Class) -> (usize, usize) {
        if self.timing(class) == Timing::InStep { (1, class.count) } else { (class.count, 1) }
    }

    pub fn has_spread(&self) -> bool {
        self.classes.iter().any(|class| matches!(self.timing(class), Timing::Within(_)))
    }

    /// The field that makes it more than paced, independent streams, if one does.
    pub fn sender_field(&self) -> Option<&'static str> {
        let field = |class: &Class| match self.timing(class) {
            _ if class.shape.line.is_some() => Some("line_rate"),
            Timing::Independent => None,
            _ => Some("spread"),
        };
        self.classes.iter().find_map(field)
    }

    /// Fills `phases` with all of the class's picks, with no twist. The first may be given.
    pub fn draw_class(&self, class: &Class, first: Option<Phase>, phases: &mut [Phase], random: &mut Random) {
        let shape = &*class.shape;
        let first = first.unwrap_or_else(|| shape.any_phase(self.slotted, random));
        phases[0] = first;
        let Timing::Within(width) = self.timing(class) else {
            return phases[1..].fill_with(|| shape.any_phase(self.slotted, random));
        };
        // The first stream's phase is uniform too, and says nothing of its offset.
        let own = self.offset(shape, width, random);
        let period = period(shape);
        phases[1..].fill_with(|| (first + period - own + self.offset(shape, width, random)) % period);
    }

    fn offset(&self, shape: &Shape, width: f64, random: &mut Random) -> Phase {
        let offset = random.below(phase_of(width)) % period(shape);
        if self.slotted { offset >> PHASE_BITS << PHASE_BITS } else { offset }
    }
}

pub fn period(shape: &Shape) -> Phase {
    (shape.slots as u64) << PHASE_BITS
}
