//! The pcapng format: sections of blocks, with a byte order per section and a clock per interface.

use std::io::{self, BufRead};

use super::{Capture, Packet};

pub const SECTION: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const PACKET: u32 = 6;

const RESOLUTION_OPTION: u16 = 9;
const OFFSET_OPTION: u16 = 14;
const MOST_INTERFACES: usize = 1 << 16;

/// Whether a section is big-endian.
pub fn byte_order(magic: &[u8]) -> Option<bool> {
    [[0x4d, 0x3c, 0x2b, 0x1a], [0x1a, 0x2b, 0x3c, 0x4d]]
        .iter()
        .position(|order| order == magic)
        .map(|order| order == 1)
}

struct Interface {
    link: u32,
    ticks_per_second: i128,
    offset: i128,
}

pub(super) fn read(capture: &mut Capture<impl BufRead>) -> io::Result<()> {
    let mut interfaces: Vec<Interface> = Vec::new();
    while !capture.at_end()? {
        let (kind, length) = (capture.word()?, capture.take()?);
        let is_section = kind.to_le_bytes() == SECTION;
        if is_section {
            capture.big_endian =
                byte_order(&capture.take::<4>()?).ok_or_else(|| capture.damaged("has no byte order"))?;
            interfaces.clear();
        }
        let length =
            if capture.big_endian { u32::from_be_bytes(length) } else { u32::from_le_bytes(length) } as usize;
        let least = match kind {
            PACKET | OLD_PACKET => 32,
            INTERFACE => 20,
            _ => 12,
        };
        if length < least || !length.is_multiple_of(4) || length > 1 << 28 {
            return Err(capture.damaged("has an impossible length"));
        }
        match kind {
            INTERFACE if interfaces.len() < MOST_INTERFACES => {
                interfaces.push(interface(capture, length - 12)?)
            }
            PACKET | OLD_PACKET => {
                let id = if kind == PACKET {
                    capture.word()?
                } else {
                    (capture.short()?.into(), capture.short()?).0
                };
                let ticks = i128::from(capture.word()?) << 32 | i128::from(capture.word()?);
                let (captured, bytes) = (capture.word()? as usize, capture.word()?);
                let interface =
                    interfaces.get(id as usize).ok_or_else(|| capture.damaged("names no interface"))?;
                let padding = (length - 32)
                    .checked_sub(captured)
                    .ok_or_else(|| capture.damaged("overruns its block"))?;
                let nanoseconds = ticks * 1_000_000_000 / interface.ticks_per_second + interface.offset;
                capture.packet(Packet { nanoseconds, bytes, link: interface.link }, captured, padding + 4)?;
            }
            SIMPLE_PACKET => {
                return Err(io::Error::other(super::fault(
                    "the capture's simple packet blocks carry no times",
                )));
            }
            _ => capture.skip(length - if is_section { 12 } else { 8 })?,
        }
    }
    Ok(())
}

/// Reads a body of `length` bytes, and the block's end.
fn interface(capture: &mut Capture<impl BufRead>, length: usize) -> io::Result<Interface> {
    let mut interface = Interface { link: capture.short()?.into(), ticks_per_second: 1_000_000, offset: 0 };
    capture.skip(6)?;
    let mut left = length - 8;
    while left > 0 {
        let (code, size) = (capture.short()?, usize::from(capture.short()?));
        left = left
            .checked_sub(4 + size.next_multiple_of(4))
            .ok_or_else(|| capture.damaged("has an option that overruns it"))?;
        match (code, size) {
            (RESOLUTION_OPTION, 1) => {
                let [resolution, ..] = capture.take::<4>()?;
                let base: i128 = if resolution < 128 { 10 } else { 2 };
                let ticks = base.checked_pow(u32::from(resolution & 127));
                interface.ticks_per_second =
                    ticks.ok_or_else(|| capture.damaged("has an impossible time resolution"))?;
            }
            (OFFSET_OPTION, 8) => {
                let seconds = capture.take().map(if capture.big_endian {
                    i64::from_be_bytes
                } else {
                    i64::from_le_bytes
                })?;
                interface.offset = i128::from(seconds) * 1_000_000_000;
            }
            _ => capture.skip(size.next_multiple_of(4))?,
        }
    }
    capture.skip(4).map(|()| interface)
}
