//! The score of a single draw, which is at most 1.

use super::Windows;
use super::cluster::Cluster;
use crate::fluid::bounds::cover::Component;
use crate::fluid::model::walk::Walk;
use crate::fluid::model::window::Window;
use crate::simd::{exp_f64, larger};
use crate::stats::Random;
use crate::watch::{Halt, Watch};

/// A draw whose score could not reach this is walked with a chance in proportion, and counts by the inverse of that. The
/// guarantee depends on the highest score far more than on the variance.
const ALWAYS_WALKED: f64 = 0.05;

/// In units of the sum of the bounds.
#[inline(always)]
pub(super) fn score(
    sampler: &Windows,
    cluster: &Cluster,
    walk: &mut Walk,
    random: &mut Random,
    watch: &Watch,
) -> Result<f64, Halt> {
    let (system, mixture) = (sampler.system, sampler.mixture);
    let windows = || mixture.components.iter().zip(cluster.sums(0, 0));
    let highest = windows().map(|(component, traffic)| traffic - component.lowest).fold(0.0, larger);
    if highest <= 0.0 {
        return Ok(0.0);
    }
    let density: f64 =
        windows().map(|(component, traffic)| exp_f64(component.theta * traffic + component.offset)).sum();
    let weight = cluster.log_weight(0, 0).exp() / density;
    let overflows = |(component, &traffic): (&Component, &f64)| matches!(component.window, Window::Sum(length) if traffic > system.buffer + system.capacity * length);
    if !system.measures_loss && system.port.is_none() && windows().any(overflows) {
        return Ok(weight);
    }
    let per_bit = 1.0 / (mixture.stretch[0] * system.offered);
    let most = weight * if system.measures_loss { highest * per_bit } else { 1.0 };
    let chance = (most / ALWAYS_WALKED).min(1.0);
    if random.uniform() >= chance {
        return Ok(0.0);
    }
    cluster.picks(sampler, |_| 0, &mut walk.picks);
    let flagged =
        windows().filter(|(component, traffic)| **traffic > component.lowest).map(|(component, _)| component);
    let value = if system.measures_loss {
        lost_lately(sampler, flagged, highest, walk, random, watch)? * per_bit
    } else {
        walk.find_port_queue(system, highest, watch)?;
        f64::from(overflows_within(sampler, flagged, walk, watch)?)
    };
    Ok(value * weight / chance)
}

/// The bits that the walk lost in the mixture's stretch, up to `most`. Only the `flagged` spans can have overflowed.
#[inline(always)]
pub(super) fn lost_lately<'a>(
    Windows { system, mixture, .. }: &Windows,
    flagged: impl Iterator<Item = &'a Component>,
    most: f64,
    walk: &mut Walk,
    random: &mut Random,
    watch: &Watch,
) -> Result<f64, Halt> {
    if system.port.is_none() {
        return walk.lost_lately(system, mixture.stretch, most, random, watch);
    }
    let horizon = flagged.last().map_or(0.0, |span| span.window.length());
    Ok(walk.lost_behind_the_port(system, [mixture.stretch[0], horizon], random, watch)?.min(most))
}

/// Whether the walk overflows in any of these spans, which are in order. Neighbours are walked as one.
#[inline(always)]
pub(super) fn overflows_within<'a>(
    sampler: &Windows,
    spans: impl Iterator<Item = &'a Component>,
    walk: &mut Walk,
    watch: &Watch,
) -> Result<bool, Halt> {
    let mut spans = spans.peekable();
    while let Some(first) = spans.next() {
        let mut to = first.window.length();
        while let Some(next) = spans.next_if(|next| next.after <= to) {
            to = next.window.length();
        }
        if walk.overflows(sampler.system, first.after, to, watch)? {
            return Ok(true);
        }
    }
    Ok(false)
}
