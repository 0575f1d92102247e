//! Ranges of window lengths. They form one fixed tree, so their tables serve every question.

use crate::fluid::model::system::System;

/// The window lengths in a page: one vector of `f32`.
pub const LANES: usize = 8;

/// The ratio of a top-level span's ends, which puts its lanes about 17% apart.
const GROWTH: f64 = 3.0;

/// Window lengths from `from` to `to`, in ticks. The tail's `to` is infinite. In continuous time the
/// head's `from` is 0, and slotted spans hold a multiple of [`LANES`] whole numbers.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: f64,
    pub to: f64,
    pub slotted: bool,
}

impl Span {
    /// The head and the tail, which hold every window length between them.
    pub fn roots(system: &System) -> [Self; 2] {
        let slotted = system.slotted;
        let (from, to) = match slotted {
            true => (1.0, LANES as f64),
            false => (0.0, power(system.shortest_level().log(GROWTH).floor())),
        };
        Self { from, to: f64::INFINITY, slotted }.cut(to)
    }

    pub fn is_tail(self) -> bool {
        self.to.is_infinite()
    }

    /// Whether every window length has a lane of its own.
    pub fn is_exact(self) -> bool {
        self.slotted && self.to - self.from < LANES as f64
    }

    pub fn split(self) -> [Self; 2] {
        let exponent = |time: f64| time.log(GROWTH).round();
        self.cut(match (self.slotted, self.is_tail()) {
            (true, true) => GROWTH * (self.from - 1.0),
            (true, false) => {
                self.from - 1.0 + LANES as f64 * ((self.to - self.from + 1.0) / (2 * LANES) as f64).floor()
            }
            (false, true) => power(exponent(self.from) + 1.0),
            (false, false) if self.from == 0.0 => power(exponent(self.to) - 1.0),
            (false, false) => (self.from * self.to).sqrt(),
        })
    }

    fn cut(self, at: f64) -> [Self; 2] {
        [Self { to: at, ..self }, Self { from: at + f64::from(self.slotted), ..self }]
    }

    /// The lanes' window lengths. The tail uses its first lane only.
    pub fn times(self) -> [f64; LANES] {
        std::array::from_fn(|lane| {
            if self.is_tail() {
                self.from
            } else if self.is_exact() {
                self.from + lane as f64
            } else if self.from == 0.0 {
                self.to * (lane + 1) as f64 / LANES as f64
            } else if lane == LANES - 1 {
                self.to
            } else {
                let time = self.from * (self.to / self.from).powf(lane as f64 / (LANES - 1) as f64);
                if self.slotted { time.round() } else { time }
            }
        })
    }

    /// The mean distance between lanes.
    pub fn block(self) -> f64 {
        (self.to - self.from) / (LANES - 1) as f64
    }
}

fn power(exponent: f64) -> f64 {
    GROWTH.powi(exponent as i32)
}
