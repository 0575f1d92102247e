//! Which method answers which question. Nothing else in `fluid` chooses one.

use super::bounds::Likeliest;
use super::samplers::direct::Direct;
use super::{Method, System};

/// Up to this many streams, envelopes are quicker than windows: for an estimate, and for a decision, where they lower
/// the upper bound with far fewer samples. Their slack grows as the root of the count.
const ENVELOPE_STREAMS: [usize; 2] = [300, 1000];
/// What their tables may be expected to take, likewise.
const ENVELOPE_BYTES: [f64; 2] = [7e7, 3e8];
/// Those tables take this many bytes a slot for a span of lengths, and 100 streams need about this many spans.
const BYTES_PER_SLOT: f64 = 128.0;
const SPANS_AT_100: f64 = 8.0;
/// Traces this short have a row for every window length, so their envelopes have no slack at any count.
const SHORT_PERIOD: f64 = 64.0;
/// Overflow is common if one window length alone has a Chernoff bound above this.
const COMMON: f64 = 0.5;
/// Plain draws find a risk of this size in a moment.
const WITHIN_REACH: f64 = 1e-3;
/// A bound is close if the risk would reach it with this share less capacity. No more work is spent on a close one.
const CLOSE: f64 = 0.018;

/// What the bound and the twists are found from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// A table of every phase, which suits a few paced streams of few titles.
    Envelopes,
    /// The same once the ceiling, which needs no such table, has failed to decide.
    EnvelopesAfterTheCeiling,
    /// The ceiling and a cover, which suit any traffic.
    Windows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampler {
    /// The basis's own mixture, and the same with no twist.
    Twisted,
    Untwisted,
    /// Uniform phases, followed through whole periods.
    Replay,
    /// The fate of a random bit.
    ByBits,
    ShiftedTwist,
    LoadSelection,
}

pub fn basis(system: &System, deciding: bool) -> Basis {
    #[cfg(test)]
    if super::tests::WINDOWS_ONLY.get() {
        return Basis::Windows;
    }
    let streams = system.sources();
    let slots: f64 = system.classes.iter().map(|class| class.shape.slots as f64).sum();
    let bytes = slots * BYTES_PER_SLOT * SPANS_AT_100 * (streams as f64 / 100.0).max(1.0).sqrt();
    let is_small = |purpose: usize| streams <= ENVELOPE_STREAMS[purpose] && bytes <= ENVELOPE_BYTES[purpose];
    // A full link with no common period has no longest window, and only an envelope covers them all.
    let has_no_slack = (system.slotted && system.period <= SHORT_PERIOD) || system.memory().is_infinite();
    let has_short_bursts = system.measures_loss && !system.classes.iter().all(|class| class.shape.is_paced());
    match () {
        () if system.sender_field().is_some() || has_short_bursts => Basis::Windows,
        // The ceiling says how much of a loss can matter, which a decision needs.
        () if (is_small(0) || has_no_slack) && deciding && system.measures_loss => {
            Basis::EnvelopesAfterTheCeiling
        }
        () if is_small(0) || has_no_slack => Basis::Envelopes,
        () if is_small(1) && deciding => Basis::EnvelopesAfterTheCeiling,
        () => Basis::Windows,
    }
}

/// `prior` has the bound on the metric, and is `None` on an overloaded link.
pub fn sampler(system: &System, method: Method, deciding: bool, prior: Option<(f64, Likeliest)>) -> Sampler {
    let can_replay = Direct::is_quick(system);
    let Some((bound, likeliest)) = prior else {
        return if can_replay && (system.port.is_some() || !system.is_spiky()) {
            Sampler::Replay
        } else {
            Sampler::ByBits
        };
    };
    // A random bit meets a rare, huge frame as often as that carries traffic, and says whose loss it is.
    let suits_bits = system.measures_loss
        && system.port.is_none()
        && (system.is_spiky() || system.apportions || system.sender_field().is_some());
    let is_common = likeliest.log_chernoff > COMMON.ln();
    let is_within_reach = likeliest.log_guess > WITHIN_REACH.ln();
    match method {
        Method::ShiftedTwist => Sampler::ShiftedTwist,
        Method::LoadSelection => Sampler::LoadSelection,
        Method::Mixture => Sampler::Twisted,
        Method::Direct if suits_bits => Sampler::ByBits,
        Method::Direct if can_replay => Sampler::Replay,
        Method::Direct => Sampler::Untwisted,
        // No score of a bit is above 1, which is then less than a mixture's could be. But a loose bound does not make a
        // rare loss one that plain draws would meet.
        Method::Auto if suits_bits && bound >= 1.0 && (is_within_reach || system.is_spiky()) => {
            Sampler::ByBits
        }
        Method::Auto if is_common && can_replay && !deciding && !suits_bits => Sampler::Replay,
        Method::Auto => Sampler::Twisted,
    }
}

/// Whether a bound leaves so little of the link unused that neither a cover nor samples are worth their time.
pub fn is_close(system: &System, bound: f64, likeliest: &Likeliest) -> bool {
    // A guess takes no more of a port into account than the bound does.
    bound < 1.0
        && system.port.is_none()
        && bound.ln() - likeliest.log_guess <= CLOSE * likeliest.steepness(system)
}
