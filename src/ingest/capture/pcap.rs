//! The classic pcap format.

use std::io::{self, BufRead};

use super::{Capture, Packet};

/// libpcap's own limit is far lower, except for a few special link types.
const LARGEST_RECORD: u32 = 1 << 27;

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

pub(super) fn read(capture: &mut Capture<impl BufRead>) -> io::Result<()> {
    let magic = Magic::of(capture.take()?).ok_or(io::ErrorKind::InvalidData)?;
    capture.big_endian = magic.big_endian;
    capture.skip(16)?;
    let link = capture.word()? & 0xffff;
    while !capture.at_end()? {
        let (seconds, ticks, captured, bytes) =
            (capture.word()?, capture.word()?, capture.word()?, capture.word()?);
        if captured > LARGEST_RECORD || bytes > LARGEST_RECORD {
            return Err(capture.damaged("has an impossible length"));
        }
        capture.skip(magic.extra)?;
        let nanoseconds =
            i128::from(seconds) * 1_000_000_000 + i128::from(ticks) * magic.nanoseconds_per_tick;
        capture.packet(Packet { nanoseconds, bytes: bytes.max(captured), link }, captured as usize, 0)?;
    }
    Ok(())
}
