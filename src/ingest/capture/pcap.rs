//! The classic pcap format.

use pcap_parser::nom::{Err, Needed};
use pcap_parser::{parse_pcap_frame, parse_pcap_frame_be};

use super::{Capture, LARGEST_RECORD, Packet, Window};
use crate::error::Result;

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;

/// Read here, because pcap-parser knows the patched format in one byte order only.
pub struct Magic {
    big_endian: bool,
    nanoseconds_per_tick: i128,
    /// A patched tcpdump adds 8 bytes to each record's header.
    extra: usize,
}

impl Magic {
    pub fn of(bytes: [u8; 4]) -> Option<Self> {
        let known = |(magic, big_endian)| {
            let (nanoseconds_per_tick, extra) = match magic {
                0xa1b2_c3d4_u32 => (1000, 0),
                0xa1b2_3c4d => (1, 0),
                0xa1b2_cd34 => (1000, 8),
                _ => return None,
            };
            Some(Self { big_endian, nanoseconds_per_tick, extra })
        };
        [(u32::from_be_bytes(bytes), true), (u32::from_le_bytes(bytes), false)].into_iter().find_map(known)
    }
}

pub(super) fn read(window: &mut Window, capture: &mut Capture) -> Result<()> {
    let Some(header) = window.ahead(FILE_HEADER)? else { return Ok(()) };
    let magic = header
        .first_chunk()
        .copied()
        .and_then(Magic::of)
        .ok_or_else(|| capture.damaged("has no magic number"))?;
    // The link type is the low half of the header's last word.
    let link = u16::from_be_bytes(if magic.big_endian {
        [header[22], header[23]]
    } else {
        [header[21], header[20]]
    });
    window.advance(FILE_HEADER);
    let parse = if magic.big_endian { parse_pcap_frame_be } else { parse_pcap_frame };
    let mut needed = RECORD_HEADER;
    while let Some(bytes) = window.ahead(needed)? {
        let record = match parse(bytes) {
            Ok((_, record)) if record.origlen as usize <= LARGEST_RECORD => record,
            Err(Err::Incomplete(Needed::Size(more))) if more.get() <= LARGEST_RECORD => {
                needed = bytes.len() + more.get();
                continue;
            }
            _ => return Err(capture.damaged("has an impossible length")),
        };
        needed = RECORD_HEADER + magic.extra + record.data.len();
        let Some(captured) = bytes.get(RECORD_HEADER + magic.extra..needed) else { continue };
        let nanoseconds = i128::from(record.ts_sec) * 1_000_000_000
            + i128::from(record.ts_usec) * magic.nanoseconds_per_tick;
        let bytes = record.origlen.max(record.caplen);
        capture.add(&Packet { nanoseconds, bytes, link: link.into(), interface: None, captured })?;
        window.advance(std::mem::replace(&mut needed, RECORD_HEADER));
    }
    Ok(())
}
