//! One trace's cached tables for one span: its rows, their MGFs and the twisted phase distributions.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::envelope::{self, Row};
use super::span::{LANES, Span};
use crate::cache::Weigh;
use crate::fluid::tables::{PageKey, Table, Tables};
use crate::fluid::twists::mgf::{Spread, Twist};
use crate::simd::{larger, smaller};
use crate::stats::Alias;
use crate::traffic::Shape;

/// The twists whose MGFs are remembered: from 2^-12 to 2^6 over the range of the values.
const REMEMBERED: std::ops::Range<i32> = -72..36;

/// Names a page, and fetches or builds its tables.
#[derive(Clone, Copy)]
pub struct Page<'a> {
    pub shape: &'a Shape,
    pub span: Span,
}

pub struct Rows(pub Vec<Row>);

/// All that the bounds need of a page. It is small, so it outlives the rows in the cache.
pub struct Summary {
    /// The upper values, with their distance from the lower ones as companion.
    pub spreads: Vec<Spread>,
    /// The largest magnitude in any row.
    pub magnitude: f64,
    /// For an exact span, the most traffic in each lane's window.
    pub peaks: Option<[f64; LANES]>,
    first_remembered: i32,
    /// By lane and twist: a log MGF and a mean gap as two `f32`, or 0 until they are needed.
    memo: Vec<AtomicU64>,
}

/// A lane's phases, weighted by `exp(theta * upper)`.
pub struct Phases {
    pub slots: Alias,
    pub log_mgf: f64,
}

impl Page<'_> {
    fn key(&self) -> PageKey {
        // A tail's rows do not depend on where it starts.
        let from = if self.span.is_tail() { 0.0 } else { self.span.from };
        PageKey { from: from.to_bits(), to: self.span.to.to_bits() }
    }

    pub fn rows(&self, tables: &Tables) -> Arc<Rows> {
        tables.get(self.shape.id, Table::Rows(self.key()), || Rows(envelope::rows(self.shape, self.span)))
    }

    pub fn cached_summary(&self, tables: &Tables) -> Option<Arc<Summary>> {
        tables.peek(self.shape.id, Table::Summary(self.key()))
    }

    pub fn summary(&self, tables: &Tables) -> Arc<Summary> {
        tables.get(self.shape.id, Table::Summary(self.key()), || self.summarise(&self.rows(tables).0))
    }

    pub fn phases(&self, rows: &Rows, lane: usize, twist: Option<Twist>, tables: &Tables) -> Arc<Phases> {
        tables.get(
            self.shape.id,
            Table::Phases { page: self.key(), lane: lane as u8, twist: twist.map(|twist| twist.0) },
            || {
                let mut weights: Vec<f64> = rows.0.iter().map(|row| f64::from(row.upper[lane])).collect();
                let (theta, top) =
                    (twist.map_or(0.0, Twist::theta), weights.iter().copied().fold(f64::MIN, larger));
                weights.iter_mut().for_each(|weight| *weight = (theta * (*weight - top)).exp());
                let log_mgf = (weights.iter().sum::<f64>() / weights.len() as f64).ln() + theta * top;
                Phases { slots: Alias::new(weights), log_mgf }
            },
        )
    }

    fn summarise(&self, rows: &[Row]) -> Summary {
        let (mut low, mut high, mut lowest) = ([f32::MAX; LANES], [f32::MIN; LANES], [0.0; LANES]);
        for row in rows {
            low = std::array::from_fn(|lane| smaller(low[lane], row.upper[lane]));
            high = std::array::from_fn(|lane| larger(high[lane], row.upper[lane]));
            lowest = std::array::from_fn(|lane| smaller(lowest[lane], row.lower[lane]));
        }
        let spread = |lane: usize| {
            let point =
                |row: &Row| (f64::from(row.upper[lane]), 1.0, f64::from(row.upper[lane] - row.lower[lane]));
            Spread::new((low[lane].into(), high[lane].into()), rows.iter().map(point))
        };
        let spreads: Vec<Spread> = (0..if self.span.is_tail() { 1 } else { LANES }).map(spread).collect();
        let widest = spreads.iter().map(Spread::range).fold(0.0, f64::max);
        Summary {
            magnitude: high.iter().chain(&lowest).map(|value| f64::from(value.abs())).fold(0.0, f64::max),
            peaks: self.span.is_exact().then(|| self.span.times().map(|time| self.peak(time as usize))),
            first_remembered: i32::from(Twist::near(1.0 / widest).0) + REMEMBERED.start,
            memo: (0..spreads.len() * REMEMBERED.len()).map(|_| AtomicU64::new(0)).collect(),
            spreads,
        }
    }

    fn peak(&self, length: usize) -> f64 {
        let (shape, sums) = (self.shape, &self.shape.cumulative);
        let window = |start: usize| {
            let (periods, end) = shape.wrap(start + length);
            periods * shape.total() + sums[end] - sums[start]
        };
        (0..shape.slots).map(window).fold(0.0, larger)
    }
}

impl Summary {
    /// An upper bound on a lane's log MGF, and the twisted mean gap between its upper and lower values.
    #[inline]
    pub fn twisted(&self, lane: usize, twist: Twist) -> (f64, f64) {
        let compute = || {
            let twisted = self.spreads[lane].twisted(twist.theta());
            u64::from((twisted.log_mgf as f32).next_up().to_bits()) << 32
                | u64::from((twisted.companion as f32).to_bits())
        };
        let index = usize::try_from(i32::from(twist.0) - self.first_remembered)
            .ok()
            .filter(|&index| index < REMEMBERED.len());
        let packed = index.map_or_else(compute, |index| {
            let cell = &self.memo[lane * REMEMBERED.len() + index];
            if cell.load(Relaxed) == 0 {
                cell.store(compute(), Relaxed);
            }
            cell.load(Relaxed)
        });
        (f32::from_bits((packed >> 32) as u32).into(), f32::from_bits(packed as u32).into())
    }
}

impl Weigh for Rows {
    fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }
}

impl Weigh for Summary {
    fn bytes(&self) -> usize {
        size_of_val(self.memo.as_slice()) + self.spreads.iter().map(Weigh::bytes).sum::<usize>()
    }
}

impl Weigh for Phases {
    fn bytes(&self) -> usize {
        self.slots.bytes()
    }
}
