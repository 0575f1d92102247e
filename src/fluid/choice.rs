//! Which sampler answers which question. Nothing else in `fluid` chooses one.

use super::model::system::System;
use super::samplers::envelopes::BYTES_PER_SLOT;

/// Up to this many streams, envelopes are quicker than the mesh. Their slack grows as the root of the count.
const ENVELOPE_STREAMS: usize = 300;
/// What their tables may be expected to take.
const ENVELOPE_BYTES: f64 = 2e8;
/// 100 streams need tables for about this many spans of lengths.
const SPANS_AT_100: f64 = 8.0;

/// Whether it is the overflow of a few slotted, independent streams, for which a table of every phase pays. The mesh takes
/// all the rest. It also takes a rare, huge frame, which would leave envelopes no twist for the other streams.
pub fn suits_envelopes(system: &System) -> bool {
    #[cfg(test)]
    if super::tests::MESH_ONLY.get() {
        return false;
    }
    let streams = system.sources();
    let slots: f64 = system.classes.iter().map(|class| class.shape.slots as f64).sum();
    let bytes = slots * BYTES_PER_SLOT as f64 * SPANS_AT_100 * (streams as f64 / 100.0).max(1.0).sqrt();
    let is_small = streams <= ENVELOPE_STREAMS && bytes <= ENVELOPE_BYTES;
    is_small
        && system.slotted
        && !system.measures_loss
        && system.sender_field().is_none()
        && !system.is_spiky()
}
