//! Which sampler answers which question. Nothing else in `fluid` chooses one.

use super::model::system::System;

/// Up to this many streams, envelopes are quicker than the mesh. Their slack grows as the root of the count.
const ENVELOPE_STREAMS: usize = 300;
/// What their tables may be expected to take.
const ENVELOPE_BYTES: f64 = 7e7;
/// Those tables take this many bytes a slot for a span of lengths, and 100 streams need about this many spans.
const BYTES_PER_SLOT: f64 = 128.0;
const SPANS_AT_100: f64 = 8.0;
/// Traces this short have a row for every window length, so their envelopes have no slack at any count.
const SHORT_PERIOD: f64 = 64.0;

/// Whether it is the overflow of a few paced, independent streams, for which a table of every phase pays. The mesh takes
/// all the rest. It also takes a rare, huge frame, which would leave envelopes no twist for the other streams.
pub fn suits_envelopes(system: &System) -> bool {
    #[cfg(test)]
    if super::tests::MESH_ONLY.get() {
        return false;
    }
    let streams = system.sources();
    let slots: f64 = system.classes.iter().map(|class| class.shape.slots as f64).sum();
    let bytes = slots * BYTES_PER_SLOT * SPANS_AT_100 * (streams as f64 / 100.0).max(1.0).sqrt();
    let is_small = streams <= ENVELOPE_STREAMS && bytes <= ENVELOPE_BYTES;
    // A full link with no common period has no longest window, and only an envelope covers them all.
    let has_no_slack = (system.slotted && system.period <= SHORT_PERIOD) || system.memory().is_infinite();
    !system.measures_loss
        && system.sender_field().is_none()
        && !system.is_spiky()
        && (is_small || has_no_slack)
}
