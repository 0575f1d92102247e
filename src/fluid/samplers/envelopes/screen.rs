//! Decides from summed rows whether a draw overflows, and what it weighs.

use std::sync::Arc;

use super::bound::Bound;
use super::envelope::Row;
use super::page::Rows;
use super::span::LANES;
use crate::fluid::model::system::System;
use crate::fluid::tables::Tables;
use crate::simd::{exp, larger};

/// The level of a lane that can never be flagged.
const UNREACHABLE: f64 = 1e36;

/// One span's rows for every class, and its lanes' constants as vectors.
pub struct Screen<'a> {
    pub bound: &'a Bound<'a>,
    pub rows: Vec<Arc<Rows>>,
    /// Minus the levels: the excess of no sources.
    pub shortfall: Row,
    thetas: [f32; LANES],
    /// 1 for a lane that can overflow, and else 0.
    factors: [f32; LANES],
    /// Lower sums that pass their level by this much prove an overflow.
    proof: f32,
}

/// What summed rows say of a draw. The most of each lane's values so far.
#[derive(Clone, Copy)]
pub struct Signs(Row);

impl Signs {
    pub const NONE: Self = Self(Row { upper: [0.0; LANES], lower: [0.0; LANES] });

    #[inline(always)]
    pub fn note(&mut self, screen: &Screen, excess: &Row) {
        for lane in 0..LANES {
            self.0.upper[lane] = larger(self.0.upper[lane], excess.upper[lane]);
            self.0.lower[lane] = larger(self.0.lower[lane], excess.lower[lane] - screen.proof);
        }
    }

    #[inline(always)]
    pub fn possible(&self) -> bool {
        any_positive(&self.0.upper)
    }

    #[inline(always)]
    pub fn certain(&self) -> bool {
        any_positive(&self.0.lower)
    }
}

#[inline(always)]
fn any_positive(values: &[f32; LANES]) -> bool {
    values.iter().fold(false, |any, &value| any | (value > 0.0))
}

impl<'a> Screen<'a> {
    pub fn new(bound: &'a Bound<'a>, tables: &Tables) -> Self {
        let lanes = &bound.lanes;
        let shortfall = lanes.map(|lane| -if lane.is_possible() { lane.level } else { UNREACHABLE } as f32);
        Self {
            bound,
            rows: bound.pages.iter().map(|page| page.rows(tables)).collect(),
            shortfall: Row { upper: shortfall, lower: shortfall },
            thetas: lanes.map(|lane| lane.theta() as f32),
            factors: lanes.map(|lane| f32::from(lane.is_possible())),
            proof: 2.0 * bound.margin as f32,
        }
    }

    /// Adds each lane's term of the mixture's density, `exp(theta * excess)`.
    #[inline(always)]
    pub fn add_density(&self, excess: &Row, density: &mut [f32; LANES]) {
        for (lane, density) in density.iter_mut().enumerate() {
            *density += self.factors[lane] * exp(self.thetas[lane] * excess.upper[lane]);
        }
    }

    /// The window lengths at which the envelope passes the level, if there are any.
    #[inline(always)]
    pub fn suspects(&self, system: &System, excess: &Row) -> Option<(f64, f64)> {
        if !any_positive(&excess.upper) {
            return None;
        }
        let (span, lanes) = (self.bound.span, &self.bound.lanes);
        let flagged = |lane: &usize| excess.upper[*lane] > 0.0;
        let (first, last) = ((0..LANES).find(flagged)?, (0..LANES).rfind(flagged)?);
        if span.is_tail() {
            return Some((
                span.from,
                system.period.min(span.from + f64::from(excess.upper[0]) / system.spare()),
            ));
        }
        let crossing = |inside: usize, outside: usize| {
            let (near, far) = (f64::from(excess.upper[inside]), f64::from(excess.upper[outside]));
            let along = if lanes[outside].is_possible() { near / (near - far) } else { 1.0 };
            lanes[inside].time + along * (lanes[outside].time - lanes[inside].time)
        };
        let from = if first == 0 { span.from } else { crossing(first, first - 1) };
        Some((from, if last == LANES - 1 { span.to } else { crossing(last, last + 1) }))
    }
}
