//! Signs that a capture is not what the wire carried.

use super::Packet;
use super::headers::{COOKED, COOKED_2, ETHERNET};
use crate::ingest::reader::Reader;

/// Ethernet's 1,500 bytes with room for tags and tunnels. Beyond are jumbo frames, and offloaded segments.
const LARGEST_PLAIN_FRAME: u32 = 1700;
/// Ethernet, IPv4 and TCP, and the data that fits behind them.
const HEADER_BYTES: u32 = 54;
const SEGMENT_BYTES: u32 = 1460;

#[derive(Default)]
pub struct Doubts {
    /// As the file reports.
    pub dropped: u64,
    oversized: u64,
    /// The packets that those would be on the wire.
    segments: u64,
}

impl Doubts {
    pub(super) fn note(&mut self, packet: &Packet) {
        if packet.bytes > LARGEST_PLAIN_FRAME && [ETHERNET, COOKED, COOKED_2].contains(&packet.link) {
            self.oversized += 1;
            self.segments += u64::from((packet.bytes - HEADER_BYTES).div_ceil(SEGMENT_BYTES));
        }
    }

    pub fn report(&self, seen: usize, reader: &mut Reader) {
        if self.dropped > 0 {
            let (dropped, all) = (self.dropped, self.dropped.saturating_add(seen as u64));
            reader.warn(format!(
                "the capture reports that {dropped} of {all} packets were dropped, so its rates are too low: \
                 capture again, with a larger buffer"
            ));
        }
        if self.oversized > 0 {
            reader.warn(format!(
                "{} packets are too large for plain Ethernet. Unless they are jumbo frames, segmentation offload \
                 hid about {} packets on the wire: capture after ethtool -K DEVICE tso off gso off gro off",
                self.oversized, self.segments
            ));
        }
    }
}
