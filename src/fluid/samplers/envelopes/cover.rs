//! Covers all window lengths with spans, as finely as the question needs.

use super::bound::{Bound, Lane};
use super::span::Span;
use crate::fluid::bounds::Likeliest;
use crate::fluid::model::system::System;
use crate::fluid::tables::Tables;
use crate::fluid::twists::mgf::log_sum;
use crate::stats::{Goal, SMALLEST};
use crate::watch::{Halt, Watch};

/// A span is split when its envelope costs more than this in the exponent, and it holds more than
/// this share of the bound.
const MOST_SLACK: f64 = 2.0;
const NOTABLE_SHARE: f64 = 0.03;
/// Tables this small stay in the processor's cache, so a few more of them cost less than the walks they save.
const SMALL_BYTES: usize = 1 << 18;
/// Splitting for tightness ends at these limits. The bound holds either way.
const MOST_SPANS: usize = 256;
const MOST_BYTES: usize = 1 << 30;
/// Spans are left out of the sampling while their bounds add up to this share of the error allowed.
const NEGLIGIBLE_SHARE: f64 = 0.2;
/// Past this many of the longest period, a finite span's envelope is no better than the tail's.
const TAIL_PERIODS: f64 = 16.0;

pub struct Cover<'a> {
    /// The spans to sample, shortest windows first. None when overflow is impossible.
    pub bounds: Vec<Bound<'a>>,
    /// The logarithm of their total bound.
    pub log_bound: f64,
    /// The total bound of the spans left out.
    pub neglected: f64,
}

impl<'a> Cover<'a> {
    /// `system` is not overloaded.
    pub fn new(system: &'a System, goal: &Goal, tables: &Tables, watch: &Watch) -> Result<Self, Halt> {
        let mut bounds: Vec<Bound> = Vec::new();
        let mut fresh = Span::roots().to_vec();
        while !fresh.is_empty() {
            for span in fresh.drain(..).filter(|span| span.from < system.period) {
                watch.check()?;
                bounds.push(Bound::new(system, span, tables, watch)?);
            }
            bounds.retain(|bound| bound.log_bound > f64::NEG_INFINITY);
            if let Some(index) = next_to_split(system, goal, &bounds) {
                fresh.extend(bounds.swap_remove(index).span.split());
            }
        }
        let allowance = log_allowance(goal, &bounds);
        bounds.sort_by(|a, b| b.log_bound.total_cmp(&a.log_bound));
        let mut left_out = f64::NEG_INFINITY;
        while let [_, .., least] = bounds.as_slice() {
            let more = log_sum([left_out, least.log_bound].into_iter());
            if more > allowance {
                break;
            }
            left_out = more;
            bounds.pop();
        }
        bounds.sort_by(|a, b| a.span.from.total_cmp(&b.span.from));
        Ok(Self { log_bound: total(&bounds), neglected: left_out.exp(), bounds })
    }

    /// A bound on the metric that needs no sampling.
    pub fn ceiling(&self) -> f64 {
        (self.log_bound.exp() + self.neglected).clamp(SMALLEST, 1.0)
    }

    pub fn bytes(&self) -> usize {
        self.bounds.iter().map(Bound::bytes).sum()
    }

    /// `None` if overflow is impossible.
    pub fn likeliest(&self) -> Option<Likeliest> {
        dominant(&self.bounds).map(|lane| Likeliest {
            time: lane.time,
            theta: lane.theta(),
            log_guess: lane.log_guess(),
        })
    }
}

fn total(bounds: &[Bound]) -> f64 {
    log_sum(bounds.iter().map(|bound| bound.log_bound))
}

fn dominant<'b>(bounds: &'b [Bound]) -> Option<&'b Lane> {
    let lanes = bounds.iter().flat_map(|bound| &bound.lanes).filter(|lane| lane.is_possible());
    lanes.rev().max_by(|a, b| (a.log_bound - a.slack).total_cmp(&(b.log_bound - b.slack)))
}

/// The logarithm of the bound that may be left out, from a low guess at the answer.
fn log_allowance(goal: &Goal, bounds: &[Bound]) -> f64 {
    dominant(bounds)
        .map_or(f64::NEG_INFINITY, |lane| lane.log_guess() + (NEGLIGIBLE_SHARE * goal.relative_error).ln())
}

fn next_to_split(system: &System, goal: &Goal, bounds: &[Bound]) -> Option<usize> {
    let total = total(bounds);
    let allowance = log_allowance(goal, bounds);
    let open = |bound: &Bound| bound.span.is_tail() && bound.span.from < TAIL_PERIODS * system.longest_period;
    if let Some(tail) = bounds.iter().position(|bound| open(bound) && bound.log_bound > allowance - 1.0) {
        return Some(tail);
    }
    let sampled = || bounds.iter().filter(|bound| bound.log_bound > allowance);
    let settled = total < SMALLEST.ln() || goal.target.is_some_and(|target| total + 1e-9 < target.ln());
    let room = |bound: &Bound| sampled().map(Bound::bytes).sum::<usize>() + 4 * bound.bytes() <= MOST_BYTES;
    let loose = |bound: &Bound| {
        bound.slack
            > if bound.bytes() <= SMALL_BYTES && bounds.len() < 8 { 0.5 * MOST_SLACK } else { MOST_SLACK }
            && bound.log_bound > total + (NOTABLE_SHARE.min(0.5 / bounds.len() as f64)).ln()
            && !(bound.span.is_tail() || bound.span.is_exact())
    };
    let (index, loosest) = bounds
        .iter()
        .enumerate()
        .filter(|(_, bound)| loose(bound))
        .max_by(|a, b| a.1.log_bound.total_cmp(&b.1.log_bound))?;
    (!settled && bounds.len() < MOST_SPANS && room(loosest)).then_some(index)
}
