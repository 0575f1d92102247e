//! Every method against answers reached another way.
//!
//! A run is checked by `assert_close`. It demands the precision that was asked for, and allows 2.5 half-widths of the
//! 95% interval, or 4.9 standard errors: a false-alarm rate of about 1e-6 each under the normal approximation.

pub mod awkward;
mod coverage;
mod edges;
mod families;
mod fed;
mod known;
pub mod many;
mod network;
pub mod oracles;
mod port;
mod random_systems;
pub mod senders;

use std::sync::{Arc, LazyLock};

use super::tables::TableCache;
use super::{Alignment, Answer, Method, Metric, Question, estimate};
use crate::stats::{Goal, Interval};
use crate::traffic::{Class, Shape};
use crate::units::Buffer;
use crate::watch::Watch;

pub static CACHE: LazyLock<TableCache> = LazyLock::new(|| TableCache::new(256 << 20));

thread_local! {
    /// Makes this thread's questions take the mesh, also where envelopes would suit them.
    pub static MESH_ONLY: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

pub fn frames(sizes: &[u32], slot: f64, count: usize) -> Class {
    let sizes: Vec<f64> = sizes.iter().map(|&size| size.into()).collect();
    Class::independent(Arc::new(Shape::frames(&sizes, slot)), count)
}

pub fn on_off(peak: f64, on: f64, period: f64, count: usize) -> Class {
    Class::independent(Arc::new(Shape::on_off(peak, on, period)), count)
}

/// One cell in every `period` slots.
pub fn cells(period: usize, count: usize) -> Class {
    frames(&(0..period).map(|slot| u32::from(slot == 0)).collect::<Vec<_>>(), 1.0, count)
}

pub fn question(classes: Vec<Class>, capacity: f64, buffer: f64, metric: Metric) -> Question {
    Question {
        classes,
        capacity,
        buffer: Buffer::Size(buffer),
        metric,
        alignment: None,
        worst_source: false,
        conditions: Default::default(),
    }
}

pub fn free(question: Question) -> Question {
    Question { alignment: Some(Alignment::Free), ..question }
}

pub fn goal(relative_error: f64, seed: u64) -> Goal {
    Goal { relative_error, confidence: 0.95, target: None, negligible: 0.0, seed }
}

/// An answer, with the relative error that it was asked for.
#[derive(Debug)]
pub struct Asked {
    answer: Answer,
    relative_error: f64,
}

impl std::ops::Deref for Asked {
    type Target = Answer;

    fn deref(&self) -> &Answer {
        &self.answer
    }
}

pub fn ask(question: &Question, method: Method, goal: Goal) -> Asked {
    let answer = estimate(question, method, &goal, &CACHE, &Watch::lasting(60.0)).unwrap();
    Asked { answer, relative_error: goal.relative_error }
}

/// `doubt` is the reference's own relative half-width.
#[track_caller]
pub fn assert_close(asked: &Asked, truth: f64, doubt: f64) {
    assert_within(asked.estimate, asked.interval, asked.relative_error, truth, doubt);
}

/// The same for any estimate that was asked for this `relative_error`.
#[track_caller]
pub fn assert_within(estimate: Option<f64>, interval: Interval, relative_error: f64, truth: f64, doubt: f64) {
    let (estimate, half_width) =
        (estimate.expect("there is no estimate"), 0.5 * (interval.high - interval.low));
    assert!(
        half_width <= relative_error * estimate * (1.0 + 1e-9),
        "{estimate:e} in {interval:?} is not within {relative_error}, for a truth of {truth:e}"
    );
    let allowed = 2.5 * half_width.hypot(doubt * truth) + 1e-9 * truth;
    assert!((estimate - truth).abs() <= allowed, "expected {truth:e}, got {estimate:e} in {interval:?}");
}

#[test]
#[should_panic = "is not within"]
fn a_wide_interval_excuses_nothing() {
    assert_within(Some(0.0), Interval { low: 0.0, high: 5e-3, confidence: 0.95 }, 0.1, 2e-6, 0.0);
}
